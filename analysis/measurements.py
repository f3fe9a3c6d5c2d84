"""Velocities by stage and mode with their full covariance: the input to all the physics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..lab_config.sample import Symmetry
from ..physics.voigt import Array
from .stress_path import branches

DENSITY = "density"


@dataclass(frozen=True)
class Column:
    """One quantity at every stage, in SI; NaN where it is missing or doubtful."""

    value: Array
    #: The standard error that each value has alone.
    own: Array
    #: By source, such as a mode's onset: how far one standard error of it moves each value.
    shared: dict[str, Array] = field(default_factory=dict)

    @property
    def error(self) -> Array:
        return np.sqrt(self.own**2 + sum(shift**2 for shift in self.shared.values()))

    def combination(self, stages: list[int], weights: Array) -> tuple[float, float]:
        """A weighted sum over `stages` and its error, in which shared errors may cancel."""
        shared = sum((shift[stages] @ weights) ** 2 for shift in self.shared.values())
        return float(self.value[stages] @ weights), float(np.sqrt(np.sum((self.own[stages] * weights) ** 2) + shared))


@dataclass(frozen=True)
class Measurements:
    """All that was measured on one rock."""

    stages: list[str]
    #: Effective compression (Pa) and measured shortening (NaN if none), each `(stages, 3)`.
    compression: Array
    shortening: Array
    #: By mode, by `PPnmo1` and the like, and `density`.
    columns: dict[str, Column]
    symmetry: Symmetry
    reference: int
    #: The load cell's relative error, shared by all stages.
    stress_error: float = 0.0
    #: By oblique mode, the transducers' width over the path's length.
    apertures: dict[str, float] = field(default_factory=dict)
    #: Oblique modes whose transducers are too narrow to measure a phase velocity.
    group_modes: frozenset[str] = frozenset()
    #: By stage, the effective compressions of an unplanned unloading on the way to it.
    detours: dict[str, Array] = field(default_factory=dict)

    @property
    def branches(self) -> tuple[list[str], list[int]]:
        """Each stage's branch and cycle."""
        detours = {index: self.detours[name] for index, name in enumerate(self.stages) if name in self.detours}
        return branches(self.compression, detours)

    @property
    def modes(self) -> list[str]:
        """The transmission modes that have any sound velocity."""
        return [
            name
            for name, column in self.columns.items()
            if name != DENSITY and "nmo" not in name and np.isfinite(column.value).any()
        ]

    @property
    def values(self) -> dict[str, Array]:
        return {name: column.value for name, column in self.columns.items()}

    def propagate(self, formula: Callable[[dict[str, Array]], Mapping[str, Array]]) -> dict[str, Column]:
        """The results of a stage-by-stage `formula` of the columns, with their errors to first order."""
        values, count = self.values, len(self.stages)
        results = {key: np.broadcast_to(result, count) for key, result in formula(values).items()}
        own = {key: np.zeros(count) for key in results}
        shared: dict[str, dict[str, Array]] = {key: {} for key in results}
        for name, column in self.columns.items():
            step = 1e-6 * column.value
            for key, moved in formula(values | {name: column.value + step}).items():
                slope = np.nan_to_num((moved - results[key]) / step)
                own[key] = np.hypot(own[key], np.nan_to_num(slope * column.own))
                for source, shift in column.shared.items():
                    shared[key][source] = shared[key].get(source, 0) + np.nan_to_num(slope * shift)
        return {
            key: Column(value, np.where(np.isfinite(value), own[key], np.nan), shared[key])
            for key, value in results.items()
        }


def density_column(density: float, relative_error: float, count: int) -> Column:
    return Column(np.full(count, density), np.zeros(count), {DENSITY: np.full(count, density * relative_error)})
