"""From an acquisition's journal to an archive."""

from dataclasses import replace
from datetime import datetime
from itertools import accumulate, compress
from pathlib import Path

import numpy as np

from ...lab_config import Experiment, InputError
from ...lab_config.conditions import HOTTEST, ZERO_CELSIUS
from ...lab_config.sample import Stage
from ...store import Archive
from ...store.archive.reader import ARCHIVE_NAME
from ...store.archive.writer import write_archive
from ...store.journal.events import ENDINGS
from ...store.journal.records import JOURNAL_NAME, journal_traces, read_journal
from ...store.tables.trace_list import Shot

#: A gauge at rest wanders by up to this (Pa).
GAUGE_NOISE = 5e4


def as_visited(experiment: Experiment, shots: list[Shot], is_over: bool) -> Experiment:
    """The experiment with the stages that the acquisition added, each in its place. If it `is_over` before its
    last stage, those that were never shot are left out."""
    planned = {stage.name: stage for stage in experiment.stages}
    visited = list(dict.fromkeys(shot.stage for shot in shots))
    if not visited or (not is_over and set(visited) <= set(planned)):
        return experiment
    last = max((index for index, name in enumerate(planned) if name in visited), default=-1)
    names = visited if is_over else visited + list(planned)[last + 1 :]
    reference = experiment.reference or next(iter(planned), None)
    if reference not in visited or (reference == visited[0] and not experiment.reference):
        reference = None
    stages = tuple(planned.get(name) or Stage(name=name) for name in names)
    return experiment.model_copy(update={"stages": stages, "reference": reference})


def as_measured(experiment: Experiment, shots: list[Shot]) -> Experiment:
    """The experiment with each stage's measured load, strain and temperature, where it has any, in place of its
    target. Where time matters, each stage has that at which it was shot."""
    planned = [stage for stage in experiment.stages if stage.gives_load] or list(experiment.stages)
    is_timed = len({stage.total for stage in planned}) == 1 or experiment.against == "time"
    is_timed |= bool(experiment.protocol.hold.shoot_every) or any(stage.time is not None for stage in experiment.stages)
    clocks = {shot.stage: datetime.fromisoformat(shot.clock) for shot in reversed(shots) if shot.clock and is_timed}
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
            measured |= {"shortening": strain} if 0 < max(map(abs, strain)) < 0.3 else {}
            if 0 < (kelvins := mean.get("temperature_c", np.nan) + ZERO_CELSIUS) < HOTTEST:
                measured["temperature"] = kelvins
            stage = stage.model_copy(update=measured)
        elif not stage.gives_load:
            stage = stage.model_copy(update={"compression": stage.total})
        stages.append(stage.model_copy(update={"time": clocks.get(stage.name)}))
    return experiment.model_copy(update={"stages": tuple(_if_held(experiment, planned, stages))})


def _if_held(experiment: Experiment, planned: list[Stage], stages: list[Stage]) -> list[Stage]:
    """Where one load was planned and kept, all stages get its mean: the gauge's noise is no change of load."""
    loads = np.array([(*stage.total, stage.pore) for stage in stages])
    is_planned = len({(stage.total, stage.pore) for stage in planned}) == 1
    if not is_planned or np.ptp(loads, axis=0).max() > GAUGE_NOISE + experiment.protocol.hold.load * loads.max():
        return stages
    *compression, pore = loads.mean(axis=0).tolist()
    held = {"compression": tuple(compression), "confining": None, "differential": None, "pore": pore}
    return [stage.model_copy(update=held) for stage in stages]


def _last_tries(shots: list[Shot]) -> list[bool]:
    """Whether each is not repeated later. A doubtful shot that was stays in the journal alone."""
    places = [
        (shot.stage, shot.mode, shot.is_echo, shot.component, f"{shot.azimuth_deg} {shot.offset}") for shot in shots
    ]
    last = {place: index for index, place in enumerate(places)}
    return [last[place] == index for index, place in enumerate(places)]


def archive_journal(experiment: Experiment, folder: Path, complete: bool) -> Archive:
    """Build the folder's archive from its journal."""
    if not (folder / JOURNAL_NAME).exists():
        raise InputError(
            f"{folder}: it has been renamed or moved since the run began, with the journal and its traces. To build "
            "the archive and the report, give the same command with --resume and the new name after -o."
        )
    contents = read_journal(folder / JOURNAL_NAME)
    is_over = any(event.kind in ENDINGS for event in contents.events)
    kept = _last_tries(contents.shots)
    kept_before = [0, *accumulate(map(int, kept))]
    events = [replace(event, traces_before=kept_before[event.traces_before]) for event in contents.events]
    shots = list(compress(contents.shots, kept))
    measured = as_measured(as_visited(experiment, shots, is_over), shots)
    traces = compress(journal_traces(folder / JOURNAL_NAME, contents.size), kept)
    return write_archive(folder / ARCHIVE_NAME, measured, traces, complete=complete, events=events)
