"""Rounds of shots that do not wait for the rock to settle: on a ramp, on a clock, or beside a followed frame."""

import math
from collections import Counter
from collections.abc import Callable, Iterable

from ...lab_config.loads import Loads, distance
from ...lab_config.protocol import Follow, Pace
from ...store.journal.events import EventKind
from ...store.tables.trace_list import Trace
from ..press.ramps import TICK
from .plan import ROUND_NAME, Step
from .sequence import Acquisition


class Metronome:
    """Says when a round is due. It counts whole steps from its start, so that lateness does not add up."""

    def __init__(self, pace: Pace, time: float, loads: Loads) -> None:
        self.pace, self.time, self.loads = pace, time, loads

    def is_due(self, time: float, loads: Loads) -> bool:
        """True once for each step."""
        moved, waited = distance(loads, self.loads), time - self.time
        if self.pace.load and moved >= self.pace.load:
            whole = math.floor(moved / self.pace.load) * self.pace.load / moved
            self.loads = {name: last + whole * (loads[name] - last) for name, last in self.loads.items()}
            self.time = time
        elif self.pace.time and waited >= self.pace.time:
            self.time, self.loads = time - waited % self.pace.time, loads
        else:
            return False
        return True


class Rounds:
    """Each round is a stage, named after what it belongs to. `taken` is called with its name and traces.

    `earlier` are the stages that the journal has already, after which the numbers go on.
    """

    def __init__(
        self, acquisition: Acquisition, earlier: Iterable[str], taken: Callable[[str, list[Trace]], object]
    ) -> None:
        self.acquisition, self.taken = acquisition, taken
        self.supervisor, self.clock = acquisition.supervisor, acquisition.bench.clock
        self._numbers = Counter[str]()
        for match in filter(None, map(ROUND_NAME.fullmatch, earlier)):
            self._numbers[match[1]] = max(self._numbers[match[1]], int(match[2]))

    def next_name(self, prefix: str) -> str:
        self._numbers[prefix] += 1
        return f"{prefix}-{self._numbers[prefix]:03}"

    def shoot(self, prefix: str) -> None:
        name = self.next_name(prefix)
        if traces := self.acquisition.shoot_in_passing(name):
            self.taken(name, traces)

    def ramp(self, step: Step, pace: Pace) -> None:
        """Ramp to a stage's load at the plan's rate, and shoot on the way."""
        acquisition, supervisor = self.acquisition, self.supervisor
        by_hand = [load for load in supervisor.press.loads.values() if load.frame.manual]
        if any(abs(load.setpoint - step.loads[load.name]) > load.noise for load in by_hand):
            acquisition.load(step)
            acquisition.log.record(EventKind.SKIPPED, f"the ramp to {step.stage.name}: a load was moved by hand.")
            return
        acquisition.announce(step)
        metronome = Metronome(pace, self.clock.now(), supervisor.last_readings)
        with supervisor.moving_to(step.loads) as move:
            while not move.done.done():
                loads = supervisor.read()
                # The stage itself is the last step.
                is_there = distance(loads, step.loads) < (pace.load or 0) / 2
                if not is_there and not move.done.done() and metronome.is_due(self.clock.now(), loads):
                    self.shoot(f"{step.stage.name}-ramp")
                else:
                    supervisor.hold(TICK / 2)
        acquisition.setpoints = move.done.result()

    def hold(self, step: Step, every: float) -> bool:
        """Settle at a stage, and shoot on a clock meanwhile, from its start."""
        due = self.clock.now()

        def wait(seconds: float) -> None:
            nonlocal due
            until = self.clock.now() + seconds
            while (now := self.clock.now()) < until:
                if now >= due:
                    due = now + every - (now - due) % every
                    self.shoot(f"{step.stage.name}-hold")
                else:
                    self.supervisor.hold(min(due, until) - now)

        self.shoot(f"{step.stage.name}-hold")
        due += every
        return self.acquisition.settle(step, wait)

    def follow(self, follow: Follow) -> None:
        """Shoot beside a frame that other software drives, beginning at once."""
        supervisor, began = self.supervisor, self.clock.now()
        metronome = Metronome(follow, began, supervisor.read())
        self.shoot("frame")
        while self.clock.now() - began < (follow.duration or math.inf):
            if metronome.is_due(self.clock.now(), supervisor.read()):
                self.shoot("frame")
            else:
                supervisor.hold(TICK / 2)
