"""Choose the event that is the arrival, and follow it through the series."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Mask
from ..conditioning import white_noise
from ..picker_settings import PICKER
from ..spectrum import smooth
from .evidence import Evidence
from .record import Record, prepare
from .tracking import Series, Track, follow


@dataclass(frozen=True)
class Found:
    """One event on every trace, to the right cycle."""

    record: Record
    series: Series
    #: Each trace's white noise.
    noise: Array
    anchor: int
    track: Track

    @property
    def period(self) -> float:
        """The pulse's period in seconds."""
        return self.series.period * self.record.dt

    @property
    def overloaded(self) -> Mask:
        """Whether each trace is on the rail from its first cycle, or for much of its loudest periods."""
        clipped, period = self.record.clipped, self.series.period
        overloaded = clipped_early(self.record, self.track.position, period, PICKER.timed_clip)
        width = round(PICKER.overload_span * period)
        enough = int(PICKER.overload_share * width)
        for row in np.flatnonzero(np.count_nonzero(clipped, axis=1) > enough):
            places = np.flatnonzero(clipped[row])
            overloaded[row] |= (places[enough:] - places[: len(places) - enough] < width).any()
        return overloaded

    def from_onset(self, row: int, position: float) -> "Found":
        """The event that begins at `position` on trace `row`, at the same period."""
        return replace(self, anchor=row, track=follow(self.series, row, position))


def search(evidence: Evidence) -> Found | None:
    """The event on which most of the sampled traces agree; None if none of them shows an arrival."""
    untried, tried = [row for row in evidence.sampled if evidence.shows_an_arrival(row)], []
    peaks = {row: evidence.peak(row) for row in untried}
    # A clipped pulse has lost the growth that tells its cycles apart, so it is the last to be followed from.
    untried.sort(
        key=lambda row: evidence.is_clipped_at_onset(row) / 2 + peaks[row].error / peaks[row].period - peaks[row].chance
    )
    while untried:
        anchor = untried[0]
        found = from_onset(evidence, anchor, peaks[anchor].time, peaks[anchor].period)
        times, reach = found.record.time(found.track.position), evidence.wanted.settings.same_event
        agreeing = [
            row for row in peaks if abs(peaks[row].time - times[row]) < reach * max(found.period, peaks[row].period)
        ]
        support = sum(peaks[row].chance for row in agreeing if found.track.tied[row])
        tried.append((support, found))
        if support > sum(peak.chance for peak in peaks.values()) / 2:
            break
        untried = [row for row in untried[1:] if row not in agreeing]
    return max(tried, key=lambda attempt: attempt[0])[1] if tried else None


def from_onset(evidence: Evidence, row: int, onset: float, period: float) -> Found:
    """The event of that `period` (s) that begins at `onset` (s) on trace `row`."""
    wanted = evidence.wanted
    dt = float(evidence.times[1] - evidence.times[0])
    period = max(wanted.period or period, PICKER.shortest_period * dt)
    record = prepare(evidence.traces, evidence.times, wanted.mute_until, period, onset)
    # If the wave comes before any wave could, the length or the delay is wrong, and neither bounds the others.
    is_possible = onset >= wanted.earliest[row]
    earliest = record.position(wanted.earliest if is_possible else np.full(len(wanted.earliest), -period))
    origin = float(record.position(wanted.delay if is_possible else min(wanted.delay, 0.0)))
    series = Series(smooth(record.raw, period / record.dt), period / record.dt, origin, earliest, wanted.load)
    return Found(record, series, white_noise(record.raw), row, follow(series, row, float(record.position(onset))))


def clipped_early(record: Record, position: Array, period: float, periods: float = PICKER.early_clip) -> Mask:
    """Whether each trace reaches the rail between a period before `position` and that many `periods` after it."""
    places = np.nan_to_num(position)[:, None] + np.arange(-round(period), round(periods * period))
    rows, columns = np.arange(len(position))[:, None], places.astype(int).clip(0, record.raw.shape[1] - 1)
    return record.clipped[rows, columns].any(axis=1) & np.isfinite(position)
