"""Which of a folder's files are waveforms, told by their content and by their likeness to their neighbours."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath

import numpy as np

from ...lab_config import InputError
from ...store.formats import Timing, Waveform, read_waveforms
from ...store.formats.scope_binaries import header_of
from ...store.formats.time_axis import NoTimes, NoTimeUnit

#: Documents, pictures, programs, and a scope's settings.
_NOT_DATA = {
    ".yaml", ".yml", ".md", ".html", ".json", ".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".svg", ".pdf", ".docx",
    ".pptx", ".py", ".m", ".ipynb", ".zip", ".set", ".stp", ".tdms_index",
}  # fmt: skip
#: A wave has at least so many samples, and crosses its mean so many times.
FEWEST_SAMPLES, FEWEST_CROSSINGS = 64, 3
#: Its samples correlate with the next few at least so well. Those of a list of results do not.
SMOOTH = 0.3
#: Files of another kind than the commonest count too, if their records are within this factor of as long.
LIKE_LENGTH = 1000.0


@dataclass(frozen=True)
class Seen:
    """What a draft needs of one file. Times are in the file's own unit, if it does not state that."""

    file: str
    format: str
    channels: tuple[str, ...]
    samples: int
    duration: float
    clock: datetime | None
    is_wave: bool
    #: What had to be supplied to read it.
    timing: Timing

    @property
    def kind(self) -> tuple[str, str, Timing]:
        return self.format, PurePosixPath(self.file).suffix.lower().strip("0123456789"), self.timing


@dataclass(frozen=True)
class Survey:
    waveforms: dict[str, Seen]
    #: By file, why one that is named like the waveforms cannot be read.
    damaged: dict[str, str]
    others: list[str]

    @property
    def shots(self) -> list[str]:
        return sorted([*self.waveforms, *self.damaged], key=natural)


def natural(text: str) -> list[tuple[int, str]]:
    """A key that sorts 9 before 10."""
    return [(int(part), "") if part.isdecimal() else (-1, part.lower()) for part in re.split(r"(\d+)", text)]


def files_in(folder: Path) -> list[str]:
    """Without hidden files, the results of a run, and the half of a save that holds only its samples."""
    results = {path.parent for path in folder.rglob("run.h5")} - {folder}
    paths = [path for path in folder.rglob("*") if path.is_file() and path.suffix.lower() not in _NOT_DATA]
    paths = [path.relative_to(folder) for path in paths if results.isdisjoint(path.parents) and not header_of(path)]
    return sorted(
        (path.as_posix() for path in paths if not any(p.startswith((".", "~$")) for p in path.parts)), key=natural
    )


def survey(folder: Path, files: list[str], array: str | None = None) -> Survey:
    seen, faults, timing = list[Seen](), dict[str, str](), Timing(array=array)
    for file in files:
        try:
            seen.append(_look(folder, file, timing))
        except InputError as error:
            faults[file] = str(error)
    kinds: dict[tuple[str, str, Timing], list[Seen]] = {}
    for each in (each for each in seen if each.samples >= FEWEST_SAMPLES):
        kinds.setdefault(each.kind, []).append(each)
    # A dead or noisy shot is no wave by itself, and belongs with the others all the same.
    waves = [own for own in kinds.values() if 2 * sum(each.is_wave for each in own) >= len(own)]
    main = max(waves, key=lambda own: sum(each.samples for each in own), default=[])
    kept = {each.file: each for own in waves if _goes_with(own, main) for each in own}
    shapes = Counter(map(_shape, kept))
    damaged = {file: why for file, why in faults.items() if shapes[_shape(file)] > 1}
    return Survey(kept, damaged, [file for file in files if file not in kept and file not in damaged])


def _look(folder: Path, file: str, timing: Timing) -> Seen:
    try:
        found = read_waveforms(folder / file, timing)
    except InputError as error:
        if isinstance(error.__cause__, NoTimeUnit) and not timing.unit:
            return _look(folder, file, Timing(1.0, timing.interval, array=timing.array))
        if isinstance(error.__cause__, NoTimes) and not timing.interval:
            return _look(folder, file, Timing(timing.unit, 1.0, array=timing.array))
        raise
    first = found.traces[0]
    channels, is_wave = tuple(trace.channel for trace in found.traces), any(map(_is_wave, found.traces[:8]))
    return Seen(
        file, found.format, channels, len(first.samples), first.dt * len(first.samples), first.clock, is_wave, timing
    )


def _is_wave(trace: Waveform) -> bool:
    values = trace.values[np.isfinite(trace.values)]
    if len(values) < FEWEST_SAMPLES or not np.ptp(values):
        return False
    values = values - values.mean()
    likeness = max(abs(values[lag:] @ values[:-lag]) for lag in (1, 2, 3)) / (values @ values)
    return bool(np.count_nonzero(np.diff(values > 0)) >= FEWEST_CROSSINGS and likeness > SMOOTH)


def _goes_with(own: list[Seen], main: list[Seen]) -> bool:
    ratio = np.median([each.duration for each in own]) / np.median([each.duration for each in main])
    return own[0].timing == main[0].timing and bool(1 / LIKE_LENGTH < ratio < LIKE_LENGTH)


def _shape(file: str) -> str:
    return re.sub(r"\d+", "0", file.lower())
