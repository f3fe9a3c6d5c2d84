"""Small velocity changes from the stretch of the coda."""

import numpy as np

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
    pair = np.nan_to_num(np.stack([before, after]))
    template = sample_at(pair, 0, (coda - times[0]) / dt)
    stretched = sample_at(pair, 1, (coda / (1 + trials[:, None]) - times[0]) / dt)

    def best(part: np.ndarray, near: slice) -> tuple[int, float, float]:
        a, b = template[part] - template[part].mean(), stretched[near][:, part]
        match = b @ a / np.maximum(b.std(axis=1) * np.linalg.norm(a) * np.sqrt(len(a)), 1e-300)
        peak = int(np.argmax(match))
        if peak in (0, len(match) - 1):
            return peak, np.nan, float(match[peak])
        return (
            peak,
            float(trials[near][peak] + peak_offset(*match[peak - 1 : peak + 2]) * (trials[1] - trials[0])),
            float(match[peak]),
        )

    everything = np.arange(len(coda))
    peak, change, correlation = best(everything, slice(None))
    if np.isnan(change):
        return np.nan, np.nan, correlation
    parts = np.array([best(part, slice(max(peak - 10, 0), peak + 11))[1] for part in np.array_split(everything, PARTS)])
    parts = np.where(np.isfinite(parts), parts - change, 10 * (trials[1] - trials[0]))
    return change, float(np.sqrt(np.sum(parts**2) / (PARTS - 1) / PARTS)), correlation
