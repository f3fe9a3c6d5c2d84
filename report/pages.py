"""HTML from templates. Everything put into a page is escaped, so users' text stays text."""

import base64
import math
from functools import cache
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from ..analysis.results.table import Table, records
from ..analysis.results.units import G_CM3, MM, unit_of

_ABOUT_UNITS = {unit.suffix: unit for unit in (MM, G_CM3)}


def heading(column: str) -> str:
    """`error (km/s)` for `error_km_s`."""
    if unit := unit_of(column):
        return f"{column.removesuffix(f'_{unit.suffix}').replace('_', ' ')} ({unit.symbol})"
    return column.replace("_", " ")


def cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return str(value)
    if math.isnan(value):
        return ""
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    digits = next(digits for least, digits in ((10, 5), (1, 4), (0.01, 3), (0, 2)) if abs(value) >= least)
    return f"{value:.{digits}g}"


def grid(table: Table[Any] | pd.DataFrame) -> dict[str, Any]:
    """A table as the `grid` macro wants it, without the columns that are empty throughout."""
    table = table.to_frame() if isinstance(table, Table) else table
    rows = [[cell(value) for value in row] for row in records(table)]
    kept = [index for index in range(table.shape[1]) if any(row[index] for row in rows)]
    return {
        "headings": [heading(str(table.columns[index])) for index in kept],
        "numeric": [table.dtypes.iloc[index].kind in "iuf" for index in kept],
        "rows": [[row[index] for index in kept] for row in rows],
    }


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(str(__package__)),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["png"] = lambda data: "data:image/png;base64," + base64.b64encode(data).decode()
    environment.filters["as_grid"] = grid
    environment.filters["in_unit"] = lambda si, suffix: f"{_ABOUT_UNITS[suffix].of(si):.4g}"
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)
