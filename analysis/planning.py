"""The errors to expect of an experiment that has not been run, and what would shrink them."""

from dataclasses import dataclass

import numpy as np

from ..lab_config import Experiment, InputError
from ..lab_config.modes import AXIAL_MODES
from ..physics import UnstableStiffnessError
from ..physics.voigt import Array
from .findings import Finding, Tables, findings_table, table
from .measurements import DENSITY, Column, Measurements, density_column
from .stress_path import stress_text
from .toe import GPA, resolved_values, toe_model
from .toe_model import Fit, ToeModel
from .toe_range import first_visits


@dataclass(frozen=True)
class Guess:
    """An isotropic rock's velocities (m/s) and constants (Pa), and the error (m/s) of one velocity."""

    vp: float
    vs: float
    constants: tuple[float, float, float]
    error: float


def _expected(experiment: Experiment, guess: Guess, modes: list[str], compression: Array) -> tuple[ToeModel, Fit] | str:
    """The fit to the velocities that the guessed rock would have."""
    count, fitting = (
        len(compression),
        experiment.processing.fitting.model_copy(update={"constants": 3, "strain": "linear"}),
    )
    columns = {
        mode: Column(np.full(count, guess.vp if mode[0] == "P" else guess.vs), np.full(count, guess.error))
        for mode in modes
    }
    columns[DENSITY] = density_column(experiment.sample.density, experiment.errors.density, count)
    measured = Measurements(
        list(map(str, range(count))),
        compression,
        np.nan * compression,
        columns,
        "isotropic",
        experiment.reference_index,
        experiment.errors.stress,
    )
    if isinstance(model := toe_model(measured, fitting), str):
        return model
    truth = Fit(np.array(guess.constants), np.zeros((3, 3)), np.eye(3), 0, 0, 0, 0, np.ones(3))
    for mode, velocity in zip(model.modes, model.predict(truth, list(range(count)))[0].T, strict=True):
        columns[mode].value[:] = velocity
    model = ToeModel(measured, fitting)
    return model, model.fit(first_visits(model))


def plan_errors(experiment: Experiment, modes: list[str], guess: Guess) -> Tables:
    """The tables `expected`, `additions` (best first) and `findings`."""
    compression = np.array([stage.effective(experiment.sample.biot) for stage in experiment.stages]).reshape(-1, 3)
    try:
        planned = _expected(experiment, guess, modes, compression) if len(compression) else "it lists no stages."
    except UnstableStiffnessError as error:
        planned = str(error)
    if isinstance(planned, str):
        raise InputError(f'experiment "{experiment.name}" cannot give third-order constants: {planned}')
    reference = compression[experiment.reference_index]
    reach = np.abs(compression - reference).max()
    loads = {
        "all round": np.ones(3),
        **{f"along x{axis + 1}": np.eye(3)[axis] for axis in ((2,) if experiment.sample.is_plug else range(3))},
    }
    options = {f"mode {mode}": ([*modes, mode], compression) for mode in AXIAL_MODES if mode not in modes}
    options |= {
        f"a stage with {stress_text(reach)} more {name}": (modes, np.vstack([compression, reference + reach * load]))
        for name, load in loads.items()
    }
    rows = []
    for name, (more_modes, more_loads) in options.items():
        if not isinstance(found := _expected(experiment, guess, more_modes, more_loads), str):
            fit = found[1]
            rows.append(
                (
                    name,
                    fit.space.shape[1],
                    np.sqrt(np.trace(fit.covariance)) / GPA,
                    *(fit.combination(unit)[1] / GPA for unit in np.eye(3)),
                )
            )
    rows.sort(key=lambda row: (-row[1], row[2]))
    before, (best, resolved, error, *_) = planned[1], rows[0]
    gain = (
        f"resolve {resolved} of the three constants' combinations, not {before.space.shape[1]}"
        if resolved > before.space.shape[1]
        else f"shrink their joint error by {1 - error * GPA / np.sqrt(np.trace(before.covariance)):.0%}"
    )
    return {
        "expected": table(resolved_values(*planned), "constant guess_gpa error_gpa"),
        "additions": table(rows, "addition resolved joint_error_gpa c111_error_gpa c112_error_gpa c123_error_gpa"),
        "findings": findings_table([Finding("verdict", "best addition", f"Adding {best} would {gain}.")]),
    }
