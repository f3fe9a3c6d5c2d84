"""What moved between two analyses."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import Annotated

import numpy as np

from .collection import Results
from .table import Col, Row, Table
from .units import DEG, GPA, KM_S, MM, Unit

#: A change under this share of the value's error is rounding.
UNMOVED = 0.01
_NO_UNIT = Unit("", "", 1.0)


@dataclass(frozen=True, kw_only=True)
class Moved(Row):
    """From `reprocess`: each velocity, constant or place that changed, appeared or vanished; the largest first."""

    TABLE = "moved"
    table: Annotated[str, Col("The table that it stands in")]
    stage: Annotated[str, Col("The stage; in a batch, after its plug")]
    quantity: Annotated[str, Col("The mode, event or constant")]
    unit: Annotated[str, Col("Of the next three columns")]
    before: Annotated[float, Col("In the earlier analysis")]
    after: Annotated[float, Col("In the new one")]
    change: Annotated[float, Col("Their difference")]
    sigmas: Annotated[float, Col("That, in standard errors")]


def _compared(results: Results) -> Mapping[tuple[str, str, str, Unit], tuple[float, float]]:
    """Values and errors, by table, stage, quantity and unit."""
    return {
        **{
            ("velocities", f"{row.sample} {row.stage}".lstrip(), row.mode, KM_S): (row.velocity, row.error)
            for row in results.velocities
        },
        **{
            ("nmo", row.stage, f"{row.event} {DEG.of(row.azimuth):g}", KM_S): (row.vnmo, row.error)
            for row in results.nmo
        },
        **{("toe", row.stage, row.constant, GPA): (row.value, row.error) for row in results.toe},
        **{
            ("toe_combinations", row.stage, row.combination, GPA): (row.value, row.error)
            for row in results.toe_combinations
        },
        **{
            ("fabric", row.stage, row.parameter, row.UNITS.get(row.parameter, _NO_UNIT)): (row.value, row.error)
            for row in results.fabric
        },
        **{
            ("events", row.stage, f"{row.event} x{axis}", MM): (
                getattr(row, f"x{axis}"),
                getattr(row, f"error{axis}") or nan,
            )
            for row in results.events
            for axis in "123"
        },
    }


def what_moved(before: Results | None, after: Results) -> Table[Moved]:
    old, new, rows = _compared(before) if before else {}, _compared(after), []
    for key in {**old, **new}:
        table, stage, quantity, unit = key
        (was, old_error), (now, new_error) = old.get(key, (nan, nan)), new.get(key, (nan, nan))
        sigmas = float((now - was) / np.fmax(old_error, new_error))
        if abs(sigmas) > UNMOVED or np.isnan(was) != np.isnan(now):
            was, now = unit.of(was), unit.of(now)
            rows.append(
                Moved(
                    table=table,
                    stage=stage,
                    quantity=quantity,
                    unit=unit.symbol,
                    before=was,
                    after=now,
                    change=now - was,
                    sigmas=sigmas,
                )
            )
    return Table(Moved, sorted(rows, key=lambda row: -np.nan_to_num(abs(row.sigmas), nan=np.inf)))
