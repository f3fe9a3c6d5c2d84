"""Strength and static moduli from the stress-strain curve, beside the dynamic moduli."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...lab_config.experiment import Errors
from ...lab_config.recipe import Mechanics
from ...physics.voigt import Array
from ..results.findings import Finding, Outcome, verdict, warning
from ..results.measurements import Column, Measurements
from ..results.mechanics import StaticModulus, Strength, StressStrain
from ..results.phrases import counted, plus_minus, stress_text
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import GPA, PERCENT
from .damage import SOFTENING
from .effects import effects
from .elasticity import moduli_along
from .stress_strain import StressStrainCurve, curve_of

FIRST_LOADING = "first loading"
#: Within a fit, the confining pressure may change by this share of the stress's change.
STEADY_CELL = 0.05
#: The volume has begun to grow once it has given back this share of what it lost.
DILATED = 0.1
#: A stage lies on a part of the curve if it is within these shares of that part's stress and of its strain.
BESIDE = (0.02, 0.15)
#: The table of the curve keeps at most about this many points.
MOST_POINTS = 5000
#: Outside these, a static Young's modulus over the dynamic one points to the gauge and not to the rock.
CREDIBLE = (0.03, 1.5)


@dataclass(frozen=True, kw_only=True)
class Mechanical(Outcome):
    curve: Table[StressStrain]
    strength: Table[Strength]
    moduli: Table[StaticModulus]


def mechanics(curve: StressStrainCurve, measured: Measurements, recipe: Mechanics, errors: Errors) -> Mechanical:
    points = _points(curve)
    if not curve.axial[curve.peak] > curve.axial[curve.start]:
        text = (
            "The axial gauge reads less as the load rises, so there are no static moduli, and path lengths are "
            "corrected the wrong way. Strain must be positive in compression, along x1, x2 and x3 in that order."
        )
        nothing = {"strength": Table(Strength), "moduli": Table(StaticModulus)}
        return Mechanical(curve=points, **nothing, findings=(warning(Topic.STRAIN, text),))
    strength = [] if curve.axis is None else [_strength(curve, measured, errors)]
    last = curve.peak if strength and strength[0].failed else len(curve.stress) - 1
    parts = {FIRST_LOADING: _in_range(curve, recipe)}
    parts |= {f"unloading {number}": rows for number, rows in enumerate(curve.unloadings(last), 1)}
    dynamic = _Dynamic(curve, measured)
    moduli = [dynamic.beside(row, rows) for part, rows in parts.items() if (row := _static(curve, part, rows, errors))]
    return Mechanical(
        curve=points,
        strength=Table(Strength, strength),
        moduli=Table(StaticModulus, moduli),
        findings=(*(_strength_verdict(each, curve, measured) for each in strength), *_moduli_findings(moduli, curve)),
    )


def _points(curve: StressStrainCurve) -> Table[StressStrain]:
    kept = np.union1d(np.arange(0, len(curve.stress), -(-len(curve.stress) // MOST_POINTS)), [curve.peak])
    columns = np.array([curve.stress, curve.confining, curve.axial, curve.radial, curve.volumetric])[:, kept]
    rows = [
        StressStrain(stress=s, confining=c, axial=a, radial=r, volumetric=v) for s, c, a, r, v in columns.T.tolist()
    ]
    return Table(StressStrain, rows)


def _strength(curve: StressStrainCurve, measured: Measurements, errors: Errors) -> Strength:
    peak, axial = curve.peak, curve.axial - curve.axial[curve.start]
    softens = (axial[peak:] > (1 + SOFTENING) * axial[peak]) & (
        curve.stress[peak:] < (1 - SOFTENING) * curve.stress[peak]
    )
    loading, volume = curve.first_loading(), curve.volumetric - curve.volumetric[curve.start]
    densest = loading[np.argmax(np.nan_to_num(volume[loading]))]
    has_dilated = volume[densest] > 0 and volume[peak] < (1 - DILATED) * volume[densest]
    return Strength(
        peak=float(curve.stress[peak]),
        error=float(np.hypot(errors.stress * curve.stress[peak], curve.noise)),
        failed=bool(softens.any() or measured.failed),
        confining=float(curve.confining[peak]),
        axial=float(axial[peak]),
        dilatancy=float(curve.stress[densest]) if has_dilated else np.nan,
    )


def _in_range(curve: StressStrainCurve, recipe: Mechanics) -> np.ndarray:
    """Where stages are too few for the range, it is widened to those on either side."""
    rows = curve.first_loading()
    stress = curve.stress[rows]
    low, high = recipe.stress_range or np.multiply(recipe.range, stress.max())
    slack = 1e-9 * stress.max()
    inside = (stress >= low - slack) & (stress <= high + slack)
    if len(np.unique(stress[inside])) < 2 and low < stress.max() and high > stress.min():
        low, high = stress[stress <= low].max(initial=stress.min()), stress[stress >= high].min(initial=stress.max())
        inside = (stress >= low) & (stress <= high)
    return rows[inside]


def _slope(strain: Array, stress: Array) -> tuple[float, float]:
    """Strain for each pascal, and its error from the scatter. Two points show none."""
    if np.isnan(strain).any():
        return np.nan, np.nan
    column = Column(strain, np.full(len(strain), 1e-9))
    if effect := effects(column, {"": stress}, np.ones((len(stress), 1))).get(""):
        return float(np.polyfit(stress, strain, 1)[0]), effect.error
    return float((strain[-1] - strain[0]) / (stress[-1] - stress[0])), 0.0


def _static(curve: StressStrainCurve, part: str, rows: np.ndarray, errors: Errors) -> StaticModulus | None:
    stress = curve.stress[rows]
    if len(rows) < 2 or not np.ptp(stress):
        return None
    row = StaticModulus(part=part, start=float(stress[0]), end=float(stress[-1]), points=len(rows))
    scales = np.hypot(errors.stress, errors.strain)
    if curve.axis is None:
        slope, error = _slope(curve.volumetric[rows], stress)
        return replace(row, bulk=1 / slope, bulk_error=np.hypot(error / slope, scales) / slope) if slope > 0 else None
    (axial, axial_error), (radial, radial_error) = (_slope(each[rows], stress) for each in (curve.axial, curve.radial))
    if not axial > 0 or abs(np.polyfit(stress, curve.confining[rows], 1)[0]) > STEADY_CELL:
        return None
    poisson = -radial / axial
    return replace(
        row,
        young=1 / axial,
        young_error=float(np.hypot(axial_error / axial, scales) / axial),
        poisson=poisson,
        poisson_error=float(
            np.hypot(radial_error / axial, poisson * np.hypot(axial_error / axial, 2**0.5 * errors.strain))
        ),
    )


class _Dynamic:
    """The moduli by the velocities along the load, at the stages that lie on a part of the curve."""

    def __init__(self, curve: StressStrainCurve, measured: Measurements) -> None:
        self.curve, self.stages = curve, curve_of(measured.compression, measured.shortening, curve.axis)
        self.moduli = moduli_along(measured, 2 if curve.axis is None else curve.axis)
        self.is_whole = np.array([stage not in measured.failed for stage in measured.stages])

    def beside(self, row: StaticModulus, rows: np.ndarray) -> StaticModulus:
        rows, stages = rows[np.argsort(self.curve.stress[rows])], self.stages
        stress, axial = self.curve.stress[rows], self.curve.axial[rows]
        on_it = self.is_whole & (
            np.abs(stages.stress - stages.stress.clip(stress[0], stress[-1])) <= BESIDE[0] * np.ptp(stress)
        )
        on_it &= np.abs(stages.axial - np.interp(stages.stress, stress, axial)) <= BESIDE[1] * np.ptp(axial)
        values = {}
        for name, key in (("bulk", "K"),) if self.curve.axis is None else (("young", "E"), ("poisson", "nu")):
            column = self.moduli.get(key)
            if column and len(own := np.flatnonzero(on_it & np.isfinite(column.value))):
                mean = column.combination(own.tolist(), np.full(len(own), 1 / len(own)))
                values[f"dynamic_{name}"], values[f"dynamic_{name}_error"] = mean
        return replace(row, **values)


def _strength_verdict(found: Strength, curve: StressStrainCurve, measured: Measurements) -> Finding:
    peak = f"{stress_text(found.peak)} of differential stress, at {PERCENT.of(found.axial):.2g}% of axial strain"
    is_confined = found.confining > 0.01 * found.peak
    peak += f" and {stress_text(found.confining)} of effective confining pressure" if is_confined else ""
    source = "In the load frame's log, which also covers the time between shots, the" if curve.is_logged else "The"
    if found.failed:
        text = f"{source} peak strength is {peak}."
    elif measured.ended_in_failure:
        text = f"The stages go up to {peak}. After the last the load dropped suddenly, from where the warning says."
    else:
        text = f"No failure shows up to {peak}, the greatest load."
    if np.isfinite(found.dilatancy):
        text += f" The volume grows from {stress_text(found.dilatancy)} on."
    return verdict(Topic.STRENGTH, text)


def _moduli_findings(moduli: list[StaticModulus], curve: StressStrainCurve) -> Iterator[Finding]:
    name, field = ("bulk modulus", "bulk") if curve.axis is None else ("Young's modulus", "young")
    loops, sentences = [getattr(row, field) for row in moduli if row.part != FIRST_LOADING], []
    for row in (row for row in moduli if row.part == FIRST_LOADING):
        text = f"On first loading from {stress_text(row.start)} to {stress_text(row.end)}, the static {name} is "
        text += _gigapascals(row, field)
        text += f" and Poisson's ratio {plus_minus(row.poisson, row.poisson_error)}" if np.isfinite(row.poisson) else ""
        if np.isfinite(getattr(row, f"dynamic_{field}")):
            text += f"; the dynamic modulus there is {_gigapascals(row, f'dynamic_{field}')}"
        sentences.append(f"{text}.")
        if not CREDIBLE[0] < np.nan_to_num(getattr(row, field) / getattr(row, f"dynamic_{field}"), nan=1) < CREDIBLE[1]:
            text = f"No rock's static {name} is so far from its dynamic one. Check the unit of strain and the gauges."
            yield warning(Topic.STRAIN, text)
        if row.poisson > 0.5 + 2 * row.poisson_error:
            sentences.append(
                "A ratio over 0.5 is no elastic one: cracks open in that range. Choose a lower one for it."
            )
        if row.poisson < 0:
            yield warning(
                Topic.STRAIN, "Poisson's ratio is negative. A radial gauge must read less as the sample swells."
            )
    if not sentences:
        sentences.append("The first loading gives none: it has no two points at one confining pressure in the range.")
    if loops:
        span = " to ".join(dict.fromkeys(f"{GPA.of(each):.3g}" for each in (min(loops), max(loops))))
        sentences.append(f"On {counted(len(loops), 'unloading')} the {name} is {span} GPa.")
    yield verdict(Topic.STATIC_MODULI, " ".join(sentences))


def _gigapascals(row: StaticModulus, field: str) -> str:
    return f"{plus_minus(GPA.of(getattr(row, field)), GPA.of(getattr(row, f'{field}_error')))} GPa"
