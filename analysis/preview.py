"""Results while an acquisition still runs."""

from dataclasses import dataclass

from ..lab_config import Experiment
from ..lab_config.modes import spread_in_direction
from ..store.dataset import TracesInMemory
from ..store.tables.trace_list import Geometry, Trace
from .ingest.journals import as_measured, as_visited
from .pipeline import measure
from .results.findings import DoesNotApply
from .results.measurements import Measurements
from .results.units import KM_S
from .rock.measured import prepared
from .rock.velocities import Velocities
from .stress.joint_fit import JointFit, joint_fit

#: So many of a survey's paths are previewed. All would take longer than a stage may.
SURVEYED_PATHS = 4


@dataclass(frozen=True)
class Preview:
    """What some of the stages give."""

    found: Velocities
    measured: Measurements
    joint: JointFit | DoesNotApply
    #: The traces of the newest stage.
    newest: list[Trace]

    @property
    def stage(self) -> str:
        return self.newest[0].shot.stage

    @property
    def line(self) -> str:
        """The newest stage's velocities, for the terminal."""
        found = (
            f"{row.mode} ? ({row.flags})" if row.flags else f"{row.mode} {KM_S.of(row.velocity):.3f}"
            for row in self.found.velocities.where(stage=self.stage)
        )
        return f"{self.stage} (km/s): {', '.join(found)}"


def preview(experiment: Experiment, stages: list[list[Trace]], fit: bool) -> Preview | DoesNotApply:
    """The traces of these stages, picked together. With `fit`, the constants too."""
    along_a_path = (Geometry.TRANSMISSION, Geometry.ECHO)
    stages = [[trace for trace in stage if trace.shot.geometry in along_a_path] for stage in stages]
    surveyed = [trace.shot.mode for trace in stages[-1] if trace.shot.source]
    shown = spread_in_direction(surveyed, SURVEYED_PATHS)
    stages = [[trace for trace in stage if not trace.shot.source or trace.shot.mode in shown] for stage in stages]
    if not stages[-1]:
        return DoesNotApply("No transmission and no echo was shot.")
    traces = [trace for stage in stages for trace in stage]
    few = _with_only(experiment, traces)
    _, steps, measured = measure(TracesInMemory(few, traces), few.processing)
    found = steps.velocities
    if not fit:
        return Preview(found, measured, DoesNotApply("no fit was asked for."), stages[-1])
    measured = prepared(measured)
    return Preview(found, measured, joint_fit(measured, few.processing.fitting), stages[-1])


def _with_only(experiment: Experiment, traces: list[Trace]) -> Experiment:
    """The user's own onsets hold only in the reference stage, which may not be among these."""
    shots = [trace.shot for trace in traces]
    few = as_measured(as_visited(experiment, shots, is_over=True), shots)
    has_reference = few.stage_names[few.reference_index] == (
        experiment.reference or next(iter(experiment.stage_names), "")
    )
    return few.model_copy(update={"against": None, "onsets": experiment.onsets if has_reference else {}})
