"""Picks and velocities from arrays, with no file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import nan

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..lab_config import Experiment, InputError, Picking, Recipe
from ..lab_config.experiment import Delay
from ..lab_config.modes import Mode, parse_mode
from ..lab_config.sample import Sample, Stage
from ..physics.voigt import Array
from ..store.dataset import Dataset, TracesInMemory
from ..store.formats import Waveform
from ..store.tables.trace_list import Geometry, Shot, Trace
from .arrivals.delays import ALL_MODES
from .arrivals.trace_sets import mode_traces, modes_of
from .pipeline import measure
from .results.collection import Results
from .results.measurements import Lengths
from .rock.stress_path import visits
from .rock.tables import given_velocities
from .steps import at_once

ByMode = float | Mapping[str, float]
#: Times may stray from even steps by this share of one, as they do when a file rounds them.
UNEVEN = 0.5
#: No sample is longer (m), nor a system delay or a sample interval (s): beyond them the unit is wrong.
LONGEST_PATH, LONGEST_DELAY, LONGEST_STEP = 5.0, 0.01, 1e-3


def pick(
    traces: ArrayLike | pd.DataFrame | Mapping[str, ArrayLike | pd.DataFrame],
    times: ArrayLike,
    *,
    length: ByMode,
    mode: str = "P3",
    delay: ByMode | None = None,
    compression: ArrayLike | None = None,
    stages: Sequence[str] | None = None,
    onset: ByMode | None = None,
    picking: Picking | None = None,
) -> Results:
    """Pick one trace or a series, and give V = length / (time − delay) with its error.

    The picks, flags and errors are those that `acoustolab run` gives with its default `errors`. The strain of
    the path needs the density, so it is `fit` that corrects for it.

    Args:
        traces: Unfiltered. One trace; an array with a row for each stage; a DataFrame with a column for
            each stage; or several of those by mode, such as `{"P3": p, "S31": s}`. Give P with S: it bounds
            the search for S.
        times: Seconds after the trigger, evenly spaced.
        length: The path (m), for all modes or by mode.
        mode: That of `traces`, unless they are given by mode.
        delay: The system delay (s), for all modes or by mode. Without it there is a warning.
        compression: Effective compression (Pa) at each stage: one pressure, or a row of three along
            x1, x2 and x3. `fit` needs it.
        stages: Their names; a DataFrame's columns, or else numbers, by default.
        onset: Your own pick (s) on the first stage, for all modes or by mode.
        picking: As the recipe's `picking`.

    Returns:
        Results with `picks`, `velocities`, `stages` and `findings`. If an onset is in doubt, its series is in
        their `provisional`.

    Example:
        >>> times = np.arange(2000) * 2e-8
        >>> after = np.clip(times - 15e-6, 0, None)
        >>> pulse = np.sin(2e6 * np.pi * after) * after * np.exp(-after / 1e-6)
        >>> noise = np.random.default_rng(0).normal(0, 1e-9, 2000)
        >>> found = pick(pulse + noise, times, length=0.05, delay=2.5e-6).velocities[0]
        >>> round(found.velocity, -2)
        4000.0
    """
    given, times = traces if isinstance(traces, Mapping) else {mode: traces}, np.asarray(times, dtype=float)
    arrays = {_mode(name): _rows(each, times) for name, each in given.items()}
    names = _stage_names(stages, list(given.values()), {len(each) for each in arrays.values()})
    lengths, onsets, delays = _by_mode(length, arrays), _by_mode(onset, arrays), _delays(delay)
    _check_units(arrays, lengths, _by_mode(delay, arrays))
    experiment = Experiment.model_construct(
        name="",
        sample=Sample.model_construct(size=(nan, nan, nan), density=nan),
        stages=_stages(names, compression),
        delays={key: (Delay.model_construct(delay=value),) for key, value in delays.items()},
        onsets={each.name: time for each, time in onsets.items() if each in arrays},
        processing=Recipe(picking=picking or Picking()),
    )
    step = float(np.ptp(times)) / (len(times) - 1)
    shots = [
        Trace(Shot("", stage, each.name, path=lengths[each]), Waveform("", row, step, float(times[0])))
        for each, rows in arrays.items()
        for stage, row in zip(names, rows, strict=True)
    ]
    _check_onsets(onsets, arrays, times)
    return _results(TracesInMemory(experiment, shots))


def _results(dataset: Dataset) -> Results:
    recipe = dataset.experiment.processing
    picks, steps, measured = measure(dataset, recipe)
    # The strain of the paths needs the density, which only `fit` is given.
    measured, provisional = replace(measured, lengths=Lengths.UNLOADED), None
    if steps.velocities.provisional:
        wider = replace(measured, transmission=steps.velocities.provisional)
        provisional = Results(at_once().tables(given_velocities(wider), visits(wider)), measurements=wider)
    tables = at_once().tables(steps.checked, steps.velocities, picks.arrivals, visits(measured))
    traces = {mode.name: mode_traces(dataset, mode.name) for mode in modes_of(dataset, Geometry.TRANSMISSION)}
    return Results(tables, measurements=measured, recipe=recipe, provisional=provisional, traces=traces)


def _check_units(modes: Iterable[Mode], lengths: dict[Mode, float], delays: dict[Mode, float]) -> None:
    for mode in modes:
        path, delay = lengths.get(mode, nan), delays.get(mode, 0.0)
        if not 0 < path < LONGEST_PATH or not abs(delay) < LONGEST_DELAY:
            raise InputError(f"{mode.name}: {path:g} m and a delay of {delay:g} s cannot be. Give both in SI units.")


def _check_onsets(onsets: dict[Mode, float], arrays: dict[Mode, Array], times: Array) -> None:
    for mode in (mode for mode in arrays if mode in onsets):
        first = arrays[mode][0]
        if not times[0] < onsets[mode] < times[-1] or len(np.unique(first[np.isfinite(first)])) < 2:
            raise InputError(
                f"onset: {onsets[mode]:g} s is not on a usable first trace of {mode.name}. Check the unit."
            )


def _mode(name: str) -> Mode:
    try:
        return parse_mode(name, plug=True)
    except ValueError as error:
        raise InputError(str(error)) from None


def _by_mode(values: ByMode | None, modes: Iterable[Mode]) -> dict[Mode, float]:
    if not isinstance(values, Mapping):
        return {} if values is None else dict.fromkeys(modes, float(values))
    # As in an experiment file, `P` and `S` stand for every mode of that wave.
    by_wave = {mode: values[mode.wave] for mode in modes if mode.wave in values}
    return by_wave | {_mode(name): value for name, value in values.items() if name not in ("P", "S")}


def _delays(delay: ByMode | None) -> dict[str, float]:
    """By the keys of an experiment's `delays`. Modes that were given one delay share its error."""
    if not isinstance(delay, Mapping):
        return {} if delay is None else {ALL_MODES: float(delay)}
    return {name if name in ("P", "S") else _mode(name).name: value for name, value in delay.items()}


def _rows(traces: ArrayLike | pd.DataFrame, times: Array) -> Array:
    rows = np.atleast_2d(np.asarray(traces.T if isinstance(traces, pd.DataFrame) else traces, dtype=float))
    if times.ndim != 1 or len(times) < 2 or rows.shape[1:] != times.shape:
        raise InputError(
            f"traces have the shape {rows.shape} and times {times.shape}. Give a row for each stage (in a DataFrame, "
            "a column), with a sample for each time."
        )
    step = (times[-1] - times[0]) / (len(times) - 1)
    if not step > 0 or not np.abs(times - times[0] - step * np.arange(len(times))).max() < UNEVEN * step:
        raise InputError("times must rise in even steps. Give the time of each sample, in seconds.")
    if step > LONGEST_STEP:
        raise InputError(f"times are {step:g} s apart, which is too far for any pulse. Give them in seconds.")
    return rows


def _stage_names(stages: Sequence[str] | None, given: list[ArrayLike | pd.DataFrame], counts: set[int]) -> list[str]:
    headings = {tuple(map(str, each.columns)) for each in given if isinstance(each, pd.DataFrame)}
    if len(counts) != 1 or len(headings) > 1:
        raise InputError("every mode needs the same stages, in the same order. Fill a missing trace with NaN.")
    count = counts.pop()
    names = list(map(str, stages if stages is not None else next(iter(headings), range(count))))
    if len(set(names)) != len(names) or len(names) != count or "" in names:
        raise InputError(f"stages: give {count} different names, one for each trace.")
    return names


def _stages(names: list[str], compression: ArrayLike | None) -> tuple[Stage, ...]:
    if compression is None:
        return tuple(Stage.model_construct(name=name) for name in names)
    load, count = np.atleast_1d(np.asarray(compression, dtype=float)), len(names)
    if load.shape not in ((count,), (count, 3)) or not np.isfinite(load).all():
        raise InputError(f"compression: give {count} pressures, or {count} rows of three, in Pa.")
    rows = np.broadcast_to(load.reshape(count, -1), (count, 3)).tolist()
    return tuple(Stage.model_construct(name=name, compression=(*row,)) for name, row in zip(names, rows, strict=True))
