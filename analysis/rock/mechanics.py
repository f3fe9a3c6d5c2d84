"""Static moduli and the strength from the stress-strain curve, beside the dynamic moduli."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...lab_config.experiment import Errors
from ...lab_config.recipe import Mechanics
from ...physics.voigt import Array
from ..results.findings import Finding, Outcome, verdict, warning
from ..results.measurements import Column, Measurements
from ..results.mechanics import StageStrain, StaticModulus, Strength, StressStrain
from ..results.phrases import counted, listing, plus_minus, stress_text
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import GPA
from .effects import effects
from .elasticity import moduli_along
from .strength import strength, strength_verdict
from .stress_strain import StressStrainCurve, curve_of

FIRST_LOADING, UNLOADING, CONFINING_RAMP = "first loading", "unloading", "confining ramp"
#: The tangent modulus is the slope between these shares of the peak.
TANGENT_RANGE = (0.45, 0.55)
#: The isotropic formulas may understate the dynamic modulus of a stressed rock by this share.
ABOVE_DYNAMIC = 0.2
#: Within a fit, the confining pressure may change by this share of the stress's change.
STEADY_CELL = 0.05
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
    stages: Table[StageStrain]


def mechanics(curve: StressStrainCurve, measured: Measurements, recipe: Mechanics, errors: Errors) -> Mechanical:
    stages = curve_of(measured.compression, measured.shortening, curve.axis)
    if curve.axis is not None:
        stages, curve = stages.counted_from(curve, curve.start), curve.counted_from(curve, curve.start)
    points = _points(curve)
    if not curve.axial[curve.peak] > curve.axial[curve.start]:
        text = (
            "The axial gauge reads less as the load rises, so there are no static moduli, and path lengths are "
            "corrected the wrong way. Strain must be positive in compression, along x1, x2 and x3 in that order."
        )
        nothing = {"strength": Table(Strength), "moduli": Table(StaticModulus), "stages": Table(StageStrain)}
        return Mechanical(curve=points, **nothing, findings=(warning(Topic.STRAIN, text),))
    peaks = [] if curve.axis is None else [_with_moduli(strength(curve, measured, errors), curve, recipe, errors)]
    last = curve.peak if peaks and peaks[0].failed else len(curve.stress) - 1
    parts = {FIRST_LOADING: _in_range(curve, recipe)}
    parts |= {f"{UNLOADING} {number}": rows for number, rows in enumerate(curve.unloadings(last), 1)}
    dynamic = _Dynamic(curve, stages, measured)
    moduli = [dynamic.beside(row, rows) for part, rows in parts.items() if (row := _static(curve, part, rows, errors))]
    moduli += _on_the_confining_ramp(curve, errors) if peaks else []
    return Mechanical(
        curve=points,
        strength=Table(Strength, peaks),
        moduli=Table(StaticModulus, moduli),
        stages=_stage_strains(stages, measured.stages, curve.confining[curve.start]) if peaks else Table(StageStrain),
        findings=(*(strength_verdict(each, curve, measured) for each in peaks), *_moduli_findings(moduli, curve)),
    )


def unloadings_among(moduli: Iterable[StaticModulus]) -> list[StaticModulus]:
    return [row for row in moduli if row.part not in (FIRST_LOADING, CONFINING_RAMP)]


def _points(curve: StressStrainCurve) -> Table[StressStrain]:
    kept = np.union1d(np.arange(0, len(curve.stress), -(-len(curve.stress) // MOST_POINTS)), [curve.peak])
    columns = np.array([curve.stress, curve.confining, curve.axial, curve.radial, curve.volumetric])[:, kept]
    rows = [
        StressStrain(stress=s, confining=c, axial=a, radial=r, volumetric=v) for s, c, a, r, v in columns.T.tolist()
    ]
    return Table(StressStrain, rows)


def _stage_strains(stages: StressStrainCurve, names: list[str], cell: float) -> Table[StageStrain]:
    """Without the stages of the confining ramp: those before the load whose pressure is short of the `cell`'s."""
    is_ramp = (np.arange(len(names)) <= stages.start) & (stages.confining < (1 - STEADY_CELL) * cell - 1e5)
    rows = [
        StageStrain(stage=name, stress=stress, axial=axial, volumetric=volumetric)
        for name, stress, axial, volumetric, skip in zip(
            names, stages.stress.tolist(), stages.axial.tolist(), stages.volumetric.tolist(), is_ramp, strict=True
        )
        if not skip and np.isfinite(axial)
    ]
    return Table(StageStrain, rows)


def _with_moduli(found: Strength, curve: StressStrainCurve, recipe: Mechanics, errors: Errors) -> Strength:
    """The three Young's moduli of ISRM and ASTM D7012. Half the peak is defined only for a sample that failed."""
    ranges = {"average": recipe} | ({"tangent": Mechanics(range=TANGENT_RANGE)} if found.failed else {})
    values = {}
    for name, own in ranges.items():
        if row := _static(curve, name, _in_range(curve, own), errors):
            values |= {name: row.young, f"{name}_error": row.young_error}
    rows = curve.first_loading()
    strain = np.interp(found.peak / 2, np.maximum.accumulate(curve.stress[rows]), curve.axial[rows])
    if found.failed and strain > 0:
        secant = float((found.peak / 2 - curve.stress[curve.start]) / strain)
        values |= {"secant": secant, "secant_error": secant * float(np.hypot(errors.stress, errors.strain))}
    return replace(found, **values)


def _on_the_confining_ramp(curve: StressStrainCurve, errors: Errors) -> list[StaticModulus]:
    pressure = replace(curve, stress=curve.confining + curve.stress / 3, axis=None)
    return [row] if (row := _static(pressure, CONFINING_RAMP, curve.confining_ramp(), errors)) else []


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

    def __init__(self, curve: StressStrainCurve, stages: StressStrainCurve, measured: Measurements) -> None:
        self.curve, self.stages = curve, stages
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


def _moduli_findings(moduli: list[StaticModulus], curve: StressStrainCurve) -> Iterator[Finding]:
    name, field = ("bulk modulus", "bulk") if curve.axis is None else ("Young's modulus", "young")
    loops, sentences = [getattr(row, field) for row in unloadings_among(moduli)], []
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
    sentences += [
        f"On the confining ramp from {stress_text(row.start)} to {stress_text(row.end)}, the bulk modulus is "
        f"{_gigapascals(row, 'bulk')}."
        for row in moduli
        if row.part == CONFINING_RAMP
    ]
    if stiff := [row for row in unloadings_among(moduli) if _exceeds_the_dynamic(row, field)]:
        worst = max(stiff, key=lambda row: getattr(row, field) / getattr(row, f"dynamic_{field}"))
        text = (
            f"On {listing(row.part for row in stiff)}, the static {name} exceeds the dynamic one: up to "
            f"{_gigapascals(worst, field)} against {_gigapascals(worst, f'dynamic_{field}')}. An elastic rock cannot "
            "do that. Creep during the unloading, friction in the cell, or a gauge that sticks can."
        )
        yield warning(Topic.STATIC_MODULI, text)
    yield verdict(Topic.STATIC_MODULI, " ".join(sentences))


def _exceeds_the_dynamic(row: StaticModulus, field: str) -> bool:
    static, dynamic = getattr(row, field), getattr(row, f"dynamic_{field}")
    return static - dynamic > ABOVE_DYNAMIC * dynamic + 2 * getattr(row, f"{field}_error")


def _gigapascals(row: StaticModulus, field: str) -> str:
    return f"{plus_minus(GPA.of(getattr(row, field)), GPA.of(getattr(row, f'{field}_error')))} GPa"
