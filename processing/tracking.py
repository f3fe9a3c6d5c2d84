"""Follow one arrival from trace to trace, to the right cycle. Positions are in samples."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, Mask, peak_offset, running_mean, sample_at
from .picker_settings import PICKER


@dataclass(frozen=True)
class Series:
    """One mode's traces, prepared for comparison."""

    #: Low-passed traces, NaN where nothing was recorded or the crosstalk lies.
    smoothed: Array
    period: float
    #: The position at which a wave of infinite speed would arrive: trigger plus system delay.
    origin: float
    #: The earliest possible arrival on each trace.
    earliest: Array
    #: Each trace's load, `(traces, components)`, in any unit.
    load: Array


@dataclass(frozen=True)
class Track:
    """Where each trace shows the arrival, and how sure that is."""

    position: Array
    polarity: Array
    #: Correlation with the trace that led to it, and log odds over the next best cycle.
    match: Array
    margin: Array
    #: Traces that match only a trace which is itself in doubt.
    detached: Mask

    @classmethod
    def anchored(cls, count: int, anchor: int, onset: float) -> "Track":
        """A track that knows only its anchor."""
        track = cls(
            np.full(count, np.nan), np.ones(count), np.zeros(count), np.zeros(count), np.zeros(count, dtype=bool)
        )
        track.position[anchor], track.match[anchor], track.margin[anchor] = onset, 1.0, np.inf
        return track

    @property
    def sure(self) -> Mask:
        return (self.match >= PICKER.good_match) & (self.margin >= PICKER.good_margin)


def follow(series: Series, anchor: int, onset: float) -> Track:
    """Carry the arrival at `onset` on trace `anchor` through the series, outwards in time order.

    Each trace is compared with the last sure trace before it and with the sure trace nearest in
    load. Four things vote on the cycle: the waveform, its loudness, the envelope of the wave train under
    a stretch of the time axis, and how far the arrival can plausibly have moved for that change in load.
    """
    count = len(series.smoothed)
    track = Track.anchored(count, anchor, onset)
    waves, envelopes = np.nan_to_num(series.smoothed), _envelopes(series)
    for walk in (range(anchor + 1, count), range(anchor - 1, -1, -1)):
        last = anchor
        for row in walk:
            sure = np.flatnonzero(track.sure & ~track.detached)
            nearest = int(sure[np.argmin(np.linalg.norm(series.load[sure] - series.load[row], axis=1))])
            guides = (
                [last]
                if _load_change(series, last, row) <= 2 * _load_change(series, nearest, row) + PICKER.load_jump
                else [last, nearest]
            )
            votes = [_vote(series, track, waves, envelopes, guide, row) for guide in guides]
            _place(track, row, votes, series.period)
            previous = row - walk.step
            if track.sure[row]:
                last = row
            elif previous != last and track.match[previous] > PICKER.good_match / 2:
                _place(track, row, [_vote(series, track, waves, envelopes, previous, row)], series.period)
                track.detached[row] = True
    return track


def _envelopes(series: Series) -> Array:
    width = max(round(series.period / 2), 1)
    swing = series.smoothed - running_mean(series.smoothed, -2 * width, 2 * width + 1)
    power = np.nan_to_num(running_mean(swing**2, -width, width + 1)).clip(0)
    return (power / np.maximum(power.max(axis=1, keepdims=True), 1e-300)) ** PICKER.envelope_power


def _load_change(series: Series, a: int, b: int) -> float:
    """The change in load between two traces over their mean load, at most 1."""
    first, second = series.load[a], series.load[b]
    size = np.linalg.norm(first) + np.linalg.norm(second)
    return float(min(2 * np.linalg.norm(first - second) / size, 1)) if size else 0.0


def _pearson(windows: Array, template: Array) -> Array:
    template = template - template.mean()
    energy = np.einsum("ij,ij->i", windows, windows) - windows.sum(axis=1) ** 2 / len(template)
    return windows @ template / np.sqrt(np.maximum(energy * (template @ template), 1e-300))


def _pilot(series: Series, track: Track, waves: Array, guide: int, offsets: Array) -> Array:
    rows = [
        row
        for row in range(max(guide - PICKER.pilot_traces + 1, 0), min(guide + PICKER.pilot_traces, len(waves)))
        if row == guide or (track.sure[row] and abs(track.position[row] - track.position[guide]) < series.period / 2)
    ]
    windows = sample_at(waves, np.array(rows)[:, None], track.position[rows, None] + offsets)
    return (track.polarity[rows] * track.match[rows] / np.maximum(windows.std(axis=1), 1e-300)) @ windows


def _vote(series: Series, track: Track, waves: Array, envelopes: Array, guide: int, row: int) -> tuple[Array, Array]:
    """Log odds and signed correlation of the arrival starting at each sample of trace `row`."""
    period, known = series.period, track.position[guide]
    lead, tail = round(PICKER.lead * period), round(PICKER.tail * period)
    travel = max(known - series.origin, period)
    recorded = np.flatnonzero(np.isfinite(series.smoothed[row]))
    odds, match = np.full(waves.shape[1], -np.inf), np.zeros(waves.shape[1])
    if not len(recorded):
        return odds, match
    first = int(max(known - travel * (1 - 1 / PICKER.widest_stretch), series.earliest[row], recorded[0], 0))
    end = int(min(known + travel * (PICKER.widest_stretch - 1), recorded[-1] - period / 2))
    if end - first < 3:
        return odds, match
    windows = sliding_window_view(np.pad(waves[row], (lead, tail), mode="edge"), lead + tail)[first:end]
    # A pulse that has travelled longer is often broader too.
    offsets = np.arange(-lead, tail, dtype=float)
    matches = np.array([_pearson(windows, _pilot(series, track, waves, guide, offsets * k)) for k in PICKER.widths])
    penalised = np.abs(matches) - PICKER.width_penalty * np.log(PICKER.widths)[:, None] ** 2
    match[first:end] = np.take_along_axis(matches, np.argmax(penalised, axis=0)[None], axis=0)[0]

    trials = np.arange(first, end + period / 4, period / 4)
    span = np.arange(
        -PICKER.train_before * travel, max(PICKER.train_periods * period, PICKER.train_after * travel), period / 3
    )
    stretch = (trials - known)[:, None] / travel + 1
    grid = np.arange(waves.shape[1])
    likeness = _pearson(
        np.interp(trials[:, None] + stretch * span, grid, envelopes[row]),
        np.interp(known + span, grid, envelopes[guide]),
    )
    here = grid[first:end]
    loudness = np.roll(envelopes[row], -round(PICKER.loudest_at * period)) + 1e-6
    loudness_before = np.interp(known + PICKER.loudest_at * period, grid, envelopes[guide]) + 1e-6
    # Velocity grows no faster than about the fourth root of stress, even in loose sand.
    reach = PICKER.usual_drift * period + PICKER.load_drift * travel * _load_change(series, guide, row)
    odds[first:end] = (
        -PICKER.wave_freedom / 2 * np.log1p(-PICKER.best_wave * match[first:end] ** 2)
        - PICKER.envelope_freedom
        / 2
        * np.log1p(-PICKER.best_envelope * np.interp(here, trials, likeness.clip(0, 1)) ** 2)
        - 2 * np.log1p(((here - known) / reach) ** 2 / 3)
        - 2 * np.log1p((np.log(loudness[first:end] / loudness_before) / PICKER.loudness_change) ** 2 / 3)
        - PICKER.reversal_odds * (match[first:end] < 0)
    )
    return odds, match


def _place(track: Track, row: int, votes: list[tuple[Array, Array]], period: float) -> None:
    odds, match = np.array([vote[0] for vote in votes]), np.array([vote[1] for vote in votes])
    match = np.take_along_axis(match, np.argmax(odds, axis=0)[None], axis=0)[0]
    odds = odds.max(axis=0)
    peaks, _ = scipy.signal.find_peaks(np.abs(match))
    peaks = peaks[np.isfinite(odds[peaks])]
    if not len(peaks):
        return
    best = peaks[np.argmax(odds[peaks])]
    rivals = odds[peaks[np.abs(peaks - best) > PICKER.other_cycle * period]]
    track.position[row] = best + peak_offset(*np.abs(match[best - 1 : best + 2]))
    track.polarity[row] = np.sign(match[best])
    track.match[row] = abs(match[best])
    track.margin[row] = odds[best] - rivals.max(initial=-np.inf)
