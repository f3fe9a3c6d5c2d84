"""Taking a sample through its plan, with every trace and event in the journal."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from ..lab_config import Experiment, InputError
from ..store.journal import Journal
from ..store.trace_list import Shot, Trace
from .by_hand import ask, judge
from .drivers import Bench
from .interfaces import InstrumentError
from .plan import Plan, Step, principal, shot_label
from .press import Press, retried
from .shooting import Recording, Shooter, traveltime_change

#: A pulse is given this many record lengths to die away before the next.
RING_DOWN = 5


class Acquisition:
    """`say` shows progress; `check` is called often, and may raise to stop the run."""

    def __init__(
        self,
        bench: Bench,
        experiment: Experiment,
        plan: Plan,
        journal: Journal,
        say: Callable[[str], None],
        check: Callable[[], None],
    ) -> None:
        self.bench, self.protocol, self.plan, self.journal, self.say, self.check = (
            bench,
            experiment.protocol,
            plan,
            journal,
            say,
            check,
        )
        self.press, self.shooter = Press(bench, plan), Shooter(bench, plan.window, partial(self.record, "fault"))
        self.stage = ""
        if bench.pulser and bench.pulser.period < RING_DOWN * plan.window[1]:
            raise InputError(
                "rig file: the pulser repeats before the last pulse has died away. Set its repetition under "
                f"{1 / RING_DOWN / plan.window[1]:.3g} Hz."
            )

    def _now(self) -> str:
        return datetime.fromtimestamp(self.bench.clock.now(), UTC).isoformat(timespec="milliseconds")

    def record(self, kind: str, text: str, **more: str) -> None:
        self.journal.add_event({"time": self._now(), "kind": kind, "stage": self.stage, "text": text, **more})
        if kind in ("fault", "unsettled", "resumed", "skipped"):
            self.say(f"{kind.capitalize()}: {text}")

    def loads_text(self) -> str:
        return ", ".join(f"{name} {value / 1e6:.3f} MPa" for name, value in self.press.read().items()) or "no load"

    def identities(self) -> str:
        """Every instrument is asked who it is, so that a missing one is found before the load goes on."""
        bench = self.bench
        parts = {
            "digitizer": bench.digitizer,
            "pulser": bench.pulser,
            "switch": bench.switch,
            **bench.frames,
            **bench.sensors,
        }
        return "; ".join(f"{part}: {retried(driver.identify)}" for part, driver in parts.items() if driver)

    def load(self, step: Step) -> None:
        """Ramp to a stage's load."""
        self.stage = step.stage.name
        self.record("ramp", f"from {self.loads_text()}")
        self.press.ramp(step.loads, self.check)

    def settle(self, step: Step) -> bool:
        """Hold until the load and the first mode's traveltime have settled; False if the time ran out."""
        hold, clock, route = self.protocol.hold, self.bench.clock, self.plan.routes[shot_label(self.plan.shots[0])]
        watchable = route is not None or not self.bench.rig.operator
        largest = max((value for other in self.plan.steps for value in other.loads.values()), default=0)
        started, previous = clock.now(), None
        while True:
            loads, waited = self.press.read(), clock.now() - started
            off = [
                name
                for name, value in loads.items()
                if not self.bench.frames[name].manual
                and abs(value - step.loads[name]) > hold.load * (largest or self.press.limits[name])
            ]
            watchable = (
                watchable and retried(lambda: self.bench.digitizer.configure(*self.plan.window, 1.0)) is not None
            )
            look = self.shooter.shoot(route, self.protocol.stack).waveform if watchable else None
            change = 0.0 if look is None else traveltime_change(previous, look) if previous else math.inf
            if waited >= hold.at_least and not off and change <= hold.traveltime:
                self.record("settled", f"after {waited:.0f} s at {self.loads_text()}")
                return True
            if waited >= hold.at_most:
                cause = f"the {off[0]} is off its target" if off else "the traveltime still changes"
                self.record("unsettled", f"{self.stage} after {waited:.0f} s: {cause} ({self.loads_text()})")
                return False
            previous, until = look, clock.now() + min(hold.every, hold.at_most - waited)
            while (left := until - clock.now()) > 0:
                self.check()
                self.press.read()
                clock.sleep(min(left, 5.0) + 1e-3)

    def shoot(self, step: Step, done: set[str]) -> list[Trace]:
        """Shoot and save all that the stage still lacks; `done` holds the labels that it has."""
        traces = []
        for shot in (shot for shot in self.plan.shots if shot_label(shot) not in done):
            self.check()
            if (recording := self._take(shot)) is None:
                self.record("skipped", f"{self.stage} {shot_label(shot)}", label=shot_label(shot))
                continue
            shot = replace(
                shot,
                stage=self.stage,
                channel=recording.waveform.channel,
                clock=self._now(),
                readings=self._readings(step, recording),
            )
            trace = Trace(shot, recording.waveform, hashlib.sha256(recording.waveform.samples.tobytes()).hexdigest())
            self.journal.add_trace(trace)
            self.say(f"Saved {self.stage} {shot_label(shot)}")
            traces.append(trace)
        return traces

    def _take(self, shot: Shot) -> Recording | None:
        route = self.plan.routes[shot_label(shot)]
        if route is not None or not self.bench.rig.operator:
            return self.shooter.shoot(route, self.protocol.stack)
        place = (
            f"azimuth {shot.azimuth_deg:g}°, offset {shot.offset * 1e3:g} mm, {shot.component}"
            if shot.component
            else shot.mode
        )
        while not ask(f"Place the transducers: {place}. Enter to shoot, or [s]kip: ").lower().startswith("s"):
            recording = self.shooter.shoot(None, self.protocol.stack)
            if (verdict := judge(recording.waveform)) != "repeat":
                return recording if verdict == "accept" else None
        return None

    def _readings(self, step: Step, recording: Recording) -> dict[str, float]:
        loads = self.press.read()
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
                self.record("fault", str(error))
                value = math.nan
            readings["temperature_c" if name == "temperature" else name] = value
        return readings
