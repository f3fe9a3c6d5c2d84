"""Traces of the archive on one time axis, with what is wrong with each."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..physics.voigt import Array
from ..processing import remove_offset, stack_repeats
from ..processing.spectrum import dominant_period
from ..store import Archive
from ..store.formats import Waveform

#: Samples are averaged in blocks until a period has about this many: more only cost time.
SAMPLES_PER_PERIOD = 96
#: A trace whose interval differs from its fellows' by more than this factor has the wrong time unit.
ODD_RATE = 30.0
#: This many exact zeros at an end of the record, outside the wave's time, are padding.
PADDING = 8


@dataclass(frozen=True)
class TraceSet:
    """Groups of repeated shots, each stacked into one row. NaN marks what was not recorded."""

    traces: Array
    times: Array
    #: Whether each row has any usable trace; why it is doubtful; and what was dealt with.
    usable: np.ndarray
    flags: list[list[str]]
    notes: list[list[str]]


def load_traces(archive: Archive, groups: list[list[int]]) -> TraceSet:
    """Each group of the catalogue's rows as one trace."""
    rows = np.array([row for group in groups for row in group], dtype=int)
    group_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    interval = archive.catalogue["dt_s"][rows]
    usual = float(np.sort(interval)[(np.isfinite(interval).sum() - 1) // 2])
    block = _block_size(archive, rows[interval == usual][:: max(len(rows) // 5, 1)], usual)
    kept, faults, remarks = {}, [], []
    for index, (row, waveform) in enumerate(zip(rows, archive.waveforms(rows), strict=True)):
        values = _without_padding(waveform)
        fault = archive.catalogue["problem"][row] or _fault(values, waveform, usual)
        gaps = 0 if fault else int((~np.isfinite(waveform.values)).sum())
        faults.append(fault or (f"{gaps} samples are not numbers" if gaps else ""))
        remarks.append(
            f"resampled from {waveform.dt * 1e9:.4g} ns" if not fault and abs(waveform.dt / usual - 1) > 0.01 else ""
        )
        if not fault:
            kept[index] = _averaged(values, waveform, max(round(block * usual / waveform.dt), 1))
    times, traces = _on_one_axis(kept, len(rows), block * usual)
    good = np.isfinite(traces).sum(axis=1) > 1
    for index in set(kept) - set(np.flatnonzero(good)):
        faults[index] = "its record lies far from the others' times"
    traces[good] = remove_offset(traces[good])
    usable = np.bincount(group_of, good, len(groups)) > 0
    flags: list[list[str]] = [[] for _ in groups]
    notes: list[list[str]] = [[f"{len(group)} repeats stacked"] if len(group) > 1 else [] for group in groups]
    for index, group in enumerate(group_of):
        if usable[group] and not good[index]:
            notes[group].append(f"left out {Path(str(archive.catalogue['file'][rows[index]])).name}: {faults[index]}")
        else:
            flags[group] += filter(None, [faults[index]])
        notes[group] += filter(None, [remarks[index]])
    return TraceSet(stack_repeats(traces, group_of), times, usable, flags, notes)


def _without_padding(waveform: Waveform) -> Array:
    values = waveform.values
    values[~np.isfinite(values)] = np.nan
    if len(live := np.flatnonzero(values)):
        if live[0] >= PADDING and waveform.start + live[0] * waveform.dt < 0:
            values[: live[0]] = np.nan
        # A noise-free trace also ends in zeros, but then it begins with them too.
        if len(values) - live[-1] > PADDING and np.count_nonzero(np.nan_to_num(values[live[0] : live[-1]])) > 0.9 * (
            live[-1] - live[0]
        ):
            values[live[-1] + 1 :] = np.nan
    return values


def _fault(values: Array, waveform: Waveform, usual: float) -> str:
    known = values[np.isfinite(values)]
    if len(known) < 16:
        return "too few samples"
    if not np.ptp(known):
        return "dead trace"
    if not 1 / ODD_RATE < waveform.dt / usual < ODD_RATE:
        return f"sampled at {waveform.dt * 1e9:.4g} ns where its fellows have {usual * 1e9:.4g} ns: check its time unit"
    return ""


def _block_size(archive: Archive, rows: np.ndarray, dt: float) -> int:
    traces = [np.nan_to_num(waveform.values, posinf=0, neginf=0) for waveform in archive.waveforms(rows)]
    periods = [dominant_period(trace[None], dt) for trace in traces if len(trace) >= 16 and np.ptp(trace)]
    return max(int(np.median(periods) / dt / SAMPLES_PER_PERIOD), 1) if periods else 1


def _averaged(values: Array, waveform: Waveform, block: int) -> tuple[Array, Array]:
    block = min(block, len(values) // 2)
    count = len(values) // block
    return waveform.start + waveform.dt * (block * np.arange(count) + (block - 1) / 2), values[: count * block].reshape(
        count, block
    ).mean(axis=1)


def _on_one_axis(records: dict[int, tuple[Array, Array]], count: int, dt: float) -> tuple[Array, Array]:
    if not records:
        return np.arange(2.0), np.full((count, 2), np.nan)
    first, last = (np.sort([times[end] for times, _ in records.values()]) for end in (0, -1))
    start, length = first[len(first) // 2], np.median(last - first)
    # Samples of records that start with the usual one fall on the axis exactly.
    steps = np.arange(
        np.ceil((max(first[0], start - 3 * length) - start) / dt - 1e-3),
        (min(last[-1], start + 4 * length) - start) / dt + 1e-3,
    )
    axis = start + dt * steps
    traces = np.full((count, len(axis)), np.nan)
    for index, (times, values) in records.items():
        aligned = (
            abs(times[0] - axis[0]) < 1e-3 * dt and abs(times[-1] - axis[-1]) < 1e-3 * dt and len(times) == len(axis)
        )
        traces[index] = values if aligned else np.interp(axis, times, values, np.nan, np.nan)
    return axis, traces


def rows_by_stage(archive: Archive, mode: str) -> dict[str, list[int]]:
    """The catalogue's rows of one mode, for each stage that has any, in time order."""
    found: dict[str, list[int]] = {name: [] for name in archive.experiment.stage_names}
    for row in np.flatnonzero(archive.catalogue["mode"] == mode):
        found.get(archive.catalogue["stage"][row], []).append(int(row))
    return {stage: rows for stage, rows in found.items() if rows}
