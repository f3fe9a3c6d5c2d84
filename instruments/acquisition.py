"""Taking a sample through its plan, with every trace and event in the journal."""

import hashlib
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from ..lab_config import Experiment, InputError
from ..store.trace_list import Shot, Trace
from .by_hand import judge
from .console import ask
from .drivers import Bench
from .event_log import EventLog
from .interfaces import InstrumentError
from .patience import persist, retried
from .plan import Plan, Step, shot_label
from .rules import Loads, describe, principal
from .shooting import Recording, Shooter, traveltime_change
from .supervisor import GivenUp, Supervisor

Result = TypeVar("Result")

#: A pulse is given this many record lengths to die away before the next.
RING_DOWN = 5


class Acquisition:
    """The protocol, which owns the pulser and the digitizer, and asks the supervisor for every load.

    `check` is called often, and may raise to stop the run.
    """

    def __init__(
        self, bench: Bench, experiment: Experiment, plan: Plan, log: EventLog, check: Callable[[], None]
    ) -> None:
        self.bench, self.protocol, self.plan, self.log = bench, experiment.protocol, plan, log
        self.supervisor, self.shooter = Supervisor(bench, plan, log.tell, check), Shooter(bench, plan.window)
        #: Where the last step left the setpoints.
        self.setpoints: Loads = {}
        if bench.pulser and bench.pulser.period < RING_DOWN * plan.window[1]:
            raise InputError(
                "rig file: the pulser repeats before the last pulse has died away. Set its repetition under "
                f"{1 / RING_DOWN / plan.window[1]:.3g} Hz."
            )

    def survey(self, resuming: bool) -> str:
        """The loads, and who every instrument says it is, so that a missing one is found before the load goes on."""
        bench = self.bench
        parts = {"digitizer": bench.digitizer, "pulser": bench.pulser, "switch": bench.switch}
        parts |= bench.frames | bench.sensors
        identities = "; ".join(f"{part}: {retried(driver.identify)}" for part, driver in parts.items() if driver)
        return f"{describe(self.supervisor.survey(resuming))}; {identities}"

    def load(self, step: Step) -> None:
        """Ramp to a stage's load."""
        self.log.stage = step.stage.name
        self.log.record("ramp", f"from {describe(self.supervisor.read())}")
        self.setpoints = self.supervisor.move_to(step.loads)

    def settle(self, step: Step) -> bool:
        """Hold until the load and the first mode's traveltime have settled; False if the time ran out."""
        hold, clock, route = self.protocol.hold, self.bench.clock, self.plan.routes[shot_label(self.plan.shots[0])]
        watchable = route is not None or not self.bench.rig.operator
        watchable = watchable and self._patiently(lambda: self.bench.digitizer.configure(*self.plan.window, 1.0))
        largest = max((value for other in self.plan.steps for value in other.loads.values()), default=0)
        started, previous = clock.now(), None
        while True:
            loads, waited = self.supervisor.read(), clock.now() - started
            off = [
                name
                for name, value in loads.items()
                if abs(value - self.setpoints[name]) > hold.load * (largest or self.plan.rules.limits[name])
            ]
            look = self._record(route).waveform if watchable else None
            change = 0.0
            if look is not None:
                change = traveltime_change(previous, look) if previous else math.inf
            if waited >= hold.at_least and not off and change <= hold.traveltime:
                self.log.record("settled", f"after {waited:.0f} s at {describe(loads)}")
                return True
            if waited >= hold.at_most:
                cause = f"the {off[0]} is off its target" if off else "the traveltime still changes"
                self.log.record("unsettled", f"{step.stage.name} after {waited:.0f} s: {cause} ({describe(loads)})")
                return False
            previous = look
            self.supervisor.hold(min(hold.every, hold.at_most - waited))

    def shoot(self, step: Step, done: set[str]) -> list[Trace]:
        """Shoot and save all that the stage still lacks; `done` holds the labels that it has."""
        traces, stage = [], step.stage.name
        for shot in (shot for shot in self.plan.shots if shot_label(shot) not in done):
            self.supervisor.check()
            if (recording := self._take(shot)) is None:
                self.log.record("skipped", f"{stage} {shot_label(shot)}", label=shot_label(shot))
                continue
            # If the supervisor has begun to unload during the shot, this raises, and the trace is not kept.
            readings = self._readings(step, recording)
            shot = replace(
                shot, stage=stage, channel=recording.waveform.channel, clock=self.log.now(), readings=readings
            )
            trace = Trace(shot, recording.waveform, hashlib.sha256(recording.waveform.samples.tobytes()).hexdigest())
            self.log.journal.add_trace(trace)
            self.log.say(f"Saved {stage} {shot_label(shot)}")
            traces.append(trace)
        return traces

    def make_safe(self) -> tuple[bool, str]:
        """After the stop: pulser off, and wait for the supervisor. Returns whether the rig is safe, also in words."""
        supervisor = self.supervisor
        pulser = self._silence(0)
        supervisor.wait_until_ended()
        if pulser and not supervisor.unsafe:
            pulser = self._silence(self.bench.rig.outage.hold)
        loads = describe(supervisor.last_readings)
        if pulser or supervisor.unsafe:
            return False, " ".join(
                filter(None, ("THE RIG IS NOT SAFE.", pulser, supervisor.unsafe, f"Last read: {loads}."))
            )
        return True, f"The rig is in its safe state, at {loads}."

    def _silence(self, seconds: float) -> str:
        """Why the pulser is not known to be off; empty if it is."""
        try:
            if pulser := self.bench.pulser:
                pause = self.supervisor.pause_unless_given_up
                persist(lambda: pulser.fire(False), seconds, self.bench.clock, pause, self.log.tell)
        except (Exception, GivenUp) as error:
            return f"The pulser may still be on. {error}".strip()
        return ""

    def _patiently(self, action: Callable[[], Result]) -> Result:
        """Unloading spoils an experiment, so the load is held while an instrument is out."""

        def pause(seconds: float) -> None:
            with suppress(InstrumentError):
                if self.bench.pulser:
                    self.bench.pulser.fire(False)
            self.supervisor.hold(seconds)

        return persist(action, self.bench.rig.outage.hold, self.bench.clock, pause, self.log.tell)

    def _record(self, route: str | None) -> Recording:
        return self._patiently(lambda: self.shooter.shoot(route, self.protocol.stack))

    def _take(self, shot: Shot) -> Recording | None:
        route = self.plan.routes[shot_label(shot)]
        if route is not None or not self.bench.rig.operator:
            return self._record(route)
        place = (
            f"azimuth {shot.azimuth_deg:g}°, offset {shot.offset * 1e3:g} mm, {shot.component}"
            if shot.component
            else shot_label(shot)
        )
        while not ask(f"Place the transducers: {place}. Enter to shoot, or [s]kip: ").lower().startswith("s"):
            recording = self._record(None)
            if (verdict := judge(recording.waveform)) != "repeat":
                return recording if verdict == "accept" else None
        return None

    def _readings(self, step: Step, recording: Recording) -> dict[str, float]:
        loads = self.supervisor.read()
        readings = {
            "averages": float(recording.averages),
            "full_scale_v": recording.full_scale or math.nan,
            "pore_pa": loads.get("pore", 0.0),
        }
        for axis, (measured, target) in enumerate(zip(principal(loads), step.stage.total, strict=True), 1):
            readings |= {f"compression{axis}_pa": measured, f"target{axis}_pa": target}
        for name, sensor in self.bench.sensors.items():
            try:
                value = retried(sensor.measure)
            except InstrumentError as error:
                # A thermometer is not worth a night's experiment.
                self.log.record("fault", str(error))
                value = math.nan
            readings["temperature_c" if name == "temperature" else name] = value
        return readings
