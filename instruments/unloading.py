"""The way to the safe state, under the same rules as the way up."""

from collections.abc import Callable

from ..lab_config.rig import SafeStep
from .interfaces import Clock, InstrumentError, Refusal
from .moves import STALL, TICK, Ramp, dialable, move_by_hand
from .patience import retried
from .press import NOISE, Load, Press


class Unloading:
    """Lowers each load in the declared order, as far as the rules allow, and goes round until none can go further.

    If a load cannot be released, the later ones stay as they are: the order is there because dropping
    them first could crush the sample. `waiting` is called every tick, with whether the operator is
    being waited for, and may raise to give up.
    """

    def __init__(
        self, press: Press, clock: Clock, steps: tuple[SafeStep, ...], waiting: Callable[[bool], None]
    ) -> None:
        self.press, self.clock, self.steps, self.waiting = press, clock, steps, waiting
        end = press.setpoints
        for step in steps:
            end[step.load] = min(end[step.load], step.to)
        self.rules = press.rules.towards(end)
        #: What the operator has confirmed, by load.
        self.confirmed: dict[str, float] = {}
        #: Loads whose gauge failed in this attempt. Their last readings stand in, so that no timeout slows the others.
        self.unread: set[str] = set()

    def attempt(self) -> None:
        """Returns only when fresh readings show the safe state. It starts from them too, so it may be repeated."""
        self.unread.clear()
        moved = True
        while moved:
            self._read_others("")
            steps = self.steps
            if self.press.jacket_at_risk:
                steps = sorted(steps, key=lambda step: step.load != "pore")
            moved = sum(self._release(step) for step in steps) > 0

    def _read_others(self, but: str) -> None:
        for name, load in self.press.loads.items():
            if name != but and name not in self.unread and not (load.frame.manual and load.unconfirmed is not None):
                try:
                    retried(lambda name=name: self.press.read(name))
                except Exception:  # It is reported when its own turn comes.
                    self.unread.add(name)

    def _release(self, step: SafeStep) -> bool:
        """Whether the load was lowered."""
        load = self.press.loads[step.load]
        before = load.setpoint
        try:
            (self._by_hand if load.frame.manual else self._driven)(load, step.to)
        except InstrumentError as error:
            error.args = (f"The {load.name} could not be released, and later loads were left alone: {error}",)
            raise
        except Exception as error:  # A driver's own bug must not end the trying.
            raise InstrumentError(f"The {load.name} could not be released: {error!r}") from error
        return load.setpoint < before - NOISE

    def _by_hand(self, load: Load, safe: float) -> None:
        goal = min(max(load.possible), safe, self.rules.limits[load.name])
        value = dialable(load.setpoint, self.press.furthest(load.name, goal, self.rules), goal)
        asked_before = self.confirmed.get(load.name, float("inf")) <= value + NOISE
        if load.unconfirmed is None and (asked_before or load.reading <= value + NOISE):
            return

        def meanwhile() -> None:
            self.waiting(True)
            self._read_others(load.name)

        if not move_by_hand(self.press, load.name, value, self.rules, meanwhile) and load.reading > value:
            raise Refusal(f"it is still at {load.reading / 1e6:g} MPa.")
        self.confirmed[load.name] = value

    def _look(self, load: Load) -> None:
        self.waiting(False)
        retried(lambda: self.press.read(load.name))
        self._read_others(load.name)

    def _driven(self, load: Load, safe: float) -> None:
        self._look(load)
        if load.stopped and load.reading <= max(safe, load.floor) + load.tolerance:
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
        while load.reading > max(load.setpoint, safe) + load.tolerance:
            if load.reading < lowest - load.tolerance:
                lowest, since = load.reading, self.clock.now()
            if load.stopped or self.clock.now() - since > STALL:
                raise Refusal(f"it still reads {load.reading / 1e6:.3g} MPa. {load.trouble}".strip())
            self.clock.sleep(TICK)
            self._look(load)
