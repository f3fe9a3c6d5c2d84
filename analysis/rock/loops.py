"""Each unloading as one loop: its area, with the error that all its stages give together."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..results.false_alarms import chance_of, chance_of_either
from ..results.measurements import Measurements
from ..results.rock import Branch
from .returns import Change, Returned, weighted_sum
from .stress_path import branches_of, load_axis


@dataclass(frozen=True)
class ModeLoop:
    #: The stress (Pa) at which it ends, and the change (m/s) that is left there.
    end: float
    left: Change
    #: Between the branches (m/s × Pa), and as their mean gap over the mean velocity.
    area: Change
    size: Change

    @property
    def chance(self) -> float:
        return chance_of(self.area.value / self.area.error)


@dataclass(frozen=True)
class UnloadingBranch:
    cycle: int
    peak: float
    #: Those that return to a stress of the first loading.
    stages: list[int]
    modes: dict[str, ModeLoop]

    @property
    def chance(self) -> float:
        """The probability of such areas from the errors alone."""
        sizes = [loop.size for loop in self.modes.values()]
        pooled = weighted_sum((size.error**-2, size) for size in sizes)
        return chance_of_either(chance_of(pooled.value / pooled.error), [loop.chance for loop in self.modes.values()])


def unloadings(measured: Measurements, returned: dict[int, Returned]) -> list[UnloadingBranch]:
    load, (branch, cycle) = load_axis(measured.compression)[0].tolist(), branches_of(measured)
    falling, found = (stage for stage in range(len(load)) if branch[stage] is Branch.UNLOADING), []
    for number, group in groupby(falling, key=lambda stage: cycle[stage]):
        stages, loops = list(group), {}
        top = max(stages[0] - 1, 0)
        for mode in measured.modes:
            changes = {
                s: returned[s].changes[mode] for s in (top, *stages) if s in returned and mode in returned[s].changes
            }
            if known := [stage for stage in stages if stage in changes]:
                velocity = float(np.mean(measured.transmission[mode].value[known]))
                loops[mode] = _loop(
                    [load[stage] for stage in (top, *known)], [changes.get(top), *map(changes.get, known)], velocity
                )
        if loops:
            found.append(UnloadingBranch(number, load[top], [stage for stage in stages if stage in returned], loops))
    return found


def _loop(loads: list[float], changes: list[Change | None], velocity: float) -> ModeLoop:
    """A loop's area by the trapezium rule. At a peak of the first loading there is no change in velocity."""
    steps = -np.diff(loads)
    widths = (np.append(steps, 0) + np.append(0, steps)) / 2
    terms = [(float(width), change) for width, change in zip(widths, changes, strict=True) if change]
    area = weighted_sum(terms)
    return ModeLoop(loads[-1], terms[-1][1], area, weighted_sum([(1 / float(steps.sum() * velocity), area)]))
