"""Acoustic emissions: where they lie, and how many and how large they are against time and load."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.results.collection import Results
from ...analysis.results.emissions import LoadPoint
from ...analysis.results.phrases import capitalised
from ...analysis.results.rock import ALL
from ...analysis.results.topics import Topic
from ...analysis.results.units import MM, MPA, PERCENT
from ...physics.voigt import Array
from ..figures.legends import add_key, finished
from ..figures.style import BLACK, BLUE, ORANGE, RED, chosen, own_or_new, panels
from ..pages.section import Plate, Section, columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The axes of each view: from above, and from two sides.
VIEWS = {"x1-x2": (0, 1), "x1-x3": (0, 2), "x2-x3": (1, 2)}
#: The page lists the events if they are no more than this, and the views draw their errors if they are so few.
MOST_LISTED, MOST_WITH_ERRORS = 100, 40
#: A sample that is more slender than this has its views one under another, and not to scale.
SLENDER = 5.0
RATE_BINS = 40


def plot_events(results: Results, ax: "Axes | None" = None, *, view: str = "x1-x3") -> "Axes":
    """The located events in one view, coloured in the order in which they came and sized by their magnitude.

    Args:
        results: Of a run with acoustic emissions.
        ax: Where to draw; a new figure by default.
        view: "x1-x2", "x1-x3" or "x2-x3".

    Returns:
        The axes, in mm.
    """
    placed = results.events.known("x1")
    across, up = VIEWS[chosen("view", view, [*VIEWS] if placed else [], results.events)]
    ax, is_flagged = own_or_new(ax), np.array([bool(event.flags) for event in placed])
    x, y, x_error, y_error = (
        MM.of(placed.array(f"{name}{axis + 1}")) for name in ("x", "error") for axis in (across, up)
    )
    sizes = np.nan_to_num(placed.array("magnitude") - np.fmin.reduce(placed.array("magnitude")), nan=0.5)
    area = min(24.0, 2400 / len(placed) + 1) * (0.6 + sizes)
    if len(placed) <= MOST_WITH_ERRORS:
        reliable = ~is_flagged
        ax.errorbar(
            x[reliable],
            y[reliable],
            y_error[reliable],
            x_error[reliable],
            ls="none",
            color="0.6",
            elinewidth=0.5,
            zorder=1,
        )
    colour = _order(results)[0]
    if not is_flagged.all():
        shown = {"c": colour[~is_flagged], "vmin": colour.min(), "vmax": colour.max(), "s": area[~is_flagged]}
        ax.scatter(x[~is_flagged], y[~is_flagged], **shown, cmap="viridis", linewidths=0, rasterized=len(placed) > 2000)
    if is_flagged.any():
        ax.plot(x[is_flagged], y[is_flagged], "x", color=RED, ms=3.5, mew=0.6, label="Flagged")
    if others := placed.known("other_x1"):
        ax.plot(
            *(MM.of(others.array(f"other_x{axis + 1}")) for axis in (across, up)),
            "+",
            color=ORANGE,
            ms=4.5,
            mew=0.6,
            label="Second solution",
        )
    _sample(results, ax, across, up)
    ax.set(xlabel=f"x{across + 1} (mm)", ylabel=f"x{up + 1} (mm)")
    return finished(ax)


def _order(results: Results) -> tuple[Array, str]:
    """What the located events are coloured by."""
    placed = results.events.known("x1")
    if np.isfinite(times := placed.array("time")).all():
        return times, "Time (s)"
    if len(distinct_stages := {row.stage: index + 1 for index, row in enumerate(results.stages)}) > 1:
        return np.array([distinct_stages[event.stage] for event in placed]), "Stage, in time order"
    return np.arange(len(placed)) + 1, "Event, as listed"


def _is_slender(results: Results) -> bool:
    extent = results.archive.experiment.one_sample.extent if results.archive else (1.0,)
    return max(extent) > SLENDER * min(extent)


def _sample(results: Results, ax: "Axes", across: int, up: int) -> None:
    if not results.archive:
        return
    experiment = results.archive.experiment
    sample, turn = experiment.one_sample, np.linspace(0, 2 * np.pi, 121)
    low = -np.multiply(sample.extent, (0.5, 0.5, 0)) * sample.is_plug
    corners = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
    shape = (1 + np.array([np.cos(turn), np.sin(turn)])) / 2 if sample.is_plug and up == 1 else corners
    ax.plot(
        *(MM.of(low[axis] + sample.extent[axis] * each) for axis, each in zip((across, up), shape, strict=True)),
        color="0.5",
        lw=0.7,
    )
    places = MM.of(np.array([sensor.position for sensor in experiment.listed_sensors]))
    ax.plot(places[:, across], places[:, up], "s", color=BLACK, mfc="none", ms=4, mew=0.6, label="Sensor")
    ax.set_aspect("auto" if _is_slender(results) else "equal")


def _views(results: Results) -> "Figure":
    figure, axes = panels(3, 1, 1.6) if _is_slender(results) else panels(1, 3, 4.0)
    if _is_slender(results):
        figure.set_figwidth(figure.get_figwidth() / 0.65)
    for ax, view in zip(axes.flat, VIEWS, strict=True):
        plot_events(results, ax, view=view)
    if coloured := [each for each in axes[0, 0].collections if each.get_array() is not None]:
        figure.colorbar(coloured[0], ax=figure.axes, shrink=0.6, label=_order(results)[1])
    return figure


def _beside(ax: "Axes", x: Array, y: Array, label: str, colour: str) -> None:
    """A line with its own axis, on the right."""
    twin = ax.twinx()
    twin.plot(x, y, color=colour)
    twin.set_ylabel(label, color=colour)
    twin.spines["right"].set_visible(True)
    twin.set_label("<colorbar>")


def _load_label(results: Results) -> str:
    return f"{capitalised(results.table(LoadPoint)[0].name)} (MPa)"


def _rate(results: Results, ax: "Axes") -> None:
    times, history = results.events.known("time").array("time"), results.table(LoadPoint).known("time")
    counts, edges = np.histogram(times, min(RATE_BINS, 1 + len(times) // 4))
    ax.stairs(counts / np.diff(edges), edges, fill=True, color=BLUE, alpha=0.6)
    ax.set(xlabel="Time (s)", ylabel="Events per second")
    if history:
        _beside(ax, history.array("time"), MPA.of(history.array("load")), _load_label(results), BLACK)


def _sizes(results: Results, ax: "Axes") -> None:
    events = results.events.known("magnitude")
    is_timed = bool(events.known("time"))
    x = events.array("time") if is_timed else MPA.of(events.array("load"))
    ax.plot(x, events.array("magnitude"), ".", color=BLUE, ms=2.5, rasterized=len(events) > 2000)
    ax.set(xlabel="Time (s)" if is_timed else _load_label(results), ylabel="Relative magnitude")
    if is_timed:
        times = np.sort(results.events.known("time").array("time"))
        _beside(ax, times, np.arange(len(times)) + 1.0, "Events so far", RED)


def _against_load(results: Results, ax: "Axes") -> None:
    history = results.table(LoadPoint)
    ax.plot(MPA.of(history.array("load")), history.array("events"), color=RED)
    for row in results.kaiser.known("onset"):
        ax.axvline(MPA.of(row.onset), color="0.4", ls="--", lw=0.7)
        add_key(ax, "Events resume", ls="--")
    ax.set(xlabel=_load_label(results), ylabel="Events so far")


def _stress_strain(results: Results, ax: "Axes") -> None:
    history = results.table(LoadPoint).known("strain")
    strain = PERCENT.of(history.array("strain"))
    ax.plot(strain, MPA.of(history.array("load")), color=BLACK)
    ax.set(xlabel="Strain along the load (%)", ylabel=_load_label(results))
    _beside(ax, strain, history.array("events"), "Events so far", RED)


def _activity_panels(results: Results) -> list:
    history, timed, sized = results.table(LoadPoint), results.events.known("time"), results.events.known("magnitude")
    is_timed = len(timed) > 1 and np.ptp(timed.array("time")) > 0
    applies = {
        _rate: is_timed,
        _sizes: sized and (is_timed or history),
        _against_load: history,
        _stress_strain: history.known("strain"),
    }
    return [panel for panel, does in applies.items() if does]


def _activity(results: Results) -> "Figure":
    drawn = _activity_panels(results)
    figure, axes = panels(-(-len(drawn) // 2), min(len(drawn), 2), 2.5)
    for ax in axes.flat[len(drawn) :]:
        ax.remove()
    for ax, panel in zip(axes.flat, drawn, strict=False):
        panel(results, ax)
    return figure


def _b_value(results: Results) -> "Figure":
    (whole,), sizes = (
        results.event_counts.where(stage=ALL),
        np.sort(results.events.known("magnitude").array("magnitude")),
    )
    figure, ((ax,),) = panels(1, 1, 2.8)
    ax.semilogy(sizes, np.arange(len(sizes), 0, -1), ".", color=BLUE, ms=2.5, rasterized=len(sizes) > 2000)
    ends = np.array([whole.completeness, sizes[-1]])
    line = np.sum(sizes >= whole.completeness) * 10 ** (-whole.b_value * (ends - whole.completeness))
    ax.plot(ends, line, color=BLACK, label=f"b = {whole.b_value:.2f}")
    ax.set(xlabel="Relative magnitude", ylabel="Events at least that large", ylim=(0.7, None))
    return figure


def _listed(results: Results) -> pd.DataFrame:
    if len(results.events) > MOST_LISTED:
        return pd.DataFrame()
    places = (f"{name}{axis}_mm" for axis in "123" for name in ("x", "error"))
    frame = columns(results.events, "event", *places, "magnitude", "picks", "flags")
    return frame.rename(columns={f"error{axis}_mm": f"x{axis}_error_mm" for axis in "123"})


def section(results: Results) -> Section:
    plates = []
    if results.events.known("x1"):
        caption = "The located events from above and from two sides. Larger dots are larger events."
        plates.append(
            Plate("events", caption + " The views are not to scale." * _is_slender(results), partial(_views, results))
        )
    if _activity_panels(results):
        plates.append(
            Plate("events-activity", "All events, located or not, as the test went on.", partial(_activity, results))
        )
    if results.event_counts.where(stage=ALL).known("b_value"):
        caption = "The distribution of magnitudes, and the Gutenberg-Richter law above the magnitude of completeness."
        plates.append(Plate("events-b-value", caption, partial(_b_value, results)))
    tables = {"Events by stage": results.event_counts, "Reloadings": results.kaiser, "Events": _listed(results)}
    lead = "The whole catalogue is in tables/events.csv." if results.events else ""
    return Section(
        "Acoustic emissions", plates, tables, lead=lead, topics=(Topic.EVENTS, Topic.B_VALUE, Topic.KAISER_EFFECT)
    )
