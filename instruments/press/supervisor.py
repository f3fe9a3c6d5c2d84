"""The one owner of the press.

It has a thread of its own, so that it goes on reading the loads, and can release them, whatever a
shot, a disk, Prefect or a person keeps the rest of the program waiting for.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ...lab_config.loads import CONFINING, Loads, describe
from ...lab_config.rig_state import RigState
from ...store.journal.events import EventKind
from .. import console
from ..acquisition.plan import Plan, check_loads
from ..drivers.registry import Bench
from ..interfaces import Refusal
from ..retry import persist, retried
from .monitor import Monitor
from .ramps import STALL, TICK, Move, Ramp, dialable, move_by_hand, not_following
from .rules import Rules
from .shutdown import Shutdown, TellEvent

Result = TypeVar("Result")

#: While nothing moves, the loads are read this often (s).
WATCH = 2.0
#: During a move, the protocol looks for a new reading this often (s).
GLANCE = 0.25


class Supervisor:
    """Takes one step at a time from the protocol. `tell` is called with its events, and must not block.

    `meanwhile` is called in the protocol's thread while that waits for a step, and may raise.
    """

    def __init__(self, bench: Bench, plan: Plan, tell: TellEvent, meanwhile: Callable[[], None] = lambda: None) -> None:
        self.rig, self.clock, self.tell, self.meanwhile = bench.rig, bench.clock, tell, meanwhile
        self.monitor = Monitor(bench, plan)
        self.press, self.thermostat = self.monitor.press, self.monitor.thermostat
        self.shutdown = Shutdown(self.monitor, self.rig, self.clock, tell)
        #: These pumps run from the first stage on, so that a later rest is at the same stress as the first. Any
        #: other is started only when a step needs it.
        self._planned = {name for step in plan.steps for name, value in step.loads.items() if value} - {"pore"}
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="supervisor", daemon=True)
        #: None while the experiment goes on; then why it was stopped, or empty if it ended as planned.
        self.cause: str | None = None
        #: Whether a person asked for that stop.
        self.by_request = False
        #: The latest move that the protocol did not wait for.
        self.move = Move()
        self.move.done.set_result({})
        #: If the sample has failed, the rams that lost their load.
        self.failed: list[str] = []

    @property
    def last_readings(self) -> Loads:
        return self.press.readings

    def survey(self, left: RigState | None) -> Loads:
        """Before the start: read every load, and raise if one cannot be relied on.

        `left` is the last state of the run that is being resumed.
        """
        for name, load in self.press.loads.items():
            retried(lambda name=name: self.press.read(name))
            if load.followed:
                continue
            if load.trouble:
                raise Refusal(load.trouble)
            if load.floor > self.press.limits.left_on[name] + load.tolerance:
                raise Refusal(
                    f"the {name} pump takes no setpoint under {load.floor / 1e6:.3g} MPa, and so could not be "
                    "released. Lower its least pressure at its keypad."
                )
            if left and load.stopped and not load.at_rest:
                raise Refusal(
                    f"the {name} pump was stopped under load, and only a person may restart it. Find out why, then "
                    "press Run at its keypad."
                )
            if left and name in left.loads and load.is_stuck_since(left.loads[name]):
                raise Refusal(
                    f"the {name} still reads {load.reading / 1e6:.4g} MPa, as when it would not follow its setpoint. "
                    "Its gauge may have frozen, or its line be blocked. Mend that, and release it at the rig."
                )
        if self.thermostat:
            retried(self.thermostat.look)
            if self.thermostat.trouble:
                raise Refusal(self.thermostat.trouble)
        return self.press.readings

    def start(self) -> None:
        self._thread.start()

    def move_to(self, loads: Loads) -> Loads:
        """Take the press to `loads`. Returns the setpoints, which differ where a pump cannot go so low."""
        return self._do(lambda: self._move_to(loads, Move()))

    @contextmanager
    def moving_to(self, loads: Loads) -> Iterator[Move]:
        """As `move_to`, while the body runs. It ends once both have."""
        self.check()
        self.move = move = Move()
        unshare = self.clock.share()
        move.done.add_done_callback(lambda _: unshare())
        self._jobs.put((lambda: self._move_to(loads, move), move.done))
        try:
            yield move
        except BaseException:
            move.halted = True
            raise
        finally:
            unshare()
        self._result(move.done)

    def heat_to(self, kelvins: float) -> None:
        """Take the heater's setpoint there at its rate. The hold waits for the sample."""
        self._do(lambda: self._heat_to(kelvins))

    def hold(self, seconds: float) -> None:
        """Let time pass, with the loads watched."""
        until = self.clock.now() + seconds
        self._beside_move(lambda: self.clock.now() >= until)
        if (left := until - self.clock.now()) > 0:
            self._do(lambda: self._hold(left))

    def read(self) -> Loads:
        """Fresh readings."""
        asked, loads = self.clock.now(), self.press.loads.values()
        self._beside_move(lambda: all(load.history[-1][0] >= asked for load in loads))
        if self.move.done.done():
            return self._do(self._watch)
        self.check()
        return self.press.readings

    def loads_at(self, moment: float) -> Loads:
        """The loads at a time before the latest readings."""
        return {name: load.at(moment) for name, load in self.press.loads.items()}

    def check(self) -> None:
        """Raise if the experiment has been stopped."""
        if self.cause is not None:
            raise Refusal(self.cause)

    def stop(self, cause: str, by_request: bool = False) -> None:
        """Begin to go to the safe state. Any thread, or a signal handler, may call this."""
        if self.cause is None:
            self.cause, self.by_request = cause, by_request
        self._jobs.put(None)

    def end(self) -> None:
        """After `stop`, and after the last shot: wait until the rig is safe, or cannot be made so."""
        self.shutdown.take_over_pulser()
        while self._thread.is_alive():
            self._thread.join(console.WAKE)

    def _do(self, job: Callable[[], Result]) -> Result:
        done: Future[Result] = Future()
        self.check()
        self.meanwhile()
        self._jobs.put((job, done))
        return self._result(done)

    def _beside_move(self, until: Callable[[], bool]) -> None:
        while not self.move.done.done() and not until():
            self.check()
            self.meanwhile()
            self.clock.sleep(GLANCE)

    def _result(self, done: Future[Result]) -> Result:
        while not wait([done], console.WAKE).done:
            self.check()
            self.meanwhile()
        self.check()
        return done.result()

    # All that follows runs in the supervisor's thread.

    def _run(self) -> None:
        done: Future[Any] = Future()
        try:
            while self.cause is None:
                job, done = self._next_job()
                done.set_result(job())
        except BaseException as error:
            self.stop(str(error) or type(error).__name__)
            done.set_result(None)
        console.withdraw()
        self._yield_to_failure()
        self._tell_of_the_end()
        self.shutdown.run(self.cause or "")

    def _next_job(self) -> tuple[Callable[[], Any], Future[Any]]:
        try:
            return self._jobs.get(timeout=WATCH) or (self.check, Future())
        except Empty:
            return self._watch, Future()

    def _look(self) -> None:
        """Read every load that can be read, and judge them, before raising for one that cannot."""
        self.check()
        faults = self.monitor.read_all()
        self._judge_drop()
        if reason := self.monitor.reason_to_stop():
            raise Refusal(reason)
        if faults:
            raise max(faults, key=lambda fault: isinstance(fault, Refusal))

    def _judge_drop(self) -> None:
        """A drop is read a second time before it is believed."""
        if not (suspects := self.press.fallen()):
            return
        for name in suspects:
            self.press.read(name)
        if fallen := self.press.fallen():
            self.failed = list(fallen)
            name, before = next(iter(fallen.items()))
            text = (
                f"the {name} fell suddenly from {before / 1e6:.4g} to {self.press.readings[name] / 1e6:.4g} MPa: the "
                "sample has failed, or the ram has lost its pressure."
            )
            self.tell(EventKind.FAILURE, text)
            raise Refusal(text)

    def _patiently(self, action: Callable[[], Result]) -> Result:
        """While a link is out, every setpoint stays where it is."""

        def pause(seconds: float) -> None:
            for _ in range(round(seconds / TICK)):
                self.check()
                self.clock.sleep(TICK)

        return persist(action, self.rig.outage.hold, self.clock, pause, self.tell)

    def _watch(self) -> Loads:
        self._patiently(self._look)
        return self.press.readings

    def _hold(self, seconds: float) -> None:
        until = self.clock.now() + seconds
        while (left := until - self.clock.now()) > 0:
            self._watch()
            self.clock.sleep(min(left, WATCH) + 1e-3)

    def _heat_to(self, kelvins: float) -> None:
        thermostat = self.thermostat
        assert thermostat
        thermostat.goal = kelvins
        while True:
            self._watch()
            if self._patiently(lambda: thermostat.step_towards(kelvins, WATCH)):
                return
            self.clock.sleep(WATCH)

    def _move_to(self, wanted: Loads, move: Move) -> Loads:
        press, rules = self.press, self.press.rules.towards(wanted)
        check_loads(wanted, self.press.limits, self.rig)
        self._watch()
        goal = self._reachable(wanted, rules)
        by_hand = [name for name, load in press.loads.items() if load.frame.manual]
        while leg := rules.next_leg(press.setpoints, goal, by_hand):
            before, name = press.setpoints, next(iter(leg))
            if name in by_hand:
                goal[name] = self._by_hand(name, leg[name], goal[name], rules)
            else:
                self._ramp(leg, rules, move)
                if move.halted:
                    return press.setpoints
                goal |= {name: press.setpoints[name] for name, value in leg.items() if value == goal[name]}
            if press.setpoints == before and goal[name] != before[name]:
                break
        for name, value in goal.items():
            if abs(press.loads[name].setpoint - value) > press.loads[name].noise:
                raise Refusal(
                    f"the {name} cannot go to {value / 1e6:g} MPa within the rules, at {describe(press.readings)}."
                )
        return press.setpoints

    def _reachable(self, wanted: Loads, rules: Rules) -> Loads:
        """No pump goes under its least setpoint, and the confining pressure stays above a pore pump's."""
        loads = self.press.loads
        needed = self._planned | {name for name, value in wanted.items() if value}
        idle = [name for name, load in loads.items() if load.stopped and load.at_rest and name not in needed]
        goal = {name: max(value, loads[name].floor) for name, value in wanted.items() if name not in idle}
        end = self.press.setpoints | goal
        if wanted.get("pore") == 0:
            goal |= {
                name: max(goal[name], min(rules.span(name, end, end)[0], loads[name].setpoint))
                for name in goal
                if name in CONFINING
            }
        return goal

    def _by_hand(self, name: str, wanted: float, goal: float, rules: Rules) -> float:
        """Returns the goal from now on: what the operator typed, once they have been asked for all of it."""
        load = self.press.loads[name]
        value = dialable(load.setpoint, self.press.furthest(name, wanted, rules), goal)
        if value == load.setpoint:
            return goal
        arrived = move_by_hand(self.press, name, value, rules, lambda: self._patiently(self._look))
        self.tell(EventKind.BY_HAND, f"asked for {value / 1e6:g} MPa of {name}; {load.reading / 1e6:g} MPa was typed")
        self._watch()
        return goal if arrived and value != goal else load.setpoint

    def _ramp(self, goal: Loads, rules: Rules, move: Move) -> None:
        ramp, loads = Ramp(self.press, self.clock, goal, rules), [self.press.loads[name] for name in goal]

        def tick() -> bool:
            self._look()
            if move.paused or move.halted:
                ramp.stand()
                return True
            return not ramp.lagging and ramp.step()

        idle = 0.0
        while idle < STALL:
            idle = 0.0 if self._patiently(tick) else idle + TICK
            if move.halted:
                return
            if ramp.sent and all(abs(load.reading - load.setpoint) <= load.noise for load in loads):
                self.clock.sleep(ramp.pause())
                return
            self.clock.sleep(TICK if idle else ramp.pause())
        # Within the lag that is allowed, the hold decides whether the load is near enough.
        held_back = any(abs(load.setpoint - goal[load.name]) > load.noise for load in loads)
        if ramp.lagging or held_back:
            worst = max(self.press.loads.values(), key=lambda load: abs(load.reading - load.setpoint) / load.noise)
            raise not_following(self.press, worst.name)

    def _yield_to_failure(self) -> None:
        """A ram that still strove for its setpoint would crush the sample, and the transducers with it."""
        press = self.press
        for name in () if self.rig.is_followed else self.failed:
            # If this does not arrive, the way down finds that out.
            with suppress(Exception):
                borne = press.furthest(name, max(press.readings[name], 0.0), press.rules)
                retried(lambda name=name, borne=borne: press.set(name, borne, press.rules))

    def _tell_of_the_end(self) -> None:
        if self.rig.is_followed:
            if self.cause:
                self.tell(EventKind.STOPPING, f"{self.cause} The frame is left to its own software.", cause=self.cause)
            return
        kind = EventKind.STOPPING if self.cause else EventKind.UNLOADING
        text = f"{self.cause} Taking the rig to its safe state, from {describe(self.last_readings)}."
        self.tell(kind, text.strip(), cause=self.cause, hazards=self.monitor.new_dangers())
