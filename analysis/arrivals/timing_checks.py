"""Arrivals that stand still while the load moves, and those that move with the trigger."""

from collections.abc import Iterator

import numpy as np

from ...lab_config.modes import parse_mode
from ...physics.voigt import Array
from ...processing import Flag
from ..results.arrivals import Arrival
from ..results.units import US
from ..results.words import listing, stress_text
from .doubts import Doubt, Picks, Specimen, places_of, usable

#: An arrival is frozen if, over this much stress along its path (Pa), it moves by under this share for each Pa, or
#: by this many of its errors; provided that those are below the last share.
FROZEN_SPAN, LEAST_RESPONSE, NOISE_SIGMAS, TOO_NOISY = 10e6, 2e-11, 4.0, 0.003
#: Metals, glasses and rocks without cracks barely answer to stress. They are this fast (m/s) or this dense (kg/m³).
UNCRACKED, METALLIC = {"P": 5400.0, "S": 3000.0}, 3100.0
#: A wave on the same path that moves this many times as much shows that the rock does answer.
LIVELY = 10.0
#: In periods: a shift of the crosstalk that puts a pick in question, and one that withholds it.
SHIFTED = (0.05, 0.2)
#: In periods: a jump in time that all modes make alike, within the ratio; and one that a lone mode makes.
COMMON_JUMP, SAME_JUMP, LONE_JUMP = 0.1, 1.35, 0.25
JUMP_SIGMAS = 6.0


def frozen_doubts(specimen: Specimen, picks: Picks) -> Iterator[Doubt]:
    by_mode = usable(picks)
    for mode, own in by_mode.items():
        parsed = parse_mode(mode)
        load = np.array([specimen.load[pick.stage] for pick in own]) @ np.square(parsed.direction)
        if not (run := _still_run(own, load)):
            continue
        still, span = own[run], float(np.ptp(load[run]))
        others = [
            other for name, other in by_mode.items() if name != mode and parse_mode(name).direction == parsed.direction
        ]
        lively = [other[0].mode for other in others if _swing(other, still) > LIVELY * _allowed(still, span)]
        is_stiff = own[0].path / own[0].traveltime > UNCRACKED[parsed.wave] or specimen.density > METALLIC
        if lively or not (is_stiff or specimen.is_standard):
            contrast = f"while {listing(lively)} moves" if lively else "as no cracked rock's would"
            text = (
                f"{mode} stays at {US.of(still[0].time):.4g} µs from {still[0].stage} to {still[-1].stage}, over "
                f"{stress_text(span)}, {contrast}. It may be an electrical event, a wave around the sample, or a "
                "scope that no longer triggers. Check the traces in review."
            )
            # The first of a run that sets in midway is the last true shot.
            yield Doubt(Flag.FROZEN, places_of(still[1:] if run.start else still), text, bool(lively))


def _swing(picks: list[Arrival], during: list[Arrival]) -> float:
    """The share by which traveltime changes over the stages of `during`."""
    stages = {pick.stage for pick in during}
    times = [pick.traveltime for pick in picks if pick.stage in stages]
    return float(np.ptp(times) / np.mean(times)) if times else 0.0


def _allowed(picks: list[Arrival], span: float) -> float:
    noise = NOISE_SIGMAS * float(np.median([pick.own / pick.traveltime for pick in picks]))
    return max(LEAST_RESPONSE * span, min(noise, TOO_NOISY))


def _still_run(picks: list[Arrival], load: Array) -> slice | None:
    """All of the series, or an end of it that meets the rest at a kink: a rock that levels off does so smoothly."""
    time = np.array([pick.traveltime for pick in picks])
    if len(picks) < 3 or np.ptp(load) < FROZEN_SPAN:
        return None
    if np.ptp(time) < _allowed(picks, np.ptp(load)) * time.mean():
        return slice(0, len(picks))
    noise = _allowed(picks, 0.0) * time.mean()
    start = len(time) - int(np.argmax(np.abs(time[::-1] - time[-1]) > noise))
    if not 0 < start <= len(time) - 3 or (span := np.ptp(load[start:])) < FROZEN_SPAN:
        return None
    step, rise = abs(time[start] - time[start - 1]), abs(load[start] - load[start - 1])
    return slice(start, len(picks)) if step > 3 * noise and step * span > LIVELY * noise * rise else None


def trigger_doubts(specimen: Specimen, picks: Picks) -> Iterator[Doubt]:
    by_mode = usable(picks)
    shifted = {mode: [p for p in own if abs(p.trigger) > SHIFTED[0] * p.period] for mode, own in by_mode.items()}
    if moved := [pick for own in shifted.values() for pick in own]:
        follows = {mode: _follows_crosstalk(by_mode[mode]) for mode in shifted}
        most = max(moved, key=lambda pick: abs(pick.trigger))
        way = "late" if most.trigger > 0 else "early"
        text = (
            f"The trigger's crosstalk is up to {abs(US.of(most.trigger)):.2g} µs {way} "
            f"in {listing(pick.mode for pick in moved)} at {listing(pick.stage for pick in moved)}, so those times "
            "count from another zero. Check the trigger, and give those traces their own delay_us."
        )
        certain = [pick for pick in moved if follows[pick.mode] and abs(pick.trigger) > SHIFTED[1] * pick.period]
        yield Doubt(Flag.TRIGGER_SHIFT, places_of(moved), text, False)
        yield from [Doubt(Flag.TRIGGER_SHIFT, places_of(certain), text, True)] if certain else ()
    else:
        yield from _jump_doubts(specimen, by_mode)


def _follows_crosstalk(picks: list[Arrival]) -> bool:
    """Whether the series is smoother once each time counts from its own crosstalk."""
    time, trigger = np.array([(pick.traveltime, np.nan_to_num(pick.trigger)) for pick in picks]).T
    return bool(np.abs(np.diff(time - trigger, 2)).sum() <= np.abs(np.diff(time, 2)).sum())


def _jump_doubts(specimen: Specimen, by_mode: dict[str, list[Arrival]]) -> Iterator[Doubt]:
    """Without crosstalk, a shift shows only as one step that is out of line, and by the same time in every mode."""
    jumps = [_jumps(specimen, own) for own in by_mode.values()]
    for step in jumps[0] if jumps else ():
        sizes, periods, trends = np.array([each[step] for each in jumps if step in each]).T
        size, is_lone = np.abs(sizes), len(jumps) == 1
        large = size > np.maximum((LONE_JUMP if is_lone else COMMON_JUMP) * periods, (2 if is_lone else 0.5) * trends)
        if large.all() and len(size) >= min(len(jumps), 2) and np.ptp(sizes) < (SAME_JUMP - 1) * size.min():
            order = list(specimen.load)
            later = set(order[order.index(step[1]) :])
            text = (
                f"From {step[0]} to {step[1]}, {listing(by_mode)} {'jumps' if is_lone else 'all jump'} by "
                f"{US.of(float(sizes.mean())):+.2g} µs beyond the trend, as if the trigger shifted or a load is wrong. "
                "Check both; give traces with another zero their own delay_us."
            )
            concerned = [pick for own in by_mode.values() for pick in own if pick.stage in later]
            yield Doubt(Flag.TRIGGER_SHIFT, places_of(concerned), text, False)


def _jumps(specimen: Specimen, picks: list[Arrival]) -> dict[tuple[str, str], tuple[float, float, float]]:
    """For each step between two others of the same branch: its time beyond theirs, the period, and their trend."""
    steps = np.diff([specimen.load[pick.stage] for pick in picks], axis=0).reshape(-1, 3)
    rises, moves, found = np.linalg.norm(steps, axis=1), np.diff([pick.traveltime for pick in picks]), {}
    for k in range(1, len(moves) - 1):
        if steps[k - 1] @ steps[k] > 0 and steps[k] @ steps[k + 1] > 0:
            trend = sorted(moves[side] / rises[side] * rises[k] for side in (k - 1, k + 1))
            jump = float(moves[k] - min(max(moves[k], trend[0]), trend[1]))
            is_clear = abs(jump) > JUMP_SIGMAS * np.hypot(picks[k].own, picks[k + 1].own)
            found[picks[k].stage, picks[k + 1].stage] = jump * is_clear, picks[k].period, max(map(abs, trend))
    return found
