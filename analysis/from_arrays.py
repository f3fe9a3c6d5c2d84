"""Picks and velocities from arrays, with no file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..lab_config import InputError, Picking, Recipe
from ..lab_config.experiment import Errors
from ..lab_config.modes import Mode, parse_mode
from ..physics.voigt import Array
from ..store.formats import Waveform
from .arrivals.checks.checked_picks import checked_picks
from .arrivals.checks.doubts import Specimen
from .arrivals.delays import Paths
from .arrivals.other_modes import companions
from .arrivals.review.edits import EditedPicks
from .arrivals.trace_sets import load_traces
from .arrivals.transmission import ModeSeries, has_rivals, pick_one
from .results.arrivals import Arrival, Traces
from .results.collection import Results, gather
from .results.measurements import Column, Lengths, Measurements
from .results.table import Table
from .rock.stress_path import visits
from .rock.tables import given_velocities
from .rock.velocities import velocities

ByMode = float | Mapping[str, float]
#: Times may stray from even steps by this share of one, as they do when a file rounds them.
UNEVEN = 0.5
#: No sample is longer (m), nor a system delay or a sample interval (s): beyond them the unit is wrong.
LONGEST_PATH, LONGEST_DELAY, LONGEST_STEP = 5.0, 0.01, 1e-3


class _Arrays:
    """Traces in the form in which an archive gives them."""

    def __init__(self, traces: Array, times: Array) -> None:
        self.traces, self.start, self.dt = traces, float(times[0]), float(np.ptp(times)) / (len(times) - 1)
        blank = np.full(len(traces), "", dtype=object)
        self.catalogue = {"file": blank, "problem": blank, "dt_s": np.full(len(traces), self.dt)}

    def waveforms(self, rows: Iterable[int] | None = None) -> Iterator[Waveform]:
        for row in range(len(self.traces)) if rows is None else rows:
            yield Waveform("", self.traces[row], self.dt, self.start)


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
    load, errors = _compression(compression, len(names)), Errors()
    lengths, delays, onsets = (_by_mode(values, arrays) for values in (length, delay, onset))
    series, shown = dict[Mode, ModeSeries](), dict[str, Traces]()
    for each in sorted(arrays, key=lambda each: (each.wave, each.name)):
        path, own_delay, ones = lengths.get(each, np.nan), delays.get(each, 0.0), np.ones(len(names))
        if not 0 < path < LONGEST_PATH or not abs(own_delay) < LONGEST_DELAY:
            raise InputError(
                f"{each.name}: {path:g} m and a delay of {own_delay:g} s cannot be. Give both in SI units."
            )
        shots = load_traces(_Arrays(arrays[each], times), [[row] for row in range(len(names))])
        if each in onsets and not (times[0] < onsets[each] < times[-1] and shots.usable[0]):
            raise InputError(
                f"onset: {onsets[each]:g} s is not on a usable first trace of {each.name}. Check the unit."
            )
        source = _delay_source(delay, each) if each in delays else ""
        paths = Paths(path * ones, own_delay * ones, abs(own_delay) * errors.delay * ones, source)
        series[each] = ModeSeries(each, names, shots, paths, load, names[0], onsets.get(each))
        shown[each.name] = Traces(names, shots.times, shots.traces)
    automatic = _picked(series, picking or Picking())
    unedited = EditedPicks(picks=[replace(each, automatic=each.time) for each in automatic])
    checked = checked_picks(Specimen(dict(zip(names, load, strict=True))), unedited)
    found = velocities(names, checked, errors.length)
    unknown = np.full(len(names), np.nan)
    measured = Measurements(
        stages=names,
        compression=load,
        shortening=np.nan * load,
        transmission=found.columns,
        density=Column(unknown, unknown),
        symmetry="orthorhombic",
        reference=0,
        stress_error=errors.stress,
        lengths=Lengths.UNLOADED,
        gives_load=compression is not None,
    )
    tables = gather((outcome, None) for outcome in (checked, found, automatic, visits(measured)))
    tentative = None
    if found.provisional:
        wider = replace(measured, transmission=found.provisional)
        tentative = Results(
            gather((each, None) for each in (given_velocities(wider), visits(wider))), measurements=wider
        )
    recipe = Recipe(picking=picking or Picking())
    return Results(tables, measurements=measured, recipe=recipe, provisional=tentative, traces=shown)


def _picked(series: dict[Mode, ModeSeries], picking: Picking) -> Table[Arrival]:
    picks: dict[Mode | None, Table[Arrival]] = {}
    for mode, own in series.items():
        picks[mode] = pick_one(own, picking, picks.get(companions(mode, series)[0]))
    for mode, own in series.items():
        p_mode, other = companions(mode, series)
        if (p_mode or other) and has_rivals(picks[mode]):
            picks[mode] = pick_one(own, picking, picks.get(p_mode), picks.get(other))
    return Table(Arrival, [row for part in picks.values() for row in part])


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


def _delay_source(delay: ByMode | None, mode: Mode) -> str:
    """Modes that were given one delay share its error."""
    if not isinstance(delay, Mapping):
        return "all"
    return mode.name if mode in (_mode(name) for name in delay if name not in ("P", "S")) else mode.wave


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
    if len(set(names)) != len(names) or len(names) != count:
        raise InputError(f"stages: give {count} different names, one for each trace.")
    return names


def _compression(compression: ArrayLike | None, count: int) -> Array:
    load = np.zeros(count) if compression is None else np.atleast_1d(np.asarray(compression, dtype=float))
    if load.shape not in ((count,), (count, 3)) or not np.isfinite(load).all():
        raise InputError(f"compression: give {count} pressures, or {count} rows of three, in Pa.")
    return np.broadcast_to(load.reshape(count, -1), (count, 3)).copy()
