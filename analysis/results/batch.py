"""The tables of a batch of plugs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan
from typing import Annotated

import numpy as np

from ...physics.voigt import Array
from .arrivals import Stage
from .table import Col, Row, Table
from .units import G_CM3, GPA, KM_S, MM

DENSITY_AXIS = "density (g/cm³)"
#: A column of the user's is one of numbers if this share of its filled cells are.
MOSTLY = 0.7


@dataclass(frozen=True, kw_only=True)
class PlugSummary(Row):
    """A batch in one table: a row for each plug and stage, followed by the other columns of the user's table."""

    TABLE = "samples"
    OPTIONAL = True
    stage: Stage
    length: Annotated[float, Col("As given", MM)] = nan
    diameter: Annotated[float, Col("As given", MM)] = nan
    density: Annotated[float, Col("As given, or else from the mass", G_CM3)] = nan
    vp: Annotated[float, Col("Empty where the pick is doubtful", KM_S)] = nan
    vp_error: Annotated[float, Col("Its error", KM_S)] = nan
    vs: Annotated[float, Col("The mean of the reliable S velocities along the same path", KM_S)] = nan
    vs_error: Annotated[float, Col("Its error", KM_S)] = nan
    vp_vs: Annotated[float, Col("Their ratio")] = nan
    vp_vs_error: Annotated[float, Col("Its error")] = nan
    young: Annotated[float, Col("Young's modulus, by the isotropic formulas", GPA)] = nan
    young_error: Annotated[float, Col("Its error", GPA)] = nan
    bulk: Annotated[float, Col("The bulk modulus", GPA)] = nan
    bulk_error: Annotated[float, Col("Its error", GPA)] = nan
    shear: Annotated[float, Col("The shear modulus", GPA)] = nan
    shear_error: Annotated[float, Col("Its error", GPA)] = nan
    poisson: Annotated[float, Col("Poisson's ratio")] = nan
    poisson_error: Annotated[float, Col("Its error")] = nan
    problem: Annotated[str, Col("Why a value is missing")] = ""
    carried: Mapping[str, str | float] = field(default_factory=dict, hash=False)


def axes_of(plugs: Table[PlugSummary]) -> dict[str, Array]:
    """By heading, each column that velocities can be drawn against, in its own unit."""
    found = {DENSITY_AXIS: G_CM3.of(plugs.array("density"))}
    for heading in dict.fromkeys(heading for plug in plugs for heading in plug.carried):
        cells = [plug.carried.get(heading, "") for plug in plugs]
        numbers = np.array([_number(cell) for cell in cells])
        if np.isfinite(numbers).sum() > MOSTLY * sum(cell != "" and cell == cell for cell in cells):
            found[heading] = numbers
    return {heading: values for heading, values in found.items() if len(np.unique(values[np.isfinite(values)])) > 1}


def _number(cell: str | float) -> float:
    try:
        return float(cell) if np.isfinite(float(cell)) else nan
    except ValueError:
        return nan


@dataclass(frozen=True, kw_only=True)
class Trend(Row):
    """The straight line of each velocity against each column of numbers, without the outliers."""

    TABLE = "trends"
    OPTIONAL = True
    stage: Stage
    quantity: Annotated[str, Col("`vp` or `vs`")]
    against: Annotated[str, Col("The column; or `vp (km/s)`")]
    plugs: Annotated[int, Col("Those in the fit")]
    intercept: Annotated[float, Col("At zero", KM_S)]
    slope: Annotated[float, Col("For one of the column's own unit", KM_S)]
    slope_error: Annotated[float, Col("Its error", KM_S)]
    scatter: Annotated[float, Col("Of the plugs about the line", KM_S)]
    correlation: Annotated[float, Col("Pearson's")]
    real: Annotated[bool, Col("Whether the slope is beyond chance; only then are outliers named")]


@dataclass(frozen=True, kw_only=True)
class Outlier(Row):
    """The plugs that lie further from a real trend than chance would put any."""

    TABLE = "outliers"
    OPTIONAL = True
    stage: Stage
    quantity: Annotated[str, Col("`vp` or `vs`")]
    against: Annotated[str, Col("As in `trends`")]
    velocity: Annotated[float, Col("As measured", KM_S)]
    expected: Annotated[float, Col("By the other plugs", KM_S)]
    sigmas: Annotated[float, Col("The difference over their scatter")]
