"""Elsys TPC5 files, which are HDF5. Each block of each channel is a trace."""

import io
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from .hdf_arrays import SIGNATURE
from .waveform import Reader, Timing, Waveform, check_count, vertical


def _read(data: bytes, _: Timing) -> list[Waveform]:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as opened:
        file: Any = opened
        channels = [channel for each in file["measurements"].values() for channel in each["channels"].values()]
        return [
            _waveform(channel.attrs, block, f".{int(number)}" if len(channel["blocks"]) > 1 else "")
            for channel in channels
            for number, block in channel["blocks"].items()
        ]


def _waveform(channel: Any, block: Any, suffix: str) -> Waveform:
    """A measured channel has `raw` counts, whose lowest bits may be markers. A calculated one has `data`."""
    stored = block["raw" if "raw" in block else "data"]
    check_count(stored.size)
    if stored.external or stored.is_virtual:
        raise ValueError("its samples lie in another file. Save it again, whole.")
    samples, (scale, unit), zero = stored[()], vertical(_text(channel.get("physicalUnit", ""))), 0.0
    if "raw" in block:
        samples &= samples.dtype.type(channel["analogMask"])
        per_volt, constant = channel.get("voltToPhysicalFactor", 1.0), channel.get("voltToPhysicalConstant", 0.0)
        zero = scale * (channel["binToVoltConstant"] * per_volt + constant)
        scale *= channel["binToVoltFactor"] * per_volt
    dt = 1 / float(block.attrs["sampleRateHertz"])
    start = -float(block.attrs["triggerSample"]) * dt
    return Waveform(_text(channel["name"]) + suffix, samples, dt, start, float(scale), float(zero), unit, _clock(block))


def _clock(block: Any) -> datetime | None:
    with suppress(KeyError, ValueError):
        began = datetime.fromisoformat(_text(block.attrs["startTime"])).replace(tzinfo=None)
        return began + timedelta(seconds=float(block.attrs["triggerTimeSeconds"]))
    return None


def _text(value: str | bytes) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


TPC5 = Reader("elsys-tpc5", lambda data: data.startswith(SIGNATURE) and b"TransAsData" in data[:8192], _read)
