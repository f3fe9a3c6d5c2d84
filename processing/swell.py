"""Hum and slow swells: a baseline that follows a trace where it is quiet, and passes under its pulses."""

from typing import NamedTuple

import numpy as np
from numba import njit

from .arrays import Array, Mask, spread_rows
from .picker_settings import PICKER


class _Rules(NamedTuple):
    """The picker's settings of these names. Compiled code would freeze them if they were globals."""

    ringing_block: float
    silent_block: float
    least_weight: float
    least_swell: float


_RULES = _Rules(*(getattr(PICKER, name) for name in _Rules._fields))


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
    if np.isfinite(period) and traces.shape[1] >= 3 * PICKER.swell_periods * period:
        stiffness = (PICKER.swell_periods / (2 * np.pi)) ** 4
        _subtract_baselines(traces, clipped, round(period), stiffness, _RULES)


@njit(cache=True, nogil=True)
def _subtract_baselines(traces: Array, clipped: Mask, width: int, stiffness: float, rules: _Rules) -> None:
    count = (traces.shape[1] + width - 1) // width
    mean, rough, weight = np.empty(count), np.empty(count), np.empty(count)
    for row in range(len(traces)):
        trace, level = traces[row], np.zeros(count)
        _describe_blocks(trace, width, mean, rough)
        for k in range(len(trace)):
            if clipped[row, k]:
                rough[k // width] = np.inf
        usual = rules.ringing_block * _lower_quartile(rough) + 1e-30
        for block in range(count):
            # A pulse may begin at the very end of a block, so the next one has its say.
            share = usual / (usual + rough[block] + (rough[block + 1] if block + 1 < count else 0.0))
            weight[block] = max(share**2, rules.least_weight) if rough[block] < np.inf else 1e-9
        if _swell(mean, rough, usual, rules.silent_block, width) < rules.least_swell:
            continue
        # Smoothing what is left, twice more, follows a hum closely without following the pulses.
        for _ in range(3):
            _add_smoothed_rest(mean, weight, stiffness, level)
        _subtract_cubic(trace, width, level)


@njit(cache=True, nogil=True)
def _describe_blocks(trace: Array, width: int, mean: Array, rough: Array) -> None:
    """Each block's mean, and its variance about a straight line, which is infinite if it has a gap."""
    middle, moment = (width - 1) / 2, width * (width * width - 1) / 12
    for block in range(len(mean)):
        total = squares = tilt = 0.0
        part = trace[block * width : (block + 1) * width]
        for k in range(len(part)):
            value = np.float64(part[k])
            total, squares, tilt = total + value, squares + value * value, tilt + value * (k - middle)
        mean[block], rough[block] = 0.0, np.inf
        if len(part) == width and not np.isnan(total):
            mean[block] = total / width
            rough[block] = max(squares - total * total / width - tilt * tilt / moment, 0.0) / width


@njit(cache=True, nogil=True)
def _swell(mean: Array, rough: Array, usual: float, silent: float, width: int) -> float:
    """How far the first quiet blocks wander beyond their noise, as a share of the rms of the loudest block.

    Hum is there before the waves are. What is slow and comes only with them is the rock's, and must stay.
    """
    least, loudest = np.inf, 0.0
    for value in rough:
        least, loudest = min(least, value), max(loudest, value) if value < np.inf else loudest
    # In a record that is nearly all wave, a usual block is no quiet one.
    quiet = min(usual, max(8 * least, silent * loudest))
    count = first = second = noise = 0.0
    for block in range(len(mean)):
        if rough[block] < quiet:
            count, first, second = count + 1, first + mean[block], second + mean[block] ** 2
            noise += rough[block] / width
        elif count and rough[block] < np.inf:
            break
    if count < 3 or not loudest:
        return 0.0
    return np.sqrt(max((second - 4 * noise) / count - (first / count) ** 2, 0.0) / loudest)


@njit(cache=True, nogil=True)
def _lower_quartile(values: Array) -> float:
    """Of the finite values, to within a factor of two."""
    counts = np.zeros(256, dtype=np.int64)
    known = 0
    for value in values:
        if value < np.inf:
            counts[min(max(int(np.log2(value + 1e-40) + 160), 0), 255)] += 1
            known += 1
    seen = 0
    for octave in range(256):
        seen += counts[octave]
        if 4 * seen >= known:
            return 2.0 ** (octave - 159.5)
    return 0.0


@njit(cache=True, nogil=True)
def _add_smoothed_rest(values: Array, weight: Array, stiffness: float, level: Array) -> None:
    """Add to `level` the z that minimises Σ weight (values − level − z)² + stiffness Σ (second difference of z)²."""
    count = len(values)
    diagonal, first, second, z = np.zeros(count + 2), np.zeros(count + 2), np.zeros(count + 2), np.zeros(count + 2)
    for k in range(count - 2):
        diagonal[k] += stiffness
        diagonal[k + 1] += 4 * stiffness
        diagonal[k + 2] += stiffness
        first[k] -= 2 * stiffness
        first[k + 1] -= 2 * stiffness
        second[k] = stiffness
    # Gaussian elimination of the symmetric five-band system.
    for k in range(count):
        diagonal[k] += weight[k]
        z[k] += weight[k] * (values[k] - level[k])
        one, two = first[k] / diagonal[k], second[k] / diagonal[k]
        diagonal[k + 1] -= one * first[k]
        first[k + 1] -= one * second[k]
        diagonal[k + 2] -= two * second[k]
        z[k + 1] -= one * z[k]
        z[k + 2] -= two * z[k]
    for k in range(count - 1, -1, -1):
        z[k] = (z[k] - first[k] * z[k + 1] - second[k] * z[k + 2]) / diagonal[k]
        level[k] += z[k]


@njit(cache=True, nogil=True)
def _subtract_cubic(trace: Array, width: int, level: Array) -> None:
    """Subtract the Catmull-Rom curve through the blocks' levels, which goes on straight beyond the ends."""
    count, middle = len(level), (width - 1) / 2
    knots = np.empty(count + 4)
    for block in range(count):
        knots[block + 2] = level[block]
    for step in (1, 0):
        knots[step] = 2 * knots[step + 1] - knots[step + 2]
        knots[count + 3 - step] = 2 * knots[count + 2 - step] - knots[count + 1 - step]
    for block in range(-1, count):
        a, b, c, d = knots[block + 1], knots[block + 2], knots[block + 3], knots[block + 4]
        start = block * width + width // 2
        for k in range(max(start, 0), min(start + width, len(trace))):
            u = (k - block * width - middle) / width
            trace[k] -= b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))
