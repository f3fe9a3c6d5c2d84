"""Where a lag is in doubt, the trace's own onset confirms it, takes its place, or contradicts it."""

from dataclasses import replace

import numpy as np
import scipy

from ..flags import ONSET_DOUBTS, Flag
from .evidence import Evidence
from .series_picks import SeriesPicks

#: With these, the lag may have led to another cycle or another wave.
LOST = frozenset({Flag.UNLIKE, Flag.RIVAL_CYCLE, Flag.OPEN_LOOP, Flag.DETACHED, Flag.NO_ARRIVAL})
LAG_DOUBTS = LOST | {Flag.WEAK, Flag.CLIPPED_ONSET}
#: An onset that is likelier than not is enough to confirm a sure lag, and to show that there is an arrival.
LIKELY = 0.5
#: The significance level at which lags are held to have left the onset, and how many sure onsets then correct a pick.
DRIFT_SIGNIFICANCE, NEIGHBOURS = 0.05, 7


def with_own_onsets(evidence: Evidence, picks: SeriesPicks) -> SeriesPicks:
    """Outwards from the anchor, so that each trace can be held against the last that is settled.

    A trace's own onset is not enough by itself: where the first wave has sunk into the noise, a later one looks first.
    """
    picks = replace(picks, time=picks.time.copy(), own_error=picks.own_error.copy(), flags=[*map(list, picks.flags)])
    for walk in (range(picks.anchor, len(picks.time)), range(picks.anchor - 1, -1, -1)):
        last = picks.time[picks.anchor]
        for row in walk:
            if LAG_DOUBTS.intersection(picks.flags[row]):
                _settle(evidence, picks, row, last)
            last = picks.time[row] if ONSET_DOUBTS.issuperset(picks.flags[row]) else last
    if _lags_drift(evidence, picks) or any(
        not picks.flags[row] and _is_contradicted(evidence, picks, row) for row in evidence.sampled
    ):
        _follow_own_onsets(evidence, picks)
    _flag_skips_of_a_provisional_series(evidence, picks)
    return picks


def _lags_drift(evidence: Evidence, picks: SeriesPicks) -> bool:
    """Lags follow the first cycle. Where the pulse changes its shape, that cycle moves against the onset.

    The traces' own onsets then lie at different offsets from their picks: beyond their errors, but by less than the
    half period of a cycle skip.
    """
    rows = [row for row in evidence.sampled if ONSET_DOUBTS.issuperset(picks.flags[row]) and _is_sure(evidence, row)]
    if len(rows) < 3 or len(picks.time) < NEIGHBOURS:
        return False
    offset = np.array([evidence.peak(row).time - picks.time[row] for row in rows])
    error = np.array([evidence.peak(row).error for row in rows])
    chi_square = np.sum(((offset - np.average(offset, weights=error**-2)) / error) ** 2)
    is_significant = scipy.special.chdtrc(len(rows) - 1, chi_square) < DRIFT_SIGNIFICANCE
    return bool(is_significant and np.ptp(offset) < picks.period / 2)


def _follow_own_onsets(evidence: Evidence, picks: SeriesPicks) -> None:
    """Check every pick against its trace's own onset.

    Lags still hold between neighbours, so each pick first moves by the median offset of the nearest sure onsets.
    """
    rows = [row for row, flags in enumerate(picks.flags) if ONSET_DOUBTS.issuperset(flags)]
    offsets = {row: evidence.peak(row).time - picks.time[row] for row in rows if _is_sure(evidence, row)}
    reach = evidence.wanted.settings.same_event * picks.period
    sure = np.array([row for row, offset in offsets.items() if abs(offset) < reach])
    for row in rows:
        if len(sure) >= NEIGHBOURS:
            nearest = sure[np.argsort(np.abs(sure - row), kind="stable")[:NEIGHBOURS]]
            picks.time[row] += np.median([offsets[each] for each in nearest])
        _check(evidence, picks, row)


def _flag_skips_of_a_provisional_series(evidence: Evidence, picks: SeriesPicks) -> None:
    """Its onset may be any of its alternatives. A trace whose own onset is surely none of them has skipped a cycle."""
    provisional = [row for row, flags in enumerate(picks.flags) if flags and ONSET_DOUBTS.issuperset(flags)]
    offsets = np.array([0, *(time - picks.time[picks.anchor] for time, _ in picks.rivals)])

    def has_skipped(row: int) -> bool:
        return all(_is_contradicted(evidence, picks, row, offset) for offset in offsets)

    if any(has_skipped(row) for row in evidence.sampled if row in provisional):
        for row in filter(has_skipped, provisional):
            picks.flags[row].append(Flag.RIVAL_CYCLE)


def _settle(evidence: Evidence, picks: SeriesPicks, row: int, last: float) -> None:
    settings, own, flags = evidence.wanted.settings, evidence.peak(row), picks.flags[row]
    if own.time < evidence.wanted.earliest[row]:
        return
    if flags == [Flag.WEAK] and _own_chance(evidence, row, picks.time[row], own.period) > LIKELY:
        flags.clear()
        return
    if not _is_sure(evidence, row):
        if flags == [Flag.NO_ARRIVAL] and _own_chance(evidence, row, own.time, own.period) > LIKELY:
            picks.time[row], picks.own_error[row], flags[:] = own.time, picks.period / 2, [Flag.STRAY]
        return
    agrees = abs(own.time - picks.time[row]) < settings.same_cycle * own.period
    if not agrees and not LOST.intersection(flags):
        return
    step = abs(own.time - last) / picks.period
    is_tied = agrees and Flag.DETACHED not in flags
    if is_tied or step < (settings.same_event if agrees else settings.same_cycle):
        shared = [flag for flag in picks.flags[picks.anchor] if flag in ONSET_DOUBTS and flag not in flags]
        flags[:] = [*shared, *(flag for flag in flags if flag not in LAG_DOUBTS)]
    elif abs(picks.time[row] - last) < abs(own.time - last) and not agrees:
        # Both are in doubt, and the lag's continues the series better.
        return
    elif not agrees:
        flags[:] = [flag for flag in flags if flag not in LAG_DOUBTS | ONSET_DOUBTS] or [Flag.STRAY]
    if row != picks.anchor:
        picks.time[row], picks.own_error[row] = own.time, np.hypot(own.error, picks.onset_error)


def _own_chance(evidence: Evidence, row: int, time: float, period: float) -> float:
    """The probability that the trace by itself has its onset on the half-cycle at `time`."""
    return float(evidence.chances(row).near(time, evidence.wanted.settings.same_cycle * period))


def _is_sure(evidence: Evidence, row: int) -> bool:
    own = evidence.peak(row)
    return _own_chance(evidence, row, own.time, own.period) >= evidence.wanted.settings.reliable_chance


def _is_contradicted(evidence: Evidence, picks: SeriesPicks, row: int, offset: float = 0.0) -> bool:
    chance = _own_chance(evidence, row, picks.time[row] + offset, min(picks.period, evidence.peak(row).period))
    return _is_sure(evidence, row) and chance < evidence.wanted.settings.likely_rival


def _check(evidence: Evidence, picks: SeriesPicks, row: int) -> None:
    """A sure onset of its own takes the place of a pick on the same half-cycle. Elsewhere, either may be wrong."""
    settings, own = evidence.wanted.settings, evidence.peak(row)
    later = (own.time - picks.time[row]) / own.period
    if _is_sure(evidence, row) and abs(later) < settings.same_cycle:
        picks.time[row], picks.own_error[row] = own.time, np.hypot(own.error, picks.onset_error)
        picks.flags[row][:] = [flag for flag in picks.flags[row] if flag not in (Flag.BURIED, Flag.HALF_CYCLE)]
    elif not picks.flags[row] and _own_chance(evidence, row, picks.time[row], min(picks.period, own.period)) < LIKELY:
        picks.flags[row].append(Flag.EARLIER_EVENT if later < -settings.same_event else Flag.RIVAL_CYCLE)
