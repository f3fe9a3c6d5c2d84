"""The third-order model of one rock: what it predicts, and its fit to any set of stages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...lab_config.modes import parse_mode
from ...lab_config.recipe import Fitting
from ...physics import hooke_strain, nonlinear_strain, stress_from_compression, toe_basis
from ...physics.acoustoelasticity import toe_sensitivity, variant_term
from ...physics.least_squares import Estimator, is_resolved, resolved_space
from ...physics.stiffness import ORTHORHOMBIC, nearest_isotropy, require_stable
from ...physics.tensors import ToeSymmetry
from ...physics.voigt import Array
from ...physics.waves import wave_along
from ..results.measurements import DENSITY, Measurements
from ..rock.elasticity import rock_stiffness

TOE_SYMMETRY: dict[int, ToeSymmetry] = {3: "isotropic", 9: "transverse", 10: "hexagonal", 20: "orthorhombic"}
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
    #: For each constant, the share of it that the data decide: the diagonal of the resolution matrix.
    resolution: Array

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

    def __init__(self, measured: Measurements, fitting: Fitting, toe: Array | None = None) -> None:
        """`toe` is the tensor for the nonlinear Hooke's law, if that is wanted and one is known."""
        self.measured, self.fitting, self.toe = measured, fitting, toe
        reference = measured.reference
        self.names, self.basis = toe_basis(TOE_SYMMETRY[fitting.constants])
        self.modes = [mode for mode in measured.modes if np.isfinite(measured.columns[mode].value[reference])]
        self.at_reference = {name: column.value[reference] for name, column in measured.columns.items()}
        self.density = float(self.at_reference[DENSITY])
        self.stress = stress_from_compression(measured.compression - measured.compression[reference])
        self.velocity, self.own = (
            np.column_stack([getattr(measured.columns[mode], part) for mode in self.modes]) for part in ("value", "own")
        )
        self.stiffness, self.assumed = self._stiffness(self.at_reference)
        self.strain = self._strain(self.stiffness)
        self.direction, self.polarisation, self.obliquity = (
            np.array(part) for part in zip(*map(self._wave, self.modes), strict=True)
        )
        self.design = self._design(self.stiffness)
        modulus = self.density * self.velocity[reference] ** 2
        self.fixed = variant_term(fitting.variant, modulus, self.stress, self.strain, self.direction, self.polarisation)
        self.change = self.density * self.velocity**2 - modulus - self.fixed

    def _stiffness(self, values: dict[str, Array]) -> tuple[Array, list[str]]:
        """The reference stiffness, completed by the nearest isotropy, and the constants that had to be."""
        c = rock_stiffness(self.measured, values, self.measured.symmetry)
        return require_stable(nearest_isotropy(c)), [name for name, place in ORTHORHOMBIC.items() if np.isnan(c[place])]

    def _wave(self, name: str) -> tuple[ArrayLike, ArrayLike, float]:
        """A mode's wave normal and polarisation, and its velocity squared over the phase velocity's."""
        mode, group = parse_mode(name), name in self.measured.group_modes
        if mode.axis is not None:
            return mode.direction, mode.polarisation, 1.0
        normal, polarisation, angle = wave_along(self.stiffness, mode.direction, mode.polarisation, group)
        return normal, polarisation, np.cos(angle * group) ** -2

    def _strain(self, stiffness: Array) -> Array:
        if self.fitting.strain == "measured":
            shortening = self.measured.shortening
            return stress_from_compression(shortening - shortening[self.measured.reference])
        return (
            hooke_strain(stiffness, self.stress)
            if self.toe is None
            else nonlinear_strain(stiffness, self.toe, self.stress)
        )

    def _design(self, stiffness: Array) -> Array:
        return (
            toe_sensitivity(self.basis, self._strain(stiffness), self.direction, self.polarisation)
            * self.obliquity[:, None]
        )

    def _isotropy_prior(self) -> Array:
        """Rows that measure the constants' distance from an isotropic tensor; none without damping."""
        if self.fitting.damping is None:
            return np.zeros((0, len(self.names)))
        flat = self.basis.reshape(len(self.names), -1).T
        isotropic = np.linalg.lstsq(flat, toe_basis("isotropic")[1].reshape(3, -1).T)[0]
        return np.linalg.svd(isotropic)[0][:, 3:].T

    @cached_property
    def _sources(self) -> tuple[Array, Array]:
        """How one standard error of each shared source moves `change` and `design`: `(sources, stages, modes[,
        constants])`.

        The first sources are the reference stage's own errors, one for each of `modes`.
        """
        columns, reference = self.measured.columns, self.measured.reference
        is_reference = np.arange(len(self.stress)) == reference
        alone = [*self.modes, *self.measured.nmo]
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
        count, modes, prior = len(self.names), len(self.modes), self._isotropy_prior()
        rows = self.design[stage, mode]
        space = resolved_space(np.vstack([rows, prior * np.linalg.norm(rows)]))
        if not space.shape[1]:
            return Fit(np.zeros(count), np.zeros((count, count)), space, 0.0, 0, np.nan, 0.0, np.zeros(count))
        design, data = np.vstack([rows, prior]) @ space, np.append(self.change[stage, mode], np.zeros(len(prior)))
        per_velocity = 2 * self.density * self.velocity[stage, mode]
        by_change, by_design = (part[:, stage, mode] for part in self._sources)
        by_reference = (mode[:, None] == np.arange(modes)) * 2 * self.density * self.velocity[self.measured.reference]

        def errors(scatter: float, constants: Array) -> tuple[Array, Array]:
            own = np.append(
                per_velocity * np.hypot(self.own[stage, mode], scatter), [self.fitting.damping or 0.0] * len(prior)
            )
            return own, np.pad(
                np.hstack([(by_change - by_design @ constants).T, by_reference * scatter]), ((0, len(prior)), (0, 0))
            )

        def estimator(scatter: float) -> Estimator:
            # Errors that scale the data stay out of the weights, where they would bias the fit low.
            own, shared = errors(scatter, np.zeros(count))
            if not self.fitting.weighted:
                return Estimator.of(design, np.where(np.arange(len(own)) < len(rows), own[: len(rows)].mean(), own))
            return Estimator.of(design, own, np.hstack([shared[:, :modes], shared[:, -modes:]]))

        def chi_square(scatter: float) -> float:
            return Estimator.of(design, *errors(scatter, first)).chi_square(data)

        first = space @ estimator(0.0).matrix @ data
        misfit, freedom, scatter = chi_square(0.0), len(data) - space.shape[1], 0.0
        if freedom and scipy.special.chdtrc(freedom, misfit) < MISFIT_CHANCE:
            widest = 10 * np.abs(data[: len(rows)] / per_velocity).max()
            scatter = float(
                scipy.optimize.brentq(lambda extra: np.log(chi_square(extra) / freedom), 0, widest, rtol=1e-3)
            )  # pyright: ignore[reportArgumentType]
        best = estimator(scatter)
        solver = space @ best.matrix
        constants = solver @ data
        rms = float(np.sqrt(np.mean(((data[: len(rows)] - rows @ constants) / per_velocity) ** 2)))
        covariance = space @ best.covariance(*errors(scatter, constants)) @ space.T
        return Fit(constants, covariance, space, misfit, freedom, rms, scatter, np.diag(solver[:, : len(rows)] @ rows))

    def predict(self, fit: Fit, stages: int | list[int]) -> tuple[Array, Array]:
        """Each mode's velocity (m/s) at `stages`, and its error; NaN where the fit says nothing."""
        reference, design = self.velocity[self.measured.reference], self.design[stages]
        squared = reference**2 + (design @ fit.constants + self.fixed[stages]) / self.density
        velocity = np.sqrt(np.where((squared > 0) & is_resolved(design, fit.space, 0.1), squared, np.nan))
        spread = np.sqrt(np.einsum("...i,ij,...j->...", design, fit.covariance, design).clip(0))
        return velocity, spread / (2 * self.density * velocity)
