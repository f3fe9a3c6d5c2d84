"""Velocities for the terminal while an acquisition still runs."""

from pathlib import Path

from ..lab_config import Experiment
from ..store.archive import ARCHIVE_NAME
from ..store.archive_writer import write_archive
from ..store.trace_list import Geometry, Trace
from .arrivals.edits import EditedPicks
from .ingest.journals import as_measured, as_visited
from .pipeline import picking
from .results.units import KM_S
from .rock.velocities import velocities
from .steps import Graph, Runner, resolved


def stage_velocities(experiment: Experiment, recent: list[list[Trace]], scratch: Path) -> str:
    """A line with the newest stage's velocities, picked together with the stages just before it."""
    along_a_path = (Geometry.TRANSMISSION, Geometry.ECHO)
    if not any(trace.shot.geometry in along_a_path for trace in recent[-1]):
        return "No transmission and no echo was shot."
    traces = [trace for stage in recent for trace in stage if trace.shot.geometry in along_a_path]
    shots, newest = [trace.shot for trace in traces], traces[-1].shot.stage
    few = as_measured(as_visited(experiment, shots, is_over=True), shots)
    few = few.model_copy(update={"reference": None, "against": None, "onsets": {}})
    with Runner().side_by_side() as submit:
        *_, picks, _ = picking(Graph(submit), write_archive(scratch / ARCHIVE_NAME, few, traces), few.processing)
    rows = velocities(few.stage_names, EditedPicks(picks=list(resolved(picks))), few.errors.length).velocities
    found = (
        f"{row.mode} ? ({row.flags})" if row.flags else f"{row.mode} {KM_S.of(row.velocity):.3f}"
        for row in rows.where(stage=newest)
    )
    return f"{newest} (km/s): {', '.join(found)}"
