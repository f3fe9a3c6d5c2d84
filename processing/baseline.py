"""Hum and slow swells: a baseline that follows a trace where it is quiet, and passes under its pulses."""

import numpy as np
import scipy

from .arrays import Array, Mask, sample_at, spread_rows
from .picker_settings import PICKER


def burst_period(traces: Array) -> float:
    """The period (samples) at which the traces are most like bursts; NaN if they are like none.

    A spectrum would give the period of a hum, whose energy is far greater than a pulse's. But at each
    scale, the curvature of hum or noise is much the same throughout, and that of a pulse is not.
    """
    some = traces[spread_rows(len(traces), PICKER.burst_traces)].astype(float)
    known, count = np.isfinite(some), some.shape[1]
    total, gaps = (np.pad(np.cumsum(each, axis=1), ((0, 0), (1, 0))) for each in (np.where(known, some, 0), ~known))
    halves = np.unique(np.geomspace(2, max(count / 10, 2), max(round(2 * np.log2(count / 20)), 1) + 1).astype(int))
    scores = np.zeros((len(halves), len(some)))
    for score, half in zip(scores, halves, strict=True):
        at = np.arange(0, count - 3 * half + 1, max(half // 2, 1))
        bend = total[:, at + 3 * half] - 3 * total[:, at + 2 * half] + 3 * total[:, at + half] - total[:, at]
        whole = gaps[:, at + 3 * half] == gaps[:, at]
        ranked, rows = np.sort(np.where(whole, np.abs(bend), np.inf), axis=1), np.flatnonzero(whole.any(axis=1))
        last = whole.sum(axis=1)[rows] - 1
        # Over the root of the scale, not the scale, so that a short spike does not outshine a pulse.
        score[rows] = (ranked[rows, last] - PICKER.burst_ratio * ranked[rows, last // 4]).clip(0) / np.sqrt(half)
    shares = np.sum(scores / np.maximum(scores.max(axis=0), 1e-300), axis=1)
    return 2.0 * halves[np.argmax(shares)] if shares.any() else np.nan


def remove_swell(traces: Array, period: float, clipped: Mask) -> None:
    """Take the baseline out of float32 `traces`, in place, for pulses of `period` samples.

    It is Whittaker's smoother through the means of blocks, in which a block counts the less the more it rings.
    No filter touches the pulse, so its onset stays where it is. `clipped` samples are flat, but not quiet.
    """
    if not traces.shape[1] >= 3 * PICKER.swell_periods * period:
        return
    width = round(period)
    mean, variance = _block_statistics(traces, clipped, width)
    ranked = np.sort(variance, axis=1)
    lower_quartile = ranked[np.arange(len(traces)), np.isfinite(ranked).sum(axis=1) // 4]
    # Rounded to the middle of its octave, so that most traces of a series get the same weights.
    octave = np.floor(np.log2(np.nan_to_num(lower_quartile, posinf=0) + 1e-40)) + 0.5
    usual = PICKER.ringing_block * 2 ** octave[:, None] + 1e-30
    # A pulse may begin at the very end of a block, so the next block's variance counts too.
    share = usual / (usual + variance + np.pad(variance[:, 1:], ((0, 0), (0, 1))))
    weight = np.where(np.isfinite(variance), np.maximum(share**2, PICKER.least_weight), 1e-9)
    in_blocks = (np.arange(traces.shape[1]) - (width - 1) / 2) / width
    for row in np.flatnonzero(_swell_size(mean, variance, usual, width) >= PICKER.least_swell):
        # Beyond the first and last block, the baseline goes on straight.
        knots = np.pad(_whittaker(mean[row], weight[row]), 3, "reflect", reflect_type="odd")
        traces[row] -= sample_at(knots[None], 0, in_blocks + 3)


def _block_statistics(traces: Array, clipped: Mask, width: int) -> tuple[Array, Array]:
    """Each block's mean, and its variance about a straight line, which is infinite if it has a gap or is clipped."""
    count, ramp = traces.shape[1] // width, (np.arange(width) - (width - 1) / 2).astype(np.float32)
    blocks, on_rail = (each[:, : count * width].reshape(-1, count, width) for each in (traces, clipped))
    mean = blocks @ np.full(width, 1 / width, dtype=np.float32)
    deviation = blocks - mean[:, :, None]
    variance = (np.einsum("ijk,ijk->ij", deviation, deviation) - (deviation @ ramp) ** 2 / (ramp @ ramp)) / width
    is_unknown = np.isnan(mean) | on_rail.any(axis=2)
    return np.nan_to_num(mean).astype(float), np.where(is_unknown, np.inf, variance.clip(0).astype(float))


def _swell_size(mean: Array, variance: Array, usual: Array, width: int) -> Array:
    """How far each trace's first quiet blocks wander beyond their noise, as a share of its loudest block's rms.

    Hum is there before the waves are. What is slow and comes only with them is the rock's, and must stay.
    """
    finite = np.nan_to_num(variance, posinf=0)
    loudest = finite.max(axis=1, keepdims=True)
    # In a record that is nearly all wave, a usual block is not a quiet one.
    limit = np.minimum(usual, np.maximum(8 * variance.min(axis=1, keepdims=True), PICKER.silent_block * loudest))
    is_quiet = variance < limit
    ends_the_quiet = ~is_quiet & np.isfinite(variance) & np.logical_or.accumulate(is_quiet, axis=1)
    is_quiet &= ~np.logical_or.accumulate(ends_the_quiet, axis=1)
    count = is_quiet.sum(axis=1)
    level, square, noise = ((each * is_quiet).sum(axis=1) / count.clip(1) for each in (mean, mean**2, finite / width))
    return (count >= 3) * np.sqrt((square - level**2 - 4 * noise).clip(0) / np.maximum(loudest[:, 0], 1e-300))


def _whittaker(values: Array, weight: Array) -> Array:
    """The z that minimises Σ weight (values − z)² + stiffness Σ (second difference of z)² (Eilers, 2003)."""
    stiffness, inner = (PICKER.swell_periods / (2 * np.pi)) ** 4, np.ones(len(values) - 2)
    bands = stiffness * np.array([np.convolve(inner, taps) for taps in ([0, 0, 1], [0, -2, -2], [1, 4, 1])])
    bands[2] += weight
    factor, level = scipy.linalg.cholesky_banded(bands), np.zeros(len(values))
    # Smoothing what is left, twice more, follows a hum closely without following the pulses.
    for _ in range(3):
        level += scipy.linalg.cho_solve_banded((factor, False), weight * (values - level))
    return level
