"""What the live page shows. The acquisition's threads write it, and the server's read it; none waits for another
for longer than a copy takes."""

import threading
import time
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from ...analysis.preview import Preview
from ...analysis.results.findings import DoesNotApply
from ...analysis.results.phrases import plus_minus
from ...analysis.results.units import GPA, KM_S, MPA, US
from ...analysis.rock.stress_path import load_axis
from ...analysis.stress.joint_fit import resolved_values
from ...lab_config.conditions import ZERO_CELSIUS
from ...lab_config.hazards import hazards
from ...lab_config.rig import Rig
from ...lab_config.rig_state import RigState, SafetyLimits
from ...store.journal.events import ENDINGS, Event, EventKind
from ...store.tables.trace_list import Trace
from ..figures.style import mode_style
from .headline import Headline, at_the_end, while_watched
from .series import Envelope, Thinned, outline

#: The page gets no more than so many stretches of a load or a trace, stages, and events.
STRETCHES, STAGES, EVENTS = 400, 300, 8
#: By kind of event, the phase that it begins; and the events after which nothing more happens to the rig.
PHASES = {
    EventKind.STARTED: "running",
    EventKind.RESUMED: "running",
    EventKind.UNLOADING: "stopping",
    EventKind.STOPPING: "stopping",
    EventKind.UNSAFE: "unsafe",
    EventKind.FINISHED: "finished",
    EventKind.STOPPED: "stopped",
}
ENDS = (EventKind.FINISHED, EventKind.STOPPED)


@dataclass(frozen=True)
class Connection:
    """What the page may ask of an acquisition. None of it may block."""

    rig: Rig
    limits: SafetyLimits
    state: Callable[[], RigState]
    #: What the protocol does next; and why it cannot shoot, if so.
    next: Callable[[], str]
    outage: Callable[[], str]
    stop: Callable[[], None]


def _colour(mode: str) -> str:
    return to_hex(mode_style(mode)["color"])


class Board:
    def __init__(self, name: str, simulated: bool) -> None:
        self._lock = threading.Lock()
        #: `run` tells it from any other that the same port has served.
        self._about = {"run": uuid.uuid4().hex, "name": name, "simulated": simulated}
        self._connection: Connection | None = None
        self._turn: Event | None = None
        self._why = "all that was planned has been shot."
        #: The last headline, and the seconds since 1970 at which it was true.
        self._end: tuple[Headline, float] | None = None
        self._events = deque[str](maxlen=EVENTS)
        self._loads: dict[str, Envelope] = {}
        self._temperature, self._began = Envelope(STRETCHES), None
        self._stages = Thinned[tuple[str, np.ndarray, dict[str, float]]](STAGES)
        self._newest = ""
        self._results: dict[str, Any] = {"version": 0}

    def connect(self, connection: Connection) -> None:
        self._connection = connection

    @property
    def _phase(self) -> str:
        if not self._turn:
            return "starting"
        return "unsafe" if self._turn.kind in ENDS and self._turn.hazards else PHASES[self._turn.kind]

    def stop(self) -> bool:
        """Whether there was a run to stop."""
        if (is_running := self._phase == "running") and self._connection:
            self._connection.stop()
        return is_running

    def add_event(self, event: Event) -> None:
        with self._lock:
            self._turn = event if event.kind in PHASES else self._turn
            self._why = event.text if event.kind in ENDINGS else self._why
            if event.kind not in ENDS:
                self._events.append(f"{event.kind.capitalize()}: {event.text}")
            elif self._connection:
                self._end = at_the_end(event, event.cause or self._why, self._connection.rig), time.time()

    def close(self, error: str) -> None:
        """The program ends. If no event has told of that, the run did not begin, or broke off with this `error`."""
        text = f"It broke off: {error} Go to the rig." if self._turn else f"Nothing was acquired. {error}".strip()
        self._end = self._end or (Headline(text, bool(error)), time.time())

    def add_state(self, seconds: float, state: RigState) -> None:
        with self._lock:
            self._began = began = self._began or seconds
            for name, reading in state.loads.items():
                if reading.value is not None and not reading.fault:
                    self._loads.setdefault(name, Envelope(STRETCHES)).add(seconds - reading.age - began, reading.value)
            if (reading := state.temperature) and reading.value and not reading.fault:
                self._temperature.add(seconds - reading.age - began, reading.value - ZERO_CELSIUS)

    def _add_sensors_temperature(self, traces: list[Trace]) -> None:
        """Without a heater, the temperature is read only with each shot."""
        if not self._connection or self._connection.rig.heater or self._began is None:
            return
        for shot in (trace.shot for trace in traces):
            seconds, degrees = (
                datetime.fromisoformat(shot.clock).timestamp(),
                shot.readings.get("temperature_c", np.nan),
            )
            if np.isfinite(degrees) and seconds >= self._began:
                with self._lock:
                    self._temperature.add(seconds - self._began, degrees)

    def add_preview(self, preview: Preview) -> None:
        """Only one thread calls this."""
        measured = preview.measured
        first_new = measured.stages.index(self._newest) + 1 if self._newest in measured.stages else 0
        for index, stage in enumerate(measured.stages):
            if stage in self._stages or index >= first_new:
                velocities = {mode: float(column.value[index]) for mode, column in measured.transmission.items()}
                self._stages.put(stage, (stage, measured.compression[index], velocities))
        self._newest = preview.stage
        self._add_sensors_temperature(preview.newest)
        results = {"stage": preview.stage, "traces": [_trace(trace, preview) for trace in preview.newest]}
        self._results = results | self._velocities() | _constants(preview) | {"version": self._results["version"] + 1}

    def _velocities(self) -> dict[str, Any]:
        names, compression, velocities = zip(*self._stages.values(), strict=True)
        load, axis = load_axis(np.array(compression))
        modes = [
            {"mode": mode, "colour": _colour(mode), "km_s": [KM_S.of(each.get(mode, np.nan)) for each in velocities]}
            for mode in velocities[-1]
        ]
        return {"stages": names, "load_mpa": MPA.of(load), "axis": axis, "velocities": modes}

    def _status(self) -> dict[str, Any]:
        link, turn, phase = self._connection, self._turn, self._phase
        state, headline = link.state() if link else RigState(), Headline("Starting.", False)
        if self._end:
            headline = self._end[0]
        elif link and turn:
            headline = while_watched(turn, link.rig, state, hazards(state, link.limits), link.outage())
        idle = "Nothing more is shot." if turn or self._end else "The instruments are checked."
        return {
            "phase": phase,
            "word": turn.text if turn and phase != "running" else "",
            "headline": headline.text,
            "is_alarm": headline.is_alarm,
            "ended": bool(self._end),
            "ended_at": self._end and self._end[1],
            "next": link.next() if link and phase == "running" else idle,
            "followed": bool(link and link.rig.is_followed),
            "by_hand": link.rig.by_hand if link else [],
            "silent_s": max((reading.age for reading in state.loads.values()), default=0.0),
        }

    def state(self, seen: int, run: str = "") -> dict[str, Any]:
        """All of it, but the results only if they are newer than version `seen` of that `run`."""
        with self._lock:
            status, events, results = self._status(), list(self._events), self._results
            points = {name: envelope.points() for name, envelope in self._loads.items()}
            degrees = self._temperature.points()
        loads = [
            {"name": name, "minutes": [at / 60 for at, _ in each], "mpa": [MPA.of(value) for _, value in each]}
            for name, each in points.items()
        ]
        is_news = results["version"] > (seen if run in ("", self._about["run"]) else 0)
        return {
            **self._about,
            **status,
            "events": events,
            "loads": loads,
            "temperature": {"minutes": [at / 60 for at, _ in degrees], "degc": [value for _, value in degrees]},
            "results": results if is_news else None,
        }


def _trace(trace: Trace, preview: Preview) -> dict[str, Any]:
    waveform, mode = trace.waveform, trace.shot.mode
    assert waveform is not None
    values = np.nan_to_num(waveform.values - np.median(waveform.values))
    shown = outline(values, STRETCHES)
    pick = next(iter(preview.found.picks.where(stage=preview.stage, mode=mode)), None)
    return {
        "mode": mode,
        "colour": _colour(mode),
        "us": US.of(waveform.times[shown]).round(3),
        "shape": (values[shown] / max(np.abs(values).max(), 1e-300)).round(3),
        "pick_us": US.of(pick.time) if pick else None,
        "doubt": str(pick.flags) if pick and pick.flags else "",
    }


def _constants(preview: Preview) -> dict[str, Any]:
    if isinstance(joint := preview.joint, DoesNotApply):
        reason = joint.reason if len(preview.measured.stages) > 1 else "there is only one stage."
        return {"constants": [], "remark": f"Not fitted yet: {reason}"}
    rows = [
        [name, plus_minus(GPA.of(value), GPA.of(error))]
        for name, value, error in resolved_values(joint.model, joint.together)
    ]
    remark = (
        f"Provisional: from {len(joint.stages) + 1} stages, up to {joint.model.measured.stages[max(joint.stages)]}."
    )
    if joint.together.scatter:
        remark += " The model misfits, and the errors are widened to cover that."
    return {"constants": rows, "remark": remark}
