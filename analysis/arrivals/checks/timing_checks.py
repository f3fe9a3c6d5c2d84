"""Arrivals that stand still while the load moves, and those that move with the trigger."""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from ....lab_config.modes import parse_mode
from ....physics.voigt import Array
from ....processing import Flag
from ...results.arrivals import Arrival
from ...results.phrases import listing, stress_text
from ...results.units import US
from .doubts import Doubt, Picks, Specimen, places_of, usable

#: An arrival is frozen if, over this much stress along its path (Pa), it moves by under this share for each Pa, or
#: by this many of its errors; provided that those are below the last share.
FROZEN_SPAN, LEAST_RESPONSE, NOISE_SIGMAS, TOO_NOISY = 10e6, 2e-11, 4.0, 0.003
#: A sample slower than this (m/s) is a soil, for which any doubling of the load is span enough.
SOIL = 600.0
#: Metals, glasses and rocks without cracks barely answer to stress. They are this fast (m/s) or this dense (kg/m³).
UNCRACKED, METALLIC = {"P": 5400.0, "S": 3000.0}, 3100.0
#: A wave on the same path that moves this many times as much shows that the rock does answer.
LIVELY = 10.0
#: In periods: a shift of the crosstalk that puts a pick in question, and one that withholds it.
SHIFTED = (0.05, 0.2)
#: In periods: a jump in time that all modes make alike, within the ratio; and one that a lone mode makes.
COMMON_JUMP, SAME_JUMP, LONE_JUMP = 0.1, 1.35, 0.25
JUMP_SIGMAS = 6.0
#: A trend is taken over one more step for each so many stages, since small steps are lost in the load's own noise.
TREND_SHARE = 40


def delay_doubts(specimen: Specimen, picks: Picks) -> Iterator[Doubt]:
    """End caps may take a third of the time, so a delay that is wanted and unknown is never taken as zero."""
    lacking = [
        pick
        for pick in picks.values()
        if not (pick.delay_source or pick.delay)
        and specimen.timed_by_standards & {pick.mode, parse_mode(pick.mode).wave}
    ]
    if modes := sorted({pick.mode for pick in lacking}):
        text = (
            f"{listing(modes)} {'have' if len(modes) > 1 else 'has'} no velocity, because the standards that should "
            "give the system delay could not be timed. Give `delays`, or other shots through standards."
        )
        yield Doubt(Flag.NO_DELAY, places_of(lacking), text, True)


def frozen_doubts(specimen: Specimen, picks: Picks) -> Iterator[Doubt]:
    by_mode = usable(picks)
    for mode, own in by_mode.items():
        # Among a survey's many directions, closing and opening cracks cancel in some. The fabric checks those paths.
        if (parsed := parse_mode(mode)).sensors:
            continue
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


def _has_no_trend(time: Array, load: Array, own: float) -> bool:
    """`time` and its error are shares of its mean."""
    way = (load - load.mean()) / np.ptp(load)
    change = way @ time / (way @ way)
    scatter = float(np.std(time - change * way, ddof=2))
    noise = min(NOISE_SIGMAS * max(scatter, own) / np.linalg.norm(way), TOO_NOISY)
    return scatter < TOO_NOISY and abs(change) < max(LEAST_RESPONSE * np.ptp(load), noise)


def _still_run(picks: list[Arrival], load: Array) -> slice | None:
    """All of the series, or an end of it that meets the rest at a kink: a rock that levels off does so smoothly."""
    time = np.array([pick.traveltime for pick in picks])
    is_soil = picks[0].path / time[0] < SOIL and load.max() > 2 * load.min() > 0
    if len(picks) < 3 or not (np.ptp(load) >= FROZEN_SPAN or is_soil):
        return None
    if _has_no_trend(time / time.mean(), load, float(np.median([pick.own for pick in picks]) / time.mean())):
        return slice(0, len(picks))
    noise = _allowed(picks, 0.0) * time.mean()
    start = len(time) - int(np.argmax(np.abs(time[::-1] - time[-1]) > noise))
    if not 0 < start <= len(time) - 3 or (span := np.ptp(load[start:])) < FROZEN_SPAN:
        return None
    step, rise = abs(time[start] - time[start - 1]), abs(load[start] - load[start - 1])
    return slice(start, len(picks)) if step > 3 * noise and step * span > LIVELY * noise * rise else None


def trigger_doubts(specimen: Specimen, picks: Picks) -> Iterator[Doubt]:
    # A round trip does not count from the trigger.
    by_mode = {mode: own for mode, own in usable(picks).items() if not own[0].is_echo}
    shifted = {mode: [p for p in own if abs(p.trigger) > SHIFTED[0] * p.period] for mode, own in by_mode.items()}
    if moved := [pick for own in shifted.values() for pick in own]:
        follows = {mode: _follows_crosstalk(by_mode[mode]) for mode in shifted}
        most = max(moved, key=lambda pick: abs(pick.trigger))
        way = "late" if most.trigger > 0 else "early"
        text = (
            f"The trigger's crosstalk is up to {abs(US.of(most.trigger)):.2g} µs {way} "
            f"in {listing(pick.mode for pick in moved)} at {listing(pick.stage for pick in moved)}, so those times "
            "count from another zero, as may later ones. Check the trigger, and give those traces their own delay_us."
        )
        certain = [pick for pick in moved if follows[pick.mode] and abs(pick.trigger) > SHIFTED[1] * pick.period]
        yield Doubt(Flag.TRIGGER_SHIFT, places_of([*moved, *_after_a_shift(specimen, by_mode, moved)]), text, False)
        yield from [Doubt(Flag.TRIGGER_SHIFT, places_of(certain), text, True)] if certain else ()
    # Crosstalk that shows on only some traces says nothing of the others.
    if not moved or any(np.isnan(pick.trigger) for own in by_mode.values() for pick in own):
        yield from _jump_doubts(specimen, by_mode)


def _after_a_shift(specimen: Specimen, by_mode: dict[str, list[Arrival]], moved: list[Arrival]) -> list[Arrival]:
    """The picks without crosstalk that follow a shift: it lasts until some trace shows that it has ended."""
    picks = [pick for own in by_mode.values() for pick in own]
    shown = {pick.stage: False for pick in picks if np.isfinite(pick.trigger)} | {pick.stage: True for pick in moved}
    lasts = accumulate(specimen.load, lambda before, stage: shown.get(stage, before), initial=False)
    is_shifted = dict(zip(specimen.load, list(lasts)[1:], strict=True))
    return [pick for pick in picks if np.isnan(pick.trigger) and is_shifted[pick.stage]]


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
    """For each step within a branch: its time beyond what the trends on either side give, the period, and those."""
    load, time = np.array([specimen.load[pick.stage] for pick in picks]), [pick.traveltime for pick in picks]
    reach, found = 1 + len(picks) // TREND_SHARE, {}
    for k in range(1, len(picks) - 2):
        sides = (max(k - reach, 0), k), (k + 1, min(k + 1 + reach, len(picks) - 1))
        before, after = (load[last] - load[first] for first, last in sides)
        if before @ after > 0:
            step = load[k + 1] - load[k]
            trend = sorted(
                (time[last] - time[first]) * (step @ rise) / (rise @ rise)
                for (first, last), rise in zip(sides, (before, after), strict=True)
            )
            move = time[k + 1] - time[k]
            jump = float(move - min(max(move, trend[0]), trend[1]))
            is_clear = abs(jump) > JUMP_SIGMAS * np.hypot(picks[k].own, picks[k + 1].own)
            found[picks[k].stage, picks[k + 1].stage] = jump * is_clear, picks[k].period, max(map(abs, trend))
    return found
