"""What moved between two analyses."""

import numpy as np
import pandas as pd

from .findings import Tables, records, table

#: By table: the columns that name a value besides its stage, and the value and its error.
COMPARED = {
    "velocities": (("mode",), "velocity_km_s", "error_km_s"),
    "nmo": (("event", "azimuth_deg"), "vnmo_km_s", "error_km_s"),
    "toe": (("constant",), "value_gpa", "error_gpa"),
    "toe_combinations": (("combination",), "value_gpa", "error_gpa"),
}
#: A change under this share of the value's error is rounding.
UNMOVED = 0.01


def what_moved(before: Tables, after: Tables) -> pd.DataFrame:
    """Every velocity and constant that changed, appeared or vanished; the largest, in standard errors, first."""
    rows = []
    for name, (keys, value, error) in COMPARED.items():
        old, new = (
            {
                (
                    row.stage,
                    " ".join(f"{part:g}" if isinstance(part := getattr(row, key), float) else part for key in keys),
                ): (getattr(row, value), getattr(row, error))
                for row in records(tables[name])
            }
            if name in tables
            else {}
            for tables in (before, after)
        )
        for key in old | new:
            (was, old_error), (now, new_error) = old.get(key, (np.nan, np.nan)), new.get(key, (np.nan, np.nan))
            sigmas = (now - was) / np.fmax(old_error, new_error)
            if abs(sigmas) > UNMOVED or np.isnan(was) != np.isnan(now):
                rows.append((name, *key, "km/s" if value.endswith("km_s") else "GPa", was, now, now - was, sigmas))
    rows.sort(key=lambda row: -np.nan_to_num(abs(row[-1]), nan=np.inf))
    return table(rows, "table stage quantity unit before after change sigmas")
