"""The third-order constants."""

from functools import partial
from typing import TYPE_CHECKING

from ...analysis.results.collection import Results
from ...analysis.results.rock import ALL, fit_label
from ...analysis.results.units import GPA
from ..section import Plate, Section, with_errors
from ..stage_axis import first_visits, stage_axis
from ..style import BLACK, SKY, chosen, one_legend, own_or_new, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Constants are shown as whole numbers if every error is over this (GPa).
COARSE = 5


def plot_constant(results: Results, ax: "Axes | None" = None, *, constant: str | None = None) -> "Axes":
    """A third-order constant as each first visit to a stress gives it, beside the joint fit.

    Args:
        results: Of `fit` or a run.
        ax: Where to draw; a new figure by default.
        constant: Such as "c111", or a combination in `toe_combinations`; the first that is resolved by default.

    Returns:
        The axes, in GPa.
    """
    estimates = _estimates(results)
    constant = chosen("constant", constant, list(estimates), results.toe)
    ax, axis = own_or_new(ax), stage_axis(results)
    first = {fit_label(stage): stage for stage in first_visits(results)}
    value, error = estimates[constant][ALL]
    ax.axhspan(value - error, value + error, color=SKY, alpha=0.35, lw=0, label="Joint fit ± 1σ")
    joint = {first.get(row.stage) for row in results.toe_fit if row.in_joint_fit}
    rows = [(first[stage], *estimate) for stage, estimate in estimates[constant].items() if stage in first]
    axis.points(ax, [row for row in rows if row[0] in joint], color=BLACK, marker="o", label="In the joint fit")
    axis.points(
        ax, [row for row in rows if row[0] not in joint], color="0.5", marker="o", mfc="white", label="Left out"
    )
    ax.set(xlabel=axis.label, ylabel=f"{constant} (GPa)")
    ax.legend()
    return ax


def _estimates(results: Results) -> dict[str, dict[str, tuple[float, float]]]:
    """For all that the joint fit resolves, the value and error (GPa) by stage."""
    rows = [(row.constant, row) for row in results.toe.known("value")]
    found: dict[str, dict[str, tuple[float, float]]] = {}
    for name, row in [*rows, *((row.combination, row) for row in results.toe_combinations)]:
        found.setdefault(name, {})[row.stage] = GPA.of(row.value), GPA.of(row.error)
    return {name: by_stage for name, by_stage in found.items() if ALL in by_stage}


def _figure(results: Results) -> "Figure":
    names = list(_estimates(results))[:3]
    figure, axes = panels(1, len(names), 2.6)
    for ax, name in zip(axes[0], names, strict=True):
        plot_constant(results, ax, constant=name)
    one_legend(figure, ncols=3)
    return figure


def section(results: Results) -> Section:
    resolved = results.toe.known("value")
    digits = 0 if all(GPA.of(row.error) > COARSE for row in resolved) else 2
    tables = {
        "Constants (GPa)": with_errors(resolved, ["stage"], "constant", "value_gpa", "error_gpa", digits),
        "Resolved combinations, joint fit": results.toe_combinations.where(stage=ALL),
        "Quality of each fit": results.toe_fit,
        "Constants by range of stress": results.toe_ranges,
        "Murnaghan's, Landau's and other forms": results.nonlinear_parameters,
        "Beside the materials of Rasolofosaon (1998)": results.materials,
    }
    caption = (
        "The constants that each first visit to a stress gives against the joint fit's reference, beside the joint fit."
    )
    plates = [Plate("constants", caption, partial(_figure, results))] if _estimates(results) else []
    return Section("Third-order constants", plates, tables)
