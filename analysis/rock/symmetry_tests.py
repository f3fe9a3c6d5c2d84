"""Two tests of whether stress alone made the anisotropy."""

from dataclasses import dataclass

import numpy as np

from ...physics import anellipticity
from ..results.findings import DoesNotApply, Outcome, verdict
from ..results.measurements import DENSITY, Measurements
from ..results.rock import Asymmetry, Ellipticity
from ..results.table import Table
from ..results.units import GPA
from ..results.words import listing
from .elasticity import stage_stiffness
from .hysteresis import SIGMAS


@dataclass(frozen=True, kw_only=True)
class AsymmetryTest(Outcome):
    table: Table[Asymmetry]


@dataclass(frozen=True, kw_only=True)
class EllipticityTest(Outcome):
    table: Table[Ellipticity]


def asymmetry(measured: Measurements) -> AsymmetryTest | DoesNotApply:
    """ρV² of Sij less that of Sji, which theory makes the stress along xi less that along xj."""
    rows = []
    for i, j in ((1, 2), (1, 3), (2, 3)):
        first, second = f"S{i}{j}", f"S{j}{i}"
        if first not in measured.modes or second not in measured.modes:
            continue
        by_stress = measured.compression[:, j - 1] - measured.compression[:, i - 1]
        theory = dict(zip(measured.stages, by_stress.tolist(), strict=True))
        columns = measured.propagate(lambda v, a=first, b=second: {f"{a} - {b}": v[DENSITY] * (v[a] ** 2 - v[b] ** 2)})
        rows += [
            Asymmetry(
                stage=stage,
                pair=pair,
                difference=value,
                error=error,
                theory=theory[stage],
                sigmas=(value - theory[stage]) / error,
            )
            for stage, pair, value, error in measured.known(columns)
        ]
    if not rows:
        return DoesNotApply("it needs both Sij and Sji, such as S13 and S31.")
    worst = max(rows, key=lambda row: abs(row.sigmas))
    answer = "differ by more than stress explains" if abs(worst.sigmas) > SIGMAS else "agree as theory predicts"
    text = (
        f"Sij and Sji {answer}: at most {abs(worst.sigmas):.1f}σ, in {worst.pair} at {worst.stage} "
        f"({GPA.of(worst.difference):.3f} ± {GPA.of(worst.error):.3f} GPa against {GPA.of(worst.theory):.3f})."
    )
    return AsymmetryTest(table=Table(Asymmetry, rows), findings=(verdict("asymmetry", text),))


def ellipticity(measured: Measurements) -> EllipticityTest | DoesNotApply:
    """Rasolofosaon's test, in each plane that was measured and not assumed."""
    stiffness, symmetry = stage_stiffness(measured)
    assumed = {"x2-x3": symmetry == "isotropic", "x1-x3": symmetry == "isotropic", "x1-x2": symmetry != "orthorhombic"}
    columns = measured.propagate(
        lambda values: {
            plane: np.where(assumed[plane], np.nan, value) for plane, value in anellipticity(stiffness(values)).items()
        }
    )
    rows = [
        Ellipticity(stage=stage, plane=plane, anellipticity=value, error=error, elliptical=abs(value) <= SIGMAS * error)
        for stage, plane, value, error in measured.known(columns)
    ]
    if not rows:
        return DoesNotApply("it needs δ, from an NMO velocity or an oblique path.")
    worst = max(rows, key=lambda row: abs(row.anellipticity / row.error))
    answer = "Stress alone explains this anisotropy, as far as ellipticity tests it"
    if failing := [row.stage for row in rows if not row.elliptical]:
        answer = f"Stress alone does not explain the anisotropy at {listing(failing, 4)}"
    text = (
        f"{answer}: ε − δ is furthest from zero in the {worst.plane} plane at {worst.stage}, "
        f"{worst.anellipticity:.3f} ± {worst.error:.3f}."
    )
    return EllipticityTest(table=Table(Ellipticity, rows), findings=(verdict("ellipticity", text),))
