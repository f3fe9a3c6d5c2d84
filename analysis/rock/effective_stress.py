"""The effective-stress coefficient of each velocity, from a test in which pore and confining pressure vary apart."""

from dataclasses import dataclass

import numpy as np
import scipy

from ...physics.voigt import Array
from ..results.findings import Outcome, verdict
from ..results.measurements import Measurements
from ..results.phrases import listing, plus_minus
from ..results.rock import EffectiveStressCoefficient
from ..results.series import SATURATION, TEMPERATURE
from ..results.table import Table
from ..results.topics import Topic
from .conditions import PORE, varying

#: The two pressures vary apart if the lesser of their principal ranges is this share of the greater.
APART = 0.05
#: The coefficient is sought between these.
BOUNDS = (-0.5, 2.0)
#: With this many stages the curve is V = A + K·P − B·exp(−P/P₀); with fewer, down to the second, a parabola.
FOR_A_CURVE, FEWEST = 7, 5


@dataclass(frozen=True, kw_only=True)
class EffectiveStress(Outcome):
    table: Table[EffectiveStressCoefficient]


def effective_stress(measured: Measurements) -> EffectiveStress:
    """It needs a differential stress that is held, and no change of temperature or saturation."""
    pore, rows = measured.conditions.get(PORE, np.zeros(len(measured.stages))), []
    confining = measured.compression.mean(axis=1) + measured.biot * pore
    deviation = measured.compression - measured.compression.mean(axis=1, keepdims=True)
    is_steady = np.ptp(deviation, axis=0).max() < APART * np.ptp(confining)
    is_intact = np.array([stage not in measured.failed for stage in measured.stages])
    for mode in measured.modes if is_steady and not {TEMPERATURE, SATURATION} & {*varying(measured)} else ():
        column = measured.transmission[mode]
        known = is_intact & np.isfinite(column.value)
        if known.sum() >= FEWEST and _vary_apart(confining[known], pore[known]):
            rows += _coefficient(mode, confining[known], pore[known], column.value[known], column.own[known])
    if not rows:
        return EffectiveStress(table=Table(EffectiveStressCoefficient))
    values = listing((f"{plus_minus(row.coefficient, row.error)} for {row.mode}" for row in rows), 9)
    text = (
        f"The effective-stress coefficient is {values}. All other results take it as {measured.biot:g}. Hysteresis "
        "between the stages would bias it."
    )
    return EffectiveStress(
        table=Table(EffectiveStressCoefficient, rows), findings=(verdict(Topic.EFFECTIVE_STRESS, text),)
    )


def _vary_apart(confining: Array, pore: Array) -> bool:
    greater, lesser = np.linalg.svd([confining - confining.mean(), pore - pore.mean()], compute_uv=False)
    return bool(lesser > APART * greater)


def _coefficient(
    mode: str, confining: Array, pore: Array, velocity: Array, error: Array
) -> list[EffectiveStressCoefficient]:
    """Empty if the best value lies at a bound."""
    is_curve = len(velocity) >= FOR_A_CURVE

    def misfits(unknowns: Array) -> Array:
        load = confining - unknowns[0] * pore
        load = (load - load.min()) / np.ptp(load)
        bend = np.exp(-load / np.exp(unknowns[1])) if is_curve else load**2
        design = np.column_stack([np.ones_like(load), load, bend])
        return design @ np.linalg.lstsq(design, velocity)[0] - velocity

    best = scipy.optimize.least_squares(misfits, [1.0, -1.0], bounds=([BOUNDS[0], -4], [BOUNDS[1], 2]))
    scatter = np.sqrt(best.fun @ best.fun / (len(velocity) - 4 - is_curve))
    spread = np.linalg.norm(np.linalg.pinv(best.jac)[0] * np.maximum(error, scatter))
    rms = float(np.sqrt(np.mean(best.fun**2)))
    row = EffectiveStressCoefficient(mode=mode, coefficient=float(best.x[0]), error=float(spread), rms=rms)
    return [] if best.active_mask[0] else [row]
