"""Tsvankin's parameters and the stiffnesses."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ...analysis.results.collection import Results
from ...analysis.results.topics import Topic
from ...analysis.results.units import GPA
from ...analysis.stress.rock_model import THIRD_ORDER
from ..figures.legends import add_key, finished
from ..figures.model_lines import anisotropy_lines, drawn_model
from ..figures.stage_axis import first_loading, stage_axis
from ..figures.style import BLUE, RED, chosen, own_or_new, panels
from ..pages.conditions import with_conditions
from ..pages.html_tables import fitting_unit, wide, with_error
from ..pages.section import Plate, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GREEK = {"epsilon": "ε", "gamma": "γ", "delta": "δ"}
_PLANES = {"1": "(1): x2-x3", "2": "(2): x1-x3"}
_METHODS = {1: "transmission", 2: "NMO"}


def plot_anisotropy(
    results: Results, ax: "Axes | None" = None, *, parameter: str | None = None, model: str | None = None
) -> "Axes":
    """One of Tsvankin's parameters on first loading, in the x2-x3 plane (1) and the x1-x3 plane (2).

    Lines are those of third-order theory.

    Args:
        results: Of `fit` or a run.
        ax: Where to draw; a new figure by default.
        parameter: "epsilon", "gamma" or "delta"; the first that was measured by default.
        model: As the recipe's `figures.model`: "none" for no lines, and "mean" for the mean constants.

    Returns:
        The axes.
    """
    parameter = chosen("parameter", parameter, _families(results), results.anisotropy)
    ax, axis, first = own_or_new(ax), stage_axis(results), first_loading(results)
    lines = anisotropy_lines(results, drawn_model(results, model))[1]
    for plane, colour, marker, dashes in (("1", RED, "s", "-"), ("2", BLUE, "o", "--")):
        # Both methods take δ from the same NMO velocity.
        for method, face in {1: colour}.items() if parameter == "delta" else {1: colour, 2: "white"}.items():
            measured = results.anisotropy.where(parameter=parameter + plane, method=method)
            rows = [(row.stage, row.value, row.error) for row in measured if row.stage in first]
            label = f"{_PLANES[plane]} plane{', from NMO' if method == 2 else ''}"
            axis.points(ax, rows, color=colour, marker=marker, mfc=face, label=label)
        if len(line := [point for point in lines.get(parameter + plane, ()) if point[0] in first]) > 1 and axis.is_load:
            axis.line(ax, line, colour, dashes)
            add_key(ax, f"Third-order theory, ({plane})", ls=dashes, color=colour)
    ax.set(xlabel=axis.label, ylabel=_GREEK[parameter])
    return finished(ax)


def _families(results: Results) -> list[str]:
    measured = {row.parameter for row in results.anisotropy}
    return [family for family in _GREEK if {f"{family}1", f"{family}2"} & measured]


def _figure(results: Results) -> "Figure":
    figure, axes = panels(1, len(_families(results)), 2.9)
    for ax, family in zip(axes[0], _families(results), strict=True):
        plot_anisotropy(results, ax, parameter=family)
    return figure


def _parameters(results: Results) -> pd.DataFrame:
    cells = (
        (
            (row.stage, _METHODS[row.method]),
            f"{_GREEK[row.parameter[:-1]]}({row.parameter[-1]})",
            with_error(row.value, row.error),
        )
        for row in results.anisotropy
    )
    return with_conditions(results, wide(cells, ["stage", "ε and γ from"]))


def section(results: Results) -> Section:
    caption = "Tsvankin's parameters at each stage of first loading, with their whole errors."
    drawn, lines = anisotropy_lines(results, drawn_model(results))
    if len({stage for line in lines.values() for stage, _ in line} & first_loading(results)) > 1:
        constants = "joint" if drawn == THIRD_ORDER else "mean"
        caption += f" Lines are predicted from the {constants} constants; no NMO velocity under load enters their fit."
    unit = fitting_unit(GPA, results.stiffness.array("value"))
    stiffness = (
        ([row.stage], row.constant, with_error(unit.of(row.value), unit.of(row.error))) for row in results.stiffness
    )
    tables = {
        "Tsvankin's parameters": _parameters(results),
        f"Stiffness ({unit.symbol})": with_conditions(results, wide(stiffness, ["stage"])),
        "Ellipticity: stress alone leaves ε − δ zero": results.ellipticity,
        "Sij against Sji": results.asymmetry,
    }
    plates = [Plate("anisotropy", caption, partial(_figure, results))] if _families(results) else []
    topics = (Topic.ANISOTROPY, Topic.ASYMMETRY, Topic.ELLIPTICITY, Topic.SYMMETRY, Topic.OBLIQUE_PATHS)
    return Section("Anisotropy" if results.anisotropy else "Stiffness", plates, tables, topics=topics)
