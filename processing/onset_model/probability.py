"""The probability of an onset along one trace. Times are in seconds after the trigger."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from ..arrays import Array
from ..spectrum import dominant_period
from .inputs import channels, resampled
from .unet import USUAL_PERIOD, answers

#: A trace is first shown with its dominant period at these many samples. The first arrival's is often far shorter.
FIRST_SCALES = (20.0, 48.0, 115.0)
#: It is then shown with the arrival's own period at these.
OWN_SCALES = (19.0, 27.0, 38.0)
#: It is shown from this many periods before the trigger to this many after the onset, in at most so many samples.
BEFORE_TRIGGER, AFTER_ONSET, MOST_SAMPLES = 6.0, 16.0, 16_384
#: An onset within this many periods of the true one is right.
TOLERANCE = 0.25


@dataclass(frozen=True)
class Peak:
    """One place where the wave may begin."""

    time: float
    error: float
    #: The probability that it begins within a quarter of a period of there.
    chance: float
    period: float


@dataclass(frozen=True)
class OnsetProbability:
    """The probability of the onset at each of `times`. What they lack of 1 is that of no onset in the record."""

    times: Array
    mass: Array
    #: The wave's period, if it begins there.
    period: Array

    def between(self, first: Array | float, last: Array | float) -> Array:
        edges = np.append(self.times, 2 * self.times[-1] - self.times[-2]) - (self.times[1] - self.times[0]) / 2
        running = np.concatenate([[0], np.cumsum(self.mass)])
        return np.asarray(np.interp(last, edges, running) - np.interp(first, edges, running))

    def near(self, time: Array | float, reach: Array | float) -> Array:
        return self.between(time - reach, time + reach)

    def on(self, times: Array, later: float = 0.0) -> "OnsetProbability":
        """The same probability at other evenly spaced times, with any delay added."""
        own = times - later
        return OnsetProbability(
            times, self.near(own, (times[1] - times[0]) / 2), np.interp(own, self.times, self.period)
        )

    def peaks(self, count: int) -> list[Peak]:
        """The likeliest first."""
        left, found = self, []
        for _ in range(count):
            # Only the samples that hold some of the probability are weighed, since a record may be very long.
            some = np.flatnonzero(left.mass >= 1e-3 * left.mass.max())
            times, reaches = self.times[some], np.maximum(TOLERANCE * self.period[some], self.times[1] - self.times[0])
            best = np.argmax(left.near(times, reaches) + left.near(times, reaches / 2))
            weight = left.mass[some] * (np.abs(times - times[best]) <= reaches[best]) + 1e-30 * (some == some[best])
            time = float(weight @ times / weight.sum())
            error = float(np.sqrt(weight @ (times - time) ** 2 / weight.sum()))
            period = float(np.exp(weight @ np.log(self.period[some]) / weight.sum()))
            found.append(Peak(time, error, float(left.near(time, reaches[best])), period))
            left = replace(left, mass=left.mass * (np.abs(self.times - time) > reaches[best]))
        return found

    @classmethod
    def mean(cls, several: Sequence[Self], weights: Sequence[float] | None = None) -> Self:
        """Of answers on the same times. Like traces make like mistakes, so they are averaged and never multiplied."""
        shares = np.ones(len(several)) if weights is None else np.array(weights)
        masses = np.array([each.mass + 1e-30 for each in several]) * shares[:, None] / shares.sum()
        period = np.exp(np.average(np.log([each.period for each in several]), axis=0, weights=masses))
        return cls(several[0].times, masses.sum(axis=0), period)


def onset_probability(
    trace: Array, times: Array, earliest: float, shear: bool, period: float | None = None
) -> OnsetProbability:
    """`trace` is unfiltered, with NaN where nothing was recorded. A known `period` saves the search for it."""
    if not np.isfinite(trace).any():
        return OnsetProbability(times, np.zeros(len(times)), np.full(len(times), period or times[-1] - times[0]))
    # The network knows neither polarity better, but its answers for the two are not quite the same.
    swing = np.nan_to_num(trace - np.nanmedian(trace))
    reader = _Reader(trace * np.sign(swing[np.argmax(np.abs(swing) > np.abs(swing).max() / 2)]), times, earliest, shear)
    if period:
        return OnsetProbability.mean(reader.up_to_onset(period).at_scales(period, OWN_SCALES))
    reader = reader.up_to_onset(reader.dominant_period())
    dominant = reader.dominant_period()
    first = reader.at_scales(dominant, FIRST_SCALES)
    peaks = [each.peaks(1)[0] for each in first]
    # An answer counts for the more, the nearer the period that it has found is to the one that the network knows best.
    fits = [
        np.log(peak.period / dominant * scale / USUAL_PERIOD) for peak, scale in zip(peaks, FIRST_SCALES, strict=True)
    ]
    rough = OnsetProbability.mean(
        first, [peak.chance / (1 + (2 * fit) ** 2) + 1e-9 for peak, fit in zip(peaks, fits, strict=True)]
    )
    return OnsetProbability.mean([rough, *reader.at_scales(rough.peaks(1)[0].period, OWN_SCALES)])


@dataclass(frozen=True)
class _Reader:
    """Shows one trace to the network, from just before the trigger to `end`."""

    trace: Array
    times: Array
    earliest: float
    shear: bool
    end: float = np.inf

    def dominant_period(self) -> float:
        """With more weight on high frequencies than their power has, so that a swell does not decide it."""
        part = self.trace[np.isfinite(self.trace) & (self.times <= self.end)]
        part = (part - np.median(part)) * scipy.signal.windows.tukey(len(part), 0.05)
        return dominant_period(np.pad(part, (0, max(16 - len(part), 0)))[None], self._dt, exponent=0.5)

    def up_to_onset(self, period: float) -> "_Reader":
        """Without what comes long after any likely onset, so that the answer does not depend on the record's length."""
        whole = self._read(period / FIRST_SCALES[0])
        if whole.mass.sum() < 0.5:
            return self
        latest = self.times[np.searchsorted(np.cumsum(whole.mass), 0.95 * whole.mass.sum())]
        return replace(self, end=latest + max(AFTER_ONSET * period, latest if self.shear else 0))

    def at_scales(self, period: float, scales: Sequence[float]) -> list[OnsetProbability]:
        """With that period at each of these numbers of samples, and every other time upside down."""
        return [self._read(period / scale, (-1) ** index) for index, scale in enumerate(scales)]

    @property
    def _dt(self) -> float:
        return float(self.times[1] - self.times[0])

    def _read(self, step: float, sign: int = 1) -> OnsetProbability:
        recorded = self.times[np.isfinite(self.trace)]
        start, end = max(recorded[0], -BEFORE_TRIGGER * USUAL_PERIOD * step), min(recorded[-1], self.end)
        step = max(step, self._dt / 4, (end - start) / MOST_SAMPLES)
        places = start + step * np.arange(max(int((end - start) / step) + 1, 2))
        view = resampled(sign * self.trace, (places - self.times[0]) / self._dt, step / self._dt)
        (odds,), (period,) = answers(channels(view, -start / step, (self.earliest - start) / step, self.shear)[None])
        top = max(odds.max(), 0)
        mass = np.exp(odds - top) * np.isfinite(view)
        return OnsetProbability(places, mass / (mass.sum() + np.exp(-top)), period * step).on(self.times)
