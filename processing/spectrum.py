"""The frequency content of traces, from which every default window and filter is scaled."""

import numpy as np
import scipy

from .arrays import Array

#: Enough traces for a stable mean spectrum; more only cost time.
MOST_TRACES = 64


def signal_spectrum(traces: Array, dt: float) -> tuple[Array, Array]:
    """Frequencies (Hz) and the traces' mean power above the floor of white noise."""
    some = traces[:: max(len(traces) // MOST_TRACES, 1)]
    mean = np.nansum(some, axis=1, dtype=float) / np.maximum(np.isfinite(some).sum(axis=1), 1)
    some = np.nan_to_num(some - mean[:, None])
    some = some / np.maximum(np.abs(some).max(axis=1, keepdims=True), np.finfo(float).tiny)
    size = scipy.fft.next_fast_len(some.shape[1], real=True) or some.shape[1]
    power = np.mean(np.abs(np.asarray(scipy.fft.rfft(some, size, axis=1))) ** 2, axis=0)
    power = np.convolve(np.pad(power, 2, "symmetric"), np.ones(5) / 5, "valid")
    floor = np.median(power[len(power) // 3 :])
    # The mean of few periodograms is rough, so its chance peaks reach higher.
    excess = np.where(power > floor * (1.3 + 4 / np.sqrt(len(some))), power - floor, 0)
    excess[0] = 0
    return scipy.fft.rfftfreq(size, dt), excess if excess.any() else power


def dominant_period(traces: Array, dt: float, exponent: float = 0.75) -> float:
    """The period (s) at the median of the traces' spectrum above the noise, whose power is raised to `exponent`."""
    frequency, power = signal_spectrum(traces, dt)
    share = np.cumsum(power**exponent)
    return float(1 / max(frequency[np.searchsorted(share, share[-1] / 2)], frequency[2]))


def default_band(traces: Array, dt: float) -> tuple[float, float, float, float]:
    """Trapezoid corners (Hz) that pass the traces' own band.

    They keep the proportions of the 60-100-800-1000 kHz filter that Sarkar et al. (2003) put around
    a pulse of about 300 kHz, and stay under the Nyquist frequency.

    Args:
        traces: `(traces, samples)`.
        dt: The sample interval (s).

    Returns:
        The four corners for `bandpass`.
    """
    centre = 1 / dominant_period(traces, dt)
    top = min(centre * 10 / 3, 0.5 / dt)
    return 0.06 * top, 0.1 * top, 0.8 * top, top


def smooth(traces: Array, period: float) -> Array:
    """Gaussian low-pass that keeps 85% of a wave of `period` samples; gaps stay NaN.

    It is zero-phase, so it serves to find and compare arrivals, never to time an onset.
    """
    rows = np.atleast_2d(traces).astype(np.float32, copy=False)
    is_known = np.isfinite(rows)
    # Traces usually share their gaps, and then one row of weights serves them all.
    known = is_known[:1] if (is_known == is_known[0]).all() else is_known
    total, weight = (
        scipy.ndimage.gaussian_filter1d(each, period / 11, mode="constant")
        for each in (np.where(is_known, rows, 0), known.astype(np.float32))
    )
    return (total / np.where(known, weight, np.nan)).reshape(traces.shape)
