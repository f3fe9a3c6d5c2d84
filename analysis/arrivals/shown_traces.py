"""The traces behind some picks, on the time axis on which those picks can be drawn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...physics.voigt import Array
from ...processing.arrays import peak_offset
from ...store.dataset import Dataset
from ...store.tables.trace_list import Geometry
from ..results.arrivals import Arrival, EchoTrain, Traces
from ..results.collection import Results
from ..results.table import Table
from .trace_sets import load_traces


def label_of(row: Arrival | EchoTrain, dataset: Dataset) -> str:
    """A pick's stage; in a batch, its plug, and the stage too if there are several."""
    if not row.sample:
        return row.stage
    return f"{row.sample} {row.stage}" if len(dataset.experiment.stages) > 1 else row.sample


def recorded(dataset: Dataset, picks: Sequence[Arrival | EchoTrain]) -> Traces:
    """A row for each pick, against the time after the trigger."""
    column, groups = dataset.catalogue, {(pick.sample, pick.stage, pick.mode): list[int]() for pick in picks}
    for row in (*dataset.rows(Geometry.TRANSMISSION), *dataset.rows(Geometry.ECHO)):
        groups.get((column["sample"][row], column["stage"][row], column["mode"][row]), []).append(row)
    shots = load_traces(dataset, list(groups.values()))
    return Traces([label_of(pick, dataset) for pick in picks], shots.times, shots.traces)


def counted_from(traces: Traces, origins: Array, times: Array) -> Traces:
    """Each trace at `times` after its own origin; one without an origin is left as it is."""
    moved = [
        np.interp(times + origin, traces.times, trace, np.nan, np.nan)
        for trace, origin in zip(traces.values, np.nan_to_num(origins), strict=True)
    ]
    return Traces(traces.stages, times, np.array(moved, dtype=np.float32))


def as_picked(dataset: Dataset, picks: Sequence[Arrival], trains: Table[EchoTrain]) -> Traces:
    """Echoes count from the first one's tallest crest, so that a round trip lies on that crest of the second."""
    traces = recorded(dataset, picks)
    if not any(pick.is_echo for pick in picks):
        return traces
    peaks = {(train.sample, train.stage, train.mode): train.first for train in trains}
    origins = np.array(
        [
            _crest(trace, traces.times, peaks.get((pick.sample, pick.stage, pick.mode), 0.0), pick.period)
            for trace, pick in zip(traces.values, picks, strict=True)
        ]
    )
    step, known = traces.times[1] - traces.times[0], np.nan_to_num(origins)
    return counted_from(traces, origins, np.arange(traces.times[0] - known.max(), traces.times[-1] - known.min(), step))


def _crest(trace: Array, times: Array, peak: float, period: float) -> float:
    """The time of the greatest swing within half a period of an envelope's `peak`."""
    size = np.abs(np.nan_to_num(trace))
    if not len(near := 1 + np.flatnonzero(np.abs(times[1:-1] - peak) < period / 2)):
        return peak
    top = near[np.argmax(size[near])]
    return float(times[top] + peak_offset(*size[top - 1 : top + 2]) * (times[1] - times[0]))


def reviewed_arrivals(results: Results) -> Table[Arrival]:
    """The automatic picks, with the times, flags and edits that review and the checks have left them."""
    final = {(pick.sample, pick.stage, pick.mode): pick for pick in results.picks}
    pairs = ((each, final.get((each.sample, each.stage, each.mode), each)) for each in results.table(Arrival))
    return Table(Arrival, [replace(each, time=pick.time, flags=pick.flags, edit=pick.edit) for each, pick in pairs])
