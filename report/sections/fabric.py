"""The fabric from a survey or a scan: velocity against angle, the paths, the traces, and its change with stress."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.arrivals.shown_traces import reviewed_arrivals
from ...analysis.arrivals.trace_sets import along_a_path, load_traces
from ...analysis.results.collection import Results
from ...analysis.results.fabric import FabricParameter
from ...analysis.results.topics import Topic
from ...analysis.results.units import DEG, KM_S, US
from ...lab_config.modes import parse_mode
from ...physics.voigt import Array
from ..figures.legends import add_key, finished
from ..figures.names import short_names
from ..figures.stage_axis import Point, first_loading, stage_axis
from ..figures.style import BLACK, BLUE, GREEN, ORANGE, PURPLE, RED, chosen, own_or_new, panels, spread
from ..figures.wiggles import at_arrivals, balanced
from ..pages.conditions import with_conditions
from ..pages.html_tables import wide, with_error
from ..pages.section import Plate, Section, distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: More traces than this would merge.
MOST_TRACES = 100
_WAVES = {"P": (BLUE, "o"), "S1": (GREEN, "^"), "S2": (PURPLE, "v"), "SH": (ORANGE, "s"), "SV": (BLACK, "D")}
_LABELS = {
    "vp0": "Vp0 (km/s)", "vs0": "Vs0 (km/s)", "epsilon": "ε", "delta": "δ", "gamma": "γ", "tilt": "Tilt (°)",
    "azimuth": "Azimuth (°)",
}  # fmt: skip
_PANELS = {
    "Velocity along the axis (km/s)": ("vp0", "vs0"),
    "Thomsen's parameters": ("epsilon", "delta", "gamma"),
    "Direction of the axis (°)": ("tilt", "azimuth"),
}


def plot_fabric(results: Results, ax: "Axes | None" = None, *, stage: str | None = None, wave: str = "P") -> "Axes":
    """Each path's velocity against its angle from the fitted symmetry axis, with the fit.

    Args:
        results: Of a run or a `fit` with a survey or a scan.
        ax: Where to draw; a new figure by default.
        stage: The first by default.
        wave: "P" or "S".

    Returns:
        The axes, with velocity in km/s.
    """
    stage, ax = chosen("stage", stage, _stages(results), results.fabric_paths), own_or_new(ax)
    paths = [(row, parse_mode(row.mode)) for row in results.fabric_paths.where(stage=stage) if row.mode[0] == wave]
    for name in distinct(mode.wave_type or mode.name for _, mode in paths):
        own = sorted((row for row, mode in paths if (mode.wave_type or mode.name) == name), key=lambda row: row.angle)
        colour, marker = _WAVES.get(name, (BLUE if wave == "P" else BLACK, "*"))
        angle, velocity, error, fitted = np.transpose(
            [(DEG.of(r.angle), *map(KM_S.of, (r.velocity, r.error, r.fitted))) for r in own]
        )
        used = np.array([row.used for row in own])
        ax.errorbar(
            angle[used], velocity[used], error[used], fmt=marker, color=colour, ms=2.5, elinewidth=0.3, label=name
        )
        ax.plot(angle, fitted, color="0.15", zorder=3)
        if not used.all():
            ax.plot(angle[~used], velocity[~used], "x", color=RED, ms=4)
            add_key(ax, "Left out", marker="x", color=RED)
    add_key(ax, "Fit", ls="-")
    ax.set(
        xlabel=_angle_label(results, stage), ylabel=f"{wave} velocity (km/s)", xlim=(-2, 92), xticks=range(0, 91, 30)
    )
    ax.set_title(short_names(_stages(results), 24)[stage])
    return finished(ax)


def plot_stereonet(results: Results, ax: "Axes | None" = None, *, stage: str | None = None) -> "Axes":
    """The direction and P velocity of each path, and the symmetry axis, on an equal-area net seen from above x3.

    Args:
        results: Of a run or a `fit` with a survey or a scan.
        ax: Where to draw; a new figure by default.
        stage: The first by default.

    Returns:
        The axes.
    """
    stage, ax = chosen("stage", stage, _stages(results), results.fabric_paths), own_or_new(ax)
    paths = [row for row in results.fabric_paths.where(stage=stage) if row.mode[0] == "P"]
    turn = np.linspace(0, 2 * np.pi, 181)
    for tilt in (30, 60, 90):
        ax.plot(
            *(np.sqrt(1 - np.cos(np.radians(tilt))) * np.array([np.cos(turn), np.sin(turn)])),
            color="0.75",
            lw=0.6,
            zorder=0,
        )
    directions, velocity = (
        np.array([parse_mode(row.mode).direction for row in paths]),
        [KM_S.of(row.velocity) for row in paths],
    )
    x, y = _on_the_net(directions)
    dots = ax.scatter(x, y, c=velocity, s=22, cmap="viridis", edgecolors="0.3", linewidths=0.3)
    ax.figure.colorbar(dots, ax=ax, label="P velocity (km/s)", shrink=0.7)
    value = {row.parameter: row.value for row in results.fabric.where(stage=stage)}
    if np.isfinite(azimuth := value["azimuth"]):
        tilt = np.nan_to_num(value["tilt"], nan=np.pi / 2 if np.abs(directions[:, 2]).max() < 0.05 else np.nan)
        axis = np.array([[np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)]])
        ax.plot(*_on_the_net(axis), "*", color=RED, mec="white", mew=0.5, ms=12, label="Symmetry axis")
    for text, (x, y) in {"x1": (1.14, 0), "x2": (0, 1.12)}.items():
        ax.text(x, y, text, ha="center", va="center")
    ax.set(aspect="equal", xlim=(-1.1, 1.25), ylim=(-1.1, 1.25), title=short_names(_stages(results), 24)[stage])
    ax.set_axis_off()
    return finished(ax)


def _on_the_net(directions: Array) -> Array:
    upward = directions * np.where(directions[:, 2:] < -1e-9, -1, 1)
    return (upward[:, :2] / np.sqrt(1 + upward[:, 2:])).T


def _stages(results: Results) -> list[str]:
    return [row.stage for row in results.fabric_fit]


def _angle_label(results: Results, stage: str) -> str:
    if not results.fabric_fit.where(stage=stage)[0].anisotropic:
        return "Angle from x3 (°)"
    return (
        f"Angle from {'the' if results.fabric.where(stage=stage).known('value') else 'one possible'} symmetry axis (°)"
    )


def _against_angle(results: Results) -> "Figure":
    stages, waves = (
        spread(_stages(results), 3),
        [w for w in "PS" if any(row.mode[0] == w for row in results.fabric_paths)],
    )
    shape = (len(waves), len(stages)) if len(stages) > 1 else (1, len(waves))
    figure, axes = panels(*shape, 2.7, sharey="row" if len(stages) > 1 else False)
    for ax, (wave, stage) in zip(axes.flat, ((wave, stage) for wave in waves for stage in stages), strict=True):
        plot_fabric(results, ax, stage=stage, wave=wave)
    return figure


def _nets(results: Results) -> "Figure":
    stages = spread(_stages(results), 2)
    figure, axes = panels(1, len(stages), 3.0)
    for ax, stage in zip(axes[0], stages, strict=True):
        plot_stereonet(results, ax, stage=stage)
    return figure


def _against_stress(results: Results) -> "Figure":
    known = {row.parameter for row in results.fabric.known("value")}
    groups = {label: names for label, names in _PANELS.items() if known & {*names}}
    (figure, axes), axis, first = panels(1, len(groups), 2.7), stage_axis(results), first_loading(results)
    styles = dict(
        zip(_LABELS, zip((BLACK, PURPLE, BLUE, GREEN, PURPLE, RED, ORANGE), "^>oDvs<", strict=True), strict=True)
    )
    for ax, (label, names) in zip(axes[0], groups.items(), strict=True):
        for name in (name for name in names if name in known):
            points = [Point(row.stage, *_in_unit(row), np.nan) for row in results.fabric.where(parameter=name)]
            axis.series(
                ax, points, first, _LABELS[name].partition(" ")[0], color=styles[name][0], marker=styles[name][1]
            )
        ax.set(xlabel=axis.label, ylabel=label)
    return figure


def _in_unit(row: FabricParameter) -> tuple[float, float]:
    unit = row.UNITS.get(row.parameter)
    return (unit.of(row.value), unit.of(row.error)) if unit else (row.value, row.error)


def _traces(results: Results) -> "Figure":
    """A survey's traces are moved to one length, so that only the anisotropy shows."""
    assert results.archive
    stage = _stages(results)[0]
    picks = [pick for pick in reviewed_arrivals(results).where(stage=stage) if pick.mode[0] == "P" and not pick.is_echo]
    picks = [pick for pick in picks if stage in along_a_path(results.archive, pick.mode)]
    of_fabric = {row.mode: row for row in results.fabric_paths.where(stage=stage)}
    directions = np.array([parse_mode(pick.mode).direction for pick in picks]).reshape(-1, 3)
    if any(parse_mode(pick.mode).sensors for pick in picks):
        picks, label = [pick for pick in picks if pick.mode in of_fabric], _angle_label(results, stage)
        angles = np.array([DEG.of(of_fabric[pick.mode].angle) for pick in picks])
    elif np.abs(directions[:, 2]).max(initial=0) < 0.05:
        angles, label = np.degrees(np.arctan2(directions[:, 1], directions[:, 0])) % 360, "Azimuth (°)"
    else:
        angles, label = np.degrees(np.arccos(directions[:, 2])), "Angle from x3 (°)"
    rows = spread(np.argsort(angles).tolist(), MOST_TRACES)
    picks, angles = [picks[row] for row in rows], angles[rows]
    shots = load_traces(results.archive, [along_a_path(results.archive, pick.mode)[stage] for pick in picks])
    figure, ((ax,),) = panels(1, 1, 5.0)
    final = {row.mode: row for row in results.velocities.where(stage=stage)}
    delay, path = np.transpose([(np.nan_to_num(final[pick.mode].delay), final[pick.mode].path) for pick in picks])
    length, period = np.median(path), np.nanmedian([pick.period for pick in picks])
    onset = np.array([pick.time for pick in picks])
    moved = (onset - delay) * length / path
    first, last = np.nanpercentile(moved, 2) - 2 * period, np.nanpercentile(moved, 98) + 2 * period
    for trace, pick, angle, shift in zip(shots.traces, picks, angles, np.nan_to_num(moved - onset), strict=True):
        shown = (shots.times + shift > first) & (shots.times + shift < last)
        if shown.any():
            near = at_arrivals(shots.times[shown], [pick]) & ~(shots.times[shown] > pick.time + period)
            wiggle = 0.025 * max(np.ptp(angles), 30) * balanced(trace[None, shown], near)[0]
            ax.plot(US.of(shots.times[shown] + shift), angle + wiggle, color="0.2", lw=0.4)
    is_doubtful = np.array([bool(final[pick.mode].flags) for pick in picks])
    for which, name, style in (
        (~is_doubtful, "Pick", {"marker": "|", "color": BLUE, "mew": 1.4}),
        (is_doubtful, "Doubtful", {"marker": "x", "color": RED}),
    ):
        if which.any():
            ax.plot(US.of(moved[which]), angles[which], ls="none", ms=5, label=name, **style)
    ax.set(xlabel=f"Traveltime over {1e3 * length:.4g} mm (µs)", ylabel=label, xlim=(US.of(first), US.of(last)))
    ax.set_title(short_names(_stages(results), 24)[stage])
    return figure


def _has_traces(results: Results) -> bool:
    stage, archive = _stages(results)[0], results.archive
    modes = [row.mode for row in results.fabric_paths.where(stage=stage) if row.mode[0] == "P"]
    return bool(archive) and all(stage in along_a_path(archive, mode) for mode in modes)


def _table(results: Results) -> pd.DataFrame:
    cells = (([row.stage], _LABELS[row.parameter], with_error(*_in_unit(row))) for row in results.fabric)
    return with_conditions(results, wide(cells, ["stage"]))


def section(results: Results) -> Section:
    plates = []
    if results.fabric_fit:
        if len(distinct(row.stage for row in results.fabric.known("value"))) > 1:
            caption = "The fabric at each stage. The axis's tilt counts from x3, and its azimuth from x1 towards x2."
            plates.append(Plate("fabric", caption, partial(_against_stress, results)))
        caption = "Each path's velocity, with the error that it has alone, and the transversely isotropic fit."
        plates.append(Plate("fabric-angles", caption, partial(_against_angle, results)))
        caption = "The paths' directions on an equal-area net of the upper hemisphere, with circles every 30° from x3."
        plates.append(Plate("fabric-stereonet", caption, partial(_nets, results)))
        if _has_traces(results):
            caption = (
                "Unfiltered P traces against angle, each scaled to its first cycle. Each is moved to the time that its "
                "velocity would take over one length, without the delay."
            )
            plates.append(Plate("fabric-traces", caption, partial(_traces, results)))
    tables = {"Fabric": _table(results), "Fit": results.fabric_fit, "Sensors' delays": results.sensor_delays}
    return Section("Fabric", plates, tables, topics=(Topic.FABRIC, Topic.SENSORS))
