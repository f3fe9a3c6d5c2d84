"""Linear least squares with shared errors, and which combinations of the unknowns it resolves."""

from dataclasses import dataclass

import numpy as np

from .voigt import Array

#: A direction in which the data respond by less than this share of their best one is not resolved:
#: so small a response comes from jitter in the loads, not from the experiment's design.
RESOLUTION = 0.02


def resolved_space(design: Array, resolution: float = RESOLUTION) -> Array:
    """Orthonormal columns that span the combinations of unknowns to which `design` responds."""
    if not design.any():
        return np.zeros((design.shape[1], 0))
    _, sizes, directions = np.linalg.svd(design, full_matrices=False)
    return directions[sizes > resolution * sizes[0]].T


def is_resolved(rows: Array, space: Array, tolerance: float = RESOLUTION) -> np.ndarray:
    """Whether each combination in `rows` `(..., unknowns)` lies in the resolved `space`."""
    outside = np.linalg.norm(rows - rows @ space @ space.T, axis=-1)
    return outside <= tolerance * np.linalg.norm(rows, axis=-1)


def simplest_combinations(space: Array, least_pivot: float = 0.1) -> Array:
    """Rows that span the resolved `space`, each with a leading 1 that the others lack."""
    rows, done = space.T.copy(), 0
    for column in range(rows.shape[1]):
        if done == len(rows):
            break
        pivot = done + int(np.argmax(np.abs(rows[done:, column])))
        if abs(rows[pivot, column]) < least_pivot * np.abs(rows[done:]).max():
            continue
        rows[[done, pivot]] = rows[[pivot, done]]
        rows[done] /= rows[done, column]
        others = np.arange(len(rows)) != done
        rows[others] -= np.outer(rows[others, column], rows[done])
        done += 1
    return rows


@dataclass(frozen=True)
class Estimator:
    """The best linear estimator for data with covariance `diag(own**2) + shared @ shared.T`."""

    #: `unknowns = matrix @ data`.
    matrix: Array
    _whitened: Array
    _own: Array

    @classmethod
    def of(cls, design: Array, own: Array, shared: Array | None = None) -> "Estimator":
        """Each shared error is solved for as one more unknown, of prior size 1, so no large matrix is inverted."""
        shared = np.zeros((len(own), 0)) if shared is None else shared[:, shared.any(axis=0)]
        unknowns, extra = design.shape[1], shared.shape[1]
        system = np.vstack([np.hstack([design, shared]) / own[:, None], np.eye(extra, unknowns + extra, unknowns)])
        q, r = np.linalg.qr(system)
        return cls(np.linalg.solve(r, q[: len(own)].T)[:unknowns] / own, q, own)

    def chi_square(self, data: Array) -> float:
        """The least misfit that the unknowns leave in `data`."""
        scaled = np.zeros(len(self._whitened))
        scaled[: len(data)] = data / self._own
        return float(np.sum((scaled - self._whitened @ (self._whitened.T @ scaled)) ** 2))

    def covariance(self, own: Array, shared: Array | None = None) -> Array:
        """Of the unknowns, for data with these errors (which need not be those that gave the weights)."""
        spread = self.matrix * own if shared is None else np.hstack([self.matrix * own, self.matrix @ shared])
        return spread @ spread.T
