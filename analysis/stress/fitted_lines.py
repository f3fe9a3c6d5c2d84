"""Each model's velocities from one set of parameters, for the lines of the figures; and the mean constants."""

from dataclasses import dataclass, replace

import numpy as np

from ...physics import tsvankin_parameters
from ...physics.voigt import Array
from ...processing.arrays import spread_rows
from ..results.findings import DoesNotApply, Outcome
from ..results.stress import FittedAnisotropy, FittedVelocity, MeanConstant
from ..results.table import Table
from .forward import strained_stiffness
from .joint_fit import JointFit
from .loaded_series import LoadedSeries
from .model_selection import CrossValidation
from .rock_model import MEAN_CONSTANTS, THIRD_ORDER
from .toe_model import Fit, ToeModel

#: A line passes through at most this many stages.
MOST_STAGES = 40


@dataclass(frozen=True, kw_only=True)
class FittedLines(Outcome):
    mean: Table[MeanConstant]
    velocities: Table[FittedVelocity]
    anisotropy: Table[FittedAnisotropy]


def fitted_lines(held: CrossValidation, joint: JointFit | DoesNotApply) -> FittedLines:
    series, mean, velocities, anisotropy = held.series, [], [], []
    stages = _some(series, series.first_loading)
    for key, fitted in held.fitted.items():
        predicted = fitted.velocities(series.waves, series.measured.compression[stages])
        velocities += _velocities(key, series, stages, predicted)
    if isinstance(joint, JointFit):
        model, fits, stages = joint.model, {THIRD_ORDER: joint.together}, _some(joint.model, joint.stages)
        own = np.array([fit.constants for stage in joint.stages if (fit := model.own_fit(stage)).is_whole])
        if len(own) > 1:
            fits[MEAN_CONSTANTS] = replace(joint.together, constants=own.mean(axis=0))
            mean = [
                MeanConstant(constant=name, value=float(each.mean()), error=float(each.std(ddof=1)), stages=len(own))
                for name, each in zip(model.names, own.T, strict=True)
            ]
        for key, fit in fits.items():
            velocities += _velocities(key, model, stages, model.predict(fit, stages)[0])
            anisotropy += _anisotropy(key, model, stages, fit) if fit.is_whole else []
    return FittedLines(
        mean=Table(MeanConstant, mean),
        velocities=Table(FittedVelocity, velocities),
        anisotropy=Table(FittedAnisotropy, anisotropy),
    )


def _some(series: LoadedSeries, loaded: list[int]) -> list[int]:
    stages = sorted([series.measured.reference, *loaded])
    return [stages[row] for row in spread_rows(len(stages), MOST_STAGES)]


def _velocities(key: str, series: LoadedSeries, stages: list[int], predicted: Array) -> list[FittedVelocity]:
    return [
        FittedVelocity(model=key, stage=series.measured.stages[stage], mode=mode, velocity=float(value))
        for stage, row in zip(stages, predicted, strict=True)
        for mode, value in zip(series.modes, row, strict=True)
        if np.isfinite(value)
    ]


def _anisotropy(key: str, model: ToeModel, stages: list[int], fit: Fit) -> list[FittedAnisotropy]:
    toe = np.tensordot(fit.constants, model.basis, 1)
    return [
        FittedAnisotropy(model=key, stage=model.measured.stages[stage], parameter=parameter, value=float(value))
        for stage in stages
        for parameter, value in tsvankin_parameters(
            strained_stiffness(model.stiffness, toe, model.fitting.variant, model.strain[stage])
        ).items()
    ]
