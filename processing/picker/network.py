"""Links between many pairs of traces, solved as one system whose loops must close."""

from dataclasses import dataclass

import numpy as np
import scipy
from numba import njit

from ..arrays import Array, Indices, Mask, peak_offset, sample_at
from ..picker_settings import PICKER
from .tracking import Series, Track

#: In the vote on the cycle, pulses are compared at this many steps to a period, and up to this many steps apart.
STEPS, REACH = 12, 18


@dataclass(frozen=True)
class Links:
    """Pairs of traces, from `first` to `second`, among `count` traces."""

    first: Indices
    second: Indices
    count: int
    anchor: int

    def solve(self, lags: Array, weight: Array) -> Array:
        """Weighted least-squares values, 0 at the anchor, from measured `x[second] - x[first]`.

        `lags` is `(kinds, links)`, and the result `(kinds, traces)`.
        """
        first, second, every, weight = self.first, self.second, np.arange(self.count), weight / weight.max()
        diagonal = self.totals(weight) + np.where(every == self.anchor, 1, 1e-14)
        rows, columns = np.concatenate([first, second, every]), np.concatenate([second, first, every])
        normal = scipy.sparse.csc_array((np.concatenate([-weight, -weight, diagonal]), (rows, columns)))
        pulls = [
            np.bincount(second, weight * lag, self.count) - np.bincount(first, weight * lag, self.count) for lag in lags
        ]
        factors = scipy.sparse.linalg.splu(normal, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        return factors.solve(np.transpose(pulls)).T

    def totals(self, values: Array) -> Array:
        """For each trace, the sum over its links."""
        return np.bincount(self.first, values, self.count) + np.bincount(self.second, values, self.count)

    def across(self, values: Array) -> Array:
        return values[self.second] - values[self.first]


def choose_links(series: Series, track: Track, anchor: int) -> Links:
    """Every found trace with its sure neighbours in time order and in load, and with the anchor."""
    sure, rows, count = np.flatnonzero(track.sure), np.flatnonzero(np.isfinite(track.position)), len(track.position)
    steps = np.arange(PICKER.neighbours)
    places = np.hstack(
        [np.searchsorted(sure, rows)[:, None] - 1 - steps, np.searchsorted(sure, rows, "right")[:, None] + steps]
    )
    in_time = np.where((places >= 0) & (places < len(sure)), sure[places.clip(0, len(sure) - 1)], anchor)
    in_load = nearest_others(np.array(series.load, dtype=float, order="C"), rows, sure, PICKER.neighbours)
    others = np.hstack([in_time, in_load, np.full((len(rows), 1), anchor)])
    own = np.broadcast_to(rows[:, None], others.shape)
    # A link leads to an unsure trace, never from it.
    forward = track.sure[own] & (own < others)
    pairs = np.where(forward, own * count + others, others * count + own)[own != others]
    return Links(*np.divmod(np.unique(pairs), count), count, anchor)


@njit(cache=True, nogil=True)
def nearest_others(points: Array, rows: Indices, among: Indices, most: int) -> Indices:
    """For each of `rows`, the `most` others `among` those whose points are nearest; itself where there are too few."""
    nearest, distances = np.empty((len(rows), most), dtype=np.intp), np.empty(most)
    for index, row in enumerate(rows):
        nearest[index], distances[:] = row, np.inf
        for other in among:
            distance = 0.0
            for axis in range(points.shape[1]):
                distance += (points[other, axis] - points[row, axis]) ** 2
            rank = most
            while other != row and rank > 0 and distance < distances[rank - 1]:
                rank -= 1
                if rank + 1 < most:
                    nearest[index, rank + 1], distances[rank + 1] = nearest[index, rank], distances[rank]
            if rank < most:
                nearest[index, rank], distances[rank] = other, distance
    return nearest


def close_loops(series: Series, track: Track, links: Links) -> tuple[Array, Mask]:
    """Positions after a vote of all links on each trace's cycle, and the traces still in dispute."""
    period, calm = series.period, (track.position, np.zeros(links.count, dtype=bool))
    if not len(links.first):
        return calm
    lag, match = _cycle_lags(series, track, links)
    trust = np.where(track.sure[links.second], 1, PICKER.unsure_trust) / (PICKER.trust_cap - match.clip(0, 1) ** 2) ** 2
    # A link between unlike pulses cannot tell cycles apart; it only holds the network together.
    votes = match > PICKER.voting_match
    lag, trust = np.where(votes, lag, 0), np.where(votes, trust, PICKER.unlike_trust * trust)
    if np.abs(lag).max() < PICKER.open_loop * period:
        return calm
    weight, moved = trust, np.zeros(links.count)
    # Reweighting turns least squares into least absolute misfit, which sides with the majority.
    for _ in range(PICKER.vote_rounds):
        (moved,) = links.solve(lag[None], weight)
        weight = trust / np.maximum(np.abs(lag - links.across(moved)), PICKER.closed_loop * period)
    missed = np.abs(lag - links.across(moved)) > PICKER.open_loop * period
    disputed = links.totals(trust * missed) > PICKER.disputed_share * links.totals(trust)
    skipped = np.abs(moved) > 2 * PICKER.open_loop * period
    across = skipped[links.first] != skipped[links.second]
    if trust @ (across & missed) > PICKER.repair_dissent * trust @ across:
        return track.position, disputed | skipped
    return track.position + np.where(skipped, moved, 0), disputed


def _cycle_lags(series: Series, track: Track, links: Links) -> tuple[Array, Array]:
    """Each link's best lag within a period and a half of the tracked one, and its correlation."""
    step = series.period / STEPS
    offsets = np.arange(-round(STEPS * PICKER.lead) - REACH, round(STEPS * PICKER.tail) + REACH) * step
    windows = sample_at(
        series.smoothed, np.arange(links.count)[:, None], np.nan_to_num(track.position)[:, None] + offsets
    )
    match = _slid_correlations(np.nan_to_num(windows) * track.polarity[:, None], links.first, links.second, REACH)
    best, link = 1 + np.argmax(match[:, 1:-1], axis=1), np.arange(len(match))
    fine = peak_offset(match[link, best - 1], match[link, best], match[link, best + 1])
    return (best - REACH + fine) * step, match[link, best]


@njit(cache=True, nogil=True, fastmath=True)
def _slid_correlations(windows: Array, first: Indices, second: Indices, reach: int) -> Array:
    """The correlation of the middle of each first window with each part of the second."""
    size, shifts = windows.shape[1] - 2 * reach, 2 * reach + 1
    mean, norm, match = (
        np.zeros((len(windows), shifts)),
        np.zeros((len(windows), shifts)),
        np.empty((len(first), shifts)),
    )
    for row in range(len(windows)):
        for shift in range(shifts):
            total = squares = 0.0
            for value in windows[row, shift : shift + size]:
                total, squares = total + value, squares + value * value
            mean[row, shift], norm[row, shift] = total / size, np.sqrt(max(squares - total * total / size, 1e-60))
    for link in range(len(first)):
        a, b = first[link], second[link]
        middle = windows[a, reach : reach + size]
        for shift in range(shifts):
            part, product = windows[b, shift : shift + size], 0.0
            for k in range(size):
                product += middle[k] * part[k]
            match[link, shift] = (product - size * mean[a, reach] * mean[b, shift]) / (norm[a, reach] * norm[b, shift])
    return match
