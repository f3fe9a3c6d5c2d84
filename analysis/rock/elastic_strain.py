"""The change in a path's length under load, by Hooke's law, for samples without strain gauges.

In a rock that is a small correction. In a metal it is as large as the change in velocity itself.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...lab_config import Experiment
from ...lab_config.modes import parse_mode
from ...lab_config.recipe import Fitting
from ...lab_config.sample import Symmetry
from ...physics import UnstableStiffnessError, hooke_strain, stiffness_from_velocities, stress_from_compression
from ...physics.stiffness import nearest_isotropy
from ...physics.voigt import Array
from ..arrivals.review.edits import EditedPicks
from ..results.measurements import Lengths, Measurements

#: Hooke's law is not trusted with a larger strain than this; it comes of a wrong unit, or of a very soft sample.
LARGEST_STRAIN = 0.02


def needs_strained_paths(fitting: Fitting) -> bool:
    """The other variants neglect the strain of the path, or are written for the unloaded length."""
    return fitting.variant == "gradients"


def stretches(
    velocity: Mapping[str, Array], density: float, symmetry: Symmetry, compression: Array, reference: int
) -> dict[str, Array]:
    """By mode, each stage's path over its unloaded length; empty if no stage gives a stiffness.

    The stiffness is that of the stage nearest to `reference` which has both P and S.
    """
    matrices = stiffness_from_velocities(np.full(len(compression), density), velocity, symmetry)
    known = np.isfinite(np.diagonal(matrices, axis1=1, axis2=2))
    if not len(stages := np.flatnonzero(known[:, :3].any(axis=1) & known[:, 3:].any(axis=1))):
        return {}
    stiffness = nearest_isotropy(matrices[stages[np.argmin(np.abs(stages - reference))]])
    try:
        strain = hooke_strain(stiffness, stress_from_compression(compression))[:, :3]
    except UnstableStiffnessError:
        return {}
    if np.abs(strain).max() > LARGEST_STRAIN:
        return {}
    return {mode: 1 + strain @ np.square(parse_mode(mode).direction) for mode in velocity}


def strained_paths(experiment: Experiment, edited: EditedPicks, fitting: Fitting) -> EditedPicks:
    """The picks, with the path under load wherever neither a gauge nor the trace list gives it."""
    if not needs_strained_paths(fitting) or not edited.picks:
        return EditedPicks(picks=edited.picks)
    sample, stages = experiment.one_sample, experiment.stages
    place = {stage.name: index for index, stage in enumerate(stages)}
    velocity = {mode: np.full(len(stages), np.nan) for mode in {pick.mode for pick in edited.picks}}
    lengths: dict[str, set[float]] = {mode: set() for mode in velocity}
    for pick in edited.picks:
        if pick.is_usable:
            velocity[pick.mode][place[pick.stage]] = pick.path / pick.traveltime
        if not stages[place[pick.stage]].shortening:
            lengths[pick.mode].add(pick.path)
    compression = np.array([stage.effective(sample.biot) for stage in stages])
    stretch = stretches(velocity, sample.density, sample.symmetry, compression, experiment.reference_index)
    picks = [
        replace(pick, path=pick.path * float(stretch[pick.mode][place[pick.stage]]))
        if stretch and len(lengths[pick.mode]) == 1 and not stages[place[pick.stage]].shortening
        else pick
        for pick in edited.picks
    ]
    return EditedPicks(picks=picks)


def over_strained_paths(measured: Measurements, fitting: Fitting) -> Measurements:
    """Velocities that were picked before the density was known, corrected for the strain of their paths."""
    if measured.lengths is not Lengths.UNLOADED or not needs_strained_paths(fitting):
        return measured
    velocity = {mode: column.value for mode, column in measured.transmission.items()}
    density = float(measured.density.value[measured.reference])
    if not (stretch := stretches(velocity, density, measured.symmetry, measured.compression, measured.reference)):
        return measured
    columns = {mode: column.times(stretch[mode]) for mode, column in measured.transmission.items()}
    return replace(measured, transmission=columns, lengths=Lengths.SETTLED)
