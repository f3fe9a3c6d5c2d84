"""Transmission traces with their picks."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.arrivals.trace_sets import mode_traces
from ...analysis.results.arrivals import Arrival, Pick, Traces
from ...analysis.results.collection import Results
from ...analysis.results.remarks import NONE
from ...analysis.results.table import Table
from ...analysis.results.units import US
from ...lab_config import InputError
from ...lab_config.modes import parse_mode
from ...physics.voigt import Array
from ..section import Plate, Section
from ..style import BLUE, RED, chosen, own_or_new, panels, plain, spread

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: More wiggles than this merge into black, so a longer series is drawn as an image.
MOST_WIGGLES = 40
#: The periods that are shown before the first pick and after the last.
BEFORE, AFTER = 4, 5


def plot_waveforms(results: Results, ax: "Axes | None" = None, *, mode: str | None = None) -> "Axes":
    """One mode's unfiltered traces, each scaled to its peak, with the picks. Red crosses are doubtful.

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
    first, last = _window(traces.times, picks, results.table(Arrival).where(mode=mode))
    shown = (traces.times >= first) & (traces.times <= last)
    times, values = US.of(traces.times[shown]), balanced(traces.values[:, shown])
    level, sound = [place[stage] for stage in traces.stages], picks.where(flags=NONE)
    if len(place) <= MOST_WIGGLES:
        wiggles = [np.column_stack([times, y - 0.6 * trace]) for y, trace in zip(level, values, strict=True)]
        ax.add_collection(LineCollection(wiggles, colors="0.15", linewidths=0.55))
        marks = {"xerr": US.of(sound.array("error")), "fmt": "|", "color": BLUE, "ms": 9, "mew": 1.2, "elinewidth": 2}
    else:
        image = np.zeros((len(place), len(times)))
        image[level] = np.nan_to_num(values)
        extent = (times[0], times[-1], len(place) - 0.5, -0.5)
        ax.imshow(image, cmap="gray_r", vmin=-0.8, vmax=0.8, aspect="auto", interpolation="nearest", extent=extent)
        marks = {"fmt": ".", "color": "#00E5FF", "ms": 2, "mew": 0.5}
    ax.errorbar(US.of(sound.array("time")), [place[pick.stage] for pick in sound], **marks)
    doubtful = [pick for pick in picks if pick.flags]
    ax.plot([US.of(pick.time) for pick in doubtful], [place[pick.stage] for pick in doubtful], "x", color=RED, ms=4)
    named = spread(list(place), 22)
    ax.set_yticks([place[stage] for stage in named], [plain(stage, 24) for stage in named])
    ax.set(title=mode, xlabel="Time after trigger (µs)", ylabel="Stage, in time order")
    ax.set(xlim=(US.of(first), US.of(last)), ylim=(len(place), -1))
    return ax


def _modes(results: Results) -> list[str]:
    return sorted({pick.mode for pick in results.table(Arrival) if not pick.is_echo})


def _traces(results: Results, mode: str) -> Traces:
    if results.archive:
        return mode_traces(results.archive, mode)
    if mode not in results.traces:
        raise InputError("these results hold no traces. Open the folder that has the run.h5.")
    return results.traces[mode]


def _window(times: Array, picks: Table[Pick], arrivals: Table[Arrival]) -> tuple[float, float]:
    found = (picks.where(flags=NONE) or picks).known("time").array("time")
    periods = arrivals.known("period").array("period")
    if not len(found) or not len(periods):
        return float(times[0]), float(times[-1])
    return max(found.min() - BEFORE * periods.max(), times[0]), min(found.max() + AFTER * periods.max(), times[-1])


def balanced(traces: Array) -> Array:
    """Each trace about its median and scaled to its peak; gaps stay NaN."""
    filled = np.where(np.isfinite(traces).any(axis=1, keepdims=True), traces, 0)
    filled = filled - np.nanmedian(filled, axis=1, keepdims=True)
    return filled / np.maximum(np.nanmax(np.abs(filled), axis=1, keepdims=True), 1e-30)


def _figure(results: Results, modes: list[str]) -> "Figure":
    figure, axes = panels(1, len(modes), float(np.clip(1.2 + 0.22 * len(results.stages), 2.4, 5.5)), sharey=True)
    for ax, mode in zip(axes[0], modes, strict=True):
        plot_waveforms(results, ax, mode=mode).label_outer()
    return figure


def _direction(mode: str) -> str:
    axis = parse_mode(mode).axis
    return mode.partition("@")[2].replace("/", "-") + "deg" if axis is None else f"x{axis + 1}"


def section(results: Results) -> Section:
    plates, modes = [], _modes(results)
    for direction in sorted(set(map(_direction, modes))):
        caption = (
            f"Unfiltered traces along {direction}, each scaled to its peak. Blue marks are the picks that give a "
            f"velocity{', with their errors' if len(results.stages) <= MOST_WIGGLES else ''}; red crosses are doubtful."
        )
        own = [mode for mode in modes if _direction(mode) == direction]
        plates.append(Plate(f"waveforms-{direction}", caption, partial(_figure, results, own)))
    return Section("Waveforms", plates, {})
