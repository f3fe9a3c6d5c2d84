"""The onsets of a sample that is turned between two transducers.

The pulse changes its shape with the angle, and even its polarity, so lags do not carry an onset far. Instead each
trace gives the probability of its own onset, and the times are taken to change smoothly: a hidden Markov model.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from .arrays import Array
from .flags import Flag
from .onset_model.probability import OnsetProbability
from .onset_settings import ONSETS
from .picker.series_picks import SeriesPicks
from .picker.shared_onset import with_fitted_flank

#: The usual change in ln t for each radian. It is that of a rock with ε = 0.3.
SLOPE = 0.3
#: The probability that a trace's own answer says nothing.
UNINFORMATIVE = 0.1
#: So many traces on either side judge a pick's cycle together. Like traces make like mistakes, so they are averaged.
NEIGHBOURS = 2


def pick_over_angle(traces: Array, own: Sequence[OnsetProbability], angles: Array) -> SeriesPicks:
    """`own` holds each trace's probability, on the traces' times. `angles` are in radians, and rise."""
    times, alone = own[0].times, [each.peaks(1)[0] for each in own]
    period, usual = (float(np.median([getattr(peak, name) for peak in alone])) for name in ("period", "time"))
    evidence = np.array([each.mass for each in own]) + UNINFORMATIVE / len(times)
    steps = SLOPE * abs(usual) * np.diff(angles) / (times[1] - times[0])
    joint = evidence * _foretold(evidence, steps) * _foretold(evidence[::-1], steps[::-1])[::-1]
    peaks = [replace(own[0], mass=mass / mass.sum(), period=np.full(len(times), period)).peaks(1)[0] for mass in joint]
    peaks = [
        with_fitted_flank(peak, trace.astype(float), times, ONSETS) for peak, trace in zip(peaks, traces, strict=True)
    ]
    time, count = np.array([peak.time for peak in peaks]), len(own)
    on_cycle, on_wave = (
        np.array([each.near(at, reach * period) for each, at in zip(own, time, strict=True)])
        for reach in (ONSETS.same_cycle, ONSETS.same_event)
    )
    together = [scipy.ndimage.uniform_filter1d(each, 2 * NEIGHBOURS + 1) for each in (on_cycle, on_wave)]
    is_agreed = together[0] >= ONSETS.reliable_chance * together[1]
    doubts = {
        Flag.NO_ARRIVAL: on_wave < ONSETS.least_chance,
        Flag.RIVAL_CYCLE: [peak.chance < ONSETS.reliable_chance for peak in peaks],
        Flag.WEAK: on_cycle < ONSETS.least_chance,
        Flag.HALF_CYCLE: ~is_agreed,
    }
    flags = [[flag for flag, holds in doubts.items() if holds[row]][:1] for row in range(count)]
    width = float(np.median([peak.error for peak in alone]))
    return SeriesPicks(
        time=np.where(on_wave < ONSETS.least_chance, np.nan, time),
        own_error=np.where(is_agreed, np.maximum([peak.error for peak in peaks], width), period / 4),
        onset_error=width,
        shape_error=np.zeros(count),
        flags=flags,
        notes=[[] for _ in flags],
        anchor=int(np.argmax(on_cycle)),
        period=period,
        strength=np.full(count, np.nan),
        polarity=np.full(count, np.nan),
    )


def _foretold(evidence: Array, steps: Array) -> Array:
    """For each trace, the probability of its onset from the traces before it. `steps` are in samples."""
    found = np.ones_like(evidence)
    for row, step in enumerate(steps):
        spread = scipy.ndimage.gaussian_filter1d(found[row] * evidence[row], max(step, 0.5), truncate=6)
        found[row + 1] = spread / spread.sum() + 1e-12
    return found
