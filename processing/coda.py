"""Small velocity changes from the stretch of the coda."""

import numpy as np
from numba import njit

from .arrays import Array, peak_offset, sample_at

#: The largest relative change looked for. Beyond a few per cent the coda changes as well as stretches.
WIDEST = 0.03
#: The error comes from the scatter between this many parts of the coda.
PARTS = 4


def coda_stretch(before: Array, after: Array, times: Array, start: float, period: float) -> tuple[float, float, float]:
    """dV/V from `before` to `after`, its standard error, and the correlation at that stretch.

    `times` counts from the moment that the wave enters the rock; the coda runs from `start` to the
    end of the record. NaN if it is too short, or the change too large (Sens-Schönfelder and Wegler, 2006).
    """
    dt = times[1] - times[0]
    recorded = times[np.isfinite(before) & np.isfinite(after)]
    end = min(recorded[-1] / (1 + WIDEST), start + 100 * period) if len(recorded) else start
    if end - start < 2 * PARTS * period:
        return np.nan, np.nan, np.nan
    coda = np.arange(start, end, max(period / 6, dt))
    trials = np.linspace(-WIDEST, WIDEST, 2 * int(WIDEST * end / (period / 24)) + 3)
    pair = np.nan_to_num(np.stack([before, after])).astype(float)
    template = sample_at(pair, 0, (coda - times[0]) / dt)
    sums = _stretched_sums(template, pair[1], coda / dt, float(times[0] / dt), trials, PARTS)

    def best(part: Array, near: slice) -> tuple[int, float, float]:
        count, a, aa, b, bb, ab = part[near].T
        match = (ab - a * b / count) / np.sqrt(np.maximum((aa - a * a / count) * (bb - b * b / count), 1e-300))
        peak = int(np.argmax(match))
        if peak in (0, len(match) - 1):
            return peak, np.nan, float(match[peak])
        fine = peak_offset(*match[peak - 1 : peak + 2]) * (trials[1] - trials[0])
        return peak, float(trials[near][peak] + fine), float(match[peak])

    peak, change, correlation = best(sums.sum(axis=0), slice(None))
    if np.isnan(change):
        return np.nan, np.nan, correlation
    parts = np.array([best(part, slice(max(peak - 10, 0), peak + 11))[1] for part in sums])
    parts = np.where(np.isfinite(parts), parts - change, 10 * (trials[1] - trials[0]))
    return change, float(np.sqrt(np.sum(parts**2) / (PARTS - 1) / PARTS)), correlation


@njit(cache=True, nogil=True, fastmath=True)
def _stretched_sums(template: Array, trace: Array, places: Array, first: float, trials: Array, parts: int) -> Array:
    """By part of the coda and trial stretch: n, Σa, Σa², Σb, Σb² and Σab of the template and the stretched trace."""
    sums, last = np.zeros((parts, len(trials), 6)), len(trace) - 1
    for part in range(parts):
        low, high = part * len(places) // parts, (part + 1) * len(places) // parts
        for trial in range(len(trials)):
            scale = 1 / (1 + trials[trial])
            a = aa = b = bb = ab = 0.0
            for k in range(low, high):
                place = min(max(places[k] * scale - first, 0.0), last)
                whole, u = int(place), place - int(place)
                p, q, r, s = (
                    trace[max(whole - 1, 0)],
                    trace[whole],
                    trace[min(whole + 1, last)],
                    trace[min(whole + 2, last)],
                )
                value = q + 0.5 * u * (r - p + u * (2 * p - 5 * q + 4 * r - s + u * (3 * (q - r) + s - p)))
                a, aa, b, bb, ab = (
                    a + template[k],
                    aa + template[k] ** 2,
                    b + value,
                    bb + value**2,
                    ab + template[k] * value,
                )
            total = sums[part, trial]
            total[0], total[1], total[2], total[3], total[4], total[5] = high - low, a, aa, b, bb, ab
    return sums
