"""An experiment's velocities and stages as `Measurements`, the input to the physics."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...lab_config.modes import parse_mode
from ...store.dataset import Dataset
from ...store.tables.load_log import clock_seconds
from ...store.tables.trace_list import Geometry
from ..reflections.ellipses import Ellipses
from ..results.findings import DoesNotApply, Finding, Outcome, warning
from ..results.measurements import Lengths, Measurements, density_column
from ..results.series import TIME
from ..results.topics import Topic
from .conditions import axis_of, conditions_of
from .consistency import along_the_loading
from .damage import failure
from .elasticity import with_group_modes
from .interruptions import Reloading
from .moving_load import at_stage_loads, ended_in_failure
from .velocities import Velocities


def measurements(
    dataset: Dataset,
    found: Velocities,
    ellipses: Ellipses | DoesNotApply | None = None,
    reloadings: Sequence[Reloading] = (),
) -> Measurements:
    """The velocities, with all that is known of the stages at which they were measured."""
    experiment = dataset.experiment
    sample, stages, width = experiment.one_sample, experiment.stages, experiment.one_sample.transducer_width
    density = np.array([stage.density or sample.density for stage in stages])
    oblique = (row for row in found.velocities if parse_mode(row.mode).axis is None)
    measured = Measurements(
        stages=experiment.stage_names,
        compression=np.array([stage.effective(sample.biot) for stage in stages]),
        shortening=np.array([stage.shortening or (np.nan,) * 3 for stage in stages]),
        transmission=found.columns,
        density=density_column(density, experiment.errors.density, len(stages)),
        symmetry=sample.symmetry,
        reference=experiment.reference_index,
        stress_error=experiment.errors.stress,
        lengths=Lengths.SETTLED,
        conditions=conditions_of(experiment, _clocks(dataset)),
        gives_load=any(stage.gives_load for stage in stages),
        against=experiment.against,
        biot=sample.biot,
        stated_vs=(experiment.velocities and experiment.velocities.S) or np.nan,
        nmo=ellipses.planes if isinstance(ellipses, Ellipses) else {},
        apertures={row.mode: width / row.path for row in oblique} if width else {},
        echo_modes=frozenset(dataset.catalogue["mode"][dataset.rows(Geometry.ECHO)]),
        detours={reloading.stage: reloading.path for reloading in reloadings},
        ended_in_failure=ended_in_failure(dataset),
    )
    return at_stage_loads(dataset, measured)


def _clocks(dataset: Dataset) -> dict[str, float]:
    """By stage, when its first trace was shot; none unless time is asked for and the clocks can be read."""
    try:
        seconds = clock_seconds(list(dataset.catalogue["clock"])) if dataset.experiment.against == TIME else []
    except ValueError:
        return {}
    shot = [
        (second, stage) for second, stage in zip(seconds, dataset.catalogue["stage"], strict=False) if second == second
    ]
    return {stage: second for second, stage in sorted(shot, reverse=True)}


def prepared(measured: Measurements) -> Measurements:
    """Without velocities that are out of line, with a reference stage that has velocities, each oblique mode taken as
    a phase or a group velocity, and the stages after failure marked."""
    measured = along_the_loading(measured).measured
    measured, failed = with_group_modes(usable_reference(measured)[0])[0], failure(measured)
    return replace(measured, failed=frozenset(measured.stages[failed.peak + 1 :])) if failed else measured


def choices_made(measured: Measurements) -> Outcome:
    """What `prepared` decides, in words."""
    in_line = along_the_loading(measured)
    measured, moved = usable_reference(in_line.measured)
    if measured.against not in (None, axis_of(measured)):
        text = f"No stage and no trace tells its {measured.against}, so the figures are against {axis_of(measured)}."
        moved.append(warning(Topic.AGAINST, text))
    return Outcome(findings=(*in_line.findings, *moved, *with_group_modes(measured)[1]))


def usable_reference(measured: Measurements) -> tuple[Measurements, list[Finding]]:
    """The reference moves to the nearest stage that has most modes, if it lacks over half, or all P or all S."""
    modes, asked = measured.modes, measured.reference
    if not modes:
        return measured, []
    known = np.array([np.isfinite(measured.transmission[mode].value) for mode in modes])
    is_p = np.array([parse_mode(mode).wave == "P" for mode in modes])
    waves, count = known[is_p].any(axis=0).astype(int) + known[~is_p].any(axis=0), known.sum(axis=0)
    if waves[asked] == waves.max() and 2 * count[asked] > count.max():
        return measured, []
    best = np.flatnonzero((waves == waves.max()) & (count == count[waves == waves.max()].max()))
    moved = int(best[np.argmin(np.abs(best - asked))])
    text = (
        f'The reference stage "{measured.stages[asked]}" lacks reliable velocities, so changes are counted from '
        f'"{measured.stages[moved]}". Set reference to choose another.'
    )
    return replace(measured, reference=moved), [warning(Topic.REFERENCE, text)]
