"""The errors to expect of an experiment that has not been run, and what would shrink them."""

from dataclasses import dataclass

import numpy as np

from ...lab_config import Experiment, InputError
from ...lab_config.modes import AXIAL_MODES, parse_mode
from ...physics import UnstableStiffnessError
from ...physics.voigt import Array
from ..results.findings import DoesNotApply, Outcome, verdict
from ..results.measurements import Column, Measurements, density_column
from ..results.phrases import stress_text
from ..results.stress import Addition, ExpectedError
from ..results.table import Table
from ..results.topics import Topic
from .joint_fit import resolved_values
from .toe_model import Fit, ToeModel, toe_model


@dataclass(frozen=True)
class Guess:
    """An isotropic rock's velocities (m/s) and constants (Pa), and the error (m/s) of one velocity."""

    vp: float
    vs: float
    constants: tuple[float, float, float]
    error: float


@dataclass(frozen=True, kw_only=True)
class PlannedErrors(Outcome):
    expected: Table[ExpectedError]
    additions: Table[Addition]


def _expected(
    experiment: Experiment, guess: Guess, modes: list[str], compression: Array
) -> tuple[ToeModel, Fit] | DoesNotApply:
    """The fit to the velocities that the guessed rock would have."""
    count, speed = len(compression), {"P": guess.vp, "S": guess.vs}
    fitting = experiment.processing.fitting.model_copy(update={"constants": 3, "strain": "linear"})
    columns = {
        mode: Column(np.full(count, speed[parse_mode(mode).wave]), np.full(count, guess.error)) for mode in modes
    }
    measured = Measurements(
        stages=list(map(str, range(count))),
        compression=compression,
        shortening=np.nan * compression,
        transmission=columns,
        density=density_column(experiment.one_sample.density, experiment.errors.density, count),
        symmetry="isotropic",
        reference=experiment.reference_index,
        stress_error=experiment.errors.stress,
    )
    if isinstance(model := toe_model(measured, fitting), DoesNotApply):
        return model
    truth = Fit(np.array(guess.constants), np.zeros((3, 3)), np.eye(3), 0, 0, 0, 0, np.ones(3))
    for mode, velocity in zip(model.modes, model.predict(truth, list(range(count)))[0].T, strict=True):
        columns[mode].value[:] = velocity
    model = ToeModel(measured, fitting)
    return model, model.fit(model.first_loading)


def plan_errors(experiment: Experiment, modes: list[str], guess: Guess) -> PlannedErrors:
    compression = np.array([stage.effective(experiment.one_sample.biot) for stage in experiment.stages]).reshape(-1, 3)
    try:
        planned = (
            _expected(experiment, guess, modes, compression)
            if len(compression)
            else DoesNotApply("it lists no stages.")
        )
    except UnstableStiffnessError as error:
        planned = DoesNotApply(str(error))
    if isinstance(planned, DoesNotApply):
        raise InputError(f'experiment "{experiment.name}" cannot give third-order constants: {planned.reason}')
    reference = compression[experiment.reference_index]
    reach = np.abs(compression - reference).max()
    loads = {
        "all round": np.ones(3),
        **{f"along x{axis + 1}": np.eye(3)[axis] for axis in ((2,) if experiment.of_plugs else range(3))},
    }
    options = {f"mode {mode}": ([*modes, mode], compression) for mode in AXIAL_MODES if mode not in modes}
    options |= {
        f"a stage with {stress_text(reach)} more {name}": (modes, np.vstack([compression, reference + reach * load]))
        for name, load in loads.items()
    }
    rows = []
    for name, (more_modes, more_loads) in options.items():
        if not isinstance(found := _expected(experiment, guess, more_modes, more_loads), DoesNotApply):
            rows.append(_addition(name, found[1]))
    rows.sort(key=lambda row: (-row.resolved, row.joint_error))
    before, best = _addition("nothing", planned[1]), rows[0]
    gain = f"shrink their joint error by {1 - best.joint_error / before.joint_error:.0%}"
    if best.resolved > before.resolved:
        gain = f"resolve {best.resolved} of the three constants' combinations, not {before.resolved}"
    expected = [
        ExpectedError(constant=name, guess=value, error=error) for name, value, error in resolved_values(*planned)
    ]
    return PlannedErrors(
        expected=Table(ExpectedError, expected),
        additions=Table(Addition, rows),
        findings=(verdict(Topic.BEST_ADDITION, f"Adding {best.addition} would {gain}."),),
    )


def _addition(name: str, fit: Fit) -> Addition:
    c111, c112, c123 = (fit.combination(unit)[1] for unit in np.eye(3))
    return Addition(
        addition=name,
        resolved=fit.space.shape[1],
        joint_error=float(np.sqrt(np.trace(fit.covariance))),
        c111_error=c111,
        c112_error=c112,
        c123_error=c123,
    )
