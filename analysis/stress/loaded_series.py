"""The velocities that a model of stress is fitted to, and the stages that it may use."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...lab_config.modes import parse_mode, spread_in_direction
from ...physics import stress_from_compression
from ...physics.voigt import Array
from ..results.measurements import DENSITY, Measurements
from ..rock.stress_path import later_visits, load_axis, same_state_tolerance, stored_load_name
from .forward import ReferenceWaves
from .rock_model import LoadingData

#: A long series is predicted in this many blocks of stages, each from all the others.
MOST_FOLDS = 12
#: A direction of loading counts if it is this share of the main one; less is a cell's friction or a gauge's drift.
OTHER_LOAD = 0.05
#: The models take so many of a survey's paths, spread over the directions. Their cost grows with the cube of this.
MOST_SURVEYED = 24


def for_stress_models(measured: Measurements) -> Measurements:
    """Without the S waves of unknown polarisation; and of a survey's paths only some, since many are alike."""
    modes = [mode for mode in map(parse_mode, measured.transmission) if mode.is_polarised]
    surveyed = [
        m.name for m in modes if m.sensors and np.isfinite(measured.transmission[m.name].value[measured.reference])
    ]
    kept = {mode.name for mode in modes if not mode.sensors} | {*spread_in_direction(surveyed, MOST_SURVEYED)}
    return replace(measured, transmission={name: each for name, each in measured.transmission.items() if name in kept})


class LoadedSeries:
    """The modes that the reference stage has. Arrays are `(stages, modes)`, and stress counts from the reference."""

    def __init__(self, measured: Measurements) -> None:
        self.measured, reference, columns = measured, measured.reference, measured.columns
        self.modes = [mode for mode in measured.modes if np.isfinite(columns[mode].value[reference])]
        self.density = float(columns[DENSITY].value[reference])
        self.stress = stress_from_compression(measured.compression - measured.compression[reference])
        self.velocity, self.own = (
            np.reshape([getattr(columns[mode], part) for mode in self.modes], (-1, len(self.stress))).T
            for part in ("value", "own")
        )
        self.waves = self.waves_in(np.full((6, 6), np.nan))

    def waves_in(self, stiffness: Array) -> ReferenceWaves:
        measured = self.measured
        velocity = dict(zip(self.modes, self.velocity[measured.reference].tolist(), strict=True))
        return ReferenceWaves.of(
            velocity, self.density, measured.compression[measured.reference], stiffness, measured.group_modes
        )

    @cached_property
    def loaded(self) -> list[int]:
        """Stages with a reliable velocity and a stress other than the reference's."""
        apart = np.linalg.norm(self.stress, axis=1) > same_state_tolerance(self.measured.compression)
        return np.flatnonzero(apart & np.isfinite(self.velocity).any(axis=1)).tolist()

    @cached_property
    def first_loading(self) -> list[int]:
        """The loaded stages at which a whole sample meets a new stress, walking away from the reference in time.

        The nearest come first.
        """
        measured, distance = self.measured, {}
        usable = {stage for stage in self.loaded if measured.stages[stage] not in measured.failed}
        for walk in (np.arange(measured.reference, len(self.stress)), np.arange(measured.reference, -1, -1)):
            old = later_visits(measured.compression[walk])
            new = [int(stage) for step, stage in enumerate(walk) if step not in old and stage in usable]
            # What comes after a large load ranks behind it, however small its own: the rock may be damaged.
            distance |= dict(zip(new, np.maximum.accumulate(np.linalg.norm(self.stress[new], axis=1)), strict=True))
        return sorted(distance, key=lambda stage: distance[stage])

    @property
    def _loads(self) -> Array:
        return self.measured.compression[[self.measured.reference, *self.first_loading]]

    @cached_property
    def load_weights(self) -> Array:
        """The test's main load is these times the three compressions."""
        return load_axis(self._loads, np.eye(3))[0]

    @property
    def load_name(self) -> str:
        return stored_load_name(self._loads)

    def loading_data(self, stages: list[int], resolves_tensor: bool = False) -> LoadingData:
        """These stages, as a rock model is given them."""
        return LoadingData(
            reference=self.waves,
            compression=self.measured.compression[stages],
            velocity=self.velocity[stages],
            error=self.own[stages],
            symmetry=self.measured.symmetry,
            load_weights=self.load_weights,
            resolves_tensor=resolves_tensor,
        )


def kinds_of_load(changes: Array) -> Array:
    """Orthonormal columns that span these changes of compression, the main direction first."""
    _, sizes, directions = np.linalg.svd(changes, full_matrices=False)
    return directions[sizes > OTHER_LOAD * sizes[0]].T


def folds(stages: list[int]) -> list[tuple[list[int], list[int]]]:
    """(held out, the others) for each block of `stages`."""
    blocks = [block.tolist() for block in np.array_split(np.array(stages), min(len(stages), MOST_FOLDS))]
    return [(block, sorted({*stages} - {*block})) for block in blocks]
