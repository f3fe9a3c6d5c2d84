"""Tables as people save them: CSV, TSV or xlsx, with titles, blank rows and either decimal mark."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ...lab_config.errors import InputError, place
from ...lab_config.files import MAX_TITLE_LINES, decode_text, read_bytes
from ...lab_config.units import KINDS, plain, unit_factor
from .headings import is_same_unit, split_heading
from .workbooks import worksheets

if TYPE_CHECKING:
    import pandas as pd

BLANK = {"", "-", "—", "na", "n/a", "nan", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Sheet:
    """A table's cells as text, each row with its line number."""

    path: Path
    heading_line: int
    headings: list[str]
    rows: Rows
    #: Rows above the headings.
    titles: list[list[str]]
    #: Whether the file comes from where 1.234 may mean a thousand and more.
    continental: bool
    #: The lines that have more cells than there are headings.
    overlong: frozenset[int] = frozenset()

    @cached_property
    def names(self) -> list[str]:
        return [split_heading(heading)[0] for heading in self.headings]

    @cached_property
    def _units(self) -> list[str]:
        """Each column's: that in its heading, or % if all its cells end so."""
        filled = ([cell for cell in self.texts(at) if cell.lower() not in BLANK] for at in range(len(self.headings)))
        return [
            split_heading(heading)[1] or ("%" if cells and all(cell.endswith("%") for cell in cells) else "")
            for heading, cells in zip(self.headings, filled, strict=True)
        ]

    def refuse(self, line: int, message: str) -> InputError:
        return InputError(f"{place(self.path, line)}: {message}")

    def overlong_row(self, line: int) -> InputError:
        return self.refuse(line, "more cells than headings. Check for a decimal comma or an unquoted comma.")

    def find(self, *names: str) -> int | None:
        """The column with one of these names (lower case, no spaces), if there is one."""
        found = [index for index, name in enumerate(self.names) if name in names]
        if len(found) > 1:
            raise self.refuse(
                self.heading_line,
                f'"{self.headings[found[0]]}" and "{self.headings[found[1]]}" mean the same. Keep one.',
            )
        return found[0] if found else None

    @staticmethod
    def near_miss(name: str, known: set[str]) -> str | None:
        """The known name that `name` is probably a misspelling of."""
        return next(iter(get_close_matches(name, sorted(known), n=1, cutoff=0.8)), None) if len(name) > 3 else None

    def refuse_misspelt(self, known: set[str]) -> None:
        """Columns of the user's own are welcome, but a misspelt `delay_us` must not be passed over."""
        for heading, name in zip(self.headings, self.names, strict=True):
            if name not in known and (close := self.near_miss(name, known)):
                raise self.refuse(
                    self.heading_line,
                    f'unknown column "{heading}". Did you mean "{close}"? If not, give it a more different name.',
                )

    def texts(self, column: int | None) -> list[str]:
        return ["" if column is None else cells[column] for _, cells in self.rows]

    def factor(self, column: int, kind: str, default_unit: str = "") -> float:
        """What turns a column into SI, from the unit in its heading."""
        heading = self.headings[column]
        unit = self._units[column] or default_unit
        if not unit and kind != "ratio":
            raise self.refuse(
                self.heading_line, f'"{heading}" has no unit. Write it like "{heading} ({KINDS[kind][1]})".'
            )
        try:
            return unit_factor(unit, kind)
        except ValueError as error:
            raise self.refuse(self.heading_line, f'in "{heading}", {error}') from None

    def numbers(self, column: int | None, kind: str, default_unit: str = "") -> list[float]:
        """A column in SI, with NaN for its blank cells, and throughout if there is no such column."""
        cells = self.texts(column)
        if column is None or all(plain(cell).lower() in BLANK for cell in cells):
            return [math.nan] * len(cells)
        factor = self.factor(column, kind, default_unit)
        return [self.number(cell, line, column) * factor for cell, (line, _) in zip(cells, self.rows, strict=True)]

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the file uses beyond doubt."""
        cells = (
            cell
            for _, row in self.rows
            for cell in (each.rstrip("% ") for each in row)
            if _NUMBER.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell)
        )
        return {mark for cell in cells for mark in ".," if mark in cell}

    def number(self, cell: str, line: int, column: int) -> float:
        """The number in one cell, in the column's own unit; NaN if it is blank."""
        if (cell := plain(cell)).lower() in BLANK:
            return math.nan
        where = f'"{cell}" under "{self.headings[column]}"'
        cell = cell.removesuffix("%").rstrip() if self._units[column] == "%" else cell
        if not _NUMBER.fullmatch(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
            raise self.refuse(
                line, f"{where} is not a number. Write digits alone, with no unit or thousands separator."
            )
        if _MAYBE_THOUSANDS.fullmatch(cell):
            mark = "," if "," in cell else "."
            if self._marks != {mark} and (mark == "," or self.continental or self._marks):
                raise self.refuse(
                    line,
                    f"{where} could be thousands or decimals. Write it without a separator, or with other "
                    "than three decimals.",
                )
        return value


def frame_sheet(frame: "pd.DataFrame") -> Sheet:
    """A DataFrame as it would be saved, so that it is read by the same rules. A named index is a column."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [(line, [str(cell).strip() for cell in row]) for line, row in enumerate(cells, 2)]
    return Sheet(Path("the DataFrame"), 1, [str(heading) for heading in frame.columns], rows, [], False)


def read_sheet(path: Path, is_heading: Callable[[list[str]], bool], wanted: str, tolerant: bool = False) -> Sheet:
    """The table under the first row whose column names satisfy `is_heading`; `wanted` describes that row.

    If `tolerant`, it is for the caller to deal with the rows that are `overlong`.
    """
    return sheet_in(read_bytes(path), path, is_heading, wanted, tolerant)


def sheet_in(data: bytes, path: Path, is_heading: Callable[[list[str]], bool], wanted: str, tolerant: bool) -> Sheet:
    """As `read_sheet`, of bytes that came from `path`."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old Excel file. Save it as xlsx or CSV.")
    found: list[Sheet] = []
    is_long = False
    for delimiter, rows in _workbook(path, data) if data.startswith(b"PK") else _delimited(path, decode_text(data)):
        is_long |= len(rows) > MAX_TITLE_LINES
        top = next(
            (
                i
                for i, (_, cells) in enumerate(rows[: MAX_TITLE_LINES + 1])
                if is_heading([split_heading(c)[0] for c in cells])
            ),
            None,
        )
        if top is not None:
            found.append(_sheet(path, rows, top, delimiter))
            if delimiter:
                break
    if not found:
        within = f" within the limit of {MAX_TITLE_LINES} title lines" if is_long else ""
        raise InputError(f"{path}: found no row of headings{within}. It needs {wanted}.")
    if len(found) > 1:
        raise InputError(f"{path}: {len(found)} worksheets hold such a table. Keep one, or save it as CSV.")
    if not found[0].rows:
        raise found[0].refuse(found[0].heading_line, "there are no rows under the headings. Add them.")
    if found[0].overlong and not tolerant:
        raise found[0].overlong_row(min(found[0].overlong))
    return found[0]


def _sheet(path: Path, rows: Rows, top: int, delimiter: str) -> Sheet:
    heading_line, headings = rows[top]
    body = [
        (line, cells) for line, cells in rows[top + 1 :] if any(cells) and cells != headings and not _is_comment(cells)
    ]
    if body and all(_is_unit(cell) for cell in body[0][1] if cell):
        line, units = body.pop(0)
        pairs = zip(headings, units + [""] * len(headings), strict=False)
        headings = [_with_unit(heading, unit.strip("()[]-"), place(path, line)) for heading, unit in pairs]
    width = max(index + 1 for index, heading in enumerate(headings) if heading)
    overlong = frozenset(line for line, cells in body if any(cells[width:]))
    body, titles = [(line, (cells + [""] * width)[:width]) for line, cells in body], [cells for _, cells in rows[:top]]
    return Sheet(path, heading_line, headings[:width], body, titles, delimiter == ";", overlong)


def _with_unit(heading: str, unit: str, where: str) -> str:
    """A heading with the unit that stands under it."""
    own = split_heading(heading)[1]
    if unit and own and not is_same_unit(unit, own):
        raise InputError(f'{where}: "{heading}" has "{unit}" under it. Keep the unit that is right.')
    return f"{heading} ({unit})" if unit and not own else heading


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and (cells[0].startswith("# ") or not any(cells[1:]))


def _is_unit(cell: str) -> bool:
    return split_heading(f"x {cell.strip('()[]')}")[1] != "" or cell == "-"


def _delimited(path: Path, text: str) -> Iterator[tuple[str, Rows]]:
    for delimiter in ("\t", ";", ",", "|"):
        if delimiter in text:
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            try:
                yield delimiter, [(reader.line_num, [cell.strip(" \t\n\xa0\0") for cell in cells]) for cells in reader]
            except csv.Error:
                raise InputError(
                    f"{place(path, reader.line_num)}: this is not a table, or a quote is not closed. Save it "
                    "as CSV or xlsx."
                ) from None


def _workbook(path: Path, data: bytes) -> list[tuple[str, Rows]]:
    try:
        return [("", list(enumerate(rows, 1))) for rows in worksheets(data, with_percent=True).values()]
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
