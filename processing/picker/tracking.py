"""Follow one arrival from trace to trace, to the right cycle."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array, Mask
from ..picker_settings import PICKER


@dataclass(frozen=True)
class Series:
    """One mode's traces, prepared for comparison."""

    #: Low-passed float32 traces, NaN where nothing was recorded or the crosstalk lies.
    smoothed: Array
    period: float
    #: The position at which a wave of infinite speed would arrive: trigger plus system delay.
    origin: float
    #: The earliest possible arrival on each trace.
    earliest: Array
    #: Each trace's load, `(traces, components)`, in any unit.
    load: Array


@dataclass(frozen=True)
class Track:
    """Where each trace shows the arrival, and how sure that is."""

    position: Array
    polarity: Array
    #: Correlation with the trace that led to it, and log odds over the next best cycle.
    match: Array
    margin: Array
    #: Traces that match only a trace which is itself in doubt.
    detached: Mask

    @classmethod
    def anchored(cls, count: int, anchor: int, onset: float) -> "Track":
        """A track that knows only its anchor."""
        track = cls(
            np.full(count, np.nan), np.ones(count), np.zeros(count), np.zeros(count), np.zeros(count, dtype=bool)
        )
        track.position[anchor], track.match[anchor], track.margin[anchor] = onset, 1.0, np.inf
        return track

    @property
    def sure(self) -> Mask:
        return (self.match >= PICKER.good_match) & (self.margin >= PICKER.good_margin)

    @property
    def tied(self) -> Mask:
        """The traces that a chain of sure lags ties to the anchor."""
        return self.sure & ~self.detached


def follow(series: Series, anchor: int, onset: float) -> Track:
    """Carry the arrival at `onset` on trace `anchor` through the series, outwards in time order.

    Each trace is compared with the last sure trace before it and with the sure trace nearest in
    load. Four things vote on the cycle: the waveform, its loudness, the envelope of the wave train under
    a stretch of the time axis, and how far the arrival can plausibly have moved for that change in load.
    """
    track, step = Track.anchored(len(series.smoothed), anchor, onset), max(int(series.period / 4), 1)
    if len(series.smoothed) == 1:
        return track
    power = _envelopes(series.smoothed, step, max(round(series.period / step / 2), 1))
    np.power(power, PICKER.envelope_power, out=power)
    # Numba is slow to load, and drawing a figure or reading results has no use for it.
    from .tracking_kernel import TrackingSettings, walk

    settings = TrackingSettings(*(getattr(PICKER, name) for name in TrackingSettings._fields))
    walk(
        (series.smoothed, power, np.array(series.earliest, dtype=float), np.array(series.load, dtype=float, order="C")),
        (float(series.period), float(series.origin), float(step)),
        (track.position, track.polarity, track.match, track.margin, track.detached),
        int(anchor),
        settings,
    )
    return track


def _envelopes(traces: Array, step: int, half: int) -> Array:
    """The power within `half` blocks of each block of `step` samples, as a share of the trace's greatest."""
    blocks = traces[:, : traces.shape[1] // step * step].reshape(len(traces), -1, step)
    is_known, ones = np.isfinite(blocks), np.ones(step, dtype=np.float32)
    blocks = np.where(is_known, blocks, 0)
    sums = np.array([is_known @ ones, blocks @ ones, blocks**2 @ ones], dtype=float)
    count, total, squares = scipy.ndimage.uniform_filter1d(sums, 2 * half, mode="constant")
    wider_count, wider_total = scipy.ndimage.uniform_filter1d(sums[:2], 4 * half, mode="constant")
    level = wider_total / wider_count.clip(1e-6)
    power = np.where(count > 1e-6, (squares - 2 * level * total) / count.clip(1e-6) + level**2, 0).clip(0)
    return (power / power.max(axis=1, keepdims=True, initial=1e-30)).astype(np.float32)
