"""Velocities against load, with the model that fits them best."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.results.collection import Results
from ...analysis.results.phrases import capitalised, counted, number
from ...analysis.results.rock import Velocity
from ...analysis.results.topics import Topic
from ...analysis.results.units import KM_S
from ...analysis.stress.rock_model import MEAN_CONSTANTS, THIRD_ORDER
from ...lab_config.modes import parse_mode
from ...processing import Flag
from ..figures.legends import add_key, finished
from ..figures.model_lines import Lines, drawn_model, velocity_lines
from ..figures.stage_axis import Point, errors_said, first_loading, reliable_points, stage_axis
from ..figures.style import chosen, mode_style, own_or_new, panels
from ..pages.conditions import with_conditions
from ..pages.html_tables import wide, with_error
from ..pages.section import Plate, Section
from . import face

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: A doubtful value is drawn if it lies within this share of its mode's other ones; further off, it would flatten them.
NEAR = 0.1
#: Polarised along x3; travelling along x3; and in the x1-x2 plane.
SHEAR_PAIRS = (("S13", "S23"), ("S31", "S32"), ("S12", "S21"))


def plot_velocities(
    results: Results, ax: "Axes | None" = None, *, modes: Sequence[str] | str = (), model: str | None = None
) -> "Axes":
    """Velocities against load, or what else varies, with the model that fits them best.

    A bar is the error that a point has alone, and the legend gives the one that a mode's points share. Open markers
    are not on the first loading, pale ones are provisional, and crosses are what doubtful picks would give.

    Args:
        results: Of `pick`, `fit` or a run.
        ax: Where to draw; a new figure by default.
        modes: Such as `["S31", "S32"]`; all by default.
        model: As the recipe's `figures.model`: "best", "none", or a model's name.

    Returns:
        The axes, with velocity in km/s.
    """
    known, wanted = _modes(results), [modes] if isinstance(modes, str) else modes
    modes = [chosen("mode", mode, known, results.velocities) for mode in wanted or known or [None]]
    ax, axis, first = own_or_new(ax), stage_axis(results), first_loading(results)
    model, lines = _model(results, model)
    for mode in modes:
        rows, style = results.velocities.where(mode=mode), mode_style(mode)
        axis.series(ax, reliable_points(rows), first, mode, **style)
        axis.series(ax, _provisional(rows), first, f"{mode}, provisional", alpha=0.4, **style)
        if crosses := _doubtful(rows)[0]:
            axis.points(ax, [(row.stage, KM_S.of(row.doubtful), np.nan) for row in crosses], **style | {"marker": "x"})
            add_key(ax, "Doubtful", marker="x")
        if mode in lines:
            axis.line(ax, lines[mode], style["color"])
            add_key(ax, capitalised(model), ls="-")
    ax.set(xlabel=axis.label, ylabel="Velocity (km/s)")
    return finished(ax)


def _provisional(rows: Sequence[Velocity]) -> list[Point]:
    points = (Point(row.stage, *map(KM_S.of, (row.provisional, row.provisional_error, row.own_error))) for row in rows)
    return [point for point in points if np.isfinite(point.value)]


def _doubtful(rows: Sequence[Velocity]) -> tuple[list[Velocity], int]:
    """The doubtful velocities of one mode that are drawn, and how many are not."""
    others = [KM_S.to_si(point.value) for point in (*reliable_points(rows), *_provisional(rows))]
    doubtful = [row for row in rows if np.isfinite(row.doubtful) and np.isnan(row.provisional)]
    doubtful = [row for row in doubtful if Flag.REJECTED not in row.flags]
    near = [row for row in doubtful if others and (1 - NEAR) * min(others) < row.doubtful < (1 + NEAR) * max(others)]
    return near, len(doubtful) - len(near)


def _model(results: Results, asked: str | None = None) -> tuple[str, Lines]:
    """The drawn model's name; and by mode, its stages and velocities (km/s)."""
    model, first = drawn_model(results, asked), first_loading(results)
    lines = velocity_lines(results, model) if stage_axis(results).is_load else {}
    lines = {mode: [point for point in line if point[0] in first] for mode, line in lines.items()}
    return model, {mode: line for mode, line in lines.items() if len(line) > 1}


def _modes(results: Results) -> list[str]:
    return sorted(
        {row.mode for row in (*results.velocities.known("velocity"), *results.velocities.known("provisional"))}
    )


def _by_wave(results: Results) -> "Figure":
    """P and S apart. The S waves of all three axes are grouped as in Figure 11 of Sarkar et al. (2003)."""
    p_waves, shear = ([mode for mode in _modes(results) if parse_mode(mode).wave == wave] for wave in "PS")
    pairs = [[mode for mode in pair if mode in shear] for pair in SHEAR_PAIRS] if len(shear) > 3 else []
    rest = [mode for mode in shear if not any(mode in pair for pair in pairs)]
    groups = [group for group in (p_waves, *pairs, rest) if group]
    rows = 1 if len(groups) < 4 else 2
    figure, axes = panels(rows, -(-len(groups) // rows), 3.1 if rows == 1 else 2.5)
    for ax in axes.flat[len(groups) :]:
        ax.remove()
    for ax, modes in zip(axes.flat, groups, strict=False):
        plot_velocities(results, ax, modes=modes)
    return figure


def _caption(results: Results) -> Iterator[str]:
    rows, (model, lines) = results.velocities, _model(results)
    yield f"Measured velocities. {errors_said([*reliable_points(rows), *_provisional(rows)])}"
    if _provisional(rows):
        yield "Provisional ones rest on an onset that is in doubt."
    if lines and model in (THIRD_ORDER, MEAN_CONSTANTS):
        constants = "joint" if model == THIRD_ORDER else "mean"
        yield f"Lines are third-order theory with the {constants} constants, over the range of their fit."
    elif lines:
        is_best = len(results.models) > 1 and results.models[0].model == model
        yield f"Lines are fitted to the solid points: {model}{f', the best of {len(results.models)} models' * is_best}."
    for row in results.models.where(model=model) if lines and model != THIRD_ORDER else ():
        yield f"It misses stages that it was not fitted to by {number(KM_S.of(row.rms), 2)} km/s rms."
    if lines and results.sensitivity.where(variable="temperature").known("value"):
        yield "They hold at the reference stage's temperature, and the points at their own."
    if unseen := sum(_doubtful(rows.where(mode=mode))[1] for mode in {row.mode for row in rows}):
        yield f"Not drawn: {counted(unseen, 'doubtful value')} with no other near."


def _table(results: Results) -> pd.DataFrame:
    def cell(row: Velocity) -> str:
        if np.isfinite(row.provisional):
            return "provisional"
        if row.flags:
            return "rejected" if Flag.REJECTED in row.flags else "doubtful"
        return with_error(KM_S.of(row.velocity), KM_S.of(row.error))

    return with_conditions(results, wide((([row.stage], row.mode, cell(row)) for row in results.velocities), ["stage"]))


def _stages(results: Results) -> pd.DataFrame:
    """The conditions, and the other columns that tell one stage from another."""
    table = results.stages.to_frame()
    told = [name for name in table if name.startswith("compression") or name.endswith(("_h", "_degc", "ion_percent"))]
    # The gauges' own zero is not that of the mechanics.
    told += [name for name in table if name.startswith(("shortening", "volumetric")) and results.stage_strains]
    varying = [name for name in table if name not in (*told, "stage") and len({*table[name].dropna()}) > 1]
    is_worth_it = {*varying} - {"reference"} or (len(table) > 1 and not results.velocities)
    return with_conditions(results, table.filter(items=["stage", *varying])) if is_worth_it else pd.DataFrame()


def section(results: Results) -> Section:
    plates = [Plate("velocities", " ".join(_caption(results)), partial(_by_wave, results))] if _modes(results) else []
    tables = {
        "Velocities (km/s), with their whole errors": _table(results),
        "Stages": _stages(results),
        "Strain at each stage, from the start of the differential load": results.stage_strains,
        "System delays": results.delays,
    }
    return Section(
        "Velocities", [*plates, *face.plates(results)], tables, topics=(Topic.UNIFORM_STRESS, Topic.PATH_LENGTHS)
    )
