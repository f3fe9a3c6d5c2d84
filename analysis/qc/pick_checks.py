"""Checks on an experiment's picks: those that every run makes, and more against the lab's own limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...lab_config import Experiment
from ...lab_config.lab import Check, Limits
from ...processing import Flag
from ..arrivals.checks.checked_picks import doubts
from ..arrivals.checks.doubts import Picks, Specimen, p_and_s
from ..arrivals.checks.swap_checks import strays
from ..results.phrases import listing
from ..results.units import KM_S
from .exemptions import Exemptions
from .problems import Fault, Problem, by_mode

_CHECKS: dict[Flag, Check] = {
    Flag.NO_DELAY: "system delay",
    Flag.TOO_SLOW: "impossible velocity",
    Flag.TOO_FAST: "impossible velocity",
    Flag.SWAPPED: "swapped modes",
    Flag.FROZEN: "frozen arrival",
    Flag.TRIGGER_SHIFT: "trigger jitter",
}
Velocities = dict[tuple[str, str], float]


def check_picks(experiment: Experiment, picks: Picks, exempt: Exemptions, limits: Limits) -> Iterator[Problem]:
    specimen = Specimen.of(experiment)
    if limits.velocity != Limits().velocity:
        specimen = replace(specimen, velocity_range=specimen.velocity_range or limits.velocity)
    told = set[tuple[Check, str]]()
    for problem in _run_problems(specimen, picks):
        yield problem
        told |= {(problem.check, stage) for stage in problem.stages}
    velocity = {key: pick.path / pick.traveltime for key, pick in picks.items() if not pick.flags and pick.traveltime}
    astray = (Fault(mode, stage) for (stage, mode), _ in strays(specimen, picks, limits.cycle_skip))
    yield from by_mode("cycle skip", "is out of line with the stages on either side", exempt(astray))
    yield from by_mode("doubtful pick", "is flagged", _waiting(picks, exempt, limits))
    slowest, fastest = specimen.velocity_range or limits.velocity
    beyond = [
        Fault(mode, stage, f"{KM_S.of(value):.3g} km/s")
        for (stage, mode), value in velocity.items()
        if not slowest < value < fastest
    ]
    beyond += [*exempt(_odd_ratios(velocity, limits)), *_too_soon(picks, fastest)]
    untold = (fault for fault in beyond if ("impossible velocity", fault.stage) not in told)
    yield from by_mode("impossible velocity", "is beyond the limits", untold)
    yield from by_mode("broken symmetry", "should be equal and differ", exempt(_unequal(experiment, velocity, limits)))


def _run_problems(specimen: Specimen, picks: Picks) -> Iterator[Problem]:
    """Crosstalk that has moved is left to the check of the traces, which applies the lab's limit."""
    for doubt in {doubt.text: doubt for doubt in doubts(specimen, picks)}.values():
        if doubt.flag is not Flag.TRIGGER_SHIFT or not any(abs(picks[place].trigger) > 0 for place in doubt.places):
            stages, modes = zip(*doubt.places, strict=True)
            yield Problem(_CHECKS[doubt.flag], listing(modes), doubt.text, stages=tuple(dict.fromkeys(stages)))


def _waiting(picks: Picks, exempt: Exemptions, limits: Limits) -> list[Fault]:
    waiting = exempt(
        Fault(
            mode, stage, exemption="for the onset that its series shares, which one pick settles" * pick.is_provisional
        )
        for (stage, mode), pick in picks.items()
        if pick.flags and np.isfinite(pick.time) and Flag.REJECTED not in pick.flags
    )
    if sum(not fault.exemption for fault in waiting) > limits.doubtful_picks * len(picks):
        return waiting
    return [replace(fault, exemption=fault.exemption or "which is within the share that may wait") for fault in waiting]


def _too_soon(picks: Picks, fastest: float) -> Iterator[Fault]:
    """A series whose every pick is flagged may have a wrong length, which shows in when its energy arrives."""
    for mode in dict.fromkeys(mode for _, mode in picks):
        own = [pick for pick in picks.values() if pick.mode == mode]
        if all(pick.flags and (pick.loudest - pick.delay) * fastest < pick.path for pick in own):
            yield Fault(mode, "every stage", "its energy comes too soon for its path")


def _odd_ratios(velocity: Velocities, limits: Limits) -> Iterator[Fault]:
    for p, s in p_and_s(mode for _, mode in velocity):
        for stage in (stage for stage, mode in velocity if mode == p and (stage, s) in velocity):
            if not limits.vp_vs[0] < (ratio := velocity[stage, p] / velocity[stage, s]) < limits.vp_vs[1]:
                yield Fault(f"{p}/{s}", stage, f"{ratio:.2f}", modes=(p, s))


def _unequal(experiment: Experiment, velocity: Velocities, limits: Limits) -> Iterator[Fault]:
    """Sij equals Sji in any rock; more pairs are equal where neither the rock nor the load tells two axes apart."""
    alike = {"isotropic": ("12", "13", "23"), "vti": ("12",)}.get(experiment.one_sample.symmetry, ())
    for stage in experiment.stages:
        pairs = {("S12", "S21"), ("S13", "S31"), ("S23", "S32")}
        for i, j in alike:
            if np.isclose(stage.total[int(i) - 1], stage.total[int(j) - 1], rtol=0.02, atol=1e3):
                k = "123".replace(i, "").replace(j, "")
                pairs |= {(f"P{i}", f"P{j}"), (f"S{k}{i}", f"S{k}{j}"), (f"S{i}{k}", f"S{j}{k}")}
        for a, b in sorted(pairs):
            difference = abs(velocity.get((stage.name, a), np.nan) / velocity.get((stage.name, b), np.nan) - 1)
            if difference > limits.symmetry:
                yield Fault(f"{a} and {b}", stage.name, f"{difference:.0%}", modes=(a, b))
