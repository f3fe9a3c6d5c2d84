"""Third-order constants by stage and jointly, and how far to believe them."""

from dataclasses import dataclass

import numpy as np

from ..results.findings import DoesNotApply, Finding, Outcome, note, verdict
from ..results.rock import ALL
from ..results.stress import Combination, Constant, Covariance, FitQuality, Resolution
from ..results.table import Table
from ..results.units import GPA, KM_S
from ..results.words import listing, stress_text
from ..rock.stress_path import load_axis
from .joint_fit import JointFit, combinations, resolved_values
from .toe_model import Fit, ToeModel
from .toe_range import first_visits

UNRESOLVED = "unresolved"
#: Damage needs this many stages of rising load, and a turn in velocity of this many errors and this share.
DAMAGE_STAGES, DAMAGE_SIGMAS, DAMAGE_SHARE = 5, 5.0, 0.005


@dataclass(frozen=True, kw_only=True)
class Constants(Outcome):
    constants: Table[Constant]
    combinations: Table[Combination]
    covariance: Table[Covariance]
    quality: Table[FitQuality]
    resolution: Table[Resolution]


def constants(joint: JointFit | DoesNotApply) -> Constants:
    """Without a fit, the three constants are listed as unresolved."""
    rows, combined, covariance, quality, resolution = [], [], [], [], []
    if isinstance(joint, DoesNotApply):
        rows = [Constant(stage=ALL, constant=name, note=UNRESOLVED) for name in ("c111", "c112", "c123")]
        reason, findings = joint.reason, [verdict("third-order constants", f"Not fitted: {joint.reason}")]
    else:
        model, reason, findings = joint.model, "", _findings(joint.model, joint.stages, joint.together)
        fits = [(model.measured.stages[stage], fit, stage in joint.stages) for stage, fit in joint.by_stage.items()]
        for stage, fit, in_joint in [*fits, (ALL, joint.together, True)]:
            rows += (own := _constants(model, stage, fit))
            known = [index for index, row in enumerate(own) if np.isfinite(row.value)]
            covariance += [
                Covariance(stage=stage, first=model.names[i], second=model.names[j], covariance=fit.covariance[i, j])
                for i in known
                for j in known
            ]
            combined += [
                Combination(stage=stage, combination=name, value=value, error=error)
                for name, value, error in combinations(model, fit, joint.together)
            ]
            quality.append(
                FitQuality(
                    stage=stage,
                    in_joint_fit=in_joint,
                    chi_square=fit.chi_square,
                    freedom=fit.freedom,
                    rms=fit.rms,
                    added_error=fit.scatter,
                )
            )
        shares = zip(model.names, joint.together.resolution.tolist(), strict=True)
        resolution = [Resolution(constant=name, resolution=share) for name, share in shares]
    return Constants(
        constants=Table(Constant, rows),
        combinations=Table(Combination, combined, reason or "every constant is resolved by itself."),
        covariance=Table(Covariance, covariance, reason or "no constant is resolved by itself."),
        quality=Table(FitQuality, quality, reason),
        resolution=Table(Resolution, resolution, reason),
        findings=tuple(findings),
    )


def _constants(model: ToeModel, stage: str, fit: Fit) -> list[Constant]:
    misfit, rows = f"misfits by {KM_S.of(fit.rms):.3f} km/s rms, beyond the errors" if fit.scatter else "", []
    for name, unit in zip(model.names, np.eye(len(model.names)), strict=True):
        value, error = fit.combination(unit)
        remark = UNRESOLVED if np.isnan(value) else misfit
        rows.append(Constant(stage=stage, constant=name, value=value, error=error, note=remark))
    return rows


def _findings(model: ToeModel, joint: list[int], fit: Fit) -> list[Finding]:
    measured = model.measured
    resolved = [(name, GPA.of(value), GPA.of(error)) for name, value, error in resolved_values(model, fit)]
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
            f" The model misfits the velocities by {KM_S.of(fit.rms):.3f} km/s rms, beyond their errors "
            f"(χ² = {fit.chi_square:,.0f} on {fit.freedom}); the constants' errors are widened to cover that."
        )
    findings = [verdict("third-order constants", text)]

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
    findings.append(verdict("range of validity", text))
    findings += _damage(model)
    if model.assumed:
        text = (
            f"The reference stage does not give {listing(model.assumed, 9)}. For the strain they are taken from "
            "the nearest isotropy, with an error of 10% that the constants include."
        )
        findings.append(note("third-order constants", text))
    return findings


def _damage(model: ToeModel) -> list[Finding]:
    """A velocity that has risen with load and then falls while the load still rises: cracks are opening."""
    load = load_axis(model.measured.compression)[0]
    rising = np.flatnonzero(load >= np.maximum.accumulate(load))
    turns = {}
    for mode, velocity, own in zip(model.modes, model.velocity.T, model.own.T, strict=True):
        if len(stages := rising[np.isfinite(velocity[rising])]) >= DAMAGE_STAGES:
            top, last = stages[np.argmax(velocity[stages])], stages[-1]
            drop = velocity[top] - velocity[last]
            if min(drop, velocity[top] - velocity[stages[0]]) > max(
                DAMAGE_SIGMAS * np.hypot(own[top], own[last]), DAMAGE_SHARE * velocity[top]
            ):
                turns[mode] = load[top]
    if not turns:
        return []
    text = (
        f"Beyond {stress_text(min(turns.values()))}, the velocity of {listing(turns)} falls while the load still "
        "rises: the rock is being damaged."
    )
    return [verdict("damage", text)]


def _remedy(model: ToeModel) -> str:
    if len(model.names) > 3:
        return "More modes, and loads along other axes, would resolve more."
    if np.ptp(model.stress[:, :3], axis=1).max() < 0.05 * np.abs(model.stress).max():
        return "A stage with a differential load would resolve all three constants."
    return "A P velocity across the load, or a stage with another ratio of confining to axial load, would resolve more."
