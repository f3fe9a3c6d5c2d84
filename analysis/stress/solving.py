"""The change of stress that explains one row of measurements."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from ...physics.least_squares import Estimator, resolved_space
from ...physics.voigt import Array
from .predictors import Predictor

#: Anisotropy responds to the mean stress by a few per cent of its response to stress differences;
#: so little is no measurement.
RESOLUTION = 0.08
#: Along one kind of load, stress is sought at this many points, out to this many times the calibration's reach.
POINTS, FURTHEST = 321, 4.0
ROUNDS = 3
#: Slopes are taken over this share of the reach.
STEP = 1e-4
#: What a stress at which the model says nothing is taken to miss by, in errors.
FAR_OFF = 1e6


@dataclass(frozen=True)
class Solution:
    predictor: Predictor
    change: Array
    covariance: Array
    #: Columns that span the changes which are resolved.
    space: Array
    chi_square: float
    freedom: int
    #: How far (Pa) it lies outside the calibration.
    beyond: float

    @property
    def chance(self) -> float:
        """The probability of so large a misfit from the errors alone."""
        return float(scipy.special.chdtrc(self.freedom, self.chi_square)) if self.freedom else 1.0


@dataclass(frozen=True)
class _Weights:
    """Weighs predictions against the observations, with the errors that the model has near one stress."""

    observed: Array
    own: Array
    shared: Array

    @classmethod
    def near(cls, predictor: Predictor, change: Array, observed: Array, errors: Array) -> Self:
        own, shared = predictor.errors(change)
        return cls(observed, np.hypot(own, errors), shared)

    @cached_property
    def _whiten(self) -> Array:
        return np.linalg.inv(np.linalg.cholesky(np.diag(self.own**2) + self.shared @ self.shared.T))

    def misses(self, predicted: Array) -> Array:
        return np.nan_to_num((predicted - self.observed) @ self._whiten.T, nan=FAR_OFF).clip(-FAR_OFF, FAR_OFF)

    def chi_square(self, predicted: Array) -> Array:
        return np.sum(self.misses(predicted) ** 2, axis=-1)


def solve(predictor: Predictor, observed: Array, errors: Array) -> Solution | None:
    """None if the observations resolve nothing, or no stress within reach explains them."""
    if (space := _resolved(predictor)) is None:
        return None
    change, starts = np.zeros(4), _starts(predictor, space)
    # The model's errors depend on the stress, so the two are found in turn.
    for _ in range(ROUNDS):
        change = _best(predictor, space, starts, _Weights.near(predictor, change, observed, errors))
    judge, design = _Weights.near(predictor, change, observed, errors), _slopes(predictor, change, space)
    if np.linalg.norm(change) > FURTHEST * predictor.reach or not np.isfinite(design).all() or not design.any():
        return None
    chi_square, freedom = float(judge.chi_square(predictor(change[None]))[0]), len(observed) - space.shape[1]
    widened = max(chi_square / max(freedom, 1), 1)
    covariance = widened * Estimator.of(design, judge.own, judge.shared).covariance(judge.own, judge.shared)
    if space.shape[1] == 1:
        rivals = _as_good(predictor, starts, observed, errors, chi_square + 4 * widened)
        furthest = np.linalg.norm(rivals - change, axis=1).max(initial=0)
        covariance = covariance.clip(max(furthest / 2, predictor.finest) ** 2, (2 * FURTHEST * predictor.reach) ** 2)
    # Nothing tests a model outside its range, so the whole distance from that counts as an error.
    beyond, outwards = float(predictor.beyond(change)), change / max(np.linalg.norm(change), 1e-300)
    covariance = space @ covariance @ space.T + beyond**2 * np.outer(outwards, outwards)
    return Solution(predictor, change, covariance, space, chi_square, freedom, beyond)


def _starts(predictor: Predictor, space: Array) -> Array:
    if space.shape[1] == 1:
        return predictor.reach * np.linspace(-FURTHEST, FURTHEST, POINTS)[:, None] * space.T
    return np.vstack([np.zeros(3), predictor.reference.visited]) @ space[:3] @ space.T


def _best(predictor: Predictor, space: Array, starts: Array, judge: _Weights) -> Array:
    """A curve that turns may explain the same velocity twice. Then the stress that was calibrated is preferred."""
    profile, axes = judge.chi_square(predictor(starts)), space * predictor.reach

    def refined(start: Array) -> scipy.optimize.OptimizeResult:
        return scipy.optimize.least_squares(
            lambda place: judge.misses(predictor((axes @ place)[None])[0]),
            start @ space / predictor.reach,
            bounds=(-FURTHEST - 1, FURTHEST + 1),
        )

    # The starts are too far apart to compare their misfits, so both are refined first. The cost is half of χ².
    inside, anywhere = np.argmin(np.where(predictor.beyond(starts) == 0, profile, np.inf)), np.argmin(profile)
    found = refined(starts[inside])
    if anywhere != inside and 2 * (other := refined(starts[anywhere])).cost + 1 < 2 * found.cost:
        found = other
    return axes @ found.x


def _as_good(predictor: Predictor, changes: Array, observed: Array, errors: Array, limit: float) -> Array:
    """The calibrated stresses that explain the data too, by the errors that the model has there.

    Two errors must reach them all: a damaged rock may show the same velocities as it did under a smaller load.
    """
    changes = changes[predictor.beyond(changes) == 0]
    judges = (_Weights.near(predictor, change, observed, errors) for change in changes)
    return changes[[judge.chi_square(each) <= limit for judge, each in zip(judges, predictor(changes), strict=True)]]


def _slopes(predictor: Predictor, change: Array, directions: Array) -> Array:
    step = STEP * predictor.reach
    return (predictor(change + step * directions.T) - predictor(change[None])).T / step


def _resolved(predictor: Predictor) -> Array | None:
    """That is a matter of geometry, so it is judged on relative changes and not on the errors."""
    if not predictor.loads.size or not (predictor.modes or predictor.parameters):
        return None
    scale = np.append(predictor(np.zeros((1, 4)))[0, : len(predictor.modes)], np.ones(len(predictor.parameters)))
    slopes = np.nan_to_num(_slopes(predictor, np.zeros(4), predictor.loads) / scale[:, None])
    space = predictor.loads @ resolved_space(slopes, RESOLUTION)
    return space if space.size else None
