"""The third-order constants."""

from functools import partial
from typing import TYPE_CHECKING

from ...analysis.results.collection import Results
from ...analysis.results.rock import ALL, fit_label
from ...analysis.results.stress import FitQuality
from ...analysis.results.table import Table
from ...analysis.results.topics import Topic
from ...analysis.results.units import GPA
from ..figures.legends import finished
from ..figures.stage_axis import first_loading, stage_axis
from ..figures.style import BLACK, SKY, chosen, own_or_new, panels
from ..pages.html_tables import wide, with_error
from ..pages.section import Plate, Section, columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: What a page calls the stage `all`.
JOINT = "joint fit"


def plot_constant(results: Results, ax: "Axes | None" = None, *, constant: str | None = None) -> "Axes":
    """A third-order constant as each stage of first loading gives it, beside the joint fit.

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
    first = {fit_label(stage): stage for stage in first_loading(results)}
    value, error = estimates[constant][ALL]
    ax.axhspan(value - error, value + error, color=SKY, alpha=0.35, lw=0, label="Joint fit ± 1σ")
    joint = {first.get(row.stage) for row in results.toe_fit if row.in_joint_fit}
    rows = [(first[stage], *estimate) for stage, estimate in estimates[constant].items() if stage in first]
    axis.points(ax, [row for row in rows if row[0] in joint], color=BLACK, marker="o", label="In the joint fit")
    axis.points(
        ax, [row for row in rows if row[0] not in joint], color="0.5", marker="o", mfc="white", label="Left out"
    )
    ax.set(xlabel=axis.label, ylabel=f"{constant} (GPa)")
    return finished(ax)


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
    return figure


def section(results: Results) -> Section:
    cells = (
        ([JOINT if row.stage == ALL else row.stage], row.constant, with_error(GPA.of(row.value), GPA.of(row.error)))
        for row in results.toe.known("value")
    )
    combinations = columns(results.toe_combinations.where(stage=ALL), "combination", "value_gpa", "error_gpa")
    tested = Table(FitQuality, [row for row in results.toe_fit if row.freedom])
    tables = {
        "Constants (GPa)": wide(cells, ["stage"]),
        "Mean of the stages' own constants, with their standard deviation": results.toe_mean,
        "Resolved combinations, joint fit": combinations,
        "Quality of each fit that has more velocities than constants": tested.to_frame().replace(
            {"stage": {ALL: JOINT}}
        ),
        "Constants by range of stress": results.toe_ranges,
        "Murnaghan's, Landau's and other forms": results.nonlinear_parameters,
        "Beside the materials of Rasolofosaon (1998)": results.materials,
    }
    caption = (
        "The constants that each stage of first loading gives against the joint fit's reference, with their errors, "
        "beside the joint fit."
    )
    plates = [Plate("constants", caption, partial(_figure, results))] if _estimates(results) else []
    return Section(
        "Third-order constants",
        plates,
        tables,
        topics=[Topic.MODEL],
        load_topics=[Topic.THIRD_ORDER_CONSTANTS, Topic.RANGE_OF_VALIDITY],
    )
