"""A rig's loads as stress on the sample: what each gauge reads, and the one function that every setpoint passes
through."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ...lab_config import InputError
from ...lab_config.hazards import Hazard, dangers, hazards
from ...lab_config.loads import AXES, CONFINING, Loads, describe, jacket_gap
from ...lab_config.rig import LoadDevice
from ...lab_config.rig_state import Reading, RigState
from ..acquisition.plan import Plan
from ..drivers.registry import Bench
from ..interfaces import Discontinuity, InstrumentError, LoadFrame, Pump, Refusal
from .rules import Rules

#: A reading this close to its setpoint (Pa) is taken to be at it: an ISCO's reading wavers by 2 psi.
NOISE = 15e3
#: A pump that cannot go down to zero may leave this much of its own pressure on (Pa): an ISCO holds 10 psi.
PUMP_RESIDUAL = 0.1e6
#: No gauge pressure is under a vacuum's (Pa).
VACUUM = -101325.0
#: The loads that a ram makes, and that fall when the sample breaks.
RAMS = ("differential", *AXES)
#: So many readings of each load are kept, and so many of them are compared for a sudden drop.
KEPT, COMPARED = 1000, 30
#: A load that changed during a silence of more than these seconds is not known within it.
LONGEST_GAP = 30.0


@dataclass
class Load:
    """One load, in Pa on the sample."""

    name: str
    frame: LoadFrame
    #: Stress for each unit of the frame's own number.
    factor: float
    rate: float
    #: A change of its reading by no more than the first may be noise. Safety is judged to the second.
    noise: float
    tolerance: float
    #: Other software drives it.
    followed: bool = False
    reading: float = math.nan
    #: The last setpoint known to have arrived, or else the first reading; for a hand pump, what was typed.
    setpoint: float = math.nan
    #: A setpoint that was sent, and may or may not have arrived.
    unconfirmed: float | None = None
    #: What the operator was asked for before that, and may have done without typing it.
    unanswered: list[float] = field(default_factory=list)
    ever_set: bool = False
    #: A hand gauge has been seen to fall while nobody pumped.
    has_leaked: bool = False
    #: The reading that came closest to the setpoint. A load that falls back from it is leaking.
    best: float = math.nan
    #: The latest readings, each after its time.
    history: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=KEPT))
    #: Why the latest attempt to read it failed.
    fault: str = ""
    #: How many readings in a row, up to the latest, can be compared with each other.
    comparable: int = 0

    @property
    def floor(self) -> float:
        """The lowest setpoint that it takes."""
        return self.frame.least * self.factor if isinstance(self.frame, Pump) else 0.0

    @property
    def residual(self) -> float:
        """The most that its pump may leave on when it is released."""
        return PUMP_RESIDUAL * self.factor if self.floor else 0.0

    @property
    def trouble(self) -> str:
        return self.frame.trouble if isinstance(self.frame, Pump) else ""

    @property
    def stopped(self) -> bool:
        return isinstance(self.frame, Pump) and not self.frame.running

    @property
    def at_rest(self) -> bool:
        return self.reading <= self.residual + self.tolerance

    @property
    def awaits_operator(self) -> bool:
        return self.frame.manual and self.unconfirmed is not None

    def state(self, now: float) -> Reading:
        """What the operator typed of a hand gauge holds until they are asked to move it."""
        if not self.history:
            return Reading(None, fault=self.fault)
        if self.frame.manual:
            age = now - self.history[-1][0] if self.awaits_operator else 0.0
            return Reading(self.reading, age, self.fault, max(self._sent, default=None), not self.has_leaked)
        target = None if self.stopped or self.followed else max([self.setpoint, *self._sent])
        is_falling = min(self.best, self.setpoint) - self.reading > self.tolerance
        return Reading(self.reading, now - self.history[-1][0], self.fault, target, not (self.trouble or is_falling))

    @property
    def _sent(self) -> list[float]:
        return [] if self.unconfirmed is None else [*self.unanswered, self.unconfirmed]

    @property
    def possible(self) -> list[float]:
        """Where it is, and where it may be going."""
        values = [self.setpoint, *self._sent]
        return [*values, max(self.reading, 0.0)] if abs(self.reading - self.setpoint) > NOISE else values

    def is_stuck_since(self, earlier: Reading) -> bool:
        """Whether it reads what it did `earlier`, when it was not at its setpoint."""
        if self.frame.manual or self.at_rest or earlier.value is None or earlier.target is None or earlier.fault:
            return False
        return abs(self.reading - earlier.value) <= NOISE and abs(earlier.value - earlier.target) > self.tolerance

    def expect(self, value: float) -> None:
        """It is being sent this setpoint."""
        self.unanswered = list(set(self._sent)) if self.frame.manual else []
        self.unconfirmed = value

    def at(self, moment: float) -> float:
        """The load at a time between its readings; NaN if they do not tell."""
        times, values = np.transpose(list(self.history))
        after = int(np.clip(np.searchsorted(times, moment), 1, len(times) - 1))
        is_gap = times[after] - times[after - 1] > LONGEST_GAP
        if is_gap and abs(values[after] - values[after - 1]) > self.noise:
            return math.nan
        return float(np.interp(moment, times, values))

    def fell_from(self, share: float) -> float:
        """The load from which it has just dropped by `share`, unasked and faster than its rate; 0 if it has not."""
        if self.comparable < 3 or self.frame.manual:
            return 0.0
        recent = list(self.history)[-min(self.comparable, COMPARED) :]
        now = recent[-1][0]
        # Two readings in a row must have borne a load: one alone may be a spike.
        borne = [(time, min(first, second)) for (_, first), (time, second) in pairwise(recent[:-1])]
        least = max(value - self.rate * (now - time) for time, value in borne)
        least = least if self.followed else min(least, self.setpoint)
        has_fallen = least - self.reading > max(share * least, self.noise)
        return max(value for _, value in borne) if has_fallen else 0.0


def _factor(load: LoadDevice, quantity: str, area: float) -> float:
    fluid = load.controls in ("confining", "pore")
    if quantity == "stress" or (quantity == "pressure" and fluid):
        return 1.0
    if quantity == "force" and not fluid:
        return 1 / area
    if quantity == "pressure" and load.piston_area:
        return load.piston_area / area
    cure = "Give piston_area: a pump's pressure is not the stress on the sample."
    raise InputError(
        f'rig file: the {quantity} of "{load.driver}" cannot be turned into {load.controls}. '
        f"{'Give its unit as a pressure.' if fluid else cure}"
    )


class Press:
    """All of a bench's load frames. Only the supervisor uses it."""

    def __init__(self, bench: Bench, plan: Plan) -> None:
        self.rules, self.clock, self.failure_drop = plan.rules, bench.clock, plan.failure_drop
        self.loads: dict[str, Load] = {}
        for device in bench.rig.loads:
            name, frame = device.controls, bench.frames[device.controls]
            factor = _factor(device, frame.quantity, plan.areas[name])
            errors = device.gauge_error, plan.limits.tolerance[name]
            self.loads[name] = Load(name, frame, factor, plan.rates[name], *errors, device.followed)
        self.limits = replace(plan.limits, left_on=self._with_residuals(plan.limits.left_on))

    def _with_residuals(self, left_on: Loads) -> Loads:
        """What confines the sample stays just above a pore pump's least pressure."""
        pore = self.loads["pore"].residual if "pore" in self.loads else 0.0
        return {
            name: max(to, self.loads[name].residual, pore if name in CONFINING else 0.0) for name, to in left_on.items()
        }

    def state(self) -> dict[str, Reading]:
        return {name: load.state(self.clock.now()) for name, load in self.loads.items()}

    @property
    def readable(self) -> list[str]:
        """The loads that can be read without waiting for a person."""
        return [name for name, load in self.loads.items() if not load.awaits_operator]

    @property
    def readings(self) -> Loads:
        return {name: load.reading for name, load in self.loads.items()}

    @property
    def setpoints(self) -> Loads:
        return {name: load.setpoint for name, load in self.loads.items()}

    def read(self, name: str) -> None:
        load = self.loads[name]
        try:
            self.believe(name, load.frame.read() * load.factor)
        except Exception as error:
            load.fault, load.comparable = str(error), 0 if isinstance(error, Discontinuity) else load.comparable
            raise

    def believe(self, name: str, value: float) -> None:
        """Take `value` as a load's reading, unless no gauge that works could give it."""
        load = self.loads[name]
        # SCPI says "overload" and "not a number" as 9.9e37.
        if not VACUUM - load.noise <= value < 100 * self.rules.limits[name]:
            raise InstrumentError(f"the {name} reads {value / 1e6:.3g} MPa, which cannot be. Check its gauge.")
        load.reading, load.fault = value, ""
        if load.frame.manual or load.followed:
            load.setpoint = max(value, 0.0)
        elif math.isnan(load.setpoint):
            load.setpoint = min(value, self.rules.limits[name]) if value > NOISE else 0.0
        if not abs(load.best - load.setpoint) < abs(value - load.setpoint):
            load.best = value
        load.history.append((self.clock.now(), value))
        load.comparable += 1

    def furthest(self, name: str, wanted: float, rules: Rules) -> float:
        """The setpoint nearest to `wanted` that keeps the rules, wherever the other loads are or may be going."""
        low = {other: min(load.possible) for other, load in self.loads.items()}
        high = {other: max(load.possible) for other, load in self.loads.items()}
        load = self.loads[name]
        value = rules.furthest(name, load.setpoint, max(wanted, load.floor), low, high)
        return value if value >= load.floor else load.setpoint

    def admit(self, name: str, value: float, rules: Rules) -> None:
        """Check a setpoint, and count on it from now on."""
        if self.loads[name].followed:
            raise Refusal(f"the {name} is only followed, and is never set.")
        if self.furthest(name, value, rules) != value or value < self.loads[name].floor:
            raise Refusal(f"{value / 1e6:g} MPa of {name} would break a rule at {describe(self.readings)}.")
        self.loads[name].expect(value)

    def set(self, name: str, value: float, rules: Rules) -> None:
        """Send a setpoint to a driven load."""
        load = self.loads[name]
        self.admit(name, value, rules)
        load.frame.set(value / load.factor)
        load.setpoint, load.unconfirmed, load.ever_set = value, None, True

    def dangers_at(self, loads: Loads) -> list[Hazard]:
        return dangers(hazards(RigState.planned(loads), self.limits))

    @property
    def jacket_closing(self) -> bool:
        """Whether half the gap between pore and confining pressure has gone without being asked to."""
        best = {name: load.best for name, load in self.loads.items()}
        return best.get("pore", 0.0) > NOISE and jacket_gap(self.readings) < jacket_gap(best) / 2 - 2 * NOISE

    def fallen(self) -> Loads:
        """The rams whose load has suddenly dropped, each with what it bore before."""
        before = {name: load.fell_from(self.failure_drop) for name, load in self.loads.items() if name in RAMS}
        return {name: value for name, value in before.items() if value}
