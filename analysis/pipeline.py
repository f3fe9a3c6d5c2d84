"""The analysis as a list of steps. Each starts as soon as the results that it takes are there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..lab_config import Picking, Recipe
from ..store import Archive
from ..store.dataset import Dataset
from ..store.tables.trace_list import Geometry
from .arrivals.attenuation import attenuation, attenuation_change, attenuation_notes
from .arrivals.coda import coda
from .arrivals.delays import pick_standards, system_delays, unused_standards
from .arrivals.echoes import echo_attenuation, echo_findings
from .arrivals.modes import NO_TRANSMISSION, pick_modes
from .arrivals.review.edit_log import read_edits
from .arrivals.review.edit_places import TraceFinder, placed_edits
from .arrivals.review.edits import EditedPicks
from .arrivals.review.repicking import Review
from .arrivals.spectra import spectra
from .arrivals.trace_sets import modes_of, unused_traces
from .arrivals.velocity_map import velocity_map
from .batch.plugs import picks_by_plug
from .batch.table import Batch, batch_table
from .batch.trends import Trends, trends
from .from_velocities import physics, provisional
from .reflections.ellipses import ellipses
from .reflections.gathers import reflection_lines, scan_line
from .reflections.moveout import corrected_moveout, nmo, unknown_delay
from .results.arrivals import (
    Arrival,
    Attenuation,
    AttenuationChange,
    CodaChange,
    EchoTrain,
    Edit,
    Spectrum,
    StandardPick,
    SystemDelay,
)
from .results.collection import Results, with_gaps
from .results.emissions import EventOnset
from .results.measurements import Measurements
from .results.reflections import Moveout
from .results.stored import picker_settings
from .results.stored_steps import StoredSteps
from .results.table import Table
from .results.units import DEG
from .rock.assumed_paths import assumed_paths
from .rock.elastic_strain import needs_strained_paths
from .rock.from_picks import VelocitySteps, velocity_steps
from .rock.interruptions import reloading_findings, reloadings
from .rock.measured import measurements, prepared
from .rock.mechanics import mechanics
from .rock.moving_load import acquisition_findings
from .rock.sample_checks import sample_checks
from .rock.sensitivity import sensitivities
from .rock.stress_strain import stress_strain
from .rock.uniformity import uniformity
from .sensors.activity import activity
from .sensors.event_onsets import event_onsets
from .sensors.fabric import Fabrics, fabrics
from .sensors.locations import locations
from .sensors.survey import Surveyed, surveyed
from .steps import Graph, Runner, at_once, resolved
from .stress.rock_model import RockModel

#: With more samples than this, modes are picked one at a time, which halves the memory.
MANY_SAMPLES = 20_000_000


@dataclass(frozen=True)
class AutomaticPicks:
    standards: Table[StandardPick]
    delays: Table[SystemDelay]
    arrivals: Table[Arrival]
    #: How the echoes were read.
    echoes: Table[EchoTrain]


@dataclass(frozen=True)
class SampleSteps:
    #: The steps' results, in the order of their findings.
    outcomes: list[Any]
    measured: Measurements | None = None
    provisional: Results | None = None


def analyse_archive(
    archive: Archive, recipe: Recipe, runner: Runner, force: bool = False, models: Sequence[RockModel] = ()
) -> Results:
    """From traces to every result, of one sample or of a batch. With `force`, no stored step is reused."""
    stored, edits = StoredSteps(archive, force), placed_edits(TraceFinder(archive), read_edits(archive))
    with runner.side_by_side() as submit:
        do = Graph(submit)
        picked = stored.reuse_or(
            "picks",
            _inputs_of_picking(archive, recipe),
            (StandardPick, SystemDelay, Arrival, EchoTrain),
            lambda: [*vars(automatic_picks(do, archive, recipe.picking)).values()],
        )
        picks = AutomaticPicks(*picked)
        if archive.plugs:
            batch = do(batch_table)(archive, picks.arrivals, edits, picks.delays, recipe)
            steps = SampleSteps([batch, do(_trends)(batch)])
        else:
            steps = _one_sample(do, archive, recipe, picks, Table(Edit, edits.edits), stored, models)
        unused = do(unused_traces)(archive), do(unused_standards)(archive, picks.standards)
        do.wait(runner, "Analysing")
        tables = with_gaps(do.tables(*steps.outcomes, edits, *unused, *picked))
    tables |= {table.row_type: table for table in (stored.table, picker_settings())}
    name = archive.experiment.name
    return Results(tables, name, resolved(steps.measured), archive, None, recipe, resolved(steps.provisional))


def measure(dataset: Dataset, recipe: Recipe) -> tuple[AutomaticPicks, VelocitySteps, Measurements]:
    """From one sample's traces as far as its velocities, for arrays and for an acquisition that still runs."""
    do = at_once()
    picks = automatic_picks(do, dataset, recipe.picking)
    unedited = EditedPicks(picks=[replace(pick, automatic=pick.time) for pick in picks.arrivals])
    steps = velocity_steps(do, dataset.experiment, unedited, recipe.fitting)
    return picks, steps, measurements(dataset, steps.velocities)


def automatic_picks(do: Graph, dataset: Dataset, picking: Picking) -> AutomaticPicks:
    do = do.in_turn() if dataset.catalogue["samples"].sum() > MANY_SAMPLES else do
    standards = do(pick_standards)(dataset, picking)
    delays = do(system_delays)(dataset.experiment, standards)
    pick = picks_by_plug if dataset.plugs else pick_modes
    return AutomaticPicks(standards, delays, *pick(do, dataset, picking, delays))


def _inputs_of_picking(archive: Archive, recipe: Recipe) -> object:
    """All that the automatic picks depend on. A corrected density, for one, does not call for new picks."""
    # What is possible in the sample decides between readings of its echoes.
    of_sample = {"symmetry"} if archive.rows(Geometry.ECHO) else {"density", "symmetry", "velocity_range"}
    unused = dict.fromkeys(("name", "processing", "against", "picks", "listed_picks"), True)
    declared = archive.experiment.model_dump_json(exclude=unused | {"sample": of_sample})
    plugs = [(plug.name, plug.length, plug.diameter, plug.bulk_density, plug.problem) for plug in archive.plugs]
    return archive.trace_checksum, declared, plugs, recipe.picking


def _one_sample(
    do: Graph,
    dataset: Dataset,
    recipe: Recipe,
    picks: AutomaticPicks,
    edits: Table[Edit],
    stored: StoredSteps,
    models: Sequence[RockModel],
) -> SampleSteps:
    experiment = dataset.experiment
    edited = do(_reviewed_picks)(dataset, recipe, picks.delays, picks.arrivals, edits)
    reviewed = (stored.keys["picks"], tuple(edits), experiment.listed_picks)
    (moveout,) = stored.reuse_or(
        "moveout",
        (reviewed, recipe.reflection),
        [Moveout],
        lambda: _scanning(do, dataset, recipe, picks.delays, edited),
    )
    survey = do(surveyed)(experiment, edited)
    steps = velocity_steps(do, experiment, survey, recipe.fitting)
    losses, codas, changes, pulses = stored.reuse_or(
        "wave trains",
        (reviewed, experiment.one_sample, needs_strained_paths(recipe.fitting)),
        [Attenuation, CodaChange, AttenuationChange, Spectrum],
        lambda: _trains(do, dataset, steps.strained, picks.standards, picks.echoes),
    )
    places = do(velocity_map)(dataset, recipe.picking, picks.delays)
    events = do(nmo)(moveout, edits)
    planes = do(ellipses)(events, experiment.stage_names, recipe.reflection.ellipse == "free")
    reloaded = do(reloadings)(dataset)
    measured = do(measurements)(dataset, steps.velocities, planes, reloaded)
    ready = do(prepared)(measured)
    tentative = do(provisional)(measured, steps.velocities, recipe.fitting, models)
    fabric = do(fabrics)(measured)
    outcomes = [
        steps.checked,
        steps.velocities,
        fabric,
        survey,
        *_emissions(do, dataset, recipe, survey, fabric, stored),
        do(assumed_paths)(dataset),
        do(sample_checks)(experiment, steps.checked),
        do(echo_findings)(picks.echoes, steps.checked, losses),
        do(sensitivities)(ready, codas),
        *physics(do, measured, recipe.fitting, models, ready),
        do(mechanics)(do(stress_strain)(dataset, ready), ready, recipe.mechanics, experiment.errors),
        do(corrected_moveout)(measured, moveout, experiment.one_sample.extent[2]),
        do(uniformity)(places),
        do(reloading_findings)(reloaded),
        do(acquisition_findings)(dataset),
        planes,
        do(unknown_delay)(dataset, picks.delays),
        do(attenuation_notes)(losses, steps.checked),
        edited,
    ]
    return SampleSteps([*outcomes, events, losses, codas, changes, pulses, places, moveout], measured, tentative)


def _emissions(
    do: Graph, dataset: Dataset, recipe: Recipe, survey: Surveyed, fabric: Fabrics, stored: StoredSteps
) -> list[Any]:
    if not dataset.rows(Geometry.EMISSION):
        return []
    (onsets,) = stored.reuse_or(
        "event onsets", stored.keys["picks"], [EventOnset], lambda: [do(event_onsets)(dataset, recipe.picking)]
    )
    located = do(locations)(dataset, onsets, fabric, survey, recipe.location)
    return [located, do(activity)(dataset, located), onsets]


def _trends(batch: Batch) -> Trends:
    return trends(batch.plugs)


def _reviewed_picks(
    dataset: Dataset, recipe: Recipe, delays: Table[SystemDelay], automatic: Table[Arrival], edits: Table[Edit]
) -> EditedPicks:
    return Review(dataset, recipe.picking, delays, automatic).after(edits)


def _scanning(
    do: Graph, dataset: Dataset, recipe: Recipe, delays: Table[SystemDelay], edited: EditedPicks
) -> list[Any]:
    parts = [
        do(scan_line, f"{line.stage} at {DEG.of(line.azimuth):g} deg")(dataset, line, recipe, delays, edited)
        for line in reflection_lines(dataset)
    ]
    return [do.join(Moveout, parts, "no reflection was shot.")]


def _trains(
    do: Graph, dataset: Dataset, edited: EditedPicks, standards: Table[StandardPick], echoes: Table[EchoTrain]
) -> list[Any]:
    # A sensor's pulse depends on the angle at which the wave meets it, and a survey has hundreds of paths.
    modes = [mode for mode in modes_of(dataset, Geometry.TRANSMISSION) if not mode.sensors]
    losses = [do(attenuation, mode.name)(dataset, mode, edited, standards) for mode in modes]
    losses += [do(echo_attenuation)(echoes, edited)] if dataset.rows(Geometry.ECHO) else []
    codas = [do(coda, mode.name)(dataset, mode, edited) for mode in modes]
    changes = [do(attenuation_change, mode.name)(dataset, mode, edited) for mode in modes]
    pulses = [do(spectra, mode.name)(dataset, mode, edited, standards) for mode in modes]
    parts = {Attenuation: losses, CodaChange: codas, AttenuationChange: changes, Spectrum: pulses}
    reason = "it is not measured between the sensors of an array." if dataset.experiment.sensors else NO_TRANSMISSION
    return [do.join(row_type, own, reason) for row_type, own in parts.items()]
