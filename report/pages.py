"""HTML from templates. Everything put into a page is escaped, so users' text stays text."""

import base64
import math
from functools import cache
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from ..analysis.findings import records

_UNITS = {
    "km_s": "km/s",
    "us": "µs",
    "gpa": "GPa",
    "mpa": "MPa",
    "mm": "mm",
    "deg": "°",
    "percent": "%",
    "us_per_m": "µs/m",
    "gpa2": "GPa²",
    "per_gpa": "1/GPa",
    "km_s_mpa": "km/s × MPa",
    "km_s_per_mpa": "km/s per MPa",
}


def heading(column: str) -> str:
    """`error (km/s)` for `error_km_s`."""
    suffix = max((suffix for suffix in _UNITS if column.endswith(f"_{suffix}")), key=len, default="")
    return column.removesuffix(f"_{suffix}").replace("_", " ") + (f" ({_UNITS[suffix]})" if suffix else "")


def cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return (
            ""
            if math.isnan(value)
            else f"{value:,.0f}"
            if abs(value) >= 1000
            else f"{value:.5g}"
            if abs(value) >= 10
            else f"{value:.4g}"
            if abs(value) >= 1
            else f"{value:.2g}"
            if abs(value) < 0.01
            else f"{value:.3g}"
        )
    return str(value)


def grid(table: pd.DataFrame) -> dict[str, Any]:
    """A table as the `grid` macro wants it, without the columns that are empty throughout."""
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
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)
