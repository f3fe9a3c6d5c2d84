"""An experiment's velocities as the physics takes them."""

from dataclasses import replace

import numpy as np

from ...lab_config import Experiment
from ...lab_config.modes import parse_mode
from ..reflections.ellipses import Ellipses
from ..results.findings import DoesNotApply, Finding, Outcome, warning
from ..results.measurements import Lengths, Measurements, density_column
from .damage import failure
from .elasticity import with_group_modes
from .interruptions import Reloading
from .velocities import Velocities


def measurements(
    experiment: Experiment, found: Velocities, ellipses: Ellipses | DoesNotApply, reloadings: list[Reloading]
) -> Measurements:
    sample, stages = experiment.sample, experiment.stages
    return Measurements(
        stages=experiment.stage_names,
        compression=np.array([stage.effective(sample.biot) for stage in stages]),
        shortening=np.array([stage.shortening or (np.nan,) * 3 for stage in stages]),
        transmission=found.columns,
        nmo={} if isinstance(ellipses, DoesNotApply) else ellipses.planes,
        density=density_column(sample.density, experiment.errors.density, len(stages)),
        symmetry=sample.symmetry,
        reference=experiment.reference_index,
        stress_error=experiment.errors.stress,
        apertures={
            row.mode: sample.transducer_width / row.path
            for row in found.velocities
            if sample.transducer_width and parse_mode(row.mode).axis is None
        },
        detours={reloading.stage: reloading.path for reloading in reloadings},
        lengths=Lengths.SETTLED,
    )


def prepared(measured: Measurements) -> Measurements:
    """With a reference stage that has velocities, each oblique mode taken as a phase or a group velocity, and the
    stages after failure marked."""
    measured, failed = with_group_modes(usable_reference(measured)[0])[0], failure(measured)
    return replace(measured, failed=frozenset(measured.stages[failed.peak + 1 :])) if failed else measured


def choices_made(measured: Measurements) -> Outcome:
    """What `prepared` decides, in words."""
    measured, moved = usable_reference(measured)
    return Outcome(findings=(*moved, *with_group_modes(measured)[1]))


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
        f'The reference stage "{measured.stages[asked]}" lacks sound velocities, so changes are counted from '
        f'"{measured.stages[moved]}". Set reference to choose another.'
    )
    return replace(measured, reference=moved), [warning("reference", text)]
