"""The place and the origin time of events, from their arrival times along straight rays. SI units.

Each pick may have several candidate times, each with its probability, and may be wrong altogether. The likelihood of
that mixture is maximised by reweighted Gauss-Newton steps (Geiger's method), from several starting points.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from .voigt import Array

#: The degrees of freedom of Student's distribution, which a right pick's error is taken to follow.
TAILS = 5.0
#: A pick is wrong with at least this probability, and then lies anywhere within so many of its errors.
WRONG, WRONG_WITHIN = 0.03, 200.0
#: A point is held inside the sample, or to a plane, to this share of the sample's least dimension.
HELD = 1e-4
#: The first steps from each start take each pick's likeliest time, with an error as large as the misfits.
ROUGH_STEPS, FINE_STEPS = 8, 25
#: Two solutions are one if they lie within this χ² of each other: the 99% ellipsoid.
SAME_SOLUTION = 11.3
#: An event is taken to lie outside the region if that would gain this much χ².
OUTSIDE = 16.0

compiled = njit(cache=True, nogil=True, error_model="numpy")


class Picks(NamedTuple):
    """The picks of all events; those of event i are `first[i]:first[i + 1]`."""

    first: np.ndarray
    #: The sensor's place on the unloaded sample, `(picks, 3)`; and the pick's row of `Medium.slowness`.
    sensor: Array
    medium: np.ndarray
    #: Each `(picks, candidates)`, the likeliest first. Times are less the sensor's delay.
    time: Array
    error: Array
    chance: Array


class Medium(NamedTuple):
    """A row for each wave of each stage."""

    #: The group slowness at even steps of cos² of the angle from the axis, from 0 to 1.
    slowness: Array
    axis: Array
    #: The loaded length over the unloaded one, along x1, x2 and x3.
    stretch: Array


class Region(NamedTuple):
    """A box; if `radius` is positive, a cylinder about x3 within it. If `normal` is not zero, only a plane of it."""

    low: Array
    high: Array
    radius: float
    normal: Array
    offset: float


class Solutions(NamedTuple):
    #: `(events, 2, 4)`: the place and the origin time of the best solution, and of the next; NaN if there is none.
    place: Array
    #: By how much the next one's log-likelihood is less.
    lead: Array
    #: `(events, 4, 4)`: the inverse of the best one's covariance, whatever the sample's faces.
    information: Array
    #: By pick: its likeliest candidate, that one's misfit and error, and the probability that the pick is right.
    candidate: np.ndarray
    misfit: Array
    error: Array
    is_right: Array
    #: By event: minus the log-likelihood, and the χ² that leaving the region would gain.
    cost: Array
    pull: Array


def locate(picks: Picks, medium: Medium, region: Region) -> Solutions:
    events, count = len(picks.first) - 1, len(picks.sensor)
    by_pick = np.zeros(count, dtype=int), np.zeros(count), np.zeros(count), np.zeros(count)
    found = Solutions(
        np.full((events, 2, 4), np.nan),
        np.full(events, np.inf),
        np.zeros((events, 4, 4)),
        *by_pick,
        *np.zeros((2, events)),
    )
    most = int(np.diff(picks.first).max())
    scratch = _Scratch(*map(np.zeros, ((most, 5), (most, 4), most, (4, 5), (4, 5), 4, 4)))
    _locate_all(picks, medium, region, found, scratch)
    return found


@compiled
def _rays(picks: Picks, medium: Medium, rows: range, place: Array, out: Array) -> None:
    """For each pick, a row of `out`: the arrival's derivatives by the place and the origin time, and the arrival."""
    sensor, slowness, axis, stretch = picks.sensor, medium.slowness, medium.axis, medium.stretch
    steps = slowness.shape[1] - 1
    for at, pick in enumerate(rows):
        row, square, along = picks.medium[pick], 1e-18, 0.0
        for k in range(3):
            out[at, k] = (place[k] - sensor[pick, k]) * stretch[row, k]
            square, along = square + out[at, k] ** 2, along + out[at, k] * axis[row, k]
        length, cosine2 = np.sqrt(square), along**2 / square
        step = min(int(cosine2 * steps), steps - 1)
        slope = (slowness[row, step + 1] - slowness[row, step]) * steps
        here = slowness[row, step] + slope * (cosine2 - step / steps)
        for k in range(3):
            out[at, k] = (
                ((here - 2 * slope * cosine2) * out[at, k] + 2 * slope * along * axis[row, k])
                * stretch[row, k]
                / length
            )
        out[at, 3], out[at, 4] = 1.0, place[3] + length * here


@compiled
def _weigh(picks: Picks, rows: range, rays: Array, width: float, out: Array) -> float:
    """Minus the log-likelihood, with `width` added to each error. For each pick, a row of `out`: its weight, its
    weighted misfit, the probability that it is right, and its likeliest candidate."""
    time, error, chance, product = picks.time, picks.error, picks.chance, 1.0
    cost = 0.0
    for at, pick in enumerate(rows):
        right, weight, pull, most, left = 0.0, 0.0, 0.0, -1.0, 1.0
        for candidate in range(time.shape[1]):
            if chance[pick, candidate] > 0:
                misfit, variance = time[pick, candidate] - rays[at, 4], error[pick, candidate] ** 2 + width**2
                spread = TAILS / (TAILS + misfit**2 / variance)
                density = chance[pick, candidate] * 0.38 * spread**3 / np.sqrt(variance)
                share = density * spread * (TAILS + 1) / TAILS / variance
                right, weight, pull, left = (
                    right + density,
                    weight + share,
                    pull + share * misfit,
                    left - chance[pick, candidate],
                )
                if density > most:
                    most, out[at, 3] = density, candidate
        total = right + max(left, WRONG) / (WRONG_WITHIN * max(error[pick, 0], width))
        out[at, 0], out[at, 1], out[at, 2] = weight / total, pull / total, right / total
        product *= total * error[pick, 0]
        if product < 1e-200:
            cost, product = cost - np.log(product), 1.0
    return cost - np.log(product)


@compiled
def _normal_equations(count: int, rays: Array, weights: Array, system: Array) -> None:
    """`system` is `(4, 5)`: the matrix, and the right-hand side."""
    system[:] = 0.0
    for at in range(count):
        for i in range(4):
            for j in range(4):
                system[i, j] += weights[at, 0] * rays[at, i] * rays[at, j]
            system[i, 4] += weights[at, 1] * rays[at, i]


@compiled
def _hold(system: Array, x1: float, x2: float, x3: float, distance: float, stiffness: float) -> None:
    """One more equation: the step along the unit vector (x1, x2, x3) is `distance`."""
    normal = (x1, x2, x3)
    for i in range(3):
        for j in range(3):
            system[i, j] += stiffness * normal[i] * normal[j]
        system[i, 4] += stiffness * normal[i] * distance


@compiled
def _solve(system: Array, work: Array, step: Array) -> None:
    """By elimination, which needs no pivots for a positive definite matrix."""
    for i in range(4):
        for j in range(5):
            work[i, j] = system[i, j]
    for i in range(4):
        for below in range(i + 1, 4):
            factor = work[below, i] / work[i, i]
            for j in range(i, 5):
                work[below, j] -= factor * work[i, j]
    for i in range(3, -1, -1):
        step[i] = work[i, 4]
        for j in range(i + 1, 4):
            step[i] -= work[i, j] * step[j]
        step[i] /= work[i, i]


@compiled
def _step_within(region: Region, place: Array, reach: float, system: Array, work: Array, step: Array) -> None:
    """The Gauss-Newton step. It is damped to about `reach` where the picks say nothing, and stops at a face."""
    low, high, normal = region.low, region.high, region.normal
    stiffness = 1 / (HELD * min(high[0] - low[0], high[1] - low[1], high[2] - low[2])) ** 2
    stiffness += 1e4 * (system[0, 0] + system[1, 1] + system[2, 2])
    for k in range(3):
        system[k, k] += 1 / reach**2
    system[3, 3] += 1.0
    off_plane = region.offset - normal[0] * place[0] - normal[1] * place[1] - normal[2] * place[2]
    _hold(system, normal[0], normal[1], normal[2], off_plane, stiffness)
    _solve(system, work, step)
    for _ in range(3):
        worst, x1, x2, x3, room = 1e-3 * HELD * reach, 0.0, 0.0, 0.0, 0.0
        for k in range(3):
            to = place[k] + step[k]
            beyond = max(low[k] - to, to - high[k])
            if beyond > worst:
                worst, room = beyond, min(max(to, low[k]), high[k]) - place[k]
                x1, x2, x3 = 1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2)
        to1, to2 = place[0] + step[0], place[1] + step[1]
        radius = np.hypot(to1, to2)
        if region.radius > 0 and radius - region.radius > worst:
            x1, x2, x3 = to1 / radius, to2 / radius, 0.0
            room = region.radius - x1 * place[0] - x2 * place[1]
        if x1 == 0 and x2 == 0 and x3 == 0:
            return
        _hold(system, x1, x2, x3, room, stiffness)
        _solve(system, work, step)


@compiled
def _move(region: Region, place: Array, step: Array, share: float, out: Array) -> None:
    for k in range(3):
        out[k] = min(max(place[k] + share * step[k], region.low[k]), region.high[k])
    radius = np.hypot(out[0], out[1])
    if 0 < region.radius < radius:
        out[0], out[1] = out[0] * region.radius / radius, out[1] * region.radius / radius
    out[3] = place[3] + share * step[3]


@compiled
def _median(values: Array, count: int) -> float:
    """It sorts them, by insertion: an event has few picks."""
    for at in range(1, count):
        value, place = values[at], at
        while place and values[place - 1] > value:
            values[place], place = values[place - 1], place - 1
        values[place] = value
    return (values[count // 2] + values[(count - 1) // 2]) / 2


class _Scratch(NamedTuple):
    rays: Array
    weights: Array
    values: Array
    system: Array
    work: Array
    step: Array
    trial: Array


@compiled
def _approach(
    picks: Picks, medium: Medium, region: Region, rows: range, reach: float, place: Array, on: _Scratch
) -> None:
    """From a start towards a solution. The errors shrink with the misfits, so no pick is given up too early."""
    count, rays, values = len(rows), on.rays, on.values
    for iteration in range(ROUGH_STEPS):
        _rays(picks, medium, rows, place, rays)
        if iteration == 0:
            for at, pick in enumerate(rows):
                values[at] = picks.time[pick, 0] - rays[at, 4]
            later = _median(values, count)
            place[3] += later
            for at in range(count):
                rays[at, 4] += later
        for at, pick in enumerate(rows):
            values[at] = abs(picks.time[pick, 0] - rays[at, 4])
        _weigh(picks, rows, rays, _median(values, count), on.weights)
        _normal_equations(count, rays, on.weights, on.system)
        _step_within(region, place, reach / 2, on.system, on.work, on.step)
        length = np.sqrt(on.step[0] ** 2 + on.step[1] ** 2 + on.step[2] ** 2)
        _move(region, place, on.step, 1.0 if iteration > 2 else min(1.0, reach / 2 / length), place)
        if length < 3e-3 * reach:
            return


@compiled
def _descend(
    picks: Picks, medium: Medium, region: Region, rows: range, reach: float, place: Array, on: _Scratch
) -> float:
    """To the nearest maximum of the likelihood, of which it returns minus the logarithm."""
    _rays(picks, medium, rows, place, on.rays)
    cost = _weigh(picks, rows, on.rays, 0.0, on.weights)
    for _ in range(FINE_STEPS):
        _normal_equations(len(rows), on.rays, on.weights, on.system)
        _step_within(region, place, reach, on.system, on.work, on.step)
        new = np.inf
        for share in (1.0, 0.3, 0.05):
            _move(region, place, on.step, share, on.trial)
            _rays(picks, medium, rows, on.trial, on.rays)
            new = _weigh(picks, rows, on.rays, 0.0, on.weights)
            if new < cost:
                break
        if not new < cost:
            break
        for k in range(4):
            place[k] = on.trial[k]
        gain, cost = cost - new, new
        if gain < 1e-3:
            break
    return cost


@compiled
def _starts(picks: Picks, region: Region, rows: range, starts: Array) -> float:
    """The middle and the eight octants of the part of the sample around the event's sensors; and that part's size."""
    least, most, reach = np.empty(3), np.empty(3), 0.0
    for k in range(3):
        least[k], most[k] = np.inf, -np.inf
        for pick in rows:
            least[k], most[k] = min(least[k], picks.sensor[pick, k]), max(most[k], picks.sensor[pick, k])
        reach = max(reach, most[k] - least[k])
    for k in range(3):
        low, high = max(region.low[k], least[k] - reach / 2), min(region.high[k], most[k] + reach / 2)
        for start in range(len(starts)):
            starts[start, k] = (low + high) / 2 + (high - low) * (0.6 * ((start >> k) & 1) - 0.3) * (start < 8)
            starts[start, 3] = 0.0
    return reach


@compiled
def _separation(information: Array, one: Array, other: Array) -> float:
    total = 0.0
    for i in range(4):
        for j in range(4):
            total += (one[i] - other[i]) * information[i, j] * (one[j] - other[j])
    return total


@compiled
def _pull(picks: Picks, medium: Medium, rows: range, reach: float, place: Array, on: _Scratch) -> float:
    """The χ² that a solution would gain by leaving the region. It leaves the solution's rays and weights in `on`."""
    _rays(picks, medium, rows, place, on.rays)
    _weigh(picks, rows, on.rays, 0.0, on.weights)
    _normal_equations(len(rows), on.rays, on.weights, on.system)
    for k in range(4):
        on.system[k, k] += 1 / reach**2
    _solve(on.system, on.work, on.step)
    gain = 0.0
    for k in range(4):
        gain += on.step[k] * on.system[k, 4]
    return gain


@compiled
def _describe(picks: Picks, rows: range, event: int, reach: float, found: Solutions, on: _Scratch) -> None:
    """The misfits at the solution that `on` holds, and what the right picks tell of it."""
    for at, pick in enumerate(rows):
        found.candidate[pick] = candidate = int(on.weights[at, 3])
        found.misfit[pick] = picks.time[pick, candidate] - on.rays[at, 4]
        found.error[pick], found.is_right[pick] = picks.error[pick, candidate], on.weights[at, 2]
        on.weights[at, 0] = on.weights[at, 2] / found.error[pick] ** 2
    _normal_equations(len(rows), on.rays, on.weights, on.system)
    for i in range(4):
        for j in range(4):
            found.information[event, i, j] = on.system[i, j] + (i == j) / reach**2


@compiled
def _locate_all(picks: Picks, medium: Medium, region: Region, found: Solutions, on: _Scratch) -> None:
    places, costs = np.zeros((9, 4)), np.zeros(9)
    for event in range(len(picks.first) - 1):
        rows, best = range(picks.first[event], picks.first[event + 1]), 0
        reach = _starts(picks, region, rows, places)
        for start in range(len(places)):
            _approach(picks, medium, region, rows, reach, places[start], on)
            costs[start] = _descend(picks, medium, region, rows, reach, places[start], on)
            best = start if costs[start] < costs[best] else best
        found.cost[event] = costs[best]
        found.pull[event] = _pull(picks, medium, rows, reach, places[best], on)
        _describe(picks, rows, event, reach, found, on)
        for other in range(len(places)):
            lead = 0.0
            if other != best:
                if _separation(found.information[event], places[other], places[best]) <= SAME_SOLUTION:
                    continue
                # A small error in the velocity puts an event on a face beyond it, so that counts for nothing against
                # it.
                pull = min(_pull(picks, medium, rows, reach, places[other], on), OUTSIDE)
                lead = max(costs[other] - costs[best] - pull / 2, 0.0)
                if lead >= found.lead[event]:
                    continue
                found.lead[event] = lead
            for k in range(4):
                found.place[event, int(other != best), k] = places[other, k]
