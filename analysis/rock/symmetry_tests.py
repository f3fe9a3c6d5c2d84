"""Two tests of whether stress alone made the anisotropy."""

from dataclasses import dataclass

import numpy as np

from ...physics import anellipticity
from ...physics.nonlinearity import PLANES
from ...physics.voigt import Array
from ..results.false_alarms import sigmas_for
from ..results.findings import DoesNotApply, Outcome, verdict
from ..results.measurements import DENSITY, Column, Measurements
from ..results.phrases import counted, listing, plus_minus
from ..results.rock import Asymmetry, Ellipticity
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import GPA
from .elasticity import stage_stiffness

#: The prestress and the deformation gradients change ε − δ by up to about this many times stress over stiffness.
SMALL_TERMS = 5.0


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
    worst, limit = max(rows, key=lambda row: abs(row.sigmas)), sigmas_for(len(rows))
    answer = "differ by more than stress explains" if abs(worst.sigmas) > limit else "agree with theory"
    text = (
        f"Sij and Sji {answer}: the largest departure is {abs(worst.sigmas):.1f}σ, in {worst.pair} at {worst.stage} "
        f"({plus_minus(GPA.of(worst.difference), GPA.of(worst.error))} GPa against {GPA.of(worst.theory):z.3f}). "
        f"Among {counted(len(rows), 'value')}, chance gives up to {limit:.1f}σ."
    )
    return AsymmetryTest(table=Table(Asymmetry, rows), findings=(verdict(Topic.ASYMMETRY, text),))


def ellipticity(measured: Measurements) -> EllipticityTest | DoesNotApply:
    """Rasolofosaon's test, in each plane that was measured and not assumed.

    Stress leaves c11 + c22 − 2 c12 − 4 c66 and its like as they were, and to first order those are ε − δ. So a rock
    that is declared isotropic must keep them zero, and any other must keep those of the reference stage.
    """
    stiffness, symmetry = stage_stiffness(measured)
    assumed = {"x2-x3": symmetry == "isotropic", "x1-x3": symmetry == "isotropic", "x1-x2": symmetry != "orthorhombic"}
    columns = measured.propagate(
        lambda values: {
            plane: np.where(assumed[plane], np.nan, value) for plane, value in anellipticity(stiffness(values)).items()
        }
    )
    if not (known := measured.known(columns)):
        return DoesNotApply("it needs δ, from an NMO velocity or an oblique path.")
    invariants = measured.propagate(lambda values: _invariants(stiffness(values)))
    axial, place = stiffness(measured.values), {stage: index for index, stage in enumerate(measured.stages)}
    induced = [
        _induced(measured, invariants[plane], place[stage], axial[place[stage], PLANES[plane][0], PLANES[plane][0]])
        for stage, plane, *_ in known
    ]
    limit = sigmas_for(sum(bool(np.isfinite(value)) for value, _ in induced))
    rows = [
        Ellipticity(
            stage=stage,
            plane=plane,
            anellipticity=value,
            error=error,
            elliptical=abs(value) <= sigmas_for(len(known)) * error,
            induced=change,
            induced_error=change_error,
            unexplained=bool(abs(change) > limit * change_error),
        )
        for (stage, plane, value, error), (change, change_error) in zip(known, induced, strict=True)
    ]
    text = _ellipticity_verdict(Table(Ellipticity, rows), measured)
    return EllipticityTest(table=Table(Ellipticity, rows), findings=(verdict(Topic.ELLIPTICITY, text),))


def _invariants(c: Array) -> dict[str, Array]:
    return {plane: c[:, a, a] + c[:, b, b] - 2 * c[:, a, b] - 4 * c[:, s, s] for plane, (a, b, s) in PLANES.items()}


def _induced(measured: Measurements, invariant: Column, stage: int, modulus: float) -> tuple[float, float]:
    """What stress cannot have done to a plane, as an ε − δ, and its error. NaN where no stress was applied."""
    stages = [stage] if measured.symmetry == "isotropic" else [stage, measured.reference]
    weights = np.array([1.0, -1.0])[: len(stages)]
    if not (applied := float(np.abs(weights @ measured.compression[stages]).max())):
        return np.nan, np.nan
    value, error = invariant.combination(stages, weights)
    return value / (2 * modulus), float(np.hypot(error / 2, SMALL_TERMS * applied)) / modulus


def _ellipticity_verdict(rows: Table[Ellipticity], measured: Measurements) -> str:
    if not (tested := rows.known("induced")):
        worst = max(rows, key=lambda row: abs(row.anellipticity / row.error))
        shape = "elliptical within its errors" if all(row.elliptical for row in rows) else "not elliptical"
        lead = "With no load on it, the anisotropy is the rock's own. It is"
        if measured.compression.any():
            lead = "What stress did is not tested: that needs δ at the reference and at another load. The anisotropy is"
        return (
            f"{lead} {shape}: ε − δ is {plus_minus(worst.anellipticity, worst.error)} in the {worst.plane} plane at "
            f"{worst.stage}."
        )
    worst = max(tested, key=lambda row: abs(row.induced / row.induced_error))
    what = "the anisotropy" if measured.symmetry == "isotropic" else "the change in anisotropy"
    answer = f"Stress alone explains {what}, as far as ellipticity tests it"
    if failing := [row.stage for row in tested if row.unexplained]:
        answer = f"Stress alone does not explain {what} at {listing(failing, 4)}"
    return (
        f"{answer}: the part of ε − δ that it cannot make stands out most in the {worst.plane} plane at {worst.stage}, "
        f"at {plus_minus(worst.induced, worst.induced_error)}."
    )
