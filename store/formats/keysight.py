"""Keysight (Agilent) BIN files: a file header, then a header and data buffers for each waveform."""

import re
import struct
from contextlib import suppress
from datetime import datetime, timedelta

from .time_axis import not_time
from .waveform import Reader, Timing, Waveform, label, take

_WAVEFORM_HEADER = "<5if3d2i16s16s24s16sdI"
_ANALOGUE, _PEAK_DETECT, _SECONDS = 1, (2, 3), 2
_UNITS = {1: "V", 2: "s", 4: "A", 5: "dB", 6: "Hz"}


def _read(data: bytes, _timing: Timing) -> list[Waveform]:
    # Version 03 widens the sizes to 64 bits.
    wide = data[2:4] == b"03"
    file_header, buffer_header = ("<4sqi", "<ihhq") if wide else ("<4sii", "<ihhi")
    count, position = struct.unpack_from(file_header, data)[2], struct.calcsize(file_header)
    waveforms, other_axis = [], ""
    for _index in range(count):
        size, _, buffers, _, _, _, _, dt, start, x_unit, y_unit, date, time, _, name, after, segment = (
            struct.unpack_from(_WAVEFORM_HEADER, data, position)
        )
        if size < struct.calcsize(_WAVEFORM_HEADER):
            raise ValueError("a waveform's header is damaged. Save or copy it again.")
        position += size
        clock = None
        with suppress(ValueError, OverflowError):
            clock = datetime.strptime(f"{label(date)} {label(time)}", "%d %b %Y %H:%M:%S") + timedelta(seconds=after)
        for _buffer in range(buffers):
            size, kind, width, length = struct.unpack_from(buffer_header, data, position)
            if kind in _PEAK_DETECT or size <= 0 or length < 0:
                raise ValueError("it holds an envelope, or is damaged. Record in normal or average mode.")
            if kind == _ANALOGUE and x_unit not in (0, _SECONDS):
                other_axis = _UNITS.get(x_unit, "another unit")
            elif kind == _ANALOGUE:
                samples = take(data, f"<f{width}", length // width, position + size)
                waveforms.append(
                    Waveform(
                        label(name) + (f".{segment}" if segment else ""),
                        samples,
                        dt,
                        start,
                        unit=_UNITS.get(y_unit, "V"),
                        clock=clock,
                    )
                )
            position += size + length
    if other_axis and not waveforms:
        raise not_time(other_axis)
    return waveforms


BIN = Reader("keysight-bin", lambda data: bool(re.match(rb"AG\d\d", data)) and b"\0" in data[:16], _read)
