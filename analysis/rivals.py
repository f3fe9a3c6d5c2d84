"""Which model to believe: each is judged on stages that it was not fitted to."""

from collections.abc import Callable

import numpy as np
import scipy

from ..physics import cracked_stiffness, pressure_stiffness_change, tsvankin_parameters, velocity_curve
from ..physics.acoustoelasticity import prestress_term
from ..physics.least_squares import Estimator, is_resolved, resolved_space
from ..physics.stiffness import root
from ..physics.tensors import invariant_basis
from ..physics.voigt import Array, wave_strain
from .elasticity import TENSOR_SYMMETRY
from .findings import Finding, Tables, table
from .stress_path import load_axis
from .toe_model import ToeModel
from .toe_range import first_visits, folds

#: The exponential curve has four numbers for each mode, so it needs this many stages.
CURVE_STAGES = 7
COLUMNS = {
    "models": "rank model rms_km_s worst_stage worst_mode worst_km_s",
    "model_misfits": "model stage mode misfit_km_s",
    "pressure_derivatives": "constant value error",
    "cracks": "stage alpha1_per_gpa alpha2_per_gpa alpha3_per_gpa rms_km_s delta1 delta2",
    "velocity_curves": "mode closed_km_s slope_km_s_per_mpa deficit_km_s closing_mpa rms_km_s",
}


def _moduli(model: ToeModel, stiffness: Array) -> Array:
    """`density * V**2` of each mode, for `(..., 6, 6)` stiffnesses."""
    wave = wave_strain(model.direction, model.polarisation)
    return np.einsum("ma,...ab,mb->...m", wave, stiffness, wave) * model.obliquity


def _velocities(model: ToeModel, change: Array) -> Array:
    return root(model.velocity[model.measured.reference] ** 2 + change / model.density)


def _fit_derivatives(model: ToeModel, stages: list[int]) -> tuple[Array, list[tuple[str, float, float]]]:
    """Velocities at every stage by the pressure derivatives that fit `stages`, and those of them that are resolved."""
    names, basis = invariant_basis(TENSOR_SYMMETRY[model.measured.symmetry], 2)
    fixed = _moduli(model, pressure_stiffness_change(np.zeros((6, 6)), model.stress))
    design = np.stack(
        [_moduli(model, pressure_stiffness_change(unit, model.stress)) - fixed for unit in basis], axis=-1
    )
    fixed += prestress_term(model.stress, model.direction)
    known = np.isfinite(model.velocity) & np.isin(np.arange(len(fixed)), stages)[:, None]
    data = (model.density * (model.velocity**2 - model.velocity[model.measured.reference] ** 2) - fixed)[known]
    space, own = resolved_space(design[known]), 2 * model.density * model.velocity[known]
    estimator = Estimator.of(design[known] @ space, own)
    values = space @ estimator.matrix @ data
    scatter = np.sqrt(estimator.chi_square(data) / max(len(data) - space.shape[1], 1) + np.mean(model.own[known] ** 2))
    errors = np.sqrt(np.diag(space @ estimator.covariance(own * scatter) @ space.T))
    resolved = is_resolved(np.eye(len(names)), space)
    return _velocities(model, fixed + design @ values), [
        row for row, ok in zip(zip(names, values, errors, strict=True), resolved, strict=True) if ok
    ]


def _cracked(model: ToeModel, alpha: Array) -> Array:
    """Velocities with crack densities `alpha`, given as shares of 1/c33."""
    return _velocities(
        model, _moduli(model, cracked_stiffness(model.stiffness, alpha / model.stiffness[2, 2]) - model.stiffness)
    )


def _misfit(predicted: Array, measured: Array) -> Array:
    return np.nan_to_num(predicted - measured, nan=1e4)[np.isfinite(measured)]


def _by_cracks(model: ToeModel, stages: list[int]) -> Array:
    """Cracks close exponentially under the stress across them, and respond linearly to the stress along them."""
    compression = -model.stress[:, :3] / np.abs(model.stress[stages]).max()
    sideways = compression.sum(axis=1, keepdims=True) - compression

    def velocities(p: Array, rows: list[int] | slice) -> Array:
        return _cracked(model, p[0] * np.expm1(-p[1] * compression[rows]) / -np.expm1(-p[1]) + p[2] * sideways[rows])

    best = scipy.optimize.least_squares(
        lambda p: _misfit(velocities(p, stages), model.velocity[stages]),
        [0.1, 1, 0],
        bounds=([-2, 0.01, -1], [2, 30, 1]),
        max_nfev=40,
    )
    return velocities(best.x, slice(None))


def _curve(pressure: Array, velocity: Array) -> tuple[float, ...]:
    """The exponential curve's four numbers; for each closing pressure the other three are linear."""

    def linear(log_closing: float) -> tuple[Array, float]:
        design = np.column_stack(
            [
                np.ones_like(pressure),
                pressure / pressure.max(),
                -np.exp(-pressure / pressure.max() / np.exp(log_closing)),
            ]
        )
        numbers = np.linalg.lstsq(design, velocity)[0]
        return numbers, float(np.sum((design @ numbers - velocity) ** 2))

    log_closing = scipy.optimize.minimize_scalar(lambda x: linear(x)[1], bounds=(-4, 1)).x  # pyright: ignore[reportAttributeAccessIssue]
    closed, slope, deficit = linear(log_closing)[0]
    return closed, slope / pressure.max(), deficit, float(np.exp(log_closing) * pressure.max())


def _curves(model: ToeModel, stages: list[int]) -> dict[int, tuple[float, ...]]:
    pressure, rows = model.measured.compression.mean(axis=1), np.array([model.measured.reference, *stages])
    known = {mode: rows[np.isfinite(model.velocity[rows, mode])] for mode in range(len(model.modes))}
    return {mode: _curve(pressure[kept], model.velocity[kept, mode]) for mode, kept in known.items() if len(kept) > 4}


def _by_curves(model: ToeModel, stages: list[int]) -> Array:
    predicted = np.full_like(model.velocity, np.nan)
    for mode, numbers in _curves(model, stages).items():
        predicted[:, mode] = velocity_curve(model.measured.compression.mean(axis=1), *numbers)
    return predicted


def rival_models(model: ToeModel, joint: list[int]) -> tuple[Tables, list[Finding]]:
    """The ranking over all stages of first loading, and each rival's own numbers."""
    stages, names, rows = sorted(first_visits(model)), model.measured.stages, {name: [] for name in COLUMNS}
    rivals: dict[str, Callable[[list[int]], Array]] = {
        "third-order elasticity": lambda fitted: model.predict(model.fit(fitted), list(range(len(names))))[0],
        "pressure derivatives": lambda fitted: _fit_derivatives(model, fitted)[0],
        "crack closure": lambda fitted: _by_cracks(model, fitted),
    }
    if len(stages) >= CURVE_STAGES and load_axis(model.measured.compression)[1] == "effective pressure":
        rivals["exponential curve"] = lambda fitted: _by_curves(model, fitted)
        misfit = (_by_curves(model, stages) - model.velocity)[stages] / 1e3
        for mode, (closed, slope, deficit, closing) in _curves(model, stages).items():
            rows["velocity_curves"].append(
                (
                    model.modes[mode],
                    closed / 1e3,
                    slope * 1e3,
                    deficit / 1e3,
                    closing / 1e6,
                    np.sqrt(np.nanmean(misfit[:, mode] ** 2)),
                )
            )
    rows["pressure_derivatives"] = _fit_derivatives(model, joint)[1]
    for stage in stages:
        best = (
            scipy.optimize.least_squares(
                lambda alpha, s=stage: _misfit(_cracked(model, alpha), model.velocity[s]), np.zeros(3)
            )
            if np.isfinite(model.velocity[stage]).sum() > 3
            else None
        )
        if best is not None and resolved_space(best.jac).shape[1] == 3:
            alpha = best.x / model.stiffness[2, 2]
            parameters = tsvankin_parameters(cracked_stiffness(model.stiffness, alpha))
            rows["cracks"].append(
                (
                    names[stage],
                    *alpha * 1e9,
                    np.sqrt(np.mean(best.fun**2)) / 1e3,
                    float(parameters["delta1"]),
                    float(parameters["delta2"]),
                )
            )
    findings = _rank(model, stages, rivals, rows) if len(stages) >= 3 else []
    return {name: table(rows[name], columns) for name, columns in COLUMNS.items()}, findings


def _rank(
    model: ToeModel, stages: list[int], rivals: dict[str, Callable[[list[int]], Array]], rows: dict[str, list]
) -> list[Finding]:
    misfits = {name: np.full_like(model.velocity, np.nan) for name in rivals}
    for held_out, others in folds(stages):
        for name, predict in rivals.items():
            misfits[name][held_out] = (predict(others) - model.velocity)[held_out] / 1e3
    # All are judged on the same values.
    stage, mode = np.nonzero(np.isfinite(sum(misfits.values())))
    if not len(stage):
        return []
    names, scores = (
        model.measured.stages,
        {name: float(np.sqrt(np.mean(misfit[stage, mode] ** 2))) for name, misfit in misfits.items()},
    )
    for rank, name in enumerate(sorted(scores, key=lambda name: scores[name]), 1):
        values = misfits[name][stage, mode]
        worst = int(np.argmax(np.abs(values)))
        rows["models"].append((rank, name, scores[name], names[stage[worst]], model.modes[mode[worst]], values[worst]))
        rows["model_misfits"] += [
            (name, names[s], model.modes[m], value) for s, m, value in zip(stage, mode, values, strict=True)
        ]
    ranking = "; ".join(
        f"{name} {rms:.3f} (worst: {mode} at {stage})" for _, name, rms, stage, mode, _ in rows["models"]
    )
    return [Finding("verdict", "models", f"By rms error in km/s on stages that they were not fitted to: {ranking}.")]
