"""The change in velocity between a return to an earlier stress and the first loading, and sums of such changes."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...physics.voigt import Array
from ..results.measurements import Column, Measurements
from ..results.series import TIME
from .conditions import holds
from .stress_path import Revisit, revisits


@dataclass(frozen=True)
class Change:
    """A value, with how far one standard error of each independent source moves it."""

    value: float
    sources: dict[object, float]

    @property
    def error(self) -> float:
        return float(np.linalg.norm(list(self.sources.values())))


def weighted_sum(terms: Iterable[tuple[float, Change]]) -> Change:
    """Shared errors add up in it or cancel, as they do in fact."""
    value, sources = 0.0, Counter[object]()
    for weight, change in terms:
        value += weight * change.value
        sources.update({source: weight * shift for source, shift in change.sources.items()})  # pyright: ignore[reportArgumentType, reportCallIssue]
    return Change(value, dict(sources))


@dataclass(frozen=True)
class Returned:
    """One return: the earlier stage that is nearest in stress, and each mode's change (m/s)."""

    nearest: int
    changes: dict[str, Change]


def creeping(measured: Measurements) -> set[int]:
    """The later stages of each hold. Where the time is known, what changes in them has a result of its own."""
    return {stage for run in holds(measured.compression) for stage in run[1:]} if TIME in measured.conditions else set()


def returns(measured: Measurements) -> dict[int, Returned]:
    """By stage, those at which the sample is whole and a velocity can be compared."""
    revisited = revisits(measured.compression)
    first, found = np.array([stage for stage in range(len(measured.stages)) if stage not in revisited]), {}
    held, modes = creeping(measured), measured.modes
    for stage, earlier in revisited.items():
        if measured.stages[stage] in measured.failed or stage in held:
            continue
        changes = {mode: _change(measured, mode, stage, earlier, first) for mode in modes}
        if changes := {mode: each for mode, each in changes.items() if np.isfinite([each.value, each.error]).all()}:
            found[stage] = Returned(earlier.stages[int(np.argmax(earlier.weights))], changes)
    return found


def _change(measured: Measurements, mode: str, stage: int, earlier: Revisit, first: np.ndarray) -> Change:
    column, stages, weights = measured.transmission[mode], [stage, *earlier.stages], np.append(1.0, -earlier.weights)
    sources: dict[object, float] = {
        (mode, each): weight * column.own[each] for each, weight in zip(stages, weights, strict=True)
    }
    sources |= {source: float(shift[stages] @ weights) for source, shift in column.shared.items()}
    value, known = float(column.value[stages] @ weights), first[np.isfinite(column.value[first])]
    if np.isfinite(value) and len(known) > 1:
        sources |= _of_the_stress(measured.compression, column, stage, earlier, known)
    return Change(value, sources)


def _of_the_stress(stress: Array, column: Column, stage: int, earlier: Revisit, known: np.ndarray) -> dict[str, float]:
    """The errors from the two stresses not being quite the same. They have one cause all along a loop."""
    near = known[np.argsort(np.linalg.norm(stress[known] - stress[stage], axis=1))[:4]]
    ramp = stress[near[1]] - stress[near[0]]
    position = (stress[near] - stress[near[0]]) @ ramp / (ramp @ ramp)
    slope = (column.value[near[1]] - column.value[near[0]]) / np.linalg.norm(ramp)
    errors = {"other stress": float(abs(slope) * earlier.mismatch)}
    if len(earlier.stages) == 2:
        # A straight line between two stages cuts the corner of a curve: by about its second difference.
        if len(np.unique(position.round(3))) > 2:
            width = np.linalg.norm(np.diff(stress[earlier.stages], axis=0)) / np.linalg.norm(ramp)
            bend = np.polyfit(position, column.value[near], 2)[0] * width**2
        else:
            bend = np.diff(column.value[earlier.stages])[0]
        errors["cut corner"] = float(bend * earlier.weights.prod())
    return errors
