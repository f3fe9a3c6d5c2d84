"""What a table needs beside each stage's name: the stress, and whatever else varies."""

import numpy as np
import pandas as pd

from ...analysis.results.collection import Results
from ...analysis.results.units import MPA
from ...analysis.rock.conditions import LOAD, STAGE
from ...analysis.rock.stress_path import is_hydrostatic

_OTHERS = ("time_h", "temperature_degc", "saturation_percent")


def is_effective(results: Results) -> bool:
    """Whether a pore pressure has been taken from the stresses."""
    return bool(np.nan_to_num(results.stages.array("pore")).any())


def is_series(results: Results) -> bool:
    """Whether something other than the load varies, such as time or temperature."""
    return any(row.against not in (LOAD, STAGE, "") for row in results.stages)


def conditions(results: Results) -> pd.DataFrame:
    """A row for each stage."""
    stages, compression = results.stages.to_frame(), np.array([row.compression for row in results.stages])
    table, effective = stages[["stage"]].copy(), "effective_" * is_effective(results)
    if compression.any() and is_hydrostatic(compression):
        table[f"{effective}pressure_mpa"] = MPA.of(compression.mean(axis=1))
    elif compression.any():
        radial = np.array_equal(compression[:, 0], compression[:, 1])
        names = {"x1,_x2": 0, "x3": 2} if radial else {"x1": 0, "x2": 1, "x3": 2}
        for name, axis in names.items():
            if compression[:, axis].any():
                table[f"{effective}stress_along_{name}_mpa"] = MPA.of(compression[:, axis])
    return table.join(stages[[name for name in _OTHERS if len({*stages[name].dropna()}) > 1]])


def with_conditions(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """`table`, whose first column is the stage, with the conditions behind that."""
    if table.empty or not results.stages:
        return table
    return conditions(results).merge(table, on="stage", how="right")
