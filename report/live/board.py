"""What the live page shows. The acquisition's threads write it, and the server's read it; none waits for another
for longer than a copy takes."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from ...analysis.preview import Preview
from ...analysis.results.findings import DoesNotApply
from ...analysis.results.units import GPA, KM_S, MPA, US
from ...analysis.results.words import plus_minus
from ...analysis.rock.stress_path import load_axis
from ...analysis.stress.joint_fit import resolved_values
from ...lab_config.rig import Rig
from ...store.journal import NOT_SAFE
from ...store.trace_list import Trace
from ..style import mode_style
from .series import Envelope, Thinned, outline

#: The page gets no more than so many stretches of a load or a trace, stages, and events.
STRETCHES, STAGES, EVENTS = 400, 300, 8
#: By kind of event, the phase that it begins.
PHASES = {
    "started": "running",
    "resumed": "running",
    "unloading": "stopping",
    "stopping": "stopping",
    "unsafe": "unsafe",
    "finished": "finished",
    "stopped": "stopped",
}
#: After these, nothing more happens to the rig.
ENDS = ("finished", "stopped")


def _colour(mode: str) -> str:
    return to_hex(mode_style(mode)["color"])


class Board:
    def __init__(self, name: str, simulated: bool) -> None:
        self._lock, self._stop = threading.Lock(), lambda: None
        self._run: dict[str, Any] = {"name": name, "simulated": simulated, "phase": "starting", "word": "", "next": ""}
        self._events = deque[str](maxlen=EVENTS)
        self._loads: dict[str, Envelope] = {}
        self._first_reading, self._heard = None, time.monotonic()
        self._stages = Thinned[tuple[str, np.ndarray, dict[str, float]]](STAGES)
        self._newest = ""
        self._results: dict[str, Any] = {"version": 0}

    def connect(self, stop: Callable[[], None], rig: Rig) -> None:
        """`stop` must not block."""
        by_hand = [load.controls for load in rig.loads if load.driver == "operator"]
        with self._lock:
            self._stop = stop
            self._run |= {"followed": rig.is_followed, "by_hand": by_hand}

    def stop(self) -> bool:
        """Whether there was a run to stop."""
        if is_running := self._run["phase"] == "running":
            self._stop()
        return is_running

    def add_event(self, kind: str, text: str) -> None:
        with self._lock:
            if kind == "next":
                self._run["next"] = text
                return
            self._events.append(f"{kind.capitalize()}: {text}")
            if phase := PHASES.get(kind):
                phase = "unsafe" if NOT_SAFE in text else phase
                self._run |= {
                    "phase": phase,
                    "word": "" if phase == "running" else text,
                    "ended": kind in ENDS,
                    "next": "",
                }

    def add_reading(self, seconds: float, load: str, value: float) -> None:
        with self._lock:
            self._first_reading, self._heard = self._first_reading or seconds, time.monotonic()
            self._loads.setdefault(load, Envelope(STRETCHES)).add(seconds - self._first_reading, value)

    def add_preview(self, preview: Preview) -> None:
        """Only one thread calls this."""
        measured = preview.measured
        first_new = measured.stages.index(self._newest) + 1 if self._newest in measured.stages else 0
        for index, stage in enumerate(measured.stages):
            if stage in self._stages or index >= first_new:
                velocities = {mode: float(column.value[index]) for mode, column in measured.transmission.items()}
                self._stages.put(stage, (stage, measured.compression[index], velocities))
        self._newest = preview.stage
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

    def state(self, seen: int) -> dict[str, Any]:
        """All of it, but the results only if they are newer than version `seen`."""
        with self._lock:
            run, events, silence = dict(self._run), list(self._events), time.monotonic() - self._heard
            points = {name: envelope.points() for name, envelope in self._loads.items()}
        loads = [
            {"name": name, "minutes": [at / 60 for at, _ in each], "mpa": [MPA.of(value) for _, value in each]}
            for name, each in points.items()
        ]
        results = self._results
        return run | {
            "events": events,
            "loads": loads,
            "silent_s": silence if loads else 0.0,
            "results": results if results["version"] > seen else None,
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
