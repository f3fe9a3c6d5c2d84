"""Scaling traces so that their arrivals can be seen side by side."""

from collections.abc import Sequence

import numpy as np

from ...analysis.results.arrivals import Arrival
from ...physics.voigt import Array

#: The arrival's size is taken over this many periods.
CYCLES = 3


def at_arrivals(times: Array, picks: Sequence[Arrival]) -> np.ndarray:
    """For each pick's trace, the samples of its first few cycles; all, where there is no pick."""
    time, period = np.transpose([(np.nan if pick.is_echo else pick.time, pick.period) for pick in picks])[:, :, None]
    return ~(times < time - period / 2) & ~(times > time + CYCLES * period)


def balanced(traces: Array, scaled_by: np.ndarray | None = None) -> Array:
    """Each trace about its median, over its peak among the samples `scaled_by` (or among all).

    What is louder is cut off, and gaps stay NaN.
    """
    filled = np.where(np.isfinite(traces).any(axis=1, keepdims=True), traces, 0)
    filled = filled - np.nanmedian(filled, axis=1, keepdims=True)
    size = np.nan_to_num(np.abs(filled))
    peak = size.max(axis=1, keepdims=True)
    if scaled_by is not None:
        own = (size * scaled_by).max(axis=1, keepdims=True)
        peak = np.where(own > 0, own, peak)
    return np.clip(filled / np.maximum(peak, 1e-30), -1, 1)
