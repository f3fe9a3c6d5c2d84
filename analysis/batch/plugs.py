"""Each plug's velocities and moduli, by the steps that one sample takes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...lab_config import InputError, Recipe
from ...lab_config.modes import parse_mode
from ...physics import dynamic_moduli
from ...physics.stiffness import known_mean
from ...physics.voigt import Array
from ...processing import Flag
from ...store import Archive
from ...store.tables.sample_table import Plug
from ..arrivals.checks.checked_picks import checked_picks
from ..arrivals.checks.doubts import Specimen
from ..arrivals.modes import pick_modes
from ..arrivals.review.edits import EditedPicks
from ..results.arrivals import Arrival, EchoTrain, SystemDelay
from ..results.batch import PlugSummary
from ..results.findings import Finding, Level, warning
from ..results.measurements import DENSITY, Measurements
from ..results.rock import Velocity
from ..results.table import AnyRow, Row, Table
from ..results.topics import Topic
from ..results.units import G_CM3
from ..rock.elastic_strain import strained_paths
from ..rock.elasticity import moduli, splitting
from ..rock.measured import plain_measurements
from ..rock.velocities import velocities
from ..steps import Graph, Runner, resolved

#: A density and the one that the mass gives may differ by this share, since no plug is quite a cylinder.
SAME_DENSITY = 0.03


def named(rows: Iterable[AnyRow], sample: str) -> list[AnyRow]:
    return [replace(row, sample=sample) for row in rows]


def grouped(rows: Iterable[AnyRow]) -> dict[str, list[AnyRow]]:
    """By plug."""
    found: dict[str, list[AnyRow]] = {}
    for row in rows:
        found.setdefault(row.sample, []).append(row)
    return found


@dataclass(frozen=True)
class Picked:
    picks: list[Arrival]
    trains: list[EchoTrain]


def pick_plugs(views: dict[str, Archive], recipe: Recipe, delays: Table[SystemDelay]) -> Picked:
    """No plug hears of another. One that the recipe does not suit gets no picks, unless it suits none."""
    found, refusals = Picked([], []), []
    for name, view in views.items():
        try:
            with Runner().side_by_side() as submit:
                picks, trains = map(resolved, pick_modes(Graph(submit), view, recipe.picking, delays))
        except InputError as error:
            refusals.append(error)
            continue
        found.picks.extend(named(picks, name))
        found.trains.extend(named(trains, name))
    if refusals and not found.picks:
        raise refusals[0]
    return found


def standing(view: Archive, edited: EditedPicks, recipe: Recipe) -> EditedPicks:
    """One plug's picks after the checks, with what those have to say."""
    checked = checked_picks(Specimen.of(view.experiment), edited)
    strained = strained_paths(view.experiment, checked, recipe.fitting)
    return EditedPicks(picks=strained.picks, findings=(*checked.findings, *edited.findings))


def measure_plug(plug: Plug, view: Archive, edited: EditedPicks) -> tuple[list[Row], list[Finding]]:
    """Its rows of several tables, and its warnings."""
    experiment = view.experiment
    found = velocities(experiment.stage_names, edited, experiment.errors.length)
    measured = plain_measurements(experiment, found.columns)
    rows: list[Any] = [*found.picks, *found.velocities, *moduli(measured), *splitting(measured)]
    rows += _summaries(plug, measured, found.velocities)
    warnings = [each for each in (*edited.findings, *found.findings) if each.level is Level.WARNING]
    if abs(plug.weighed_density / plug.density - 1) > SAME_DENSITY:
        text = (
            f"Its density is given as {G_CM3.of(plug.density):.3g} g/cm³, which was used, but its mass and size give "
            f"{G_CM3.of(plug.weighed_density):.3g}. Check its row."
        )
        warnings.append(warning(Topic.SAMPLES, text))
    return named(rows, plug.name), warnings


def bare_summary(plug: Plug, stage: str, problem: str) -> PlugSummary:
    return PlugSummary(
        sample=plug.name,
        stage=stage,
        length=plug.length,
        diameter=plug.diameter,
        density=plug.bulk_density,
        problem=problem,
        carried=plug.carried,
    )


def _summaries(plug: Plug, measured: Measurements, found: Table[Velocity]) -> Iterator[PlugSummary]:
    # Along the axis, if anything was shot along it.
    modes = sorted(map(parse_mode, measured.transmission), key=lambda mode: -abs(mode.direction[2]))
    along = [mode for mode in modes if mode.direction == modes[0].direction]
    p_waves, shear = ([mode.name for mode in along if mode.wave == wave] for wave in "PS")

    def formula(values: dict[str, Array]) -> dict[str, Array]:
        vp, vs = (known_mean(np.nan * values[DENSITY], *(values[name] for name in names)) for names in (p_waves, shear))
        elastic = dynamic_moduli(values[DENSITY], vp, vs)
        names = {"young": "E", "bulk": "K", "shear": "G", "poisson": "nu"}
        ratio = {"poisson": dynamic_moduli(1.0, vp, vs)["nu"]}
        return {"vp": vp, "vs": vs, "vp_vs": vp / vs} | {name: elastic[key] for name, key in names.items()} | ratio

    columns = measured.propagate(formula)
    errors = {name: column.error for name, column in columns.items()}
    for index, stage in enumerate(measured.stages):
        problems = [f"{row.mode}: {row.flags}" for row in found.where(stage=stage) if row.flags]
        shot = {parse_mode(row.mode).wave for row in found.where(stage=stage)}
        problems += [f"{wave}: {Flag.NOT_LISTED}" for wave in "PS" if wave not in shot]
        problems += ["it has no density, nor a mass and a diameter"] if np.isnan(plug.bulk_density) else []
        values = {name: float(column.value[index]) for name, column in columns.items()}
        values |= {f"{name}_error": float(error[index]) for name, error in errors.items()}
        yield replace(bare_summary(plug, stage, "; ".join(problems)), **values)
