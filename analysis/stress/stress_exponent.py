"""The exponent n of V ∝ Pⁿ, which soil laboratories report."""

from dataclasses import dataclass

import numpy as np

from ..results.findings import Outcome, note
from ..results.phrases import listing, plus_minus
from ..results.stress import StressExponent
from ..results.table import Table
from ..results.topics import Topic
from ..rock.stress_path import is_hydrostatic
from .loaded_series import LoadedSeries

#: It needs this many stages, whose stresses span this factor.
FEWEST_STAGES, LEAST_SPAN = 3, 1.5


@dataclass(frozen=True, kw_only=True)
class StressExponents(Outcome):
    table: Table[StressExponent]


def stress_exponents(series: LoadedSeries) -> StressExponents:
    """Under a hydrostatic load, on the first loading."""
    measured, rows = series.measured, []
    stress = measured.compression.mean(axis=1)
    stages = [stage for stage in (measured.reference, *series.first_loading) if stress[stage] > 0]
    for mode in series.modes if is_hydrostatic(measured.compression) else ():
        column = measured.transmission[mode]
        known = [stage for stage in stages if np.isfinite(column.value[stage])]
        if len(known) < FEWEST_STAGES or stress[known].max() < LEAST_SPAN * stress[known].min():
            continue
        x, velocity = np.log(stress[known]) - np.log(stress[known]).mean(), column.value[known]
        weights, y = x / (x @ x), np.log(velocity)
        misfit = y - y.mean() - (weights @ y) * x
        own = np.maximum(column.own[known] / velocity, np.sqrt(misfit @ misfit / (len(known) - 2)))
        shared = [weights @ (shift[known] / velocity) for shift in column.shared.values()]
        row = StressExponent(
            mode=mode,
            exponent=float(weights @ y),
            error=float(np.linalg.norm([*(weights * own), *shared])),
            low=float(stress[known].min()),
            high=float(stress[known].max()),
            rms=float(np.sqrt(np.mean((misfit * velocity) ** 2))),
        )
        rows.append(row)
    values = listing((f"{plus_minus(row.exponent, row.error)} for {row.mode}" for row in rows), 9)
    text = f"In V ∝ Pⁿ, n is {values}. Hertz-Mindlin contacts between grains give 1/6, which is 0.167."
    return StressExponents(
        table=Table(StressExponent, rows), findings=(note(Topic.STRESS_EXPONENT, text),) * bool(rows)
    )
