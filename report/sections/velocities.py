"""Velocities against load, and across a block's face."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ...analysis.results.collection import Results
from ...analysis.results.units import KM_S, MM
from ...lab_config.modes import parse_mode
from ..section import Plate, Section, distinct, with_errors
from ..stage_axis import first_visits, stage_axis
from ..style import chosen, mode_style, own_or_new, panels, plain, spread

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_velocities(results: Results, ax: "Axes | None" = None, *, modes: Sequence[str] | str = ()) -> "Axes":
    """Velocities against load, or what else varies, with their errors.

    Open markers are no first visit, as on unloading. Lines are third-order theory where it was fitted,
    each stage predicted from the others.

    Args:
        results: Of `pick`, `fit` or a run.
        ax: Where to draw; a new figure by default.
        modes: Such as `["S31", "S32"]`; all by default.

    Returns:
        The axes, with velocity in km/s.
    """
    known, wanted = _modes(results), [modes] if isinstance(modes, str) else modes
    modes = [chosen("mode", mode, known, results.velocities) for mode in wanted or known or [None]]
    ax, axis, first = own_or_new(ax), stage_axis(results), first_visits(results)
    inside = [row for row in results.predicted_velocities if row.in_range and row.stage in first and axis.is_load]
    for mode in modes:
        rows = [(row.stage, KM_S.of(row.velocity), KM_S.of(row.error)) for row in results.velocities.where(mode=mode)]
        style = mode_style(mode)
        axis.points(ax, [row for row in rows if row[0] in first], label=mode, **style)
        axis.points(ax, [row for row in rows if row[0] not in first], mfc="white", **style)
        axis.line(ax, [(row.stage, KM_S.of(row.predicted)) for row in inside if row.mode == mode], style["color"])
    if inside and results.predicted_velocities.where(in_range=False):
        places = [axis.place[row.stage] for row in inside]
        ax.axvspan(min(places), max(places), color="0.92", zorder=0, label="Range of the joint fit")
    ax.set(xlabel=axis.label, ylabel="Velocity (km/s)")
    if ax.get_legend_handles_labels()[1]:
        ax.legend()
    return ax


def plot_velocity_map(results: Results, ax: "Axes | None" = None, *, stage: str | None = None) -> "Axes":
    """The x3 P velocity across the face. Under uniform stress it changes alike everywhere.

    Args:
        results: Of a run with shots at several places.
        ax: Where to draw; a new figure by default.
        stage: The first by default.

    Returns:
        The axes, in mm.
    """
    places = results.velocity_map
    stage = chosen("stage", stage, distinct(row.stage for row in places), places)
    ax, places = own_or_new(ax), places.where(stage=stage)
    x1, x2, velocity = MM.of(places.array("x1")), MM.of(places.array("x2")), KM_S.of(places.array("velocity"))
    ax.figure.colorbar(ax.scatter(x1, x2, c=velocity, s=90, cmap="cividis"), location="bottom", label="P3 (km/s)")
    ax.set(title=plain(stage, 20), xlabel="x1 (mm)", ylabel="x2 (mm)", aspect="equal")
    ax.margins(0.2)
    return ax


def _modes(results: Results) -> list[str]:
    return sorted({row.mode for row in results.velocities.known("velocity")})


def _by_wave(results: Results) -> "Figure":
    """Modes in up to three panels, so that no panel is crowded."""
    p_waves, shear = ([mode for mode in _modes(results) if parse_mode(mode).wave == wave] for wave in "PS")
    horizontal = [mode for mode in shear if mode in ("S12", "S21")] if len(shear) > 3 else []
    groups = [group for group in (p_waves, [mode for mode in shear if mode not in horizontal], horizontal) if group]
    figure, axes = panels(1, len(groups), 3.0)
    for ax, modes in zip(axes[0], groups, strict=True):
        plot_velocities(results, ax, modes=modes)
    return figure


def _maps(results: Results) -> "Figure":
    stages = spread(distinct(row.stage for row in results.velocity_map), 4)
    figure, axes = panels(1, len(stages), 2.6, sharex=True, sharey=True)
    for ax, stage in zip(axes[0], stages, strict=True):
        plot_velocity_map(results, ax, stage=stage)
    for ax in axes[0, 1:]:
        ax.set_ylabel("")
    return figure


def _stages(results: Results) -> pd.DataFrame:
    """With any loads, and the other columns that tell one stage from another."""
    table = results.stages.to_frame().round(5)
    loads = [name for name in table.columns if name.endswith("_mpa") and table[name].fillna(0).to_numpy().any()]
    return table.filter(items=[name for name in table if name in ("stage", *loads) or len({*table[name].dropna()}) > 1])


def section(results: Results) -> Section:
    plates = []
    if _modes(results):
        is_load, caption = stage_axis(results).is_load, "Measured velocities, with their whole errors."
        if is_load:
            caption = "Measured velocities (open: no first visit, as on unloading)."
        if is_load and results.predicted_velocities:
            caption += " Lines are third-order theory, each stage predicted from constants fitted to the others."
            if results.sensitivity.where(variable="temperature").known("value"):
                caption += " They hold at the reference stage's temperature, and the points at their own."
        plates.append(Plate("velocities", caption, partial(_by_wave, results)))
    if results.velocity_map:
        caption = "The x3 velocity across the face. Under uniform stress it changes alike everywhere."
        plates.append(Plate("velocity-map", caption, partial(_maps, results)))
    tables = {
        "Velocities (km/s)": with_errors(results.velocities, ["stage"], "mode", "velocity_km_s", "error_km_s", 3),
        "Stages": _stages(results),
        "System delays": results.delays,
    }
    return Section("Velocities", plates, tables)
