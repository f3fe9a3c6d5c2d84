"""Traces that repeat another sample for sample, as when an oscilloscope saved its last record again."""

import hashlib
from functools import lru_cache

import numpy as np

from ...processing import Flag
from ...store.dataset import Dataset
from ...store.tables.trace_list import Geometry
from ..results.remarks import Remark, remark

#: A trace whose first samples are all alike has no noise, so it may rightly equal another.
FIRST_SAMPLES = 20


@lru_cache(maxsize=1)
def duplicates(dataset: Dataset) -> dict[tuple[str, str], Remark]:
    """By stage and mode. Which of two is the true one cannot be told. One trace may serve both P and S."""
    column, rows, places = dataset.catalogue, dataset.rows(Geometry.TRANSMISSION), dict[tuple, list[tuple[str, str]]]()
    for row, waveform in zip(rows, dataset.waveforms(rows), strict=True):
        if len(np.unique(waveform.samples[:FIRST_SAMPLES])) > 1:
            key = column["mode"][row][0], hashlib.sha256(waveform.samples.tobytes()).digest()
            places.setdefault(key, []).append((column["stage"][row], column["mode"][row]))
    return {
        place: remark(Flag.DUPLICATE, other=f"{other[1]} at {other[0]}")
        for alike in places.values()
        for place in alike
        if (other := next((each for each in alike if each != place), None))
    }
