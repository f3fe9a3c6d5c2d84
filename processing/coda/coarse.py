"""A first stretch for every trace. In the logarithm of time it is a shift, so one correlation tries them all."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array, Indices, peak_offset, sample_at

#: The largest change that is looked for between two traces, and the periods of coda that it is judged by.
WIDEST, PERIODS = 0.12, 60
#: Each trace is tried against so many before it, so that a bad one breaks no chain.
NEIGHBOURS = 3
#: Below this correlation the coda has changed, not just stretched.
LEAST_CORRELATION = 0.5
#: Traces are taken this many at a time.
CHUNK = 256


@dataclass(frozen=True)
class Coda:
    """Filtered traces `(traces, samples)` on one time axis. Times are in periods, since the wave entered the rock."""

    values: Array
    #: The time of each trace's first sample, the step between samples, and when each one's coda begins.
    first: Array
    step: float
    start: Array

    @property
    def last(self) -> Array:
        return self.first + self.step * (self.values.shape[1] - 1)

    def at(self, rows: Indices, times: Array) -> Array:
        """These traces at `times`, of which there is a row for each, or one for all; zero outside the record."""
        places = (times - self.first[rows, None]) / self.step
        return np.where(
            (places >= 0) & (places < self.values.shape[1]), sample_at(self.values, rows[:, None], places), 0
        )


def first_stretches(coda: Coda) -> tuple[Array, Indices]:
    """The logarithm of each trace's relative velocity, and a label for each set of traces that chains join."""
    count, rows = len(coda.values), np.arange(len(coda.values))
    pairs = np.array([(row - gap, row) for row in rows for gap in range(1, NEIGHBOURS + 1) if row >= gap])
    parts = [_stretch(coda, some) for some in np.array_split(pairs, -(-len(pairs) // CHUNK))]
    stretch, correlation = np.concatenate(parts, axis=1)
    good = correlation > LEAST_CORRELATION
    # SciPy 1.14's graphs take only 32-bit indices.
    costs = scipy.sparse.coo_array((1.001 - correlation[good], tuple(pairs[good].T.astype(np.int32))), (count, count))
    tree = scipy.sparse.csgraph.minimum_spanning_tree(costs)
    labels = scipy.sparse.csgraph.connected_components(tree, directed=False)[1]
    steps, total = dict(zip(map(tuple, pairs.tolist()), stretch, strict=True)), np.zeros(count)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        order, parent = scipy.sparse.csgraph.breadth_first_order(tree, np.argmax(labels == label), directed=False)
        for row, source in zip(order[1:].tolist(), parent[order[1:]].tolist(), strict=True):
            total[row] = total[source] + (steps[source, row] if source < row else -steps[row, source])
        total[order] -= np.median(total[order])
    return total, labels


def _stretch(coda: Coda, pairs: Indices) -> Array:
    """For each pair, by how much the second is faster, and their correlation then."""
    rows, places = np.unique(pairs, return_inverse=True)
    start, end = coda.start[rows], np.minimum(coda.start[rows] + PERIODS, coda.last[rows])
    step = 1 / (6 * max(end.max(), 1))
    times = np.exp(np.arange(np.log(start.min()), np.log(max(end.max(), start.min() + 1)), step))
    ramps = np.minimum(times - start[:, None], end[:, None] - times).clip(0, 1)
    # The root of time undoes the axis's crowding of the early samples.
    traces = coda.at(rows, times) * ramps * np.sqrt(times)
    traces /= np.maximum(np.linalg.norm(traces, axis=1, keepdims=True), 1e-300)
    reach = int(WIDEST / step) + 1
    size = scipy.fft.next_fast_len(len(times) + 2 * reach, real=True)
    first, second = np.asarray(scipy.fft.rfft(traces.astype(np.float32), size))[places.reshape(-1, 2).T]
    match = np.roll(np.asarray(scipy.fft.irfft(first * np.conj(second), size)), reach, axis=1)[:, : 2 * reach + 1]
    best = 1 + np.argmax(match[:, 1:-1], axis=1)
    around = np.take_along_axis(match, best[:, None] + np.arange(-1, 2), axis=1).T
    return np.array([(best - reach + peak_offset(*around)) * step, around[1]])
