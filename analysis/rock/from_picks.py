"""From one sample's reviewed picks to its velocities. Every kind of dataset takes these same steps."""

from dataclasses import dataclass

from ...lab_config import Experiment
from ...lab_config.recipe import Fitting
from ..arrivals.checks.checked_picks import checked_picks
from ..arrivals.checks.doubts import Specimen
from ..arrivals.review.edits import EditedPicks
from ..steps import Graph
from .elastic_strain import strained_paths
from .velocities import Velocities, velocities


@dataclass(frozen=True)
class VelocitySteps:
    """The result of each step."""

    checked: EditedPicks
    #: The same picks, with each path at its length under load.
    strained: EditedPicks
    velocities: Velocities


def velocity_steps(do: Graph, experiment: Experiment, edited: EditedPicks, fitting: Fitting) -> VelocitySteps:
    checked = do(checked_picks)(Specimen.of(experiment), edited)
    strained = do(strained_paths)(experiment, checked, fitting)
    found = do(velocities)(experiment.stage_names, strained, experiment.errors.length, experiment.reference)
    return VelocitySteps(checked, strained, found)
