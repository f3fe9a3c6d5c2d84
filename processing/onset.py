"""When a pulse's first half-cycle leaves the baseline. Positions and periods are in samples."""

import numpy as np

from .arrays import Array
from .picker_settings import PICKER


def fit_onset(trace: Array, peak: int, period: float) -> tuple[float, float]:
    """The onset of the lobe that crests at `peak` on an unfiltered trace, and its standard error.

    A threshold or AIC pick comes late by as much as the noise hides. Here the whole flank is fitted
    with `baseline + a * sin(pi/2 * (t - onset) / rise)**p`, and the onset is the posterior mean
    over rise and p, so noise widens the error instead of delaying the pick.
    """
    onset, error = _fit_flank(trace, peak, period, PICKER.flank_powers, PICKER.longest_foot)
    emergent, _ = _fit_flank(trace, peak, period, PICKER.emergent_powers, np.inf)
    return onset, float(np.hypot(error, PICKER.hidden_tail * (onset - emergent)))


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
    phase = np.clip((index - onset) / (crest - onset), 1e-9, 1.99).astype(np.float32)
    shapes = np.exp(power.astype(np.float32) * np.log(np.sin(np.float32(np.pi / 2) * phase))).astype(float)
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
