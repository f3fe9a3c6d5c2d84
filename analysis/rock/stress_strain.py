"""The stress-strain curve of a test with strain gauges, its parts, and its peak."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...physics.voigt import Array
from ...store.dataset import Dataset
from ..results.findings import DoesNotApply
from ..results.measurements import Measurements
from .conditions import load_varies
from .stress_path import is_hydrostatic

#: A loop unloads by this share of the peak stress at least, from at least twice that; and by so many times the noise.
LEAST_LOOP, LOOP_SIGMAS = 0.015, 10.0
#: A differential stress that spans under this share of the pressure's range is the friction of a hydrostatic test.
FRICTION = 0.05
#: The confining pressure has a ramp if it rises by this share of its greatest value.
LEAST_RAMP = 0.2


def reading_noise(readings: Array, too_few: int) -> float:
    """The standard deviation of readings about a smooth curve, from their second differences; 0 for `too_few`."""
    return float(np.median(np.abs(np.diff(readings, 2))) / 1.65) if len(readings) > too_few else 0.0


@dataclass(frozen=True)
class StressStrainCurve:
    """In time order and SI units, with compression positive. `radial` is NaN without a gauge across the load."""

    #: The differential stress, or the effective pressure of a hydrostatic test.
    stress: Array
    confining: Array
    axial: Array
    radial: Array
    #: The axis of the load; None if the test is hydrostatic.
    axis: int | None
    is_logged: bool = False

    @property
    def volumetric(self) -> Array:
        return self.axial + 2 * self.radial

    @property
    def peak(self) -> int:
        return int(np.argmax(self.stress))

    @property
    def start(self) -> int:
        """The last point before the peak at which the load had yet to begin."""
        first_rise = int(np.argmax(self.stress > self.stress[0] + 2 * LEAST_LOOP * np.ptp(self.stress)))
        return int(np.flatnonzero(self.stress[: first_rise + 1] <= self.stress[0] + self.noise)[-1])

    @property
    def noise(self) -> float:
        """The standard deviation of the stress readings; 0 if there are too few to tell."""
        return reading_noise(self.stress, too_few=100)

    def counted_from(self, other: "StressStrainCurve", point: int) -> "StressStrainCurve":
        """With the strains that `other` has at that `point` as zero."""
        return replace(self, axial=self.axial - other.axial[point], radial=self.radial - other.radial[point])

    def confining_ramp(self) -> np.ndarray:
        """The points before the differential load at which the pressure first rises, over its upper half.

        The jacket and the gauges seat in the lower half.
        """
        before, slack = self.confining[: self.start + 1], 3 * self.noise
        if np.ptp(before) <= max(LEAST_RAMP * before.max(), 10 * self.noise):
            return np.empty(0, dtype=int)
        rows = np.flatnonzero(before >= np.maximum.accumulate(before) - slack)
        rows = rows[rows <= np.argmax(before >= before.max() - slack)]
        upper = rows[before[rows] >= (before.min() + before.max()) / 2]
        return upper if len(upper) > 1 else rows[-2:]

    def first_loading(self) -> np.ndarray:
        """Up to the peak, the points that lie in no loop."""
        rows = np.arange(self.start, self.peak + 1)
        return rows[self.stress[rows] >= np.maximum.accumulate(self.stress[rows]) - 3 * self.noise]

    def unloadings(self, end: int) -> Iterator[np.ndarray]:
        """The points of each fall in stress that is over by the point `end`."""
        least = max(LEAST_LOOP * self.stress.max(), LOOP_SIGMAS * self.noise)
        stress, top, bottom = self.stress[: end + 1].tolist(), 0, 0
        for index, value in enumerate([*stress, np.inf]):
            has_fallen = stress[top] - stress[bottom] > least
            if has_fallen and value > stress[bottom] + least:
                yield from [self._moving(top, bottom)] if stress[top] > 2 * least else ()
                top = bottom = min(index, end)
            elif index <= end and value >= stress[top] and not has_fallen:
                top = bottom = index
            elif index <= end and value < stress[bottom]:
                bottom = index

    def _moving(self, top: int, bottom: int) -> np.ndarray:
        """The points of an unloading without the holds at either end, in which the rock creeps."""
        rows, slack = np.arange(top, bottom + 1), 3 * self.noise
        first = rows[self.stress[rows] >= self.stress[top] - slack][-1]
        return np.arange(first, rows[(rows > first) & (self.stress[rows] <= self.stress[bottom] + slack)][0] + 1)


def curve_of(compression: Array, shortening: Array, axis: int | None) -> StressStrainCurve:
    """A gauge that reads zero throughout was not there."""
    gauged = np.where(np.nan_to_num(shortening).any(axis=0), shortening, np.nan)
    along = 2 if axis is None else axis
    across, beside = np.delete(compression, along, axis=1).mean(axis=1), np.delete(gauged, along, axis=1)
    radial = np.nansum(beside, axis=1) / np.where((count := np.isfinite(beside).sum(axis=1)), count, np.nan)
    stress = compression.mean(axis=1) if axis is None else compression[:, along] - across
    return StressStrainCurve(stress, across, gauged[:, along], radial, axis)


def stress_strain(dataset: Dataset, measured: Measurements) -> StressStrainCurve | DoesNotApply:
    """From the load frame's log, which is finer than the stages; or else from those."""
    compression, shortening = measured.compression, measured.shortening
    log = dataset.load_log()
    if is_logged := bool(log) and bool(np.isfinite(log["shortening3"]).any()):
        compression = np.column_stack([log[f"compression{axis}_pa"] for axis in "123"])
        compression = compression - dataset.experiment.one_sample.biot * log["pore_pa"][:, None]
        shortening = np.column_stack([log[f"shortening{axis}"] for axis in "123"])
    known = np.isfinite(compression).all(axis=1) & np.isfinite(shortening).all(axis=1)
    if np.count_nonzero(known) < 2 or not load_varies(compression := compression[known]):
        return DoesNotApply("it needs strain gauges, and a load that changes.")
    differential = compression - compression.min(axis=1, keepdims=True)
    is_pressure = is_hydrostatic(compression) and np.ptp(differential, axis=0).max() < FRICTION * np.ptp(compression)
    axis = (
        None if is_pressure else int(np.argmax(np.ptp(compression - np.median(compression, axis=1)[:, None], axis=0)))
    )
    curve = curve_of(compression, shortening[known], axis)
    if np.isnan(curve.axial).all() or not curve.stress.max() > curve.stress[0]:
        return DoesNotApply("it needs a strain gauge along a compression that rises.")
    return replace(curve, is_logged=is_logged)
