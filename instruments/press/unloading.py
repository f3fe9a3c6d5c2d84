"""The unloading to the safe state, under the same rules as the loading."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ...lab_config.hazards import PLANNED, pressure_against_boiling
from ...lab_config.rig import SafeStep
from ..interfaces import Clock, Refusal
from ..retry import retried
from .gauges import NOISE, Load
from .monitor import Monitor
from .ramps import STALL, TICK, Ramp, check_hand_pump, dialable, move_by_hand

#: A pore pressure that is left on is watched for so many seconds, in which a leak shows.
LEAK_TEST = 30.0


class Unloading:
    """Lowers each load in the declared order, as far as the rules allow, and goes round until none can go further.

    If a load cannot be released, the later ones stay as they are: the order is there because dropping
    them first could crush the sample. `waiting` is called every tick, with whether the operator is
    being waited for, and may raise to give up.
    """

    def __init__(
        self, monitor: Monitor, clock: Clock, steps: tuple[SafeStep, ...], waiting: Callable[[bool], None]
    ) -> None:
        self.monitor, self.press, self.clock, self.waiting = monitor, monitor.press, clock, waiting
        #: In the order of release.
        self.left_on = {step.load: step.to for step in steps}
        now = self.press.setpoints
        self.rules = self.press.rules.towards(now | {name: min(now[name], to) for name, to in self.left_on.items()})
        #: What the operator has confirmed, by load.
        self.confirmed: dict[str, float] = {}
        #: Loads whose gauge failed in this attempt. Their last readings stand in, so that no timeout slows the others.
        self.unread: set[str] = set()
        #: The load that this attempt could not release, and why.
        self.obstacle: tuple[str, Exception] | None = None
        self._was_jacket_at_risk = False

    def attempt(self) -> None:
        """Go on until no load can go further, or to an `obstacle`. It starts from fresh readings each time."""
        self.unread, self.obstacle = set(), None
        with suppress(Exception):
            self._release_all()
            if "pore" in self.left_on and not self.press.loads["pore"].at_rest:
                self._watch_for_leak()
                self._release_all()

    def _watch_for_leak(self) -> None:
        until = self.clock.now() + LEAK_TEST
        while self.clock.now() < until:
            self.clock.sleep(TICK)
            self.waiting(False)
            self._read_others("")
            self._protect_jacket()
        for load in (load for load in self.press.loads.values() if load.frame.manual and not load.at_rest):
            before = load.reading
            # If nobody answers, the release that follows finds that out.
            with suppress(Exception):
                check_hand_pump(self.press, load.name, partial(self._beside_operator, load.name))
            if load.reading > before + load.tolerance:
                self.confirmed.pop(load.name, None)

    def _beside_operator(self, name: str) -> None:
        self.waiting(True)
        self._read_others(name)
        self._protect_jacket()

    def _release_all(self) -> None:
        moved = bool(self.left_on)
        while moved:
            self._read_others("")
            order = sorted(self.left_on, key=lambda name: name != "pore") if self._jacket_at_risk() else self.left_on
            moved = sum(map(self._release, order)) > 0

    def _jacket_at_risk(self) -> bool:
        """A confining pressure that has failed once is not relied on again."""
        self._was_jacket_at_risk |= self.monitor.jacket_at_risk
        return self._was_jacket_at_risk

    def _goal(self, name: str) -> float:
        """The pore pressure keeps a hot sample from boiling. Beyond that, none stays on if the jacket is at risk."""
        if name != "pore":
            return self.left_on[name]
        against_boiling = pressure_against_boiling(self.monitor.state(), self.press.limits, PLANNED)
        if not self._jacket_at_risk():
            return max(self.left_on[name], against_boiling)
        under_jacket = self.rules.span(name, self.press.readings, self.press.readings)[1]
        return max(min(against_boiling, under_jacket), 0.0)

    def _protect_jacket(self) -> None:
        """A driven pore pressure does not wait its turn."""
        pore = self.press.loads.get("pore")
        is_urgent = pore and not pore.frame.manual and self._jacket_at_risk()
        if pore and is_urgent and pore.setpoint > max(self._goal("pore"), pore.floor) + NOISE:
            self._release("pore")

    def _read_others(self, but: str) -> None:
        for name in self.press.readable:
            if name != but and name not in self.unread:
                try:
                    retried(lambda name=name: self.press.read(name))
                except Exception:  # It is reported when its own turn comes.
                    self.unread.add(name)

    def _release(self, name: str) -> bool:
        """Whether the load was lowered."""
        load = self.press.loads[name]
        before = load.setpoint
        try:
            (self._by_hand if load.frame.manual else self._driven)(load, self._goal(name))
        except Exception as error:  # A driver's own bug must not end the trying.
            self.obstacle = self.obstacle or (name, error)
            raise
        return load.setpoint < before - NOISE

    def _by_hand(self, load: Load, safe: float) -> None:
        goal = min(max(load.possible), safe, self.rules.limits[load.name])
        value = dialable(load.setpoint, self.press.furthest(load.name, goal, self.rules), goal)
        asked_before = self.confirmed.get(load.name, float("inf")) <= value + NOISE
        if load.unconfirmed is None and (asked_before or load.reading <= value + NOISE):
            return
        move_by_hand(self.press, load.name, value, self.rules, partial(self._beside_operator, load.name))
        if load.reading > value + load.tolerance:
            raise Refusal(f"it is still at {load.reading / 1e6:g} MPa.")
        self.confirmed[load.name] = value

    def _look(self, load: Load) -> None:
        self.waiting(False)
        retried(lambda: self.press.read(load.name))
        self._read_others(load.name)
        if load.name != "pore":
            self._protect_jacket()

    def _driven(self, load: Load, safe: float) -> None:
        self._look(load)
        if load.stopped and load.reading <= max(safe, load.residual) + load.tolerance:
            # Nothing drives it, so its setpoint says nothing any more.
            load.setpoint, load.unconfirmed = min(load.setpoint, max(load.reading, 0.0)), None
            return
        goal = self.press.furthest(load.name, min(load.setpoint, safe), self.rules)
        # The ramp does not wait for the reading, so it goes on even if the sample has broken.
        ramp = Ramp(self.press, self.clock, {load.name: goal}, self.rules)
        while not ramp.sent and retried(ramp.step):
            self.clock.sleep(ramp.pause())
            self._look(load)
        lowest, since = load.reading, self.clock.now()
        while load.reading > max(load.setpoint, safe, load.residual) + load.tolerance:
            if load.reading < lowest - load.tolerance:
                lowest, since = load.reading, self.clock.now()
            if load.stopped or self.clock.now() - since > STALL:
                cure = load.trouble or "If that is its gauge's error at zero, give it a `tolerance` in the rig file."
                raise Refusal(f"it still reads {load.reading / 1e6:.3g} MPa. {cure}")
            self.clock.sleep(TICK)
            self._look(load)
