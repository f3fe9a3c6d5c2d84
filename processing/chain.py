"""Gain, deconvolution, bandpass and lag over any number of traces, in one pass and bounded memory."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import scipy

from .arrays import Array, peak_offset
from .conditioning import gain_curve
from .filters import padded_size, spectra, spiking_spectra, trapezoid, waves

#: Traces are transformed this many at a time, which keeps the arrays in the processor's cache.
CHUNK = 32


def conditioned_lags(
    traces: Any,
    times: Array,
    reference: Array,
    *,
    gain: float,
    length: int,
    prewhitening: float,
    corners: Sequence[float],
    max_lag: float,
) -> Array:
    """Each trace's lag (s) behind `reference`, by the processing of Sarkar et al. (2003).

    Both get the gain `t**gain`, their own spiking operator of `length` samples, and the trapezoid
    with `corners` (Hz); the lag is the sub-sample peak of their correlation within ±`max_lag` (s).
    `traces` is anything that slices like a 2-D array, such as an HDF5 dataset or a memory map.

    Args:
        traces: `(traces, samples)`.
        times: Of the samples (s).
        reference: One trace.
        gain: The exponent of time.
        length: Of the operator, in samples.
        prewhitening: A share of the trace's power.
        corners: In Hz.
        max_lag: In seconds.

    Returns:
        The lags (s); positive where a trace is later than the reference.
    """
    dt = float(times[1] - times[0])
    reach = min(round(max_lag / dt), len(times) - 1) + 1
    size = padded_size(len(times) + length + reach)
    curve = gain_curve(times, gain).astype(np.float32)

    def deconvolved(chunk: Array) -> np.ndarray:
        padded = np.zeros((len(chunk), size), dtype=np.float32)
        np.multiply(chunk, curve, out=padded[:, : len(times)], casting="unsafe")
        spectrum = spectra(padded, size)
        spectrum *= spiking_spectra(spectrum, size, length, prewhitening)
        return spectrum

    # The filters commute, so both traces' bandpasses fold into one matched filter.
    matched = deconvolved(reference[None]).conj() * (trapezoid(scipy.fft.rfftfreq(size, dt), corners) ** 2).astype(
        np.float32
    )

    def lags(first: int) -> Array:
        spectrum = deconvolved(np.asarray(traces[first : first + CHUNK]))
        spectrum *= matched
        circular = waves(spectrum, size)
        product = np.concatenate([circular[:, -reach:], circular[:, : reach + 1]], axis=1)
        rows, peak = np.arange(len(product)), 1 + np.argmax(product[:, 1:-1], axis=1)
        return (peak - reach + peak_offset(*(product[rows, peak + step] for step in (-1, 0, 1)))) * dt

    # Freeing one large block tells glibc to keep the chunks' memory. Otherwise it may hand that back to the
    # system after every chunk, and the page faults double the time.
    np.empty(30 << 20, dtype=np.uint8)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return np.concatenate(list(pool.map(lags, range(0, len(traces), CHUNK))))
