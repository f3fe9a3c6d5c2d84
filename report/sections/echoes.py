"""Pulse-echo traces, and the overlap by which the eye can check the cycle."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import scipy

from ...analysis.arrivals.shown_traces import recorded
from ...analysis.results.arrivals import EchoTrain, Traces
from ...analysis.results.collection import Results
from ...analysis.results.topics import Topic
from ...analysis.results.units import US
from ...lab_config import InputError
from ...processing import Flag
from ..figures.legends import finished
from ..figures.names import short_names
from ..figures.style import BLUE, ORANGE, RED, chosen, own_or_new, panels, spread
from ..pages.section import Plate, Section, columns, distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: At most so many traces are drawn, and the overlap of one for so many periods on either side of its peak.
MOST_TRACES, AROUND = 10, 4
_OVERLAID = (("-", "0.15", "First echo"), ("--", BLUE, "Second, one round trip back"))


def plot_echoes(results: Results, ax: "Axes | None" = None, *, mode: str | None = None) -> "Axes":
    """Whole pulse-echo traces, each scaled to its loudest echo, with the echoes that were timed.

    Args:
        results: Of a run with echoes.
        ax: Where to draw; a new figure by default.
        mode: Such as "P3"; the first by default.

    Returns:
        The axes, with time in µs.
    """
    trains, traces = _shown(results, chosen("mode", mode, distinct(row.mode for row in results.echoes), results.echoes))
    ax, standing = own_or_new(ax), _standing(results)
    for level, (train, trace) in enumerate(zip(trains, traces.values, strict=True)):
        late = traces.times > np.fmin(train.onset, train.flaw - 2 / train.frequency)
        scale = np.nanmax(np.abs(trace[late] if late.any() else trace), initial=1e-30)
        ax.plot(US.of(traces.times), level - 0.42 * np.clip(trace / scale, -1.1, 1.1), color="0.15", lw=0.5)
        trip, is_reliable = standing[train.sample, train.stage, train.mode]
        peaks = US.of(train.first + trip * np.arange(max(train.echoes, 2)))
        marker, colour, label = ("v", BLUE, "Timed") if is_reliable else ("x", RED, "Doubtful")
        ax.plot(peaks, np.full(len(peaks), level - 0.5), marker, ms=4, color=colour, label=label)
        if np.isfinite(train.flaw):
            ax.plot(US.of(train.flaw), level - 0.5, "D", ms=3.5, color=ORANGE, label="Within the sample")
    ax.set_yticks(range(len(trains)), list(short_names(traces.stages, 24).values()))
    ax.set(title=trains[0].mode, xlabel="Time after trigger (µs)", ylim=(len(trains) - 0.4, -0.7))
    ax.margins(x=0)
    return finished(ax)


def _shown(results: Results, mode: str) -> tuple[list[EchoTrain], Traces]:
    """Those that are doubtful or have a flaw come first in the choice, and the rest are evenly spread."""
    if not results.archive:
        raise InputError("these results hold no traces. Open the folder that has the run.h5.")
    own = list(results.echoes.where(mode=mode))
    odd = [index for index, train in enumerate(own) if train.flags or np.isfinite(train.flaw)][: MOST_TRACES // 2]
    trains = [own[index] for index in sorted({*odd, *spread(range(len(own)), MOST_TRACES - len(odd))})]
    return trains, recorded(results.archive, trains)


def _standing(results: Results) -> dict[tuple[str, str, str], tuple[float, bool]]:
    return {(pick.sample, pick.stage, pick.mode): (pick.time, not pick.flags) for pick in results.picks}


def _overlaps(results: Results, ax: "Axes", mode: str) -> None:
    (trains, traces), standing = _shown(results, mode), _standing(results)
    for level, (train, trace) in enumerate(zip(trains, traces.values, strict=True)):
        trip, known = standing[train.sample, train.stage, train.mode][0], np.isfinite(trace)
        if np.isnan(trip + train.first + train.frequency):
            continue
        since, curve = (
            np.linspace(-AROUND, AROUND, 200),
            scipy.interpolate.CubicSpline(traces.times[known], trace[known]),
        )
        first, second = (curve(train.first + lag + since / train.frequency, extrapolate=False) for lag in (0, trip))
        second = -second if Flag.REVERSED_ECHO in train.notes else second
        for echo, (dashes, colour, label) in zip((first, second), _OVERLAID, strict=True):
            echo = echo - np.nanmean(echo)
            ax.plot(since, level - 0.42 * echo / np.nanmax(np.abs(echo)), dashes, lw=0.8, color=colour, label=label)
    ax.set(title="Overlap", xlabel="Periods from the peak")


def _figure(results: Results, mode: str) -> "Figure":
    height = 1.3 + 0.4 * min(len(results.echoes.where(mode=mode)), MOST_TRACES)
    figure, ((whole, overlap),) = panels(1, 2, height, sharey=True, width_ratios=[2.6, 1])
    plot_echoes(results, whole, mode=mode)
    _overlaps(results, overlap, mode)
    return figure


def section(results: Results) -> Section:
    plates = []
    for mode in distinct(row.mode for row in results.echoes):
        own = results.echoes.where(mode=mode)
        caption = (
            f"{'Some of the' if len(own) > MOST_TRACES else 'The'} {mode} traces, each scaled to its loudest echo and "
            "cut off there. Then the first two echoes, which lie on each other if the cycle is right."
        )
        if any(Flag.REVERSED_ECHO in train.notes for train in own):
            caption += " A second echo that is upside down has been turned over."
        plates.append(Plate(f"echoes-{mode.replace('/', '-')}", caption, partial(_figure, results, mode)))
    kept = ["sample", "stage", "mode", "round_trip_us", "own_error_us", "shared_error_us", "frequency_khz", "echoes"]
    table = columns(results.echoes, *kept, "flaw_depth_mm", "rival_us").rename(columns={"own_error_us": "error_us"})
    return Section(
        "Echoes", plates, {"Round trips with their own errors, before any edit": table}, topics=[Topic.ECHOES]
    )
