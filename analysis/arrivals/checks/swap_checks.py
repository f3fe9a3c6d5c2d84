"""Traces that are listed under each other's mode."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ....processing import Flag
from ...results.arrivals import Method
from ...results.phrases import listing
from .doubts import Doubt, Picks, Specimen, p_and_s

#: A rock's own traveltime can turn back by this share under a rising load, as published Berea's does.
WAVERING = 0.015
#: A pick is out of line if it lies this many periods outside those at the loads on either side.
ASTRAY = 0.6
#: The S wave comes at least this many times as late as P; and P's own energy comes within this many periods of it.
S_AFTER_P, P_PERIODS = 1.25, 3.0
#: A swap that shows at this share of the stages puts the others in question.
THROUGHOUT = 0.2


def swap_doubts(specimen: Specimen, picks: Picks) -> Iterator[Doubt]:
    found: dict[tuple[str, str], list[str]] = {}
    for stage, *pair in (*_p_for_s(picks), *_exchanged(specimen, picks)):
        found.setdefault((pair[0], pair[1]), []).append(stage)
    for (first, second), stages in found.items():
        both = [stage for stage, mode in picks if mode == first and (stage, second) in picks]
        text = (
            f"{first} and {second} look like each other at {listing(stages)}. Check the cables, the switch's routes "
            "and the trace list. If they are right, accept the picks in review."
        )
        # Not every trace of a series that is swapped throughout can show it.
        share = len({*stages}) / len(both)
        certain = both if share > 0.5 and {both[0], both[-1]} <= {*stages} else stages
        yield Doubt(Flag.SWAPPED, [(stage, mode) for stage in certain for mode in (first, second)], text, True)
        if share > THROUGHOUT and len({*stages}) > 2 and certain is not both:
            yield Doubt(Flag.SWAPPED, [(stage, mode) for stage in both for mode in (first, second)], text, False)


def _p_for_s(picks: Picks) -> Iterator[tuple[str, str, str]]:
    """Where the S trace's energy comes at the time of P, and the P trace's long after it."""
    settled = {pick.mode for pick in picks.values() if pick.method is Method.USER}
    for p, s in p_and_s(mode for _, mode in picks):
        for first in (pick for pick in picks.values() if pick.mode == p and s not in settled):
            second = picks.get((first.stage, s))
            if second and second.loudest < min(first.loudest / S_AFTER_P, first.time + P_PERIODS * first.period):
                yield first.stage, p, s


def _exchanged(specimen: Specimen, picks: Picks) -> Iterator[tuple[str, str, str]]:
    """Two stray picks of one stage, each of which fits the other's series."""
    astray = dict(strays(specimen, picks, ASTRAY))
    for first, second in combinations(astray, 2):
        if first[0] == second[0] and all(
            astray[one][0] < picks[other].path / picks[other].traveltime < astray[one][1]
            for one, other in ((first, second), (second, first))
        ):
            yield first[0], first[1], second[1]


def strays(specimen: Specimen, picks: Picks, periods: float) -> Iterator[tuple[tuple[str, str], tuple[float, float]]]:
    """Reliable picks outside the times at a lower and a higher load, and the velocities that would be in line."""
    load = specimen.load
    for mode in dict.fromkeys(mode for _, mode in picks):
        series = [pick for pick in picks.values() if pick.mode == mode and not pick.flags and pick.traveltime > 0]
        for before, pick, after in zip(series, series[1:], series[2:], strict=False):
            onward = (load[pick.stage] - load[before.stage]) @ (load[after.stage] - load[pick.stage]) >= 0
            early, late = sorted((before.time, after.time))
            # A listed pick without a trace has no period.
            slack = float(np.fmax(periods * pick.period, WAVERING * pick.time))
            if onward and not early - slack < pick.time < late + slack:
                slow, fast = (pick.path / max(time - pick.delay, 1e-15) for time in (late + slack, early - slack))
                yield (pick.stage, mode), (slow, fast)
