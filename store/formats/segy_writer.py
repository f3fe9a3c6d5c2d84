"""Traces as SEG-Y, whose whole microseconds cannot hold a lab's interval: the time scale is stated."""

from pathlib import Path
from typing import Any

import numpy as np

from .seismic import TIME_SCALE_LINE
from .waveform import Waveform

#: The headers' integers have 16 bits.
LARGEST = 32767


def time_scale(dt: float) -> float:
    """True time over header time: the mildest power of 1000 that makes `dt` whole microseconds, if any does."""
    for scale in (1.0, 1e-3, 1e-6):
        stated = dt / scale * 1e6
        if 1 <= round(stated) <= LARGEST and abs(stated / round(stated) - 1) < 1e-6:
            return scale
    return dt / 1e-3


def write_segy(path: Path, title: str, waveforms: list[Waveform], headers: list[dict[str, int]]) -> float:
    """Write traces of one length and interval as IEEE floats, and return the time scale."""
    from obspy.io.segy.segy import SEGYBinaryFileHeader, SEGYFile, SEGYTrace

    scale, count = time_scale(waveforms[0].dt), len(waveforms[0].samples)
    interval = round(waveforms[0].dt / scale * 1e6)
    lines = [
        title,
        f"{TIME_SCALE_LINE}{scale:.12g}",
        "FIRST SAMPLE'S TIME AFTER THE TRIGGER: BYTES 109-110, SCALED BY 215-216",
        "BYTES 9-12: STAGE FROM 1. 13-16: ARCHIVE ROW FROM 0. 37-40: OFFSET IN MM",
    ]
    file: Any = SEGYFile()
    file.textual_header_encoding = "ASCII"
    file.textual_file_header = "".join(
        f"C{n + 1:2d} {line}"[:80].ljust(80) for n, line in enumerate(lines + [""] * 34)
    ).encode("ascii", "replace")
    file.binary_file_header = binary = SEGYBinaryFileHeader()
    for name, value in {
        "sample_interval_in_microseconds": interval,
        "number_of_samples_per_data_trace": count,
        "fixed_length_trace_flag": 1,
    }.items():
        setattr(binary, name, value)
    for number, (waveform, fields) in enumerate(zip(waveforms, headers, strict=True), 1):
        delay = waveform.start / scale * 1e3
        finest = next((f for f in (1e-4, 1e-3, 1e-2, 0.1, 1, 10, 100, 1000) if abs(delay / f) <= LARGEST), 10000)
        trace: Any = SEGYTrace()
        trace.data = waveform.values.astype(np.float32)
        fields = fields | {
            "trace_sequence_number_within_line": number,
            "sample_interval_in_ms_for_this_trace": interval,
            "delay_recording_time": round(delay / finest),
            "scalar_to_be_applied_to_times": round(finest if finest >= 1 else -1 / finest),
        }
        for name, value in fields.items():
            setattr(trace.header, name, value)
        file.traces.append(trace)
    file.write(str(path), data_encoding=5, endian=">")
    return scale
