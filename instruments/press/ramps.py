"""The two ways in which a load moves: a ramp of small setpoints, or a request to the operator."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from functools import partial

from ...lab_config.loads import Loads
from .. import console
from ..interfaces import Clock, Refusal
from .gauges import NOISE, Load, Press
from .rules import HAND_STEP, Rules

#: A ramp moves its setpoints this often (s). A slow link may make it rarer, but no step is worth more than the second.
TICK, LONGEST_STEP = 1.0, 5.0
#: The setpoints wait while a load lags by more than this share of its limit: running ahead of a stuck ram would
#: store up a blow. A move that gets no further for these seconds has stalled.
LAG, STALL = 0.05, 120.0
#: What the operator types may differ from what was asked by this share, or by the gauge's tolerance.
HAND_TOLERANCE = 0.05


@dataclass
class Move:
    """A move that the supervisor makes while the protocol does something else."""

    #: Gives the setpoints at which it ended.
    done: Future[Loads] = field(default_factory=Future)
    #: The protocol sets these: to keep the setpoints where they are for a while, or for good.
    paused: bool = False
    halted: bool = False


class Ramp:
    """Driven loads on a straight line to `goal`. One that the rules hold back catches up at its own rate."""

    def __init__(self, press: Press, clock: Clock, goal: Loads, rules: Rules) -> None:
        self.press, self.clock, self.goal, self.rules = press, clock, goal, rules
        self.start = press.setpoints
        self.duration = max(abs(goal[name] - self.start[name]) / press.loads[name].rate for name in goal)
        self.run, self.stepped = 0.0, clock.now() - TICK

    @property
    def lagging(self) -> list[str]:
        loads = (self.press.loads[name] for name in self.goal)
        return [load.name for load in loads if abs(load.reading - load.setpoint) > LAG * self.rules.limits[load.name]]

    @property
    def sent(self) -> bool:
        """Whether every setpoint is at its goal."""
        loads = (self.press.loads[name] for name in self.goal)
        return all(load.setpoint == self.goal[load.name] and load.unconfirmed is None for load in loads)

    def step(self) -> bool:
        """Move the setpoints by what the time since the last step allows. False if none could move."""
        before, now = self.press.setpoints, self.clock.now()
        seconds, self.stepped = min(max(now - self.stepped, 0.0), LONGEST_STEP), now
        self.run += seconds
        for name, goal in self.goal.items():
            load = self.press.loads[name]
            on_line = goal if self.run >= self.duration else self._between(self.start[name], goal)
            most = load.rate * seconds
            wanted = min(max(on_line, load.setpoint - most), load.setpoint + most)
            value = self.press.furthest(name, wanted, self.rules)
            is_news = value != load.setpoint or load.unconfirmed is not None or not load.ever_set
            if is_news and value >= load.floor:
                self.press.set(name, value, self.rules)
        return self.press.setpoints != before or self.run < self.duration

    def stand(self) -> None:
        """Let the time since the last step pass unused."""
        self.stepped = self.clock.now()

    def _between(self, start: float, goal: float) -> float:
        return start + (goal - start) * self.run / self.duration

    def pause(self) -> float:
        """The seconds until the next step is due."""
        return min(max(self.stepped + TICK - self.clock.now(), 0.0), TICK) or TICK / 10


def dialable(now: float, value: float, goal: float) -> float:
    """`value`, rounded back towards `now` unless it is the goal."""
    if value == goal:
        return value
    steps = value / HAND_STEP
    return max(math.floor(steps) * HAND_STEP, now) if value > now else min(math.ceil(steps) * HAND_STEP, now)


def move_by_hand(press: Press, name: str, value: float, rules: Rules, meanwhile: Callable[[], None]) -> bool:
    """Ask for a load, and wait until the operator types that it is there; False if they insist that it is not.

    `meanwhile` is called every tick, and may raise to withdraw the request.
    """
    load, typed = press.loads[name], None
    press.admit(name, value, rules)
    while True:
        before, typed = typed, _asked(partial(_set_and_read, load, value), meanwhile)
        broken = press.dangers_at(press.readings | {name: typed})
        arrived = abs(typed - value) <= max(load.tolerance, HAND_TOLERANCE * value)
        if (arrived and not broken) or (before is not None and abs(typed - before) < NOISE):
            press.believe(name, typed)
            load.unconfirmed, load.ever_set, load.best = None, True, typed
            return arrived
        complaint = f"Then {broken[0].text}" if broken else f"{typed / 1e6:g} MPa is not what was asked."
        console.show(f"{complaint} Correct it, or type the same again if it goes no further.")


def check_hand_pump(press: Press, name: str, meanwhile: Callable[[], None]) -> None:
    """Ask what a hand gauge shows by now. Until the operator has answered, its load is not known."""
    load = press.loads[name]
    before = load.reading
    load.expect(load.setpoint)
    # A driver from another package may only know how to ask for a load.
    read_again = getattr(load.frame, "read_again", None)
    typed = _asked(
        (lambda: read_again() * load.factor) if read_again else partial(_set_and_read, load, before), meanwhile
    )
    press.believe(name, typed)
    load.unconfirmed, load.has_leaked = None, load.has_leaked or before - typed > load.tolerance


def _set_and_read(load: Load, value: float) -> float:
    load.frame.set(value / load.factor)
    return load.frame.read() * load.factor


def _asked(question: Callable[[], float], meanwhile: Callable[[], None]) -> float:
    answer: Future[float] = Future()

    def converse() -> None:
        try:
            answer.set_result(question())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=converse, daemon=True).start()
    try:
        while not wait([answer], TICK).done:
            meanwhile()
    except BaseException:
        console.withdraw()
        raise
    return answer.result()


def not_following(press: Press, name: str) -> Refusal:
    load = press.loads[name]
    return Refusal(
        f"the {name} does not follow its setpoint of {load.setpoint / 1e6:.3g} MPa, and reads "
        f"{load.reading / 1e6:.3g} MPa. Look for a leak, an empty pump or a broken sample."
    )
