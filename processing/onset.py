"""The first break on one trace. Positions and periods are in samples.

`find_arrival` says which event is wanted, `first_lobe` which half-cycle begins it, and `fit_onset`
when that half-cycle leaves the baseline.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from .arrays import Array, running_mean
from .picker_settings import PICKER


@dataclass(frozen=True)
class Lobe:
    """The first half-cycle of an arrival."""

    peak: int
    #: Its height, and that of the opposite lobe before it, over the rms that precedes each.
    contrast: float
    forerunner: float
    #: The period of the pulse that it begins.
    period: float


def find_arrival(smoothed: Array, earliest: float, period: float, shear: bool) -> tuple[int, float]:
    """Where the wanted arrival rises, and by what ratio of amplitudes; (0, 0) on a trace without one.

    P is the first clear rise in amplitude. S is the greatest rise once weak events are discounted.
    """
    width = max(round(period), 2)
    baseline = running_mean(smoothed, -PICKER.history * width, 0)
    before = np.sqrt(np.maximum(running_mean(smoothed**2, -PICKER.history * width, 0) - baseline**2, 0))
    after = running_mean(smoothed**2, 0, width) - 2 * baseline * running_mean(smoothed, 0, width)
    after = np.sqrt(np.maximum(after + baseline**2, 0))
    history = running_mean(np.isfinite(smoothed).astype(float), -width // 2, 0)
    usable = (np.arange(len(smoothed)) >= earliest) & (history > 0.99) & np.isfinite(after + before)
    usable[: width // 2] = usable[-width:] = False
    if not usable.any() or not after[usable].any():
        return 0, 0.0
    largest = after[usable].max()
    # A short stretch of noise can be quiet by chance; the quiet part of the whole trace cannot.
    before = np.maximum(before, min(np.quantile(before[usable], PICKER.noise_quantile), PICKER.noise_cap * largest))
    floor = (PICKER.precursor_floor if shear else PICKER.weakest_p) * largest
    score = np.where(usable, after / np.hypot(before, floor), 0)
    best = int(np.argmax(score))
    if not shear:
        peaks, _ = scipy.signal.find_peaks(score, height=max(PICKER.event_ratio, np.sqrt(score[best])), distance=width)
        best = int(peaks[0]) if len(peaks) else best
    return best, float(score[best])


def first_lobe(smoothed: Array, near: float, period: float, earliest: float = 0.0) -> Lobe | None:
    """The earliest lobe of the arrival that rises at about `near`, and not before `earliest`."""
    low, high = max(round(near + PICKER.lobe_search[0] * period), 0), round(near + PICKER.lobe_search[1] * period)
    past = smoothed[max(round(near - PICKER.history * period), 0) : max(round(near - period / 2), 1)]
    if np.isfinite(past).sum() < 2:
        return None
    pulse = np.nan_to_num(smoothed[low:high] - np.nanmean(past))
    if len(pulse) < 5:
        return None
    size = np.abs(pulse[: round(near + PICKER.pulse_length * period) - low]).max()
    crests, troughs = (scipy.signal.find_peaks(s * pulse, prominence=PICKER.least_wiggle * size)[0] for s in (1, -1))
    turns = np.sort(np.concatenate([crests, troughs]))
    sign = np.where(np.isin(turns, crests), 1, -1)
    contrast = np.array([_contrast(smoothed, low + turn, period) for turn in turns]) * sign
    contrast[(sign * pulse[turns] < PICKER.weakest_lobe * size) | (low + turns < earliest + period / 4)] = 0
    if not (contrast > 0).any():
        return None
    clear = np.flatnonzero(
        contrast >= max(PICKER.lobe_ratio, min(PICKER.lobe_share * contrast.max(), 2 * PICKER.lobe_ratio))
    )
    first = int(clear[0] if len(clear) else np.argmax(contrast))
    # Slow swells lengthen the rms period and small wiggles shorten the turns': take their mean.
    swings = np.diff(turns[first : first + 3])
    by_turns = 2 * swings.mean() if len(swings) else period
    cycles = pulse[max(turns[first] - round(period / 2), 0) : turns[first] + round(PICKER.pulse_length * period)]
    return Lobe(
        peak=int(low + turns[first]),
        contrast=float(contrast[first]),
        forerunner=float(contrast[first - 1]) if first else 0.0,
        period=float(np.sqrt(2 * np.pi * cycles.std() / np.diff(cycles).std() * by_turns)),
    )


def _contrast(smoothed: Array, peak: int, period: float) -> float:
    past = smoothed[max(round(peak - (PICKER.history + 0.5) * period), 0) : max(round(peak - 0.5 * period), 0)]
    past = past[np.isfinite(past)]
    if len(past) < period / 2:
        return 0.0
    height = smoothed[peak] - past.mean()
    return float(height / max(past.std(), abs(height) / PICKER.most_contrast, np.finfo(float).tiny))


def fit_onset(trace: Array, peak: int, period: float) -> tuple[float, float]:
    """The onset of the lobe that crests at `peak` on an unfiltered trace, and its standard error.

    A threshold or AIC pick comes late by as much as the noise hides. Here the whole flank is fitted
    with `baseline + a * sin(pi/2 * (t - onset) / rise)**p`, and the onset is the posterior mean
    over rise and p, so noise widens the error instead of delaying the pick.
    """
    onset, error = _fit_flank(trace, peak, period, PICKER.flank_powers, PICKER.longest_foot)
    return onset, float(
        np.hypot(
            error, PICKER.hidden_tail * (onset - _fit_flank(trace, peak, period, PICKER.emergent_powers, np.inf)[0])
        )
    )


def _fit_flank(trace: Array, peak: int, period: float, powers: tuple[float, ...], foot: float) -> tuple[float, float]:
    index = np.arange(
        max(round(peak + PICKER.flank[0] * period), 0), min(round(peak + PICKER.flank[1] * period) + 1, len(trace))
    )
    index = index[np.isfinite(trace[index])]
    if len(index) < 5:
        return peak - period / 4, period / 4
    data = trace[index] - trace[index].mean()
    onset, crest, power = (
        grid.ravel()[:, None]
        for grid in np.meshgrid(
            peak - period * np.linspace(*PICKER.rises), peak + period * np.linspace(*PICKER.crests), powers
        )
    )
    shapes = np.sin(np.pi / 2 * np.clip((index - onset) / (crest - onset), 0, 1.99)) ** power
    shapes -= shapes.mean(axis=1, keepdims=True)
    amplitude = shapes @ data / np.maximum(np.sum(shapes**2, axis=1), 1e-12)
    residual = data - amplitude[:, None] * shapes
    misfit = np.sum(residual**2, axis=1) + PICKER.best_fit * np.sum(data**2) + np.finfo(float).tiny
    best = residual[np.argmin(misfit)]
    # Neighbouring residuals that move together (a precursor, a poor shape) count as fewer samples.
    memory = np.clip(best[1:] @ best[:-1] / max(best @ best, np.finfo(float).tiny), 0, 0.99)
    independent = max(len(index) * (1 - memory) / (1 + memory), PICKER.fewest_samples)
    weight = (misfit.min() / misfit) ** (independent / 2)
    onset = np.maximum(
        onset, onset + (crest - onset) * np.arcsin(PICKER.foot_height ** (1 / power)) * 2 / np.pi - foot * period
    )
    mean = np.average(onset[:, 0], weights=weight)
    return float(mean), float(np.sqrt(np.average((onset[:, 0] - mean) ** 2, weights=weight)))
