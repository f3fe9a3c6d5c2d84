"""Least squares over pairs of traces.

A velocity that is higher by ε brings a wave at time t forward by εt, which turns the phase of a cell by 2πfεt. Each
pair gives ε from all its cells, and the pairs together give each trace's.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array, Indices
from .cells import CELL, Cells
from .coarse import CHUNK

#: Below this correlation in the chosen cells, a pair is not used.
GOOD_CODA = 0.7
#: The errors come from leaving out each of this many parts of the coda in turn.
PARTS = 12
#: Cells that overlap by half count each sample twice.
OVERLAP = 2.0
#: The trigger wanders if noise alone would shift the traces as much less often than this.
STEADY_TRIGGER = 1e-3
#: In periods, how well the time is known by which a pulse's energy lags its onset.
LAG_ERROR = 0.5


@dataclass(frozen=True)
class Stretches:
    """Of each trace: the logarithm of its relative velocity, from an origin that each set of `labels` has apart."""

    value: Array
    labels: Indices
    #: The error from each trace's own noise; and `(parts, traces)`, the values without each part of the coda.
    own_error: Array
    without: Array
    #: Of each trace with the one before it.
    correlation: Array
    #: Where nine tenths of the information lie, in hertz and in seconds since the wave entered.
    band: tuple[float, float]
    window: tuple[float, float]
    #: Whether each trace was given a shift in time too.
    is_shifted: bool
    #: The share by which all changes may be too large or too small.
    scale_error: float

    def change(self, earlier: int, later: int) -> tuple[float, float]:
        """The logarithm of the ratio of two velocities, and its error; NaN if no chain of like codas joins them."""
        if earlier == later or self.labels[earlier] != self.labels[later]:
            return (0.0, 0.0) if earlier == later else (np.nan, np.nan)
        value, parts = float(self.value[later] - self.value[earlier]), self.without[:, later] - self.without[:, earlier]
        scatter = np.sqrt((len(parts) - 1) * np.var(parts)) if len(parts) > 2 else 0.0
        return value, float(
            np.hypot(max(np.hypot(*self.own_error[[earlier, later]]), scatter), self.scale_error * value)
        )


class Network:
    """What is left of each pair's stretch and shift, by part of the coda."""

    def __init__(self, values: Array, cells: Cells, pairs: Indices) -> None:
        self.cells, self.count = cells, len(values)
        weight, rate = cells.weight, 2 * np.pi * cells.frequency
        #: How a cell's phase turns with a stretch and with a shift.
        self.turns = np.array([rate * cells.time, -rate])
        parts = self._parts()
        by_phase = (weight * self.turns)[:, None] * parts
        by_power = (weight * self.turns[:, None] * self.turns)[:, :, None] * parts
        # All traces at the usual power, so that a loud one has no more say.
        power = weight @ (cells.signal + cells.noise)
        values = values * np.sqrt(power / (np.abs(values) ** 2 @ weight).clip(1e-30))[:, None]
        sums = []
        for some in np.array_split(pairs, -(-len(pairs) // CHUNK)):
            cross = values[some[:, 1]] * np.conj(values[some[:, 0]])
            likeness = np.real(cross) @ weight / power
            sums.append((likeness, np.inner(np.imag(cross), by_phase), np.inner(np.real(cross), by_power)))
        likeness, right, left = (np.concatenate(each) for each in zip(*sums, strict=True))
        self.correlation = np.full(self.count, np.nan)
        follows = pairs[:, 1] == pairs[:, 0] + 1
        self.correlation[pairs[follows, 1]] = likeness[follows]
        usual = weight @ cells.signal / power
        good = (likeness > GOOD_CODA * usual) & (left[:, 0, 0].sum(axis=1) > 0)
        #: `(pairs, 2, parts)` and `(pairs, 2, 2, parts)`: the normal equations of each pair.
        self.pairs, self.right, self.left = pairs[good], right[good], left[good]
        #: Each pair's noise over the usual.
        self.roughness = np.maximum((1 - likeness[good]) / (1 - usual), 0.3)

    def _parts(self) -> Array:
        """`(parts, cells)`: spans of time that hold about the same information."""
        index = np.unique(self.cells.time, return_inverse=True)[1]
        held = np.bincount(index, self.cells.information)
        part = np.unique(((np.cumsum(held) - held / 2) / held.sum() * PARTS).astype(int), return_inverse=True)[1]
        return (part[index] == np.arange(part[-1] + 1)[:, None]).astype(float)

    def _covariance(self, unknowns: int) -> Array:
        """The covariance of one trace's stretch, or stretch and shift, at the usual noise."""
        cells, turns = self.cells, self.turns[:unknowns]
        # Half of the noise turns the phase.
        return np.linalg.pinv(turns * cells.weight * cells.signal @ turns.T) * OVERLAP / 2

    def _by_trace(self, unknowns: int) -> tuple[Array, Indices]:
        """`(traces, unknowns, 1 + parts)`: from all of the coda, and without each part; and the sets of traces."""
        right, left = self.right[:, :unknowns], self.left[:, :unknowns, :unknowns]
        right, left = (each.sum(-1, keepdims=True) - np.insert(each, 0, 0, axis=-1) for each in (right, left))
        steps = (np.linalg.pinv(np.moveaxis(left, -1, 1)) @ np.moveaxis(right, -1, 1)[..., None])[..., 0]
        rows, signs = np.repeat(np.arange(len(self.pairs)), 2), np.tile([-1.0, 1.0], len(self.pairs))
        links = scipy.sparse.csr_array((signs, (rows, self.pairs.ravel())), (len(self.pairs), self.count))
        weighted = links.T.multiply(1 / self.roughness**2).tocsr()
        labels = scipy.sparse.csgraph.connected_components(weighted @ links, directed=False)[1]
        pins = np.isin(np.arange(self.count), np.unique(labels, return_index=True)[1]).astype(float)
        solver = scipy.sparse.linalg.splu((weighted @ links + scipy.sparse.diags_array(pins)).tocsc())
        solved = solver.solve(weighted @ steps.reshape(len(steps), right.shape[-1] * unknowns))
        return np.moveaxis(solved.reshape(self.count, -1, unknowns), 1, 2), labels

    def _noise(self) -> Array:
        """Each trace's noise power over the usual. Its best pair shows that best."""
        best = np.full(self.count, np.inf)
        np.minimum.at(best, self.pairs.ravel(), np.repeat(self.roughness, 2))
        return np.maximum(2 * best - 1, 1)

    def trigger_wanders(self, stretch: Array) -> bool:
        """Whether the traces are shifted too. A shift that keeps step with the stretch is the pulse's own length."""
        if self.right.shape[-1] < 4 or not len(self.pairs):
            return False
        solved, labels = self._by_trace(2)
        rows = np.flatnonzero(labels == np.argmax(np.bincount(labels)))
        shift, design = solved[rows, 1, 0], np.vander(stretch[rows], 2 if len(rows) > 3 else 1)
        left = shift - design @ np.linalg.lstsq(design, shift)[0]
        misfit = np.sum(left**2 / self._noise()[rows]) / self._covariance(2)[1, 1]
        return bool(scipy.special.chdtrc(len(rows) - design.shape[1], misfit / 1.5) < STEADY_TRIGGER)

    def solved(self, is_shifted: bool, period: float) -> tuple[Stretches, Array]:
        """What each trace's stretch and shift still lack."""
        solved, labels = self._by_trace(1 + is_shifted)
        (low, high), (early, late) = self.cells.span(self.cells.frequency), self.cells.span(self.cells.time)
        found = Stretches(
            value=solved[:, 0, 0],
            labels=labels,
            own_error=np.sqrt(self._covariance(1 + is_shifted)[0, 0] * self._noise()),
            without=solved[:, 0, 1:].T,
            correlation=self.correlation,
            band=((low - 0.5 / CELL) / period, (high + 0.5 / CELL) / period),
            window=((early - CELL / 4) * period, (late + CELL / 4) * period),
            is_shifted=is_shifted,
            scale_error=float(LAG_ERROR * np.average(1 / self.cells.time, weights=self.cells.information)),
        )
        return found, solved[:, 1, 0] if is_shifted else np.zeros(self.count)
