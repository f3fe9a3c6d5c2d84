"""Attenuation by the ratio of two pulses' spectra."""

import numpy as np
import scipy

from .arrays import Array

#: The pulse, in periods from its onset; later arrivals would notch its spectrum.
PULSE = (-0.75, 3.5)
#: The fit uses frequencies at which both spectra reach this share of their peaks.
BAND_FLOOR = 0.25


def _pulse(trace: Array, times: Array, onset: float, period: float) -> tuple[Array, Array]:
    """The times since the onset, and the tapered pulse; both empty if too little of it was recorded."""
    window = (times >= onset + PULSE[0] * period) & (times <= onset + PULSE[1] * period) & np.isfinite(trace)
    if window.sum() < 8 or not (lead := window & (times < onset)).any():
        return np.empty(0), np.empty(0)
    return times[window] - onset, (trace[window] - trace[lead].mean()) * scipy.signal.windows.tukey(
        int(window.sum()), 0.3
    )


def pulse_spectrum(trace: Array, times: Array, onset: float, period: float, frequency: Array) -> Array:
    """The amplitude spectrum, at `frequency` (Hz), of the pulse that begins at `onset` (s)."""
    if not len(pulse := _pulse(trace, times, onset, period)[1]):
        return np.full(len(frequency), np.nan)
    size = 16 * len(pulse)
    return np.interp(
        frequency, scipy.fft.rfftfreq(size, times[1] - times[0]), np.abs(np.asarray(scipy.fft.rfft(pulse, size)))
    )


def phase_lag(trace: Array, times: Array, onset: float, period: float, frequency: Array) -> Array:
    """The phase (radians, unwrapped) by which the pulse lags at each `frequency` (Hz), counted from its `onset`."""
    since, pulse = _pulse(trace, times, onset, period)
    return -np.unwrap(np.angle(np.exp(-2j * np.pi * np.outer(frequency, since)) @ pulse))


def spectral_ratio(sample: Array, standard: Array, frequency: Array, period: float) -> tuple[float, float]:
    """How much more traveltime over Q (s) the sample has than the standard, and its standard error.

    ln(sample / standard) falls with frequency at π times that (Toksöz, Johnston and Timur, 1979).
    """
    band = (sample > BAND_FLOOR * sample.max()) & (standard > BAND_FLOOR * standard.max())
    if band.sum() < 4:
        return np.nan, np.nan
    used, ratio = frequency[band], np.log(sample[band] / standard[band])
    weight = np.minimum(sample[band] / sample.max(), standard[band] / standard.max())
    (slope, _), covariance = np.polyfit(used, ratio, 1, w=weight, cov=True)
    # Frequencies closer than the inverse of the window's length are not independent.
    independent = max(np.ptp(used) * period * (PULSE[1] - PULSE[0]) - 2, 1)
    return float(-slope / np.pi), float(np.sqrt(covariance[0, 0] * band.sum() / independent) / np.pi)
