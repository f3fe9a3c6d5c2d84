"""Which event of a trace is the wanted arrival, and which is its first clear lobe. Positions are in samples.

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
    #: The period of the pulse that it begins.
    period: Array


class _Rules(NamedTuple):
    history: int
    noise_quantile: float
    noise_cap: float
    weakest_p: float
    precursor_floor: float
    event_ratio: float
    lobe_search: tuple[float, float]
    pulse_length: float
    least_wiggle: float
    weakest_lobe: float
    lobe_ratio: float
    lobe_share: float
    most_contrast: float


_RULES = _Rules(*(getattr(PICKER, name) for name in _Rules._fields))


def find_arrivals(smoothed: Array, earliest: Array, period: float, shear: bool) -> tuple[Array, Array]:
    """Where the wanted arrival rises on each trace, and by what ratio of amplitudes; 0 on a trace without one.

    P is the first clear rise in amplitude. S is the greatest rise once weak events are discounted.
    """
    near, ratio = np.zeros((2, len(smoothed)))
    _find_rises(smoothed, np.array(earliest, dtype=float), float(period), bool(shear), _RULES, near, ratio)
    return near, ratio


def first_lobes(smoothed: Array, near: Array, period: float, earliest: Array) -> Lobes:
    """On each trace, the earliest clear lobe of the arrival that rises at about `near`, and not before `earliest`."""
    found = np.zeros((3, len(smoothed)))
    traces, (near, earliest) = np.ascontiguousarray(smoothed, dtype=np.float32), np.array([near, earliest], dtype=float)
    _find_lobes(traces, near, float(period), earliest, _RULES, found)
    return Lobes(np.where(found[1] != 0, found[0], np.nan), found[1], found[2])


@njit(cache=True, nogil=True)
def _find_rises(
    traces: Array, earliest: Array, period: float, shear: bool, rules: _Rules, near: Array, ratio: Array
) -> None:
    # Eight places to a period are enough to say which event it is.
    step = max(int(period / 8), 1)
    width, count = max(round(period / step), 2), traces.shape[1] // step
    sums, before, after = np.zeros((3, count + 1)), np.zeros(count), np.zeros(count)
    for row in range(len(traces)):
        _running_sums(traces[row], step, sums)
        largest = _rise_and_past(sums, width, step, earliest[row] / step, rules.history, before, after)
        if largest == 0:
            continue
        # A short stretch of noise can be quiet by chance; the quiet part of the whole trace cannot.
        quiet = _quantile_below(before, after, rules.noise_quantile, rules.noise_cap * largest)
        floor, best = (rules.precursor_floor if shear else rules.weakest_p) * largest, 0
        score = after
        for k in range(count):
            score[k] /= np.sqrt(max(before[k], quiet) ** 2 + floor**2)
            best = k if score[k] > score[best] else best
        if not shear:
            best = _first_peak(score, max(rules.event_ratio, np.sqrt(score[best])), width, best)
        near[row], ratio[row] = best * step, score[best]


@njit(cache=True, nogil=True)
def _running_sums(trace: Array, step: int, sums: Array) -> None:
    """How many samples are known before each block, with their sum and that of their squares."""
    known = total = squares = 0.0
    for block in range(sums.shape[1] - 1):
        for k in range(block * step, (block + 1) * step):
            value = np.float64(trace[k])
            if not np.isnan(value):
                known, total, squares = known + 1, total + value, squares + value * value
        sums[0, block + 1], sums[1, block + 1], sums[2, block + 1] = known, total, squares


@njit(cache=True, nogil=True)
def _rise_and_past(
    sums: Array, width: int, step: int, earliest: float, history: int, before: Array, after: Array
) -> float:
    """The rms of the periods before each place and of the one after it, which is 0 where no arrival can be."""
    known, total, squares = sums[0], sums[1], sums[2]
    largest, half = 0.0, (width + 1) // 2
    for k in range(len(after)):
        before[k] = after[k] = 0.0
        if k < max(earliest, half) or k + width >= len(after) or known[k] - known[k - half] < half * step:
            continue
        low, high = max(k - history * width, 0), k + width
        if known[high] > known[k]:
            baseline = (total[k] - total[low]) / (known[k] - known[low])
            before[k] = np.sqrt(max((squares[k] - squares[low]) / (known[k] - known[low]) - baseline**2, 0.0))
            power = (squares[high] - squares[k] - 2 * baseline * (total[high] - total[k])) / (known[high] - known[k])
            after[k] = np.sqrt(max(power + baseline**2, 0.0))
            largest = max(largest, after[k])
    return largest


@njit(cache=True, nogil=True)
def _quantile_below(values: Array, usable: Array, share: float, cap: float) -> float:
    """That quantile of the `values` whose `usable` is not 0, to a hundredth of `cap`; or `cap`, if that is less."""
    counts = np.zeros(101)
    for k in range(len(values)):
        counts[int(min(100 * values[k] / cap, 100))] += usable[k] > 0
    wanted, seen = share * counts.sum(), 0.0
    for index in range(101):
        seen += counts[index]
        if seen >= wanted:
            return cap * index / 100
    return cap


@njit(cache=True, nogil=True)
def _first_peak(score: Array, height: float, reach: int, otherwise: int) -> int:
    """The first place that reaches `height` and is the highest within `reach`."""
    for k in range(len(score)):
        if score[k] >= height and score[k] >= score[max(k - reach + 1, 0) : k + reach].max():
            return k
    return otherwise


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
        found[2, row] = _pulse_period(pulse, turns[first : first + 3], period, rules.pulse_length)


@njit(cache=True, nogil=True)
def _pulse_period(pulse: Array, turns: Array, period: float, length: float) -> float:
    """Slow swells lengthen the rms period and small wiggles shorten the turns', so this is their mean."""
    by_turns = 2 * (turns[-1] - turns[0]) / (len(turns) - 1) if len(turns) > 1 else period
    cycles = pulse[max(turns[0] - round(period / 2), 0) : turns[0] + round(length * period)]
    mean, swing, slope = cycles.sum() / len(cycles), 0.0, 0.0
    for k in range(1, len(cycles)):
        swing, slope = swing + (cycles[k] - mean) ** 2, slope + (cycles[k] - cycles[k - 1]) ** 2
    return np.sqrt(2 * np.pi * np.sqrt(swing / slope) * by_turns) if slope > 0 else by_turns
