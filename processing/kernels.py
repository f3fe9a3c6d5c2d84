"""Compiled loops that NumPy cannot batch. They release the GIL, so threads run them side by side."""

import numpy as np
from numba import njit

from .arrays import Array


@njit(cache=True, nogil=True, fastmath=True)
def levinson_spike(autocorrelation: Array) -> Array:
    """Each row's prediction-error filter, with a leading 1, by Levinson's recursion.

    Yilmaz (2001), Seismic Data Analysis, appendix B.
    """
    count, length = autocorrelation.shape
    filters = np.zeros((count, length))
    previous = np.empty(length)
    for row in range(count):
        lags, taps = autocorrelation[row], filters[row]
        taps[0], error = 1.0, float(lags[0])
        for order in range(1, length):
            if error <= 0:
                break
            gap = 0.0
            for k in range(order):
                gap += taps[k] * lags[order - k]
                previous[k] = taps[k]
            reflection = -gap / error
            for k in range(1, order):
                taps[k] += reflection * previous[order - k]
            taps[order] = reflection
            error *= 1 - reflection * reflection
    return filters


@njit(cache=True, nogil=True, fastmath=True)
def moveout_sums(traces: Array, squared_shift: Array, t0: Array, origin: float, stack: Array, energy: Array) -> None:
    """Add up each hyperbola's amplitudes into `stack`, and their squares into `energy`.

    All in samples: `squared_shift[velocity, trace]` is (offset / velocity)², and `origin` the index of
    time zero. Each trace must end in two zeros. Sarkar et al. (2003), eq. 1.
    """
    last = np.float32(traces.shape[1] - 2)
    position = np.empty(len(t0), dtype=np.float32)
    zero = np.float32(origin)
    for velocity in range(squared_shift.shape[0]):
        total, squares = stack[velocity], energy[velocity]
        for row in range(traces.shape[0]):
            trace, shift = traces[row], squared_shift[velocity, row]
            for k in range(len(t0)):
                place = np.sqrt(t0[k] * t0[k] + shift) + zero
                position[k] = last if place < 0 else min(place, last)
            for k in range(len(t0)):
                whole = np.uint32(position[k])
                value = trace[whole] + (position[k] - np.float32(whole)) * (trace[whole + np.uint32(1)] - trace[whole])
                total[k] += value
                squares[k] += value * value
