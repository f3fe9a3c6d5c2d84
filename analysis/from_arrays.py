"""Picks and velocities from traces in memory, with no file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from ..lab_config import Experiment, InputError, Picking, Recipe
from ..lab_config.experiment import Delay
from ..lab_config.modes import Mode, parse_mode
from ..lab_config.sample import Sample, Stage
from ..store.dataset import Dataset, TracesInMemory
from ..store.tables.trace_list import Geometry, Shot, Trace
from .arrivals.delays import ALL_MODES
from .arrivals.trace_sets import mode_traces, modes_of
from .ingest.given_traces import Given, Series, series_by_mode
from .pipeline import measure
from .results.collection import Results
from .results.measurements import Lengths
from .rock.stress_path import visits
from .rock.tables import given_velocities
from .steps import at_once

ByMode = float | Mapping[str, float]
#: No sample is longer (m), nor a system delay (s): beyond them the unit is wrong.
LONGEST_PATH, LONGEST_DELAY = 5.0, 0.01


def pick(
    traces: Given | Mapping[str, Given],
    times: ArrayLike | Sequence[ArrayLike] | Mapping[str, ArrayLike] | None = None,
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
        traces: Unfiltered. One trace; an array or a list with a row for each stage; a DataFrame with a column for
            each stage; `Waveform`s; an ObsPy Stream whose time zero (1970) is the trigger; or several of those by
            mode, such as `{"P3": p, "S31": s}`. Give P with S: it bounds the search for S.
        times: For arrays: seconds after the trigger, evenly spaced. One axis for all, or one for each trace, or
            either by mode.
        length: The path (m), for all modes or by mode.
        mode: That of `traces`, unless they are given by mode or come from `Archive.to_stream`.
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
    arrays = {_mode(name): each for name, each in series_by_mode(traces, times, mode).items()}
    names = _stage_names(stages, list(arrays.values()))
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
    shots = [
        Trace(Shot("", stage, each.name, path=lengths[each]), waveform)
        for each, series in arrays.items()
        for stage, waveform in zip(names, series.waveforms, strict=True)
    ]
    _check_onsets(onsets, arrays)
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
    return Results(
        tables, measurements=measured, recipe=recipe, provisional=provisional, traces=traces, _arrays=dataset
    )


def _check_units(modes: Iterable[Mode], lengths: dict[Mode, float], delays: dict[Mode, float]) -> None:
    for mode in modes:
        path, delay = lengths.get(mode, nan), delays.get(mode, 0.0)
        if not 0 < path < LONGEST_PATH or not abs(delay) < LONGEST_DELAY:
            raise InputError(f"{mode.name}: {path:g} m and a delay of {delay:g} s cannot be. Give both in SI units.")


def _check_onsets(onsets: dict[Mode, float], arrays: dict[Mode, Series]) -> None:
    for mode in (mode for mode in arrays if mode in onsets):
        times, first = arrays[mode].waveforms[0].times, arrays[mode].waveforms[0].values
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


def _stage_names(stages: Sequence[str] | None, given: list[Series]) -> list[str]:
    headings, counts = {each.stages for each in given if each.stages}, {len(each.waveforms) for each in given}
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
