"""Checks on an experiment's traces."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from ...lab_config.lab import Limits
from ...processing import Flag
from ..arrivals.checks.doubts import Picks
from ..results.arrivals import Arrival
from .exemptions import Exemptions
from .problems import Fault, Problem, by_mode
from .trace_health import Health, shifts

#: A change in traveltime of under this share is no sign that cracks have opened or closed.
STEADY = 0.005
#: A pulse's fit to the others of its series is at most about this many times as clear as its amplitude.
FIT_GAIN = 5.0
#: A shot has dropped out if it is under this share as clear as those on either side.
DROPOUT = 0.4
#: Clipping touches the flank that the onset is fitted to if it begins within this many periods.
FIRST_FLANK = 0.25
AFTER_THE_ONSET = "but only after the onset, which spoils its amplitude and not its pick"


def clarity(traces: list[Health], picks: Picks) -> dict[tuple[str, str], float]:
    """Each shot's amplitude over its noise: zero without an arrival, and infinite where there is no noise to measure.

    Without a record before the trigger, what passes for noise may be a precursor; the fit of the pulse shows that.
    """
    ratios: dict[tuple[str, str], list[float]] = {}
    for trace in (trace for trace in traces if trace.noise > 0 and trace.amplitude >= 0):
        ratios.setdefault((trace.stage, trace.mode), []).append(trace.amplitude / trace.noise)
    # Repeats add in power.
    return {
        key: 0.0
        if Flag.NO_ARRIVAL in pick.flags
        else float(np.fmax(np.linalg.norm(ratios.get(key, np.inf)), pick.strength / FIT_GAIN))
        for key, pick in picks.items()
    }


def check_traces(
    traces: list[Health], picks: Picks, clear: Mapping[tuple[str, str], float], exempt: Exemptions, limits: Limits
) -> Iterator[Problem]:
    dead = {(trace.stage, trace.mode) for trace in traces if trace.dead}
    weak = [key for key, ratio in clear.items() if key not in dead and (ratio < limits.signal_to_noise or not ratio)]
    heard = {pick.mode for pick in picks.values() if np.isfinite(pick.time)}
    silent = [(t.stage, t.mode) for t in traces if t.dead] + [key for key in weak if key[1] not in heard]
    yield from by_mode("dead channel", "shows no signal", (Fault(mode, stage) for stage, mode in silent))
    yield from by_mode(
        "signal-to-noise",
        f"is under {limits.signal_to_noise:g} times the noise",
        exempt(_weak_shots([key for key in weak if key[1] in heard], picks, clear)),
    )
    clipped = (
        Fault(t.mode, t.stage, exemption=AFTER_THE_ONSET if t.clipped_from > FIRST_FLANK else "")
        for t in traces
        if t.clipped > limits.clipped_samples
    )
    yield from by_mode("clipping", "is clipped in its first arrival", clipped)
    yield from by_mode(
        "digitizer levels",
        f"spans under {limits.digitizer_levels} levels",
        exempt(Fault(t.mode, t.stage) for t in traces if t.levels < limits.digitizer_levels),
    )
    first: dict[str, Health] = {}
    twins = [(t, first[t.digest]) for t in traces if not t.dead and first.setdefault(t.digest, t) is not t]
    yield from by_mode(
        "duplicate",
        "repeats another trace sample for sample",
        (Fault(t.mode, t.stage, f"as {twin.mode} at {twin.stage}") for t, twin in twins),
    )
    for mode in dict.fromkeys(mode for _, mode in picks):
        series = [pick for pick in picks.values() if pick.mode == mode]
        reliable, own = [pick for pick in series if not pick.flags], [trace for trace in traces if trace.mode == mode]
        usual = 1 if sum(np.nan_to_num(pick.polarity) for pick in reliable) >= 0 else -1
        upside_down = (Fault(mode, pick.stage) for pick in reliable if pick.polarity == -usual)
        yield from by_mode("polarity", "is upside down", upside_down)
        yield from by_mode("trigger jitter", "is shifted in time", _jitter(own, series, limits))
        yield from by_mode("frequency shift", "changes its frequency", exempt(_frequency_steps(own, reliable, limits)))


def _weak_shots(weak: list[tuple[str, str]], picks: Picks, clear: Mapping[tuple[str, str], float]) -> Iterator[Fault]:
    """A few that still gave reliable picks, and are not far below their neighbours, tell of no sick rig."""
    for mode in dict.fromkeys(mode for _, mode in weak):
        series, own = [key for key in clear if key[1] == mode], {key for key in weak if key[1] == mode}
        for index, key in ((index, key) for index, key in enumerate(series) if key in own):
            beside = [clear[other] for other in series[max(index - 1, 0) : index + 2] if other != key]
            is_mild = not picks[key].flags and clear[key] > DROPOUT * min(beside, default=np.inf)
            yield Fault(mode, key[0], exemption="but its pick is reliable" * (is_mild and 2 * len(own) <= len(series)))


def _jitter(traces: list[Health], picks: list[Arrival], limits: Limits) -> Iterator[Fault]:
    """The crosstalk should not move at all, nor an arrival between repeats."""
    groups = {"": [(t.stage, t.crosstalk) for t in traces if t.crosstalk is not None]}
    for trace in traces:
        if trace.arrival is not None:
            groups.setdefault(trace.stage, []).append((trace.stage, trace.arrival))
    # The picker follows the crosstalk further than these windows do, but only to whole samples.
    moved = {pick.stage: pick.trigger / pick.period for pick in picks if abs(pick.trigger) > 0}
    is_followed = bool(moved)
    for name, group in ((name, group) for name, group in groups.items() if len(group) > 1):
        for (stage, _), shift in zip(group, shifts([pulse for _, pulse in group]), strict=True):
            if abs(shift) > limits.trigger_jitter and (name or not is_followed):
                moved[stage] = float(shift)
    for stage, shift in moved.items():
        if abs(shift) > limits.trigger_jitter:
            yield Fault(picks[0].mode, stage, f"{shift:+.2f} periods")


def _frequency_steps(traces: list[Health], picks: list[Arrival], limits: Limits) -> Iterator[Fault]:
    """Closing cracks make a pulse both earlier and sharper; any other change of frequency is the rig's."""
    frequency = {trace.stage: trace.frequency for trace in traces if np.isfinite(trace.frequency)}
    for earlier, later in pairwise(pick for pick in picks if pick.stage in frequency):
        ratio, faster = frequency[later.stage] / frequency[earlier.stage], earlier.time / later.time - 1
        if min(ratio, 1 / ratio) < 1 - limits.frequency_shift and faster * np.sign(ratio - 1) < STEADY:
            yield Fault(later.mode, later.stage, f"{ratio - 1:+.0%}")
