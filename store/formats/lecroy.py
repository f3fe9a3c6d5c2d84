"""LeCroy TRC files and `WF? ALL` replies, by the WAVEDESC templates LECROY_2_x and LECROY_1_0."""

import struct
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from .time_axis import check_time
from .waveform import Reader, Timing, Waveform, label, take

_SOURCES = {0: "C1", 1: "C2", 2: "C3", 3: "C4"}


class _Template(NamedTuple):
    """Where a descriptor keeps each thing."""

    #: How many lengths precede that of the samples, and which of them is that of the trigger times.
    blocks: int
    triggers: int
    samples: int
    #: The first point and the sparsing factor; the older template has neither.
    sparsing: int | None
    segments: int
    gain: int
    #: For the older template RigolWFM takes the offset of the acquisition, and not the one that follows the gain.
    offset: int
    interval: int
    units: int
    clock: int
    source: int


_NEWER, _OLDER = (
    _Template(6, 3, 116, 132, 144, 156, 160, 176, 196, 296, 344),
    _Template(3, 2, 92, None, 108, 120, 290, 134, 154, 250, 296),
)


def read_trc(data: bytes, _: Timing | None = None) -> list[Waveform]:
    """The trace, or each segment of a sequence with its own trigger offset."""
    base = data.index(b"WAVEDESC", 0, 64)
    order = "<" if data[base + 34] else ">"

    def at(offset: int, layout: str) -> tuple:
        return struct.unpack_from(order + layout, data, base + offset)

    place = _OLDER if data[base + 16 :].startswith(b"LECROY_1") else _NEWER
    lengths = at(36, f"{place.blocks}i")
    (count,), (segments,) = at(place.samples, "i"), at(place.segments, "i")
    first_point, sparsing = at(place.sparsing, "2i") if place.sparsing else (0, 1)
    (scale,), (offset,) = at(place.gain, "f"), at(place.offset, "f")
    dt, start = at(place.interval, "fd")
    unit, along = map(label, at(place.units, "48s48s"))
    check_time(along)
    table, trigger_times = base + sum(lengths[: place.triggers]), lengths[place.triggers]
    samples = take(data, order + ("i2" if at(32, "h")[0] else "i1"), count, base + sum(lengths))
    clock = None
    with suppress(ValueError, OverflowError):
        second, minute, hour, day, month, year = at(place.clock, "d4Bh")
        clock = datetime(year, month, day, hour, minute) + timedelta(seconds=second)
    name = _SOURCES.get(at(place.source, "h")[0], "0")
    # The header holds the interval in single precision; its shortest decimal is the scope's setting.
    dt = float(str(np.float32(dt)))
    if segments <= 1 or not trigger_times:
        return [Waveform(name, samples, dt * max(sparsing, 1), start + first_point * dt, scale, -offset, unit, clock)]
    triggers = take(data, order + "f8", 2 * segments, table).reshape(-1, 2)
    return [
        Waveform(
            f"{name}.{index + 1}",
            part,
            dt,
            float(start),
            scale,
            -offset,
            unit,
            clock and clock + timedelta(seconds=float(after)),
        )
        for index, (part, (after, start)) in enumerate(zip(samples.reshape(segments, -1), triggers, strict=True))
    ]


TRC = Reader("lecroy-trc", lambda data: b"WAVEDESC" in data[:64], read_trc)
