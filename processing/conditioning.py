"""Steps that leave an onset where it is: offset, mute, stack and gain.

Traces are `(traces, samples)` arrays and times are seconds after the trigger. NaN marks a sample
that was not recorded.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, running_variance
from .picker_settings import PICKER


def remove_offset(traces: Array) -> Array:
    """Subtract each trace's median, which an arrival or the crosstalk hardly moves.

    Args:
        traces: `(traces, samples)`. NaN marks a gap.

    Returns:
        The traces about zero.

    Example:
        >>> remove_offset(np.array([[2.0, 2.0, 7.0]])).tolist()
        [[0.0, 0.0, 5.0]]
    """
    return traces - np.nanmedian(traces, axis=1, keepdims=True)


def white_noise(traces: Array) -> Array:
    """Standard deviation of each trace's uncorrelated noise, from its third differences.

    Third differences all but cancel a well-sampled wave. The loudest fifth is dropped, and the
    rest rescaled as for Gaussian noise; a median would read zero on a coarsely digitized trace.
    """
    # Some hundreds of them are enough.
    step, end = max(traces.shape[1] // 500, 1), traces.shape[1] - 3
    a, b, c, d = (traces[:, k : end + k : step] for k in range(4))
    squares = np.sort((d - a + 3 * (b - c)) ** 2 / 20, axis=1)
    kept = np.maximum(0.8 * np.isfinite(squares).sum(axis=1), 1).astype(int)
    total = np.nancumsum(squares, axis=1)[np.arange(len(traces)), kept - 1]
    return np.sqrt(total / kept / 0.4377).astype(float)


def crosstalk_end(traces: Array, times: Array, period: float) -> float:
    """When the pulser's electrical crosstalk has died away; 0 if the traces show none.

    Crosstalk is what rises at the trigger itself, before any wave could have arrived.
    """
    step = times[1] - times[0]
    width = max(round(period / step), 2)
    trigger = int(np.searchsorted(times, 0))
    if times[0] > PICKER.crosstalk_margin * period or trigger >= len(times) - 2 * width:
        return 0.0
    spread = running_variance(traces, width)
    spread = np.sqrt(np.maximum(spread[np.isfinite(spread[:, trigger])], 0))
    if not len(spread):
        return 0.0
    burst = spread[:, trigger, None]
    floor = np.nanquantile(spread, PICKER.quiet_quantile, axis=1, keepdims=True)
    quiet = ~(spread[:, trigger:] > np.maximum(PICKER.crosstalk_tail * burst, PICKER.crosstalk_floor * floor))
    length = float(np.median(np.argmax(quiet, axis=1)))
    return float(length * step + PICKER.crosstalk_margin * period) if length else 0.0


def mute(traces: Array, times: Array, end: float, taper: float = 0.0) -> Array:
    """Zero the traces up to time `end`, and fade them in over the following `taper` seconds.

    Args:
        traces: `(traces, samples)`.
        times: Of the samples (s).
        end: In seconds.
        taper: In seconds.

    Returns:
        The muted traces.

    Example:
        >>> mute(np.ones((1, 4)), np.arange(4.0), 1.5).tolist()
        [[0.0, 0.0, 1.0, 1.0]]
    """
    ramp = np.clip((times - end) / taper, 0, 1) if taper > 0 else (times > end).astype(float)
    return traces * (np.sin(np.pi / 2 * ramp) ** 2).astype(traces.dtype)


def stack_repeats(traces: Array, groups: ArrayLike) -> Array:
    """Average the traces that share a group number; row `k` of the result is group `k`.

    Args:
        traces: `(traces, samples)`. NaN marks a gap.
        groups: A whole number from 0 for each trace.

    Returns:
        `(groups, samples)`, NaN where no trace of a group has a sample.

    Example:
        >>> stack_repeats(np.array([[1.0], [3.0], [5.0]]), [0, 0, 1]).tolist()
        [[2.0], [5.0]]
    """
    groups = np.asarray(groups)
    known = np.isfinite(traces)
    total = np.zeros((groups.max() + 1, traces.shape[1]))
    count = np.zeros_like(total)
    np.add.at(total, groups, np.where(known, traces, 0))
    np.add.at(count, groups, known)
    return total / np.where(count > 0, count, np.nan)


def gain_curve(times: Array, power: float) -> Array:
    """The gain `t**power`, 1 at the last sample and 0 before the trigger (1 throughout for power 0)."""
    return (np.maximum(times, 0) / max(times[-1], np.finfo(float).tiny)) ** power


def time_gain(traces: Array, times: Array, power: float = 1.0) -> Array:
    """Time-variant gain `t**power`; 1 undoes spherical spreading in a uniform solid.

    Args:
        traces: `(traces, samples)`.
        times: Of the samples (s), without the system delay.
        power: The exponent.

    Returns:
        The gained traces, in an arbitrary unit.
    """
    return traces * gain_curve(times, power).astype(traces.dtype)
