"""Third-order constants by stage and jointly, what they predict, and how far to believe them."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..lab_config.recipe import Fitting
from ..physics import UnstableStiffnessError, stiffness_change, tsvankin_parameters
from ..physics.least_squares import is_resolved, simplest_combinations
from ..physics.voigt import Array
from .diagnostics import nonlinear_parameters, stages_between
from .findings import Finding, Tables, listing, table
from .measurements import Measurements
from .rivals import COLUMNS as RIVAL_COLUMNS
from .rivals import rival_models
from .rock_calibration import COLUMNS as CALIBRATION_COLUMNS
from .rock_calibration import Calibration
from .stress_path import load_axis, stress_text
from .toe_model import Fit, ToeModel
from .toe_range import first_visits, folds, joint_stages, loaded_stages

GPA = 1e9
_COLUMNS = {
    "toe": "stage constant value_gpa error_gpa note",
    "toe_combinations": "stage combination value_gpa error_gpa",
    "toe_covariance": "stage first second covariance_gpa2",
    "toe_fit": "stage in_joint_fit chi_square freedom rms_km_s added_error_km_s",
    "predicted_velocities": "stage mode measured_km_s predicted_km_s error_km_s in_range",
    "predicted_anisotropy": "stage parameter value",
    "toe_resolution": "constant resolution",
    "toe_ranges": "reference from_mpa to_mpa constant value_gpa error_gpa",
}
_MORE_COLUMNS = {
    "nonlinear_parameters": "parameter value error",
    "materials": "material",
    "calibration": CALIBRATION_COLUMNS,
}
#: Strain and constants are found in turn this many times; each round gains about a digit.
HOOKE_ROUNDS = 8


def usable_reference(measured: Measurements) -> tuple[Measurements, list[Finding]]:
    """The measurements with the reference moved to the nearest stage that has most modes, if it lacks over
    half, or all P or all S.
    """
    modes = measured.modes
    known = np.array([np.isfinite(measured.columns[mode].value) for mode in modes]).reshape(
        len(modes), len(measured.stages)
    )
    waves = sum(known[[mode[0] == wave for mode in modes]].any(axis=0).astype(int) for wave in "PS")
    count, asked = known.sum(axis=0), measured.reference
    if np.all(waves == 0) or (np.asarray(waves)[asked] == np.max(waves) and 2 * count[asked] > count.max()):
        return measured, []
    best = np.flatnonzero((waves == np.max(waves)) & (count == count[waves == np.max(waves)].max()))
    moved = int(best[np.argmin(np.abs(best - asked))])
    text = (
        f'The reference stage "{measured.stages[asked]}" lacks sound velocities, so changes are counted from '
        f'"{measured.stages[moved]}". Set reference to choose another.'
    )
    return replace(measured, reference=moved), [Finding("warning", "reference", text)]


def toe_model(measured: Measurements, fitting: Fitting) -> ToeModel | str:
    """The model of these measurements, or the reason why there can be none."""
    waves = {mode[0] for mode in measured.modes if np.isfinite(measured.columns[mode].value[measured.reference])}
    if waves != {"P", "S"}:
        return (
            "the strain needs a sound P and a sound S velocity in the reference stage. Measure both, or accept "
            "doubtful picks in review."
        )
    if fitting.strain == "measured" and np.isnan(measured.shortening).any():
        return "the recipe asks for measured strain, and a stage has none. Give each its shortening."
    try:
        model = ToeModel(measured, fitting)
        if not (stages := first_visits(model)):
            return "no stage with a sound velocity has another stress than the reference."
        for _ in range(HOOKE_ROUNDS if fitting.strain == "nonlinear" else 0):
            if (fit := model.fit(stages)).space.shape[1] < len(model.names):
                return (
                    "the nonlinear Hooke's law needs every constant, and these data do not resolve them. Use the "
                    "linear one."
                )
            model = ToeModel(measured, fitting, np.tensordot(fit.constants, model.basis, 1))
    except UnstableStiffnessError as error:
        return f"the velocities give an {error}. Check the picks, delays and mode names."
    return model


def third_order(measured: Measurements, fitting: Fitting) -> tuple[Tables, list[Finding]]:
    """The constants by stage, jointly and by range; their predictions and rivals; and the rock's calibration."""
    rows: dict[str, list] = {name: [] for name in _COLUMNS}
    more = {name: table([], columns) for name, columns in (RIVAL_COLUMNS | _MORE_COLUMNS).items()}
    model = toe_model(measured, fitting)
    if isinstance(model, str):
        rows["toe"] = [("all", name, np.nan, np.nan, "unresolved") for name in ("c111", "c112", "c123")]
        findings = [Finding("verdict", "third-order constants", f"Not fitted: {model}")]
    else:
        fits = {stage: model.fit([stage]) for stage in loaded_stages(model)}
        joint = joint_stages(model, fits.__getitem__)
        together = model.fit(joint)
        for stage, fit in fits.items():
            _add_fit(rows, model, measured.stages[stage], fit, together, stage in joint)
        _add_fit(rows, model, "all", together, together, True)
        _add_predictions(rows, model, joint, together)
        rows["toe_resolution"], rows["toe_ranges"] = (
            list(zip(model.names, together.resolution, strict=True)),
            _ranges(model, joint),
        )
        rivals, ranking = rival_models(model, joint)
        more = (
            rivals
            | nonlinear_parameters(model, together)
            | {"calibration": Calibration.of(model, together, joint).table()}
        )
        findings = _findings(model, joint, together) + ranking
    return {name: table(rows[name], columns) for name, columns in _COLUMNS.items()} | more, findings


def _ranges(model: ToeModel, joint: list[int]) -> list[tuple]:
    """Constants for one range of stress after another, each counted from the end of the last."""
    rows = []
    while True:
        load = load_axis(model.measured.compression)[0][[model.measured.reference, *joint]] / 1e6
        rows += [
            (model.measured.stages[model.measured.reference], load.min(), load.max(), *row)
            for row in resolved_values(model, model.fit(joint))
        ]
        onward = [stage for stage in sorted(first_visits(model)) if stage >= joint[-1] > model.measured.reference]
        following = (
            toe_model(usable_reference(stages_between(model.measured, onward))[0], model.fitting)
            if len(onward) > 2
            else ""
        )
        if isinstance(following, str):
            return rows
        model, joint = following, joint_stages(following, cache(lambda stage, model=following: model.fit([stage])))


def resolved_values(model: ToeModel, fit: Fit) -> list[tuple[str, float, float]]:
    """Every constant and its error (GPa), or else the combinations that are resolved."""
    units = zip(model.names, np.eye(len(model.names)), strict=True)
    return _combinations(model, fit, fit) or [(name, *np.divide(fit.combination(unit), GPA)) for name, unit in units]


def combination_name(weights: Array, names: tuple[str, ...]) -> str:
    """`c111 - 0.38 c112`, without the terms that are too small to matter."""
    terms = [(weight, name) for weight, name in zip(weights.round(2), names, strict=True) if abs(weight) >= 0.01]
    terms.sort(key=lambda term: term[0] != 1)
    return " ".join(
        f"{'-' if weight < 0 else '+'} {f'{abs(weight):g} ' if abs(weight) != 1 else ''}{name}"
        for weight, name in terms
    ).removeprefix("+ ")


def _combinations(model: ToeModel, fit: Fit, together: Fit) -> list[tuple[str, float, float]]:
    """What a fit resolves, if that is not every constant; in the joint fit's terms where they serve."""
    if fit.space.shape[1] == len(model.names):
        return []
    rows = simplest_combinations(together.space)
    if len(rows) != fit.space.shape[1] or not is_resolved(rows, fit.space).all():
        rows = simplest_combinations(fit.space)
    return [(combination_name(row, model.names), *np.divide(fit.combination(row), GPA)) for row in rows]


def _add_fit(rows: dict[str, list], model: ToeModel, stage: str, fit: Fit, together: Fit, in_joint: bool) -> None:
    misfit = f"misfits by {fit.rms / 1e3:.3f} km/s rms, beyond the errors" if fit.scatter else ""
    values = [fit.combination(unit) for unit in np.eye(len(model.names))]
    for name, (value, error) in zip(model.names, values, strict=True):
        rows["toe"].append((stage, name, value / GPA, error / GPA, "unresolved" if np.isnan(value) else misfit))
    known = [index for index, (value, _) in enumerate(values) if np.isfinite(value)]
    rows["toe_covariance"] += [
        (stage, model.names[i], model.names[j], fit.covariance[i, j] / GPA**2) for i in known for j in known
    ]
    rows["toe_combinations"] += [(stage, *row) for row in _combinations(model, fit, together)]
    rows["toe_fit"].append((stage, in_joint, fit.chi_square, fit.freedom, fit.rms / 1e3, fit.scatter / 1e3))


def _add_predictions(rows: dict[str, list], model: ToeModel, joint: list[int], together: Fit) -> None:
    """Every stage from constants that were not fitted to it."""
    names = model.measured.stages
    outside = sorted({*range(len(names))} - {*joint})
    fit_for = dict.fromkeys(outside, together)
    for held_out, others in folds(joint):
        fit_for |= dict.fromkeys(held_out, model.fit(others))
    load = load_axis(model.measured.compression)[0]
    span = load[[*joint, model.measured.reference]]
    for stage, fit in sorted(fit_for.items()):
        velocity, error = model.predict(fit, stage)
        inside = bool(span.min() <= load[stage] <= span.max())
        for mode, *row in zip(model.modes, model.velocity[stage] / 1e3, velocity / 1e3, error / 1e3, strict=True):
            rows["predicted_velocities"].append((names[stage], mode, *row, inside))
        if inside and fit.space.shape[1] == len(model.names):
            stiffness = model.stiffness + stiffness_change(
                np.tensordot(fit.constants, model.basis, 1), model.strain[stage]
            )
            rows["predicted_anisotropy"] += [
                (names[stage], name, float(value)) for name, value in tsvankin_parameters(stiffness).items()
            ]


def _findings(model: ToeModel, joint: list[int], fit: Fit) -> list[Finding]:
    measured = model.measured
    resolved = resolved_values(model, fit)
    text = (
        "; ".join(
            f"{name} = {value:,.0f} ± {error:,.0f} GPa" if error >= 10 else f"{name} = {value:.4g} ± {error:.2g} GPa"
            for name, value, error in resolved
        )
        + "."
    )
    if fit.space.shape[1] < len(model.names):
        text = (
            f"Only {'these combinations are' if len(resolved) > 1 else 'this combination is'} resolved: {text} "
            f"{_remedy(model)}"
        )
    if fit.scatter:
        text += (
            f" The model misfits the velocities by {fit.rms / 1e3:.3f} km/s rms, beyond their errors "
            f"(χ² = {fit.chi_square:,.0f} on {fit.freedom}); the constants' errors are widened to cover that."
        )
    findings = [Finding("verdict", "third-order constants", text)]

    load, axis = load_axis(measured.compression)
    span, beyond = load[[*joint, measured.reference]], [stage for stage in first_visits(model) if stage not in joint]
    text = (
        f'One set of constants, counted from "{measured.stages[measured.reference]}", describes the rock from '
        f"{stress_text(span.min())} to {stress_text(span.max())} of {axis}"
    )
    if beyond:
        text += (
            f". Third-order theory does not hold over the whole test, which spans {stress_text(load.min())} "
            f"to {stress_text(load.max())}: further out the "
            f"constants drift by over {model.fitting.drift:.0%}, as when cracks have closed or damage begins, "
            f"so the joint fit leaves out {listing((measured.stages[stage] for stage in sorted(beyond)), 3)}."
        )
    else:
        text += ", the whole range measured." if len(joint) > 1 else ". With one loaded stage, that is untested."
    findings.append(Finding("verdict", "range of validity", text))
    findings += _damage(model)
    if model.assumed:
        text = (
            f"The reference stage does not give {listing(model.assumed, 9)}. For the strain they are taken from "
            "the nearest isotropy, with an error of 10% that the constants include."
        )
        findings.append(Finding("note", "third-order constants", text))
    return findings


def _damage(model: ToeModel) -> list[Finding]:
    """A velocity that has risen with load and then falls while the load still rises: cracks are opening."""
    load = load_axis(model.measured.compression)[0]
    rising = np.flatnonzero(load >= np.maximum.accumulate(load))
    turns = {}
    for mode, velocity, own in zip(model.modes, model.velocity.T, model.own.T, strict=True):
        if len(stages := rising[np.isfinite(velocity[rising])]) >= 5:
            top, last = stages[np.argmax(velocity[stages])], stages[-1]
            drop = velocity[top] - velocity[last]
            if min(drop, velocity[top] - velocity[stages[0]]) > max(
                5 * np.hypot(own[top], own[last]), 0.005 * velocity[top]
            ):
                turns[mode] = load[top]
    if not turns:
        return []
    text = (
        f"Beyond {stress_text(min(turns.values()))}, the velocity of {listing(turns)} falls while the load still "
        "rises: the rock is being damaged."
    )
    return [Finding("verdict", "damage", text)]


def _remedy(model: ToeModel) -> str:
    if len(model.names) > 3:
        return "More modes, and loads along other axes, would resolve more."
    if np.ptp(model.stress[:, :3], axis=1).max() < 0.05 * np.abs(model.stress).max():
        return "A stage with a differential load would resolve all three constants."
    return "A P velocity across the load, or a stage with another ratio of confining to axial load, would resolve more."
