"""Transmission traces with their picks."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.arrivals.shown_traces import reviewed_arrivals
from ...analysis.arrivals.trace_sets import mode_traces
from ...analysis.results.arrivals import Arrival, Pick, Traces
from ...analysis.results.collection import Results
from ...analysis.results.remarks import NONE
from ...analysis.results.table import Table
from ...analysis.results.units import US
from ...lab_config import InputError
from ...lab_config.modes import parse_mode
from ...physics.voigt import Array
from ...processing import Flag
from ..figures.legends import finished
from ..figures.names import short_names
from ..figures.style import BLUE, RED, chosen, own_or_new, panels, spread
from ..figures.wiggles import at_arrivals, balanced
from ..pages.section import Plate, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: More wiggles than this merge into black, so a longer series is drawn as an image.
MOST_WIGGLES = 40
#: The periods that are shown before the first pick and after the last.
BEFORE, AFTER = 4, 5


def plot_waveforms(results: Results, ax: "Axes | None" = None, *, mode: str | None = None) -> "Axes":
    """One mode's unfiltered traces, each scaled to its arrival, with the picks. Red crosses are doubtful.

    Args:
        results: Of `pick`, or of a run.
        ax: Where to draw; a new figure by default.
        mode: Such as "P3"; the first by default.

    Returns:
        The axes, with time in µs.
    """
    from matplotlib.collections import LineCollection

    mode = chosen("mode", mode, _modes(results), results.picks)
    ax, traces, picks = own_or_new(ax), _traces(results, mode), results.picks.where(mode=mode)
    place = {row.stage: index for index, row in enumerate(results.stages)}
    arrivals = reviewed_arrivals(results).where(mode=mode)
    first, last = _window(traces.times, picks, arrivals)
    shown = (traces.times >= first) & (traces.times <= last)
    times, values = (
        US.of(traces.times[shown]),
        balanced(traces.values[:, shown], at_arrivals(traces.times[shown], arrivals)),
    )
    level, reliable = [place[stage] for stage in traces.stages], picks.where(flags=NONE)
    if len(place) <= MOST_WIGGLES:
        wiggles = [np.column_stack([times, y - 0.48 * trace]) for y, trace in zip(level, values, strict=True)]
        ax.add_collection(LineCollection(wiggles, colors="0.15", linewidths=0.55))
        marks = {
            "xerr": US.of(reliable.array("error")),
            "fmt": "|",
            "color": BLUE,
            "ms": 9,
            "mew": 1.2,
            "elinewidth": 2,
        }
    else:
        image = np.zeros((len(place), len(times)))
        image[level] = np.nan_to_num(values)
        extent = (times[0], times[-1], len(place) - 0.5, -0.5)
        ax.imshow(image, cmap="gray_r", vmin=-0.8, vmax=0.8, aspect="auto", interpolation="nearest", extent=extent)
        marks = {"fmt": ".", "color": "#00E5FF", "ms": 2, "mew": 0.5}
    if reliable:
        ax.errorbar(US.of(reliable.array("time")), [place[pick.stage] for pick in reliable], label="Pick", **marks)
    flagged, size = [pick for pick in picks.known("time") if pick.flags], 4 if len(place) <= MOST_WIGGLES else 2.5
    for label, colour, is_rejected in (("Doubtful", RED, False), ("Rejected", "0.5", True)):
        if own := [pick for pick in flagged if (Flag.REJECTED in pick.flags) == is_rejected]:
            rows = [place[pick.stage] for pick in own]
            ax.plot([US.of(pick.time) for pick in own], rows, "x", color=colour, ms=size, label=label)
    named, names = spread(list(place), 22), short_names(place, 24)
    ax.set_yticks([place[stage] for stage in named], [names[stage] for stage in named])
    ax.set(title=mode, xlabel="Time after trigger (µs)", ylabel="Stage, in time order")
    ax.set(xlim=(US.of(first), US.of(last)), ylim=(len(place), -1))
    return finished(ax)


def plot_trace(
    results: Results,
    ax: "Axes | None" = None,
    *,
    stage: str | None = None,
    mode: str | None = None,
    **where: str | float,
) -> "Axes":
    """One whole trace as it was recorded, with its pick and that pick's error. A doubtful pick is red and dashed.

    Args:
        results: Of `pick`, or of a run.
        ax: Where to draw; a new figure by default.
        stage: As for `Results.trace`.
        mode: Likewise.
        where: Likewise.

    Returns:
        The axes, with time in µs.
    """
    trace, ax = results.trace(stage, mode, **where), own_or_new(ax)
    ax.plot(US.of(trace.times), trace.values, color="0.15", linewidth=0.7)
    if trace.pick and np.isfinite(trace.onset):
        time, error = US.of(trace.onset), np.nan_to_num(US.of(trace.pick.error))
        colour, line, label = (RED, "--", "Doubtful") if trace.pick.flags else (BLUE, "-", "Pick")
        ax.axvline(time, color=colour, linestyle=line, label=f"{label}, {time:.5g} µs")
        ax.axvspan(time - error, time + error, color=colour, alpha=0.2, linewidth=0)
    ax.set_title(trace.name, parse_math=False)
    ax.set_ylabel(f"Amplitude ({trace.unit})", parse_math=False)
    ax.set_xlabel("Time after trigger (µs)")
    return finished(ax)


def _modes(results: Results) -> list[str]:
    return sorted({pick.mode for pick in results.table(Arrival) if not pick.is_echo})


def _traces(results: Results, mode: str) -> Traces:
    if results.archive:
        return mode_traces(results.archive, mode)
    if mode not in results.traces:
        raise InputError("these results hold no traces. Open the folder that has the run.h5.")
    return results.traces[mode]


def _window(times: Array, picks: Table[Pick], arrivals: Table[Arrival]) -> tuple[float, float]:
    judged = [pick.time for pick in arrivals if pick.is_usable or pick.edit]
    found = np.array(judged or picks.known("time").array("time"))
    found = found[np.isfinite(found)]
    periods = arrivals.known("period").array("period")
    if not len(found) or not len(periods):
        return float(times[0]), float(times[-1])
    return max(found.min() - BEFORE * periods.max(), times[0]), min(found.max() + AFTER * periods.max(), times[-1])


def _figure(results: Results, modes: list[str]) -> "Figure":
    figure, axes = panels(1, len(modes), float(np.clip(1.2 + 0.22 * len(results.stages), 2.4, 5.5)), sharey=True)
    for ax, mode in zip(axes[0], modes, strict=True):
        plot_waveforms(results, ax, mode=mode).label_outer()
    return figure


def _direction(mode: str) -> str:
    axis = parse_mode(mode).axis
    return mode.split()[0].partition("@")[2].replace("/", "-") + "deg" if axis is None else f"x{axis + 1}"


def section(results: Results) -> Section:
    plates, modes = [], _modes(results)
    for direction in sorted(set(map(_direction, modes))):
        own = [mode for mode in modes if _direction(mode) == direction]
        caption = f"Unfiltered traces along {direction}, each scaled to its arrival; larger amplitudes are cut off."
        if len(results.stages) <= MOST_WIGGLES and any(pick.mode in own and not pick.flags for pick in results.picks):
            caption += " A horizontal bar is a pick's error."
        plates.append(Plate(f"waveforms-{direction}", caption, partial(_figure, results, own)))
    return Section("Waveforms", plates, {})
