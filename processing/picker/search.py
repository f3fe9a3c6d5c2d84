"""Find the event that is the arrival, and follow it through the series."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Indices, Mask, spread_rows
from ..conditioning import white_noise
from ..events import Lobes, find_arrivals, first_lobes
from ..picker_settings import PICKER
from ..spectrum import dominant_period, smooth
from .record import Record
from .tracking import Series, Track, follow


@dataclass(frozen=True)
class Wanted:
    """What is looked for. Times are in seconds."""

    shear: bool
    earliest: Array
    delay: float
    load: Array
    #: The period; and a row and its onset. Each is found from the data if it is None.
    period: float | None = None
    onset: tuple[int, float] | None = None


@dataclass(frozen=True)
class Found:
    """One event on every trace, to the right cycle."""

    record: Record
    series: Series
    #: Each trace's own rough onset, the clarity of its arrival (0 without one), and its white noise.
    breaks: Array
    clarity: Array
    noise: Array
    #: Whether each is on the rail for much of its loudest periods.
    overloaded: Mask
    anchor: int
    track: Track
    #: Whether most of the clear traces see this event.
    agreed: bool

    @property
    def seen(self) -> Array:
        """The event's time (s) on the traces that surely show it, or whose own search agrees; NaN on the others."""
        track = self.track
        shown = (track.sure & ~track.detached) | (np.abs(track.position - self.breaks) < self.series.period / 2)
        return np.where(shown, self.record.time(track.position), np.nan)

    @property
    def period(self) -> float:
        """In seconds."""
        return self.series.period * self.record.dt

    @property
    def is_clear(self) -> bool:
        return self.agreed and self.clarity[self.anchor] >= PICKER.clear_event


def search(record: Record, wanted: Wanted) -> Found | None:
    """None if no trace shows an event."""
    period = max(wanted.period / record.dt if wanted.period else _tuned(record, wanted), PICKER.shortest_period)
    block = max(int(period / PICKER.working_samples), 1)
    record, period = record.averaged(block), period / block
    earliest = record.position(wanted.earliest)
    series = Series(smooth(record.raw, period), period, float(record.position(wanted.delay)), earliest, wanted.load)
    lobes, ratio = arrival_lobes(series.smoothed, earliest, period, wanted.shear)
    breaks, clarity = lobes.peak - PICKER.usual_rise * period, np.sqrt(ratio * np.abs(lobes.contrast))
    overloaded = _overloaded(record, series) | clipped_early(record, breaks, period, PICKER.timed_clip)
    if wanted.onset:
        anchor, agreed = wanted.onset[0], True
        track = follow(series, anchor, float(record.position(wanted.onset[1])))
    elif clarity.any():
        anchor, track, agreed = _consensus(series, breaks, clarity, overloaded)
    else:
        return None
    return Found(record, series, breaks, clarity, white_noise(record.raw), overloaded, anchor, track, agreed)


def clipped_early(record: Record, position: Array, period: float, periods: float = PICKER.early_clip) -> Mask:
    """Whether each trace reaches the rail between a period before `position` and that many `periods` after it."""
    places = np.nan_to_num(position)[:, None] + np.arange(-round(period), round(periods * period))
    rows, columns = np.arange(len(position))[:, None], places.astype(int).clip(0, record.raw.shape[1] - 1)
    return record.clipped[rows, columns].any(axis=1) & np.isfinite(position)


def _overloaded(record: Record, series: Series) -> Mask:
    width, overloaded = round(PICKER.overload_span * series.period), np.zeros(len(record.raw), dtype=bool)
    for row in np.flatnonzero(np.count_nonzero(record.clipped, axis=1) > PICKER.overload_share * width):
        places, enough = np.flatnonzero(record.clipped[row]), int(PICKER.overload_share * width)
        overloaded[row] = (places[enough:] - places[: len(places) - enough] < width).any()
    return overloaded


def arrival_lobes(smoothed: Array, earliest: Array, period: float, shear: bool) -> tuple[Lobes, Array]:
    near, ratio = find_arrivals(smoothed, earliest, period, shear)
    # A trace without an event gets a place at which no lobe can be found.
    return first_lobes(smoothed, np.where(ratio > 0, near, -smoothed.shape[1]), period, earliest), ratio


def _tuning_rows(record: Record) -> Indices:
    """Unclipped ones if there are any, since a square wave has no period by which to judge a pulse."""
    rails = np.count_nonzero(record.clipped, axis=1)
    rows = np.flatnonzero(rails <= np.sort(rails)[(len(rails) - 1) // 4] * 2)
    return rows[spread_rows(len(rows), PICKER.tuning_traces)]


def _tuned(record: Record, wanted: Wanted) -> float:
    """The period of the arrival itself, which the coda's can exceed severalfold."""
    rows = np.array([wanted.onset[0]]) if wanted.onset else _tuning_rows(record)
    raw, earliest = record.raw[rows], record.position(wanted.earliest[rows])
    whole = max(dominant_period(record.raw[_tuning_rows(record)], 1.0), PICKER.shortest_period)
    period = max(whole / 2, PICKER.shortest_period)
    for _ in range(PICKER.tuning_rounds):
        if wanted.onset:
            near = record.position([wanted.onset[1]]) + period / 2
            lobes, ratio = first_lobes(smooth(raw, period), near, period, np.zeros(1)), np.ones(1)
        else:
            lobes, ratio = arrival_lobes(smooth(raw, period), earliest, period, wanted.shear)
        if len(seen := np.flatnonzero(lobes.contrast)):
            clearest = seen[np.argsort(-ratio[seen])][: 1 + len(seen) // PICKER.clearest_part]
            period = float(
                np.clip(np.median(lobes.period[clearest]), PICKER.shortest_period, PICKER.longest_period * whole)
            )
    return period


def _consensus(series: Series, breaks: Array, clarity: Array, overloaded: Mask) -> tuple[int, Track, bool]:
    """The anchor and its track, and whether most of the clear traces see the same event."""
    # A cap keeps one freak trace, such as one with a spike, from outvoting the rest.
    weight = np.minimum(clarity, np.quantile(clarity[clarity > 0], PICKER.vote_cap)) ** 2
    fitness = np.where(overloaded, np.minimum(clarity, PICKER.clear_event) + clarity / clarity.max(), clarity)
    untried, tried = clarity > 0, []
    while untried.any() and len(tried) < PICKER.anchor_tries:
        anchor = int(np.argmax(np.where(untried, fitness, 0)))
        track = follow(series, anchor, breaks[anchor])
        same = (track.sure | overloaded) & (np.abs(track.position - breaks) < PICKER.same_event * series.period)
        tried.append((weight @ same / weight.sum(), anchor, track))
        untried &= ~same
        if tried[-1][0] > PICKER.majority:
            break
    support, anchor, track = max(tried, key=lambda attempt: attempt[0])
    return anchor, track, support > PICKER.majority


def from_onset(found: Found, row: int, position: float, agreed: bool) -> Found:
    """The event that begins at `position` on trace `row`, at the same period."""
    return replace(found, anchor=row, track=follow(found.series, row, position), agreed=agreed)
