"""Stress against strain, and the static moduli beside the dynamic ones."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.results.collection import Results
from ...analysis.results.phrases import plus_minus
from ...analysis.results.topics import Topic
from ...analysis.results.units import GPA, MPA, PERCENT
from ...analysis.rock.mechanics import FIRST_LOADING
from ..figures.legends import finished
from ..figures.style import BLACK, BLUE, GREEN, RED, chosen, own_or_new, panels
from ..pages.section import Plate, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STRAINS = {"axial": (BLACK, "-"), "radial": (BLUE, "--"), "volumetric": (GREEN, "-.")}
#: With fewer points than this, each is marked.
FEW = 60


def plot_stress_strain(results: Results, ax: "Axes | None" = None) -> "Axes":
    """Stress against axial, radial and volumetric strain, with the range of the static modulus shaded.

    Args:
        results: Of a run with strain gauges.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes, in per cent and MPa.
    """
    curve = results.stress_strain
    chosen("strain", None, ["axial"] if curve else [], curve)
    ax, stress = own_or_new(ax), MPA.of(curve.array("stress"))
    for name, (colour, dashes) in _STRAINS.items():
        if curve.known(name):
            style = {"color": colour, "ls": dashes, "marker": "." if len(curve) < FEW else "", "ms": 3}
            ax.plot(PERCENT.of(curve.array(name)), stress, label=f"{name.capitalize()} strain", **style)
    for row in results.static_moduli.where(part=FIRST_LOADING):
        ax.axhspan(MPA.of(row.start), MPA.of(row.end), color="0.92", zorder=0, label="Range of the fit")
    for row in results.strength.where(failed=True):
        ax.axhline(MPA.of(row.peak), color=RED, lw=0.7, ls=":", label="Peak strength")
    ax.locator_params(axis="x", nbins=6)
    ax.axvline(0, color="0.7", lw=0.5, zorder=0)
    ax.set(xlabel="Strain, positive in compression (%)", ylabel=_stress_label(results))
    return finished(ax)


def _is_hydrostatic(results: Results) -> bool:
    return bool(results.static_moduli.known("bulk"))


def _stress_label(results: Results) -> str:
    return "Effective pressure (MPa)" if _is_hydrostatic(results) else "Differential stress (MPa)"


def _moduli(results: Results, ax: "Axes") -> None:
    field, name = ("bulk", "Bulk modulus") if _is_hydrostatic(results) else ("young", "Young's modulus")
    moduli = results.static_moduli
    kinds = {
        "Static, first loading": (moduli.where(part=FIRST_LOADING), field, {"color": BLACK, "marker": "s"}),
        "Static, unloading": (
            [row for row in moduli if row.part != FIRST_LOADING],
            field,
            {"color": RED, "marker": "v"},
        ),
        "Dynamic": (moduli, f"dynamic_{field}", {"color": BLUE, "marker": "o", "mfc": "none"}),
    }
    for label, (rows, key, style) in kinds.items():
        points = [(row.start, row.end, getattr(row, key), getattr(row, f"{key}_error")) for row in rows]
        if points := [point for point in points if np.isfinite(point[2])]:
            start, end, value, error = np.transpose(points)
            x, reach = MPA.of(start + end) / 2, MPA.of(np.abs(end - start)) / 2
            ax.errorbar(x, GPA.of(value), GPA.of(error), reach, ls="none", ms=4.5, lw=0.7, label=label, **style)
    ax.set(xlabel=_stress_label(results), ylabel=f"{name} (GPa)", ylim=(0, 1.1 * ax.get_ylim()[1]))


def _figure(results: Results) -> "Figure":
    figure, axes = panels(1, 2 if results.static_moduli else 1, 3.5)
    plot_stress_strain(results, axes[0, 0])
    if results.static_moduli:
        _moduli(results, axes[0, 1])
    return figure


def _table(results: Results) -> pd.DataFrame:
    names = {"young": "E (GPa)", "poisson": "ν", "bulk": "K (GPa)"}
    rows = []
    for row in results.static_moduli:
        cells = {"part": row.part, "from_mpa": MPA.of(row.start), "to_mpa": MPA.of(row.end), "points": row.points}
        for field, name in names.items():
            for kind, key in (("static", field), ("dynamic", f"dynamic_{field}")):
                value, error = (getattr(row, each) / (1 if name == "ν" else GPA.size) for each in (key, f"{key}_error"))
                cells[f"{kind} {name}"] = plus_minus(value, error) if np.isfinite(value) else ""
        rows.append(cells)
    return pd.DataFrame(rows)


def section(results: Results) -> Section:
    caption = "Stress against strain, as the gauges read it."
    if results.static_moduli:
        caption += " Then the modulus of each part of that curve; the level bars span its range of stress."
    plates = [Plate("stress-strain", caption, partial(_figure, results))] if results.stress_strain else []
    return Section(
        "Mechanics",
        plates,
        {"Static and dynamic moduli": _table(results), "Peak": results.strength},
        topics=[Topic.STATIC_MODULI],
    )
