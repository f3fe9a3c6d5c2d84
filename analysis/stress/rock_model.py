"""The interface of a rock model: a law of velocity under stress that is ranked beside third-order theory."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...lab_config import InputError
from ...lab_config.sample import Symmetry
from ...physics import stress_from_compression
from ...physics.voigt import Array
from .forward import ReferenceWaves

#: The name of third-order theory in the tables. It is fitted range by range, so it is no `RockModel`.
THIRD_ORDER = "third-order elasticity"
#: That theory with the mean of the constants that each stage gives alone.
MEAN_CONSTANTS = "mean third-order constants"
#: A model's fitted numbers, by any names. Each is a one-dimensional array.
Parameters = Mapping[str, Array]
#: The name under which the built-in models keep the numbers that all modes share.
ROCK = "rock"


@dataclass(frozen=True, kw_only=True)
class LoadingData:
    """The stages of first loading that a model is fitted to, without the reference stage. SI units.

    Args:
        reference: The reference stage: its `modes`, their `velocity`, and its `compression`, `density` and Voigt
            `stiffness`, which is NaN without both a P and an S velocity.
        compression: The effective compression along x1, x2 and x3, `(stages, 3)`.
        velocity: `(stages, modes)`; NaN where there is no reliable one.
        error: The part of each velocity's error that no other shares.
        symmetry: Of the unloaded rock.
        load_weights: The test's main load is `compression @ load_weights`.
        resolves_tensor: Whether the modes resolve every third-order constant.
    """

    reference: ReferenceWaves
    compression: Array
    velocity: Array
    error: Array
    symmetry: Symmetry
    load_weights: Array
    resolves_tensor: bool = False


class RockModel(ABC):
    """Subclass it, and pass an instance in `models` to `fit`, `analyse` or `invert`.

    The model is fitted with some stages left out, and ranked by how well it predicts those.
    """

    #: Its name in the tables and in a stored calibration, so it must not change.
    key: str
    #: Whether it fits the reference velocities too, rather than counting from them.
    fits_reference: bool = False

    @property
    def title(self) -> str:
        """Its name within a sentence."""
        return self.key

    def why_not(self, data: LoadingData) -> str:
        """Why it cannot be ranked on these data; empty if it can."""
        return ""

    @abstractmethod
    def fit(self, data: LoadingData) -> Mapping[str, ArrayLike]:
        """The best parameters, as numbers or one-dimensional arrays by name."""

    @abstractmethod
    def predict(self, parameters: Parameters, reference: ReferenceWaves, compression: Array) -> ArrayLike:
        """Velocities (m/s), `(stages, modes)`, at effective compressions `(stages, 3)`; NaN where it has none."""

    @abstractmethod
    def describe(self, parameters: Parameters) -> str:
        """The fitted model in one sentence, for the table `models`."""


@dataclass(frozen=True)
class FittedModel:
    model: RockModel
    parameters: Parameters

    @classmethod
    def to(cls, data: LoadingData, model: RockModel) -> Self:
        return cls(model, {name: np.ravel(each).astype(float) for name, each in model.fit(data).items()})

    def velocities(self, reference: ReferenceWaves, compression: Array) -> Array:
        predicted = np.asarray(self.model.predict(self.parameters, reference, compression), dtype=float)
        if predicted.shape != (wanted := (len(compression), len(reference.modes))):
            raise InputError(
                f'model "{self.model.key}": `predict` gave the shape {predicted.shape} for {wanted}. '
                "Give a row for each stage, and a column for each mode."
            )
        return predicted


def stress_change(reference: ReferenceWaves, compression: Array) -> Array:
    """Voigt stress, with tension positive, counted from the reference stage."""
    return stress_from_compression(compression - reference.compression)


def why_no_stiffness(data: LoadingData) -> str:
    lacks_it = np.isnan(data.reference.stiffness).all()
    return "it needs a reliable P and a reliable S velocity in the reference stage." if lacks_it else ""
