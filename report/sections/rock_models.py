"""What a comparison gives: Gassmann's prediction, cracks, and Thomsen's parameters."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.compare.comparing import Comparison
from ...analysis.results.compared import AspectRatios, CrackDensity, Substitution, Thomsen
from ...analysis.results.table import Table
from ...analysis.results.units import KM_S, MPA
from ..figures.names import plain
from ..figures.style import BLACK, BLUE, RED, panels, run_style
from ..pages.section import Plate, Section, distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PRESSURE = "Effective pressure (MPa)"
_MARKS = {"ls": "none", "ms": 3.5, "lw": 0.6}


def _is_curve(rows: Table[Substitution]) -> bool:
    return not rows[0].sample and len({row.pressure for row in rows}) > 1


def _gassmann(rows: Table[Substitution], order: list[str]) -> "Figure":
    figure, (axes,) = panels(1, 2, 3.2)
    for ax, wave in zip(axes, ("vp", "vs"), strict=True):
        for name in distinct(row.run for row in rows):
            (_against_pressure if _is_curve(rows) else _against_prediction)(
                ax, rows.where(run=name), wave, order.index(name)
            )
    return figure


def _speeds(rows: Table[Substitution], field: str) -> tuple[np.ndarray, np.ndarray]:
    return KM_S.of(rows.array(field)), KM_S.of(rows.array(f"{field}_error"))


def _against_pressure(ax: "Axes", rows: Table[Substitution], wave: str, index: int) -> None:
    pressure, (predicted, error), style = (
        MPA.of(rows.array("pressure")),
        _speeds(rows, f"predicted_{wave}"),
        run_style(index),
    )
    ax.plot(pressure, KM_S.of(rows.array(f"dry_{wave}")), ":", color="0.4", label="Dry")
    ax.plot(pressure, predicted, color=style["color"], label="Gassmann's prediction")
    ax.fill_between(pressure, predicted - error, predicted + error, color=style["color"], alpha=0.2, lw=0)
    ax.errorbar(pressure, *_speeds(rows, wave), label=f"{plain(rows[0].run, 30)}, measured", **_MARKS, **style)
    ax.set(xlabel=PRESSURE, ylabel=f"{wave.capitalize()} (km/s)")


def _against_prediction(ax: "Axes", rows: Table[Substitution], wave: str, index: int) -> None:
    (x, across), (y, up) = _speeds(rows, f"predicted_{wave}"), _speeds(rows, wave)
    ax.errorbar(x, y, up, across, label=plain(rows[0].run, 30), **_MARKS, **run_style(index))
    if np.isfinite(x).any():
        middle = float(np.nanmean(x))
        ax.axline((middle, middle), slope=1, color="0.55", zorder=0, label="As predicted")
    ax.set(xlabel=f"{wave.capitalize()} by Gassmann (km/s)", ylabel=f"{wave.capitalize()} measured (km/s)")


def _cracks(densities: Table[CrackDensity], ratios: Table[AspectRatios], order: list[str]) -> "Figure":
    figure, ((left, right),) = panels(1, 2, 3.0)
    for name in distinct(row.run for row in densities):
        own, bins, style = densities.where(run=name), ratios.where(run=name), run_style(order.index(name))
        pressure = MPA.of(own.array("pressure"))
        left.errorbar(pressure, own.array("density"), own.array("error"), label=plain(name, 40), **_MARKS, **style)
        edges = 1e3 * np.append(bins.array("thinnest"), bins[-1].thickest)
        height, error = (bins.array(field) / np.diff(edges) for field in ("density", "error"))
        right.stairs(height, edges, color=style["color"])
        right.errorbar((edges[:-1] + edges[1:]) / 2, height, error, **_MARKS, **style)
    left.set(xlabel=PRESSURE, ylabel="Crack density")
    right.set(xlabel="Aspect ratio, unloaded (thousandths)", ylabel="Crack density for each thousandth")
    return figure


def _thomsen(rows: Table[Thomsen]) -> "Figure":
    figure, ((ax,),) = panels(1, 1, 3.2)
    styles = {"epsilon": ("ε", BLACK, "o"), "gamma": ("γ", BLUE, "s"), "delta": ("δ", RED, "^")}
    for name, (symbol, colour, marker) in styles.items():
        if known := rows.known(name):
            values = MPA.of(known.array("pressure")), known.array(name), known.array(f"{name}_error")
            ax.errorbar(*values, color=colour, marker=marker, ms=4, lw=0.7, label=symbol)
    ax.axhline(0, color="0.7", lw=0.5, zorder=0)
    ax.set(xlabel=PRESSURE, ylabel="Thomsen's parameter")
    return figure


def sections(comparison: Comparison) -> list[Section]:
    order, own, found = [run.name for run in comparison.runs], comparison.own, []
    if rows := own.table(Substitution):
        caption = "The saturated velocities beside Gassmann's prediction from the dry ones, each with its error."
        shown = rows.to_frame().drop(
            columns=["dry_vp_km_s", "dry_vs_km_s", "predicted_bulk_gpa", "predicted_bulk_error_gpa"]
        )
        found.append(
            Section("Gassmann", [Plate("gassmann", caption, partial(_gassmann, rows, order))], {"By stage": shown})
        )
    if densities := own.table(CrackDensity):
        caption = "The density of open cracks on first loading, and the aspect ratios of those that close."
        plate = Plate("cracks", caption, partial(_cracks, densities, own.table(AspectRatios), order))
        found.append(Section("Cracks", [plate], {"Crack density": densities, "Aspect ratios": own.table(AspectRatios)}))
    if parameters := own.table(Thomsen):
        plate = Plate("thomsen", "Thomsen's parameters, with their errors.", partial(_thomsen, parameters))
        found.append(Section("Anisotropy", [plate], {"Thomsen's parameters": parameters}))
    return found
