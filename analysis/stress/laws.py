"""The rivals of third-order theory. Each is a name and some numbers, so that a calibration can keep it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ...physics import cracked_stiffness, pressure_stiffness_change
from ...physics.acoustoelasticity import prestress_term
from ...physics.least_squares import Estimator, is_resolved, resolved_space
from ...physics.tensors import invariant_basis
from ...physics.voigt import Array
from ..results.stress import PressureDerivative
from ..rock.elasticity import TENSOR_SYMMETRY
from .curves import SHAPES, fit_curves, load_weights
from .forward import ReferenceWaves
from .loaded_series import LoadedSeries

THIRD_ORDER, DERIVATIVES, CRACKS = "third-order elasticity", "pressure derivatives", "crack closure"
#: What a velocity that a trial law cannot give is taken to miss by (m/s).
FAR_OFF = 1e4
#: By what they describe: the whole rock, or else a mode.
Numbers = dict[str, Array]
ROCK = "rock"


@dataclass(frozen=True)
class Law:
    name: str
    numbers: Numbers

    def velocities(self, waves: ReferenceWaves, stress: Array) -> Array:
        """`(stresses, modes)`, for Voigt stresses counted from the reference; NaN where the law says nothing."""
        if self.name == DERIVATIVES:
            return waves.after(_by_derivatives(waves, self.numbers[ROCK].reshape(6, 6), stress))
        if self.name == CRACKS:
            return with_cracks(waves, crack_densities(self.numbers[ROCK], stress))
        load, curve = (waves.compression - stress[:, :3]) @ self.numbers[ROCK], SHAPES[self.name].velocity
        by_mode = [curve(load, self.numbers[mode]) if mode in self.numbers else np.nan * load for mode in waves.modes]
        return np.transpose(by_mode)


#: Fits a law to some stages.
Fitter = Callable[[LoadedSeries, list[int]], Law]


def _by_derivatives(waves: ReferenceWaves, derivatives: Array, stress: Array) -> Array:
    return waves.moduli(pressure_stiffness_change(derivatives, stress)) + prestress_term(stress, waves.direction)


def fit_derivatives(series: LoadedSeries, stages: list[int]) -> tuple[Law, list[PressureDerivative]]:
    """The law, and those of its derivatives that are resolved."""
    names, basis = invariant_basis(TENSOR_SYMMETRY[series.measured.symmetry], 2)
    waves, stress, velocity = series.waves, series.stress[stages], series.velocity[stages]
    fixed, known = _by_derivatives(waves, np.zeros((6, 6)), stress), np.isfinite(velocity)
    design = np.stack([_by_derivatives(waves, unit, stress) - fixed for unit in basis], axis=-1)[known]
    data, own = (waves.density * (velocity**2 - waves.velocity**2) - fixed)[known], 2 * waves.density * velocity[known]
    space = resolved_space(design)
    estimator = Estimator.of(design @ space, own)
    values, freedom = space @ estimator.matrix @ data, max(len(data) - space.shape[1], 1)
    scatter = np.sqrt(estimator.chi_square(data) / freedom + np.mean(series.own[stages][known] ** 2))
    errors = np.sqrt(np.diag(space @ estimator.covariance(own * scatter) @ space.T))
    rows = [
        PressureDerivative(constant=names[index], value=float(values[index]), error=float(errors[index]))
        for index in np.flatnonzero(is_resolved(np.eye(len(names)), space))
    ]
    return Law(DERIVATIVES, {ROCK: np.tensordot(values, basis, 1).ravel()}), rows


def with_cracks(waves: ReferenceWaves, alpha: Array) -> Array:
    """Velocities with crack densities `alpha`, given as shares of 1/c33."""
    return waves.after(
        waves.moduli(cracked_stiffness(waves.stiffness, alpha / waves.stiffness[2, 2]) - waves.stiffness)
    )


def crack_densities(numbers: Array, stress: Array) -> Array:
    """Cracks close exponentially under the stress across them, and respond linearly to the stress along them."""
    closed, rate, sideways, unit = numbers
    across = -stress[:, :3] / unit
    return closed * np.expm1(-rate * across) / -np.expm1(-rate) + sideways * (
        across.sum(axis=1, keepdims=True) - across
    )


def misses(predicted: Array, measured: Array) -> Array:
    return np.nan_to_num(predicted - measured, nan=FAR_OFF)[np.isfinite(measured)]


def fit_cracks(series: LoadedSeries, stages: list[int]) -> Law:
    stress, velocity = series.stress[stages], series.velocity[stages]

    def law(numbers: Array) -> Law:
        return Law(CRACKS, {ROCK: np.append(numbers, np.abs(stress).max())})

    best = scipy.optimize.least_squares(
        lambda numbers: misses(law(numbers).velocities(series.waves, stress), velocity),
        [0.1, 1, 0],
        bounds=([-2, 0.01, -1], [2, 30, 1]),
        max_nfev=40,
    )
    return law(best.x)


def curve_fitter(name: str) -> Fitter:
    return lambda series, stages: Law(name, {ROCK: load_weights(series), **fit_curves(SHAPES[name], series, stages)})
