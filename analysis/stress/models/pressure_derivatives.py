"""Stiffness under any stress from its derivatives by pressure (Sripanich et al., 2021, eq. 25)."""

import numpy as np

from ....physics import pressure_stiffness_change
from ....physics.acoustoelasticity import prestress_term
from ....physics.least_squares import Estimator, is_resolved, resolved_space
from ....physics.tensors import invariant_basis
from ....physics.voigt import Array
from ...results.stress import PressureDerivative
from ...results.table import Table
from ...rock.elasticity import TENSOR_SYMMETRY
from ..forward import ReferenceWaves
from ..joint_fit import JointFit
from ..rock_model import ROCK, LoadingData, Parameters, RockModel, stress_change, why_no_stiffness


class PressureDerivatives(RockModel):
    """Its parameters are the 6 × 6 derivatives, row after row."""

    key = "pressure derivatives"

    def why_not(self, data: LoadingData) -> str:
        return why_no_stiffness(data)

    def fit(self, data: LoadingData) -> Parameters:
        return {ROCK: _fit(data)[0].ravel()}

    def predict(self, parameters: Parameters, reference: ReferenceWaves, compression: Array) -> Array:
        stress = stress_change(reference, compression)
        return reference.after(_change_of_moduli(reference, parameters[ROCK].reshape(6, 6), stress))

    def describe(self, parameters: Parameters) -> str:
        return "Stiffness changes linearly with stress, by its derivatives with respect to pressure."


def pressure_derivatives(joint: JointFit) -> Table[PressureDerivative]:
    """The resolved derivatives, over the range of the third-order constants."""
    return Table(PressureDerivative, _fit(joint.model.loading_data(joint.stages))[1], "the data resolve none.")


def _change_of_moduli(waves: ReferenceWaves, derivatives: Array, stress: Array) -> Array:
    return waves.moduli(pressure_stiffness_change(derivatives, stress)) + prestress_term(stress, waves.direction)


def _fit(data: LoadingData) -> tuple[Array, list[PressureDerivative]]:
    """All the derivatives, and a row for each one that is resolved."""
    names, basis = invariant_basis(TENSOR_SYMMETRY[data.symmetry], 2)
    waves, stress, known = data.reference, stress_change(data.reference, data.compression), np.isfinite(data.velocity)
    fixed = _change_of_moduli(waves, np.zeros((6, 6)), stress)
    design = np.stack([_change_of_moduli(waves, unit, stress) - fixed for unit in basis], axis=-1)[known]
    observed = (waves.density * (data.velocity**2 - waves.velocity**2) - fixed)[known]
    per_velocity, space = 2 * waves.density * data.velocity[known], resolved_space(design)
    estimator = Estimator.of(design @ space, per_velocity)
    values, freedom = space @ estimator.matrix @ observed, max(len(observed) - space.shape[1], 1)
    scatter = np.sqrt(estimator.chi_square(observed) / freedom + np.mean(data.error[known] ** 2))
    errors = np.sqrt(np.diag(space @ estimator.covariance(per_velocity * scatter) @ space.T))
    rows = [
        PressureDerivative(constant=names[index], value=float(values[index]), error=float(errors[index]))
        for index in np.flatnonzero(is_resolved(np.eye(len(names)), space))
    ]
    return np.tensordot(values, basis, 1), rows
