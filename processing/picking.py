"""Pick one arrival on all the traces of a mode: one onset, carried along the series by lags."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices, sample_at
from .conditioning import clipped_samples, crosstalk_end, white_noise
from .network import Timing, time_arrivals
from .onset import Lobe, find_arrival, first_lobe, fit_onset
from .pairwise import plain_track, warped_track
from .spectrum import dominant_period, smooth
from .tracking import GOOD_MARGIN, GOOD_MATCH, Series, Track, follow

#: An arrival under this many standard errors of amplitude is not there; under the second, doubtful.
ABSENT, WEAK = 4.0, 6.0
#: This many of the clearest traces vote on which cycle is the first, and time the onset.
VOTERS = 12
#: The first lobe must stand this far above what precedes it, and no earlier lobe half as clearly.
CLEAR_LOBE, FORERUNNER = 4.0, 2.6
#: What the flank's assumed shape leaves unknown about an onset, in periods, however clean the trace.
ONSET_FLOOR = 0.03
#: An arrival is buried if what precedes it reaches this share of its own height.
LOUD_PRECURSOR = 0.42
#: An S wave whose first cycle is under this share of the next may begin with that one.
FAINT_START = 0.3
#: An onset whose error exceeds this share of the traveltime gives no usable velocity.
VAGUE_ONSET = 0.04
#: The error granted to an onset that a person picked, in periods.
USER_ERROR = 0.05
#: Attenuation delays a pulse as well as stretching it, so the correction may be out by this share of itself.
SHAPE_DOUBT = 0.55

#: Doubts about the onset that a whole series shares; a person's own onset settles them.
ONSET_DOUBTS = BURIED, FAINT, HALF_CYCLE, DISPUTED, TOO_EARLY = (
    "the onset does not stand out from what precedes it",
    "the first cycle is faint, and may be the precursor's",
    "the arrival may begin half a cycle earlier",
    "the clearest traces disagree on which event is the arrival",
    "impossibly early",
)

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
    flags: list[list[str]]
    #: What was dealt with and leaves the pick sound.
    notes: list[list[str]]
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
    traces: Array,
    times: Array,
    *,
    shear: bool = False,
    earliest: ArrayLike = 0.0,
    delay: float = 0.0,
    load: Array | None = None,
    onset: tuple[int, float] | None = None,
    reference: int = 0,
    method: Method = "network",
    mute_until: float | None = None,
    period: float | None = None,
) -> SeriesPicks:
    """Pick the P or `shear` arrival on unfiltered `traces`, given in the order they were shot.

    `times` (s after the trigger) is evenly spaced; NaN marks samples that were not recorded.
    `earliest` (s, for all or for each trace) rules out impossible arrivals, and `delay` is the
    system delay. `load` has a row for each trace, in any unit. `onset` is a person's pick,
    `(row, time)`, and replaces the automatic one. `reference` is the row on which the methods
    "reference" and "dtw" pick the onset. `mute_until` (the crosstalk's end) and `period` (s) come from
    the data unless given.
    """
    count, dt = len(traces), float(times[1] - times[0])
    raw = _muted(traces, times, mute_until)
    series = Series(
        smoothed=raw,
        period=max((period or dominant_period(raw, dt)) / dt, 4.0),
        origin=(delay - times[0]) / dt,
        earliest=(np.broadcast_to(np.asarray(earliest, dtype=float), count) - times[0]) / dt,
        load=np.ones((count, 1)) + np.arange(count)[:, None] if load is None else load,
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

    shift, onset_error, doubt = 0.0, USER_ERROR * series.period, ""
    if given is None:
        voters = (
            np.flatnonzero(track.sure & ~track.detached & ~timing.open_loop)
            if method == "network"
            else np.array([anchor])
        )
        voters = np.union1d(voters[np.argsort(-clarity[voters])][:VOTERS], [anchor])
        shift, onset_error, doubt = _shared_onset(raw, series, track, timing, voters, shear)
        doubt = doubt if agreed else DISPUTED
    position = np.where(timing.strength >= ABSENT, timing.position + shift, np.nan)
    flags, notes = _remarks(series, track, timing, position, clipped, doubt, breaks if not shear else None, clarity)
    if given is not None:
        position[anchor], flags[anchor] = given[1], []
    return SeriesPicks(
        time=times[0] + position * dt,
        own_error=timing.error * dt,
        onset_error=onset_error * dt,
        shape_error=SHAPE_DOUBT * timing.trend * dt,
        flags=flags,
        notes=notes,
        anchor=anchor,
        period=series.period * dt,
        strength=timing.strength,
        polarity=track.polarity,
    )


def _muted(traces: Array, times: Array, until: float | None) -> Array:
    """The traces about their median, with NaN up to the end of the crosstalk."""
    dt = float(times[1] - times[0])
    if until is None:
        until = crosstalk_end(traces, times, dominant_period(traces, dt))
    muted = np.where(times > until, traces, np.nan) if until > 0 else traces.astype(float)
    muted[np.isnan(muted).all(axis=1)] = 0
    return muted - np.nanmedian(muted, axis=1, keepdims=True)


def _nothing(count: int, period: float) -> SeriesPicks:
    blank, flags = np.full(count, np.nan), [["no arrival above the noise"] for _ in range(count)]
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
    rows = _spread_rows(len(raw), 24) if given is None else np.array([given[0]])
    period = series.period / 2
    for _ in range(3):
        some = replace(series, smoothed=smooth(raw[rows], period), period=period, earliest=series.earliest[rows])
        if given is None:
            lobes = _lobes(some, np.arange(len(rows)), shear)
        else:
            lobes = [(first_lobe(some.smoothed[0], given[1] + period / 2, period), 1.0)]
        best = sorted(((ratio, lobe.period) for lobe, ratio in lobes if lobe), reverse=True)
        if best:
            period = float(np.clip(np.median([p for _, p in best[: 1 + len(best) // 3]]), 4, 2 * series.period))
    return replace(series, smoothed=smooth(raw, period), period=period)


def _first_breaks(raw: Array, series: Series, shear: bool) -> tuple[Array, Array]:
    """Each trace's own rough onset, and the clarity of its arrival (0 without one)."""
    lobes = _lobes(series, np.arange(len(raw)), shear)
    breaks = np.array([lobe.peak - 0.4 * series.period if lobe else np.nan for lobe, _ in lobes])
    return breaks, np.array([np.sqrt(ratio * lobe.contrast) if lobe else 0.0 for lobe, ratio in lobes])


def _consensus(
    series: Series, breaks: Array, clarity: Array, given: tuple[int, float] | None
) -> tuple[int, Track, bool]:
    """The anchor and its track, and whether most of the clear traces see the same event."""
    if given is not None:
        return given[0], follow(series, *given), True
    # A cap keeps one freak trace, such as one with a spike, from outvoting the rest.
    weight = np.minimum(clarity, np.quantile(clarity[clarity > 0], 0.8)) ** 2
    untried, tried = clarity > 0, []
    while untried.any() and len(tried) < 3:
        anchor = int(np.argmax(np.where(untried, clarity, 0)))
        track = follow(series, anchor, breaks[anchor])
        same = track.sure & (np.abs(track.position - breaks) < 1.25 * series.period)
        tried.append((weight @ same / weight.sum(), anchor, track))
        untried &= ~same
        if tried[-1][0] > 0.5:
            break
    support, anchor, track = max(tried, key=lambda attempt: attempt[0])
    return anchor, track, support > 0.5


def _shared_onset(
    raw: Array, series: Series, track: Track, timing: Timing, voters: Array, shear: bool
) -> tuple[float, float, str]:
    """The onset's distance from the tracked positions, its error, and any doubt about it.

    It is read from the aligned stack of the `voters`, unfiltered.
    """
    period = series.period
    room = float(np.median(timing.position[voters] - series.earliest[voters]))
    lead = round(6 * period)
    offsets = np.arange(-lead, round(4 * period), dtype=float)
    where = timing.position[voters, None] + offsets
    pulses = sample_at(raw, voters[:, None], where) * track.polarity[voters, None]
    pulses[(where < 0) | (where > raw.shape[1] - 1)] = np.nan
    pulses -= np.array([np.nanmean(row) if np.isfinite(row).any() else 0.0 for row in pulses[:, :lead]])[:, None]
    pulses /= np.maximum(
        np.nan_to_num(np.abs(pulses[:, lead : lead + round(1.5 * period)])).max(axis=1, keepdims=True), 1e-300
    )
    # Broadened pulses would blur the flank, so they count for less.
    weight = np.minimum(timing.strength[voters].clip(1e-3), 100) ** 2 / (
        1 + (timing.shape[voters] / (0.02 * period)) ** 2
    )
    known = weight @ np.isfinite(pulses)
    stack = weight @ np.nan_to_num(pulses) / np.where(known > 0.5 * weight.sum(), known, np.nan)
    earliest = lead - room
    smoothed = smooth(stack, period)
    smoothed /= max(np.nanmax(np.abs(smoothed[lead : lead + round(2 * period)]), initial=0), 1e-300)
    lobe = first_lobe(smoothed, lead + 0.25 * period, period, earliest)
    if lobe is None:
        return 0.0, period / 2, BURIED
    onset, error = fit_onset(stack, lobe.peak, period)
    error = float(np.hypot(error, ONSET_FLOOR * period))
    buried = np.nanmax(np.abs(smoothed[:lead]), initial=0) > LOUD_PRECURSOR
    buried |= (
        shear and np.median([_precursor(series, row, float(timing.position[row])) for row in voters]) > LOUD_PRECURSOR
    )
    if (
        buried
        or onset < earliest
        or lobe.contrast < CLEAR_LOBE
        or error > VAGUE_ONSET * (np.median(timing.position[voters]) - series.origin)
    ):
        return onset - lead, max(error, period / 2), BURIED
    first_cycle, pulse = (
        np.nanmax(np.abs(smoothed[round(onset) : round(onset + span * period)]), initial=0) for span in (1, 2.5)
    )
    if shear and first_cycle < FAINT_START * pulse:
        return onset - lead, max(error, period / 2), FAINT
    if lobe.forerunner > FORERUNNER:
        return onset - lead, max(error, period / 3), HALF_CYCLE
    return onset - lead, error, ""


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
    return float((swing.max() - 3 * np.median(swing)) / np.abs(pulse - np.median(before)).max())


def _remarks(
    series: Series,
    track: Track,
    timing: Timing,
    position: Array,
    clipped: np.ndarray,
    doubt: str,
    breaks: Array | None,
    clarity: Array,
) -> tuple[list[list[str]], list[list[str]]]:
    flags, notes = [], []
    usual = np.sign(track.polarity[track.sure].sum() + 0.5)
    for row, place in enumerate(position):
        if np.isnan(place):
            flags.append(["no arrival above the noise"])
            notes.append([])
            continue
        first_clip = np.argmax(clipped[row]) if clipped[row].any() else np.inf
        early_clip = first_clip < place + 0.5 * series.period
        earlier = breaks is not None and clarity[row] > 2 * CLEAR_LOBE and breaks[row] < place - 1.25 * series.period
        doubts = {
            doubt: bool(doubt),
            "reached only through a doubtful trace": track.detached[row],
            "weak arrival": timing.strength[row] < WEAK,
            "the pulse does not resemble its neighbours'": track.match[row] < GOOD_MATCH,
            "another cycle fits almost as well": track.margin[row] < GOOD_MARGIN,
            "possible cycle skip: the lags do not close": timing.open_loop[row],
            "clipped from the first half-cycle": early_clip,
            "a clear event comes earlier": earlier,
            TOO_EARLY: place < series.earliest[row],
        }
        dealt_with = {
            "clipped after the onset": np.isfinite(first_clip) and not early_clip,
            "reversed polarity": track.polarity[row] != usual,
            "cycle skip repaired": timing.repaired[row],
        }
        flags.append([text for text, holds in doubts.items() if holds])
        notes.append([text for text, holds in dealt_with.items() if holds])
    return flags, notes
