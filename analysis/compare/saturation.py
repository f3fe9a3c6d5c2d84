"""Gassmann's prediction from a dry run, beside the saturated ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...lab_config import InputError
from ...lab_config.errors import suggestion
from ...lab_config.units import unit_factor
from ...physics.pores import gassmann
from ...physics.voigt import Array
from ...store.tables.headings import split_heading
from ..results.batch import axes_of
from ..results.compared import Substitution
from ..results.findings import Finding, Outcome, note, verdict, warning
from ..results.measurements import Column, propagated
from ..results.phrases import listing, plus_minus, stress_text
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import G_CM3, GPA, PERCENT
from .runs import Loading, Run

#: Bulk moduli (Pa), from Mavko, Mukerji and Dvorkin, The Rock Physics Handbook (2009).
MINERALS = {"quartz": 37e9, "calcite": 76.8e9, "dolomite": 94.9e9}
#: Bulk modulus (Pa) and density (kg/m³) at 20 °C and room pressure, where the speed of sound is 1482 m/s.
FLUIDS = {"water": (2.19e9, 998.0)}
#: The errors that are assumed: of the porosity; and as shares, of the two moduli and of the dry density.
POROSITY_ERROR, MINERAL_ERROR, FLUID_ERROR, DENSITY_ERROR = 0.005, 0.05, 0.02, 0.005
#: Densities that differ by under this share are the same.
SAME_DENSITY = 0.015


@dataclass(frozen=True)
class Filling:
    """In SI units. Without a `porosity`, it comes from a batch's own column, or else from the gain in density."""

    mineral: float
    fluid: float
    fluid_density: float
    porosity: float | None = None
    #: The dry run's name or folder; by default the lightest.
    dry: str | None = None


@dataclass(frozen=True, kw_only=True)
class Substituted(Outcome):
    table: Table[Substitution]


def dry_run(runs: list[Run], name: str | None) -> Run:
    if name is not None:
        if found := [run for run in runs if name.rstrip("/\\") in (run.name, str(run.folder))]:
            return found[0]
        raise InputError(f'--dry: no run is named "{name}". {suggestion(name, [run.name for run in runs])}')
    lightest, *others = sorted(runs, key=lambda run: run.density)
    if not all(run.density > (1 + SAME_DENSITY / 3) * lightest.density for run in others):
        raise InputError("the densities do not tell which run is the dry one. Name it with --dry.")
    return lightest


def substitution(runs: list[Run], filling: Filling) -> Substituted:
    if len(runs) < 2:
        raise InputError("Gassmann's prediction needs a dry run and a saturated one. Give both folders.")
    dry, rows, findings = dry_run(runs, filling.dry), list[Substitution](), list[Finding]()
    listed = _listed_porosities(dry)
    for run in (run for run in runs if run is not dry):
        own, heavier = list[Substitution](), list[str]()
        for sample in (sample for sample in run.paths if sample in dry.paths):
            base, wet = dry.paths[sample], run.paths[sample]
            gain = float(wet.density[0] - base.density[0]) / filling.fluid_density
            porosity = filling.porosity or listed.get(sample, gain)
            if 0 < porosity < 1:
                own += _rows(run.name, base, wet, filling, porosity)
                differs = abs(gain - porosity) * filling.fluid_density > SAME_DENSITY * wet.density[0]
                heavier += [sample or run.name] * bool(differs)
            elif not sample:
                raise InputError(
                    f"{run.folder}: it is no denser than {dry.name}, which tells no porosity. Give --porosity."
                )
        rows += own
        findings += _verdicts(run.name, dry.name, Table(Substitution, own))
        if heavier:
            text = (
                f"The density of {listing(heavier)} is not the dry one with full pores. Check the porosity and both "
                "densities: the pores may not be full, or a saturated run may have been given its dry density."
            )
            findings.append(warning(Topic.GASSMANN, text))
    return Substituted(table=Table(Substitution, rows), findings=(*findings, _assumed(filling, bool(listed))))


def _listed_porosities(run: Run) -> dict[str, float]:
    """Each plug's porosity. A column without a unit holds fractions only if none is over 1."""
    plugs = run.results.samples
    for heading, values in axes_of(plugs).items() if plugs else ():
        name, unit = split_heading(heading)
        if name in ("porosity", "phi", "φ") and (unit in ("%", "pu") or np.nanmax(values) < 1):
            shares = values * (unit_factor("%", "ratio") if unit in ("%", "pu") else 1)
            return {plug.sample: float(share) for plug, share in zip(plugs, shares, strict=True) if share > 0}
    return {}


def _saturated(values: dict[str, Array]) -> dict[str, Array]:
    shear = values["density"] * values["vs"] ** 2
    dry_bulk = values["density"] * values["vp"] ** 2 - 4 / 3 * shear
    bulk = gassmann(np.where(dry_bulk > 0, dry_bulk, np.nan), values["mineral"], values["fluid"], values["porosity"])
    density = values["density"] + values["porosity"] * values["fluid density"]
    return {"vp": np.sqrt((bulk + 4 / 3 * shear) / density), "vs": np.sqrt(shear / density), "bulk": bulk}


def _rows(name: str, dry: Loading, wet: Loading, filling: Filling, porosity: float) -> Iterator[Substitution]:
    vp, vs = (dry.at(column, wet.compression) for column in dry.waves)
    ones = np.ones(len(wet.stages))
    given = {
        "density": (dry.density[0], DENSITY_ERROR * dry.density[0]),
        "mineral": (filling.mineral, MINERAL_ERROR * filling.mineral),
        "fluid": (filling.fluid, FLUID_ERROR * filling.fluid),
        "fluid density": (filling.fluid_density, 0.0),
        "porosity": (porosity, POROSITY_ERROR),
    }
    columns = {key: Column(value * ones, error * ones) for key, (value, error) in given.items()}
    predicted = propagated(columns | {"vp": vp, "vs": vs}, _saturated)
    shown = {f"predicted_{key}": column for key, column in predicted.items()} | dict(
        zip(("vp", "vs"), wet.waves, strict=True)
    )
    for index in np.flatnonzero(np.isfinite(vp.value + vs.value)):
        yield Substitution(
            sample=wet.sample,
            run=name,
            stage=wet.stages[index],
            pressure=float(wet.pressure[index]),
            porosity=porosity,
            dry_vp=float(vp.value[index]),
            dry_vs=float(vs.value[index]),
            **{key: float(column.value[index]) for key, column in shown.items()},
            **{f"{key}_error": float(column.own[index]) for key, column in shown.items()},
        )


def _verdicts(name: str, dry: str, rows: Table[Substitution]) -> Iterator[Finding]:
    if not rows:
        text = (
            f"There is no prediction for {name}: {dry} has no reliable P and S of its samples at any of its stresses."
        )
        yield warning(Topic.GASSMANN, text)
        return
    if len(rows.known("predicted_vp")) < len(rows):
        text = f"{dry} is stiffer in places than this mineral can be with this porosity, so Vp is not predicted there."
        yield warning(Topic.GASSMANN, text)
    parts, is_faster = [], False
    for wave in ("vp", "vs"):
        both = rows.known(wave).known(f"predicted_{wave}")
        if both:
            predicted = both.array(f"predicted_{wave}")
            excess = both.array(wave) / predicted - 1
            error = np.hypot(both.array(f"{wave}_error"), both.array(f"predicted_{wave}_error")) / predicted
            is_faster |= bool((excess > 3 * error).any())
            parts.append(f"{wave.capitalize()} by {_excess(both, PERCENT.of(excess), PERCENT.of(error))}")
    if parts:
        text = f"Against the prediction from {dry}, {name} differs in {', and in '.join(parts)}."
        cause = " An excess is usual at ultrasonic frequencies, where fluid has no time to leave the cracks."
        yield verdict(Topic.GASSMANN, text + cause * is_faster)


def _excess(rows: Table[Substitution], excess: Array, error: Array) -> str:
    if rows[0].sample:
        return f"{excess.mean():+.2g}% on average (from {excess.min():+.2g}% to {excess.max():+.2g}%)"
    ends = dict.fromkeys((0, len(rows) - 1))
    return listing(
        f"{plus_minus(excess[at], error[at], signed=True)}% at {stress_text(rows[at].pressure)}" for at in ends
    )


def _assumed(filling: Filling, is_listed: bool) -> Finding:
    porosity = "each plug's own porosity" if is_listed else "the porosity that the gain in density gives"
    porosity = f"a porosity of {PERCENT.of(filling.porosity):g}%" if filling.porosity else porosity
    text = (
        f"The prediction is for an isotropic rock with {porosity} (± {PERCENT.of(POROSITY_ERROR):g} points), a "
        f"mineral of {GPA.of(filling.mineral):g} GPa (± {MINERAL_ERROR:.0%}), and a fluid of "
        f"{GPA.of(filling.fluid):g} GPa (± {FLUID_ERROR:.0%}) and {G_CM3.of(filling.fluid_density):g} g/cm³."
    )
    return note(Topic.GASSMANN, text)
