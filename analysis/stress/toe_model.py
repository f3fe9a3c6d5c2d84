"""The third-order model of one rock: what it predicts, and its fit to any set of stages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...lab_config.modes import parse_mode
from ...lab_config.recipe import Fitting
from ...physics import UnstableStiffnessError, stress_from_compression, toe_basis
from ...physics.least_squares import Estimator, is_resolved, resolved_space
from ...physics.stiffness import ORTHORHOMBIC, nearest_isotropy, require_stable
from ...physics.tensors import ToeSymmetry
from ...physics.voigt import Array
from ..results.findings import DoesNotApply
from ..results.measurements import DENSITY, Measurements
from ..rock.conditions import STEADY_LOAD, load_varies
from ..rock.elasticity import rock_stiffness
from .forward import elastic_strain, other_terms, sensitivity, third_order_velocities
from .loaded_series import LoadedSeries

TOE_SYMMETRY: dict[int, ToeSymmetry] = {3: "isotropic", 9: "transverse", 10: "hexagonal", 20: "orthorhombic"}
#: A stiffness that had to be assumed gets this error, as a share of c33 (or of c44 for a shear one).
ASSUMED_ERROR = 0.1
#: A model misfits if noise alone would leave so large a χ² less often than this.
MISFIT_CHANCE = 0.01
#: Strain and constants are found in turn this many times; each round gains about a digit.
HOOKE_ROUNDS = 8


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

    @property
    def is_whole(self) -> bool:
        """Whether every constant is resolved."""
        return self.space.shape[1] == len(self.constants)

    def combination(self, weights: Array) -> tuple[float, float]:
        """A weighted sum of the constants and its error; NaN if the data do not resolve it."""
        if not self.space.shape[1] or not is_resolved(weights, self.space):
            return np.nan, np.nan
        return float(weights @ self.constants), float(np.sqrt(weights @ self.covariance @ weights))


class ToeModel(LoadedSeries):
    """Each mode's change in `density * V**2` from the reference stage, as linear in the constants.

    Taking each mode against its own reference velocity cancels what all its stages share, such as
    an error in the onset.
    """

    def __init__(self, measured: Measurements, fitting: Fitting, toe: Array | None = None) -> None:
        """`toe` is the tensor for the nonlinear Hooke's law, if that is wanted and one is known."""
        super().__init__(measured)
        self.fitting, self.toe, self._own_fits = fitting, toe, dict[int, Fit]()
        self.names, self.basis = toe_basis(TOE_SYMMETRY[fitting.constants])
        self.at_reference = {name: column.value[measured.reference] for name, column in measured.columns.items()}
        self.stiffness, self.assumed = self._stiffness(self.at_reference)
        self.waves, self.strain = self.waves_in(self.stiffness), self._strain(self.stiffness)
        self.design = self._design(self.stiffness)
        fixed = other_terms(self.waves, fitting.variant, self.stress, self.strain)
        self.change = self.density * (self.velocity**2 - self.waves.velocity**2) - fixed

    def _stiffness(self, values: dict[str, Array]) -> tuple[Array, list[str]]:
        """The reference stiffness, completed by the nearest isotropy, and the constants that had to be."""
        c = rock_stiffness(self.measured, values, self.measured.symmetry)
        assumed, axes = [name for name, place in ORTHORHOMBIC.items() if np.isnan(c[place])], np.arange(6)
        c[axes, axes] = np.where(np.isnan(c[axes, axes]), self._surveyed_moduli(values, c), c[axes, axes])
        return require_stable(nearest_isotropy(c)), assumed

    def _surveyed_moduli(self, values: dict[str, Array], c: Array) -> Array:
        """c11 to c66 as far as a survey suggests them: an ellipsoid through its P waves, and the mean of its S waves.
        The stated S velocity serves if none was measured."""
        modes = [mode for mode in map(parse_mode, self.modes) if mode.sensors]
        p_waves, s_waves = ([mode for mode in modes if mode.wave == wave] for wave in "PS")
        squares = np.full(6, np.nan)
        if p_waves:
            measured = np.array([values[mode.name] for mode in p_waves]) ** 2
            shares = np.square([mode.direction for mode in p_waves])
            squares[:3] = measured.mean() + np.linalg.lstsq(shares, measured - measured.mean(), rcond=0.2)[0]
        if np.isnan(np.diag(c)[3:]).all():
            squares[3:] = np.mean([values[mode.name] ** 2 for mode in s_waves] or self.measured.stated_vs**2)
        return values[DENSITY] * squares

    def _strain(self, stiffness: Array) -> Array:
        if self.fitting.strain == "measured":
            shortening = self.measured.shortening
            return stress_from_compression(shortening - shortening[self.measured.reference])
        return elastic_strain(stiffness, self.stress, self.toe)

    def _design(self, stiffness: Array) -> Array:
        return sensitivity(self.waves, self.basis, self._strain(stiffness))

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

    def own_fit(self, stage: int) -> Fit:
        if stage not in self._own_fits:
            self._own_fits[stage] = self.fit([stage])
        return self._own_fits[stage]

    def predict(self, fit: Fit, stages: int | list[int]) -> tuple[Array, Array]:
        """Each mode's velocity (m/s) at `stages`, and its error; NaN where the fit says nothing."""
        design, stress, strain = self.design[stages], self.stress[stages], self.strain[stages]
        velocity = third_order_velocities(
            self.waves, self.basis, fit.constants, self.fitting.variant, np.atleast_2d(stress), np.atleast_2d(strain)
        )
        velocity = np.where(is_resolved(design, fit.space, 0.1), velocity.reshape(design.shape[:-1]), np.nan)
        spread = np.sqrt(np.einsum("...i,ij,...j->...", design, fit.covariance, design).clip(0))
        return velocity, spread / (2 * self.density * velocity)


def toe_model(measured: Measurements, fitting: Fitting) -> ToeModel | DoesNotApply:
    at_reference = [mode for mode in measured.modes if np.isfinite(measured.columns[mode].value[measured.reference])]
    if not load_varies(measured.compression):
        return DoesNotApply(STEADY_LOAD)
    if {parse_mode(mode).wave for mode in at_reference} | ({"S"} if measured.stated_vs > 0 else set()) != {"P", "S"}:
        stated = "give velocities.S, " if any(parse_mode(mode).sensors for mode in at_reference) else ""
        return DoesNotApply(
            f"the strain needs a reliable P and a reliable S velocity in the reference stage. Measure both, {stated}or "
            "accept doubtful picks in review."
        )
    if fitting.strain == "measured" and np.isnan(measured.shortening).any():
        return DoesNotApply("the recipe asks for measured strain, and a stage has none. Give each its shortening.")
    try:
        model = ToeModel(measured, fitting)
        if not (stages := model.first_loading):
            return DoesNotApply("no stage with a reliable velocity has another stress than the reference.")
        for _ in range(HOOKE_ROUNDS if fitting.strain == "nonlinear" else 0):
            if not (fit := model.fit(stages)).is_whole:
                return DoesNotApply(
                    "the nonlinear Hooke's law needs every constant, and these data do not resolve them. Use the "
                    "linear one."
                )
            model = ToeModel(measured, fitting, np.tensordot(fit.constants, model.basis, 1))
    except UnstableStiffnessError as error:
        return DoesNotApply(f"the velocities give an {error}. Check the picks, delays and mode names.")
    return model
