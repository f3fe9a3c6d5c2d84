"""LabVIEW's text measurement files (LVM), through lvm_read."""

from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from ...lab_config.dates import read_dates
from ...lab_config.files import decode_text
from .time_axis import fit_time_axis, not_time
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
