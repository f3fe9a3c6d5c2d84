"""Every stage as predicted by constants that were not fitted to it."""

from dataclasses import dataclass

import numpy as np

from ...physics import tsvankin_parameters
from ..results.findings import Outcome
from ..results.stress import PredictedAnisotropy, PredictedVelocity
from ..results.table import Table
from ..rock.stress_path import BESIDE_RAMP
from .forward import strained_stiffness
from .joint_fit import JointFit
from .loaded_series import folds


@dataclass(frozen=True, kw_only=True)
class Predictions(Outcome):
    velocities: Table[PredictedVelocity]
    anisotropy: Table[PredictedAnisotropy]


def predictions(joint: JointFit) -> Predictions:
    model, measured = joint.model, joint.model.measured
    fit_for = dict.fromkeys(range(len(measured.stages)), joint.together)
    for held_out, others in folds(joint.stages):
        fit_for |= dict.fromkeys(held_out, model.fit(others))
    lowest, highest = joint.headline.compression.min(axis=0), joint.headline.compression.max(axis=0)
    slack = BESIDE_RAMP * joint.headline.reach * (highest - lowest < (highest - lowest).max())
    within = ((measured.compression >= lowest - slack) & (measured.compression <= highest + slack)).all(axis=1)
    velocities, anisotropy = [], []
    for stage, fit in fit_for.items():
        (velocity, error), name = model.predict(fit, stage), measured.stages[stage]
        inside = bool(within[stage]) and name not in measured.failed
        velocities += [
            PredictedVelocity(
                stage=name,
                mode=mode,
                measured=float(model.velocity[stage, index]),
                predicted=float(velocity[index]),
                error=float(error[index]),
                in_range=inside,
            )
            for index, mode in enumerate(model.modes)
        ]
        if inside and fit.is_whole:
            toe = np.tensordot(fit.constants, model.basis, 1)
            strained = strained_stiffness(model.stiffness, toe, model.fitting.variant, model.strain[stage])
            anisotropy += [
                PredictedAnisotropy(stage=name, parameter=parameter, value=float(value))
                for parameter, value in tsvankin_parameters(strained).items()
            ]
    return Predictions(
        velocities=Table(PredictedVelocity, velocities),
        anisotropy=Table(PredictedAnisotropy, anisotropy, "it needs every constant to be resolved."),
    )
