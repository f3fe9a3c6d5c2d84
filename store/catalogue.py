"""The catalogue of a dataset: a row for each trace, with its shot, its time axis and its path."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..lab_config import Experiment
from ..lab_config.modes import parse_mode
from ..lab_config.paths import centre_of, length_through
from .tables.sample_table import Plug
from .tables.trace_list import Geometry, Trace

Columns = dict[str, NDArray]
#: The catalogue's column for each field of a Shot.
SHOT_COLUMNS = {
    "file": "file", "stage": "stage", "mode": "mode", "channel": "channel", "component": "component",
    "azimuth_deg": "azimuth_deg", "offset": "offset_m", "path": "path_m", "delay": "delay_s", "clock": "clock",
    "sample": "sample",
}  # fmt: skip
#: The same for the fields that only an experiment with sensors has.
SENSOR_FIELDS = ("source", "receiver", "event")
#: The columns of a shot's readings begin with this.
READING = "reading_"
#: What a trace's file leaves in doubt. The column is there only if some file does.
CAUTION = "caution"
_SAMPLE_COLUMNS = ("dataset", "first", "samples", "start_s", "dt_s", "scale", "zero", "unit")
_NUMBERS = {"azimuth_deg", "offset_m", "path_m", "delay_s", "first", "samples", "start_s", "dt_s", "scale", "zero"}
#: The path of each trace through the unloaded sample: its length, its direction, and the source's place.
LENGTH = "length_m"
DIRECTION = ("direction_x1", "direction_x2", "direction_x3")
SOURCE = ("source_x1_m", "source_x2_m", "source_x3_m")
_WITHOUT_A_PATH = (Geometry.REFLECTION, Geometry.STANDARD, Geometry.EMISSION)


def listed(traces: Iterable[Trace], store: Callable[[NDArray], tuple[str, int]]) -> dict[str, list[Any]]:
    """The values of each column. `store` takes a trace's samples, and says in which dataset and where it put them."""
    names = [*SHOT_COLUMNS.values(), "sha256", "problem", *_SAMPLE_COLUMNS, "geometry"]
    catalogue: dict[str, list[Any]] = {name: [] for name in names}
    readings: dict[str, dict[int, float]] = defaultdict(dict)
    sensors: dict[str, list[str]] = {name: [] for name in SENSOR_FIELDS}
    cautions = []
    for row, trace in enumerate(traces):
        cautions.append(trace.waveform.caution if trace.waveform else "")
        for name, column in sensors.items():
            column.append(getattr(trace.shot, name))
        stored = ("", 0, 0, *[np.nan] * 4, "")
        if wave := trace.waveform:
            stored = (*store(wave.samples), len(wave.samples), wave.start, wave.dt, wave.scale, wave.zero, wave.unit)
        shot = [getattr(trace.shot, field) for field in SHOT_COLUMNS]
        values = (*shot, trace.checksum, trace.problem, *stored, trace.shot.geometry.value)
        for name, value in zip(names, values, strict=True):
            catalogue[name].append(value)
        for name, value in trace.shot.readings.items():
            readings[name][row] = value
    rows = range(len(catalogue["file"]))
    catalogue |= sensors if any(sensors["receiver"]) else {}
    catalogue |= {CAUTION: cautions} if any(cautions) else {}
    return catalogue | {READING + name: [values.get(row, np.nan) for row in rows] for name, values in readings.items()}


def as_columns(catalogue: dict[str, list[Any]]) -> Columns:
    # An experiment of picks alone has no trace to show which columns hold numbers.
    is_text = {name: isinstance(each[0], str) if each else name not in _NUMBERS for name, each in catalogue.items()}
    return {name: np.array(values, dtype=object if is_text[name] else None) for name, values in catalogue.items()}


def with_paths(catalogue: Columns, experiment: Experiment, plugs: Sequence[Plug]) -> Columns:
    """With the path of each trace through the sample. It is NaN for reflections, standards and events.

    A path runs through the sample's centre, unless the trace has sensors or a place on the face. An echo's is one way.
    """
    samples = {plug.name: plug.sample for plug in plugs if not plug.problem} | {"": experiment.sample}
    paths, sensors = np.full((len(catalogue["file"]), 7), np.nan), experiment.sensor_named
    for row, geometry in enumerate(catalogue["geometry"]):
        sample = samples.get(catalogue["sample"][row])
        if sample is None or geometry in _WITHOUT_A_PATH or not catalogue["mode"][row]:
            continue
        mode = parse_mode("P3" if geometry == Geometry.MAP else catalogue["mode"][row])
        if mode.sensors:
            start, end = (np.array(sensors[name].position) for name in mode.sensors)
            apart = np.linalg.norm(end - start)
            paths[row] = np.nan_to_num(catalogue["path_m"][row], nan=float(apart)), *(end - start) / apart, *start
            continue
        length = np.nan_to_num(catalogue["path_m"][row], nan=length_through(sample, mode))
        source = np.array(centre_of(sample)) - length / 2 * np.array(mode.direction)
        if geometry == Geometry.MAP:
            source[:2] = catalogue[READING + "x1_m"][row], catalogue[READING + "x2_m"][row]
        paths[row] = length, *mode.direction, *source
    return catalogue | dict(zip((LENGTH, *DIRECTION, *SOURCE), paths.T, strict=True))
