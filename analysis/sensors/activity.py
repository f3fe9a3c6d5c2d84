"""Acoustic emissions against time and load: their rate, the b-value, and the load at which they resume."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...physics.voigt import Array
from ...processing.arrays import spread_rows
from ...store.dataset import Dataset
from ...store.tables.load_log import clock_seconds
from ...store.tables.trace_list import ELAPSED
from ..results.emissions import Event, EventCount, LoadPoint, Resumption
from ..results.findings import Finding, Outcome, verdict, warning
from ..results.phrases import counted, plus_minus, stress_text
from ..results.rock import ALL, fit_label
from ..results.table import Table
from ..results.topics import Topic
from ..rock.conditions import load_varies
from ..rock.stress_path import is_hydrostatic
from .event_onsets import reading
from .locations import Locations

#: The magnitude of completeness is the commonest one, in bins of this width, plus this (Woessner and Wiemer, 2005).
MAGNITUDE_BIN, ABOVE_COMMONEST = 0.1, 0.2
#: A b-value needs so many events above it, and a load of resumption so many during the reloading.
FEWEST_FOR_B, FEWEST_FOR_ONSET = 50, 5
#: A reloading follows a fall of this share of the load's range. It is cut into at most so many intervals.
UNLOADING, INTERVALS = 0.1, 200
#: Once events have resumed, their rate may grow by e to these powers until the reloading ends.
GROWTHS = np.linspace(0, 6, 13)
#: Events resume only if that gains this much log-likelihood over their having gone on from the start.
RESUMING = 4.0
#: The history that the figures draw has at most so many points.
MOST_POINTS = 2000


@dataclass(frozen=True, kw_only=True)
class Activity(Outcome):
    events: Table[Event]
    counts: Table[EventCount]
    resumptions: Table[Resumption]
    history: Table[LoadPoint]


@dataclass(frozen=True)
class _History:
    """The load point by point, and where among the points each event came; NaN if that is not known."""

    time: Array
    load: Array
    strain: Array
    name: str
    place: Array
    #: Whether the points are a log's. An event of a stage came at its load, or on the way there.
    is_logged: bool


def activity(dataset: Dataset, found: Locations) -> Activity:
    times = _times(dataset, found.rows)
    history = _history(dataset, found.events, times)
    has_load = bool(dataset.load_log()) or any(stage.gives_load for stage in dataset.experiment.stages)
    loads = np.interp(history.place, np.arange(len(history.load)), history.load) if has_load else np.nan * times
    events = [
        replace(event, time=time, load=load)
        for event, time, load in zip(found.events, times.tolist(), loads.tolist(), strict=True)
    ]
    by_stage: dict[str, list[Event]] = {name: [] for name in dataset.experiment.stage_names}
    for event in events:
        by_stage[event.stage].append(event)
    whole, resumed = _count(ALL, events), list(_resumptions(history))
    counts = [_count(fit_label(stage), own) for stage, own in by_stage.items() if len(by_stage) > 1]
    shown, places = spread_rows(len(history.load), MOST_POINTS), np.sort(history.place)
    points = [
        LoadPoint(
            time=float(history.time[row]),
            load=float(history.load[row]),
            strain=float(history.strain[row]),
            events=int(np.searchsorted(places, row, "right")),
            name=history.name,
        )
        for row in (shown.tolist() if np.ptp(history.load) else ())
    ]
    return Activity(
        events=Table(Event, events),
        counts=Table(EventCount, [*counts, whole]),
        resumptions=Table(Resumption, resumed),
        history=Table(LoadPoint, points),
        findings=(*_b_value_findings(whole, events), *_kaiser_findings(resumed)),
    )


def _times(dataset: Dataset, rows: list[int]) -> Array:
    elapsed = reading(dataset, ELAPSED)[rows]
    if np.isfinite(elapsed).any() or not any(dataset.catalogue["clock"][rows]):
        return elapsed
    dates = np.array(clock_seconds(dataset.catalogue["clock"][rows].tolist()))
    return dates - np.nanmin(dates)


def _history(dataset: Dataset, events: list[Event], times: Array) -> _History:
    experiment, log = dataset.experiment, dataset.load_log()
    if is_logged := bool(log) and bool(np.isfinite(reading(dataset, ELAPSED)).any()):
        total, shortening = (
            np.column_stack([log[name.format(axis)] for axis in "123"]) for name in ("compression{}_pa", "shortening{}")
        )
        compression = total - experiment.one_sample.biot * log["pore_pa"][:, None]
        known = np.isfinite(compression).all(axis=1)
        time, compression, shortening = log["time_s"][known], compression[known], shortening[known]
        place = np.interp(times, time, np.arange(len(time)), np.nan, np.nan)
    else:
        compression = np.array([stage.effective(experiment.one_sample.biot) for stage in experiment.stages])
        shortening = np.array([stage.shortening or (np.nan,) * 3 for stage in experiment.stages])
        index = {name: float(at) for at, name in enumerate(experiment.stage_names)}
        time, place = np.full(len(index), np.nan), np.array([index[event.stage] for event in events])
    load, name = _main_load(compression)
    strain = shortening[:, 2 - np.argmax(np.ptp(compression, axis=0)[::-1])]
    return _History(time, load, strain - strain[0], name, place, is_logged)


def _main_load(compression: Array) -> tuple[Array, str]:
    if not load_varies(compression):
        return np.full(len(compression), compression.max(axis=1).mean()), "load"
    if is_hydrostatic(compression):
        return compression.mean(axis=1), "effective pressure"
    return np.ptp(compression, axis=1), "differential stress"


def b_value(magnitudes: Array) -> tuple[float, float, float]:
    """The magnitude of completeness; b = log10(e) / (mean − that) (Aki, 1965); and its error (Shi and Bolt, 1982)."""
    if len(magnitudes) < FEWEST_FOR_B:
        return np.nan, np.nan, np.nan
    ordered = np.sort(magnitudes)
    # The window slides, so that the result does not depend on where the bins begin.
    commonest = ordered[np.argmax(np.searchsorted(ordered, ordered + MAGNITUDE_BIN) - np.arange(len(ordered)))]
    completeness = float(commonest + MAGNITUDE_BIN / 2 + ABOVE_COMMONEST)
    if len(above := ordered[ordered >= completeness]) < FEWEST_FOR_B:
        return completeness, np.nan, np.nan
    b = float(np.log10(np.e) / (above.mean() - completeness))
    return completeness, b, float(np.log(10) * b**2 * above.std(ddof=1) / np.sqrt(len(above)))


def _count(stage: str, events: list[Event]) -> EventCount:
    times, sizes = (
        np.array([value for event in events if np.isfinite(value := getattr(event, name))])
        for name in ("time", "magnitude")
    )
    completeness, b, error = b_value(sizes)
    return EventCount(
        stage=stage,
        events=len(events),
        located=sum(not event.flags for event in events),
        rate=float((len(times) - 1) / np.ptp(times)) if len(times) > 2 and np.ptp(times) else np.nan,
        largest=float(sizes.max()) if len(sizes) else np.nan,
        completeness=completeness,
        b_value=b,
        b_value_error=error,
    )


def _resumptions(history: _History) -> Iterator[Resumption]:
    load, least = history.load, UNLOADING * np.ptp(history.load)
    if not least:
        return
    valleys = scipy.signal.find_peaks(-load, prominence=least)[0].tolist()
    for count, (valley, end) in enumerate(zip(valleys, [*valleys[1:], len(load) - 1], strict=False), 1):
        top, peak = valley + int(np.argmax(load[valley : end + 1])), float(load[:valley].max())
        edges = valley + spread_rows(top - valley + 1, INTERVALS + 1)
        stress = np.maximum.accumulate(load[valley : top + 1])[edges - valley]
        counts = np.diff(np.searchsorted(np.sort(history.place), edges, "right"))
        exposure = np.diff(history.time[edges] if history.is_logged else stress)
        onset, error = resumption(stress, counts, np.maximum(exposure, 1e-3 * exposure.mean()))
        scale = peak if peak > 0 else np.nan
        yield Resumption(
            reloading=count,
            previous_peak=peak,
            events=int(counts.sum()),
            onset=onset,
            onset_error=error,
            felicity=onset / scale,
            felicity_error=error / scale,
        )


def resumption(stress: Array, counts: np.ndarray, exposure: Array) -> tuple[float, float]:
    """The stress at which events resume, and its error, from their `counts` in the intervals between rising stresses.

    They are taken to come at random: at a low, steady rate until then, and at a higher, growing one afterwards.
    """
    if counts.sum() < FEWEST_FOR_ONSET:
        return np.nan, np.nan
    xlogy, first = scipy.special.xlogy, np.arange(len(counts))
    exponents = GROWTHS[:, None] * np.cumsum(exposure) / exposure.sum()

    def from_each_on(values: Array) -> Array:
        return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]

    later, level = from_each_on(counts), from_each_on(counts) / from_each_on(exposure * np.exp(exponents))
    earlier, quiet = counts.sum() - later, (counts.sum() - later) / np.maximum(np.cumsum(exposure) - exposure, 1e-30)
    likelihood = xlogy(earlier, quiet) + xlogy(later, level) + from_each_on(counts * exponents)
    likelihood = np.where(level * np.exp(exponents) > quiet, likelihood, -np.inf).max(axis=0)
    if likelihood.max() < likelihood[0] + RESUMING:
        likelihood = np.where(first == 0, 0.0, -np.inf)
    weight, middle, width = np.exp(likelihood - likelihood.max()), (stress[1:] + stress[:-1]) / 2, np.diff(stress)
    onset = np.average(middle, weights=weight)
    return float(onset), float(np.sqrt(np.average((middle - onset) ** 2 + width**2 / 12, weights=weight)))


def _b_value_findings(whole: EventCount, events: list[Event]) -> Iterator[Finding]:
    if np.isnan(whole.b_value):
        return
    above = [event for event in events if event.magnitude >= whole.completeness]
    b = plus_minus(whole.b_value, whole.b_value_error)
    text = f"b = {b}, from the {len(above)} events above a magnitude of {whole.completeness:.2f}."
    yield verdict(Topic.B_VALUE, text)
    if clipped := sum(event.is_clipped for event in above):
        text = f"Clipping lowers the magnitude of {counted(clipped, 'event')}, which raises b."
        yield warning(Topic.B_VALUE, text)


def _kaiser_findings(resumed: list[Resumption]) -> Iterator[Finding]:
    if not resumed:
        return
    if not (known := [row for row in resumed if np.isfinite(row.felicity)]):
        yield verdict(Topic.KAISER_EFFECT, f"Not tested: no reloading has {FEWEST_FOR_ONSET} events.")
        return
    early = [row for row in known if row.felicity + 3 * row.felicity_error < 1]
    told = min(early or known, key=lambda row: row.felicity)
    sooner = "than the previous peak"
    how = f"clearly sooner {sooner} on {len(early)} of" if early else f"no sooner {sooner}, within their errors, on"
    yield verdict(
        Topic.KAISER_EFFECT,
        f"Events resume {how} {counted(len(known), 'reloading')}. The least Felicity ratio is "
        f"{plus_minus(told.felicity, told.felicity_error)}: at {stress_text(told.onset)}, after a peak of "
        f"{stress_text(told.previous_peak)}.",
    )
