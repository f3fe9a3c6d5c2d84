"""The third-order constants in Murnaghan's and other notations, and beside those of known materials."""

from dataclasses import dataclass

import numpy as np

from ...physics import MATERIALS, anisotropy_coefficients, convert_toe, isotropic_toe, stress_coefficients
from ...physics.voigt import Array
from ..results.findings import DoesNotApply, Outcome
from ..results.stress import MaterialComparison, NonlinearParameter
from ..results.table import Table
from .joint_fit import JointFit

NAMES = ("l", "m", "n", "A", "B", "C", "Kp", "Ks", "A_P", "B_S")
#: Each is linear in the constants; its slope is taken over this many Pa, which is their usual size.
STEP = 1e12


@dataclass(frozen=True, kw_only=True)
class OtherForms(Outcome):
    parameters: Table[NonlinearParameter]
    materials: Table[MaterialComparison]


def other_forms(joint: JointFit) -> OtherForms | DoesNotApply:
    if len(joint.model.names) != 3:
        return DoesNotApply("these forms are for an isotropic tensor of three constants.")
    c = joint.model.stiffness
    shear = float(np.mean(np.diag(c)[3:]))
    bulk = float(np.mean(np.diag(c)[:3])) - 4 * shear / 3

    def forms(brugger: Array) -> Array:
        murnaghan, landau = (convert_toe(brugger, "brugger", form) for form in ("murnaghan", "landau"))
        by_stress = stress_coefficients(c, isotropic_toe(*brugger))
        return np.array([*murnaghan, *landau, *by_stress, *anisotropy_coefficients(bulk, shear, murnaghan)])

    origin, rows = forms(np.zeros(3)), []
    slopes = np.array([forms(STEP * unit) - origin for unit in np.eye(3)]).T / STEP
    for name, start, slope in zip(NAMES, origin.tolist(), slopes, strict=True):
        value, error = joint.together.combination(slope)
        if np.isfinite(value):
            rows.append(NonlinearParameter(parameter=name, value=start + value, error=error))
    own, materials = {row.parameter: row.value for row in rows}, []
    if own.keys() & {"A_P", "B_S"}:
        for name, known in MATERIALS.items():
            a_p, b_s = map(float, anisotropy_coefficients(*known))
            materials.append(MaterialComparison(material=name, bulk=known.bulk, shear=known.shear, a_p=a_p, b_s=b_s))
        a_p, b_s = own.get("A_P", np.nan), own.get("B_S", np.nan)
        materials.append(MaterialComparison(material="this sample", bulk=bulk, shear=shear, a_p=a_p, b_s=b_s))
        materials.sort(key=lambda row: np.nan_to_num(row.a_p, nan=-np.inf))
    return OtherForms(
        parameters=Table(NonlinearParameter, rows, "the data resolve none of them."),
        materials=Table(MaterialComparison, materials, "the data resolve neither A_P nor B_S."),
    )
