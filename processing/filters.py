"""Deconvolution and bandpass on `(traces, samples)` arrays. These move onsets: pick those first."""

from collections.abc import Sequence

import numpy as np
import scipy

from .arrays import Array


def padded_size(samples: int) -> int:
    return scipy.fft.next_fast_len(samples, real=True) or samples


def spectra(traces: Array, size: int) -> np.ndarray:
    return np.asarray(scipy.fft.rfft(traces, size))


def waves(spectra: np.ndarray, size: int) -> Array:
    return np.asarray(scipy.fft.irfft(spectra, size))


def trapezoid(frequency: Array, corners: Sequence[float]) -> Array:
    """The gain at `frequency` of a trapezoid with these four corners."""
    return np.interp(frequency, corners, (0.0, 1.0, 1.0, 0.0))


def ringing(dt: float, corners: Sequence[float], samples: int) -> int:
    """Samples over which the trapezoid rings, and by which a record is padded so that its ends stay apart."""
    return min(round(3 / (min(corners[1] - corners[0], corners[3] - corners[2]) * dt)), samples)


def bandpass(traces: Array, dt: float, corners: Sequence[float]) -> Array:
    """Zero-phase trapezoid bandpass; `corners` are in Hz.

    Args:
        traces: `(traces, samples)`.
        dt: The sample interval (s).
        corners: Four rising frequencies; all between the middle two passes whole.

    Returns:
        The filtered traces. Their onsets are smeared forwards in time, so pick those on unfiltered ones.

    Example:
        >>> tone = np.sin(2 * np.pi * 5e6 * 2e-8 * np.arange(2000))[None]
        >>> bool(abs(bandpass(tone, 2e-8, [1e5, 2e5, 1e6, 2e6])[0, 500:1500]).max() < 0.01)
        True
    """
    samples = traces.shape[1]
    size = padded_size(samples + ringing(dt, corners, samples))
    return waves(spectra(traces, size) * trapezoid(scipy.fft.rfftfreq(size, dt), corners).astype(traces.dtype), size)[
        :, :samples
    ]


def spiking_spectra(
    spectrum: np.ndarray, size: int, length: int, prewhitening: float, shared: bool = False
) -> np.ndarray:
    """The spectra of the Wiener-Levinson spiking operators for traces with this `spectrum`."""
    autocorrelation = waves(spectrum * spectrum.conj(), size)[:, :length].astype(np.float64)
    if shared:
        autocorrelation = np.mean(autocorrelation / np.maximum(autocorrelation[:, :1], 1e-300), axis=0, keepdims=True)
    autocorrelation[:, 0] *= 1 + prewhitening
    from .kernels import levinson_spike

    return spectra(levinson_spike(autocorrelation).astype(np.real(spectrum).dtype), size)


def spiking_deconvolution(traces: Array, length: int, prewhitening: float = 0.01, shared: bool = False) -> Array:
    """Compress a minimum-phase pulse with a Wiener-Levinson operator of `length` samples.

    `prewhitening` is the share of white noise added to the design. A `shared` operator, designed on
    all the traces together, cannot shift one trace against another.

    Args:
        traces: `(traces, samples)`.
        length: In samples; about two periods.
        prewhitening: A share of the traces' power.
        shared: Whether one operator serves all.

    Returns:
        The deconvolved traces.

    Example:
        >>> ringing = 0.8 ** np.arange(200.0)[None]
        >>> spike = spiking_deconvolution(ringing, 4, 1e-9)[0]
        >>> bool(abs(spike[1:]).max() < 1e-3 * spike[0])
        True
    """
    samples = traces.shape[1]
    size = padded_size(samples + length)
    spectrum = spectra(traces, size)
    return waves(spectrum * spiking_spectra(spectrum, size, length, prewhitening, shared), size)[:, :samples]


def water_level_deconvolution(traces: Array, wavelet: Array, level: float = 0.01) -> Array:
    """Turn each copy of `wavelet` into a zero-phase pulse at the time of its first sample.

    The wavelet's power spectrum is raised to `level` times its peak before dividing by it.

    Args:
        traces: `(traces, samples)`.
        wavelet: The pulse from its onset, at the same sample interval.
        level: A share of its peak power.

    Returns:
        The deconvolved traces.

    Example:
        >>> pulse = np.array([1.0, -0.5, 0.2])
        >>> int(water_level_deconvolution(np.pad(pulse, (40, 57))[None], pulse).argmax())
        40
    """
    samples = traces.shape[1]
    size = padded_size(samples + 2 * len(wavelet))
    source = spectra(wavelet, size)
    power = np.abs(source) ** 2
    return waves(spectra(traces, size) * source.conj() / np.maximum(power, level * power.max()), size)[:, :samples]
