"""One mode's traces, made ready for picking by steps that leave an onset where it is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Mask, row_medians, spread_rows
from ..baseline import remove_swell
from ..clipping import clipped_samples
from ..conditioning import crosstalk_end
from ..picker_settings import PICKER


@dataclass(frozen=True)
class Record:
    #: Float32 about the baseline; NaN where nothing was recorded, or where crosstalk is muted.
    raw: Array
    clipped: Mask
    #: The first sample's time, and the interval (s).
    start: float
    dt: float

    def position(self, time: ArrayLike) -> Array:
        return (np.asarray(time, dtype=float) - self.start) / self.dt

    def time(self, position: Array) -> Array:
        return self.start + position * self.dt

    def averaged(self, block: int) -> "Record":
        """The traces averaged in blocks of that many samples."""
        if block < 2:
            return self
        count = self.raw.shape[1] // block
        raw, clipped = (each[:, : count * block].reshape(-1, count, block) for each in (self.raw, self.clipped))
        return Record(raw.mean(axis=2), clipped.max(axis=2), self.start + self.dt * (block - 1) / 2, self.dt * block)


def prepare(traces: Array, times: Array, mute_until: float | None, period: float, onset: float) -> Record:
    """Without offset, swell, hum and the trigger's crosstalk, for a wave of `period` (s) that begins about `onset`."""
    dt = float(times[-1] - times[0]) / (len(times) - 1)
    raw = np.empty(traces.shape, dtype=np.float32)
    # In the traces' own precision, so that a large offset takes no digits from the wave.
    np.subtract(traces, row_medians(traces)[:, None], out=raw, casting="unsafe")
    raw /= max(np.nanmax(raw, initial=0), -np.nanmin(raw, initial=0)) or 1
    if mute_until is None:
        some = raw[spread_rows(len(raw), PICKER.crosstalk_traces)]
        remove_swell(some, period / dt, clipped_samples(some))
        mute_until = min(crosstalk_end(some.astype(float), times, period), onset - PICKER.lead * period)
    if mute_until > 0:
        raw[:, times <= mute_until] = np.nan
    clipped = clipped_samples(raw)
    remove_swell(raw, period / dt, clipped)
    return Record(raw, clipped, float(times[0]), dt).averaged(int(period / dt / PICKER.working_samples))


def checked(traces: ArrayLike, times: ArrayLike) -> tuple[Array, Array]:
    """`(traces, samples)` of floats, with NaN for what is infinite; or a ValueError that says what is amiss."""
    traces, times = np.atleast_2d(traces), np.asarray(times, dtype=float)
    if traces.ndim != 2 or times.ndim != 1 or traces.shape[1] != len(times) or len(times) < 2:
        raise ValueError(
            f"traces have the shape {traces.shape} and times {times.shape}. Give a row for each trace, with a sample "
            "for each time."
        )
    steps = np.diff(times)
    if not (steps > 0).all() or steps.max() > 2 * steps.min():
        raise ValueError("times must rise in even steps. Give the time of each sample, in seconds.")
    traces = traces if traces.dtype.kind == "f" else traces.astype(np.float32)
    return np.where(np.isinf(traces), np.nan, traces), times
