"""Stages from a load frame's log, for a sample that was loaded continuously."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...lab_config import Experiment, InputError
from ...lab_config.errors import suggestion
from ...lab_config.experiment import LoadLog
from ...lab_config.sample import Stage
from ...physics.voigt import Array
from ...store.tables.load_log import EPOCH, Log, clock_seconds
from ...store.tables.trace_list import ELAPSED, Shot

#: A gap in the log of this many of its usual steps is not bridged.
LONGEST_GAP = 30


def zero_of_elapsed(log: Log, declared: LoadLog) -> float:
    """When a listed elapsed time is zero, on the log's clock: as for the log's own, or else at its first row."""
    if declared.start:
        return (declared.start.replace(tzinfo=None) - EPOCH).total_seconds()
    return float(log.time[0]) if log.dated else 0.0


def shot_times(shots: list[Shot], log: Log, declared: LoadLog) -> Array:
    """When each shot was taken, on the log's clock; NaN if the log does not cover it."""
    if log.mentions:
        rows = [log.mentions.get(Path(shot.file).name.lower()) for shot in shots]
        return np.array([np.nan if row is None else log.time[row] for row in rows])
    if all(ELAPSED in shot.readings for shot in shots):
        times = zero_of_elapsed(log, declared) + np.array([shot.readings[ELAPSED] for shot in shots])
    elif log.dated:
        times = np.array(clock_seconds([shot.clock for shot in shots], declared.day_first)) - declared.clock_offset
    else:
        raise ValueError("its times are elapsed ones. Give load_log.start, the date and time at which they begin.")
    after = np.searchsorted(log.time, times).clip(1, len(log.time) - 1)
    gap = log.time[after] - log.time[after - 1]
    covered = (times >= log.time[0]) & (times <= log.time[-1]) & (gap <= LONGEST_GAP * np.median(np.diff(log.time)))
    return np.where(covered, times, np.nan)


def stages_from_log(
    experiment: Experiment, shots: list[Shot], log: Log, log_path: Path
) -> tuple[Experiment, list[Shot]]:
    """The experiment with its stages, and the shots with theirs and with the load at their moment.

    A stage is the shots that the trace list gives one name; without names, it ends when a mode comes
    round again. Its stress is the mean at its shots. Shots that the log does not cover get no stage.
    """
    times = _joined(experiment, shots, log, log_path)
    columns = np.column_stack([log.compression, log.pore, log.shortening, log.temperature])
    at_shots = np.column_stack([*(_at(times, log.time, column) for column in columns.T), times - log.time[0]])
    members: dict[str, list[int]] = {}
    name, seen = "shot-1", set()
    for index in np.argsort(times, kind="stable")[: np.isfinite(times).sum()]:
        shot = shots[index]
        kind = (shot.mode, shot.component, str(shot.azimuth_deg), str(shot.offset))
        if kind in seen:
            name, seen = f"shot-{len(members) + 1}", set()
        seen.add(kind)
        members.setdefault(shot.stage or name, []).append(int(index))
    if experiment.reference is not None and experiment.reference not in members:
        raise InputError(
            f'{log_path}: it gives no stage "{experiment.reference}" to be the reference. '
            f"{suggestion(experiment.reference, members)}"
        )

    joined, stages = [replace(shot, stage="(outside the log)") for shot in shots], []
    for name, indices in members.items():
        mean = at_shots[indices].mean(axis=0).tolist()
        if not np.isfinite(mean[:4]).all():
            raise InputError(f"{log_path}: a column of loads holds no numbers. Check the names under load_log.")
        known = {"shortening": _strain(mean[4:7]), "temperature": mean[7] if np.isfinite(mean[7]) else None}
        stages.append(
            Stage.model_construct(name=name, compression=tuple(mean[:3]), pore=mean[3], time=mean[8], **known)
        )
        for index in indices:
            readings = {f"compression{axis + 1}_pa": float(at_shots[index, axis]) for axis in range(3)}
            joined[index] = replace(shots[index], stage=name, readings=readings)
    return experiment.model_copy(update={"stages": tuple(stages)}), joined


def with_logged_strain(experiment: Experiment, shots: list[Shot], log: Log, log_path: Path) -> Experiment:
    """For listed stages: each that gives no strain gets the gauges' mean at its shots."""
    times, stages = _joined(experiment, shots, log, log_path), []
    at_shots, rows = np.column_stack([_at(times, log.time, gauge) for gauge in log.shortening.T]), {}
    for index in np.flatnonzero(np.isfinite(times)):
        rows.setdefault(shots[index].stage, []).append(index)
    for stage in experiment.stages:
        logged = _strain(at_shots[rows[stage.name]].mean(axis=0).tolist()) if stage.name in rows else None
        stages.append(stage.model_copy(update={"shortening": stage.shortening or logged}))
    return experiment.model_copy(update={"stages": tuple(stages)})


def _joined(experiment: Experiment, shots: list[Shot], log: Log, log_path: Path) -> Array:
    """The shots' times on the log's clock, unless it covers too few of them or its strains cannot be."""
    assert experiment.load_log is not None
    try:
        times = shot_times(shots, log, experiment.load_log)
    except ValueError as error:
        raise InputError(f"{log_path}: the traces cannot be joined to it: {error}") from None
    if np.isnan(times).mean() > 0.5:
        missed = shots[int(np.argmax(np.isnan(times)))]
        raise InputError(
            f"{log_path}: it covers only {np.isfinite(times).sum()} of {len(shots)} traces, and not "
            f'"{missed.file}" (clock: {missed.clock or "none"}). '
            "Check load_log's start, clock_offset and trace_names, or give the trace list a clock column."
        )
    strains = np.nan_to_num([_at(times, log.time, gauge) for gauge in log.shortening.T]).ravel()
    if abs(largest := max(strains, key=abs)) >= 0.3:
        raise InputError(
            f'{log_path}: a strain of {largest:g} is impossible. Add its unit under load_log, as in "Ex (%)".'
        )
    return times


def _strain(gauges: list[float]) -> tuple[float, ...] | None:
    return tuple(gauges) if np.isfinite(gauges).all() else None


def _at(times: Array, logged: Array, column: Array) -> Array:
    known = np.isfinite(column)
    return np.interp(times, logged[known], column[known]) if known.any() else np.full(len(times), np.nan)
