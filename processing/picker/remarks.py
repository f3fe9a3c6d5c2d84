"""The flags and notes of each pick."""

import numpy as np

from ..arrays import Array, Indices, Mask, row_medians
from ..conditioning import white_noise
from ..flags import Flag
from ..lobes import turning_points
from ..picker_settings import PICKER
from .search import Found, clipped_early
from .timing import ArrivalTiming
from .tracking import Track

Remarks = list[list[Flag]]


def why_nothing(traces: Array) -> Remarks:
    """For traces on which no onset was found: one that is loud at an end of its record has been cut there."""
    flags = []
    for trace, noise in zip(traces - row_medians(traces)[:, None], white_noise(traces), strict=True):
        known = np.abs(trace[np.isfinite(trace)])
        loud = np.flatnonzero(known > PICKER.plain_pulse * noise) / max(len(known), 1)
        if len(loud) and (loud.min() > 1 - PICKER.record_end or loud.max() < PICKER.record_end):
            flags.append([Flag.CUT_SHORT if loud.min() > 0.5 else Flag.LATE_RECORD])
        else:
            flags.append([Flag.NO_ARRIVAL])
    return flags


def remarks(
    found: Found, track: Track, timing: ArrivalTiming, position: Array, earliest: Array, refitted: Mask, shear: bool
) -> tuple[Remarks, Remarks]:
    """The flags and the notes of each trace. `position` is NaN where there is no arrival."""
    record, period = found.record, found.series.period
    late, short = _record_faults(found, position, earliest, shear)
    early_clip = (clipped_early(record, position, period) & ~refitted) | clipped_early(record, position, period, 0.0)
    doubts = {
        Flag.TOO_EARLY: position < earliest,
        Flag.LATE_RECORD: late,
        Flag.CUT_SHORT: short,
        Flag.DETACHED: track.detached,
        Flag.WEAK: timing.strength < PICKER.weak,
        Flag.UNLIKE: track.match < PICKER.good_match,
        Flag.RIVAL_CYCLE: track.margin < PICKER.good_margin,
        Flag.OPEN_LOOP: timing.open_loop,
        Flag.CLIPPED_ONSET: early_clip,
    }
    dealt_with = {
        Flag.CLIPPED_LATER: record.clipped.any(axis=1) & ~early_clip,
        Flag.REVERSED: track.polarity != np.sign(track.polarity[track.sure].sum() + 0.5),
        Flag.SKIP_REPAIRED: timing.repaired,
    }
    flags, notes = ([[] for _ in position] for _ in range(2))
    for lists, kinds in ((flags, doubts), (notes, dealt_with)):
        for flag, holds in kinds.items():
            for row in np.flatnonzero(holds & np.isfinite(position)):
                lists[row].append(flag)
    for row in np.flatnonzero(np.isnan(position)):
        faults = {Flag.LATE_RECORD: late[row], Flag.CUT_SHORT: short[row], Flag.NO_ARRIVAL: True}
        flags[row] = [next(flag for flag, holds in faults.items() if holds)]
    return flags, notes


def _record_faults(found: Found, position: Array, earliest: Array, shear: bool) -> tuple[Mask, Mask]:
    """Whether each record starts too late, and whether it ends too soon."""
    period, known = found.series.period, np.isfinite(found.record.raw)
    first, last = np.argmax(known, axis=1), known.shape[1] - 1 - np.argmax(known[:, ::-1], axis=1)
    # A trace that misses the time at which its neighbours have the arrival can only show some other wave.
    soonest, latest = _neighbours(position)
    astray = ~((position > soonest - period) & (position < latest + period))
    late = astray & ~(position < soonest) & (first > soonest - period / 2)
    short = (astray & ~(position > latest) & (last < latest + period)) | (
        last < position + PICKER.shortest_pulse * period
    )
    # The period of a pulse that is cut short comes out too short, so its lobes are counted too.
    for row in np.flatnonzero(last < position + PICKER.faint_pulse * period):
        pulse = np.nan_to_num(found.series.smoothed[row, max(round(position[row]), 0) : last[row] + 1]).astype(float)
        short[row] |= len(turning_points(pulse, PICKER.rival_swing * np.abs(pulse).max(initial=0))[0]) < 3
    # What follows the muted crosstalk is that crosstalk's tail.
    may_have_come = (first > earliest) & (found.record.time(first) > PICKER.crosstalk_periods * found.period)
    if len(rows := np.flatnonzero(may_have_come & np.isfinite(position))):
        late[rows] |= _rings_from_its_start(found, rows, first[rows], position[rows], shear)
    return late, short


def _neighbours(position: Array) -> tuple[Array, Array]:
    """The lesser and the greater of the positions on the nearest traces before and after each one."""
    rows, every = np.flatnonzero(np.isfinite(position)), np.arange(len(position))
    padded = np.concatenate([[np.nan], position[rows], [np.nan]])
    before, after = padded[np.searchsorted(rows, every)], padded[np.searchsorted(rows, every, "right") + 1]
    return np.fmin(before, after), np.fmax(before, after)


def _rings_from_its_start(found: Found, rows: Indices, first: Array, position: Array, shear: bool) -> Mask:
    """Or has no time to show that it does not. An S trace may start amid its precursor."""
    period = found.series.period
    span = np.minimum((position - first) / period, PICKER.pulse_length)
    start, lead_in = _swing(found, rows, first, span), _swing(found, rows, position - span * period, span)
    pulse = _swing(found, rows, position, PICKER.pulse_length)
    loud = (
        PICKER.loud_precursor * pulse
        if shear
        else np.minimum(PICKER.loud_start * pulse, PICKER.ringing_start * lead_in)
    )
    return (start > np.maximum(PICKER.ringing_start * found.noise[rows], loud)) | (span < PICKER.shortest_quiet)


def _swing(found: Found, rows: Indices, first: Array, periods: Array | float) -> Array:
    """Half the range of each row's smoothed trace over that many periods from `first`."""
    smoothed, length = found.series.smoothed, np.reshape(periods, (-1, 1)) * found.series.period
    places = first[:, None] + np.linspace(0, 1, 32) * length
    part = np.nan_to_num(smoothed[rows[:, None], places.astype(int).clip(0, smoothed.shape[1] - 1)])
    return np.ptp(part, axis=1) / 2
