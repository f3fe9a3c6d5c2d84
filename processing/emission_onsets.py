"""The P onsets of acoustic emissions. There are thousands of traces, and no two have the same source.

So the onset network reads many traces at a time, each in a short window around its first rise in energy. Only if it
is unsure there does it read a long window, around the main rise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from .arrays import Array
from .onset_model.inputs import batch_channels
from .onset_model.probability import TOLERANCE, onset_probability
from .onset_model.unet import USUAL_PERIOD, answers
from .onset_settings import ONSETS

#: The network's windows, in samples of which a period has `USUAL_PERIOD`: the length, and the part before the rise.
SHORT_WINDOW, LONG_WINDOW = (256, 150), (1024, 700)
#: An event has no trigger pulse, so the network is told that the trigger came so many samples before the window.
SINCE_TRIGGER = 200
#: The first rise is looked for after a high-pass at this many periods, which takes off slow swells.
SWELL = 1.0
#: An earlier rise counts if the variance grows by this factor there, after at least so many periods of quiet.
EARLIER_RISE, LEAST_QUIET = 4.0, 2.0
#: Each onset has this many candidates.
CANDIDATES = 2
#: The amplitude is the largest swing within so many periods of the onset.
PULSE = 1.5
#: A first lobe is clear if it is this many times the noise. An event's tangents are used if it has so many.
CLEAR, FEWEST_TANGENTS = 10.0, 3
#: A tangent's error is this many times what the noise gives, and at least this share of a period. Like the network's
#: errors, it then leaves room for pulses of different shapes.
TANGENT_MARGIN, TANGENT_FLOOR = 2.0, 0.015
#: So many equal samples at a trace's extreme value show that it is clipped.
ON_THE_RAIL = 3


@dataclass(frozen=True)
class Onsets:
    """A row for each trace. Times are in seconds after the trace's first sample."""

    #: Each `(traces, CANDIDATES)`, the likeliest first.
    time: Array
    error: Array
    chance: Array
    amplitude: Array
    is_clipped: np.ndarray
    #: Where the tangent to the first lobe's flank meets the baseline, and its error; NaN unless that lobe is clear.
    tangent: Array
    tangent_error: Array


def typical_period(traces: Sequence[Array], intervals: Sequence[float]) -> float:
    """That of the first arrival (s), from a few traces; NaN if none shows an arrival."""
    peaks = [
        onset_probability(trace, dt * np.arange(len(trace)), 0.0, shear=False).peaks(1)[0]
        for trace, dt in zip(traces, intervals, strict=True)
    ]
    periods = [peak.period for peak in peaks if peak.chance > 0.5] or [
        peak.period for peak in peaks if peak.chance > 0.1
    ]
    return float(np.median(periods)) if periods else np.nan


def emission_onsets(traces: Sequence[Array], intervals: Sequence[float], period: float) -> Onsets:
    """For a batch of unfiltered traces of any lengths, whose first arrivals have about that `period` (s)."""
    first, main = (
        np.transpose([_rises(trace, period / dt) for trace, dt in zip(traces, intervals, strict=True)]) * intervals
    )
    found = _read(traces, intervals, period, first, *SHORT_WINDOW)
    if unsure := np.flatnonzero(found.chance.sum(axis=1) < ONSETS.reliable_chance).tolist():
        again = _read(
            [traces[row] for row in unsure], [intervals[row] for row in unsure], period, main[unsure], *LONG_WINDOW
        )
        for name, values in vars(found).items():
            values[unsure] = getattr(again, name)
    return found


def _read(
    traces: Sequence[Array], intervals: Sequence[float], period: float, rises: Array, length: int, lead: int
) -> Onsets:
    step, views, rails = period / USUAL_PERIOD, np.empty((len(traces), length)), np.empty((len(traces), 2))
    starts = rises - lead * step
    for row, (trace, dt) in enumerate(zip(traces, intervals, strict=True)):
        rails[row] = _window(trace, starts[row] / dt, step / dt, views[row])
    odds = answers(batch_channels(views, -SINCE_TRIGGER, -SINCE_TRIGGER, shear=False))[0]
    top = np.maximum(odds.max(axis=1, keepdims=True), 0)
    mass = np.exp(odds - top) * np.isfinite(views)
    place, width, chance = _peaks(mass / (mass.sum(axis=1, keepdims=True) + np.exp(-top)))
    later = np.arange(length) - place[:, :1]
    before = np.isfinite(views) & (later < 0) & (later > -USUAL_PERIOD)
    baseline = np.sum(views, axis=1, where=before) / np.maximum(before.sum(axis=1), 1)
    pulse = np.where((later >= 0) & (later < PULSE * USUAL_PERIOD) & np.isfinite(views), views, baseline[:, None])
    low, high = pulse.min(axis=1), pulse.max(axis=1)
    slack = 0.02 * (high - low)
    is_clipped = (low <= rails[:, 0] + slack) | (high >= rails[:, 1] - slack)
    amplitude = np.maximum(high - baseline, baseline - low)
    tangent, noise_error = step * np.transpose(
        [_tangent(view, round(at)) for view, at in zip(views, place[:, 0], strict=True)]
    )
    error = np.sqrt((TANGENT_MARGIN * noise_error) ** 2 + (TANGENT_FLOOR * period) ** 2 + np.square(intervals) / 16)
    return Onsets(starts[:, None] + step * place, step * width, chance, amplitude, is_clipped, starts + tangent, error)


def sharpened(time: Array, error: Array, tangent: Array, tangent_error: Array) -> tuple[Array, Array]:
    """The times and errors of one event's onsets, with the tangents of the clear ones.

    A tangent is finer than the network's onset, but is late by a part of the rise time. One source gives all its
    traces much the same, so their median lateness is taken off.
    """
    later = np.where(tangent_error < error, tangent - time, np.nan)
    if np.isfinite(later).sum() < FEWEST_TANGENTS:
        return time, error
    later -= np.nanmedian(later)
    agrees = np.abs(later) < 2 * error
    return np.where(agrees, time + later, time), np.where(agrees, tangent_error, error)


def _peaks(mass: Array) -> tuple[Array, Array, Array]:
    """The place, width and probability of the likeliest stretches of half a period."""
    reach, places, found = round(TOLERANCE * USUAL_PERIOD), np.arange(mass.shape[1]), []
    for _ in range(CANDIDATES):
        running = np.cumsum(np.pad(mass, ((0, 0), (reach + 1, reach))), axis=1)
        near = running[:, 2 * reach + 1 :] - running[:, : len(places)]
        is_near = np.abs(places - np.argmax(near + reach * mass, axis=1)[:, None]) <= reach
        weight = (mass + 1e-30) * is_near
        chance = weight.sum(axis=1)
        place = weight @ places / chance
        found.append(
            (place, np.sqrt(np.sum(weight * (places - place[:, None]) ** 2, axis=1) / chance + 1 / 12), chance)
        )
        mass = mass * ~is_near
    place, width, chance = np.transpose(found, (1, 2, 0))
    return place, width, chance


@njit(cache=True, nogil=True, error_model="numpy")
def _rises(trace: Array, period: float) -> tuple[int, int]:
    """The first rise in energy, and the main one. That is by Akaike's criterion up to the peak (Maeda, 1985); the
    first is by the same on what precedes it, since S may outshine P."""
    block = max(int(period / 8), 1)
    energy, slow, slower, last = np.zeros(len(trace) // block + 1), np.nan, 0.0, 0.0
    peak, end, share = 0.0, 0, block / (block + SWELL * period)
    for index in range(1, len(energy)):
        mean = trace[(index - 1) * block : index * block].mean()
        last = mean if np.isfinite(mean) else last
        slow = last if np.isnan(slow) else slow + share * (last - slow)
        slower += share * (last - slow - slower)
        power = (last - slow - slower) ** 2
        energy[index] = energy[index - 1] + power
        if power > peak:
            peak, end = power, index
    quiet, floor, main = max(int(LEAST_QUIET * period / block), 2), 1e-10 * peak + 1e-300, end
    for attempt in range(4):
        least, best, growth = np.inf, 0, 0.0
        for split in range(quiet if attempt else min(quiet, end // 2 + 1), end - (quiet // 2 if attempt else 0)):
            before, after = energy[split] / split + floor, (energy[end] - energy[split]) / (end - split) + floor
            criterion = split * np.log(before) + (end - split) * np.log(after)
            if after > before and criterion < least:
                least, best, growth = criterion, split, after / before
        if growth < EARLIER_RISE:
            break
        main = main if attempt else best
        end = best
    return end * block, main * block


@njit(cache=True, nogil=True)
def _window(trace: Array, first: float, step: float, out: Array) -> tuple[float, float]:
    """Fills `out` with the trace's means over `step` samples, and at least one, from the position `first` on. Returns
    the lower and the upper rail; each is infinite unless the trace is clipped there."""
    half = max(step, 1.0) / 2
    for index in range(len(out)):
        low, high = first + index * step - half + 0.5, first + index * step + half + 0.5
        out[index] = 0.0 if low >= 0 and high <= len(trace) else np.nan
        for sample in range(max(int(low), 0), min(int(np.ceil(high)), len(trace))):
            out[index] += trace[sample] * (min(high, sample + 1) - max(low, sample)) / (2 * half)
    low, high = np.nanmin(trace), np.nanmax(trace)
    return (low if np.sum(trace == low) >= ON_THE_RAIL else -np.inf), (
        high if np.sum(trace == high) >= ON_THE_RAIL else np.inf
    )


@njit(cache=True, nogil=True)
def _tangent(view: Array, onset: int) -> tuple[float, float]:
    """Where the line through the quarter and three quarters of the first lobe's height meets the baseline, and the
    error that the noise gives it."""
    period = int(USUAL_PERIOD)
    if onset < 2 * period or onset + period >= len(view):
        return np.nan, np.nan
    quiet = view[onset - 2 * period : onset - period // 4]
    baseline, noise = quiet[-period:].mean(), quiet.std()
    lobe = view[onset - period // 4 : onset + period] - baseline
    crest, least = 0, max(CLEAR / 2 * noise, 0.02 * np.abs(lobe).max())
    while crest < len(lobe) - 1 and not abs(lobe[crest]) > least:
        crest += 1
    lobe = lobe * np.sign(lobe[crest])
    while crest < len(lobe) - 2 and max(lobe[crest + 1], lobe[crest + 2]) > lobe[crest]:
        crest += 1
    if not lobe[crest] > CLEAR * noise or not lobe[0] < lobe[crest] / 4 or crest >= len(lobe) - 2:
        return np.nan, np.nan
    low, high = _crossing(lobe, crest, 0.25), _crossing(lobe, crest, 0.75)
    return onset - period // 4 + low - (high - low) / 2, 3 * (high - low) * noise / lobe[crest]


@njit(cache=True, nogil=True)
def _crossing(lobe: Array, crest: int, share: float) -> float:
    """The last place before the crest at which the lobe has that share of its height."""
    place, level = crest, share * lobe[crest]
    while lobe[place] > level:
        place -= 1
    return place + (level - lobe[place]) / (lobe[place + 1] - lobe[place])
