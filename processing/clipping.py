"""Samples that lie on the digitizer's or the amplifier's rail."""

import numpy as np

from .arrays import Array, Indices, Mask
from .picker_settings import PICKER


def clipped_samples(traces: Array) -> Mask:
    """Of one trace, or of several. Zero is no rail, but the rest of a pulse without noise.

    A rail is a flat run at the trace's extreme that is entered steeply. A peak that coarse
    digitizing has flattened is entered by steps of one level, or for a sample or two.
    """
    values = np.atleast_2d(traces).astype(np.float32, copy=False)
    high, low = np.fmax.reduce(values, axis=1), np.fmin.reduce(values, axis=1)
    steps = np.abs(np.diff(values, axis=1))
    steps[steps == 0] = np.nan
    level = np.fmin.reduce(steps, axis=1, initial=np.inf)
    tolerance = np.maximum(PICKER.rail_levels * level, PICKER.rail_share * (high - low))
    clipped = np.zeros(values.shape, dtype=bool)
    for rail, is_near in ((high, values >= (high - tolerance)[:, None]), (low, values <= (low + tolerance)[:, None])):
        is_near[~((high - low >= PICKER.clip_levels * level) & (np.abs(rail) >= tolerance))] = False
        rows, first, end = _runs(is_near, PICKER.clip_run)
        is_rail = _is_rail(values, rows, first, end, rail[rows], tolerance[rows])
        for row, start, stop in zip(rows[is_rail], first[is_rail], end[is_rail], strict=True):
            clipped[row, start:stop] = True
    return clipped.reshape(traces.shape)


def _runs(holds: Mask, shortest: int) -> tuple[Indices, Indices, Indices]:
    """The row, first sample and end of each run of at least `shortest` true values."""
    edges = np.flatnonzero(np.diff(holds, axis=1, prepend=False, append=False)).reshape(-1, 2)
    rows, columns = np.divmod(edges[edges[:, 1] - edges[:, 0] >= shortest], holds.shape[1] + 1)
    return rows[:, 0], columns[:, 0], columns[:, 1]


def _is_rail(traces: Array, rows: Indices, first: Indices, end: Indices, rail: Array, tolerance: Array) -> Mask:
    def from_rail(places: Indices) -> Array:
        return np.abs(traces[rows, places.clip(0, traces.shape[1] - 1)] - rail)

    length, middle = end - first, (first + end) // 2
    reach = (length + 1) // 2
    # A little outside the run, a rail has fallen twice as far as a round peak could have.
    fall = 2 * tolerance * (1 + 2 * reach / (length - 1)) ** 2
    is_steep = (from_rail(first - reach) > fall) & (from_rail(end - 1 + reach) > fall)
    # If the next lobe is on the rail too: a long run of the very same value, which is left by a great step.
    is_flat = (length >= 5) & (from_rail(middle - 1) + from_rail(middle) + from_rail(middle + 1) == 0)
    return is_steep | (is_flat & (end + 1 < traces.shape[1]) & (from_rail(end + 1) > 5 * tolerance))
