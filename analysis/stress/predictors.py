"""What a calibrated rock would show under a change of stress, and how far to believe that.

A change is `(compression1, compression2, compression3, compression12)` in Pa, counted from the reference.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from ...physics import UnstableStiffnessError, hooke_strain, tsvankin_parameters
from ...physics.voigt import Array
from .calibration import BestModel, Reference, ThirdOrder
from .forward import ReferenceWaves, elastic_strain, sensitivity, strained_stiffness, third_order_velocities
from .loaded_series import kinds_of_load
from .rock_model import THIRD_ORDER

#: Tension-positive Voigt stress for each unit of the four components.
_TO_STRESS = -np.eye(6)[[0, 1, 2, 5]]
#: The constants' errors are carried along by a step of this many of them.
NUDGE = 1e-3
#: The relative error of a reference velocity that had to be computed from the stiffness.
COMPUTED_REFERENCE = 0.005
#: A law's error at a stress is its misfit at this many stages nearby, and over at least this share of its range.
NEAR_STAGES, NEAR_SHARE = 3, 0.125
#: This share of that misfit is also counted for each mode alone, since so few stages cannot show how modes go together.
ALONE = 0.5
#: A law may be very steep at the ends of its range, but no load is read to better than this share of that range.
FINEST = 0.005


class Predictor(ABC):
    """Predicts the velocities of `modes`, and then the anisotropy `parameters`, under a change of stress."""

    name: str
    reference: Reference
    modes: list[str]
    parameters: list[str]
    #: The size (Pa) of the largest change that was calibrated.
    reach: float
    #: Columns that span the changes whose effect is known.
    loads: Array
    #: The least error (Pa) that an answer can have.
    finest: float = 0.0

    @abstractmethod
    def __call__(self, changes: Array) -> Array:
        """`(changes, observations)`; NaN where the model says nothing."""

    @abstractmethod
    def errors(self, change: Array) -> tuple[Array, Array]:
        """The model's error of each observation alone, and columns of those that they share."""

    def beyond(self, changes: Array) -> Array:
        """How far (Pa) each of `(..., 4)` changes lies outside those that were calibrated."""
        further = (np.linalg.norm(changes, axis=-1) - self.reach).clip(0)
        if not len(visited := self.reference.visited):
            return further
        kinds = kinds_of_load(visited)
        places, place = np.vstack([np.zeros(3), visited]) @ kinds, changes[..., :3] @ kinds
        aside = place - np.clip(place, places.min(axis=0), places.max(axis=0))
        return np.maximum(further, np.linalg.norm(aside, axis=-1))

    def _waves(self) -> ReferenceWaves:
        rock = self.reference
        velocity = {mode: rock.velocity.get(mode, np.nan) for mode in self.modes}
        return ReferenceWaves.of(velocity, rock.density, rock.compression, rock.stiffness, rock.group)


class ByThirdOrder(Predictor):
    def __init__(self, rock: ThirdOrder, modes: Iterable[str], parameters: Iterable[str]) -> None:
        self.name, self.rock, self.reference, self.reach = THIRD_ORDER, rock, rock.reference, rock.reach
        self.modes, self.parameters = list(modes), list(parameters)
        self.waves, self.basis = self._waves(), rock.basis
        self.loads = self._known_loads()

    def __call__(self, changes: Array, constants: Array | None = None) -> Array:
        rock, stiffness, stress = self.rock, self.reference.stiffness, changes @ _TO_STRESS
        constants = rock.constants if constants is None else constants
        toe = np.tensordot(constants, self.basis, 1)
        try:
            strain = elastic_strain(stiffness, stress, toe if rock.nonlinear else None)
        except UnstableStiffnessError:
            unknown = np.full((1, len(self.modes) + len(self.parameters)), np.nan)
            return (
                np.vstack([self(half, constants) for half in np.array_split(changes, 2)])
                if len(changes) > 1
                else unknown
            )
        velocities = third_order_velocities(self.waves, self.basis, constants, rock.variant, stress, strain)
        if not self.parameters:
            return velocities
        anisotropy = tsvankin_parameters(strained_stiffness(stiffness, toe, rock.variant, strain))
        return np.column_stack([velocities, *(anisotropy[name] for name in self.parameters)])

    def errors(self, change: Array) -> tuple[Array, Array]:
        rock, reference = self.rock, self.reference
        own = [
            np.hypot(reference.error.get(mode, COMPUTED_REFERENCE * float(velocity)), np.sqrt(2) * rock.scatter)
            for mode, velocity in zip(self.modes, self.waves.velocity, strict=True)
        ]
        own += [2 * rock.scatter / np.sqrt(reference.stiffness[2, 2] / reference.density)] * len(self.parameters)
        sizes, directions = np.linalg.eigh(rock.covariance)
        spreads = (directions * np.sqrt(sizes.clip(0))).T
        nudged = np.vstack([self(change[None], rock.constants + NUDGE * spread) for spread in spreads])
        return np.array(own), np.nan_to_num(nudged - self(change[None])).T / NUDGE

    def _known_loads(self) -> Array:
        if self.rock.is_whole:
            return np.eye(4)
        if self.parameters or not self.modes:
            return np.zeros((4, 0))
        space = self.rock.space
        rows = sensitivity(self.waves, self.basis, hooke_strain(self.reference.stiffness, _TO_STRESS[:3]))
        _, sizes, directions = np.linalg.svd((rows - rows @ space @ space.T).reshape(3, -1).T)
        known = directions[np.count_nonzero(sizes > 0.02 * np.linalg.norm(rows)) :]
        return np.vstack([known.T, np.zeros(len(known))])


class ByBestModel(Predictor):
    """It is used only for the modes and the kinds of load that it was tested on."""

    def __init__(self, best_model: BestModel, modes: Iterable[str]) -> None:
        self.name, self.fitted, self.reference = best_model.fitted.model.key, best_model.fitted, best_model.reference
        tested = {
            mode: misfit
            for mode, misfit in zip(self.reference.velocity, best_model.misfits.T, strict=True)
            if np.isfinite(misfit).any()
        }
        self.modes, self.parameters = [mode for mode in modes if mode in tested], []
        self.misfits = np.reshape([tested[mode] for mode in self.modes], (-1, len(best_model.misfits))).T
        self.waves, self.reach = self._waves(), float(np.linalg.norm(self.reference.visited, axis=1).max())
        self.loads = np.pad(kinds_of_load(self.reference.visited), ((0, 1), (0, 0)))
        self.finest = FINEST * self.reach

    def __call__(self, changes: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.fitted.velocities(self.waves, self.reference.compression + changes[:, :3])

    def errors(self, change: Array) -> tuple[Array, Array]:
        distance = np.linalg.norm(self.reference.visited - change[:3], axis=1)
        width = max(np.sort(distance)[:NEAR_STAGES][-1], NEAR_SHARE * self.reach)
        weights = (np.exp(-0.5 * (distance / width) ** 2) + 1e-9)[:, None] * np.isfinite(self.misfits)
        shared = (np.sqrt(weights / weights.sum(axis=0)) * np.nan_to_num(self.misfits)).T
        passed_on = np.array([self.reference.error[mode] for mode in self.modes])
        return np.hypot(passed_on, ALONE * np.linalg.norm(shared, axis=1)), shared
