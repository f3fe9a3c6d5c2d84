"""Timing the traces whose arrival is clipped, against those whose arrival is not.

A clipped pulse has lost the growth that tells its cycles apart, and correlation then goes wrong by half
a cycle. So the model here is the pulse that the amplifier saw: clip(gain × guide), shifted and stretched.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Mask, sample_at
from ..picker_settings import PICKER
from .search import Found, clipped_early
from .timing import ArrivalTiming
from .tracking import Track

#: The gains that are tried, as the guide's peak over the rail; and the shifts that are tried in a period.
GAINS, STEPS = np.geomspace(1 / 8, 64, 13), 16


@dataclass(frozen=True)
class _Fit:
    guide: int
    gain: float
    width: float


@dataclass(frozen=True)
class Overloads:
    """The track with each overloaded trace on its right cycle, and the fits of those that must be timed here."""

    track: Track
    fits: dict[int, _Fit]

    @property
    def rows(self) -> Mask:
        return np.isin(np.arange(len(self.track.position)), list(self.fits))

    @property
    def without_them(self) -> Track:
        rows, track = self.rows, self.track
        return replace(track, position=np.where(rows, np.nan, track.position), match=np.where(rows, 0, track.match))


def find_cycles(found: Found) -> Overloads:
    """Outwards from the anchor, each overloaded trace is looked for near the last one that is sure."""
    series, overloaded = found.series, found.overloaded
    track, fits = Track(*(field.copy() for field in vars(found.track).values())), {}
    if overloaded[found.anchor] or not overloaded.any():
        return Overloads(track, fits)
    for walk in (range(found.anchor + 1, len(overloaded)), range(found.anchor - 1, -1, -1)):
        last = found.anchor
        for row in walk:
            if overloaded[row]:
                guides = np.flatnonzero(track.tied & ~overloaded)
                guide = int(guides[np.argmin(np.linalg.norm(series.load[guides] - series.load[row], axis=1))])
                fits[row] = _find_cycle(found, track, row, guide, last)
            last = row if track.sure[row] and not track.detached[row] else last
    # Where only later waves are clipped, the network times the arrival as it does any other.
    early = clipped_early(found.record, track.position, series.period, PICKER.timed_clip)
    return Overloads(track, {row: fit for row, fit in fits.items() if early[row]})


def _in_rails(found: Found, row: int) -> Array:
    """A trace as a share of its rail, `(1, samples)`."""
    trace = np.nan_to_num(found.record.raw[row : row + 1])
    return (trace / max(np.median(np.abs(trace[0, found.record.clipped[row]])), 1e-30)).clip(-1, 1)


def _models(found: Found, guide: int, onset: float, offsets: Array, gains: Array, widths: Array) -> Array:
    """The guide from its `onset` on, clipped, `(gains, widths, offsets)`."""
    trace = np.nan_to_num(found.record.raw[guide : guide + 1])
    peak = np.abs(trace[0, max(round(onset), 0) :][: round(2 * found.series.period)]).max(initial=1e-30)
    return (gains[:, None, None] * sample_at(trace, 0, onset + offsets / widths[:, None]) / peak).clip(-1, 1)


def _find_cycle(found: Found, track: Track, row: int, guide: int, last: int) -> _Fit:
    series, period, expected = found.series, found.series.period, track.position[last]
    loads = series.load[[last, row]]
    change = min(2 * np.linalg.norm(loads[0] - loads[1]) / max(np.linalg.norm(loads, axis=1).sum(), 1e-300), 1)
    reach = PICKER.usual_drift * period + PICKER.load_drift * max(expected - series.origin, period) * change
    shifts = (
        np.arange(*np.multiply((-STEPS, STEPS), PICKER.overload_shift + 2 * reach / period).round()) * period / STEPS
    )
    offsets = np.arange(*np.multiply(STEPS, PICKER.overload_window)) * period / STEPS
    gains = np.concatenate([GAINS, -GAINS]) * track.polarity[guide] * track.polarity[last]
    widths = np.exp(PICKER.overload_stretch * np.arange(-2, 3))
    models = _models(found, guide, track.position[guide], offsets, gains, widths)
    data = sample_at(_in_rails(found, row), 0, expected + shifts[:, None] + offsets)
    energy = np.sum(data**2, axis=1) + 1e-30
    misfit = ((np.sum(models**2, axis=2)[..., None] - 2 * models @ data.T) / energy + 1).clip(0)
    odds = -PICKER.wave_freedom / 2 * np.log(misfit + PICKER.overload_floor) - 2 * np.log1p((shifts / reach) ** 2 / 3)
    odds[len(GAINS) :] -= PICKER.reversal_odds
    gain, width, shift = np.unravel_index(np.argmax(odds), odds.shape)
    rivals = odds[:, :, np.abs(shifts - shifts[shift]) > PICKER.other_cycle * period]
    track.position[row], track.polarity[row] = expected + shifts[shift], np.sign(gains[gain]) * track.polarity[guide]
    track.match[row], track.margin[row] = np.sqrt(max(1 - misfit[gain, width, shift], 0)), odds.max() - rivals.max()
    track.detached[row] = False
    return _Fit(guide, gains[gain], widths[width])


def with_overloaded(found: Found, overloads: Overloads, timing: ArrivalTiming) -> ArrivalTiming:
    """`timing`, which leaves the overloaded traces out, with them filled in."""
    timing = replace(timing, **{name: field.copy() for name, field in vars(timing).items()})
    period, track = found.series.period, overloads.track
    for row, fit in overloads.fits.items():
        guide = fit.guide
        start = track.position[row] + (timing.position[guide] - track.position[guide]) * fit.width
        timing.position[row], width = _refined(found, row, start, fit, timing.position[guide])
        timing.error[row] = np.hypot(PICKER.overload_error * period, timing.error[guide])
        apart = timing.position[row] - timing.position[guide]
        drift = np.hypot(PICKER.overload_lever * np.log(width) * period, PICKER.least_drift * apart)
        timing.drift[row] = timing.drift[guide] + np.sign(apart) * drift
        timing.strength[row] = timing.loudness[row] = timing.strength[guide]
    return timing


def _refined(found: Found, row: int, start: float, fit: _Fit, guides_onset: float) -> tuple[float, float]:
    """The onset and the width, from the first periods alone as the other traces' are, on ever finer grids."""
    period, trace, zoom = found.series.period, _in_rails(found, row), np.linspace(-1, 1, 7)
    offsets = np.arange(*np.multiply(PICKER.long_window, period))
    weight, gain, width = np.clip((offsets[-1] - offsets) / (PICKER.taper * period), 0, 1), fit.gain, fit.width
    for size in (2, 1, 1 / 3, 1 / 9):
        starts, gains = start + size * zoom * period / STEPS, gain * 1.6 ** (size * zoom[::2] / 2)
        widths = width * np.exp(size * zoom * PICKER.overload_stretch)
        models, data = (
            _models(found, fit.guide, guides_onset, offsets, gains, widths),
            sample_at(trace, 0, starts[:, None] + offsets),
        )
        misfit = (models**2 @ weight)[..., None] - 2 * (models * weight) @ data.T + data**2 @ weight
        best = np.unravel_index(np.argmin(misfit), misfit.shape)
        gain, width, start = gains[best[0]], widths[best[1]], starts[best[2]]
    return float(start), float(width)
