"""How a person's pick settles the wave and the cycle, without changing the lags."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..flags import ONSET_DOUBTS, Flag
from .evidence import Wanted
from .series_picks import SeriesPicks


def with_given_onset(
    automatic: SeriesPicks, row: int, time: float, wanted: Wanted, followed: Callable[[], SeriesPicks]
) -> SeriesPicks:
    """`followed` gives the series as it is followed from that pick, which is needed only if it is on another wave."""
    settings, moved = wanted.settings, time - automatic.time[row]
    is_tied = ONSET_DOUBTS.issuperset(automatic.flags[row])
    has_reliable = any(not flags for flags in automatic.flags)
    reach = settings.same_event if is_tied else settings.same_cycle
    if not abs(moved) < reach * automatic.period:
        picks = _without_harm(automatic, followed(), row, wanted)
    elif is_tied or not has_reliable:
        picks = _shifted(automatic, row, moved, wanted)
    else:
        picks = automatic
    # A person's word settles what the eye can see, and not what is possible.
    times, flags = picks.time.copy(), list(picks.flags)
    times[row], flags[row] = time, [Flag.TOO_EARLY] if time < wanted.earliest[row] else []
    own_error = np.where(np.isnan(picks.own_error), settings.user_error * picks.period, picks.own_error)
    return replace(picks, time=times, own_error=own_error, flags=flags, anchor=row)


def _shifted(picks: SeriesPicks, row: int, moved: float, wanted: Wanted) -> SeriesPicks:
    # On a noisy trace, part of the difference is that trace's own lag, which the others must not inherit.
    noise = np.nan_to_num(picks.own_error[row])
    moved -= np.clip(moved * noise**2 / (noise**2 + picks.onset_error**2), -2 * noise, 2 * noise)
    time = picks.time + np.where([Flag.STRAY in flags for flags in picks.flags], 0, moved)
    # A person who has passed over an earlier event has done so for the whole series.
    settled = ONSET_DOUBTS | {Flag.TOO_EARLY} | ({Flag.EARLIER_EVENT} & {*picks.flags[row]})
    flags = [
        [Flag.TOO_EARLY] * bool(own < earliest) + [flag for flag in old if flag not in settled]
        for old, own, earliest in zip(picks.flags, time, wanted.earliest, strict=True)
    ]
    return replace(
        picks,
        time=time,
        flags=flags,
        onset_error=wanted.settings.user_error * picks.period,
        shape_error=picks.shape_error - picks.shape_error[row],
        rivals=(),
        chance=np.nan,
    )


def _without_harm(automatic: SeriesPicks, followed: SeriesPicks, row: int, wanted: Wanted) -> SeriesPicks:
    """A poor trace is no place to start from. Reliable picks stay, unless its lags surely lead to another wave."""
    is_reliable, is_led = (np.array([not flags for flags in picks.flags]) for picks in (automatic, followed))
    if is_reliable[row] or not is_reliable.any():
        return followed
    both = is_reliable & is_led
    apart = float(np.median(automatic.time[both] - followed.time[both])) if both.any() else 0.0
    if abs(apart) > wanted.settings.same_event * automatic.period:
        return followed
    mended = is_led & ~is_reliable & (abs(apart) < wanted.settings.same_cycle * automatic.period)
    return replace(
        automatic,
        time=np.where(mended, followed.time + apart, automatic.time),
        own_error=np.where(mended, followed.own_error, automatic.own_error),
        strength=np.where(mended, followed.strength, automatic.strength),
        flags=[[] if is_mended else flags for is_mended, flags in zip(mended, automatic.flags, strict=True)],
    )
