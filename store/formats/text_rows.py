"""Waveforms as text with a trace to a row, as MATLAB and NumPy save a matrix of shots."""

import re

import numpy as np

from ...lab_config.files import decode_text
from ...lab_config.units import seconds_per
from ..tables.headings import split_heading
from .delimited import cell_value, split
from .time_axis import NoTimes, NoTimeUnit, fit_time_axis, is_counter, looks_like_time
from .waveform import Reader, Timing, Waveform, check_count

#: Rows are traces if each has this many numbers, and this many times as many as there are rows.
FEWEST_SAMPLES, WIDE = 200, 4
#: A file is judged by this many bytes at first.
GLANCE = 1 << 13


def _lines(text: str) -> list[tuple[int, str]]:
    """Those that are long enough for a trace, and any with numbers between them, which are cut short."""
    lines = [
        (number, line) for number, line in enumerate(text.replace("−", "-").split("\n"), 1) if line[:1] not in "#%"
    ]
    first = next((index for index, (_, line) in enumerate(lines) if len(line) >= 2 * FEWEST_SAMPLES), len(lines))
    return [(number, line) for number, line in lines[first:] if re.search(r"\d", line)]


def _cells(line: str) -> list[str]:
    return split(line.rstrip(" ,;\t"), next((mark for mark in ";\t," if mark in line), None))


def _is_rows(data: bytes) -> bool:
    first = _lines(decode_text(data[:GLANCE]))[:1]
    if not first or len(first[0][1]) < 2 * FEWEST_SAMPLES or re.search(r"[\x00-\x08\x0e-\x19]", first[0][1][:-1]):
        return False
    lines = _lines(decode_text(data))
    cells = _cells(lines[0][1]) if lines else []
    if len(cells) < max(FEWEST_SAMPLES, WIDE * len(lines)) or any(cell_value(cell) is None for cell in cells[1:]):
        return False
    # Many short traces may stand side by side behind a column of times.
    leading = np.array([cell_value(_cells(line[:80])[0]) for _, line in lines[1:]], dtype=float)
    return len(lines) < 16 or not looks_like_time(leading)


def _read_rows(data: bytes, timing: Timing) -> list[Waveform]:
    rows = [_row(number, line) for number, line in _lines(decode_text(data))]
    check_count(sum(len(values) for _, _, values in rows))
    if 0 < len(named := [(number, name) for number, name, _ in rows if name]) < len(rows):
        raise ValueError(f'line {named[0][0]}: "{named[0][1][:30]}" is not a number. Name every row, or none.')
    width = len(rows[0][2])
    if short := [(number, len(values)) for number, _, values in rows if len(values) != width]:
        raise ValueError(
            f"line {short[0][0]}: expected {width} numbers, found {short[0][1]}. It is cut short or damaged; save it "
            "again."
        )
    _, label, first = rows[0]
    is_axis = len(rows) > 1 and looks_like_time(first)
    if is_axis and not (is_counter(first) and timing.interval):
        if not (unit := seconds_per(split_heading(label)[1] or "?") or timing.unit):
            raise NoTimeUnit
        start, dt = (unit * each for each in fit_time_axis(first))
    elif timing.interval:
        start, dt = timing.start or 0.0, timing.interval
    else:
        raise NoTimes
    return [Waveform(name or str(index), values, dt, start) for index, (_, name, values) in enumerate(rows[is_axis:])]


def _row(number: int, line: str) -> tuple[int, str, np.ndarray]:
    """Its line number, the name that stands before its numbers if one does, and those."""
    cells = _cells(line)
    name = cells.pop(0) if cell_value(cells[0]) is None else ""
    try:
        return number, name, np.array(cells, dtype=float)
    except ValueError:
        values = [cell_value(cell) for cell in cells]
    if None in values:
        raise ValueError(f'line {number}: "{cells[values.index(None)][:30]}" is not a number. Save the file again.')
    return number, name, np.array(values, dtype=float)


ROWS = Reader("text-rows", _is_rows, _read_rows)
