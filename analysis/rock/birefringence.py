"""Shear birefringence by echoes, the usual gauge of stress in a metal, in which no length enters."""

import numpy as np

from ..results.findings import Outcome, verdict
from ..results.measurements import Column, Measurements
from ..results.phrases import plus_minus
from ..results.series import STRESS, Sensitivity
from ..results.topics import Topic
from ..results.units import PERCENT
from .conditions import load_varies
from .effects import effects
from .elasticity import ALONG


def birefringence(measured: Measurements) -> Outcome:
    """The verdict on shear birefringence. The table `splitting` has each stage's value."""
    findings, unit = [], Sensitivity.UNITS[STRESS]
    for _, first, second in ALONG.values():
        if not {first, second} <= measured.echo_modes & {*measured.modes}:
            continue
        split = measured.propagate(lambda v, a=first, b=second: {"": 2 * (v[a] - v[b]) / (v[a] + v[b])})[""]
        if not len(known := np.flatnonzero(np.isfinite(split.value))):
            continue
        stage = measured.reference if measured.reference in known else known[0]
        size = plus_minus(PERCENT.of(split.value[stage]), PERCENT.of(split.error[stage]), signed=True)
        text = f"{first} is {size}% faster than {second} at {measured.stages[stage]}."
        i, j = int(first[2]), int(second[2])
        across = (measured.compression[:, i - 1] - measured.compression[:, j - 1])[known]
        if load_varies(across[:, None]) and (effect := _against(split.at(known.tolist()), across)):
            slope = plus_minus(
                unit.of(effect[0]), unit.of(np.hypot(effect[1], measured.stress_error * effect[0])), True
            )
            text += f" That changes by {slope}{unit.symbol} of compression along x{i} beyond that along x{j}."
        findings.append(verdict(Topic.BIREFRINGENCE, text))
    return Outcome(findings=tuple(findings))


def _against(split: Column, stress: np.ndarray) -> tuple[float, float] | None:
    effect = effects(split, {STRESS: stress}, np.ones((len(stress), 1))).get(STRESS)
    return effect and (effect.slope, effect.error)
