"""The compiled loop behind `tracking.follow`, which says what it does and why."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Array

#: The smoothed traces, their envelopes, the earliest positions and the loads.
Traces = tuple[Array, Array, Array, Array]
#: The period, the origin, and the samples to a step of the envelopes.
Scales = tuple[float, float, float]
#: The fields of a Track, which are filled in.
Found = tuple[Array, Array, Array, Array, Array]


class TrackingSettings(NamedTuple):
    """The picker's settings of these names. Compiled code would freeze them if they were globals."""

    lead: float
    tail: float
    wave_freedom: int
    envelope_freedom: int
    best_wave: float
    best_envelope: float
    train_before: float
    train_after: float
    train_periods: float
    loudest_at: float
    loudness_change: float
    reversal_odds: float
    widest_stretch: float
    usual_drift: float
    load_drift: float
    momentum: float
    widths: tuple[float, ...]
    width_penalty: float
    pilot_traces: int
    load_jump: float
    other_cycle: float
    good_match: float
    good_margin: float


@njit(cache=True, nogil=True)
def walk(traces: Traces, scales: Scales, found: Found, anchor: int, rules: TrackingSettings) -> None:
    load, (position, _, match, margin, detached) = traces[3], found
    sure = np.zeros(len(load), dtype=np.bool_)
    sure[anchor] = True
    # For each peak of the correlation: its log odds, its position and the correlation.
    peaks = np.empty((2 * traces[0].shape[1], 3))
    for step in (1, -1):
        last = before = anchor
        for row in range(anchor + step, len(load) if step > 0 else -1, step):
            nearest, least = anchor, np.inf
            for other in range(len(load)):
                distance = _distance(load, other, row) if sure[other] and not detached[other] else np.inf
                if distance < least:
                    nearest, least = other, distance
            onward = rules.momentum * (position[last] - position[before]) * _continuation(load, before, last, row)
            count = _vote(traces, scales, found, sure, last, row, onward, rules, peaks)
            if _load_change(load, last, row) > 2 * _load_change(load, nearest, row) + rules.load_jump:
                count += _vote(traces, scales, found, sure, nearest, row, 0.0, rules, peaks[count:])
            _place(found, row, peaks[:count], rules.other_cycle * scales[0])
            previous = row - step
            if match[row] >= rules.good_match and margin[row] >= rules.good_margin:
                last, before = row, last
            elif previous != last and match[previous] > rules.good_match / 2:
                count = _vote(traces, scales, found, sure, previous, row, 0.0, rules, peaks)
                _place(found, row, peaks[:count], rules.other_cycle * scales[0])
                detached[row] = True
            sure[row] = match[row] >= rules.good_match and margin[row] >= rules.good_margin


@njit(cache=True, nogil=True)
def _distance(load: Array, a: int, b: int) -> float:
    """Squared."""
    total = 0.0
    for axis in range(load.shape[1]):
        total += (load[a, axis] - load[b, axis]) ** 2
    return total


@njit(cache=True, nogil=True)
def _load_change(load: Array, a: int, b: int) -> float:
    """The change in load between two traces over their mean load, at most 1."""
    first = second = 0.0
    for axis in range(load.shape[1]):
        first, second = first + load[a, axis] ** 2, second + load[b, axis] ** 2
    size = np.sqrt(first) + np.sqrt(second)
    return min(2 * np.sqrt(_distance(load, a, b)) / size, 1.0) if size else 0.0


@njit(cache=True, nogil=True)
def _continuation(load: Array, a: int, b: int, c: int) -> float:
    """The step in load from b to c, as a multiple of that from a to b."""
    along = 0.0
    for axis in range(load.shape[1]):
        along += (load[c, axis] - load[b, axis]) * (load[b, axis] - load[a, axis])
    return along / _distance(load, a, b) if along else 0.0


@njit(cache=True, nogil=True)
def _at(values: Array, place: float) -> float:
    """A trace's value by linear interpolation; the end values beyond the ends, and 0 in a gap."""
    place = min(max(place, 0.0), len(values) - 1.000001)
    whole = int(place)
    value = values[whole] + (place - whole) * (values[whole + 1] - values[whole])
    return 0.0 if np.isnan(value) else value


@njit(cache=True, nogil=True)
def _to_unit(values: Array) -> None:
    """Scale the values to a mean of 0 and a length of 1."""
    mean, squares = values.sum() / len(values), 1e-30
    for k in range(len(values)):
        values[k] -= mean
        squares += values[k] * values[k]
    for k in range(len(values)):
        values[k] /= np.sqrt(squares)


@njit(cache=True, nogil=True)
def _pilot(
    waves: Array, period: float, found: Found, sure: Array, guide: int, lead: int, size: int, rules: TrackingSettings
) -> Array:
    """The mean pulse of the guide and its sure neighbours, with its onset at `lead`."""
    position, polarity, match, _, _ = found
    pilot, pulse = np.zeros(size, dtype=np.float32), np.empty(size, dtype=np.float32)
    for row in range(max(guide - rules.pilot_traces + 1, 0), min(guide + rules.pilot_traces, len(waves))):
        if row == guide or (sure[row] and abs(position[row] - position[guide]) < period / 2):
            for k in range(size):
                pulse[k] = _at(waves[row], position[row] + k - lead)
            _to_unit(pulse)
            for k in range(size):
                pilot[k] += polarity[row] * match[row] * pulse[k]
    return pilot


@njit(cache=True, nogil=True, fastmath=True)
def _slide(segment: Array, template: Array, product: Array) -> None:
    product[:] = 0
    for k in range(len(template)):
        weight, shifted = template[k], segment[k:]
        for place in range(len(product)):
            product[place] += weight * shifted[place]


@njit(cache=True, nogil=True)
def _correlations(
    segment: Array, pilot: Array, pilot_lead: int, lead: int, tail: int, rules: TrackingSettings
) -> Array:
    """At each place, the signed correlation with the pilot at the width that fits best."""
    size = lead + tail
    count = len(segment) - size
    scale, product = np.empty(count, dtype=np.float32), np.empty(count, dtype=np.float32)
    total = squares = loudest = 0.0
    for k in range(len(segment)):
        if k >= size:
            # The floor keeps what rounding leaves in the running sums from looking like a wave.
            scale[k - size] = 1 / np.sqrt(max(squares - total * total / size, 1e-9 * loudest) + 1e-30)
            total, squares = total - segment[k - size], squares - np.float64(segment[k - size]) ** 2
        total, squares = total + segment[k], squares + np.float64(segment[k]) ** 2
        loudest = max(loudest, squares)
    template, match, best = np.empty(size, dtype=np.float32), np.zeros(count), np.full(count, -np.inf)
    # A pulse that has travelled longer is often broader too.
    for width in rules.widths:
        for k in range(size):
            template[k] = _at(pilot, pilot_lead + (k - lead) * width)
        _to_unit(template)
        _slide(segment, template, product)
        penalty = rules.width_penalty * np.log(width) ** 2
        for place in range(count):
            value = min(max(product[place] * scale[place], -1.0), 1.0)
            if abs(value) - penalty > best[place]:
                match[place], best[place] = value, abs(value) - penalty
    return match


@njit(cache=True, nogil=True)
def _vote(
    traces: Traces,
    scales: Scales,
    found: Found,
    sure: Array,
    guide: int,
    row: int,
    onward: float,
    rules: TrackingSettings,
    peaks: Array,
) -> int:
    """Fill `peaks` with the places where the arrival may start on trace `row`, and return their number.

    It is expected `onward` samples later than on the guide.
    """
    (waves, power, earliest, load), (period, origin, step) = traces, scales
    known, trace = found[0][guide], waves[row]
    travel = max(known - origin, period)
    lead, tail = round(rules.lead * period), round(rules.tail * period)
    first, end = 0, len(trace) - 1
    while first < end and np.isnan(trace[first]):
        first += 1
    while first < end and np.isnan(trace[end]):
        end -= 1
    first = int(max(known - travel * (1 - 1 / rules.widest_stretch), earliest[row], first))
    end = int(min(known + travel * (rules.widest_stretch - 1), end - period / 2))
    if end - first < 3:
        return 0
    segment = np.empty(end - first + lead + tail, dtype=np.float32)
    for k in range(len(segment)):
        value = trace[min(max(first - lead + k, 0), len(trace) - 1)]
        segment[k] = 0.0 if np.isnan(value) else value
    widest = rules.widths[-1]
    pilot_lead = int(lead * widest) + 1
    pilot = _pilot(waves, period, found, sure, guide, pilot_lead, pilot_lead + int(tail * widest) + 2, rules)
    match = _correlations(segment, pilot, pilot_lead, lead, tail, rules)

    before, after = rules.train_before * travel, max(rules.train_periods * period, rules.train_after * travel)
    train, trial = np.empty((2, int(3 * (before + after) / period) + 1), dtype=np.float32)
    for k in range(len(train)):
        train[k] = _at(power[guide], (known - before + k * period / 3) / step)
    _to_unit(train)
    loudness = _at(power[guide], (known + rules.loudest_at * period) / step) + 1e-6
    # Velocity grows no faster than about the fourth root of stress, even in loose sand.
    reach = rules.usual_drift * period + rules.load_drift * travel * _load_change(load, guide, row)
    count = 0
    for index in range(1, len(match) - 1):
        left, middle, right = abs(match[index - 1]), abs(match[index]), abs(match[index + 1])
        if not left < middle >= right:
            continue
        place = first + index + 0.5 * (left - right) / (left - 2 * middle + right)
        stretch, likeness = (place - known) / travel + 1, 0.0
        for k in range(len(trial)):
            trial[k] = _at(power[row], (place + stretch * (k * period / 3 - before)) / step)
        _to_unit(trial)
        for k in range(len(trial)):
            likeness += trial[k] * train[k]
        louder = np.log((_at(power[row], (place + rules.loudest_at * period) / step) + 1e-6) / loudness)
        peaks[count, 1], peaks[count, 2] = place, match[index]
        peaks[count, 0] = (
            -rules.wave_freedom / 2 * np.log1p(-rules.best_wave * middle**2)
            - rules.envelope_freedom / 2 * np.log1p(-rules.best_envelope * min(max(likeness, 0.0), 1.0) ** 2)
            - 2 * np.log1p(((place - known - min(max(onward, -reach), reach)) / reach) ** 2 / 3)
            - 2 * np.log1p((louder / rules.loudness_change) ** 2 / 3)
            - rules.reversal_odds * (match[index] < 0)
        )
        count += 1
    return count


@njit(cache=True, nogil=True)
def _place(found: Found, row: int, peaks: Array, other_cycle: float) -> None:
    if not len(peaks):
        return
    best, rival = 0, -np.inf
    for index in range(len(peaks)):
        best = index if peaks[index, 0] > peaks[best, 0] else best
    for index in range(len(peaks)):
        if abs(peaks[index, 1] - peaks[best, 1]) > other_cycle:
            rival = max(rival, peaks[index, 0])
    position, polarity, match, margin, _ = found
    position[row], polarity[row], match[row] = peaks[best, 1], np.sign(peaks[best, 2]), abs(peaks[best, 2])
    margin[row] = peaks[best, 0] - rival
