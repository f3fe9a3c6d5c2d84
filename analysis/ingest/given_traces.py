"""The traces that a user gives to `pick`: arrays with their times, `Waveform`s, or ObsPy's traces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...lab_config import InputError
from ...store.formats import Waveform

#: One mode's traces, in any of those forms.
Given = ArrayLike | pd.DataFrame | Waveform | Sequence[Any]
#: Times may stray from even steps by this share of one, as they do when a file rounds them.
UNEVEN = 0.5
#: No sample interval is longer (s): beyond it the unit is wrong.
LONGEST_STEP = 1e-3
#: An ObsPy trace that starts further from 1970 than this (s) has a date, and no time after a trigger.
LATEST_START = 1.0


@dataclass(frozen=True)
class Series:
    """One mode's traces, and their stages' names if they came with any."""

    waveforms: list[Waveform]
    stages: tuple[str, ...] = ()


def series_by_mode(traces: Given | Mapping[str, Given], times: Any, mode: str) -> dict[str, Series]:
    given = traces if isinstance(traces, Mapping) else _by_own_mode(traces) or {mode: traces}
    if isinstance(times, Mapping) and {*times} != {*given}:
        raise InputError(f"times: give them for {', '.join(given)}, as the traces are.")
    return {name: _series(each, times[name] if isinstance(times, Mapping) else times) for name, each in given.items()}


def _objects(traces: Any) -> list[Any]:
    """Those that carry their own time axis, if all do. A Stream and a `WaveformFile` hold theirs as `traces`."""
    held = getattr(traces, "traces", traces)
    listed = list(held) if isinstance(held, list | tuple) else [held]
    has_axis = (isinstance(each, Waveform) or isinstance(getattr(each, "stats", None), Mapping) for each in listed)
    return listed if all(has_axis) else []


def _lab(trace: Any) -> Mapping[str, Any]:
    """What `Archive.to_stream` says of it."""
    return {} if isinstance(trace, Waveform) else trace.stats.get("lab", {})


def _by_own_mode(traces: Given) -> dict[str, Given]:
    modes: dict[str, Any] = {}
    for trace in _objects(traces):
        if _lab(trace).get("geometry", "transmission") != "transmission":
            raise InputError("the stream holds traces that are not of transmission. Select those that are.")
        modes.setdefault(_lab(trace).get("mode", ""), []).append(trace)
    return {} if "" in modes else modes


def _series(traces: Any, times: Any) -> Series:
    if objects := _objects(traces):
        if times is not None:
            raise InputError("times: these traces have their own. Leave it out.")
        stages = tuple(_lab(each).get("stage", "") for each in objects)
        waveforms = [_checked(each if isinstance(each, Waveform) else _of_obspy(each)) for each in objects]
        return Series(waveforms, stages if all(stages) else ())
    if times is None:
        raise InputError("times: arrays need them. Give the time of each sample, in seconds.")
    is_frame = isinstance(traces, pd.DataFrame)
    rows, axes = _rows(traces), _rows(times)
    axes = axes * len(rows) if len(axes) == 1 else axes
    if [each.shape for each in rows] != [(max(each.size, 2),) for each in axes]:
        raise InputError(
            f"there are {len(rows)} traces, the first of {rows[0].size} samples, and {axes[0].size} times for it. Give "
            "a row for each stage (in a DataFrame, a column), with a sample for each time."
        )
    waveforms = [_on_axis(row, axis) for row, axis in zip(rows, axes, strict=True)]
    return Series(waveforms, tuple(map(str, traces.columns)) if is_frame else ())


def _rows(values: Any) -> list[np.ndarray]:
    """Of one array, of a matrix, or of a list of arrays of any lengths."""
    if isinstance(values, list | tuple) and values and np.ndim(values[0]):
        return [np.asarray(each, dtype=float) for each in values]
    matrix = np.atleast_2d(np.asarray(values.T if isinstance(values, pd.DataFrame) else values, dtype=float))
    return list(matrix) or [np.empty(0)]


def _on_axis(values: np.ndarray, times: np.ndarray) -> Waveform:
    step = float(times[-1] - times[0]) / (len(times) - 1)
    if not step > 0 or not np.abs(times - times[0] - step * np.arange(len(times))).max() < UNEVEN * step:
        raise InputError("times must rise in even steps. Give the time of each sample, in seconds.")
    return _checked(Waveform("", values, step, float(times[0])))


def _of_obspy(trace: Any) -> Waveform:
    start = trace.stats.starttime.ns * 1e-9
    if abs(start) > LATEST_START:
        raise InputError(
            f"an ObsPy trace starts on {trace.stats.starttime}, which does not say when the trigger was. Set its "
            "stats.starttime to UTCDateTime(t, precision=9), where t is the first sample's time after the trigger."
        )
    values = np.ma.filled(np.ma.asarray(trace.data, dtype=float), np.nan)
    return Waveform(trace.stats.channel, values, trace.stats.delta, start, trace.stats.calib)


def _checked(waveform: Waveform) -> Waveform:
    if not 0 < waveform.dt <= LONGEST_STEP:
        raise InputError(f"times are {waveform.dt:g} s apart, which is too far for any pulse. Give them in seconds.")
    return waveform
