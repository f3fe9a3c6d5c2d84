"""Fitting one pulse to another with a gain, a shift, a stretch and a baseline."""

import numpy as np

from ..arrays import Array, Indices
from ..picker_settings import PICKER


def window(span: tuple[float, float], period: float) -> tuple[Array, Array]:
    """Offsets from the first crest for a `span` of periods around the onset, and weights that fade out at its end."""
    offsets = np.arange(round(span[0] * period), round(span[1] * period) + 1, dtype=float)
    taper = np.sin(np.pi / 2 * np.clip((offsets[-1] - offsets) / (PICKER.taper * period), 0, 1)) ** 2
    return offsets - PICKER.usual_rise * period, taper


def unit_pulses(pulses: Array, weight: Array) -> tuple[Array, Array]:
    """The pulses at a weighted mean of 0 and rms of 1, and the rms that they had."""
    pulses = pulses - (pulses @ weight / weight.sum())[:, None]
    size = np.sqrt(pulses**2 @ weight / weight.sum())
    return pulses / np.maximum(size, 1e-30)[:, None], size


def kernels_for(pulse: Array, weight: Array, lever: Array, exact_gain: bool = False) -> Array:
    """The weighted least-squares estimators of a gain, a shift and a stretch of `pulse`, `(3, samples)`.

    Unless it is to be exact, the gain's is the plain matched filter, which noise disturbs less.
    """
    slope = np.gradient(pulse)
    design = np.stack([pulse, -slope, -slope * lever, np.ones_like(pulse)])
    kernels = np.linalg.pinv((design * weight) @ design.T) @ (design * weight)
    if not exact_gain:
        kernels[0] = weight * pulse / max(weight @ pulse**2, 1e-300)
    return kernels[:3]


def fit_links(pulses: Array, first: Indices, second: Indices, weight: Array, lever: Array) -> tuple[Array, Array]:
    """Shift and stretch (per unit of `lever`) of each second pulse from the first, `(2, links)`; and the misfit."""
    mean = (pulses[first] + pulses[second]) / 2
    slope = np.gradient(mean, axis=1)
    # How the mean pulse changes with a gain, a shift, a stretch and a baseline; then the difference that they explain.
    terms = np.stack([mean, -slope, -slope * lever, np.ones_like(mean), pulses[second] - pulses[first]], axis=1)
    normal = (terms * weight) @ terms.transpose(0, 2, 1)
    change = np.linalg.solve(normal[:, :4, :4] + 1e-9 * np.eye(4), normal[:, :4, 4:])[:, :, 0]
    misfit = normal[:, 4, 4] - np.sum(change * normal[:, :4, 4], axis=1)
    return change[:, 1:3].T, misfit.clip(0) / weight.sum()
