"""The state of a rig, gathered from its press, its heater and its pulser, and the hazards that stand in it."""

from collections.abc import Callable

from ...lab_config.hazards import Hazard, HazardKind, dangers, hazards, sentences
from ...lab_config.loads import CONFINING, describe
from ...lab_config.rig_state import Power, RigState
from ..acquisition.plan import Plan
from ..drivers.registry import Bench
from ..interfaces import Clock, InstrumentError
from ..retry import retried
from .gauges import Press
from .heating import Thermostat


class Output:
    """A heater's or a pulser's output. It is taken to be on until it has confirmed that it is off."""

    def __init__(self, switch_off: Callable[[], None], clock: Clock) -> None:
        self._switch_off, self._clock, self._fault = switch_off, clock, ""
        self._off_at: float | None = None

    @property
    def was_switched_off(self) -> bool:
        return self._off_at is not None

    def state(self) -> Power:
        return Power(None if self._off_at is None else self._clock.now() - self._off_at, self._fault)

    def switch_off(self, once: bool = False) -> None:
        """It never raises: a failure shows in its state."""
        try:
            self._switch_off() if once else retried(self._switch_off)
        except Exception as error:  # A driver's own bug must not end the way to the safe state.
            self._fault = str(error)
        else:
            self._off_at, self._fault = self._clock.now(), ""


class Monitor:
    """Any thread may ask it for the state and the hazards. Only the supervisor's reads the instruments."""

    def __init__(self, bench: Bench, plan: Plan) -> None:
        clock, pulser, device = bench.clock, bench.pulser, bench.rig.heater
        self.press, self.is_followed = Press(bench, plan), bench.rig.is_followed
        self.thermostat = Thermostat(bench.heater, device, clock) if bench.heater and device else None
        self.heater = Output(self.thermostat.switch_off, clock) if self.thermostat else None
        self.pulser = Output(lambda: pulser.fire(False), clock) if pulser else None
        #: Called with the state after each round of readings. It must neither block nor raise.
        self.listener: Callable[[RigState], None] = lambda _: None
        #: Grows for as long as the rig is being looked after.
        self.heartbeats = 0
        self._told: set[tuple[HazardKind, str]] = set()

    def state(self) -> RigState:
        return RigState(
            self.press.state(),
            self.thermostat and self.thermostat.state(),
            self.heater and self.heater.state(),
            self.pulser and self.pulser.state(),
        )

    def hazards(self) -> list[Hazard]:
        return hazards(self.state(), self.press.limits)

    def beat(self) -> None:
        self.heartbeats += 1
        self.listener(self.state())

    def read_all(self) -> list[InstrumentError]:
        """Read all that can be read, and return the faults of the rest."""
        readers = [lambda name=name: self.press.read(name) for name in self.press.readable]
        faults = []
        for read in [*readers, *([self.thermostat.look] if self.thermostat else [])]:
            try:
                read()
            except InstrumentError as error:
                faults.append(error)
        self.beat()
        return faults

    def new_dangers(self) -> tuple[Hazard, ...]:
        """The present dangers that no earlier call has returned."""
        found = tuple(each for each in dangers(self.hazards()) if (each.kind, each.part) not in self._told)
        self._told |= {(each.kind, each.part) for each in found}
        return found

    @property
    def jacket_at_risk(self) -> bool:
        return self.press.jacket_closing or any(
            each.kind is HazardKind.JACKET or (each.kind is HazardKind.NOT_HELD and each.part in CONFINING)
            for each in self.hazards()
        )

    def reason_to_stop(self) -> str:
        """Why the experiment must not go on, by the latest readings; empty if it may."""
        if self.is_followed:
            # Stopping would protect nothing, and lose the traces.
            return ""
        if found := dangers(self.hazards()):
            return sentences(found)
        if self.press.jacket_closing:
            return f"pore and confining pressure are closing in ({describe(self.press.readings)}). Look for a leak."
        parts = [*self.press.loads.values(), *([self.thermostat] if self.thermostat else [])]
        return next((part.trouble for part in parts if part.trouble), "")
