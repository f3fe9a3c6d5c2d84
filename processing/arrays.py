"""Array types, and reading traces between their samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def sample_at(traces: Array, rows: ArrayLike, positions: Array) -> Array:
    """Cubic (Catmull-Rom) interpolation of `traces[rows]` at fractional sample `positions`.

    `rows` broadcasts against `positions`. Positions outside the record give its end values.
    """
    last = traces.shape[1] - 1
    positions = np.clip(positions, 0, last)
    whole = positions.astype(np.intp)
    u = positions - whole
    a, b, c, d = (traces[np.asarray(rows), np.clip(whole + k, 0, last)] for k in (-1, 0, 1, 2))
    return b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))


def peak_offset(before: ArrayLike, peak: ArrayLike, after: ArrayLike) -> Array:
    """Offset, in steps from the middle one, of the vertex of a parabola through three values."""
    before, peak, after = np.asarray(before), np.asarray(peak), np.asarray(after)
    curvature = before - 2 * peak + after
    return np.clip(0.5 * (before - after) / np.where(curvature < 0, curvature, -np.inf), -1, 1)


def running_mean(values: Array, first: int, last: int) -> Array:
    """Mean over samples `i + first` to `i + last - 1` of the last axis, ignoring NaN.

    NaN where the window holds no sample.
    """
    known = np.isfinite(values)
    pad = [(0, 0)] * (values.ndim - 1) + [(1, 0)]
    total = np.pad(np.cumsum(np.where(known, values, 0), axis=-1, dtype=np.float64), pad)
    count = np.pad(np.cumsum(known, axis=-1), pad)
    index = np.arange(values.shape[-1])
    low, high = (np.clip(index + edge, 0, len(index)) for edge in (first, last))
    size = count[..., high] - count[..., low]
    return (total[..., high] - total[..., low]) / np.where(size > 0, size, np.nan)


def running_variance(values: Array, width: int) -> Array:
    """Over the `width` samples from each one on. Rounding may leave it a little under zero."""
    return running_mean(values**2, 0, width) - running_mean(values, 0, width) ** 2


def spread_rows(count: int, most: int) -> Indices:
    """At most `most` of `count` rows, evenly spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(np.intp))


def row_medians(values: Array, most: int = 256) -> Array:
    """The median of up to about `most` evenly spread values of each row, ignoring NaN; 0 for a row without any."""
    ranked = np.sort(values[:, :: max(values.shape[1] // most, 1)], axis=1)
    known, rows = np.count_nonzero(~np.isnan(ranked), axis=1), np.arange(len(values))
    return np.nan_to_num((ranked[rows, (known - 1) // 2] + ranked[rows, known // 2]) / 2, posinf=0, neginf=0)
