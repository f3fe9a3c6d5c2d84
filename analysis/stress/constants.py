"""Third-order constants by stage and jointly, and how far to believe them."""

from dataclasses import dataclass

import numpy as np

from ..results.findings import DoesNotApply, Finding, Outcome, note, verdict
from ..results.measurements import Lengths
from ..results.phrases import listing, number, plus_minus
from ..results.rock import ALL, fit_label
from ..results.stress import Combination, Constant, Covariance, FitQuality, Resolution
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import GPA, KM_S
from ..rock.conditions import STEADY_LOAD
from ..rock.elastic_strain import needs_strained_paths
from .joint_fit import JointFit, combinations, resolved_values
from .toe_model import Fit, ToeModel

UNRESOLVED = "unresolved"
#: The strain of a path matters from this share of the change in velocity.
PATH_MATTERS = 0.05


@dataclass(frozen=True, kw_only=True)
class Constants(Outcome):
    constants: Table[Constant]
    combinations: Table[Combination]
    covariance: Table[Covariance]
    quality: Table[FitQuality]
    resolution: Table[Resolution]


def constants(joint: JointFit | DoesNotApply) -> Constants:
    """The third-order constants by stage and jointly. Without a fit, they are listed as unresolved."""
    rows, combined, covariance, quality, resolution = [], [], [], [], []
    if isinstance(joint, DoesNotApply):
        rows = [Constant(stage=ALL, constant=name, note=UNRESOLVED) for name in ("c111", "c112", "c123")]
        reason, findings = joint.reason, [verdict(Topic.THIRD_ORDER_CONSTANTS, f"Not fitted: {joint.reason}")]
        # No one asks for them of a sample whose load is never changed.
        findings = [] if reason == STEADY_LOAD else findings
    else:
        model, reason, findings = joint.model, "", _findings(joint.model, joint.together)
        names, reference = model.measured.stages, model.measured.stages[model.measured.reference]
        fits = [(fit_label(names[stage]), model.own_fit(stage), stage in joint.stages) for stage in model.loaded]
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
                    reference=reference,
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
    misfit, rows = f"misfits by {number(KM_S.of(fit.rms), 2)} km/s rms, beyond the errors" if fit.scatter else "", []
    for name, unit in zip(model.names, np.eye(len(model.names)), strict=True):
        value, error = fit.combination(unit)
        remark = UNRESOLVED if np.isnan(value) else misfit
        rows.append(Constant(stage=stage, constant=name, value=value, error=error, note=remark))
    return rows


def _findings(model: ToeModel, fit: Fit) -> list[Finding]:
    resolved = resolved_values(model, fit)
    text = (
        "; ".join(f"{name} = {plus_minus(GPA.of(value), GPA.of(error))} GPa" for name, value, error in resolved) + "."
    )
    if not fit.is_whole:
        text = (
            f"Only {'these combinations are' if len(resolved) > 1 else 'this combination is'} resolved: {text} "
            f"{_remedy(model)}"
        )
    if fit.scatter:
        text += (
            f" The model misfits the velocities by {number(KM_S.of(fit.rms), 2)} km/s rms, beyond their errors "
            f"(χ² = {fit.chi_square:,.0f} on {fit.freedom}); the constants' errors are widened to cover that."
        )
    elif not fit.freedom:
        text += " There are no more velocities than unknowns, so nothing tests the model."
    findings = [verdict(Topic.THIRD_ORDER_CONSTANTS, text), *_path_lengths(model)]
    if model.assumed:
        text = (
            f"The reference stage does not give {listing(model.assumed, 9)}. For the strain they are taken from "
            "the nearest isotropy, with an error of 10% that the constants include."
        )
        findings.append(note(Topic.THIRD_ORDER_CONSTANTS, text))
    return findings


def _path_lengths(model: ToeModel) -> list[Finding]:
    """A table does not say which length its velocities are over, and in a stiff material that matters."""
    if model.measured.lengths is not Lengths.UNKNOWN or not needs_strained_paths(model.fitting):
        return []
    stages, waves = model.first_loading, model.waves
    strain = np.abs(model.strain[stages, :3] @ waves.direction.T**2).max()
    share = strain / max(np.nanmax(np.abs(model.velocity[stages] / waves.velocity - 1)), 1e-300)
    if share < PATH_MATTERS:
        return []
    text = (
        f"The strain of the path is {share:.0%} of the change in velocity. The table's velocities are taken to be "
        "over the length under load. If they are over the unloaded length, give a recipe with "
        "`fitting: {variant: sinha-kostek}`."
    )
    return [note(Topic.PATH_LENGTHS, text)]


def _remedy(model: ToeModel) -> str:
    if len(model.names) > 3:
        return "More modes, and loads along other axes, would resolve more."
    if np.ptp(model.stress[:, :3], axis=1).max() < 0.05 * np.abs(model.stress).max():
        return "A stage with a differential load would resolve all three constants."
    if all(mode.startswith("P") for mode in model.modes):
        return "An S velocity under load would resolve more."
    return "A P velocity across the load, or a stage with another ratio of confining to axial load, would resolve more."
