"""Velocities by stage and mode with their full covariance: the input to all the physics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from ...lab_config.modes import Mode, parse_mode
from ...lab_config.sample import Symmetry
from ...physics.voigt import Array

DENSITY = "density"
Formula = Callable[[dict[str, Array]], Mapping[str, Array]]


class Lengths(Enum):
    """Which length the velocities were taken over."""

    #: A table does not say. They are taken to be the true velocities.
    UNKNOWN = auto()
    UNLOADED = auto()
    #: The one that the recipe asks for.
    SETTLED = auto()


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

    def at(self, stages: list[int]) -> "Column":
        return Column(self.value[stages], self.own[stages], {key: shift[stages] for key, shift in self.shared.items()})

    def times(self, factor: Array) -> "Column":
        return Column(self.value * factor, self.own * factor, {key: each * factor for key, each in self.shared.items()})

    def combination(self, stages: list[int], weights: Array) -> tuple[float, float]:
        """A weighted sum over `stages` and its error, in which shared errors may cancel."""
        shared = sum((shift[stages] @ weights) ** 2 for shift in self.shared.values())
        return float(self.value[stages] @ weights), float(np.sqrt(np.sum((self.own[stages] * weights) ** 2) + shared))


@dataclass(frozen=True, kw_only=True, repr=False)
class Measurements:
    """All that was measured on one rock."""

    stages: list[str]
    #: Effective compression (Pa) and measured shortening (NaN if none), each `(stages, 3)`.
    compression: Array
    shortening: Array
    #: By mode; and by event and plane, as `PPnmo1`.
    transmission: dict[str, Column]
    nmo: dict[str, Column] = field(default_factory=dict)
    density: Column
    symmetry: Symmetry
    reference: int
    #: The load cell's relative error, shared by all stages.
    stress_error: float = 0.0
    #: By oblique mode, the transducers' width over the path's length.
    apertures: dict[str, float] = field(default_factory=dict)
    #: Oblique modes whose transducers are too narrow to measure a phase velocity.
    group_modes: frozenset[str] = frozenset()
    echo_modes: frozenset[str] = frozenset()
    #: By stage, the effective compressions of an unplanned unloading on the way to it.
    detours: dict[str, Array] = field(default_factory=dict)
    lengths: Lengths = Lengths.UNKNOWN
    #: The stages after the sample failed.
    failed: frozenset[str] = frozenset()
    #: Whether the acquisition saw the load drop suddenly, after the last stage.
    ended_in_failure: bool = False
    #: Any of `pore`, `time`, `temperature` and `saturation` that some stage gives; NaN at the others.
    conditions: dict[str, Array] = field(default_factory=dict)
    #: Whether any stage states a load, if only of zero.
    gives_load: bool = True
    #: What the user asks results to be drawn against.
    against: str | None = None
    #: The share of the pore pressure that has been taken from `compression`.
    biot: float = 1.0
    #: The S velocity that the experiment file states, for want of a measured one.
    stated_vs: float = np.nan

    @property
    def columns(self) -> dict[str, Column]:
        """All of them, by the names that the formulas of `physics` use."""
        return self.transmission | self.nmo | {DENSITY: self.density}

    @property
    def modes(self) -> list[str]:
        """The transmission modes that have any reliable velocity."""
        return [name for name, column in self.transmission.items() if np.isfinite(column.value).any()]

    @property
    def oblique(self) -> list[Mode]:
        """The modes along no axis that enter the stiffness. Those of sensors, and S1 and S2, give only the fabric."""
        modes = map(parse_mode, self.transmission)
        return [mode for mode in modes if mode.axis is None and mode.is_polarised and not mode.sensors]

    def at(self, stages: list[int]) -> "Measurements":
        """The measurements at `stages` alone, with the first as the reference."""
        return replace(
            self,
            stages=[self.stages[stage] for stage in stages],
            compression=self.compression[stages],
            shortening=self.shortening[stages],
            transmission={name: column.at(stages) for name, column in self.transmission.items()},
            nmo={name: column.at(stages) for name, column in self.nmo.items()},
            density=self.density.at(stages),
            conditions={name: values[stages] for name, values in self.conditions.items()},
            reference=0,
        )

    def known(self, columns: Mapping[str, Column]) -> list[tuple[str, str, float, float]]:
        """The stage, name, value and error of each value in `columns` that is known, stage by stage."""
        errors = {name: column.error for name, column in columns.items()}
        return [
            (stage, name, float(column.value[index]), float(errors[name][index]))
            for index, stage in enumerate(self.stages)
            for name, column in columns.items()
            if np.isfinite(column.value[index])
        ]

    def own_errors(self, columns: Mapping[str, Column]) -> list[float]:
        """For each row of `known`, the part of its error that it has alone."""
        return [
            float(column.own[index])
            for index in range(len(self.stages))
            for column in columns.values()
            if np.isfinite(column.value[index])
        ]

    @property
    def values(self) -> dict[str, Array]:
        return {name: column.value for name, column in self.columns.items()}

    def propagate(self, formula: Formula) -> dict[str, Column]:
        """The results of a stage-by-stage `formula` of the columns, with their errors to first order."""
        return propagated(self.columns, formula)


def propagated(columns: Mapping[str, Column], formula: Formula) -> dict[str, Column]:
    values = {name: column.value for name, column in columns.items()}
    count = len(next(iter(values.values())))
    results = {key: np.broadcast_to(result, count) for key, result in formula(values).items()}
    own = {key: np.zeros(count) for key in results}
    shared: dict[str, dict[str, Array]] = {key: {} for key in results}
    for name, column in columns.items():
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


def density_column(density: float | Array, relative_error: float, count: int) -> Column:
    return Column(np.full(count, density), np.zeros(count), {DENSITY: np.full(count, density * relative_error)})
