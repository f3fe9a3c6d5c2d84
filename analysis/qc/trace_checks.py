"""Checks on an experiment's traces."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...lab_config.lab import Limits
from ...processing import Flag
from ..results.arrivals import Arrival
from .problems import Problem, by_mode
from .trace_health import Health, Picks, shifts

#: A change in traveltime of under this share is no sign that cracks have opened or closed.
STEADY = 0.005


def check_traces(traces: list[Health], picks: Picks, limits: Limits) -> Iterator[Problem]:
    dead = {(trace.stage, trace.mode) for trace in traces if trace.dead}
    ratios: dict[tuple[str, str], list[float]] = {}
    for trace in (trace for trace in traces if trace.noise > 0):
        ratios.setdefault((trace.stage, trace.mode), []).append(trace.amplitude / trace.noise)
    # Repeats add in power.
    faint = {key for key, repeats in ratios.items() if np.linalg.norm(repeats) < limits.signal_to_noise}
    weak = [key for key, pick in picks.items() if key not in dead and (key in faint or Flag.NO_ARRIVAL in pick.flags)]
    heard = {pick.mode for pick in picks.values() if np.isfinite(pick.time)}
    yield from by_mode(
        "dead channel",
        "shows no signal",
        [(t.mode, t.stage) for t in traces if t.dead] + [(mode, stage) for stage, mode in weak if mode not in heard],
    )
    yield from by_mode(
        "signal-to-noise",
        f"is under {limits.signal_to_noise:g} times the noise",
        ((mode, stage) for stage, mode in weak if mode in heard),
    )
    yield from by_mode(
        "clipping",
        "is clipped in its first arrival",
        ((t.mode, t.stage) for t in traces if t.clipped > limits.clipped_samples),
    )
    yield from by_mode(
        "digitizer levels",
        f"spans under {limits.digitizer_levels} levels",
        ((t.mode, t.stage) for t in traces if t.levels < limits.digitizer_levels),
    )
    first: dict[str, Health] = {}
    twins = [(t, first[t.digest]) for t in traces if not t.dead and first.setdefault(t.digest, t) is not t]
    yield from by_mode(
        "duplicate",
        "repeats another trace sample for sample",
        ((t.mode, f"{t.stage} (as {twin.mode} at {twin.stage})") for t, twin in twins),
    )
    for mode in dict.fromkeys(mode for _, mode in picks):
        sound = [pick for pick in picks.values() if pick.mode == mode and not pick.flags]
        own = [trace for trace in traces if trace.mode == mode]
        usual = 1 if sum(np.nan_to_num(pick.polarity) for pick in sound) >= 0 else -1
        yield from by_mode(
            "polarity", "is upside down", ((mode, pick.stage) for pick in sound if pick.polarity == -usual)
        )
        yield from by_mode("trigger jitter", "is shifted in time", ((mode, place) for place in _jitter(own, limits)))
        yield from by_mode(
            "frequency shift",
            "changes its frequency",
            ((mode, place) for place in _frequency_steps(own, sound, limits)),
        )


def _jitter(traces: list[Health], limits: Limits) -> Iterator[str]:
    """The crosstalk should not move at all, nor an arrival between repeats."""
    groups = {"": [(t.stage, t.crosstalk) for t in traces if t.crosstalk is not None]}
    for trace in traces:
        if trace.arrival is not None:
            groups.setdefault(trace.stage, []).append((trace.stage, trace.arrival))
    for group in (group for group in groups.values() if len(group) > 1):
        for (stage, _), shift in zip(group, shifts([pulse for _, pulse in group]), strict=True):
            if abs(shift) > limits.trigger_jitter:
                yield f"{stage} ({shift:+.2f} periods)"


def _frequency_steps(traces: list[Health], picks: list[Arrival], limits: Limits) -> Iterator[str]:
    """Closing cracks make a pulse both earlier and sharper; any other change of frequency is the rig's."""
    frequency = {trace.stage: trace.frequency for trace in traces if np.isfinite(trace.frequency)}
    for earlier, later in pairwise(pick for pick in picks if pick.stage in frequency):
        ratio, faster = frequency[later.stage] / frequency[earlier.stage], earlier.time / later.time - 1
        if min(ratio, 1 / ratio) < 1 - limits.frequency_shift and faster * np.sign(ratio - 1) < STEADY:
            yield f"{later.stage} ({ratio - 1:+.0%})"
