"""Vp/Vs and the dynamic moduli."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.results.collection import Results
from ...analysis.results.rock import EngineeringModulus, Modulus
from ...analysis.results.table import Table
from ...analysis.results.units import GPA, Unit
from ..figures.legends import finished
from ..figures.stage_axis import Point, errors_said, first_loading, stage_axis
from ..figures.style import BLACK, BLUE, RED, chosen, mode_style, own_or_new, panels, run_style
from ..pages.conditions import with_conditions
from ..pages.html_tables import fitting_unit, wide, with_error
from ..pages.section import Plate, Section, distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OF_VTI = ("E1", "E3", "nu12", "nu13", "nu31")
_MODULI = {"E": ("Young's modulus", BLACK, "o"), "K": ("Bulk modulus", BLUE, "s"), "G": ("Shear modulus", RED, "^")}


def plot_moduli(results: Results, ax: "Axes | None" = None, *, direction: str | None = None) -> "Axes":
    """Young's, the bulk and the shear modulus, by the isotropic formulas along one axis.

    Args:
        results: Of `fit` or a run.
        ax: Where to draw; a new figure by default.
        direction: "x1", "x2" or "x3"; the last that has P and S by default.

    Returns:
        The axes, in GPa; in MPa for a soft sample.
    """
    direction = chosen("direction", direction, _directions(results)[::-1], results.moduli)
    ax, axis, first, unit = own_or_new(ax), stage_axis(results), first_loading(results), _unit(results)
    for name, (label, colour, marker) in _MODULI.items():
        rows = results.moduli.where(direction=direction, modulus=name)
        points = [Point(row.stage, *map(unit.of, (row.value, row.error, row.own_error))) for row in rows]
        axis.series(ax, points, first, label, color=colour, marker=marker)
    ax.set(xlabel=axis.label, ylabel=f"Dynamic modulus along {direction} ({unit.symbol})")
    return finished(ax)


def plot_vp_vs(results: Results, ax: "Axes | None" = None) -> "Axes":
    """Vp/Vs along each axis that has P and S. Where it has two S waves, Vs is their mean.

    Args:
        results: Of `fit` or a run.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    chosen("direction", None, _directions(results), results.moduli)
    ax, axis, first = own_or_new(ax), stage_axis(results), first_loading(results)
    for direction in _directions(results):
        points = [_ratio(row) for row in results.moduli.where(direction=direction, modulus="nu")]
        style = mode_style(f"P{direction[1]}") | {"marker": dict(zip("123", "vPD", strict=True))[direction[1]]}
        axis.series(ax, points, first, f"Vp/Vs along {direction}", **style)
    ax.set(xlabel=axis.label, ylabel="Vp/Vs")
    return finished(ax)


def _ratio(poisson: Modulus) -> Point:
    """(Vp/Vs)² = (2 − 2ν) / (1 − 2ν)."""
    nu = poisson.value
    ratio = float(np.sqrt((2 - 2 * nu) / (1 - 2 * nu))) if nu < 0.5 else np.nan
    slope = 1 / (ratio * (1 - 2 * nu) ** 2) if nu < 0.5 else np.nan
    return Point(poisson.stage, ratio, slope * poisson.error, slope * poisson.own_error)


def _directions(results: Results) -> list[str]:
    return sorted({row.direction for row in results.moduli})


def _unit(results: Results) -> Unit:
    return fitting_unit(GPA, (row.value for row in results.moduli if row.modulus in _MODULI))


def _figure(results: Results) -> "Figure":
    figure, ((left, right),) = panels(1, 2, 3.1)
    plot_vp_vs(results, left)
    plot_moduli(results, right)
    return figure


def _table(results: Results) -> pd.DataFrame:
    unit, cells = _unit(results), []
    for row in results.moduli:
        key = (row.stage, row.direction)
        if row.modulus in _MODULI:
            cells.append((key, f"{row.modulus} ({unit.symbol})", with_error(unit.of(row.value), unit.of(row.error))))
        else:
            cells += [(key, "ν", with_error(row.value, row.error)), (key, "Vp/Vs", with_error(*_ratio(row)[1:3]))]
    table = wide(cells, ["stage", "along"])
    is_single = len(distinct(row.direction for row in results.moduli)) == 1
    return with_conditions(results, table.drop(columns="along") if is_single else table)


def _anisotropic(results: Results) -> Table[EngineeringModulus]:
    """None where the rock is isotropic throughout, or the stiffness is known at fewer than half of the stages."""
    rows = results.engineering_moduli
    is_usual = 2 * len({row.stage for row in rows}) >= len({row.stage for row in results.moduli})
    return rows if is_usual and any(row.symmetry != "isotropic" for row in rows) else Table(EngineeringModulus)


def _distinct(rows: Table[EngineeringModulus]) -> list[str]:
    """Without those that the symmetry makes equal to others."""
    is_vti = all(row.symmetry != "orthorhombic" for row in rows)
    return [name for name in distinct(row.modulus for row in rows) if not is_vti or name in _OF_VTI]


def _engineering_figure(results: Results) -> "Figure":
    figure, ((left, right),) = panels(1, 2, 3.1)
    rows, axis, first, unit = _anisotropic(results), stage_axis(results), first_loading(results), _unit(results)
    for index, name in enumerate(_distinct(rows)):
        ax, size = (left, unit.size) if name.startswith("E") else (right, 1.0)
        points = [Point(r.stage, r.value / size, r.error / size, r.own_error / size) for r in rows.where(modulus=name)]
        axis.series(ax, points, first, name.replace("nu", "ν"), **run_style(index))
    left.set(xlabel=axis.label, ylabel=f"Dynamic Young's modulus ({unit.symbol})")
    right.set(xlabel=axis.label, ylabel="Dynamic Poisson's ratio")
    return figure


def engineering_cells(rows: Table[EngineeringModulus], unit: Unit) -> Iterator[tuple[EngineeringModulus, str, str]]:
    """Each row that is worth showing, with its column's heading and its cell."""
    shown = _distinct(rows)
    for row in (row for row in rows if row.modulus in shown):
        if row.modulus.startswith("E"):
            yield row, f"{row.modulus} ({unit.symbol})", with_error(unit.of(row.value), unit.of(row.error))
        else:
            yield row, row.modulus.replace("nu", "ν"), with_error(row.value, row.error)


def section(results: Results) -> Section:
    points = [Point(row.stage, row.value, row.error, row.own_error) for row in results.moduli]
    splitting = {"Shear-wave splitting": results.splitting}
    if rows := _anisotropic(results):
        caption = (
            "Young's moduli and Poisson's ratios from the compliances. ν31 is for a stress along x3 and a strain "
            f"along x1. {errors_said(points)}"
        )
        cells = (([row.stage], heading, cell) for row, heading, cell in engineering_cells(rows, _unit(results)))
        table = {"Dynamic moduli from the compliances": with_conditions(results, wide(cells, ["stage"]))}
        return Section("Moduli", [Plate("moduli", caption, partial(_engineering_figure, results))], table | splitting)
    caption = f"Vp/Vs and the dynamic moduli, by the isotropic formulas. {errors_said(points)}"
    table = {"Dynamic moduli by the isotropic formulas, with their whole errors": _table(results)}
    return Section("Moduli", [Plate("moduli", caption, partial(_figure, results))] if points else [], table | splitting)
