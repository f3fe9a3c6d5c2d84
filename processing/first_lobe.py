"""Which half-cycle begins a pulse. Positions are in samples.

A resonant transducer builds up slowly, so its first lobes may be far smaller than the first clear one, and
may hide in the noise. The lobes' growth tells: the envelope of a causal pulse starts as uᵖ exp(−a u), u
periods after its onset. Each lobe is tried as the first, over all p and a, with those before it as noise.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .events import turning_points
from .picker_settings import PICKER

_POWER, _DECAY, _CREST = (
    grid.reshape(-1, 1)
    for grid in np.meshgrid(
        *(np.linspace(*each) for each in (PICKER.growth_powers, PICKER.growth_decays, PICKER.first_crests))
    )
)
#: The log of the second lobe's height over the first's, and the log odds against such a growth.
_GROWTH = (_POWER * np.log1p(0.5 / _CREST) - _DECAY / 2)[:, 0]
_SURPRISE = (_GROWTH.clip(0) / np.log(PICKER.steep_growth)) ** 4


@dataclass(frozen=True)
class Beginnings:
    """The crests of the lobes that may be the first, with the chance of each and its height over the noise."""

    crest: Array
    chance: Array
    contrast: Array


def beginnings(
    smoothed: Array, peak: int, sign: float, period: float, earliest: float, precursor: float = 0.0
) -> Beginnings:
    """`peak` is the crest (`sign` 1) or trough (-1) of the first clear lobe. `precursor` is a floor under the noise."""
    after = sign * np.nan_to_num(smoothed[peak : peak + round(PICKER.faint_pulse * period)]).astype(float)
    turns, _ = turning_points(np.concatenate([[-np.inf], after]), PICKER.least_wiggle * abs(after[0]))
    turns = np.array([0, *(turn - 1 for turn in turns if turn > period / 8)][: PICKER.seen_lobes])
    spacing = np.clip(turns[1] if len(turns) > 1 else period, *np.multiply(PICKER.lobe_spacings, period))
    hidden = peak - PICKER.spacing_growth * spacing * np.arange(PICKER.hidden_lobes, 0, -1)
    hidden = hidden[hidden > max(earliest + period / 4, period / 2)]
    crest = np.concatenate([hidden, peak + turns])
    past = smoothed[max(round(crest[0] - (PICKER.history + 0.5) * period), 0) : max(round(crest[0] - 0.5 * period), 0)]
    past = past[np.isfinite(past)]
    if len(turns) < 2 or len(past) < period / 2:
        return Beginnings(np.array([peak]), np.ones(1), np.full(1, np.inf))
    number = np.arange(len(crest)) - len(hidden)
    signs = sign * (-1.0) ** number
    heights = signs * np.nan_to_num(np.interp(crest, np.arange(len(smoothed)), smoothed) - past.mean())
    largest = len(hidden) + int(np.argmax(heights[len(hidden) :]))
    noise = max(float(past.std()), precursor, PICKER.least_ripple * heights[largest])
    # The baseline may drift by a little on the way to the pulse; unlike a lobe, that keeps its sign.
    drifts = np.linspace(-1, 1, 9)[:, None, None] * PICKER.baseline_drift * heights[largest]
    heights_less_drift = heights - drifts * signs * np.minimum(np.arange(1, len(crest) + 1) / (len(hidden) + 1), 1)
    firsts = range(min(largest, len(hidden) + 1) + 1)
    evidence = np.array([_evidence(heights_less_drift, first, largest, noise) for first in firsts])
    evidence[: len(hidden)] *= np.exp(-_broad_front(smoothed * sign, peak, turns[1]))
    return Beginnings(crest[firsts], evidence / evidence.sum(), heights[firsts] / noise)


def _broad_front(wave: Array, peak: int, to_next: int) -> float:
    """Log odds that the lobe at `peak` is the first, from being broader than the next: loss rounds a front most."""

    def width(crest: int) -> float:
        above = np.nan_to_num(wave / wave[crest]) - 0.5
        first, last = np.flatnonzero(above[:crest] < 0), crest + np.flatnonzero(above[crest:] < 0)
        if not (len(first) and len(last)):
            return np.nan
        (a, b), (c, d) = above[first[-1] : first[-1] + 2], above[last[0] - 1 : last[0] + 1]
        return last[0] - 1 + c / (c - d) - first[-1] - a / (a - b)

    excess = np.log(width(peak) / width(peak + to_next)) if wave[peak + to_next] < 0 < wave[peak] else 0.0
    return float(2 * np.log1p((max(np.nan_to_num(excess), 0) / PICKER.lobe_widths) ** 2 / 3))


def _evidence(heights: Array, first: int, largest: int, noise: float) -> float:
    """How likely `heights` `(baselines, 1, lobes)` are, given the largest, if lobe `first` begins the pulse."""
    number = np.arange(heights.shape[2]) - first
    since = np.maximum(_CREST + number / 2, 1e-9)
    model = np.where(number >= 0, since**_POWER * np.exp(-_DECAY * since), 0)
    model = model / model[:, largest, None] * heights[:, :, largest, None]
    if first:
        # The first lobe's own foot reaches back to where the one before it would be.
        heights, before = heights.copy(), heights[:, :, first - 1]
        heights[:, :, first - 1] -= np.clip(before, -PICKER.lobe_foot * np.abs(heights[:, :, first]), 0)
    # Noise moves a small lobe by an amount, and the model misses a large one by a share: asinh does both.
    unit = noise / PICKER.growth_misfit
    misses = (np.arcsinh(heights / unit) - np.arcsinh(model / unit)) / PICKER.growth_misfit
    # Behind the largest lobe, later arrivals have their say.
    behind = (heights - model) / np.hypot(noise, PICKER.growth_misfit * heights[:, :, largest, None])
    misses = np.where(number > largest - first, behind, misses)
    # Student's t, since a precursor can put any one lobe far out.
    odds = -(PICKER.lobe_freedom + 1) / 2 * np.log1p(misses**2 / PICKER.lobe_freedom).sum(axis=2)
    return float(np.exp(odds - _SURPRISE).sum()) + 1e-300
