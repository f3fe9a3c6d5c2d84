"""Third-order theory beside the other rock models."""

from functools import partial
from math import nan
from typing import TYPE_CHECKING

from ...analysis.results.collection import Results
from ...analysis.results.phrases import number
from ...analysis.results.topics import Topic
from ...analysis.results.units import KM_S
from ..figures.legends import finished
from ..figures.stage_axis import stage_axis
from ..figures.style import chosen, mode_style, own_or_new, panels
from ..pages.section import Plate, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: More panels side by side than this leave no room for their titles.
MOST_COLUMNS = 3


def plot_misfits(results: Results, ax: "Axes | None" = None, *, model: str | None = None) -> "Axes":
    """Where a model fails, on stages that it was not fitted to.

    Args:
        results: Of `fit` or a run.
        ax: Where to draw; a new figure by default.
        model: Its name in the table `models`; the best by default.

    Returns:
        The axes, in km/s.
    """
    model = chosen("model", model, [row.model for row in results.models], results.models)
    ax, axis, misfits = own_or_new(ax), stage_axis(results), results.model_misfits.where(model=model)
    for mode in sorted({row.mode for row in misfits}):
        rows = [(row.stage, KM_S.of(row.misfit), nan) for row in misfits.where(mode=mode)]
        axis.points(ax, rows, label=mode, **mode_style(mode))
    ax.axhline(0, color="0.6", lw=0.7)
    (ranking,) = results.models.where(model=model)
    title = f"{ranking.rank}. {model}\n{number(KM_S.of(ranking.rms), 2)} km/s rms"
    ax.set(title=title, xlabel=axis.label, ylabel="Predicted less measured (km/s)")
    return finished(ax)


def _figure(results: Results) -> "Figure":
    count = len(results.models)
    rows = -(-count // MOST_COLUMNS)
    figure, axes = panels(rows, -(-count // rows), 2.9 if rows == 1 else 2.4, sharey=True)
    for ax, row in zip(axes.flat, results.models, strict=False):
        plot_misfits(results, ax, model=row.model)
    for ax in (ax for ax in axes.flat if not ax.get_subplotspec().is_first_col()):
        ax.set_ylabel("")
    for ax in axes.flat[count:]:
        ax.remove()
    return figure


def section(results: Results) -> Section:
    tables = {
        "Ranking": results.models,
        "Pressure derivatives, over the range of the joint fit": results.pressure_derivatives,
        "Crack densities by stage": results.cracks,
        "Exponential curves, V = A + K·P − B·exp(−P/P₀)": results.velocity_curves,
        "Power laws, V = V₁·(1 + (P − P₁)/P₀)ⁿ": results.power_curves,
        "Exponents of V ∝ Pⁿ; Hertz-Mindlin gives 1/6": results.stress_exponents,
        "Effective-stress coefficients": results.effective_stress,
    }
    caption = "Where each model fails, on stages that it was not fitted to."
    plates = [Plate("models", caption, partial(_figure, results))] if results.model_misfits else []
    return Section("Which model?", plates, tables, topics=[Topic.STRESS_EXPONENT], load_topics=[Topic.MODELS])
