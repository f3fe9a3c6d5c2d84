"""Pick one arrival on all the traces of a mode: one onset, carried along the series by lags."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices, sample_at
from .conditioning import clipped_samples, crosstalk_end, white_noise
from .flags import Flag
from .network import Timing, time_arrivals
from .onset import Lobe, find_arrival, first_lobe, fit_onset
from .pairwise import plain_track, warped_track
from .picker_settings import PICKER
from .spectrum import dominant_period, smooth
from .tracking import Series, Track, follow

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

    @property
    def error(self) -> Array:
        """The whole standard error of each time (s)."""
        return np.sqrt(self.own_error**2 + self.onset_error**2 + self.shape_error**2)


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
) -> SeriesPicks:
    """Pick the P or `shear` arrival on one trace, or on all the traces of a mode.

    One onset is fitted on a stack of the clearest traces, and carried to the others by their lags.

    Args:
        traces: Unfiltered, `(samples,)` or `(traces, samples)`, in the order they were shot. NaN marks
            samples that were not recorded.
        times: Seconds after the trigger, evenly spaced.
        shear: Look for an S wave, behind its precursor.
        earliest: Seconds before which no arrival is possible, for all traces or for each.
        delay: The system delay (s).
        load: A value or a row for each trace, in any unit. Traces at like loads are compared.
        onset: A person's pick, `(row, seconds)`, in place of the automatic onset.
        reference: The row on which the methods "reference" and "dtw" pick the onset.
        method: As in the recipe's `picking`.
        mute_until: The end of the crosstalk (s); found from the data by default.
        period: The pulse's period (s); found from the data by default.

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
    traces, times = _checked(traces, times)
    count, dt = len(traces), float(times[1] - times[0])
    raw = _muted(traces, times, mute_until)
    series = Series(
        smoothed=raw,
        period=max((period or dominant_period(raw, dt)) / dt, PICKER.shortest_period),
        origin=(delay - times[0]) / dt,
        earliest=(np.broadcast_to(np.asarray(earliest, dtype=float), count) - times[0]) / dt,
        load=np.ones((count, 1)) + np.arange(count)[:, None] if load is None else np.reshape(load, (count, -1)),
    )
    given = None if onset is None else (onset[0], (onset[1] - times[0]) / dt)
    series = (
        _tuned(raw, series, shear, given) if period is None else replace(series, smoothed=smooth(raw, series.period))
    )
    breaks, clarity = _first_breaks(raw, series, shear)
    if given is None and not clarity.any():
        return _nothing(count, series.period * dt)

    if method == "network":
        anchor, track, agreed = _consensus(series, breaks, clarity, given)
    else:
        anchor, start = given or (reference, breaks[reference])
        if not np.isfinite(start):
            return _nothing(count, series.period * dt)
        track, agreed = (plain_track if method == "reference" else warped_track)(series, anchor, start), True
    clipped = np.array([clipped_samples(trace) for trace in raw])
    timing = time_arrivals(series, track, anchor, white_noise(raw))
    if method != "network":
        # These methods keep their own lags; the network only says how far to trust them.
        error = np.hypot(timing.error, np.nan_to_num(timing.position - timing.shape - track.position))
        timing = replace(
            timing,
            position=track.position,
            error=error,
            open_loop=timing.open_loop | timing.repaired,
            repaired=np.zeros(count, dtype=bool),
        )

    shift, onset_error, doubt = 0.0, PICKER.user_error * series.period, None
    if given is None:
        voters = (
            np.flatnonzero(track.sure & ~track.detached & ~timing.open_loop)
            if method == "network"
            else np.array([anchor])
        )
        voters = np.union1d(voters[np.argsort(-clarity[voters])][: PICKER.voters], [anchor])
        shift, onset_error, doubt = _shared_onset(raw, series, track, timing, voters, shear)
        doubt = doubt if agreed else Flag.DISPUTED
    position = np.where(timing.strength >= PICKER.absent, timing.position + shift, np.nan)
    flags, notes = _remarks(series, track, timing, position, clipped, doubt, breaks if not shear else None, clarity)
    if given is not None:
        position[anchor], flags[anchor] = given[1], []
    return SeriesPicks(
        time=times[0] + position * dt,
        own_error=timing.error * dt,
        onset_error=onset_error * dt,
        shape_error=PICKER.shape_doubt * timing.trend * dt,
        flags=flags,
        notes=notes,
        anchor=anchor,
        period=series.period * dt,
        strength=timing.strength,
        polarity=track.polarity,
    )


def _checked(traces: ArrayLike, times: ArrayLike) -> tuple[Array, Array]:
    traces, times = np.atleast_2d(np.asarray(traces, dtype=float)), np.asarray(times, dtype=float)
    if traces.ndim != 2 or times.ndim != 1 or traces.shape[1] != len(times) or len(times) < 2:
        raise ValueError(
            f"traces have the shape {traces.shape} and times {times.shape}. Give a row for each trace, with a sample "
            "for each time."
        )
    steps = np.diff(times)
    if not (steps > 0).all() or steps.max() > 2 * steps.min():
        raise ValueError("times must rise in even steps. Give the time of each sample, in seconds.")
    return traces, times


def _muted(traces: Array, times: Array, until: float | None) -> Array:
    """The traces about their median, with NaN up to the end of the crosstalk."""
    dt = float(times[1] - times[0])
    if until is None:
        until = crosstalk_end(traces, times, dominant_period(traces, dt))
    muted = np.where(times > until, traces, np.nan) if until > 0 else traces.astype(float)
    muted[np.isnan(muted).all(axis=1)] = 0
    return muted - np.nanmedian(muted, axis=1, keepdims=True)


def _nothing(count: int, period: float) -> SeriesPicks:
    blank, flags = np.full(count, np.nan), [[Flag.NO_ARRIVAL] for _ in range(count)]
    return SeriesPicks(
        blank, blank, np.nan, blank, flags, [[] for _ in flags], 0, period, np.zeros(count), np.ones(count)
    )


def _lobes(series: Series, rows: Array, shear: bool) -> list[tuple[Lobe | None, float]]:
    found = [find_arrival(series.smoothed[row], float(series.earliest[row]), series.period, shear) for row in rows]
    return [
        (first_lobe(series.smoothed[row], near, series.period, float(series.earliest[row])) if ratio else None, ratio)
        for row, (near, ratio) in zip(rows, found, strict=True)
    ]


def _spread_rows(count: int, most: int) -> Indices:
    return np.unique(np.linspace(0, count - 1, most).round().astype(np.intp))


def _tuned(raw: Array, series: Series, shear: bool, given: tuple[int, float] | None) -> Series:
    """The series at the period of the arrival itself, which the coda's can exceed severalfold."""
    rows = _spread_rows(len(raw), PICKER.tuning_traces) if given is None else np.array([given[0]])
    period = series.period / 2
    for _ in range(PICKER.tuning_rounds):
        some = replace(series, smoothed=smooth(raw[rows], period), period=period, earliest=series.earliest[rows])
        if given is None:
            lobes = _lobes(some, np.arange(len(rows)), shear)
        else:
            lobes = [(first_lobe(some.smoothed[0], given[1] + period / 2, period), 1.0)]
        best = sorted(((ratio, lobe.period) for lobe, ratio in lobes if lobe), reverse=True)
        if best:
            clearest = [own for _, own in best[: 1 + len(best) // PICKER.clearest_part]]
            period = float(np.clip(np.median(clearest), PICKER.shortest_period, PICKER.longest_period * series.period))
    return replace(series, smoothed=smooth(raw, period), period=period)


def _first_breaks(raw: Array, series: Series, shear: bool) -> tuple[Array, Array]:
    """Each trace's own rough onset, and the clarity of its arrival (0 without one)."""
    lobes = _lobes(series, np.arange(len(raw)), shear)
    breaks = np.array([lobe.peak - PICKER.usual_rise * series.period if lobe else np.nan for lobe, _ in lobes])
    return breaks, np.array([np.sqrt(ratio * lobe.contrast) if lobe else 0.0 for lobe, ratio in lobes])


def _consensus(
    series: Series, breaks: Array, clarity: Array, given: tuple[int, float] | None
) -> tuple[int, Track, bool]:
    """The anchor and its track, and whether most of the clear traces see the same event."""
    if given is not None:
        return given[0], follow(series, *given), True
    # A cap keeps one freak trace, such as one with a spike, from outvoting the rest.
    weight = np.minimum(clarity, np.quantile(clarity[clarity > 0], PICKER.vote_cap)) ** 2
    untried, tried = clarity > 0, []
    while untried.any() and len(tried) < PICKER.anchor_tries:
        anchor = int(np.argmax(np.where(untried, clarity, 0)))
        track = follow(series, anchor, breaks[anchor])
        same = track.sure & (np.abs(track.position - breaks) < PICKER.same_event * series.period)
        tried.append((weight @ same / weight.sum(), anchor, track))
        untried &= ~same
        if tried[-1][0] > PICKER.majority:
            break
    support, anchor, track = max(tried, key=lambda attempt: attempt[0])
    return anchor, track, support > PICKER.majority


def _shared_onset(
    raw: Array, series: Series, track: Track, timing: Timing, voters: Array, shear: bool
) -> tuple[float, float, Flag | None]:
    """The onset's distance from the tracked positions, its error, and any doubt about it.

    It is read from the aligned stack of the `voters`, unfiltered.
    """
    period = series.period
    room = float(np.median(timing.position[voters] - series.earliest[voters]))
    lead = round(PICKER.stack_window[0] * period)
    offsets = np.arange(-lead, round(PICKER.stack_window[1] * period), dtype=float)
    where = timing.position[voters, None] + offsets
    pulses = sample_at(raw, voters[:, None], where) * track.polarity[voters, None]
    pulses[(where < 0) | (where > raw.shape[1] - 1)] = np.nan
    pulses -= np.array([np.nanmean(row) if np.isfinite(row).any() else 0.0 for row in pulses[:, :lead]])[:, None]
    pulses /= np.maximum(
        np.nan_to_num(np.abs(pulses[:, lead : lead + round(PICKER.pulse_length * period)])).max(axis=1, keepdims=True),
        1e-300,
    )
    # Broadened pulses would blur the flank, so they count for less.
    weight = np.minimum(timing.strength[voters].clip(1e-3), PICKER.strongest_voter) ** 2 / (
        1 + (timing.shape[voters] / (PICKER.blurring_shape * period)) ** 2
    )
    known = weight @ np.isfinite(pulses)
    stack = weight @ np.nan_to_num(pulses) / np.where(known > 0.5 * weight.sum(), known, np.nan)
    earliest = lead - room
    smoothed = smooth(stack, period)
    smoothed /= max(np.nanmax(np.abs(smoothed[lead : lead + round(2 * period)]), initial=0), 1e-300)
    lobe = first_lobe(smoothed, lead + 0.25 * period, period, earliest)
    if lobe is None:
        return 0.0, PICKER.cycle_doubt * period, Flag.BURIED
    onset, error = fit_onset(stack, lobe.peak, period)
    error = float(np.hypot(error, PICKER.onset_floor * period))
    buried = np.nanmax(np.abs(smoothed[:lead]), initial=0) > PICKER.loud_precursor
    buried |= (
        shear
        and np.median([_precursor(series, row, float(timing.position[row])) for row in voters]) > PICKER.loud_precursor
    )
    if (
        buried
        or onset < earliest
        or lobe.contrast < PICKER.clear_lobe
        or error > PICKER.vague_onset * (np.median(timing.position[voters]) - series.origin)
    ):
        return onset - lead, max(error, PICKER.cycle_doubt * period), Flag.BURIED
    first_cycle, pulse = (
        np.nanmax(np.abs(smoothed[round(onset) : round(onset + span * period)]), initial=0)
        for span in (1, PICKER.faint_pulse)
    )
    if shear and first_cycle < PICKER.faint_start * pulse:
        return onset - lead, max(error, PICKER.cycle_doubt * period), Flag.FAINT
    if lobe.forerunner > PICKER.forerunner:
        return onset - lead, max(error, PICKER.half_cycle_doubt * period), Flag.HALF_CYCLE
    return onset - lead, error, None


def _precursor(series: Series, row: int, onset: float) -> float:
    """The largest event that could have been the arrival but came before it, as a share of the arrival."""
    trace = np.nan_to_num(series.smoothed[row])
    before, pulse = (
        trace[max(round(series.earliest[row]), 0) : max(round(onset - series.period), 0)],
        trace[max(round(onset), 0) :][: round(2 * series.period)],
    )
    if not len(before) or not pulse.any():
        return 0.0
    swing = np.abs(before - np.median(before))
    return float((swing.max() - PICKER.precursor_noise * np.median(swing)) / np.abs(pulse - np.median(before)).max())


def _remarks(
    series: Series,
    track: Track,
    timing: Timing,
    position: Array,
    clipped: np.ndarray,
    doubt: Flag | None,
    breaks: Array | None,
    clarity: Array,
) -> tuple[list[list[Flag]], list[list[Flag]]]:
    flags, notes = [], []
    usual = np.sign(track.polarity[track.sure].sum() + 0.5)
    for row, place in enumerate(position):
        if np.isnan(place):
            flags.append([Flag.NO_ARRIVAL])
            notes.append([])
            continue
        first_clip = np.argmax(clipped[row]) if clipped[row].any() else np.inf
        early_clip = first_clip < place + PICKER.early_clip * series.period
        earlier = (
            breaks is not None
            and clarity[row] > PICKER.earlier_event
            and breaks[row] < place - PICKER.same_event * series.period
        )
        doubts = {
            Flag.DETACHED: track.detached[row],
            Flag.WEAK: timing.strength[row] < PICKER.weak,
            Flag.UNLIKE: track.match[row] < PICKER.good_match,
            Flag.RIVAL_CYCLE: track.margin[row] < PICKER.good_margin,
            Flag.OPEN_LOOP: timing.open_loop[row],
            Flag.CLIPPED_ONSET: early_clip,
            Flag.EARLIER_EVENT: earlier,
            Flag.TOO_EARLY: place < series.earliest[row],
        }
        dealt_with = {
            Flag.CLIPPED_LATER: np.isfinite(first_clip) and not early_clip,
            Flag.REVERSED: track.polarity[row] != usual,
            Flag.SKIP_REPAIRED: timing.repaired[row],
        }
        flags.append([*filter(None, [doubt]), *(flag for flag, holds in doubts.items() if holds)])
        notes.append([flag for flag, holds in dealt_with.items() if holds])
    return flags, notes
