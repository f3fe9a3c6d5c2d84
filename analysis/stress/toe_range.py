"""Over which stages one set of constants describes the rock."""

from collections.abc import Callable

import numpy as np

from ...physics.voigt import Array
from ..rock.stress_path import revisits, same_state_tolerance
from .toe_model import Fit, ToeModel

#: Constants are not said to drift over a difference below this share of the velocity.
NEGLIGIBLE = 0.004
#: The range is grown in at most this many steps.
MOST_STEPS = 40
#: A long series is predicted in this many blocks of stages, each from all the others.
MOST_FOLDS = 12


def folds(stages: list[int]) -> list[tuple[list[int], list[int]]]:
    """(held out, the others) for each block of `stages`."""
    blocks = [block.tolist() for block in np.array_split(np.array(stages), min(len(stages), MOST_FOLDS))]
    return [(block, sorted({*stages} - {*block})) for block in blocks]


def loaded_stages(model: ToeModel) -> list[int]:
    """Stages with a sound velocity and a stress other than the reference's."""
    apart = np.linalg.norm(model.stress, axis=1) > same_state_tolerance(model.measured.compression)
    return np.flatnonzero(apart & np.isfinite(model.change).any(axis=1)).tolist()


def first_visits(model: ToeModel) -> list[int]:
    """The loaded stages that reach new stresses, walking away from the reference in time; nearest first."""
    compression, reference = model.measured.compression, model.measured.reference
    loaded, distance = set(loaded_stages(model)), {}
    for walk in (np.arange(reference, len(compression)), np.arange(reference, -1, -1)):
        returns = revisits(compression[walk])
        new = [int(stage) for step, stage in enumerate(walk) if step not in returns and stage in loaded]
        # What comes after a large load ranks behind it, however small its own: the rock may be damaged.
        distance |= dict(zip(new, np.maximum.accumulate(np.linalg.norm(model.stress[new], axis=1)), strict=True))
    return sorted(distance, key=lambda stage: distance[stage])


def joint_stages(model: ToeModel, own_fit: Callable[[int], Fit]) -> list[int]:
    """The most first visits, from the reference outwards, whose own constants agree with their joint fit."""
    candidates = first_visits(model)
    alone = np.full_like(model.velocity, np.nan)
    sizes = np.unique(np.geomspace(1, max(len(candidates), 1), MOST_STEPS).round().astype(int))
    best, failures = candidates[:1], 0
    for size in sizes[1:]:
        stages = candidates[:size]
        for stage in stages:
            alone[stage] = model.predict(own_fit(stage), stage)[0]
        agrees = _agreement(model, stages, alone)
        # One stage in ten may stray, as a noisy one will, but not the outermost.
        if agrees.mean() >= 0.9 and agrees[-1]:
            best, failures = stages, 0
        elif (failures := failures + 1) == 3:
            break
    return sorted(best)


def _agreement(model: ToeModel, stages: list[int], alone: Array) -> np.ndarray:
    def rms(values: Array) -> Array:
        known = np.isfinite(model.velocity[stages]) & np.isfinite(values)
        return np.sqrt(np.sum(np.where(known, values, 0) ** 2, axis=1) / np.maximum(known.sum(axis=1), 1))

    reference = model.measured.reference
    departure = rms(model.predict(model.fit(stages), stages)[0] - alone[stages])
    allowed = np.maximum.reduce([
        model.fitting.drift * rms(alone[stages] - model.velocity[reference]),
        2 * rms(np.hypot(model.own[stages], model.own[reference])),
        NEGLIGIBLE * rms(model.velocity[stages]),
    ])  # fmt: skip
    return departure <= allowed
