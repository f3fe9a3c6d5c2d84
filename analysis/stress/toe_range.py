"""The range of stress over which one set of third-order constants describes the rock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...physics.voigt import Array
from ..results.findings import DoesNotApply
from ..rock.measured import usable_reference
from .toe_model import Fit, ToeModel, toe_model

#: Constants are not said to drift over a difference below this share of the velocity.
NEGLIGIBLE = 0.004
#: The range is grown in at most this many steps.
MOST_STEPS = 40
#: A range has this many loaded stages, if there are so many: one alone fits any curve, and tests nothing.
FEWEST_STAGES = 2


@dataclass(frozen=True)
class Range:
    """A model counted from the range's first stage, its other stages, and their joint fit."""

    model: ToeModel
    stages: list[int]
    fit: Fit

    @property
    def compression(self) -> Array:
        """The effective compression at the reference stage and at `stages`."""
        return self.model.measured.compression[[self.model.measured.reference, *self.stages]]

    @property
    def reach(self) -> float:
        """The largest change of stress (Pa)."""
        return float(np.linalg.norm(self.model.stress[self.stages], axis=1).max())


def ranges_of(first: ToeModel) -> Iterator[Range]:
    """One range after another along the first loading, each counted from the end of the last."""
    model, candidates = first, first.first_loading
    while True:
        stages, measured = joint_stages(model, candidates), model.measured
        yield Range(model, stages, model.fit(stages))
        onward = [stage for stage in sorted(first.first_loading) if stage >= stages[-1] > measured.reference]
        if len(onward) <= FEWEST_STAGES:
            return
        start = onward[usable_reference(measured.at(onward))[0].reference]
        if isinstance(model := toe_model(replace(measured, reference=start), first.fitting), DoesNotApply):
            return
        later = {stage for stage in onward if stage > start}
        if len(candidates := [stage for stage in model.first_loading if stage in later]) < FEWEST_STAGES:
            return


def joint_stages(model: ToeModel, candidates: list[int]) -> list[int]:
    """The most `candidates`, from the reference outwards, whose own constants agree with their joint fit."""
    alone = np.full_like(model.velocity, np.nan)
    sizes = np.unique(np.geomspace(1, len(candidates), MOST_STEPS).round().astype(int))
    best, failures, done = candidates[:FEWEST_STAGES], 0, 0
    for size in sizes[sizes > FEWEST_STAGES]:
        stages = candidates[:size]
        for stage in stages[done:]:
            alone[stage] = model.predict(model.own_fit(stage), stage)[0]
        agrees, done = _agreement(model, stages, alone), size
        # One stage in ten may stray, as a noisy one will, but not the outermost.
        if agrees.mean() >= 0.9 and agrees[-1]:
            best, failures = stages, 0
        elif (failures := failures + 1) == 3:
            break
    return sorted(best)


def drifts(found: Range) -> bool:
    """Whether even within the range the stages' own constants disagree, as they may if it is the shortest."""
    model, alone = found.model, np.full_like(found.model.velocity, np.nan)
    if len(found.stages) != FEWEST_STAGES:
        return False
    for stage in found.stages:
        alone[stage] = model.predict(model.own_fit(stage), stage)[0]
    return not _agreement(model, found.stages, alone).all()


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
