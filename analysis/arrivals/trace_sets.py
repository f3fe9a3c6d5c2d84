"""A dataset's traces on one time axis, with what is wrong with each."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...lab_config.modes import Mode, parse_mode
from ...physics.voigt import Array
from ...processing import Flag, stack_repeats
from ...processing.arrays import row_medians
from ...processing.baseline import burst_period
from ...processing.spectrum import dominant_period
from ...store.catalogue import CAUTION
from ...store.dataset import Dataset
from ...store.formats import Waveform
from ...store.tables.trace_list import Geometry
from ..results.arrivals import Traces
from ..results.findings import Outcome, warning
from ..results.phrases import listing
from ..results.remarks import Remark, Remarks, remark
from ..results.topics import Topic
from ..results.units import NS
from .repeats import disagreement

#: Samples are averaged in blocks until a period has about this many: more only cost time.
SAMPLES_PER_PERIOD = 96
#: A trace whose interval differs from the others' by more than this factor has the wrong time unit.
ODD_RATE = 30.0
#: This many exact zeros at an end of the record, outside the wave's time, are padding.
PADDING = 8
#: A trace needs this many samples; and one whose interval is off by more than this share is said to be resampled.
FEWEST_SAMPLES, OTHER_RATE = 16, 0.01


@dataclass(frozen=True)
class _LoadedTrace:
    """One trace about its median, in float32: thousands are held at once."""

    values: Array
    start: float
    step: float

    @property
    def end(self) -> float:
        return self.start + self.step * (len(self.values) - 1)


@dataclass(frozen=True)
class TraceSet:
    """Groups of repeated shots, each stacked into one row. NaN marks what was not recorded."""

    traces: Array
    times: Array
    #: Whether each row has any usable trace; why it is doubtful; and what was dealt with.
    usable: np.ndarray
    flags: list[Remarks]
    notes: list[Remarks]


def load_traces(dataset: Dataset, groups: list[list[int]]) -> TraceSet:
    """Each group of the catalogue's rows as one trace."""
    rows = np.array([row for group in groups for row in group], dtype=int)
    group_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    interval = dataset.catalogue["dt_s"][rows]
    usual = float(np.sort(interval)[(np.isfinite(interval).sum() - 1) // 2])
    block = _block_size(dataset, rows[interval == usual][:: max(len(rows) // 5, 1)])
    kept: dict[int, _LoadedTrace] = {}
    faults: list[Remark | None] = []
    resampled: list[Remark | None] = []
    for index, (row, waveform) in enumerate(zip(rows, dataset.waveforms(rows), strict=True)):
        values, problem = waveform.values, dataset.catalogue["problem"][row]
        gaps = len(values) - np.count_nonzero(np.isfinite(values))
        values = _without_padding(np.where(np.isfinite(values), values, np.nan) if gaps else values, waveform)
        faults.append(Remark(Flag.UNREADABLE, str(problem)) if problem else _fault(values, waveform, usual))
        resampled.append(None)
        if faults[index]:
            continue
        kept[index] = _averaged(values, waveform, max(round(block * usual / waveform.dt), 1))
        if gaps:
            faults[index] = remark(Flag.GAPS, count=gaps)
        if abs(waveform.dt / usual - 1) > OTHER_RATE:
            resampled[index] = remark(Flag.RESAMPLED, own=f"{NS.of(waveform.dt):.4g}")
    read, (times, traces) = set(kept), _on_one_axis(kept, len(rows), block * usual)
    good = np.isfinite(traces).sum(axis=1) > 1
    for index in read - set(np.flatnonzero(good)):
        faults[index] = remark(Flag.FAR_RECORD)
    usable = np.bincount(group_of, good, len(groups)) > 0
    flags: list[list[Remark | None]] = [[] for _ in groups]
    notes = [[remark(Flag.STACKED, count=len(group)) if len(group) > 1 else None] for group in groups]
    for index, (group, fault) in enumerate(zip(group_of, faults, strict=True)):
        if fault and usable[group] and not good[index]:
            file = Path(str(dataset.catalogue["file"][rows[index]])).name
            notes[group].append(remark(Flag.LEFT_OUT, what=file, why=fault.text))
        else:
            flags[group].append(fault)
        notes[group].append(resampled[index])
    for group in np.flatnonzero(np.bincount(group_of, good, len(groups)) > 1):
        if found := disagreement(traces[good & (group_of == group)], block * usual):
            (notes if found.flag is Flag.REPEATS_SHIFTED else flags)[group].append(found)
    stacked = traces if len(rows) == len(groups) else stack_repeats(traces, group_of).astype(np.float32)
    return TraceSet(stacked, times, usable, [*map(Remarks, flags)], [*map(Remarks, notes)])


def _without_padding(values: Array, waveform: Waveform) -> Array:
    if len(values) and not (values[0] and values[-1]) and len(live := np.flatnonzero(values)):
        if live[0] >= PADDING and waveform.start + live[0] * waveform.dt < 0:
            values[: live[0]] = np.nan
        # A noise-free trace also ends in zeros, but then it begins with them too.
        if len(values) - live[-1] > PADDING and np.count_nonzero(np.nan_to_num(values[live[0] : live[-1]])) > 0.9 * (
            live[-1] - live[0]
        ):
            values[live[-1] + 1 :] = np.nan
    return values


def _fault(values: Array, waveform: Waveform, usual: float) -> Remark | None:
    known = values[np.isfinite(values)]
    if len(known) < FEWEST_SAMPLES:
        return remark(Flag.TOO_SHORT)
    if not np.ptp(known):
        return remark(Flag.DEAD)
    if not 1 / ODD_RATE < waveform.dt / usual < ODD_RATE:
        return remark(Flag.ODD_RATE, own=f"{NS.of(waveform.dt):.4g}", usual=f"{NS.of(usual):.4g}")
    return None


def _block_size(dataset: Dataset, rows: np.ndarray) -> int:
    traces = [np.nan_to_num(waveform.values, posinf=0, neginf=0) for waveform in dataset.waveforms(rows)]
    traces = [trace[None] for trace in traces if len(trace) >= FEWEST_SAMPLES and np.ptp(trace)]
    # A hum would pass for the dominant period.
    periods = [np.fmin(dominant_period(trace, 1.0), 2 * burst_period(trace)) for trace in traces]
    return max(int(np.median(periods) / SAMPLES_PER_PERIOD), 1) if periods else 1


def _averaged(values: Array, waveform: Waveform, block: int) -> _LoadedTrace:
    block = min(block, len(values) // 2)
    if block > 1:
        values = values[: len(values) // block * block].reshape(-1, block).mean(axis=1)
    about_median = (values - row_medians(values[None])).astype(np.float32)
    return _LoadedTrace(about_median, waveform.start + waveform.dt * (block - 1) / 2, waveform.dt * block)


def _on_one_axis(records: dict[int, _LoadedTrace], count: int, dt: float) -> tuple[Array, Array]:
    """It empties `records` as it goes."""
    if not records:
        return np.arange(2.0), np.full((count, 2), np.nan, dtype=np.float32)
    first, last = np.sort([(each.start, each.end) for each in records.values()], axis=0).T
    start, length = first[len(first) // 2], np.median(last - first)
    # Samples of records that start with the usual one fall on the axis exactly.
    low, high = max(first[0], start - 3 * length), min(last[-1], start + 4 * length)
    axis = start + dt * np.arange(np.ceil((low - start) / dt - 1e-3), (high - start) / dt + 1e-3)
    traces = np.full((count, len(axis)), np.nan, dtype=np.float32)
    while records:
        index, each = records.popitem()
        if len(each.values) == len(axis) and max(abs(each.start - axis[0]), abs(each.end - axis[-1])) < 1e-3 * dt:
            traces[index] = each.values
        else:
            times = each.start + each.step * np.arange(len(each.values))
            traces[index] = np.interp(axis, times, each.values, np.nan, np.nan)
    return axis, traces


def rows_by_stage(dataset: Dataset, geometry: Geometry, mode: str | None = None) -> dict[str, list[int]]:
    """The catalogue's rows of one geometry, and of one `mode` if given, for each stage that has any, in time order."""
    found: dict[str, list[int]] = {name: [] for name in dataset.experiment.stage_names}
    for row in dataset.rows(geometry):
        if mode in (None, dataset.catalogue["mode"][row]):
            found.get(dataset.catalogue["stage"][row], []).append(row)
    return {stage: rows for stage, rows in found.items() if rows}


def along_a_path(dataset: Dataset, mode: str) -> dict[str, list[int]]:
    """A mode is shot either in transmission or as an echo."""
    return rows_by_stage(dataset, Geometry.TRANSMISSION, mode) or rows_by_stage(dataset, Geometry.ECHO, mode)


def modes_of(dataset: Dataset, geometry: Geometry) -> list[Mode]:
    """The modes that were shot so, P waves first, since they bound the search for S."""
    column, stages = dataset.catalogue, set(dataset.experiment.stage_names)
    names = {column["mode"][row] for row in dataset.rows(geometry) if column["stage"][row] in stages}
    return sorted(map(parse_mode, names), key=lambda mode: (mode.wave, mode.name))


def mode_traces(dataset: Dataset, mode: str) -> Traces:
    rows = along_a_path(dataset, mode)
    shots = load_traces(dataset, list(rows.values()))
    return Traces(list(rows), shots.times, shots.traces)


def unused_traces(dataset: Dataset) -> Outcome:
    """Warnings of traces that cannot be read, that their files leave in doubt, or that belong to no stage."""
    column, findings = dataset.catalogue, []
    if problems := [problem for problem in column["problem"] if problem]:
        more = f" {len(problems) - 1} more traces cannot be used; the archive's table of traces gives each reason."
        findings.append(warning(Topic.TRACES, problems[0] + (more if len(problems) > 1 else "")))
    for caution in filter(None, dict.fromkeys(column.get(CAUTION, ()))):
        files = list(dict.fromkeys(column["file"][column[CAUTION] == caution]))
        findings.append(warning(Topic.TRACES, f"{listing(files, 3)}: {caution}"))
    stages = set(dataset.experiment.stage_names)
    outside = [
        file
        for file, stage, geometry in zip(column["file"], column["stage"], dataset.geometries, strict=True)
        if file and geometry is not Geometry.STANDARD and stage not in stages
    ]
    if outside:
        text = f"{len(outside)} traces lie outside the load log and were not analysed: {listing(outside, 4)}."
        findings.append(warning(Topic.TRACES, text))
    return Outcome(findings=tuple(findings))
