"""Which model to believe: each is judged on stages that it was not fitted to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ...physics import cracked_stiffness, pressure_stiffness_change, tsvankin_parameters, velocity_curve
from ...physics.acoustoelasticity import prestress_term
from ...physics.least_squares import Estimator, is_resolved, resolved_space
from ...physics.stiffness import root
from ...physics.tensors import invariant_basis
from ...physics.voigt import Array, wave_strain
from ..results.findings import Finding, Outcome, verdict
from ..results.stress import Cracks, Curve, Misfit, PressureDerivative, Ranking
from ..results.table import Table
from ..results.units import KM_S
from ..rock.elasticity import TENSOR_SYMMETRY
from ..rock.stress_path import is_hydrostatic
from .joint_fit import JointFit
from .toe_model import ToeModel
from .toe_range import first_visits, folds

#: The exponential curve has four numbers for each mode, so it needs this many stages.
CURVE_STAGES = 7
#: A ranking needs this many stages of first loading.
RANKED_STAGES = 3
#: A model: the velocities at every stage, from a fit to the stages given.
Rival = Callable[[list[int]], Array]


@dataclass(frozen=True, kw_only=True)
class Rivals(Outcome):
    ranking: Table[Ranking]
    misfits: Table[Misfit]
    derivatives: Table[PressureDerivative]
    cracks: Table[Cracks]
    curves: Table[Curve]


def _moduli(model: ToeModel, stiffness: Array) -> Array:
    """`density * V**2` of each mode, for `(..., 6, 6)` stiffnesses."""
    wave = wave_strain(model.direction, model.polarisation)
    return np.einsum("ma,...ab,mb->...m", wave, stiffness, wave) * model.obliquity


def _velocities(model: ToeModel, change: Array) -> Array:
    return root(model.velocity[model.measured.reference] ** 2 + change / model.density)


def _fit_derivatives(model: ToeModel, stages: list[int]) -> tuple[Array, list[PressureDerivative]]:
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
        PressureDerivative(constant=names[index], value=float(values[index]), error=float(errors[index]))
        for index in np.flatnonzero(resolved)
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


def rival_models(joint: JointFit) -> Rivals:
    """The ranking over all stages of first loading, and each rival's own numbers."""
    model = joint.model
    stages, every, curves = sorted(first_visits(model)), list(range(len(model.measured.stages))), []
    rivals: dict[str, Rival] = {
        "third-order elasticity": lambda fitted: model.predict(model.fit(fitted), every)[0],
        "pressure derivatives": lambda fitted: _fit_derivatives(model, fitted)[0],
        "crack closure": lambda fitted: _by_cracks(model, fitted),
    }
    if len(stages) >= CURVE_STAGES and is_hydrostatic(model.measured.compression):
        rivals["exponential curve"] = lambda fitted: _by_curves(model, fitted)
        misfit = (_by_curves(model, stages) - model.velocity)[stages]
        for mode, (closed, slope, deficit, closing) in _curves(model, stages).items():
            rms = float(np.sqrt(np.nanmean(misfit[:, mode] ** 2)))
            curves.append(
                Curve(mode=model.modes[mode], closed=closed, slope=slope, deficit=deficit, closing=closing, rms=rms)
            )
    ranking, misfits = _rank(model, stages, rivals) if len(stages) >= RANKED_STAGES else ([], [])
    too_few = f"a ranking needs {RANKED_STAGES} stages of first loading, each predicted by every model."
    return Rivals(
        ranking=Table(Ranking, ranking, too_few),
        misfits=Table(Misfit, misfits, too_few),
        derivatives=Table(PressureDerivative, _fit_derivatives(model, joint.stages)[1], "the data resolve none."),
        cracks=Table(
            Cracks, filter(None, (_cracks(model, s) for s in stages)), "they need four modes, along all axes."
        ),
        curves=Table(Curve, curves, f"they need a hydrostatic test of {CURVE_STAGES} stages."),
        findings=(_verdict(ranking),) if ranking else (),
    )


def _cracks(model: ToeModel, stage: int) -> Cracks | None:
    if np.isfinite(model.velocity[stage]).sum() <= 3:
        return None
    best = scipy.optimize.least_squares(
        lambda alpha: _misfit(_cracked(model, alpha), model.velocity[stage]), np.zeros(3)
    )
    if resolved_space(best.jac).shape[1] < 3:
        return None
    alpha = best.x / model.stiffness[2, 2]
    parameters = tsvankin_parameters(cracked_stiffness(model.stiffness, alpha))
    return Cracks(
        stage=model.measured.stages[stage],
        alpha1=float(alpha[0]),
        alpha2=float(alpha[1]),
        alpha3=float(alpha[2]),
        rms=float(np.sqrt(np.mean(best.fun**2))),
        delta1=float(parameters["delta1"]),
        delta2=float(parameters["delta2"]),
    )


def _rank(model: ToeModel, stages: list[int], rivals: dict[str, Rival]) -> tuple[list[Ranking], list[Misfit]]:
    misfits = {name: np.full_like(model.velocity, np.nan) for name in rivals}
    for held_out, others in folds(stages):
        for name, predict in rivals.items():
            misfits[name][held_out] = (predict(others) - model.velocity)[held_out]
    # All are judged on the same values.
    if not len(places := np.argwhere(np.isfinite(sum(misfits.values())))):
        return [], []
    scores = {name: float(np.sqrt(np.mean(misfit[tuple(places.T)] ** 2))) for name, misfit in misfits.items()}
    ranking, rows, names = [], [], model.measured.stages
    for rank, name in enumerate(sorted(scores, key=scores.__getitem__), 1):
        own = [
            Misfit(model=name, stage=names[s], mode=model.modes[m], misfit=float(misfits[name][s, m]))
            for s, m in places
        ]
        worst = max(own, key=lambda row: abs(row.misfit))
        ranking.append(
            Ranking(
                rank=rank,
                model=name,
                rms=scores[name],
                worst_stage=worst.stage,
                worst_mode=worst.mode,
                worst=worst.misfit,
            )
        )
        rows += own
    return ranking, rows


def _verdict(ranking: list[Ranking]) -> Finding:
    text = "; ".join(f"{r.model} {KM_S.of(r.rms):.3f} (worst: {r.worst_mode} at {r.worst_stage})" for r in ranking)
    return verdict("models", f"By rms error in km/s on stages that they were not fitted to: {text}.")
