"""The time of the trigger's crosstalk on a trace, and that of its main energy."""

import numpy as np
import scipy

from ...physics.voigt import Array

#: A pulse of under this many standard deviations of the noise gives no timing.
CLEAR = 12.0
#: Crosstalk is looked for within this many periods of the trigger, and is over after the second number.
CROSSTALK_REACH, CROSSTALK_END = 12.0, 4.0
#: Crosstalk that correlates less than this with the first trace's is of another shape, and has no lag.
ALIKE = 0.8
#: A scatter needs this many samples.
FEWEST_SAMPLES = 16


def robust_scatter(values: Array) -> float:
    """The standard deviation that the median deviation implies."""
    return float(np.median(np.abs(values - np.median(values))) / 0.6745) if len(values) >= FEWEST_SAMPLES else np.nan


def main_time(values: Array, times: Array, period: float, onset: float) -> float:
    """When a trace first reaches half of its largest swing after the crosstalk (s); NaN if that is not clear."""
    first, quiet = np.searchsorted(times, [CROSSTALK_END * period, onset if onset > 0 else 0.0])
    swing = np.abs(np.nan_to_num(values[first:] - np.nanmean(values)))
    if not swing.max(initial=0) > CLEAR * robust_scatter(values[:quiet][np.isfinite(values[:quiet])]):
        return np.nan
    return float(times[first + np.argmax(swing > swing.max() / 2)])


def trigger_shifts(traces: Array, times: Array, period: float, soonest: float) -> Array:
    """How much later (s) each trace's crosstalk is than the usual one; NaN where there is none.

    No wave arrives before `soonest`. A digitizer's trigger is good to a sample, so one sample is no shift.
    """
    window = (times > -CROSSTALK_REACH * period) & (times < min(CROSSTALK_REACH * period, soonest))
    shifts = np.full(len(traces), np.nan)
    if window.sum() < FEWEST_SAMPLES:
        return shifts
    parts = np.nan_to_num(traces[:, window] - np.median(traces[:, window], axis=1, keepdims=True))
    size = np.abs(parts)
    if len(clear := np.flatnonzero(size.max(axis=1) > CLEAR * np.median(size, axis=1) / 0.6745)) < 2:
        return shifts
    parts = parts[clear] / np.linalg.norm(parts[clear], axis=1, keepdims=True)
    length = scipy.fft.next_fast_len(2 * parts.shape[1])
    spectra = scipy.fft.rfft(parts, length)
    match = scipy.fft.irfft(spectra * np.conj(spectra[0]), length)  # pyright: ignore[reportArgumentType, reportOperatorIssue, reportCallIssue]
    alike = np.max(match, axis=1) > ALIKE
    lags = ((np.argmax(match, axis=1) + length // 2) % length - length // 2)[alike]
    ordered = np.sort(lags)
    fellows = np.searchsorted(ordered, lags + 1, "right") - np.searchsorted(ordered, lags - 1)
    lags = lags - lags[np.argmax(fellows)]
    shifts[clear[alike]] = np.where(np.abs(lags) > 1, lags, 0) * (times[1] - times[0])
    return shifts
