"""Returns to an earlier stress."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.results.collection import Results
from ...analysis.results.rock import ALL, Branch
from ...analysis.results.topics import Topic
from ...analysis.results.units import KM_S
from ..figures.legends import finished
from ..figures.names import short_names
from ..figures.stage_axis import StageAxis, stage_axis
from ..figures.style import BLACK, BLUE, RED, chosen, mode_style, own_or_new, panels
from ..pages.section import Plate, Section, distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Up to this many returns are drawn by name, and more against their load.
MOST_NAMED = 8
#: Markers that no mode has, since the two panels share a legend.
_BRANCHES = {Branch.LOADING: (BLUE, "2"), Branch.UNLOADING: (RED, "1"), Branch.HOLD: (BLACK, "+")}


def plot_loop(results: Results, ax: "Axes | None" = None, *, mode: str | None = None) -> "Axes":
    """One mode's velocity along the path of loading and unloading.

    Args:
        results: Of `pick`, `fit` or a run.
        ax: Where to draw; a new figure by default.
        mode: The one that changes most by default.

    Returns:
        The axes, with velocity in km/s.
    """
    mode = chosen("mode", mode, _by_swing(results), results.velocities)
    ax, axis, rows = own_or_new(ax), stage_axis(results), results.velocities.where(mode=mode).known("velocity")
    x, y = np.array([axis.place[row.stage] for row in rows]), KM_S.of(rows.array("velocity"))
    ax.plot(x, y, color="0.6", lw=0.7)
    branch_of = {visit.stage: visit.branch for visit in results.stages}
    for branch, (colour, marker) in _BRANCHES.items():
        if any(on := [branch_of[row.stage] is branch for row in rows]):
            ax.plot(x[on], y[on], marker, color=colour, ms=1.7 * axis.marker_size, label=str(branch).capitalize())
    ax.set(xlabel=axis.label, ylabel=f"{mode} velocity (km/s)")
    return finished(ax)


def plot_returns(results: Results, ax: "Axes | None" = None) -> "Axes":
    """Each return to an earlier stress against the first loading, for every mode.

    Args:
        results: Of `fit` or a run.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes, in km/s.
    """
    changes = [row for row in results.hysteresis if row.mode != ALL]
    stages, modes = distinct(row.stage for row in changes), sorted({row.mode for row in changes})
    chosen("return", None, stages, results.hysteresis)
    ax, axis = own_or_new(ax), stage_axis(results)
    for index, mode in enumerate(modes):
        if len(stages) <= MOST_NAMED:
            aside = 0.7 * ((index + 0.5) / len(modes) - 0.5)
            axis = StageAxis({stage: k + aside for k, stage in enumerate(stages)}, "Stage")
            names = list(short_names(stages, 14).values())
            ax.set_xticks(range(len(stages)), names, rotation=45, ha="right", rotation_mode="anchor")
            ax.set_xlim(-0.6, len(stages) - 0.4)
        rows = [(row.stage, KM_S.of(row.change), KM_S.of(row.error)) for row in changes if row.mode == mode]
        axis.points(ax, rows, label=mode, **mode_style(mode))
    ax.axhline(0, color="0.6", lw=0.7)
    ax.set(xlabel=axis.label, ylabel="Change from the first loading (km/s)")
    return finished(ax)


def _by_swing(results: Results) -> list[str]:
    """The modes, first the one whose velocity changes most."""
    known = results.velocities.known("velocity")
    return sorted(
        sorted({row.mode for row in known}), key=lambda mode: -np.ptp(known.where(mode=mode).array("velocity"))
    )


def _figure(results: Results) -> "Figure":
    figure, ((loop, returns),) = panels(1, 2, 3.0)
    plot_loop(results, loop)
    plot_returns(results, returns)
    return figure


def section(results: Results) -> Section:
    plates, modes = [], _by_swing(results)
    if modes and any(row.mode != ALL for row in results.hysteresis):
        caption = (
            f"First, the path of {modes[0]}{', the mode that changes most' if len(modes) > 1 else ''}. Second, each "
            "return to an earlier stress against the first loading, with its error."
        )
        plates.append(Plate("hysteresis", caption, partial(_figure, results)))
    verdicts = results.hysteresis.where(mode=ALL).to_frame().drop(columns="mode")
    tables = {"Loops": results.cycles, "Verdict by stage": verdicts}
    return Section("Hysteresis", plates, tables, load_topics=[Topic.HYSTERESIS])
