"""What every reader returns, and what it is told."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...lab_config.files import MAX_SAMPLES
from ...lab_config.units import volts_per


@dataclass(frozen=True)
class Waveform:
    """One recorded trace. Its values are `samples * scale + zero`, in `unit`."""

    channel: str
    #: As the file holds them: the digitizer's own integers where it has those.
    samples: NDArray[np.number]
    #: The sample interval, and the first sample's time after the trigger, in seconds.
    dt: float
    start: float
    scale: float = 1.0
    zero: float = 0.0
    unit: str = "V"
    #: The instrument's clock at the trigger, if the file tells it.
    clock: datetime | None = None
    #: What the file leaves in doubt, such as its time zero, and how to check it. A run repeats it as a warning.
    caution: str = ""

    @property
    def values(self) -> NDArray[np.floating]:
        return self.samples.astype(np.float64) * self.scale + self.zero

    @property
    def times(self) -> NDArray[np.floating]:
        return self.start + self.dt * np.arange(len(self.samples))


@dataclass(frozen=True)
class Timing:
    """What the experiment file states for files that do not state it themselves. Times are in seconds."""

    #: The length of a time column's unit.
    unit: float | None = None
    interval: float | None = None
    start: float | None = None
    #: True time over the time that a seismic or WAV file states.
    scale: float | None = None
    #: In a file of several arrays or worksheets, the one that holds the traces.
    array: str | None = None

    def rescaled(self, stated: float) -> float:
        """The true interval of a format that may be unable to hold it."""
        interval = self.interval or stated * (self.scale or 1.0)
        if not interval > 0:
            raise ValueError("it states no sample interval. Give sample_interval in the experiment file.")
        return interval


@dataclass(frozen=True)
class Reader:
    """A waveform format. Register more under the entry-point group `acoustolab.readers`."""

    name: str
    #: Whether a file's bytes are in this format; it must be quick and must not raise.
    recognise: Callable[[bytes], bool]
    #: The file's traces. A ValueError says what is wrong and the cure; the file's name is added to it.
    read: Callable[[bytes, Timing], list[Waveform]]


def check_count(count: int) -> None:
    """Refuse a number of samples that is over the limit, before any memory is taken for them."""
    if count > MAX_SAMPLES:
        raise ValueError(f"{count} samples are over the limit of {MAX_SAMPLES}. Save a shorter record.")


def cut_short(promised: int, held: int) -> ValueError:
    """The complaint about a file that holds fewer samples than its header says."""
    return ValueError(
        f"its header promises {promised} samples but it holds {held}: it is cut short. Save or copy it again."
    )


def take(data: bytes, dtype: DTypeLike, count: int, offset: int) -> NDArray:
    """`count` values at byte `offset`, in native byte order, unless the file is too short for them."""
    kind = np.dtype(dtype)
    if count < 0 or offset < 0 or offset + count * kind.itemsize > len(data):
        raise cut_short(count, max(len(data) - offset, 0) // kind.itemsize)
    check_count(count)
    return np.frombuffer(data, kind, count, offset).astype(kind.newbyteorder("="))


def label(field: bytes) -> str:
    """The text in a fixed-width field."""
    return field.split(b"\0")[0].decode("latin-1").strip()


def vertical(unit: str) -> tuple[float, str]:
    """The scale and the unit of a trace whose file names this one. Volts are assumed only where it names none."""
    if scale := volts_per(unit) if unit else 1.0:
        return scale, "V"
    return 1.0, "A" if unit.lower() in ("a", "amp", "amps", "ampere", "amperes") else unit
