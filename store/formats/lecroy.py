"""LeCroy TRC files and `WF? ALL` replies, by the WAVEDESC template LECROY_2_3."""

import struct
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from .waveform import Reader, Timing, Waveform, label, take

_SOURCES = {0: "C1", 1: "C2", 2: "C3", 3: "C4"}


def read_trc(data: bytes, _: Timing | None = None) -> list[Waveform]:
    """The trace, or each segment of a sequence with its own trigger offset."""
    base = data.index(b"WAVEDESC", 0, 64)
    order = "<" if data[base + 34] else ">"

    def at(offset: int, layout: str) -> tuple:
        return struct.unpack_from(order + layout, data, base + offset)

    descriptor, user_text, reserved, trigger_times, interleave_times, reserved_array = at(36, "6i")
    (count,), (segments,) = at(116, "i"), at(144, "i")
    first_point, sparsing = at(132, "2i")
    scale, offset = at(156, "2f")
    dt, start = at(176, "fd")
    table = base + descriptor + user_text + reserved
    samples = take(
        data,
        order + ("i2" if at(32, "h")[0] else "i1"),
        count,
        table + trigger_times + interleave_times + reserved_array,
    )
    clock = None
    with suppress(ValueError, OverflowError):
        second, minute, hour, day, month, year = at(296, "d4Bh")
        clock = datetime(year, month, day, hour, minute) + timedelta(seconds=second)
    name, unit = _SOURCES.get(at(344, "h")[0], "0"), label(at(196, "48s")[0])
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
