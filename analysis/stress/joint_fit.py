"""The third-order model of a rock, fitted to each range of stress over which it holds."""

from dataclasses import dataclass

import numpy as np

from ...lab_config.recipe import Fitting
from ...physics.least_squares import is_resolved, simplest_combinations
from ...physics.voigt import Array
from ..results.findings import DoesNotApply
from ..results.measurements import Measurements
from .toe_model import Fit, ToeModel, toe_model
from .toe_range import FEWEST_STAGES, Range, ranges_of

#: The headline constants are those of the first range that covers this share of the test, or else of the widest.
HEADLINE_SHARE = 0.1
#: A constant or a combination: its name, value and error (Pa).
Resolved = tuple[str, float, float]


@dataclass(frozen=True)
class JointFit:
    #: The first is counted from the reference stage.
    ranges: list[Range]
    headline: Range

    @property
    def model(self) -> ToeModel:
        return self.headline.model

    @property
    def stages(self) -> list[int]:
        """The stages that the headline constants describe."""
        return self.headline.stages

    @property
    def together(self) -> Fit:
        return self.headline.fit


def joint_fit(measured: Measurements, fitting: Fitting) -> JointFit | DoesNotApply:
    if isinstance(model := toe_model(measured, fitting), DoesNotApply):
        return model
    first, *later = found = list(ranges_of(model))
    least = HEADLINE_SHARE * _extent(model.stress[[measured.reference, *model.first_loading]])
    wide = [first, *(each for each in later if len(each.stages) > FEWEST_STAGES)]
    widest = max(found, key=lambda each: _extent(each.compression))
    return JointFit(found, next((each for each in wide if _extent(each.compression) >= least), widest))


def _extent(stress: Array) -> float:
    return float(np.linalg.norm(np.ptp(stress, axis=0)))


def resolved_values(model: ToeModel, fit: Fit) -> list[Resolved]:
    """Every constant, or else the combinations that are resolved."""
    units = zip(model.names, np.eye(len(model.names)), strict=True)
    return combinations(model, fit, fit) or [(name, *fit.combination(unit)) for name, unit in units]


def combinations(model: ToeModel, fit: Fit, together: Fit) -> list[Resolved]:
    """What a fit resolves, if that is not every constant; in the joint fit's terms where they serve."""
    if fit.is_whole:
        return []
    rows = simplest_combinations(together.space)
    if len(rows) != fit.space.shape[1] or not is_resolved(rows, fit.space).all():
        rows = simplest_combinations(fit.space)
    return [(combination_name(row, model.names), *fit.combination(row)) for row in rows]


def combination_name(weights: Array, names: tuple[str, ...]) -> str:
    """`c111 - 0.38 c112`, without the terms that are too small to matter."""
    terms = [(weight, name) for weight, name in zip(weights.round(2), names, strict=True) if abs(weight) >= 0.01]
    terms.sort(key=lambda term: term[0] != 1)
    return " ".join(
        f"{'-' if weight < 0 else '+'} {f'{abs(weight):g} ' if abs(weight) != 1 else ''}{name}"
        for weight, name in terms
    ).removeprefix("+ ")
