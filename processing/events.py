"""The first clear lobe of an event whose rough time is known. Positions are in samples.

Compiled code freezes the globals that it reads, so the kernels take their settings as an argument.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from .arrays import Array
from .picker_settings import PICKER


@dataclass(frozen=True)
class Lobes:
    """The first clear half-cycle of each trace's arrival; NaN and 0 where there is none."""

    peak: Array
    #: Its height over the rms that precedes it; negative for a trough.
    contrast: Array


class _Rules(NamedTuple):
    history: int
    lobe_search: tuple[float, float]
    pulse_length: float
    least_wiggle: float
    weakest_lobe: float
    lobe_ratio: float
    lobe_share: float
    most_contrast: float


_RULES = _Rules(*(getattr(PICKER, name) for name in _Rules._fields))


def first_lobes(smoothed: Array, near: Array, period: float, earliest: Array) -> Lobes:
    """On each trace, the earliest clear lobe of the arrival that rises at about `near`, and not before `earliest`."""
    found = np.zeros((2, len(smoothed)))
    traces, (near, earliest) = np.ascontiguousarray(smoothed, dtype=np.float32), np.array([near, earliest], dtype=float)
    _find_lobes(traces, near, float(period), earliest, _RULES, found)
    return Lobes(np.where(found[1] != 0, found[0], np.nan), found[1])


@njit(cache=True, nogil=True)
def _level(trace: Array, first: float, end: float) -> tuple[int, float, float]:
    """The count, mean and standard deviation of the known samples between two places."""
    count, total, squares = 0, 0.0, 0.0
    for k in range(max(round(first), 0), min(round(end), len(trace))):
        value = np.float64(trace[k])
        if not np.isnan(value):
            count, total, squares = count + 1, total + value, squares + value * value
    mean = total / max(count, 1)
    return count, mean, np.sqrt(max(squares / max(count, 1) - mean * mean, 0.0))


@njit(cache=True, nogil=True)
def turning_points(wave: Array, least: float) -> tuple[Array, Array]:
    """The crests (1) and troughs (-1) that are reached and left by more than `least`, with their places first."""
    places, signs, count = np.empty(len(wave), dtype=np.int64), np.empty(len(wave)), 0
    high = low = heading = 0
    for k in range(len(wave)):
        high, low = k if wave[k] > wave[high] else high, k if wave[k] < wave[low] else low
        if heading >= 0 and wave[high] - wave[k] > least:
            places[count], signs[count] = high, 1.0
            count, heading, low = count + (heading != 0), -1, k
        elif heading <= 0 and wave[k] - wave[low] > least:
            places[count], signs[count] = low, -1.0
            count, heading, high = count + (heading != 0), 1, k
    return places[:count], signs[:count]


@njit(cache=True, nogil=True)
def _find_lobes(traces: Array, near: Array, period: float, earliest: Array, rules: _Rules, found: Array) -> None:
    for row in range(len(traces)):
        trace, rise = traces[row], near[row]
        low = max(round(rise + rules.lobe_search[0] * period), 0)
        high = min(round(rise + rules.lobe_search[1] * period), len(trace))
        count, baseline, _ = _level(trace, rise - rules.history * period, max(rise - period / 2, 1))
        if count < 2 or high - low < 5:
            continue
        pulse, size = np.zeros(high - low), 0.0
        for k in range(low, high):
            pulse[k - low] = 0.0 if np.isnan(trace[k]) else trace[k] - baseline
            size = max(size, abs(pulse[k - low])) if k < rise + rules.pulse_length * period else size
        turns, signs = turning_points(pulse, rules.least_wiggle * size)  # pyright: ignore[reportArgumentType]
        contrast, first = np.zeros(len(turns)), -1
        for index in range(len(turns)):
            peak = low + turns[index]
            count, mean, scatter = _level(trace, peak - (rules.history + 0.5) * period, peak - 0.5 * period)
            height = signs[index] * (trace[peak] - mean)
            is_large = signs[index] * pulse[turns[index]] >= rules.weakest_lobe * size
            if is_large and height > 0 and count >= period / 2 and peak >= earliest[row] + period / 4:
                contrast[index] = height / max(scatter, height / rules.most_contrast)
                first = index if first < 0 or contrast[index] > contrast[first] else first
        if first < 0:
            continue
        clear = max(rules.lobe_ratio, min(rules.lobe_share * contrast[first], 2 * rules.lobe_ratio))
        for index in range(first, -1, -1):
            first = index if contrast[index] >= clear else first
        found[0, row], found[1, row] = low + turns[first], contrast[first] * signs[first]
