"""LabVIEW's text files: measurement files (LVM), through lvm_read, and its export of waveforms to a spreadsheet."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from ...lab_config.dates import read_dates
from ...lab_config.files import decode_text
from .delimited import cell_value, read_block, split
from .time_axis import NoTimes, fit_time_axis, not_time
from .waveform import Reader, Timing, Waveform, check_count, cut_short, vertical

X, COMMENT = "X_Value", "Comment"


def _read(data: bytes, _: Timing) -> list[Waveform]:
    from lvm_read import read_str

    text = decode_text(data)
    file: Any = read_str(text, text[len("LabVIEW Measurement")] if text[19:20] in ("\t", ",") else None)
    count = file["Segments"]
    return [
        waveform
        for index in range(count)
        for waveform in _segment(file[index], f".{index + 1}" if count > 1 else "", file.get("X_Columns") == "Multi")
    ]


def _segment(segment: dict[str, Any], suffix: str, has_own_times: bool) -> list[Waveform]:
    names, table, waveforms, times = segment["Channel names"], segment["data"], [], None
    check_count(len(table))
    for column, name in enumerate(names[: table.shape[1]]):
        if name == X:
            times = table[:, column]
        if name in (X, COMMENT, ""):
            continue
        # With a column of times for each channel, the header has two cells for each too.
        own = {key: _cell(cells, len(waveforms) * (1 + has_own_times)) for key, cells in segment.items()}
        if (dimension := own.get("X_Dimension") or "Time") != "Time":
            raise not_time(dimension)
        known = np.flatnonzero(np.isfinite(table[:, column]))
        samples = table[: known[-1] + 1 if len(known) else 0, column].copy()
        if len(samples) < (own.get("Samples") or 0):
            raise cut_short(int(own["Samples"]), len(samples))
        start, dt = float(own.get("X0") or 0), float(own.get("Delta_X") or 0)
        if times is not None and np.isfinite(axis := times[: len(samples)]).all():
            # Its times have six decimals, which at these rates may all be zero.
            is_as_stated = dt > 0 and np.abs(axis - start - dt * np.arange(len(axis))).max() < max(dt, 1e-6)
            start, dt = (start, dt) if is_as_stated else fit_time_axis(axis, lambda: 1e-6)
        scale, unit = vertical(own.get("Y_Unit_Label") or "")
        waveforms.append(Waveform(name + suffix, samples, dt, start, scale, unit=unit, clock=_clock(own)))
    return waveforms


def _cell(cells: Any, index: int) -> Any:
    cell = cells[index] if isinstance(cells, list) and index < len(cells) else None
    return None if isinstance(cell, float) and np.isnan(cell) else cell


def _clock(header: dict[str, Any]) -> datetime | None:
    with suppress(ValueError):
        return read_dates([f"{header.get('Date')} {header.get('Time')}"])[0]
    return None


LVM = Reader("labview-lvm", lambda data: decode_text(data[:60]).startswith("LabVIEW Measurement"), _read)

_EXPORT = re.compile(r'^\W*t0\b.*\n\W*?delta t"? *([\t,;])', re.IGNORECASE | re.MULTILINE)
_VALUES = re.compile(r"Y(\[\d+\])?", re.IGNORECASE)


def _read_export(data: bytes, timing: Timing) -> list[Waveform]:
    """Its columns of dates stop at microseconds, so only `delta t` gives the interval. `t0` is a date too, and the
    export keeps no time after a trigger."""
    text = decode_text(data)
    delimiter = _EXPORT.search(text)[1]  # pyright: ignore[reportOptionalSubscript]
    rows = [split(line, delimiter) for line in text.split("\n")]
    intervals = next(row for row in rows if row[0].lower() == "delta t")
    top = next((index for index, row in enumerate(rows) if any(map(_VALUES.fullmatch, row))), None)
    if top is None:
        raise ValueError('it has no column "Y" under its "delta t". Export the waveform again, with its headings.')
    columns = [column for column, heading in enumerate(rows[top]) if _VALUES.fullmatch(heading)]
    # Every line keeps its number, for the messages.
    lines = [";".join(["0", *(row[c] for c in columns if c < len(row))]) if any(row) else "" for row in rows[top + 1 :]]
    numbers, waveforms = read_block("\n" * (top + 1) + "\n".join(lines)).numbers[:, 1:], []
    for column, samples in zip(columns, numbers.T, strict=True):
        stated = cell_value(intervals[column]) if column < len(intervals) else None
        # LabVIEW writes 1 for a waveform that was given no interval.
        if not (dt := stated if stated and stated > 0 and stated != 1 else timing.interval):
            raise NoTimes
        waveforms.append(Waveform(rows[top][column], samples.copy(), dt, timing.start or 0.0))
    return waveforms


EXPORT = Reader("labview-export", lambda data: bool(_EXPORT.search(decode_text(data[:4096]))), _read_export)
