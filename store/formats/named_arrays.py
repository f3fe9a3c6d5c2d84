"""Traces from a bag of named arrays, as NumPy, MATLAB, HDF5 and TDMS files hold them."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...lab_config.errors import suggestion
from ...lab_config.units import seconds_per
from ..tables.headings import split_heading
from .time_axis import NoTimes, NoTimeUnit, fit_time_axis, is_counter, looks_like_time
from .waveform import Timing, Waveform, vertical

#: PicoScope's MATLAB export gives these in seconds without saying so.
_IN_SECONDS = ("tinterval", "tstart")
_TIMES = ("t", "time", "times")
_UNIT = re.compile(r" \([^()]*\)$")


@dataclass(frozen=True)
class _Array:
    #: The groups or structs that it lies in, with "/" between; and its own name, as the file spells it.
    home: str
    key: str
    name: str
    unit: str
    values: NDArray

    @property
    def path(self) -> str:
        return f"{self.home}/{self.key}".lstrip("/")


def from_arrays(arrays: Mapping[str, NDArray], timing: Timing) -> list[Waveform]:
    """Every vector, and every column of a matrix, that is not the time axis; or those of `timing.array`.

    Times come from a vector named `time` or `t`; from scalars `dt` (or `fs`, in Hz) and `t0`; from a matrix's rising
    first column; or from `timing`. Those of an array's own group come first. A name may end in its unit.
    """
    found = [_array(path, values) for path, values in arrays.items() if values.dtype.kind in "iuf" and values.size]
    data = [each for each in found if each.values.ndim and each.name not in _TIMES]
    data = _named(data, timing.array) if timing.array else data
    keys = Counter(each.key for each in data)
    groups: dict[tuple[int, ...], list[_Array]] = {}
    for each in data:
        groups.setdefault(tuple(id(clock) for clock in _clocks(found, each)), []).append(each)
    waveforms, faults = [], []
    for group in groups.values():
        try:
            waveforms += _on_one_axis(group, _clocks(found, group[0]), keys, timing)
        except ValueError as error:
            faults.append(error)
    # Beside traces with a time axis, arrays without one are settings.
    if faults := [fault for fault in faults if not waveforms or not isinstance(fault, NoTimes)]:
        raise faults[0]
    return waveforms


def _array(path: str, values: NDArray) -> _Array:
    bare = _UNIT.sub("", path)
    home, _, key = bare.rpartition("/")
    name, unit = split_heading(key + path[len(bare) :])
    return _Array(home, key, name, unit, np.squeeze(values).astype(values.dtype.newbyteorder("=")))


def _named(data: list[_Array], wanted: str) -> list[_Array]:
    spelt = wanted.replace(".", "/").strip("/")
    found = [each for each in data if f"/{each.path.replace('.', '/')}".endswith(f"/{spelt}")]
    if len(found) != 1:
        fault = "several arrays" if found else "no array"
        raise ValueError(
            f'it holds {fault} "{wanted}". {suggestion(wanted, [each.path for each in found or data]).rstrip("?.")}.'
        )
    return found


def _clocks(found: list[_Array], data: _Array) -> list[_Array]:
    """The vectors of times and the single numbers that may tell an array's axis, the nearest first."""

    def distance(other: _Array) -> int:
        return -len(other.home) if f"{data.path}/".startswith(f"{other.home}/".lstrip("/")) else 1

    return sorted((each for each in found if not each.values.ndim or each.name in _TIMES), key=distance)


def _on_one_axis(group: list[_Array], clocks: list[_Array], keys: Counter[str], timing: Timing) -> list[Waveform]:
    time = next((each for each in clocks if each.values.ndim == 1), None)
    length = len(time.values) if time else None
    vectors = [
        (name, row, each.unit)
        for each in group
        if length is None or length in each.values.shape
        for name, row in _vectors(each, each.key if keys[each.key] == 1 else each.path, length)
    ]
    axis = (time.values, time.unit) if time else None
    if axis is None and len(vectors) > 1 and looks_like_time(vectors[0][1].astype(float)):
        axis = vectors.pop(0)[1:]
        vectors = [vector for vector in vectors if len(vector[1]) == len(axis[0])]
    if axis is not None and not (timing.interval and is_counter(axis[0])):
        times = axis[0] if axis[0].dtype.kind == "f" else axis[0].astype(float)
        start, dt = (value * _seconds(axis[1], timing) for value in fit_time_axis(times))
    else:
        start, dt = _from_scalars([each for each in clocks if not each.values.ndim], timing)
    return [
        Waveform(name, np.ascontiguousarray(samples), dt, start, vertical(unit)[0], unit=vertical(unit)[1])
        for name, samples, unit in vectors
    ]


def _vectors(array: _Array, name: str, length: int | None) -> list[tuple[str, NDArray]]:
    """A matrix's traces run along the side that has as many values as there are times; or else along the longer."""
    values = array.values
    if values.ndim == 1:
        return [(name, values)]
    if values.ndim > 2:
        raise ValueError(f'"{name}" has {values.ndim} dimensions. Save one trace, or one trace a column.')
    if length is not None and values.shape[0] == values.shape[1]:
        raise ValueError(f'"{name}" is square, so its traces could be its rows or its columns. Save them apart.')
    is_rows = values.shape[0] < values.shape[1] if length is None else values.shape[1] == length
    return [(f"{name}{index}", row) for index, row in enumerate(values if is_rows else values.T)]


def _seconds(unit: str, timing: Timing) -> float:
    if factor := seconds_per(unit) or timing.unit:
        return factor
    raise NoTimeUnit


def _from_scalars(scalars: list[_Array], timing: Timing) -> tuple[float, float]:
    def nearest(*names: str) -> _Array | None:
        return next((each for each in scalars if each.name in names), None)

    def seconds(found: _Array | None) -> float | None:
        return found and float(found.values) * _seconds("s" if found.name in _IN_SECONDS else found.unit, timing)

    rate = nearest("fs", "fshz", "samplerate", "samplingrate")
    dt = seconds(nearest("dt", "tinterval", "sampleinterval"))
    if not (dt := dt or (1 / float(rate.values) if rate and rate.values else timing.interval)):
        raise NoTimes
    return seconds(nearest("t0", "tstart", "start")) or timing.start or 0.0, dt
