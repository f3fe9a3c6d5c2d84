"""What the network is shown of a trace. Any change here needs new weights: run `make model`."""

import numpy as np
import scipy

from ..arrays import Array

#: The first channels change their sign with the trace's, and the others do not.
SIGNED_CHANNELS, CHANNELS = 4, 9
#: Nothing counts as quieter than this share of the trace's peak.
QUIETEST = 1e-4


def resampled(trace: Array, positions: Array, step: float) -> Array:
    """The trace's mean over `step` samples around each position, and over at least one. NaN where most are unknown."""
    known, edges, half = np.isfinite(trace), np.arange(len(trace) + 1) - 0.5, max(step, 1) / 2

    def total(values: Array) -> Array:
        running = np.concatenate([[0], np.cumsum(values, dtype=float)])
        return np.interp(positions + half, edges, running) - np.interp(positions - half, edges, running)

    count = total(known)
    return total(np.where(known, trace, 0)) / np.where(count > 0.99 * half, count, np.nan)


def channels(trace: Array, trigger: float, earliest: float, shear: bool) -> Array:
    """`(samples, CHANNELS)` for one trace; see `batch_channels`."""
    return batch_channels(trace[None], trigger, earliest, shear)[0]


def batch_channels(traces: Array, trigger: float, earliest: float, shear: bool) -> Array:
    """`(traces, samples, CHANNELS)`, whatever each trace's gain and offset. `trigger` and `earliest` are positions.

    The filters that could move an onset are causal. The compressed copies show a lobe of a thousandth of the peak.
    """
    place, known = np.arange(traces.shape[1]), np.isfinite(traces)
    filled = np.zeros(traces.shape)
    for row in np.flatnonzero(known.any(axis=1)):
        values = traces[row][known[row]]
        filled[row] = (values if len(values) == len(place) else np.interp(place, place[known[row]], values)) - values[
            :4
        ].mean()
    level = _highpassed(filled, 64)
    peak = np.abs(level).max(axis=1, keepdims=True)
    is_live = peak > 1e-9 * np.abs(np.where(known, traces, 0)).max(axis=1, keepdims=True)
    level /= np.where(is_live, peak, 1)
    quick = _highpassed(_highpassed(level, 20), 20)
    smooth = scipy.ndimage.gaussian_filter1d(quick, 2)
    envelope = np.sqrt(scipy.ndimage.uniform_filter1d(quick**2, 24).clip(0)) + QUIETEST
    quiet = np.take_along_axis(np.sort(np.where(known, envelope, np.inf)), known.sum(axis=1, keepdims=True) // 10, 1)
    past = np.sqrt(_lowpassed(smooth**2 * known, 48) / (_lowpassed(known, 48) + 1e-9)) + QUIETEST
    first = np.minimum(np.argmax(known, axis=1, keepdims=True) + 8, len(place) - 1)
    past = np.take_along_axis(past, np.maximum(place - 16, first), 1)
    shown = np.zeros((*traces.shape, CHANNELS), dtype=np.float32)
    shown[..., 0] = 2 * level
    shown[..., 1] = np.arcsinh(40 * level) / 2
    shown[..., 2] = np.arcsinh(quick / quiet) / 3
    shown[..., 3] = np.arcsinh(smooth / past) / 1.5
    shown[..., 4] = np.log(envelope) / 3 + 1.5
    shown[..., 5] = 1
    shown[..., 6] = np.where(place < trigger, -1, np.log1p(np.clip(place - trigger, 0, 8000) / 32) / 3)
    shown[..., 7] = place < earliest
    shown[..., 8] = 1 if shear else -1
    return shown * (known & is_live)[..., None]


def _lowpassed(values: Array, samples: float) -> Array:
    return np.asarray(scipy.signal.lfilter([1 / samples], [1, 1 / samples - 1], values))


def _highpassed(values: Array, samples: float) -> Array:
    return values - _lowpassed(values, samples)
