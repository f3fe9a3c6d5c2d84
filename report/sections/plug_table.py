"""A table of several plugs' velocities: their anisotropy and moduli, side by side."""

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...analysis.results.collection import Results
from ...analysis.results.units import G_CM3, GPA, KM_S
from ..figures.style import mode_style, panels, run_style
from ..pages.html_tables import wide, with_error
from ..pages.section import Plate, Section
from .moduli import engineering_cells

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_THOMSEN = {"epsilon2": "ε", "gamma2": "γ", "delta2": "δ"}


def is_plug_table(results: Results) -> bool:
    return not results.samples and any(row.sample for row in results.velocities)


def _figure(results: Results) -> "Figure":
    density = {(row.sample, row.stage): G_CM3.of(row.density) for row in results.stages}
    series = {
        "Velocity along x3 (km/s)": {
            mode: (results.velocities.where(mode=mode), "velocity", KM_S.size) for mode in ("P3", "S31", "S32")
        },
        "Thomsen's parameter": {
            symbol: (results.anisotropy.where(parameter=name, method=1), "value", 1.0)
            for name, symbol in _THOMSEN.items()
        },
    }
    series = {label: own for label, own in series.items() if any(rows for rows, _, _ in own.values())}
    figure, (axes,) = panels(1, max(len(series), 1), 3.0)
    for ax, (label, own) in zip(axes, series.items(), strict=False):
        for index, (name, (rows, field, size)) in enumerate(own.items()):
            if rows:
                points = (
                    [density[row.sample, row.stage] for row in rows],
                    rows.array(field) / size,
                    rows.array("error") / size,
                )
                style = mode_style(name) if field == "velocity" else run_style(index)
                ax.errorbar(*points, ls="none", ms=4, lw=0.6, label=name, **style)
        ax.set(xlabel="Density (g/cm³)", ylabel=label)
    return figure


def _by_plug(cells: list[tuple[Any, str, str]]) -> pd.DataFrame:
    table = wide((((row.sample, row.stage), heading, cell) for row, heading, cell in cells), ["plug", "stage"])
    return table.drop(columns="stage") if all(row.sample == row.stage for row, _, _ in cells) and cells else table


def section(results: Results) -> Section:
    thomsen = [row for row in results.anisotropy.where(method=1) if row.parameter in _THOMSEN]
    tables = {
        "Thomsen's parameters, in the x1-x3 plane": [
            (row, _THOMSEN[row.parameter], with_error(row.value, row.error)) for row in thomsen
        ],
        "Dynamic moduli from the compliances": list(engineering_cells(results.engineering_moduli, GPA)),
        "Stiffness (GPa)": [
            (row, row.constant, with_error(GPA.of(row.value), GPA.of(row.error))) for row in results.stiffness
        ],
        "Velocities (km/s)": [
            (row, row.mode, with_error(KM_S.of(row.velocity), KM_S.of(row.error))) for row in results.velocities
        ],
    }
    plate = Plate("plugs", "Each plug against its density, with its errors.", partial(_figure, results))
    return Section("Plugs", [plate], {title: _by_plug(cells) for title, cells in tables.items()})
