"""Taking a sample through its plan, with every trace and event in the journal."""

import hashlib
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from ...lab_config import Experiment, InputError
from ...lab_config.conditions import ZERO_CELSIUS
from ...lab_config.loads import Loads, describe, distance, principal
from ...lab_config.protocol import Stack
from ...lab_config.rig_state import RigState
from ...store.journal.events import EventKind
from ...store.journal.records import MOVED
from ...store.tables.trace_list import Shot, Trace
from ..console import ask
from ..drivers.manual import judge
from ..drivers.registry import Bench
from ..event_log import EventLog, timestamp
from ..interfaces import InstrumentError
from ..press.supervisor import Supervisor
from ..retry import persist, retried
from .plan import Plan, Step, shot_label
from .shooting import OWN_INPUT, Recording, Shooter, multichannel, traveltime_change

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
        log.state = self.supervisor.monitor.state
        #: Why shots cannot be taken just now; empty if they can.
        self.outage = ""
        #: Where the last step left the setpoints.
        self.setpoints: Loads = {}
        if plan.inputs:
            multichannel(bench)
        if bench.pulser and bench.pulser.period < RING_DOWN * plan.window[1]:
            raise InputError(
                "rig file: the pulser repeats before the last pulse has died away. Set its repetition under "
                f"{1 / RING_DOWN / plan.window[1]:.3g} Hz."
            )

    def survey(self, left: RigState | None) -> str:
        """The loads, and who every instrument says it is, so that a missing one is found before the load goes on."""
        bench = self.bench
        parts = {"digitizer": bench.digitizer, "pulser": bench.pulser, "switch": bench.switch, "heater": bench.heater}
        parts |= bench.frames | bench.sensors
        identities = "; ".join(f"{part}: {retried(driver.identify)}" for part, driver in parts.items() if driver)
        return f"{describe(self.supervisor.survey(left))}; {identities}"

    def load(self, step: Step) -> None:
        """Ramp to a stage's load."""
        self.announce(step)
        self.setpoints = self.supervisor.move_to(step.loads)

    def announce(self, step: Step) -> None:
        """Put on record that the ramp to a stage begins."""
        self.log.stage = step.stage.name
        self.log.record(EventKind.RAMP, f"from {describe(self.supervisor.read())}")

    def settle(self, step: Step, wait: Callable[[float], None] | None = None) -> bool:
        """Heat, and hold until load, temperature and the first mode's traveltime have settled; False if they do not.

        `wait` spends the seconds between two looks.
        """
        thermostat = self.supervisor.thermostat
        if thermostat and step.temperature:
            self.supervisor.heat_to(step.temperature)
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
            off += ["temperature"] if thermostat and thermostat.is_off_target() else []
            look = self.record(self.plan.shots[:1], self.protocol.stack)[0].waveform if watchable else None
            change = 0.0
            if look is not None:
                change = traveltime_change(previous, look) if previous else math.inf
            if waited >= hold.at_least and not off and change <= hold.traveltime:
                self.log.record(EventKind.SETTLED, f"after {waited:.0f} s at {describe(loads)}")
                return True
            if waited >= hold.at_most:
                cause = f"the {off[0]} is off its target" if off else "the traveltime still changes"
                self.log.record(
                    EventKind.UNSETTLED, f"{step.stage.name} after {waited:.0f} s: {cause} ({describe(loads)})"
                )
                return False
            previous = look
            (wait or self.supervisor.hold)(min(hold.every, hold.at_most - waited))

    def shoot(self, step: Step, done: set[str], stack: Stack | None = None) -> list[Trace]:
        """Shoot and save all that the stage still lacks; `done` holds the labels that it has."""
        traces, stage = [], step.stage.name
        targets = {f"target{axis}_pa": target for axis, target in enumerate(step.stage.total, 1)}
        for shots in self.plan.pulsed_together(done):
            self.supervisor.check()
            if not (recordings := self._take(shots, stack or self.protocol.stack)):
                self.log.record(EventKind.SKIPPED, f"{stage} {shot_label(shots[0])}", label=shot_label(shots[0]))
                continue
            # If the supervisor has begun to unload during the shot, this raises, and the traces are not kept.
            readings = self._readings(recordings[0], self.supervisor.read()) | targets
            traces += self._save(shots, recordings, stage, self.log.now(), readings)
        return traces

    def shoot_in_passing(self, stage: str) -> list[Trace]:
        """One round of shots while the load may move. Each trace has the load at the middle of its own pulses."""
        traces, supervisor = [], self.supervisor
        for shots in self.plan.pulsed_together():
            supervisor.read()
            # Stacking on to a signal-to-noise ratio would smear a wave that is changing.
            recording, *_ = recordings = self.record(shots, Stack(count=self.protocol.stack.count))
            supervisor.read()
            middle = (recording.began + recording.ended) / 2
            first, loads, last = map(supervisor.loads_at, (recording.began, middle, recording.ended))
            if any(map(math.isnan, loads.values())):
                self.log.record(
                    EventKind.SKIPPED, f"{stage} {shot_label(shots[0])}: the load was not read while it was shot."
                )
                continue
            readings = self._readings(recording, loads) | {MOVED: distance(first, last)}
            traces += self._save(shots, recordings, stage, timestamp(middle), readings)
        return traces

    def _save(
        self, shots: list[Shot], recordings: list[Recording], stage: str, clock: str, readings: dict[str, float]
    ) -> list[Trace]:
        traces = []
        for shot, recording in zip(shots, recordings, strict=True):
            waveform, own = recording.waveform, readings | {"full_scale_v": recording.full_scale or math.nan}
            taken = replace(shot, stage=stage, clock=clock, readings=own, channel=waveform.channel)
            traces.append(Trace(taken, waveform, hashlib.sha256(waveform.samples.tobytes()).hexdigest()))
            self.log.journal.add_trace(traces[-1])
        receivers = ", ".join(shot.receiver for shot in shots)
        self.log.say(f"Saved {stage} {f'{shots[0].source} > {receivers}' if shots[0].source else shot_label(shots[0])}")
        return traces

    def _patiently(self, action: Callable[[], Result]) -> Result:
        """Unloading spoils an experiment, so the load is held while an instrument is out."""

        def pause(seconds: float) -> None:
            with suppress(InstrumentError):
                if self.bench.pulser:
                    self.bench.pulser.fire(False)
            self.supervisor.move.paused = True
            self.supervisor.hold(seconds)

        def tell(kind: EventKind, text: str) -> None:
            self.outage = text
            self.log.tell(kind, text)

        result = persist(action, self.bench.rig.outage.hold, self.bench.clock, pause, tell)
        self.supervisor.move.paused, self.outage = False, ""
        return result

    def record(self, shots: list[Shot], stack: Stack) -> list[Recording]:
        """The traces of shots that are pulsed together. They are not saved."""
        labels = [shot_label(shot) for shot in shots]
        route, inputs = self.plan.routes[labels[0]], [self.plan.inputs.get(label, OWN_INPUT) for label in labels]
        return self._patiently(lambda: self.shooter.shoot(route, stack, inputs))

    def _take(self, shots: list[Shot], stack: Stack) -> list[Recording]:
        """None, if the operator skips the shot."""
        if self.plan.routes[shot_label(shot := shots[0])] is not None or not self.bench.rig.operator:
            return self.record(shots, stack)
        place = (
            f"azimuth {shot.azimuth_deg:g}°, offset {shot.offset * 1e3:g} mm, {shot.component}"
            if shot.component
            else shot_label(shot)
        )
        while not ask(f"Place the transducers: {place}. Enter to shoot, or [s]kip: ").lower().startswith("s"):
            recordings = self.record(shots, stack)
            if (verdict := judge(recordings[0].waveform)) != "repeat":
                return recordings if verdict == "accept" else []
        return []

    def _readings(self, recording: Recording, loads: Loads) -> dict[str, float]:
        readings = {
            "averages": float(recording.averages),
            "duration_s": recording.ended - recording.began,
            "full_scale_v": recording.full_scale or math.nan,
            "pore_pa": loads.get("pore", 0.0),
        }
        readings |= {f"compression{axis}_pa": measured for axis, measured in enumerate(principal(loads), 1)}
        if thermostat := self.supervisor.thermostat:
            readings["temperature_c"] = thermostat.reading - ZERO_CELSIUS
        for name, sensor in self.bench.sensors.items():
            try:
                value = retried(sensor.measure)
            except InstrumentError as error:
                # A thermometer is not worth a night's experiment.
                self.log.record(EventKind.FAULT, str(error))
                value = math.nan
            readings["temperature_c" if name == "temperature" else name] = value
        return readings
