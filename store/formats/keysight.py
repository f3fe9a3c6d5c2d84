"""Keysight (Agilent) BIN files: a file header, then a header and data buffers for each waveform."""

import re
import struct
from contextlib import suppress
from datetime import datetime, timedelta

from .waveform import Reader, Timing, Waveform, label, take

_WAVEFORM_HEADER = "<5if3d2i16s16s24s16sdI"
_ANALOGUE, _PEAK_DETECT, _SECONDS = 1, (2, 3), 2


def _read(data: bytes, _timing: Timing) -> list[Waveform]:
    # Version 03 widens the sizes to 64 bits.
    wide = data[2:4] == b"03"
    file_header, buffer_header = ("<4sqi", "<ihhq") if wide else ("<4sii", "<ihhi")
    count, position = struct.unpack_from(file_header, data)[2], struct.calcsize(file_header)
    waveforms = []
    for _index in range(count):
        size, _, buffers, _, _, _, _, dt, start, x_unit, _, date, time, _, name, after, segment = struct.unpack_from(
            _WAVEFORM_HEADER, data, position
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
            if kind == _ANALOGUE and x_unit in (0, _SECONDS):
                samples = take(data, f"<f{width}", length // width, position + size)
                waveforms.append(
                    Waveform(label(name) + (f".{segment}" if segment else ""), samples, dt, start, clock=clock)
                )
            position += size + length
    return waveforms


BIN = Reader("keysight-bin", lambda data: bool(re.match(rb"AG\d\d", data)) and b"\0" in data[:16], _read)
