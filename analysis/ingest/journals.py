"""From an acquisition's journal to an archive."""

from pathlib import Path

import numpy as np

from ...lab_config import Experiment
from ...store import Archive
from ...store.archive import ARCHIVE_NAME
from ...store.archive_writer import write_archive
from ...store.journal import JOURNAL_NAME, journal_traces, read_journal
from ...store.trace_list import Shot


def as_measured(experiment: Experiment, shots: list[Shot]) -> Experiment:
    """The experiment with each stage's measured load and strain, where it has any, in place of its target."""
    readings: dict[str, list[dict[str, float]]] = {}
    for shot in shots:
        readings.setdefault(shot.stage, []).append(shot.readings)
    stages = []
    for stage in experiment.stages:
        if taken := readings.get(stage.name):
            mean = {
                name: float(np.mean(known))
                for name in taken[0]
                if (known := [r[name] for r in taken if np.isfinite(r[name])])
            }
            strain = tuple(mean.get(f"shortening{axis}", 0.0) for axis in "123")
            compression = tuple(mean[f"compression{axis}_pa"] for axis in "123")
            measured = {"compression": compression, "confining": None, "differential": None, "pore": mean["pore_pa"]}
            stage = stage.model_copy(
                update=measured | ({"shortening": strain} if 0 < max(map(abs, strain)) < 0.3 else {})
            )
        stages.append(stage)
    return experiment.model_copy(update={"stages": tuple(stages)})


def archive_journal(experiment: Experiment, folder: Path, complete: bool) -> Archive:
    """Build the folder's archive from its journal."""
    contents = read_journal(folder / JOURNAL_NAME)
    events = {key: [event[key] for event in contents.events] for key in ("time", "kind", "stage", "text")}
    measured, traces = as_measured(experiment, contents.shots), journal_traces(folder / JOURNAL_NAME, contents.size)
    return write_archive(folder / ARCHIVE_NAME, measured, traces, complete=complete, events=events)
