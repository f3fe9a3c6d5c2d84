"""The binary files of Rigol, Siglent, Rohde & Schwarz and Yokogawa, through RigolWFM.

That library reads by a file's name, since two of these makers save a header and its samples apart. It is slow to load,
so a file is told here by its first bytes wherever it has a signature.
"""

import gc
import io
from contextlib import redirect_stderr
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .waveform import Waveform, check_count

_DS1000Z = b"\x01\xff\xff\xff"
_RIGOL = (
    b"\xa5\xa5\xa4\x01",
    b"\xa1\xa5\0\0",
    b"\xa5\xa5\0\0",
    b"\xa5\xa5\x38\0",
    _DS1000Z,
    b"RG01",
    b"RG03",
)
_YOKOGAWA_KEYS = (b"NR_PT:", b"PT_O:", b"XIN:", b"YMU:", b"YOF:", b"BYT:")
#: By the end of the name of a file of samples, that of its header.
HALVES = {".wfm.bin": ".bin", ".wvf": ".hdr"}
_UNITS = {"v": "V", "a": "A", "w": "W"}
HEAD = 8192
#: With more samples than these beyond the screen, a DS1000Z was zoomed after the shot.
MOST_SPARE = 512
_CHECK = "Compare one shot with the oscilloscope's screen or its CSV, or count time from a `source_channel`."
_DS1000Z_CAUTION = (
    "a DS1000Z file does not state its time zero or its volts exactly. The time zero is inferred from the screen's "
    f"place in the record, and the volts may be off by a tenth of the screen. {_CHECK}"
)
_CENTRED = f"the trigger is taken to be at the middle of the record, since a horizontal delay is not read. {_CHECK}"
_DELAY_SIGN = f"its horizontal delay, if it has one, may be applied with the wrong sign. {_CHECK}"


@dataclass(frozen=True)
class Saved:
    """A format's name, the library's for it, the file to give it, and what the library's reading leaves in doubt."""

    name: str
    model: str
    path: Path
    caution: str = ""


def _sibling(path: Path, old: str, new: str) -> Path | None:
    """The file whose name ends in `new` for `old`, in any case."""
    if not path.name.lower().endswith(old):
        return None
    wanted = path.name[: -len(old)].lower() + new
    return next((each for each in sorted(path.parent.iterdir()) if each.name.lower() == wanted), None)


def header_of(path: Path) -> Path | None:
    """If this is the half of a save that holds only samples, the other half."""
    return next(filter(None, (_sibling(path, old, new) for old, new in HALVES.items())), None)


def samples_of(path: Path) -> Path | None:
    return next(filter(None, (_sibling(path, new, old) for old, new in HALVES.items())), None)


def by_signature(path: Path, data: bytes) -> Saved | None:
    head = data[:HEAD]
    if head[:4] in _RIGOL:
        return Saved("rigol", "auto", path, _DS1000Z_CAUTION if head[:4] == _DS1000Z else "")
    if head[:4] == b"\2\0\0\0" and path.suffix.lower() == ".wfm":
        return Saved("rigol", "DHO", path, _CENTRED)
    if head.startswith(b"<?xml") and b'SaveItemType="Data"' in head:
        return Saved("rohde-schwarz", "RohdeSchwarz", path)
    if b"$PublicInfo" in head[:200]:
        return Saved("yokogawa", "yokogawa_wvf", path)
    return Saved("yokogawa", "Yokogawa", path) if all(key in head for key in _YOKOGAWA_KEYS) else None


def as_siglent(path: Path, data: bytes) -> Saved | None:
    """These have no signature, only plausible values in their headers; so the name must be a Siglent's too."""
    if path.suffix.lower() != ".bin":
        return None
    from RigolWFM.siglent import detect_revision_from_bytes

    try:
        revision = detect_revision_from_bytes(data, len(data))
    except (ValueError, IndexError):
        return None
    # Only the newest revision states the time of its first sample.
    caution = {"v6": "", "v4": _DELAY_SIGN, "v3": _DELAY_SIGN}.get(revision, _CENTRED)
    return Saved("siglent", "SiglentOld" if revision == "old" else "Siglent", path, caution)


def read_saved(saved: Saved) -> list[Waveform]:
    from RigolWFM import Wfm

    if saved.model in ("RohdeSchwarz", "yokogawa_wvf") and not samples_of(saved.path):
        other = ".Wfm.bin" if saved.model == "RohdeSchwarz" else ".wvf"
        raise ValueError(f"its samples are in {saved.path.stem}{other}, which is not beside it. Copy both files.")
    # The library prints what it also shows by having no channels.
    with redirect_stderr(io.StringIO()):
        try:
            channels = Wfm.from_file(str(saved.path), saved.model).channels
        except ValueError as error:
            raise ValueError(
                f"{str(error).split('. ')[0].rstrip('.')}. Save one record in normal mode, or as CSV."
            ) from error
    traces = [_waveform(channel) for channel in channels if channel.volts is not None and len(channel.volts) > 1]
    # The library leaves its files open until they are collected. Until then, Windows lets nobody replace them.
    del channels
    gc.collect(1)
    if saved.caution == _DS1000Z_CAUTION:
        traces = _from_the_screen(traces, saved.path)
    return [replace(trace, caution=saved.caution) for trace in traces]


def _from_the_screen(traces: list[Waveform], path: Path) -> list[Waveform]:
    """The library centres a DS1000Z's record on the screen. But it has some spare samples, unevenly shared between
    its ends, and the header counts those that come first. That reading agrees with a DS1054Z's own CSV."""
    from RigolWFM.rigol_1000z_wfm import Rigol1000zWfm

    header: Any = Rigol1000zWfm.from_bytes(path.read_bytes()).header
    half_screen = 6 * header.picoseconds_per_division * 1e-12
    before, dt = header.display_delay * header.stride, header.seconds_per_point
    if not before <= header.points - round(2 * half_screen / dt) <= MOST_SPARE:
        return traces
    return [replace(trace, start=header.picoseconds_offset * 1e-12 - half_screen - before * dt) for trace in traces]


def _waveform(channel: Any) -> Waveform:
    values, times, raw = np.asarray(channel.volts, dtype=float), channel.times, channel.raw
    check_count(len(values))
    # For some models the library spreads the times over one interval too many.
    spacing, stated = float(times[-1] - times[0]) / (len(times) - 1), float(channel.seconds_per_point)
    dt = stated if abs(stated - spacing) < 1.5 * spacing / (len(times) - 1) else spacing
    name, unit = f"CH{channel.channel_number}", _UNITS.get(getattr(channel.unit, "name", "v"), "unknown")
    if raw is not None and len(raw) == len(values) and np.ptp(raw):
        low, high = int(np.argmin(raw)), int(np.argmax(raw))
        scale = (values[high] - values[low]) / (float(raw[high]) - float(raw[low]))
        zero = values[low] - scale * float(raw[low])
        # For others, its `raw` is only a coarse picture of the volts.
        if np.abs(raw * scale + zero - values).max() < 1e-4 * abs(scale):
            return Waveform(name, np.array(raw), dt, float(times[0]), float(scale), float(zero), unit)
    return Waveform(name, values, dt, float(times[0]), unit=unit)
