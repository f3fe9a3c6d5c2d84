"""The path through a plan's stages, which an adaptive protocol never leaves.

A position on it is the load travelled since the first stage (Pa), each ramp counted by the load that moves most.
"""

import math
from bisect import bisect_right
from itertools import accumulate, pairwise

import numpy as np

from ...lab_config.loads import Loads, distance, principal
from ...lab_config.rig import Rig
from ...lab_config.sample import Stage
from .plan import Plan, Step, check_loads

#: Positions this close (Pa) are the same.
SAME = 1.0
#: Unless the protocol says otherwise, a step is at most this share of the largest load. None is under the second.
LARGEST_STEP, SMALLEST_STEP = 0.25, 0.02


class LoadPath:
    def __init__(self, plan: Plan, biot: float, largest_step: float | None) -> None:
        self.steps, self.rates, self.limits, self.biot = plan.steps, plan.rates, plan.limits, biot
        lengths = [distance(a.loads, b.loads) for a, b in pairwise(self.steps)]
        self.positions = [0.0, *accumulate(lengths)]
        loads = np.array([list(step.loads.values()) for step in self.steps])
        directions = np.diff(loads, axis=0) / np.array(lengths)[:, None]
        turns = np.abs(np.diff(directions, axis=0)).max(axis=1) > 1e-6
        #: The positions at which it turns, and its end. Each is visited, since a short cut would leave the path.
        self.corners = [self.positions[index + 1] for index in np.flatnonzero([*turns, True])]
        self.largest_step = largest_step or LARGEST_STEP * float(loads.max())
        self.smallest_step = min(SMALLEST_STEP * float(loads.max()), self.largest_step)

    def is_end(self, position: float) -> bool:
        return position > self.positions[-1] - SAME

    def corner_after(self, position: float) -> float:
        return next(corner for corner in self.corners if corner > position + SAME)

    def listed_after(self, position: float) -> float:
        return next(listed for listed in self.positions if listed > position + SAME)

    def listed_at(self, position: float) -> Step | None:
        return next(
            (step for step, at in zip(self.steps, self.positions, strict=True) if abs(at - position) < SAME), None
        )

    def loads_at(self, position: float) -> Loads:
        return {
            name: float(np.interp(position, self.positions, [step.loads[name] for step in self.steps]))
            for name in self.rates
        }

    def allowed_from(self, position: float, rig: Rig) -> float:
        """The first position from here on at which a stage may be. Each listed stage may, but on the way from a dry one
        to a wet one, the pore pressure can be too near the confining pressure."""
        while not self.listed_at(position):
            try:
                check_loads(self.loads_at(position), self.limits, rig)
                break
            except ValueError:
                position = min(position + self.smallest_step, self.listed_after(position))
        return position

    def step_at(self, position: float, name: str) -> Step:
        """The listed stage that is there, or else a new one of this name."""
        if listed := self.listed_at(position):
            return listed
        loads, temperature = self.loads_at(position), self.steps[0].temperature
        stage = Stage.model_construct(name=name, compression=principal(loads), pore=loads.get("pore", 0.0))
        return Step(stage, loads, 0.0, temperature)

    def effective(self, position: float) -> np.ndarray:
        """Effective compression along x1, x2 and x3."""
        loads = self.loads_at(position)
        return np.array(principal(loads)) - self.biot * loads.get("pore", 0.0)

    def seconds(self, start: float, end: float) -> float:
        """The time of the ramp between two positions with no corner between them."""
        first, last = self.loads_at(start), self.loads_at(end)
        return max(abs(last[name] - first[name]) / rate for name, rate in self.rates.items())

    def reached(self, start: float, end: float, loads: Loads) -> float:
        """How far between two such positions these loads have got."""
        first, last = self.loads_at(start), self.loads_at(end)
        leader = max(first, key=lambda name: abs(last[name] - first[name]))
        return start + (end - start) * min(max((loads[leader] - first[leader]) / (last[leader] - first[leader]), 0), 1)

    def rises_after(self, position: float) -> bool:
        """Whether the next ramp adds differential stress, or else takes no effective stress away."""
        here, there = self.effective(position), self.effective(self.listed_after(position))
        return bool(np.ptp(there) > np.ptp(here) + SAME or (there > here - SAME).all())

    def is_first_loading(self, position: float) -> bool:
        """Whether the load has only risen so far, and goes on rising."""
        passed = self.positions[: bisect_right(self.positions, position + SAME)]
        return all(map(self.rises_after, passed))

    def stepping(self, start: float, end: float, largest: float) -> list[float]:
        """The fewest positions up to `end` that are at most `largest` apart, and take in every corner."""
        found = []
        for first, last in pairwise([start, *(at for at in self.corners if start + SAME < at < end - SAME), end]):
            count = math.ceil((last - first - SAME) / largest)
            found += [*(first + (last - first) * step / count for step in range(1, count)), last]
        return found

    def routes(self, start: float, count: int) -> list[list[float]]:
        """Ways on from here: to about `count` ends within the first loading, in the longest steps and in half such."""
        top = next((at for at in self.positions[:-1] if not self.rises_after(at)), self.positions[-1])
        even = np.linspace(start, top, count + 1)[1:].tolist()
        # No end is a sliver from where the rock is, or from a corner.
        marks = [start, *self.corners]
        ends = [at for at in even if min(abs(at - mark) for mark in marks) >= self.smallest_step]
        ends += [at for at in self.corners if start + SAME < at <= top]
        steps = {self.largest_step, max(self.largest_step / 2, 2 * self.smallest_step)}
        return [self.stepping(start, end, min(step, self.largest_step)) for end in sorted(ends) for step in steps]
