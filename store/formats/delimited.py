"""The block of numbers in a text file, whatever its delimiter, decimal mark and title lines."""

import csv
import io
import re
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray

from ...lab_config.files import MAX_TITLE_LINES
from ...lab_config.units import plain

#: The last rows are looked for within this many characters.
TAIL = 1 << 16
FILES_BEFORE_COMPILING = 100
_files_read = count()
#: What stands for a sample that is missing, or beyond the range.
_GAP = dict.fromkeys(["", "nan", "-nan", "na", "n/a", "#n/a", "null"], np.nan)
_GAP |= {sign + word: float(f"{sign}inf") for sign in ("", "+", "-") for word in ("∞", "inf", "infinity")}
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_FORMULA_ERROR = re.compile(r"#(?:[A-Z/0]{3,8}[!?])")


@dataclass(frozen=True)
class NumberBlock:
    """A text file's title lines, split into cells, and the numbers under them."""

    titles: list[list[str]]
    #: `(rows, columns)`, NaN where a cell is empty.
    numbers: NDArray[np.float64]
    #: Some rows from the start and from the end, as they were printed.
    printed: tuple[list[str], list[str]]
    delimiter: str | None

    def rounding(self, column: int) -> float:
        """What the last printed digit of a column is worth, where that is coarsest."""
        ends = ([split(line, self.delimiter) for line in lines] for lines in self.printed)
        return max(min((_last_digit(row[column]) for row in rows if len(row) > column), default=0.0) for rows in ends)


def _last_digit(cell: str) -> float:
    mantissa, _, exponent = cell.lower().replace(",", ".").partition("e")
    if not _NUMBER.fullmatch(cell) or not float(mantissa):
        return 1e300
    return 10.0 ** min(int(exponent or 0) - len(mantissa.partition(".")[2]), 300)


def split(line: str, delimiter: str | None) -> list[str]:
    """A line's cells; None splits at runs of blanks."""
    if delimiter is None:
        cells = line.split()
    else:
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
    return [cell.strip().strip('"') for cell in cells]


def cell_value(cell: str) -> float | None:
    """NaN for a gap, an infinity for a sample beyond the range, and None for text."""
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    return _GAP.get(cell.lower())


def _numbers_in(cells: list[str]) -> int:
    """How many cells are numbers, or 0 if any is other text."""
    found = 0
    for cell in cells:
        if _NUMBER.fullmatch(cell):
            found += 1
        elif cell.lower() not in _GAP:
            return 0
    return found


def _delimiter(lines: list[str]) -> str | None:
    """The first delimiter that makes numbers of most of these lines; None for blanks."""
    for delimiter in (mark for mark in ";\t|," if mark in lines[len(lines) // 2]):
        if any(all(_numbers_in(split(line, delimiter)) for line in pair) for pair in pairwise(lines)):
            return delimiter
    return None


def read_block(text: str) -> NumberBlock:
    """The numbers in `text`. A ValueError names the line that spoils them."""
    if not text.isascii():
        text = text.replace("−", "-").replace("\xa0", " ")
    end = text[-2000:].rstrip(" ,;\t\n").split("\n")[-13:]
    if len(end) < 4:
        # Rows of hundreds of traces.
        end = text[-TAIL:].rstrip(" ,;\t\n").split("\n")[-13:]
    delimiter = _delimiter(end)
    _check_formulas(text, delimiter)
    lines = text[:600].split("\n")
    first = _first_row(lines[:-1], delimiter)
    if first is None or first > len(lines) - 14:
        most = max(MAX_TITLE_LINES + 20, text.count("\n", 0, TAIL))
        lines = text.split("\n", most)[:most]
        first = _first_row(lines, delimiter)
    if first is None:
        raise ValueError(_why_no_rows(lines, _delimiter(end * 2) if len(end) == 1 else delimiter, text.count("\n")))
    top = [split(line, delimiter) for line in lines[first : first + 3]]
    body = text[sum(len(line) + 1 for line in lines[:first]) :]
    if delimiter != "," and "," in body:
        if "." in body and all(
            re.search(rf"\d{mark}\d", "\n".join(lines[first : first + 12] + end[1:-1])) for mark in (",", r"\.")
        ):
            raise ValueError(
                f"line {first + 1} on: the numbers hold both commas and points. Save them without thousands separators."
            )
        body = body.replace(",", ".")
    width = max(index + 1 for row in top for index, cell in enumerate(row) if cell)
    if (numbers := _scanned(body, delimiter, width)) is None:
        try:
            numbers = np.loadtxt(
                io.StringIO(body), delimiter=delimiter, usecols=range(width) if len(top[0]) > width else None, ndmin=2
            )
        except ValueError:
            numbers = _read_slowly(body, delimiter, width, first)
    if first and len(numbers) > 1 and _is_damaged_row(split(lines[first - 1], delimiter), numbers):
        raise ValueError(
            f'line {first}: expected {width} numbers, found "{lines[first - 1].strip()[:60]}". Save it again.'
        )
    return NumberBlock(
        [split(plain(line) if delimiter is None else line, delimiter) for line in lines[:first] if line.strip(" ,;\t")],
        numbers,
        (lines[first : first + 12], end[1:]),
        delimiter,
    )


def _check_formulas(text: str, delimiter: str | None) -> None:
    """A row with a spreadsheet's error in place of a number would pass for a title or a comment."""
    for error in _FORMULA_ERROR.finditer(text):
        line = text[text.rfind("\n", 0, error.start()) + 1 : error.end() + TAIL].partition("\n")[0]
        if _numbers_in(split(_FORMULA_ERROR.sub("0", line), delimiter)):
            number = text.count("\n", 0, error.start()) + 1
            raise ValueError(f"line {number}: \"{error[0]}\" is a spreadsheet's error. Mend that cell's formula.")


def _is_damaged_row(cells: list[str], numbers: NDArray[np.float64]) -> bool:
    """Whether what would pass for the last title begins with the time that comes before the first."""
    start, step = numbers[0, 0], numbers[1, 0] - numbers[0, 0]
    time = cell_value(cells[0]) if len(cells) == numbers.shape[1] > 1 else None
    return time is not None and bool(abs(time - start + step) < 0.1 * step)


def _why_no_rows(lines: list[str], delimiter: str | None, length: int) -> str:
    marks = [delimiter] if delimiter else [None, *";\t|,"]
    counts = [(number, max(_numbers_in(split(line, mark)) for mark in marks)) for number, line in enumerate(lines, 1)]
    counts = [(number, count) for number, count in counts if count]
    if len(counts) == 1:
        return (
            f"line {counts[0][0]}: its only row of numbers has {counts[0][1]}, too few for a trace. Save all samples."
        )
    if odd := [(one, other) for one, other in pairwise(counts) if one[1] != other[1] and other[0] == one[0] + 1]:
        (before, usual), (number, count) = odd[0]
        return (
            f"line {number}: it has {count} numbers where line {before} has {usual}. Give every row the same columns."
        )
    last = next((line for line in reversed(lines) if line.strip()), "")
    for cells in (split(last, mark) for mark in ";\t|," if mark in last):
        if any(map(_NUMBER.fullmatch, cells)) and (words := [cell for cell in cells if cell_value(cell) is None]):
            return f'line {lines.index(last) + 1}: "{words[0][:30]}" is not a number. Write digits alone, with no unit.'
    if length > len(lines):
        return f"no columns of numbers begin within the limit of {MAX_TITLE_LINES} title lines. Shorten the titles."
    return "it holds no columns of numbers. See the formats in the manual."


def _scanned(body: str, delimiter: str | None, width: int) -> NDArray[np.float64] | None:
    """The numbers by the compiled scanner, once this process has met enough files to repay loading it."""
    if next(_files_read) < FILES_BEFORE_COMPILING or delimiter is None:
        return None
    from .number_scanner import scan_rows

    # A number and its delimiter take two characters at least.
    numbers = np.empty((width, len(body) // (2 * width) + 1))
    rows = scan_rows(np.frombuffer(f"{body}\n".encode(), np.uint8), ord(delimiter), numbers)
    return numbers[:, :rows].T if rows > 0 else None


def _first_row(lines: list[str], delimiter: str | None) -> int | None:
    """The first line of a run of equally wide rows of numbers; a lone number in a title is no such run."""
    run: list[tuple[int, int]] = []
    for index, line in enumerate(lines):
        cells = split(line, delimiter)
        if not any(cells):
            continue
        if not _numbers_in(cells):
            # Text among the first samples is a fault, to be named; between two numbers it is a title.
            if len(run) >= 2 and run[0][1] > 1:
                return run[0][0]
            run = []
            continue
        if run and len(cells) != run[0][1]:
            run = []
        run.append((index, len(cells)))
        if len(run) == 5:
            break
    return run[0][0] if len(run) >= 2 else None


def _read_slowly(body: str, delimiter: str | None, width: int, skipped: int) -> NDArray[np.float64]:
    """Row by row, for files with quotes, gaps or a footer, and to name a bad line."""
    rows, footer = [], None
    for number, line in enumerate(body.split("\n"), skipped + 1):
        cells = split(line, delimiter)
        if not any(cells) or line.lstrip().startswith("#"):
            continue
        if not _NUMBER.fullmatch(next(cell for cell in cells if cell)) and any(
            cell.lower() not in _GAP for cell in cells
        ):
            footer = footer or (number, line)
            continue
        if footer or len(cells) < width or any(cells[width:]) or (not _numbers_in(cells) and width > 1):
            number, line = footer or (number, line)
            raise ValueError(
                f'line {number}: expected {width} numbers, found "{line.strip()[:60]}". It is cut short or '
                "damaged; save it again."
            )
        rows.append(
            [_GAP[cell.lower()] if cell.lower() in _GAP else float(cell.replace(",", ".")) for cell in cells[:width]]
        )
    return np.array(rows).reshape(-1, width)
