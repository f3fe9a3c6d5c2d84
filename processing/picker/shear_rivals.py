"""Where a doubtful S wave may begin, weighed by what the other modes along its path know."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..events import turning_points
from ..picker_settings import PICKER
from ..spectrum import smooth
from .search import Found


@dataclass(frozen=True)
class OtherModes:
    """What the other modes along the same path tell of an S wave. Times (s) are as the S traces would show them,
    with the S wave's delay. There is one for each S trace, and NaN where that stage has none.

    Args:
        p_time: When the P wave arrives.
        p_traces: The P traces, at the S traces' times. As much of them as the S traces hold is taken out.
        shear: Where the other S wave may begin, as pairs of such times and their chance.
    """

    p_time: Array | None = None
    p_traces: Array | None = None
    shear: Sequence[tuple[Array, float]] = ()


def is_incredible(found: Found, others: OtherModes, position: float) -> bool:
    """Whether an S onset at this `position` on the anchor gives a Vp/Vs that no rock has."""
    origin = found.series.origin
    return bool(position - origin < PICKER.credible_vp_vs * (_on_anchor(found, others.p_time) - origin))


def weigh_onsets(found: Found, others: OtherModes, incumbent: float) -> tuple[Array, Array]:
    """Positions on the anchor, the likeliest first, and their chances. `incumbent` is where the trace alone puts it.

    Any swing may begin the wave. It is the likelier the more the trace grows there, the more credible the
    Vp/Vs that it gives, and the nearer it lies to an onset of the other S wave.
    """
    series, row, period = found.series, found.anchor, found.series.period
    p_wave = _on_anchor(found, others.p_time)
    trace = _without_p(found, others, p_wave)
    first = int(max(series.earliest[row], 0))
    turns, _ = turning_points(trace, PICKER.rival_swing * np.abs(trace[first:]).max(initial=0))
    places = np.array(
        [_swing_start(trace, before, turn, period) for before, turn in pairwise([0, *turns])], dtype=float
    )
    places = places[(places >= first) & ~(np.abs(places - incumbent) < PICKER.other_cycle * period)]
    places = np.append(places, [incumbent] * bool(incumbent >= first))
    if not len(places):
        return places, places
    odds = np.array([_growth(trace, first, round(place), period) for place in places])
    odds += PICKER.incumbent_odds * (places == incumbent)
    travel = np.maximum(places - series.origin, 1e-9)
    if p_wave > series.origin:
        ratio = travel / (p_wave - series.origin)
        odds += _student(np.log(ratio / PICKER.usual_vp_vs), PICKER.vp_vs_spread)
        odds += _student(np.maximum(PICKER.low_vp_vs[0] - ratio, 0), PICKER.low_vp_vs[1])
    sisters = [(_on_anchor(found, times) - series.origin, chance) for times, chance in others.shear]
    if support := [
        np.log(chance) + _student(np.log(travel / other), PICKER.usual_splitting)
        for other, chance in sisters
        if other > 0
    ]:
        # The best pairing, not the sum of all, so that both S waves settle on the same one.
        odds += np.max(support, axis=0)
    order, chance = np.argsort(-odds)[: PICKER.most_rivals], np.exp(odds - odds.max())
    return places[order], chance[order] / chance.sum()


def _swing_start(trace: Array, before: int, turn: int, period: float) -> int:
    """Where the swing before it turned; or, for a swing from rest, where it has made a tenth of its way."""
    rest = turn - round(PICKER.longest_swing * period)
    if before >= rest:
        return before
    return (
        rest
        + int(
            np.argmax(
                np.abs(trace[rest : turn + 1] - trace[rest]) > PICKER.foot_height * abs(trace[turn] - trace[rest])
            )
        )
        - 1
    )


def _student(distance: Array, spread: float) -> Array:
    """Log odds by Student's t of three degrees of freedom: the unusual is unlikely, but never ruled out."""
    return -2 * np.log1p((distance / spread) ** 2 / 3)


def _on_anchor(found: Found, times: Array | None) -> float:
    """The position of `times` on the anchor; if that stage has none, on the one nearest in load that has."""
    if times is None or not len(known := np.flatnonzero(np.isfinite(times))):
        return np.nan
    load = found.series.load
    return float(
        found.record.position(times[known[np.argmin(np.linalg.norm(load[known] - load[found.anchor], axis=1))]])
    )


def _growth(trace: Array, first: int, place: int, period: float) -> float:
    """Log odds from how far the trace grows at `place` beyond all that has come since the earliest S."""
    after = trace[place : place + round(PICKER.pulse_length * period)]
    before = trace[max(min(first, place - round(2 * period)), 0) : place + 1]
    floor = PICKER.precursor_floor * np.ptp(trace[first:])
    return PICKER.growth_odds * float(np.log(np.ptp(after) / np.hypot(np.ptp(before), floor) + 1e-9))


def _without_p(found: Found, others: OtherModes, p_wave: float) -> Array:
    """The anchor's trace, less the P trace if that explains most of what precedes the earliest likely S."""
    series = found.series
    trace = np.nan_to_num(series.smoothed[found.anchor]).astype(float)
    if others.p_traces is None or not p_wave > max(series.origin, 0):
        return trace
    given = others.p_traces[found.anchor]
    block = len(given) // len(trace)
    p_trace = np.nan_to_num(smooth(given[: block * len(trace)].reshape(-1, block).mean(axis=1), series.period))
    alone = slice(round(p_wave), round(series.origin + PICKER.p_alone * (p_wave - series.origin)))
    product, energy = trace[alone] @ p_trace[alone], p_trace[alone] @ p_trace[alone]
    return (
        trace - product / energy * p_trace
        if product**2 > PICKER.p_share * energy * (trace[alone] @ trace[alone])
        else trace
    )
