"""The analysis as a list of steps. Each starts as soon as the results that it takes are there."""

from dataclasses import replace
from typing import Any

from ..lab_config import Recipe
from ..lab_config.recipe import Fitting
from ..store import Archive
from ..store.tables.trace_list import Geometry
from .arrivals.attenuation import attenuation, attenuation_notes
from .arrivals.checks.checked_picks import checked_picks
from .arrivals.checks.doubts import Specimen
from .arrivals.coda import coda
from .arrivals.delays import pick_standards, system_delays, unused_standards
from .arrivals.echoes import echo_attenuation, echo_findings
from .arrivals.modes import NO_TRANSMISSION, pick_modes
from .arrivals.review.edit_log import read_edits
from .arrivals.review.edit_places import TraceFinder, placed_edits
from .arrivals.review.edits import EditedPicks
from .arrivals.review.repicking import Review
from .arrivals.trace_sets import modes_of, unused_traces
from .arrivals.velocity_map import velocity_map
from .batch.pipeline import analyse_batch
from .cache import Memory, picker_settings
from .reflections.ellipses import ellipses
from .reflections.gathers import reflection_lines, scan_line
from .reflections.moveout import corrected_moveout, nmo, unknown_delay
from .results.arrivals import (
    Arrival,
    Attenuation,
    CodaChange,
    EchoTrain,
    Edit,
    MappedVelocity,
    StandardPick,
    SystemDelay,
)
from .results.collection import PROVISIONAL_TYPES, Results, with_gaps
from .results.measurements import Measurements
from .results.reflections import Moveout
from .results.table import Table
from .results.units import DEG
from .rock.birefringence import birefringence
from .rock.damage import damage
from .rock.elastic_strain import needs_strained_paths, strained_paths
from .rock.elasticity import anisotropy, moduli, splitting, stiffness
from .rock.hysteresis import hysteresis
from .rock.interruptions import reloading_findings, reloadings
from .rock.measured import choices_made, measurements, prepared
from .rock.mechanics import mechanics
from .rock.moving_load import acquisition_findings
from .rock.sample_checks import sample_checks
from .rock.sensitivity import sensitivities
from .rock.separation import LoadAlone, load_alone
from .rock.stress_path import visits
from .rock.stress_strain import stress_strain
from .rock.symmetry_tests import asymmetry, ellipticity
from .rock.tables import given_velocities
from .rock.uniformity import uniformity
from .rock.velocities import Velocities, velocities
from .steps import Graph, Runner, resolved
from .stress.calibration import calibration
from .stress.constants import constants
from .stress.cracks import cracks
from .stress.curves import exponential_curves, power_curves
from .stress.joint_fit import joint_fit
from .stress.model_selection import cross_validation, loaded_series, model_ranking, pressure_derivatives
from .stress.other_forms import other_forms
from .stress.predictions import predictions
from .stress.ranges import ranges

#: With more samples than this, modes are picked one at a time, which halves the memory.
MANY_SAMPLES = 20_000_000


def analyse_archive(archive: Archive, recipe: Recipe, runner: Runner, force: bool = False) -> Results:
    """From traces to every result. The order of the last list is that of the findings."""
    if archive.plugs:
        return analyse_batch(archive, recipe, runner, force)
    experiment, memory = archive.experiment, Memory(archive, force)
    placed = placed_edits(TraceFinder(archive), read_edits(archive))
    edits = Table(Edit, placed.edits)
    # What is possible in the sample decides between readings of its echoes.
    unheeded = {"symmetry"} if archive.rows(Geometry.ECHO) else {"density", "symmetry", "velocity_range"}
    unused = dict.fromkeys(("name", "processing", "against", "picks", "listed_picks"), True)
    layout = experiment.model_dump_json(exclude=unused | {"sample": unheeded})
    with runner.side_by_side() as submit:
        do = Graph(submit)
        standards, delays, places, automatic, echoes = memory.part(
            "picks",
            (archive.trace_checksum, layout, recipe.picking),
            (StandardPick, SystemDelay, MappedVelocity, Arrival, EchoTrain),
            lambda: picking(do, archive, recipe),
        )
        edited = do(_reviewed_picks)(archive, recipe, delays, automatic, edits)
        seen = (memory.keys["picks"], tuple(edits), experiment.listed_picks)
        (moveout,) = memory.part(
            "moveout", (seen, recipe.reflection), [Moveout], lambda: _scanning(do, archive, recipe, delays, edited)
        )
        checked = do(checked_picks)(Specimen.of(experiment), edited)
        strained = do(strained_paths)(experiment, checked, recipe.fitting)
        standing = (seen, experiment.one_sample, needs_strained_paths(recipe.fitting))
        losses, codas = memory.part(
            "wave trains",
            standing,
            [Attenuation, CodaChange],
            lambda: _trains(do, archive, strained, standards, echoes),
        )

        found = do(velocities)(experiment.stage_names, strained, experiment.errors.length, experiment.reference)
        events = do(nmo)(moveout, edits)
        planes = do(ellipses)(events, experiment.stage_names, recipe.reflection.ellipse == "free")
        reloaded = do(reloadings)(archive)
        measured = do(measurements)(archive, found, planes, reloaded)
        ready = do(prepared)(measured)
        tentative = do(provisional)(measured, found, recipe.fitting)
        outcomes = [
            checked,
            found,
            do(sample_checks)(experiment, checked),
            do(echo_findings)(echoes, checked, losses),
            do(sensitivities)(ready, codas),
            *physics(do, measured, recipe.fitting, ready),
            do(mechanics)(do(stress_strain)(archive, ready), ready, recipe.mechanics, experiment.errors),
            do(corrected_moveout)(measured, moveout, experiment.one_sample.extent[2]),
            do(uniformity)(places),
            do(reloading_findings)(reloaded),
            do(acquisition_findings)(archive),
            planes,
            do(unknown_delay)(archive, delays),
            do(attenuation_notes)(losses, checked),
            placed,
            edited,
            do(unused_traces)(archive),
            do(unused_standards)(archive, standards),
        ]
        do.wait(runner, "Analysing")
        tables = do.tables(*outcomes, events, losses, codas, standards, delays, places, automatic, echoes, moveout)
    kept = {table.row_type: table for table in (memory.steps, picker_settings())}
    return Results(
        with_gaps(tables) | kept, experiment.name, resolved(measured), archive, None, recipe, resolved(tentative)
    )


def physics(do: Graph, given: Measurements, fitting: Fitting, ready: Measurements | None = None) -> list[Any]:
    """From velocities onwards: the steps that `run` and `fit` share. `ready` is `given` once `prepared`."""
    do = do.in_turn()
    measured = ready or do(prepared)(given)
    separated = do(load_alone)(measured)
    by_load = do(_velocities_by_load)(separated)
    joint = do(joint_fit)(by_load, fitting)
    series = do(loaded_series)(by_load, joint)
    held = do(cross_validation)(series, joint)
    return [
        do(visits)(measured),
        do(stiffness)(measured),
        do(anisotropy)(measured),
        do(moduli)(measured),
        do(splitting)(measured),
        do(birefringence)(measured),
        do(constants)(joint),
        do(predictions)(joint),
        do(ranges)(joint),
        do(model_ranking)(held),
        do(pressure_derivatives)(joint),
        do(cracks)(held),
        do(exponential_curves)(series),
        do(power_curves)(series),
        do(other_forms)(joint),
        do(calibration)(held, joint),
        do(damage)(by_load),
        do(hysteresis)(by_load),
        separated,
        do(ellipticity)(measured),
        do(asymmetry)(measured),
        do(choices_made)(given),
    ]


def _velocities_by_load(separated: LoadAlone) -> Measurements:
    return separated.measured


def provisional(measured: Measurements, found: Velocities, fitting: Fitting) -> Results | None:
    """The physics once more, with the series whose shared onset is in doubt."""
    return (
        None
        if found.provisional is None
        else provisional_results(replace(measured, transmission=found.provisional), fitting)
    )


def provisional_results(measured: Measurements, fitting: Fitting) -> Results:
    with Runner().side_by_side() as submit:
        do = Graph(submit)
        tables = do.tables(do(given_velocities)(measured), *physics(do, measured, fitting))
    return Results(
        {each: tables[each] for each in PROVISIONAL_TYPES}, measurements=measured, recipe=Recipe(fitting=fitting)
    )


def picking(do: Graph, archive: Archive, recipe: Recipe) -> tuple[Any, Any, Any, Table[Arrival], Table[EchoTrain]]:
    """The standards, the delays, the velocity map, the automatic picks, and how the echoes were read."""
    do = do.in_turn() if archive.catalogue["samples"].sum() > MANY_SAMPLES else do
    standards = do(pick_standards)(archive, recipe.picking)
    delays = do(system_delays)(archive.experiment, standards)
    picks, echoes = pick_modes(do, archive, recipe.picking, delays)
    return standards, delays, do(velocity_map)(archive, recipe.picking, delays), picks, echoes


def _reviewed_picks(
    archive: Archive, recipe: Recipe, delays: Table[SystemDelay], automatic: Table[Arrival], edits: Table[Edit]
) -> EditedPicks:
    return Review(archive, recipe.picking, delays, automatic).after(edits)


def _scanning(
    do: Graph, archive: Archive, recipe: Recipe, delays: Table[SystemDelay], edited: EditedPicks
) -> list[Any]:
    parts = [
        do(scan_line, f"{line.stage} at {DEG.of(line.azimuth):g} deg")(archive, line, recipe, delays, edited)
        for line in reflection_lines(archive)
    ]
    return [do.join(Moveout, parts, "no reflection was shot.")]


def _trains(
    do: Graph, archive: Archive, edited: EditedPicks, standards: Table[StandardPick], echoes: Table[EchoTrain]
) -> list[Any]:
    modes = modes_of(archive, Geometry.TRANSMISSION)
    losses = [do(attenuation, mode.name)(archive, mode, edited, standards) for mode in modes]
    losses += [do(echo_attenuation)(echoes, edited)] if archive.rows(Geometry.ECHO) else []
    codas = [do(coda, mode.name)(archive, mode, edited) for mode in modes]
    return [do.join(Attenuation, losses, NO_TRANSMISSION), do.join(CodaChange, codas, NO_TRANSMISSION)]
