"""Links between many pairs of traces, solved as one system whose loops must close."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array, Indices, Mask, peak_offset, sample_at
from ..picker_settings import PICKER
from .tracking import Series, Track

#: In the vote on the cycle, pulses are compared at this many steps to a period, and up to this many steps apart.
STEPS, REACH = 12, 18
#: The distances of this many pairs of traces are held in memory at once.
MOST_PAIRS = 1_000_000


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
    in_load = nearest_others(series.load, rows, sure, PICKER.neighbours)
    others = np.hstack([in_time, in_load, np.full((len(rows), 1), anchor)])
    own = np.broadcast_to(rows[:, None], others.shape)
    # A link leads to an unsure trace, never from it.
    forward = track.sure[own] & (own < others)
    pairs = np.where(forward, own * count + others, others * count + own)[own != others]
    return Links(*np.divmod(np.unique(pairs), count), count, anchor)


def nearest_others(points: Array, rows: Indices, among: Indices, most: int) -> Indices:
    """For each of `rows`, the `most` others `among` those whose points are nearest; itself where there are too few."""
    nearest = np.repeat(rows[:, None], most, axis=1)
    for part in np.array_split(np.arange(len(rows)), 1 + len(rows) * len(among) // MOST_PAIRS) if len(among) else ():
        distance = scipy.spatial.distance.cdist(points[rows[part]], points[among], "sqeuclidean")
        distance[rows[part, None] == among] = np.inf
        for rank in range(most):
            best = np.arange(len(part)), np.argmin(distance, axis=1)
            nearest[part, rank] = np.where(distance[best] < np.inf, among[best[1]], rows[part])
            distance[best] = np.inf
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


def _slid_correlations(windows: Array, first: Indices, second: Indices, reach: int) -> Array:
    """The correlation of the middle of each first window with each part of the second."""
    size = windows.shape[1] - 2 * reach
    parts = sliding_window_view(windows, size, axis=1)
    total, squares = np.einsum("ijk->ij", parts), np.einsum("ijk,ijk->ij", parts, parts)
    norm = np.sqrt(np.maximum(squares - total**2 / size, 1e-60))
    middle = (parts[:, reach] - total[:, reach, None] / size) / norm[:, reach, None]
    return np.einsum("ik,ijk->ij", middle[first], sliding_window_view(windows[second], size, axis=1)) / norm[second]
