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
def semblance_rows(
    lines: Array, squared_shift: Array, t0: Array, origin: float, half: int, semblance: Array, power: Array
) -> None:
    """Fill a row of `semblance` and of `power` for each velocity. Sarkar et al. (2003), eq. 1.

    All in samples: `squared_shift[velocity, trace]` is (offset / velocity)², `origin` the index of
    time zero, and the window reaches `half` steps of t0 each way. `lines[trace, sample]` holds a
    sample and its slope as one complex number, so that one load serves the interpolation; the last is 0.
    """
    count, last, zero = len(t0), np.float32(lines.shape[1] - 1), np.float32(origin)
    whole, part = np.empty(count, dtype=np.uint32), np.empty(count, dtype=np.float32)
    total, squares = np.empty(count, dtype=np.float32), np.empty(count, dtype=np.float32)
    picked = np.empty(count, dtype=np.complex64)
    for velocity in range(squared_shift.shape[0]):
        total[:], squares[:] = 0, 0
        for row in range(lines.shape[0]):
            line, shift = lines[row], squared_shift[velocity, row]
            for k in range(count):
                place = np.sqrt(t0[k] * t0[k] + shift) + zero
                place = last if place < 0 else min(place, last)
                index = np.int32(place)
                whole[k], part[k] = index, place - np.float32(index)
            for k in range(count):
                picked[k] = line[whole[k]]
            for k in range(count):
                value = picked[k].real + part[k] * picked[k].imag
                total[k] += value
                squares[k] += value * value
        top, bottom = 0.0, 0.0
        for k in range(-half, count):
            if k + half < count:
                top, bottom = top + total[k + half] * total[k + half], bottom + squares[k + half]
            if k >= 0:
                # The floor keeps what rounding leaves in the running sums from looking coherent.
                power[velocity, k], semblance[velocity, k] = top, min(max(top, 0.0) / (len(lines) * bottom + 1e-9), 1.0)
            if k >= half:
                top, bottom = top - total[k - half] * total[k - half], bottom - squares[k - half]
