"""Traces from a bag of named arrays, as NumPy, MATLAB and TDMS files hold them."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...lab_config.units import seconds_per, volts_per
from ..headings import split_heading
from .time_axis import NO_TIMES, NO_UNIT, fit_time_axis, is_counter, looks_like_time
from .waveform import Timing, Waveform

#: PicoScope's MATLAB export gives these in seconds without saying so.
_IN_SECONDS = ("tinterval", "tstart")


def from_arrays(arrays: Mapping[str, NDArray], timing: Timing) -> list[Waveform]:
    """Every vector, and every column of a matrix, that is not the time axis.

    Times come from a vector named `time` or `t`; from scalars `dt` (or `fs`, in Hz) and `t0`; from
    a matrix's rising first column; or from `timing`. A name may end in its unit, as `time_us` does.
    """
    scalars: dict[str, tuple[float, str]] = {}
    vectors: list[tuple[str, NDArray, str]] = []
    for key, array in arrays.items():
        if array.dtype.kind not in "iuf" or not array.size:
            continue
        name, unit = split_heading(key)
        array = np.squeeze(array).astype(array.dtype.newbyteorder("="))
        if array.ndim == 0:
            scalars[name] = float(array), "s" if name in _IN_SECONDS else unit
        elif array.ndim == 1:
            vectors.append((key, array, unit))
        elif array.ndim == 2:
            rows = array if array.shape[0] < array.shape[1] else array.T
            vectors += [(f"{key}{index}", row, unit) for index, row in enumerate(rows)]
        else:
            raise ValueError(f'"{key}" has {array.ndim} dimensions. Save one trace, or one trace a column.')

    def seconds(unit: str) -> float:
        if factor := seconds_per(unit) or timing.unit:
            return factor
        raise ValueError(NO_UNIT)

    def scalar(*names: str) -> float | None:
        return next((scalars[name][0] * seconds(scalars[name][1]) for name in names if name in scalars), None)

    rate = next((scalars[name][0] for name in ("fs", "fshz", "samplerate", "samplingrate") if name in scalars), None)
    time = next((vector for vector in vectors if split_heading(vector[0])[0] in ("t", "time", "times")), None)
    if time is None and len(vectors) > 1 and looks_like_time(vectors[0][1].astype(float)):
        time = vectors[0]
    traces = [vector for vector in vectors if vector is not time]
    if time is not None and not (timing.interval and is_counter(time[1])):
        start, dt = (
            value * seconds(time[2])
            for value in fit_time_axis(time[1] if time[1].dtype.kind == "f" else time[1].astype(float))
        )
        traces = [trace for trace in traces if len(trace[1]) == len(time[1])]
    else:
        dt = scalar("dt", "tinterval", "sampleinterval") or (1 / rate if rate else timing.interval)
        start = scalar("t0", "tstart", "start") or timing.start or 0.0
    if not dt:
        raise ValueError(NO_TIMES)
    return [
        Waveform(key, np.ascontiguousarray(samples), dt, start, volts_per(unit) or 1.0) for key, samples, unit in traces
    ]
