"""Taking a rig to its safe state, and the verdict on whether it is there."""

import math
import threading
from contextlib import suppress
from typing import Any, Protocol

from ...lab_config.conditions import celsius
from ...lab_config.hazards import NOT_SAFE, Hazard, HazardKind, sentences
from ...lab_config.loads import describe
from ...lab_config.rig import Rig
from ...store.journal.events import EventKind
from ..console import NoOperator
from ..interfaces import Clock
from ..retry import LONGEST_PAUSE, retried
from .monitor import Monitor
from .ramps import TICK
from .unloading import Unloading


class TellEvent(Protocol):
    def __call__(self, kind: EventKind, text: str, **fields: Any) -> None: ...


class GivenUp(BaseException):
    """A person has ended the attempts to reach the safe state."""


class Shutdown:
    """Switches off and unloads, again and again, until no hazard stands. It runs in the supervisor's thread."""

    def __init__(self, monitor: Monitor, rig: Rig, clock: Clock, tell: TellEvent) -> None:
        self.monitor, self.rig, self.clock, self.tell = monitor, rig, clock, tell
        #: Only fresh readings without a hazard make this true.
        self.is_safe = False
        #: Whether it waits for a person, a link or the sample's cooling. Only then may it be given up.
        self.stuck = self.given_up = False
        self._pulser_is_free = threading.Event()
        #: Why the run ends, which the final message need not repeat.
        self._cause = ""
        self._unloading: Unloading | None = None
        #: The dangers that arose on the way down, and the hazards that have been alarmed.
        self._arisen: list[Hazard] = []
        self._told: set[tuple[HazardKind, str]] = set()
        self._heater_due, self._setpoints = -math.inf, monitor.press.setpoints

    def take_over_pulser(self) -> None:
        """The protocol's thread calls this once it has fired its last shot."""
        if self.monitor.pulser:
            self.monitor.pulser.switch_off()
        self._pulser_is_free.set()

    def standing(self) -> tuple[Hazard, ...]:
        """The hazards that keep the rig from being safe. A followed frame's loads are left to its own software."""
        if self.is_safe:
            return ()
        return tuple(each for each in self.monitor.hazards() if not self.rig.is_followed or each.part == "pulser")

    def run(self, cause: str) -> None:
        self._unloading = Unloading(self.monitor, self.clock, self.rig.safe_state, self._tick)
        self._cause, began = cause, math.inf
        self._tend_heater()
        with suppress(GivenUp):
            while True:
                self._unloading.attempt()
                has_pulser = self._pulser_is_free.is_set()
                self._confirm(has_pulser)
                standing = [each for each in self.standing() if has_pulser or each.part != "pulser"]
                if has_pulser and not standing:
                    self.is_safe, self.stuck = True, False
                    return
                self._alarm(standing)
                if not has_pulser:
                    self._pulser_is_free.wait(TICK)
                    continue
                began = min(began, self.clock.now())
                if self.clock.now() - began >= self._patience(standing):
                    return
                self._pause()

    def final_message(self) -> str:
        monitor, loads = self.monitor, describe(self.monitor.press.readings)
        arisen = f" On the way down: {sentences(self._arisen)}" if self._arisen else ""
        if not self.is_safe:
            return f"{self._why_not_safe()}{arisen}"
        if self.rig.is_followed:
            return f"Shooting has ended. The frame was not touched, and was last read at {loads}."
        hot = f" The heater is off, at {celsius(monitor.thermostat.reading)}." if monitor.thermostat else ""
        return f"The rig is in its safe state, at {loads}.{hot}{arisen}"

    @property
    def _obstacle(self) -> tuple[str, Exception] | None:
        return self._unloading and self._unloading.obstacle

    def _why_not_safe(self) -> str:
        parts, said = [f"{NOT_SAFE}."], [self._cause]
        if self._obstacle:
            name, error = self._obstacle
            parts.append(f"The {name} could not be released, and later loads were left alone: {error}")
            said.append(str(error))
        parts += [sentences(self.standing(), said), f"Last read: {describe(self.monitor.press.readings)}."]
        return " ".join(filter(None, parts))

    def _confirm(self, has_pulser: bool) -> None:
        """Ask every part anew, so that the verdict rests on readings of one moment."""
        monitor = self.monitor
        self._look_at_thermometer()
        for output in filter(None, (monitor.heater, monitor.pulser if has_pulser else None)):
            output.switch_off()
        for name in () if self.rig.is_followed else monitor.press.readable:
            with suppress(Exception):
                retried(lambda name=name: monitor.press.read(name))
        self._tell_of_dangers()

    def _look_at_thermometer(self) -> None:
        if self.monitor.thermostat:
            with suppress(Exception):
                retried(self.monitor.thermostat.look)

    def _alarm(self, standing: list[Hazard]) -> None:
        """Tell the operator once, and again when there is a further hazard."""
        if not (found := {(each.kind, each.part) for each in standing}) <= self._told:
            self._told |= found
            self.tell(EventKind.UNSAFE, f"{self._why_not_safe()} Ctrl-C gives up.", hazards=self.standing())

    def _patience(self, standing: list[Hazard]) -> float:
        """For how many seconds it is worth trying. Nothing brings back an operator or a lost thermometer."""
        parts, thermostat = {each.part for each in standing}, self.monitor.thermostat
        is_hopeless = isinstance(self._obstacle[1], NoOperator) if self._obstacle else thermostat and thermostat.is_lost
        if "heater" in parts or (parts != {"pulser"} and not is_hopeless):
            return self.rig.outage.keep_trying
        return self.rig.outage.hold if "pulser" in parts else 0.0

    def _pause(self) -> None:
        self.stuck, until = True, self.clock.now() + LONGEST_PAUSE
        while self.clock.now() < until:
            self._tick(False)
            self.clock.sleep(TICK)

    def _tick(self, for_operator: bool) -> None:
        setpoints = self.monitor.press.setpoints
        self.stuck, self._setpoints = for_operator or (self.stuck and setpoints == self._setpoints), setpoints
        if self.given_up:
            raise GivenUp
        self._tend_heater()
        self._tell_of_dangers()

    def _tend_heater(self) -> None:
        """Read the temperature, and switch the heater off until it confirms. A link that times out gets only a
        fifth of the time, so that it hardly slows the loads' way down."""
        monitor, began = self.monitor, self.clock.now()
        if monitor.thermostat and monitor.heater and began >= self._heater_due:
            with suppress(Exception):
                monitor.thermostat.look()
            if not monitor.heater.was_switched_off:
                monitor.heater.switch_off(once=True)
            self._heater_due = began + 5 * (self.clock.now() - began)

    def _tell_of_dangers(self) -> None:
        self.monitor.beat()
        if not self.rig.is_followed and (found := self.monitor.new_dangers()):
            self._arisen += found
            self.tell(EventKind.DANGER, sentences(found), hazards=found)
