"""Samples that lie on the digitizer's or the amplifier's rail."""

import numpy as np
from numba import njit

from .arrays import Array, Mask
from .picker_settings import PICKER


def clipped_samples(traces: Array) -> Mask:
    """Of one trace, or of several. Zero is no rail, but the rest of a pulse without noise.

    A rail is a flat run at the trace's extreme that is entered steeply. A peak that coarse
    digitizing has flattened is entered by steps of one level, or for a sample or two.
    """
    rows = np.ascontiguousarray(np.atleast_2d(traces), dtype=np.float32)
    clipped = np.zeros(rows.shape, dtype=bool)
    _mark_rails(rows, PICKER.clip_levels, PICKER.rail_levels, PICKER.rail_share, PICKER.clip_run, clipped)
    return clipped.reshape(traces.shape)


@njit(cache=True, nogil=True)
def _mark_rails(traces: Array, fewest_levels: int, levels: float, share: float, run: int, clipped: Mask) -> None:
    count = traces.shape[1]
    for row in range(len(traces)):
        trace, low, high, level = traces[row], np.inf, -np.inf, np.inf
        for k in range(count):
            value, step = trace[k], abs(trace[k] - trace[k - 1])
            low, high = value if value < low else low, value if value > high else high
            level = step if 0 < step < level else level
        if not high - low >= fewest_levels * level:
            continue
        tolerance = max(levels * level, share * (high - low))
        for rail in (high, low):
            if abs(rail) < tolerance:
                continue
            first = 0
            for end in range(count + 1):
                if end < count and abs(trace[end] - rail) <= tolerance:
                    continue
                if end - first >= run:
                    # A little outside the run, a rail has fallen twice as far as a round peak could have.
                    reach = (end - first + 1) // 2
                    fall = 2 * tolerance * (1 + 2 * reach / (end - first - 1)) ** 2
                    before, after = trace[max(first - reach, 0)], trace[min(end - 1 + reach, count - 1)]
                    if (abs(before - rail) > fall and abs(after - rail) > fall) or _is_overloaded(
                        trace, first, end, rail, tolerance
                    ):
                        clipped[row, first:end] = True
                first = end + 1


@njit(cache=True, nogil=True)
def _is_overloaded(trace: Array, first: int, end: int, rail: float, tolerance: float) -> bool:
    """A long run of the very same value, which is left by a great step. The next lobe may be on the rail too."""
    middle = (first + end) // 2
    if end - first < 5 or end + 1 >= len(trace) or not trace[middle - 1] == trace[middle] == trace[middle + 1] == rail:
        return False
    return abs(trace[end + 1] - rail) > 5 * tolerance
