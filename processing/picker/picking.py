"""Pick one arrival on all the traces of a mode: one onset, carried along the series by lags."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Mask
from ..flags import EVENT_DOUBTS, Flag
from ..picker_settings import PICKER
from .conditioned import Conditioning, conditioned_timing, filtered
from .impostors import find_rock_wave, follows_a_weak_wave
from .overload import find_cycles, with_overloaded
from .pairwise import plain_track, warped_track
from .record import Record, prepare
from .remarks import RECORD_FAULTS, remarks, shows_a_pulse, why_nothing
from .search import Found, Wanted, from_onset, search
from .shared_onset import Onset, shared_onset
from .shear_rivals import OtherModes, is_incredible, weigh_onsets
from .timing import Timing, time_arrivals
from .tracking import Track

Method = Literal["network", "reference", "dtw"]


@dataclass(frozen=True)
class SeriesPicks:
    """Arrival times (s) of one mode; NaN where a trace shows no arrival.

    The covariance of the times is `diag(own_error**2) + onset_error**2 + outer(shape_error, shape_error)`.
    """

    time: Array
    own_error: Array
    onset_error: float
    shape_error: Array
    #: Why each pick is doubtful; empty where it is sound.
    flags: list[list[Flag]]
    #: What was dealt with and leaves the pick sound.
    notes: list[list[Flag]]
    #: The trace whose onset the others depend on, and the pulse's period (s) there.
    anchor: int
    period: float
    #: The arrival's amplitude over its standard error, and its sign beside the anchor's.
    strength: Array
    polarity: Array
    #: If the onset is in doubt: where else it may be on the anchor (s), with the chance of each, the likeliest first.
    rivals: tuple[tuple[float, float], ...] = ()

    @property
    def error(self) -> Array:
        """The whole standard error of each time (s)."""
        return np.sqrt(self.own_error**2 + self.onset_error**2 + self.shape_error**2)


@dataclass(frozen=True)
class _Timed:
    found: Found
    track: Track
    timing: Timing
    #: The traces that were timed through their clipping.
    refitted: Mask


def pick_series(
    traces: ArrayLike,
    times: ArrayLike,
    *,
    shear: bool = False,
    earliest: ArrayLike = 0.0,
    delay: float = 0.0,
    load: ArrayLike | None = None,
    onset: tuple[int, float] | None = None,
    reference: int = 0,
    method: Method = "network",
    mute_until: float | None = None,
    period: float | None = None,
    others: OtherModes | None = None,
    conditioning: Conditioning | None = None,
) -> SeriesPicks:
    """Pick the P or `shear` arrival on one trace, or on all the traces of a mode.

    One onset is fitted on a stack of the clearest traces, and carried to the others by their lags.

    Args:
        traces: Unfiltered, `(samples,)` or `(traces, samples)`, in the order they were shot. NaN marks
            samples that were not recorded.
        times: Seconds after the trigger, evenly spaced.
        shear: Look for an S wave, behind its precursor.
        earliest: Seconds before which no arrival is possible, for all traces or for each. A wave that
            comes sooner all the same is picked, and flagged.
        delay: The system delay (s).
        load: A value or a row for each trace, in any unit. Traces at like loads are compared.
        onset: A person's pick, `(row, seconds)`, in place of the automatic onset.
        reference: The row on which the methods "reference" and "dtw" pick the onset.
        method: As in the recipe's `picking`.
        mute_until: The end of the crosstalk (s); found from the data by default.
        period: The pulse's period (s); found from the data by default.
        others: For S, what the other modes know. It decides between rival onsets.
        conditioning: Gain, deconvolution and bandpass before the lags; none by default.

    Returns:
        A time and an error (s) for each trace, and the flags of those that are doubtful.

    Example:
        >>> times = np.arange(2000) * 2e-8
        >>> after = np.clip(times - 15e-6, 0, None)
        >>> pulse = np.sin(2e6 * np.pi * after) * after * np.exp(-after / 1e-6)
        >>> picks = pick_series(pulse + np.random.default_rng(0).normal(0, 1e-9, 2000), times)
        >>> round(float(picks.time[0]) * 1e6, 1), picks.flags
        (15.0, [[]])
    """
    record = prepare(traces, times, mute_until)
    count = len(record.raw)
    check_period(period, record.dt, record.raw.shape[1])
    load = np.ones((count, 1)) + np.arange(count)[:, None] if load is None else np.reshape(load, (count, -1))
    wanted = Wanted(shear, np.broadcast_to(np.asarray(earliest, dtype=float), count), delay, load, period, onset)
    found, passed_over = find_rock_wave(record, wanted)
    if found and method != "network" and not onset:
        found = replace(found, anchor=reference) if np.isfinite(found.breaks[reference]) else None
    if found is None:
        return _nothing(record, period)
    timed = _timed(found, wanted, method, conditioning)
    if onset:
        start = Onset(0.0, PICKER.user_error * found.series.period)
    else:
        start = _onset(timed, method, shear)
        if shear and method == "network":
            timed, start = _among_rivals(timed, start, record, wanted, others or OtherModes(), conditioning)
    return _picks(timed, start, wanted, passed_over)


def check_period(period: float | None, dt: float, samples: int) -> None:
    """Raise a ValueError for a period (s) that these samples cannot show."""
    if period is not None and not 2 * dt <= period <= samples * dt / PICKER.fewest_periods:
        raise ValueError(
            f"a period of {period:g} s cannot be seen in a record of {samples * dt:.3g} s that is sampled every "
            f"{dt:.3g} s. Check its unit, or leave it out."
        )


def _nothing(record: Record, period: float | None) -> SeriesPicks:
    count = len(record.raw)
    blank, flags = np.full(count, np.nan), why_nothing(record)
    return SeriesPicks(
        blank, blank, np.nan, blank, flags, [[] for _ in flags], 0, period or np.nan, np.zeros(count), np.ones(count)
    )


def _timed(found: Found, wanted: Wanted, method: Method, conditioning: Conditioning | None) -> _Timed:
    anchor = found.anchor
    start = found.track.position[anchor] if method == "network" or wanted.onset else found.breaks[anchor]
    if conditioning and conditioning.bandpass:
        found = from_onset(filtered(found, conditioning), anchor, start, found.agreed)
    if method == "network":
        overloads = find_cycles(found)
        timing = time_arrivals(found.series, overloads.without_them, anchor, found.noise)
        heavy, track, timing = overloads.rows, overloads.track, with_overloaded(found, overloads, timing)
    else:
        heavy = np.zeros(len(found.breaks), dtype=bool)
        track = (plain_track if method == "reference" else warped_track)(found.series, anchor, start)
        timing = time_arrivals(found.series, track, anchor, found.noise)
        # These methods keep their own lags; the network only says how far to trust them.
        timing = replace(
            timing,
            position=track.position,
            error=np.hypot(timing.error, np.nan_to_num(timing.position - timing.shape - track.position)),
            open_loop=timing.open_loop | timing.repaired,
            repaired=heavy,
        )
    return _Timed(
        found, track, conditioned_timing(found, track, timing, conditioning) if conditioning else timing, heavy
    )


def _onset(timed: _Timed, method: Method, shear: bool) -> Onset:
    found, track, timing = timed.found, timed.track, timed.timing
    fit = track.sure & ~track.detached & ~timing.open_loop & ~timed.refitted & (method == "network")
    voters = np.flatnonzero(fit)
    voters = np.union1d(voters[np.argsort(-found.clarity[voters])][: PICKER.voters], [found.anchor])
    start = shared_onset(found, track, timing, voters, shear)
    alone = np.count_nonzero(track.sure) == 1 and np.count_nonzero(found.clarity > PICKER.clear_event) > 2
    if (found.agreed and not alone) or method != "network":
        return start
    return replace(start, doubt=Flag.DISPUTED, error=max(start.error, PICKER.cycle_doubt * found.series.period))


def _among_rivals(
    timed: _Timed, start: Onset, record: Record, wanted: Wanted, others: OtherModes, conditioning: Conditioning | None
) -> tuple[_Timed, Onset]:
    """The series on the likeliest of the onsets that a doubtful S wave may have."""
    found = timed.found
    incumbent = timed.timing.position[found.anchor] + start.shift
    if start.doubt not in EVENT_DOUBTS and is_incredible(found, others, incumbent):
        start = Onset(start.shift, PICKER.cycle_doubt * found.series.period, Flag.INCREDIBLE)
    if start.doubt not in EVENT_DOUBTS:
        return timed, start
    places, chances = weigh_onsets(found, others, incumbent)
    if not len(places):
        return timed, start
    rivals = tuple(
        (float(place - places[0]), float(chance))
        for place, chance in zip(places[1:], chances[1:], strict=True)
        if chance > PICKER.least_rival
    )
    if places[0] == incumbent:
        return timed, replace(start, rivals=rivals)
    # The new event has a period of its own.
    chosen = search(record, replace(wanted, onset=(found.anchor, float(found.record.time(places[0])))))
    assert chosen
    rivals = tuple((distance * found.record.dt / chosen.record.dt, chance) for distance, chance in rivals)
    return _timed(chosen, wanted, "network", conditioning), Onset(
        0.0, PICKER.cycle_doubt * chosen.series.period, Flag.BURIED, rivals
    )


def _picks(timed: _Timed, start: Onset, wanted: Wanted, passed_over: bool) -> SeriesPicks:
    found, track, timing, record = timed.found, timed.track, timed.timing, timed.found.record
    if start.doubt in EVENT_DOUBTS or wanted.onset:
        # That the wave hardly stands out from its precursor is said once, of the onset, and not of each trace.
        timing = replace(timing, strength=timing.loudness)
    position = np.where(timing.strength >= PICKER.absent, timing.position + start.shift, np.nan)
    # A trace with a large clear pulse has an arrival, if a doubtful one.
    strays = np.isnan(position) & shows_a_pulse(found)
    position[strays] = found.breaks[strays]
    timing = replace(timing, error=np.where(strays, PICKER.cycle_doubt * found.series.period, timing.error))
    flags, notes = remarks(
        found, track, timing, position, record.position(wanted.earliest), timed.refitted, wanted.shear
    )
    for row in np.flatnonzero(strays):
        flags[row] = [flag for flag in flags[row] if flag in RECORD_FAULTS] or [Flag.STRAY]
    is_second = follows_a_weak_wave(found, wanted)
    # A person who has passed over an earlier event has done so for the whole series.
    is_overruled = bool(wanted.onset) and Flag.EARLIER_EVENT in flags[found.anchor]
    for row in np.flatnonzero(np.isfinite(position) & ~strays):
        if is_second or is_overruled:
            flags[row] = [flag for flag in flags[row] if flag is not Flag.EARLIER_EVENT]
            flags[row] += [Flag.EARLIER_EVENT] if is_second else []
        flags[row][:0] = [start.doubt] if start.doubt else []
        notes[row] += [Flag.FIXED_EVENT] if passed_over else []
    time = record.time(position)
    if wanted.onset:
        # A person's word settles what the eye can see, and not what is possible.
        is_early = wanted.onset[1] < wanted.earliest[found.anchor]
        time[found.anchor], flags[found.anchor] = wanted.onset[1], [Flag.TOO_EARLY] if is_early else []
    rivals = sorted(start.rivals, key=lambda rival: -rival[1])
    return SeriesPicks(
        time=time,
        own_error=timing.error * record.dt,
        onset_error=start.covering_error * record.dt,
        shape_error=timing.drift * record.dt,
        flags=flags,
        notes=notes,
        anchor=found.anchor,
        period=found.period,
        strength=timing.strength,
        polarity=track.polarity,
        rivals=tuple((float(time[found.anchor] + distance * record.dt), chance) for distance, chance in rivals),
    )
