"""Tsvankin's parameters and the stiffnesses."""

from functools import partial
from typing import TYPE_CHECKING

from ...analysis.results.collection import Results
from ..section import Plate, Section, with_errors
from ..stage_axis import first_visits, stage_axis
from ..style import BLUE, RED, chosen, own_or_new, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GREEK = {"epsilon": "ε", "gamma": "γ", "delta": "δ"}


def plot_anisotropy(results: Results, ax: "Axes | None" = None, *, parameter: str | None = None) -> "Axes":
    """One of Tsvankin's parameters on first loading, in the x2-x3 plane (1) and the x1-x3 plane (2).

    Lines are predicted from the other stages.

    Args:
        results: Of `fit` or a run.
        ax: Where to draw; a new figure by default.
        parameter: "epsilon", "gamma" or "delta"; the first that was measured by default.

    Returns:
        The axes.
    """
    parameter = chosen("parameter", parameter, _families(results), results.anisotropy)
    ax, axis, first = own_or_new(ax), stage_axis(results), first_visits(results)
    for plane, colour, marker, dashes in (("1", RED, "s", "-"), ("2", BLUE, "o", "--")):
        # Both methods take δ from the same NMO velocity.
        for method, face in {1: colour}.items() if parameter == "delta" else {1: colour, 2: "white"}.items():
            measured = results.anisotropy.where(parameter=parameter + plane, method=method)
            rows = [(row.stage, row.value, row.error) for row in measured if row.stage in first]
            label = f"{_GREEK[parameter]}({plane}), method {method}"
            axis.points(ax, rows, color=colour, marker=marker, mfc=face, label=label)
        predicted = results.predicted_anisotropy.where(parameter=parameter + plane)
        axis.line(ax, [(row.stage, row.value) for row in predicted if row.stage in first], colour, dashes)
    ax.set(xlabel=axis.label, ylabel=_GREEK[parameter])
    if ax.get_legend_handles_labels()[1]:
        ax.legend()
    return ax


def _families(results: Results) -> list[str]:
    measured = {row.parameter for row in results.anisotropy}
    return [family for family in _GREEK if {f"{family}1", f"{family}2"} & measured]


def _figure(results: Results) -> "Figure":
    figure, axes = panels(1, len(_families(results)), 2.9)
    for ax, family in zip(axes[0], _families(results), strict=True):
        plot_anisotropy(results, ax, parameter=family)
    return figure


def section(results: Results) -> Section:
    caption = (
        "Tsvankin's parameters in the x2-x3 plane (1) and the x1-x3 plane (2). Lines are predicted from the "
        "other stages; no NMO velocity under load enters that fit."
    )
    tables = {
        "Tsvankin's parameters": with_errors(results.anisotropy, ["stage", "method"], "parameter", "value", "error", 3),
        "Stiffness (GPa)": with_errors(results.stiffness, ["stage"], "constant", "value_gpa", "error_gpa", 2),
        "Ellipticity: stress alone leaves ε − δ zero": results.ellipticity,
        "Sij against Sji": results.asymmetry,
    }
    plates = [Plate("anisotropy", caption, partial(_figure, results))] if _families(results) else []
    return Section("Anisotropy", plates, tables)
