"""Events that are not the rock's, and bounds that are not true.

A wave moves as the load changes. An event that keeps its time while the rest moves is electrical.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array, Indices, running_mean, spread_rows
from ..picker_settings import PICKER
from .record import Record
from .search import Found, Wanted, arrival_lobes, search


def find_rock_wave(record: Record, wanted: Wanted) -> tuple[Found | None, bool]:
    """The arrival, and whether a fixed event was passed over on the way to it.

    If a wave comes before `wanted.earliest`, the length or the delay is wrong, and that wave is the answer.
    """
    if wanted.onset:
        return search(record, wanted), False
    found, passed = _past_fixed_events(record, wanted)
    if found and found.is_clear and not _is_loud_before(found, wanted):
        return found, passed
    unbounded = replace(wanted, earliest=np.zeros(len(wanted.earliest)), delay=min(wanted.delay, 0.0))
    free, _ = _past_fixed_events(record, unbounded) if (wanted.earliest > max(record.start, 0)).any() else (None, False)
    if not (free and free.is_clear and np.nanmedian(free.seen - wanted.earliest) < 0):
        return found, passed
    if not (found and found.is_clear):
        # A precursor comes before the earliest S by right; it is the answer only if nothing as loud follows.
        return (free, False) if not wanted.shear or not found or _is_loud_before(found, wanted) else (found, passed)
    return (free, False) if _movement(free.seen, free) > PICKER.moving else (found, passed)


def follows_a_weak_wave(found: Found, wanted: Wanted) -> bool:
    """Whether most traces have a clear event well before this P wave, which the search passed over as far weaker.

    It may be the true first arrival, unless it keeps its time while the wave moves.
    """
    period, position = found.series.period, found.track.position
    rows = np.flatnonzero(np.isfinite(position))
    if wanted.shear or wanted.onset or not len(rows):
        return False
    rows = rows[spread_rows(len(rows), PICKER.tuning_traces)]
    whole = found.series.smoothed[rows]
    early = np.where(np.arange(whole.shape[1]) < position[rows, None] - PICKER.same_event * period, whole, np.nan)
    lobes, ratio = arrival_lobes(early, found.series.earliest[rows], period, shear=False)
    height = np.abs(np.nan_to_num(whole[np.arange(len(rows)), np.nan_to_num(lobes.peak).astype(int)]))
    is_clear = (ratio > PICKER.event_ratio) & (np.sqrt(ratio * np.abs(lobes.contrast)) > PICKER.clear_event)
    is_clear &= height > PICKER.weakest_p / 2 * np.abs(np.nan_to_num(whole)).max(axis=1)
    if is_clear.mean() <= PICKER.majority:
        return False
    own, wave = (_movement(found.record.time(each[is_clear]), found) for each in (lobes.peak, position[rows]))
    return not (wave > PICKER.moving and own < PICKER.fixed_break * wave)


def _is_loud_before(found: Found, wanted: Wanted) -> bool:
    rows = spread_rows(len(found.breaks), PICKER.tuning_traces)
    swing = np.nan_to_num(np.abs(found.series.smoothed[rows]))
    early = np.arange(swing.shape[1]) < found.series.earliest[rows, None]
    ratio = (swing * early).max(axis=1) / np.maximum((swing * ~early).max(axis=1), 1e-30)
    return bool(np.median(ratio) > (PICKER.loud_early_s if wanted.shear else PICKER.loud_early_p))


def _movement(times: Array, found: Found) -> float:
    """How far the times (s) scatter, in periods; a few strays do not count."""
    known = times[np.isfinite(times)]
    return float(np.quantile(np.abs(known - np.median(known)), 0.75)) / found.period if len(known) > 1 else np.nan


def _past_fixed_events(record: Record, wanted: Wanted) -> tuple[Found | None, bool]:
    """The first event that moves, behind up to two that do not. If none moves, the first one stands."""
    first = found = search(record, wanted)
    drift = 0.0
    for _ in range(2):
        if found is None or (suspect := _suspect(found)) is None:
            break
        times, rows = suspect
        onset = float(np.median(times))
        # What noise explains of its scatter is no movement.
        scatter = _movement(times, found) - PICKER.fixed_jitter / max(np.median(found.clarity[rows]), 1)
        drift = max(drift, scatter * found.period / max(onset - wanted.delay, found.period))
        record = record.muted(*_span(found, onset, rows))
        found = search(record, wanted)
        if found and found.agreed and (moves := _movement(found.seen, found)) > PICKER.moving:
            is_rock = moves * found.period > PICKER.fixed_ratio * drift * (np.nanmedian(found.seen) - wanted.delay)
            return (found, True) if is_rock else (first, False)
    return first, False


def _suspect(found: Found) -> tuple[Array, Indices] | None:
    """The times (s) and rows of an event that may be fixed: the one that was followed, or one that comes before it."""
    seen, rows = found.seen, np.flatnonzero(np.isfinite(found.seen))
    # Clipping moves a correlation's peak.
    rows = rows[~found.overloaded[rows]] if np.count_nonzero(~found.overloaded[rows]) > 1 else rows
    if len(rows) and _movement(seen[rows], found) < PICKER.fixed + PICKER.fixed_jitter / max(
        np.median(found.clarity[rows]), 1
    ):
        return seen[rows], rows
    earlier = found.breaks < found.track.position - PICKER.same_event * found.series.period
    rows = np.flatnonzero(earlier & (found.clarity > PICKER.clear_event))
    breaks, arrivals = (found.record.time(each[rows]) for each in (found.breaks, found.track.position))
    if _movement(breaks, found) < PICKER.fixed_break * _movement(arrivals, found):
        return np.full(len(rows), np.median(breaks)), rows
    return None


def _span(found: Found, onset: float, rows: Indices) -> tuple[float, float]:
    """From just before `onset` (s) until the event that these rows share has died away."""
    record, period = found.record, found.series.period
    first, traces = (
        max(round(float(record.position(onset))), 0),
        found.series.smoothed[rows[spread_rows(len(rows), PICKER.tuning_traces)]],
    )
    size = np.abs(np.nan_to_num(traces[:, first : first + round(2 * period)])).max(axis=1, keepdims=True)
    shared = np.median(np.nan_to_num(traces) / np.maximum(size, 1e-30), axis=0)
    swing = np.sqrt(running_mean(shared**2, 0, round(period)).clip(0))
    top = first + int(np.argmax(swing[first : first + round(2 * period)]))
    floor = max(PICKER.fixed_tail * swing[top], PICKER.crosstalk_floor * np.quantile(swing, PICKER.quiet_quantile))
    # It also ends where the next event begins.
    over = (swing[top:] < floor) | (swing[top:] > PICKER.fixed_regrowth * np.minimum.accumulate(swing[top:]))
    last = top + (int(np.argmax(over)) if over.any() else round(2 * period))
    return onset - found.period, float(record.time(np.array(last)))
