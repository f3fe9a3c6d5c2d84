"""The analysis as a list of steps. Each starts as soon as the results that it takes are there."""

from dataclasses import replace
from typing import Any

from ..lab_config import Recipe
from ..lab_config.recipe import Fitting
from ..store import Archive
from .arrivals.attenuation import attenuation, attenuation_notes
from .arrivals.checked_picks import checked_picks
from .arrivals.coda import coda
from .arrivals.delays import pick_standards, system_delays, unused_standards
from .arrivals.doubts import Specimen
from .arrivals.edits import EditedPicks, edited_picks, read_edits
from .arrivals.other_modes import companions
from .arrivals.trace_sets import unused_traces
from .arrivals.transmission import pick_mode, settle_shear, transmission_modes
from .arrivals.velocity_map import velocity_map
from .memory import Memory, picker_settings
from .reflections.ellipses import ellipses
from .reflections.gathers import reflection_lines, scan_line
from .reflections.moveout import corrected_moveout, nmo, unknown_delay
from .results.arrivals import Arrival, Attenuation, CodaChange, Delay, MappedVelocity, StandardPick
from .results.collection import PROVISIONAL_TYPES, Results, with_gaps
from .results.measurements import Measurements
from .results.reflections import Moveout
from .results.table import Table
from .results.units import DEG
from .rock.damage import damage
from .rock.elastic_strain import needs_strained_paths, strained_paths
from .rock.elasticity import anisotropy, moduli, splitting, stiffness
from .rock.hysteresis import hysteresis
from .rock.interruptions import reloading_findings, reloadings
from .rock.measured import choices_made, measurements, prepared
from .rock.sample_checks import sample_checks
from .rock.stress_path import visits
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
from .stress.other_forms import other_forms
from .stress.predictions import predictions
from .stress.ranges import ranges
from .stress.rivals import contest, loaded_series, pressure_derivatives, rival_models

NO_TRANSMISSION = "no transmission trace is listed."
#: With more samples than this, modes are picked one at a time, which halves the memory.
MANY_SAMPLES = 20_000_000


def analyse_archive(archive: Archive, recipe: Recipe, runner: Runner, force: bool = False) -> Results:
    """From traces to every result. The order of the last list is that of the findings."""
    experiment, edits, memory = archive.experiment, read_edits(archive), Memory(archive, force)
    unheeded = {"name": True, "processing": True, "sample": {"density", "symmetry", "velocity_range"}}
    layout = experiment.model_dump_json(exclude=unheeded)
    with runner.side_by_side() as submit:
        do = Graph(submit)
        inputs, makes = (archive.trace_checksum, layout, recipe.picking), (StandardPick, Delay, MappedVelocity, Arrival)
        standards, delays, places, automatic = memory.part("picks", inputs, makes, lambda: picking(do, archive, recipe))
        edited, seen = do(edited_picks)(automatic, edits), (memory.keys["picks"], tuple(edits))
        (moveout,) = memory.part(
            "moveout", (seen, recipe.reflection), [Moveout], lambda: _scanning(do, archive, recipe, delays, edited)
        )
        checked = do(checked_picks)(Specimen.of(experiment), edited)
        strained = do(strained_paths)(experiment, checked, recipe.fitting)
        standing = (seen, experiment.sample, needs_strained_paths(recipe.fitting))
        trains = memory.part(
            "wave trains", standing, [Attenuation, CodaChange], lambda: _trains(do, archive, strained, standards)
        )

        found = do(velocities)(experiment.stage_names, strained, experiment.errors.length, experiment.reference)
        events = do(nmo)(moveout, edits)
        planes = do(ellipses)(events, experiment.stage_names, recipe.reflection.ellipse == "free")
        reloaded = do(reloadings)(archive)
        measured = do(measurements)(experiment, found, planes, reloaded)
        tentative = do(provisional)(measured, found, recipe.fitting)
        outcomes = [
            checked,
            found,
            do(sample_checks)(experiment, checked),
            *physics(do, measured, recipe.fitting),
            do(corrected_moveout)(measured, moveout, experiment.sample.extent[2]),
            do(uniformity)(places),
            do(reloading_findings)(reloaded),
            planes,
            do(unknown_delay)(archive, delays),
            do(attenuation_notes)(trains[0], checked),
            edited,
            do(unused_traces)(archive),
            do(unused_standards)(archive, standards),
        ]
        do.wait(runner, "Analysing")
        tables = do.tables(*outcomes, events, *trains, standards, delays, places, automatic, moveout)
    kept = {table.row_type: table for table in (memory.steps, picker_settings())}
    return Results(
        with_gaps(tables) | kept, experiment.name, resolved(measured), archive, None, recipe, resolved(tentative)
    )


def physics(do: Graph, given: Measurements, fitting: Fitting) -> list[Any]:
    """From velocities onwards: the steps that `run` and `fit` share."""
    do = do.in_turn()
    measured = do(prepared)(given)
    joint = do(joint_fit)(measured, fitting)
    series = do(loaded_series)(measured, joint)
    held = do(contest)(series, joint)
    return [
        do(visits)(measured),
        do(stiffness)(measured),
        do(anisotropy)(measured),
        do(moduli)(measured),
        do(splitting)(measured),
        do(constants)(joint),
        do(predictions)(joint),
        do(ranges)(joint),
        do(rival_models)(held),
        do(pressure_derivatives)(joint),
        do(cracks)(held),
        do(exponential_curves)(series),
        do(power_curves)(series),
        do(other_forms)(joint),
        do(calibration)(held, joint),
        do(damage)(measured),
        do(hysteresis)(measured),
        do(ellipticity)(measured),
        do(asymmetry)(measured),
        do(choices_made)(given),
    ]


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


def picking(do: Graph, archive: Archive, recipe: Recipe) -> tuple[Any, Any, Any, Table[Arrival]]:
    """The standards, the delays, the velocity map and the automatic picks."""
    do = do.in_turn() if archive.catalogue["samples"].sum() > MANY_SAMPLES else do
    standards = do(pick_standards)(archive, recipe.picking)
    delays = do(system_delays)(archive.experiment, standards)
    modes, picks = transmission_modes(archive), dict[Any, Table[Arrival]]()
    for mode in modes:
        p_wave = picks.get(companions(mode, modes)[0])
        picks[mode] = do(pick_mode, mode.name)(archive, mode, recipe.picking, delays, p_wave)
    # In turn, so that the second S wave of a path hears what the first has settled on.
    for mode in modes:
        if any(along := [picks.get(each) for each in companions(mode, modes)]):
            picks[mode] = do(settle_shear, mode.name)(archive, recipe.picking, delays, picks[mode], *along)
    places = do(velocity_map)(archive, recipe.picking, delays)
    return standards, delays, places, do.join(Arrival, list(picks.values()), NO_TRANSMISSION)


def _scanning(do: Graph, archive: Archive, recipe: Recipe, delays: Table[Delay], edited: EditedPicks) -> list[Any]:
    parts = [
        do(scan_line, f"{line.stage} at {DEG.of(line.azimuth):g} deg")(archive, line, recipe, delays, edited)
        for line in reflection_lines(archive)
    ]
    return [do.join(Moveout, parts, "no reflection was shot.")]


def _trains(do: Graph, archive: Archive, edited: EditedPicks, standards: Table[StandardPick]) -> list[Any]:
    modes = transmission_modes(archive)
    losses = [do(attenuation, mode.name)(archive, mode, edited, standards) for mode in modes]
    codas = [do(coda, mode.name)(archive, mode, edited) for mode in modes]
    return [do.join(Attenuation, losses, NO_TRANSMISSION), do.join(CodaChange, codas, NO_TRANSMISSION)]
