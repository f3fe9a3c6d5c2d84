"""Tektronix binary files: ISF (a saved `WAVFrm?` reply) and WFM.

The WFM layout is that of the Reference Waveform File Format manual (077-0220), versions 1 to 3.
"""

import re
import struct
from datetime import UTC, datetime

import numpy as np

from .time_axis import check_time
from .waveform import Reader, Timing, Waveform, label, take

_CURVE = re.compile(rb":?CURVE? ", re.IGNORECASE)
#: Preamble keywords by the letters that the short form keeps.
_KEYS = (
    "BYT_N",
    "BN_F",
    "BYT_O",
    "ENC",
    "NR_P",
    "PT_F",
    "PT_O",
    "WFI",
    "XIN",
    "XZE",
    "XUN",
    "YMU",
    "YOF",
    "YZE",
    "YUN",
)


def read_isf(data: bytes, _: Timing | None = None) -> list[Waveform]:
    """The traces in one or more `WAVFrm?` replies that were sent with headers on."""
    waveforms, position = [], 0
    while curve := _CURVE.search(data, position, position + 4096):
        fields = re.findall(r'([A-Za-z_]+) ("[^"]*"|[^;]*)', data[position : curve.start()].decode("latin-1"))
        preamble = {key: value.strip('" ') for name, value in fields for key in _KEYS if name.upper().startswith(key)}
        if missing := [key for key in ("XIN", "XZE", "YMU", "YOF", "YZE", "NR_P") if key not in preamble]:
            raise ValueError(f"its preamble lacks {', '.join(missing)}. Save it again from the oscilloscope.")
        if preamble.get("PT_F", "Y").upper() != "Y" or preamble.get("XUN", "s") != "s":
            raise ValueError("it holds an envelope or a spectrum, not a trace. Record in sample or average mode.")
        count, position = int(preamble["NR_P"]), curve.end()
        if data[position : position + 1] == b"#":
            digits = int(data[position + 1 : position + 2])
            kind = {"RI": "i", "RP": "u", "FP": "f"}[preamble["BN_F"].upper()]
            dtype = np.dtype(f"{'<' if preamble['BYT_O'].upper() == 'LSB' else '>'}{kind}{preamble['BYT_N']}")
            count = int(data[position + 2 : position + 2 + digits]) // dtype.itemsize
            samples = take(data, dtype, count, position + 2 + digits)
            position += 2 + digits + samples.nbytes
        else:
            printed = np.array(data[position:].split(b","), dtype=float)
            samples, position = take(printed.tobytes(), float, count, 0), len(data)
        dt, scale = float(preamble["XIN"]), float(preamble["YMU"])
        waveforms.append(
            Waveform(
                channel=preamble.get("WFI", "0").split(",")[0],
                samples=samples,
                dt=dt,
                start=float(preamble["XZE"]) - dt * float(preamble.get("PT_O", 0)),
                scale=scale,
                zero=float(preamble["YZE"]) - scale * float(preamble["YOF"]),
                unit=preamble.get("YUN", "V").replace("Volts", "V"),
            )
        )
    return waveforms


#: By version: where the vertical dimension, the time dimension and the first frame's trigger begin.
_WFM_OFFSETS = {b"1": (166, 478, 766), b"2": (168, 480, 768), b"3": (168, 488, 784)}
_WFM_TYPES = ("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")
_VECTOR, _SUMMARY = 2, 154
#: What follows this, after the samples, is a list of named settings. Only those tell an IQ file from a trace.
_METADATA = b"tekmeta!"


def _read_wfm(data: bytes, _: Timing) -> list[Waveform]:
    order = "<" if data[0] == 0x0F else ">"

    def at(offset: int, layout: str) -> tuple:
        return struct.unpack_from(order + layout, data, offset)

    if data[9:10] not in _WFM_OFFSETS or at(122, "I")[0] != _VECTOR:
        raise ValueError("it holds no analogue trace, or is of a WFM version after 3. Save the channel as CSV.")
    if b"IQ_" in data.rpartition(_METADATA)[2] and _METADATA in data:
        raise ValueError(
            "it is an IQ file, whose samples are I and Q in turn, and no trace. Save the analogue channel."
        )
    vertical, horizontal, first_frame = _WFM_OFFSETS[data[9:10]]
    (curves,), (extra_frames,) = at(16, "i"), at(72, "I")
    scale, zero, _size, unit = at(vertical, "ddI20s")
    dt, start, _points, along = at(horizontal, "ddI20s")
    check_time(label(along))
    # The last frame of a FastFrame set may be the others' mean or envelope. Version 1 cannot say so.
    has_summary = bool(extra_frames and data[9:10] != b"1" and at(_SUMMARY, "H")[0])
    dtype = np.dtype(order + _WFM_TYPES[at(vertical + 72, "i")[0]])
    # Samples before `begin` and after `end` only serve the scope's interpolation.
    begin, end, _, stride = at(first_frame + 38, "4I")
    waveforms = []
    for frame in range(extra_frames + 1 - has_summary):
        _, lateness, fraction, second = at(first_frame + 30 + 24 * frame if frame else first_frame, "Iddi")
        waveforms.append(
            Waveform(
                channel=f"frame{frame + 1}" if extra_frames else label(data[40:72]) or "0",
                samples=take(data, dtype, (end - begin) // dtype.itemsize, curves + frame * stride + begin),
                dt=dt,
                start=start + lateness * dt,
                scale=scale,
                zero=zero,
                unit=label(unit) or "V",
                clock=datetime.fromtimestamp(second + fraction, UTC).replace(tzinfo=None) if second > 0 else None,
            )
        )
    return waveforms


ISF = Reader("tektronix-isf", lambda data: bool(re.match(rb"\s*:?WFM(P|O)\w*:", data[:40], re.IGNORECASE)), read_isf)
WFM = Reader(
    "tektronix-wfm", lambda data: data[:2] in (b"\x0f\x0f", b"\xf0\xf0") and data[2:9] == b":WFM#00", _read_wfm
)
