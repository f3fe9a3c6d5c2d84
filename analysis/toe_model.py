"""The third-order model of one rock: what it predicts, and its fit to any set of stages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc

from ..lab_config.modes import parse_mode
from ..lab_config.recipe import Fitting
from ..physics import hooke_strain, isotropic_toe, stress_from_compression
from ..physics.acoustoelasticity import prestress_term, toe_sensitivity
from ..physics.least_squares import Estimator, is_resolved, resolved_space
from ..physics.stiffness import ORTHORHOMBIC, coupling_from_delta, known_mean, require_stable
from ..physics.voigt import Array
from .elasticity import rock_stiffness
from .measurements import DENSITY, Measurements

#: A stiffness that had to be assumed gets this error, as a share of c33 (or of c44 for a shear one).
ASSUMED_ERROR = 0.1
#: A model misfits if noise alone would leave so large a χ² less often than this.
MISFIT_CHANCE = 0.01


@dataclass(frozen=True)
class Fit:
    """Constants (Pa) within the `space` of combinations that the data resolve."""

    constants: Array
    covariance: Array
    space: Array
    chi_square: float
    freedom: int
    #: The rms misfit (m/s), and the error (m/s) that had to be added to every velocity to explain it.
    rms: float
    scatter: float

    def combination(self, weights: Array) -> tuple[float, float]:
        """A weighted sum of the constants and its error; NaN if the data do not resolve it."""
        if not self.space.shape[1] or not is_resolved(weights, self.space):
            return np.nan, np.nan
        return float(weights @ self.constants), float(np.sqrt(weights @ self.covariance @ weights))


class ToeModel:
    """Each mode's change in `density * V**2` from the reference stage, as linear in the constants.

    Taking each mode against its own reference velocity cancels what all its stages share, such as
    an error in the onset.
    """

    def __init__(self, measured: Measurements, fitting: Fitting) -> None:
        self.measured, self.fitting = measured, fitting
        reference = measured.reference
        self.names = ("c111", "c112", "c123")
        self.basis = np.array([isotropic_toe(*row) for row in np.eye(3)])
        self.modes = [mode for mode in measured.modes if np.isfinite(measured.columns[mode].value[reference])]
        self.at_reference = {name: column.value[reference] for name, column in measured.columns.items()}
        self.density = float(self.at_reference[DENSITY])
        self.stress = stress_from_compression(measured.compression - measured.compression[reference])
        self.velocity, self.own = (
            np.column_stack([getattr(measured.columns[mode], part) for mode in self.modes]) for part in ("value", "own")
        )
        self.stiffness, self.assumed = self._stiffness(self.at_reference)
        self.strain = self._strain(self.stiffness)
        self.direction = np.array([parse_mode(mode).direction for mode in self.modes])
        self.polarisation = np.array([parse_mode(mode).polarisation for mode in self.modes])
        self.design = self._design(self.stiffness)
        self.change = self.density * (self.velocity**2 - self.velocity[reference] ** 2) - prestress_term(
            self.stress, self.direction
        )

    def _stiffness(self, values: dict[str, Array]) -> tuple[Array, list[str]]:
        """The reference stiffness, completed by the nearest isotropy, and the constants that had to be."""
        c = rock_stiffness(self.measured, values, self.measured.symmetry)
        assumed = [name for name, place in ORTHORHOMBIC.items() if np.isnan(c[place])]
        for block in (range(3), range(3, 6)):
            c[block, block] = np.where(np.isnan(c[block, block]), known_mean(*c[block, block]), c[block, block])
        for (i, j), axial, shear in (((0, 2), 2, 4), ((1, 2), 2, 3), ((0, 1), 0, 5)):
            if np.isnan(c[i, j]):
                c[i, j] = c[j, i] = coupling_from_delta(c[axial, axial], c[shear, shear], 0.0)
        return require_stable(c), assumed

    def _strain(self, stiffness: Array) -> Array:
        return hooke_strain(stiffness, self.stress)

    def _design(self, stiffness: Array) -> Array:
        return toe_sensitivity(self.basis, self._strain(stiffness), self.direction, self.polarisation)

    @cached_property
    def _sources(self) -> tuple[Array, Array]:
        """How one standard error of each shared source moves `change` and `design`: `(sources, stages, modes[,
        constants])`.

        The first sources are the reference stage's own errors, one for each of `modes`.
        """
        columns, reference = self.measured.columns, self.measured.reference
        is_reference = np.arange(len(self.stress)) == reference
        alone = [*self.modes, *(name for name in columns if "nmo" in name)]
        shifts = [{name: np.where(is_reference, columns[name].own, 0)} for name in alone]
        for source in dict.fromkeys(source for column in columns.values() for source in column.shared):
            shifts.append({name: column.shared[source] for name, column in columns.items() if source in column.shared})
        changes, designs, step = [], [], 1e-3
        for shift in shifts:
            moved = np.nan_to_num(
                np.column_stack([shift.get(mode, np.zeros(len(self.stress))) for mode in self.modes]) * self.velocity
            )
            heavier = shift[DENSITY][reference] / self.density if DENSITY in shift else 0
            changes.append(2 * self.density * (moved - moved[reference]) + heavier * np.nan_to_num(self.change))
            nudged = {
                name: value + step * np.nan_to_num(shift[name][reference]) if name in shift else value
                for name, value in self.at_reference.items()
            }
            designs.append((self._design(self._stiffness(nudged)[0]) - self.design) / step)
        for name in self.assumed:
            nudge = np.zeros((6, 6))
            (i, j), size = ORTHORHOMBIC[name], self.stiffness[(3, 3) if name in ("c44", "c55", "c66") else (2, 2)]
            nudge[i, j] = nudge[j, i] = step * ASSUMED_ERROR * size
            changes.append(np.zeros_like(self.change))
            designs.append((self._design(self.stiffness + nudge) - self.design) / step)
        changes.append(np.zeros_like(self.change))
        designs.append(self.design * self.measured.stress_error)
        return np.array(changes), np.array(designs)

    def fit(self, stages: list[int]) -> Fit:
        """The constants that best explain the velocities at `stages`.

        If they misfit beyond the errors, one more error is added to every velocity until they do
        not. It enters the weights and the constants' errors, so that neither claims too much.
        """
        at = np.nonzero(np.isfinite(self.change[stages]))
        stage, mode = np.asarray(stages, dtype=int)[at[0]], at[1]
        space = resolved_space(self.design[stage, mode])
        count = len(self.names)
        if not space.shape[1]:
            return Fit(np.zeros(count), np.zeros((count, count)), space, 0.0, 0, np.nan, 0.0)
        design, data = self.design[stage, mode] @ space, self.change[stage, mode]
        per_velocity = 2 * self.density * self.velocity[stage, mode]
        by_change, by_design = (part[:, stage, mode] for part in self._sources)
        modes = len(self.modes)
        is_mode = mode[:, None] == np.arange(modes)
        per_reference = 2 * self.density * self.velocity[self.measured.reference]

        def errors(scatter: float, constants: Array) -> tuple[Array, Array]:
            shared = np.hstack([(by_change - by_design @ constants).T, is_mode * per_reference * scatter])
            return per_velocity * np.hypot(self.own[stage, mode], scatter), shared

        def estimator(scatter: float) -> Estimator:
            if not self.fitting.weighted:
                return Estimator.of(design, np.ones(len(data)))
            # Errors that scale the data stay out of the weights, where they would bias the fit low.
            own, shared = errors(scatter, np.zeros(count))
            return Estimator.of(design, own, np.hstack([shared[:, :modes], shared[:, -modes:]]))

        def chi_square(scatter: float) -> float:
            return Estimator.of(design, *errors(scatter, first)).chi_square(data)

        first = space @ estimator(0.0).matrix @ data
        misfit, freedom, scatter = chi_square(0.0), len(data) - space.shape[1], 0.0
        if freedom and chdtrc(freedom, misfit) < MISFIT_CHANCE:
            widest = 10 * np.abs(data / per_velocity).max()
            scatter = float(brentq(lambda extra: np.log(chi_square(extra) / freedom), 0, widest, rtol=1e-3))  # pyright: ignore[reportArgumentType]
        best = estimator(scatter)
        constants = space @ best.matrix @ data
        rms = np.sqrt(np.mean(((data - self.design[stage, mode] @ constants) / per_velocity) ** 2))
        return Fit(
            constants,
            space @ best.covariance(*errors(scatter, constants)) @ space.T,
            space,
            misfit,
            freedom,
            float(rms),
            scatter,
        )

    def predict(self, fit: Fit, stages: int | list[int]) -> tuple[Array, Array]:
        """Each mode's velocity (m/s) at `stages`, and its error; NaN where the fit says nothing."""
        reference, design = self.velocity[self.measured.reference], self.design[stages]
        squared = (
            reference**2 + (design @ fit.constants + prestress_term(self.stress[stages], self.direction)) / self.density
        )
        velocity = np.sqrt(np.where((squared > 0) & is_resolved(design, fit.space, 0.1), squared, np.nan))
        spread = np.sqrt(np.einsum("...i,ij,...j->...", design, fit.covariance, design).clip(0))
        return velocity, spread / (2 * self.density * velocity)
