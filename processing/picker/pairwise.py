"""The two simpler ways to carry an onset along a series: each trace against the reference alone.

Positions are in samples.
"""

import numpy as np
import scipy

from ..arrays import Array, peak_offset, sample_at
from ..picker_settings import PICKER
from .tracking import Series, Track


def plain_track(series: Series, reference: int, onset: float) -> Track:
    """Add to the reference onset the lag of each trace's highest correlation with its pulse.

    This is the method of Sarkar et al. (2003). The correlation is not normalised, so that the main
    arrival wins over a precursor of the same shape.
    """
    waves = np.nan_to_num(series.smoothed)
    count, period = len(waves), series.period
    low = max(round(onset + PICKER.whole_pulse[0] * period), 0)
    pulse = waves[reference, low : round(onset + PICKER.whole_pulse[1] * period)]
    pulse = (pulse - pulse.mean()) * scipy.signal.windows.tukey(len(pulse), PICKER.pulse_taper)
    padded = np.pad(waves, ((0, 0), (0, len(pulse))))
    product = scipy.signal.fftconvolve(padded, pulse[None, ::-1], mode="valid", axes=1)
    place = np.arange(product.shape[1]) + onset - low
    travel = onset - series.origin
    allowed = (place >= series.earliest[:, None]) & (place > series.origin + travel / PICKER.widest_stretch)
    allowed &= place < series.origin + travel * PICKER.widest_stretch
    track = Track.anchored(count, reference, onset)
    for row in range(count):
        peaks, _ = scipy.signal.find_peaks(product[row], height=0)
        peaks = peaks[allowed[row, peaks]]
        if not len(peaks):
            continue
        best, *rivals = peaks[np.argsort(-product[row, peaks])]
        height = product[row, best]
        track.position[row] = place[best] + peak_offset(*product[row, best - 1 : best + 2])
        track.match[row] = height / (
            np.linalg.norm(pulse) * np.std(padded[row, best : best + len(pulse)]) * np.sqrt(len(pulse))
        )
        rival = max(product[row, rivals[0]] if rivals else 0, -product[row, allowed[row]].min())
        track.margin[row] = (1 - rival / height) / PICKER.distinct_peaks
    track.position[reference], track.match[reference], track.margin[reference] = onset, 1.0, np.inf
    return track


def warped_track(series: Series, reference: int, onset: float) -> Track:
    """Refine the plain lags by dynamic time warping, which lets the pulse change its width.

    The warping path is read over the first cycle and extended back to the onset.
    """
    track = plain_track(series, reference, onset)
    waves, step = np.nan_to_num(series.smoothed), series.period / PICKER.warp_steps
    offsets = (
        np.arange(round(PICKER.warp_steps * PICKER.whole_pulse[0]), round(PICKER.warp_steps * PICKER.warp_end)) * step
    )
    first_cycle = (offsets > PICKER.warp_read[0] * series.period) & (offsets < PICKER.warp_read[1] * series.period)

    def pulse(row: int) -> Array:
        window = sample_at(waves, row, track.position[row] + offsets)
        window = window - window[offsets < 0].mean()
        return window / max(np.abs(window[first_cycle]).max(), 1e-300)

    template = pulse(reference)
    # Only where the wave is steep does the path say anything about time.
    weight = np.abs(np.gradient(template))[first_cycle]
    for row in np.flatnonzero(np.isfinite(track.position)):
        drift = (warp(template, pulse(int(row)), band=PICKER.warp_band) - np.arange(len(offsets))) * step
        track.position[row] += np.polyfit(offsets[first_cycle], drift[first_cycle], 1, w=weight)[1]
    return track


def warp(first: Array, second: Array, band: int) -> Array:
    """For each sample of `first`, its position in the equally long `second`, by dynamic time warping.

    The path advances by 0, 1 or 2 samples at each step, and strays at most `band` from the diagonal.
    """
    count, shifts = len(first), np.arange(-band, band + 1)
    cost = (first[:, None] - second[np.clip(np.arange(count)[:, None] + shifts, 0, count - 1)]) ** 2
    # A small price on bending keeps the path straight where both traces are silent.
    bend = PICKER.warp_bend * np.array([[1], [0], [1]])
    came_from = np.zeros((count, len(shifts)), dtype=int)
    total = cost[0]
    for index in range(1, count):
        padded = np.pad(total, 1, constant_values=np.inf)
        options = np.stack([padded[:-2], total, padded[2:]]) + bend
        came_from[index] = np.argmin(options, axis=0) - 1
        total = cost[index] + options.min(axis=0)
    path = np.empty(count, dtype=int)
    path[-1] = np.argmin(total)
    for index in range(count - 1, 0, -1):
        path[index - 1] = path[index] + came_from[index, path[index]]
    return (np.arange(count) + shifts[path]).astype(float)
