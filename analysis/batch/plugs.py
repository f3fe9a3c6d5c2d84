"""Each plug's velocities and moduli, by the steps that one sample takes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...lab_config import InputError, Picking, Recipe
from ...lab_config.modes import parse_mode
from ...physics import dynamic_moduli
from ...physics.stiffness import known_mean
from ...physics.voigt import Array
from ...processing import Flag
from ...store.dataset import Dataset, by_plug
from ...store.tables.sample_table import Plug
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
from ..rock.assumed_paths import assumed_paths
from ..rock.elasticity import moduli, splitting
from ..rock.from_picks import velocity_steps
from ..rock.measured import measurements
from ..steps import Graph, at_once

#: A density and the one that the mass gives may differ by this share, since no plug is quite a cylinder.
SAME_DENSITY = 0.03
#: The plugs are picked in at most this many steps.
MOST_STEPS = 8


def named(rows: Iterable[AnyRow], sample: str) -> list[AnyRow]:
    return [replace(row, sample=sample) for row in rows]


def grouped(rows: Iterable[AnyRow]) -> dict[str, list[AnyRow]]:
    """The rows by the name of their plug."""
    found: dict[str, list[AnyRow]] = {}
    for row in rows:
        found.setdefault(row.sample, []).append(row)
    return found


@dataclass(frozen=True)
class Picked:
    picks: list[Arrival]
    trains: list[EchoTrain]


def picks_by_plug(
    do: Graph, batch: Dataset, picking: Picking, delays: Table[SystemDelay]
) -> tuple[Table[Arrival], Table[EchoTrain]]:
    """What `pick_modes` gives for each plug, in one pair of tables."""
    plugs = list(by_plug(batch).items())
    size = -(-len(plugs) // MOST_STEPS) or 1
    parts = [
        do.in_turn()(pick_plugs, f"from {plugs[first][0]}")(dict(plugs[first : first + size]), picking, delays)
        for first in range(0, len(plugs), size)
    ]
    return do(_picks)(parts), do(_echoes)(parts)


def pick_plugs(plugs: dict[str, Dataset], picking: Picking, delays: Table[SystemDelay]) -> Picked:
    """Each plug is picked by itself. One that the recipe does not suit gets no picks, unless it suits none."""
    found, refusals = Picked([], []), []
    for name, dataset in plugs.items():
        try:
            picks, trains = pick_modes(at_once(), dataset, picking, delays)
        except InputError as error:
            refusals.append(error)
            continue
        found.picks.extend(named(picks, name))
        found.trains.extend(named(trains, name))
    if refusals and not found.picks:
        raise refusals[0]
    return found


def _picks(parts: list[Picked]) -> Table[Arrival]:
    return Table(Arrival, [pick for part in parts for pick in part.picks])


def _echoes(parts: list[Picked]) -> Table[EchoTrain]:
    return Table(EchoTrain, [train for part in parts for train in part.trains])


def measure_plug(plug: Plug, dataset: Dataset, edited: EditedPicks, recipe: Recipe) -> tuple[list[Row], list[Finding]]:
    """One plug's rows of several tables, and its warnings."""
    steps = velocity_steps(at_once(), dataset.experiment, edited, recipe.fitting)
    found, measured = steps.velocities, measurements(dataset, steps.velocities)
    rows: list[Any] = [*found.picks, *found.velocities, *moduli(measured), *splitting(measured)]
    rows += _summaries(plug, measured, found.velocities)
    findings = (*steps.checked.findings, *edited.findings, *found.findings, *assumed_paths(dataset).findings)
    warnings = [each for each in findings if each.level is Level.WARNING]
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
