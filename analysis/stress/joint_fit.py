"""The third-order model of a rock, fitted to each stage alone and to the range over which it holds."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...lab_config.modes import parse_mode
from ...lab_config.recipe import Fitting
from ...physics import UnstableStiffnessError
from ...physics.least_squares import is_resolved, simplest_combinations
from ...physics.voigt import Array
from ..results.findings import DoesNotApply
from ..results.measurements import Measurements
from .toe_model import Fit, ToeModel
from .toe_range import first_visits, joint_stages, loaded_stages

#: Strain and constants are found in turn this many times; each round gains about a digit.
HOOKE_ROUNDS = 8
#: A constant or a combination: its name, value and error (Pa).
Resolved = tuple[str, float, float]


@dataclass(frozen=True)
class JointFit:
    model: ToeModel
    by_stage: Mapping[int, Fit]
    #: The stages that one set of constants describes, and that set.
    stages: list[int]
    together: Fit


def toe_model(measured: Measurements, fitting: Fitting) -> ToeModel | DoesNotApply:
    at_reference = [mode for mode in measured.modes if np.isfinite(measured.columns[mode].value[measured.reference])]
    if {parse_mode(mode).wave for mode in at_reference} != {"P", "S"}:
        return DoesNotApply(
            "the strain needs a sound P and a sound S velocity in the reference stage. Measure both, or accept "
            "doubtful picks in review."
        )
    if fitting.strain == "measured" and np.isnan(measured.shortening).any():
        return DoesNotApply("the recipe asks for measured strain, and a stage has none. Give each its shortening.")
    try:
        model = ToeModel(measured, fitting)
        if not (stages := first_visits(model)):
            return DoesNotApply("no stage with a sound velocity has another stress than the reference.")
        for _ in range(HOOKE_ROUNDS if fitting.strain == "nonlinear" else 0):
            if (fit := model.fit(stages)).space.shape[1] < len(model.names):
                return DoesNotApply(
                    "the nonlinear Hooke's law needs every constant, and these data do not resolve them. Use the "
                    "linear one."
                )
            model = ToeModel(measured, fitting, np.tensordot(fit.constants, model.basis, 1))
    except UnstableStiffnessError as error:
        return DoesNotApply(f"the velocities give an {error}. Check the picks, delays and mode names.")
    return model


def joint_fit(measured: Measurements, fitting: Fitting) -> JointFit | DoesNotApply:
    if isinstance(model := toe_model(measured, fitting), DoesNotApply):
        return model
    by_stage = {stage: model.fit([stage]) for stage in loaded_stages(model)}
    stages = joint_stages(model, by_stage.__getitem__)
    return JointFit(model, by_stage, stages, model.fit(stages))


def resolved_values(model: ToeModel, fit: Fit) -> list[Resolved]:
    """Every constant, or else the combinations that are resolved."""
    units = zip(model.names, np.eye(len(model.names)), strict=True)
    return combinations(model, fit, fit) or [(name, *fit.combination(unit)) for name, unit in units]


def combinations(model: ToeModel, fit: Fit, together: Fit) -> list[Resolved]:
    """What a fit resolves, if that is not every constant; in the joint fit's terms where they serve."""
    if fit.space.shape[1] == len(model.names):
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
