"""Checks on an experiment as a whole."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import combinations

import numpy as np

from ...lab_config import Experiment
from ...lab_config.lab import Limits
from ...lab_config.modes import parse_mode
from ...processing import Flag
from ...store import Archive
from ...store.archive import READING
from ...store.trace_list import Geometry
from ..results.table import records
from ..results.units import KM_S, MM, MPA
from ..results.words import listing
from ..rock.interruptions import reloadings
from .problems import Problem, by_mode
from .trace_health import Health, Picks

#: A shot that more than this share of the stages have is expected at all of them.
USUAL = 2 / 3
#: A rock's own traveltime can turn back by this share under a rising load, as published Berea's does.
WAVERING = 0.015


def check_acquisition(archive: Archive, limits: Limits) -> Iterator[Problem]:
    """Missing shots, loads off their targets, stages that did not settle, and what a stop or damage cost."""
    column, stages, events = archive.catalogue, archive.experiment.stage_names, records(archive.log("events"))
    rows = np.flatnonzero(np.isin(column["stage"], stages))
    labels = [
        f"{column['component'][r]} at {column['azimuth_deg'][r]:g}°, {MM.of(column['offset_m'][r]):g} mm"
        if archive.geometries[r] is Geometry.REFLECTION
        else column["mode"][r]
        for r in rows
    ]
    shot = {(column["stage"][r], label) for r, label in zip(rows, labels, strict=True)}
    plug = archive.experiment.sample.is_plug
    waived = {
        (stage.name, parse_mode(mode, plug).name) for stage in archive.experiment.stages for mode in stage.without
    }
    begun = {stage for stage, _ in shot}
    usual = [
        label for label, count in sorted(Counter(label for _, label in shot).items()) if count > USUAL * len(begun)
    ]
    settled = shot | waived
    missing = [
        (label, stage) for label in usual for stage in stages if stage in begun and (stage, label) not in settled
    ]
    missing += [
        (label, f"{column['stage'][r]} (unreadable)")
        for r, label in zip(rows, labels, strict=True)
        if column["problem"][r]
    ]
    yield from by_mode(
        "missing shot", "is missing", missing + [("Every shot", stage) for stage in stages if stage not in begun]
    )

    targets = {axis: column[key] for axis in "123" if (key := f"{READING}target{axis}_pa") in column}
    largest = max((np.nan_to_num(np.abs(target)).max() for target in targets.values()), default=0)
    for axis, target in targets.items():
        miss = column.get(f"{READING}compression{axis}_pa", target) - target
        if largest and len(off := np.flatnonzero(np.abs(miss) > limits.load * largest)):
            yield Problem(
                "load off target",
                f"x{axis}",
                f"The load along x{axis} is up to {MPA.of(np.abs(miss[off]).max()):.3g} MPa off its target at "
                f"{listing(column['stage'][off])}.",
            )
    outcome = {event.stage: event.kind for event in events if event.kind in ("settled", "unsettled")}
    if unsettled := [stage for stage, kind in outcome.items() if kind == "unsettled"]:
        yield Problem("unsettled", "", f"The sample was shot before it had settled at {listing(unsettled)}.")
    if reloaded := reloadings(archive):
        yield Problem("reloaded", "", " ".join(reloading.text for reloading in reloaded))
    if damage := [event.text for event in events if event.kind == "damage"]:
        yield Problem("damaged journal", "", f"In its journal, {damage[-1]}")


def check_picks(experiment: Experiment, picks: Picks, traces: list[Health], limits: Limits) -> Iterator[Problem]:
    """Cycle skips, swapped modes, picks that wait for review, impossible velocities and broken symmetry."""
    velocity = {key: pick.path / pick.traveltime for key, pick in picks.items() if not pick.flags and pick.traveltime}
    strays = dict(_strays(experiment, picks, velocity, limits))
    exchanged = [
        (f"{a} and {b}", stage)
        for (stage, a), (other, b) in combinations(strays, 2)
        if stage == other
        and strays[stage, a][0] < velocity[stage, b] < strays[stage, a][1]
        and strays[stage, b][0] < velocity[stage, a] < strays[stage, b][1]
    ]
    yield from by_mode("swapped modes", "look like each other", exchanged + list(_p_for_s(picks, traces)))
    yield from by_mode(
        "cycle skip", "is out of line with the loads on either side", ((mode, stage) for stage, mode in strays)
    )
    waiting = [
        (mode, stage)
        for (stage, mode), pick in picks.items()
        if pick.flags and np.isfinite(pick.time) and Flag.REJECTED not in pick.flags
    ]
    if len(waiting) > limits.doubtful_picks * len(picks):
        yield from by_mode("doubtful pick", "is flagged", waiting)
    impossible = [
        (mode, f"{stage} ({KM_S.of(v):.3g} km/s)")
        for (stage, mode), v in velocity.items()
        if not limits.velocity[0] < v < limits.velocity[1]
    ]
    yield from by_mode(
        "impossible velocity",
        "is beyond the limits",
        [*impossible, *_odd_ratios(velocity, limits), *_too_soon(picks, traces, limits)],
    )
    yield from by_mode("broken symmetry", "should be equal and differ", _unequal(experiment, velocity, limits))


def _strays(
    experiment: Experiment, picks: Picks, velocity: dict[tuple[str, str], float], limits: Limits
) -> Iterator[tuple[tuple[str, str], tuple[float, float]]]:
    """Picks outside the times at a lower and a higher load, and the velocities that would be in line."""
    load = {stage.name: np.array(stage.effective(experiment.sample.biot)) for stage in experiment.stages}
    for mode in dict.fromkeys(mode for _, mode in velocity):
        series = [picks[key] for key in velocity if key[1] == mode]
        for before, pick, after in zip(series, series[1:], series[2:], strict=False):
            onward = (load[pick.stage] - load[before.stage]) @ (load[after.stage] - load[pick.stage]) >= 0
            early, late = sorted((before.time, after.time))
            slack = max(limits.cycle_skip * pick.period, WAVERING * pick.time)
            if onward and not early - slack < pick.time < late + slack:
                slow, fast = (pick.path / max(time - pick.delay, 1e-15) for time in (late + slack, early - slack))
                yield (pick.stage, mode), (slow, fast)


def _p_and_s(keys: Collection[tuple[str, str]]) -> Iterator[tuple[str, str, str]]:
    """Each stage, P mode and S mode that share a path."""
    modes = [parse_mode(name) for name in dict.fromkeys(mode for _, mode in keys)]
    pairs = [
        (p.name, s.name) for p in modes for s in modes if (p.wave, s.wave) == ("P", "S") and p.direction == s.direction
    ]
    yield from ((stage, p, s) for stage, mode in keys for p, s in pairs if mode == p and (stage, s) in keys)


def _p_for_s(picks: Picks, traces: list[Health]) -> Iterator[tuple[str, str]]:
    """Where the S trace's energy comes at the time of P, and the P trace's long after it."""
    main = {(t.stage, t.mode): t.main_time for t in traces if (t.stage, t.mode) in picks}
    for stage, p, s in _p_and_s(main):
        pick = picks[stage, p]
        if main[stage, p] > 1.25 * main[stage, s] and main[stage, s] < pick.time + 3 * pick.period:
            yield f"{p} and {s}", stage


def _too_soon(picks: Picks, traces: list[Health], limits: Limits) -> Iterator[tuple[str, str]]:
    """The picker does not look where no wave can be, so a wrong length shows in when the energy arrives."""
    for mode in dict.fromkeys(mode for _, mode in picks):
        own = [(t.main_time, picks[t.stage, mode]) for t in traces if t.mode == mode and (t.stage, mode) in picks]
        if own and all(pick.flags and (time - pick.delay) * limits.velocity[1] < pick.path for time, pick in own):
            yield mode, "every stage (its energy comes too soon for its path)"


def _odd_ratios(velocity: dict[tuple[str, str], float], limits: Limits) -> Iterator[tuple[str, str]]:
    for stage, p, s in _p_and_s(velocity):
        if not limits.vp_vs[0] < (ratio := velocity[stage, p] / velocity[stage, s]) < limits.vp_vs[1]:
            yield f"{p}/{s}", f"{stage} ({ratio:.2f})"


def _unequal(
    experiment: Experiment, velocity: dict[tuple[str, str], float], limits: Limits
) -> Iterator[tuple[str, str]]:
    """Sij equals Sji in any rock; more pairs are equal where neither the rock nor the load tells two axes apart."""
    alike = {"isotropic": ("12", "13", "23"), "vti": ("12",)}.get(experiment.sample.symmetry, ())
    for stage in experiment.stages:
        pairs = {("S12", "S21"), ("S13", "S31"), ("S23", "S32")}
        for i, j in alike:
            if np.isclose(stage.total[int(i) - 1], stage.total[int(j) - 1], rtol=0.02, atol=1e3):
                k = "123".replace(i, "").replace(j, "")
                pairs |= {(f"P{i}", f"P{j}"), (f"S{k}{i}", f"S{k}{j}"), (f"S{i}{k}", f"S{j}{k}")}
        for a, b in sorted(pairs):
            difference = abs(velocity.get((stage.name, a), np.nan) / velocity.get((stage.name, b), np.nan) - 1)
            if difference > limits.symmetry:
                yield f"{a} and {b}", f"{stage.name} ({difference:.0%})"
