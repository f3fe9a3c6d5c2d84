"""Every stage as predicted by constants that were not fitted to it."""

from dataclasses import dataclass

import numpy as np

from ...physics import stiffness_change, tsvankin_parameters
from ..results.findings import Outcome
from ..results.stress import PredictedAnisotropy, PredictedVelocity
from ..results.table import Table
from ..rock.stress_path import load_axis
from .joint_fit import JointFit
from .toe_range import folds


@dataclass(frozen=True, kw_only=True)
class Predictions(Outcome):
    velocities: Table[PredictedVelocity]
    anisotropy: Table[PredictedAnisotropy]


def predictions(joint: JointFit) -> Predictions:
    model, measured = joint.model, joint.model.measured
    fit_for = dict.fromkeys(range(len(measured.stages)), joint.together)
    for held_out, others in folds(joint.stages):
        fit_for |= dict.fromkeys(held_out, model.fit(others))
    load = load_axis(measured.compression)[0]
    span, velocities, anisotropy = load[[*joint.stages, measured.reference]], [], []
    for stage, fit in fit_for.items():
        (velocity, error), name = model.predict(fit, stage), measured.stages[stage]
        inside = bool(span.min() <= load[stage] <= span.max())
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
        if inside and fit.space.shape[1] == len(model.names):
            change = stiffness_change(np.tensordot(fit.constants, model.basis, 1), model.strain[stage])
            anisotropy += [
                PredictedAnisotropy(stage=name, parameter=parameter, value=float(value))
                for parameter, value in tsvankin_parameters(model.stiffness + change).items()
            ]
    return Predictions(
        velocities=Table(PredictedVelocity, velocities),
        anisotropy=Table(PredictedAnisotropy, anisotropy, "it needs every constant to be resolved."),
    )
