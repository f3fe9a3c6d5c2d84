"""The alternatives to an S onset, and what the other modes along its path say of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, running_variance
from ..flags import Flag
from ..onset_model.probability import onset_probability
from .evidence import Evidence, Wanted
from .search import Found
from .shared_onset import Onset


@dataclass(frozen=True)
class OtherModes:
    """What the other modes along the same path tell of an S wave. Times (s) are as the S traces would show them,
    with the S wave's delay. There is one for each S trace, and NaN where that stage has none.

    Args:
        p_time: When the P wave arrives.
        p_traces: Accepted for programs written against 0.2.0. The picker has no use for them.
        shear: Where the other S wave may begin, as pairs of such times and their chance.
    """

    p_time: Array | None = None
    p_traces: Array | None = None
    shear: Sequence[tuple[Array, float]] = ()


def with_louder_wave(onset: Onset, evidence: Evidence, found: Found) -> Onset:
    """A converted wave that stands alone looks like S to the network. If a louder one follows, either may be S."""
    settings = evidence.wanted.settings
    chance, traveltimes = settings.louder_wave
    period, origin, first = found.series.period, found.series.origin, found.record.position(onset.peak.time)
    trace = np.nan_to_num(
        found.series.smoothed[found.anchor, max(int(first), 0) : int(origin + traveltimes * (first - origin))]
    )
    if len(trace) < 4 * period:
        return onset
    swing = np.sqrt(running_variance(trace, round(2 * period)).clip(0))
    # The picked wave is over once the trace has been almost silent for two periods.
    over = int(np.argmax(swing < settings.silence * np.maximum.accumulate(swing)))
    if not over or (loudest := int(np.argmax(swing))) < over:
        return onset
    quietest = found.record.time(first + over + np.argmin(swing[over:loudest]) + period / 2)
    later = np.where(evidence.times < quietest, np.nan, evidence.traces[found.anchor])
    (rival,) = onset_probability(later, evidence.times, float(quietest), shear=True).peaks(1)
    best, *rivals = (replace(peak, chance=peak.chance * (1 - chance)) for peak in (onset.peak, *onset.rivals))
    return Onset(best, Flag.BURIED, (replace(rival, chance=chance), *rivals))


def with_other_modes(onset: Onset, anchor: int, wanted: Wanted, others: OtherModes) -> Onset:
    """They rank the alternatives to a doubtful onset. Only an S wave that is itself reliable can settle which cycle it
    is."""
    settings = wanted.settings
    p_wave = _traveltime(others.p_time, anchor, wanted)
    if not onset.rivals:
        return onset
    peaks = (onset.peak, *onset.rivals)
    travel = np.maximum([peak.time - wanted.delay for peak in peaks], 1e-30)
    chance = np.array([peak.chance for peak in peaks])
    odds = chance.copy()
    if p_wave > 0:
        usual, spread = settings.usual_vp_vs
        odds *= _student(np.log(travel / p_wave / usual), spread)
    sisters = [(_traveltime(times, anchor, wanted), own) for times, own in others.shear]
    if support := [own * _student(np.log(travel / s), settings.usual_splitting) for s, own in sisters if s > 0]:
        # The best pairing, not the sum of all, so that both S waves settle on the same one.
        odds *= np.max(support, axis=0)
    chance = odds / odds.sum() * chance.sum()
    best, *rivals = (replace(peaks[index], chance=float(chance[index])) for index in np.argsort(-chance))
    is_accepted = onset.doubt is Flag.HALF_CYCLE and any(s > 0 and own == 1 for s, own in sisters)
    nearby = [peak.chance for peak in (best, *rivals) if abs(peak.time - best.time) < settings.same_cycle * best.period]
    return (
        Onset(best)
        if is_accepted and sum(nearby) >= settings.reliable_chance
        else Onset(best, onset.doubt, tuple(rivals))
    )


def is_incredible(times: Array, wanted: Wanted, others: OtherModes) -> bool:
    """Whether these S times give a Vp/Vs that no rock has, at every stage. Stress may bring it that low at some."""
    if others.p_time is None:
        return False
    ratios = (times - wanted.delay) / np.where(others.p_time > wanted.delay, others.p_time - wanted.delay, np.nan)
    return bool(np.fmax.reduce(ratios) < wanted.settings.credible_vp_vs)


def _student(distance: Array, spread: float) -> Array:
    """Odds by Student's t of three degrees of freedom: the unusual is unlikely, but never ruled out."""
    return (1 + (distance / spread) ** 2 / 3) ** -2


def _traveltime(times: Array | None, anchor: int, wanted: Wanted) -> float:
    """At the anchor's stage; if that has none, at the one nearest in load that has."""
    if times is None or not len(known := np.flatnonzero(np.isfinite(times))):
        return np.nan
    nearest = known[np.argmin(np.linalg.norm(wanted.load[known] - wanted.load[anchor], axis=1))]
    return float(times[nearest] - wanted.delay)
