"""Changes in velocity against time, temperature or saturation."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.results.collection import Results
from ...analysis.results.phrases import number, plus_minus
from ...analysis.results.series import LOG_TIME, STRESS, TIME, Sensitivity
from ...analysis.results.units import PERCENT
from ...analysis.rock.conditions import LOAD, load_varies
from ..figures.legends import finished
from ..figures.stage_axis import stage_axis
from ..figures.style import chosen, mode_style, own_or_new, panels
from ..pages.section import Plate, Section, distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_MODES = 3


def plot_changes(
    results: Results, ax: "Axes | None" = None, *, mode: str | None = None, against: str | None = None
) -> "Axes":
    """The relative change in velocity since the reference stage: by the coda, with its errors, and by the picks.

    Args:
        results: Of a run.
        ax: Where to draw; a new figure by default.
        mode: Such as "P3"; the first by default.
        against: "time", "temperature", "saturation", "density", "load" or "stage"; the experiment's by default.

    Returns:
        The axes, with the change in per cent.
    """
    mode = chosen("mode", mode, _modes(results), results.velocities)
    ax, axis, style = own_or_new(ax), stage_axis(results, against), mode_style(mode)
    codas, picks = results.coda.where(mode=mode).known("total"), results.velocities.where(mode=mode).known("velocity")
    if codas:
        rows = [(row.stage, PERCENT.of(row.total), PERCENT.of(row.total_error)) for row in codas]
        axis.points(ax, rows, label="By the coda", zorder=3, **style)
    if picks:
        origin = codas[0].reference if codas else next(row.stage for row in results.stages if row.reference)
        base = (picks.where(stage=origin) or picks)[0].velocity
        rows = [(row.stage, PERCENT.of(row.velocity / base - 1), np.nan) for row in picks]
        axis.points(ax, rows, label="By the picks", color="0.55" if codas else style["color"], marker="o", mfc="none")
    ax.set(title=mode, xlabel=axis.label, ylabel="Change in velocity (%)")
    return finished(ax)


def _modes(results: Results) -> list[str]:
    return sorted({row.mode for row in (*results.coda.known("total"), *results.velocities.known("velocity"))})


def _figure(results: Results, against: str) -> "Figure":
    modes = _modes(results)[:MOST_MODES]
    figure, axes = panels(1, len(modes), 3.1)
    for ax, mode in zip(axes[0], modes, strict=True):
        plot_changes(results, ax, mode=mode, against=against)
    return figure


def _table(results: Results) -> pd.DataFrame:
    rows = []
    for row in results.sensitivity:
        unit = Sensitivity.UNITS[row.variable]
        value = plus_minus(unit.of(row.value), unit.of(row.error), True) if np.isfinite(row.value) else "not separable"
        ends = " to ".join(filter(None, (number(unit.of(slope), 3) for slope in (row.at_least, row.at_most))))
        rows.append(
            (row.variable.replace("_", " "), row.mode, row.source, value, unit.symbol, ends, row.first, row.last)
        )
    return pd.DataFrame(rows, columns=["variable", "mode", "by", "mean slope", "unit", "if curved", "from", "to"])


def section(results: Results) -> Section:
    variables = [TIME if row.variable == LOG_TIME else row.variable for row in results.sensitivity]
    asked = [row.against for row in results.stages[:1] if row.against not in (LOAD, "stage", "")]
    plates = []
    for against in distinct([*asked, *(name for name in variables if name != STRESS)]) if _modes(results) else ():
        caption = f"The change in velocity against {against}, as measured."
        caption += " The coda has its errors; the picks are drawn without." if results.coda.known("total") else ""
        if load_varies(np.array([row.compression for row in results.stages])):
            caption += " The load changes too, and its effect is in the points, though not in the table."
        plates.append(Plate(f"changes-{against}", caption, partial(_figure, results, against)))
    return Section("Changes", plates, {"Sensitivities": _table(results)})
