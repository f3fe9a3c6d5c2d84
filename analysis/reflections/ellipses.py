"""From the NMO picks of all lines to ellipses, and the velocities in the symmetry planes."""

from dataclasses import dataclass

import numpy as np

from ...physics.least_squares import Estimator, is_resolved, resolved_space
from ..results.false_alarms import sigmas_for
from ..results.findings import DoesNotApply, Finding, Outcome, verdict, warning
from ..results.measurements import Column
from ..results.phrases import capitalised, counted, listing
from ..results.reflections import Ellipse, Nmo, ReflectionEvent
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import DEG

#: An ellipse is said to be turned beyond this angle, if that is also beyond chance.
TURNED = DEG.to_si(10.0)


@dataclass(frozen=True, kw_only=True)
class Ellipses(Outcome):
    table: Table[Ellipse]
    #: Each pure event's NMO velocity in both vertical symmetry planes, as `PPnmo1` and the like.
    planes: dict[str, Column]


def ellipses(nmo: Table[Nmo], stages: list[str], free_axes: bool) -> Ellipses | DoesNotApply:
    if not nmo:
        return DoesNotApply(nmo.reason)
    groups: dict[tuple[str, ReflectionEvent], list[Nmo]] = {}
    for pick in (pick for pick in nmo if not pick.flags):
        groups.setdefault((pick.stage, pick.event), []).append(pick)
    planes: dict[str, Column] = {}
    rows = []
    for (stage, event), picks in groups.items():
        azimuth, velocity, error = np.array([(pick.azimuth, pick.vnmo, pick.error) for pick in picks]).T
        along, errors, axis, axis_error, rms = fit_ellipse(azimuth, velocity, error, free_axes)
        rows.append(
            Ellipse(
                stage=stage,
                event=event,
                along_x1=float(along[0]),
                error_x1=float(errors[0]),
                along_x2=float(along[1]),
                error_x2=float(errors[1]),
                axis=axis,
                axis_error=axis_error,
                rms=rms,
                azimuths=len(picks),
            )
        )
        for plane, index in ((2, 0), (1, 1)) if event is not ReflectionEvent.PS else ():
            unknown = np.full(len(stages), np.nan)
            column = planes.setdefault(f"{event}nmo{plane}", Column(unknown, unknown.copy()))
            column.value[stages.index(stage)], column.own[stages.index(stage)] = along[index], errors[index]
    table = Table(Ellipse, rows, "no reflection has a reliable pick.")
    return Ellipses(table=table, planes=planes, findings=(*_turned(table), _verdict(nmo)))


def _turned(table: Table[Ellipse]) -> list[Finding]:
    turned = [row.stage for row in table if abs(row.axis) > max(TURNED, sigmas_for(len(table)) * row.axis_error)]
    text = (
        f"At {listing(turned)} the NMO ellipse is turned by over {DEG.of(TURNED):g}° from the sample's axes, which "
        "the anisotropy assumes to be symmetry axes."
    )
    return [warning(Topic.REFLECTIONS, text)] if turned else []


def _verdict(nmo: Table[Nmo]) -> Finding:
    picked = [pick for pick in nmo if pick.event is not ReflectionEvent.SV]
    lost: dict[str, list[str]] = {}
    for pick in (pick for pick in picked if pick.flags):
        lost.setdefault(str(pick.flags), []).append(f"{pick.event} at {DEG.of(pick.azimuth):g}°")
    text = f"{sum(not pick.flags for pick in picked)} of {counted(len(picked), 'event')} gave an NMO velocity."
    return verdict(
        Topic.REFLECTIONS, text + "".join(f" {capitalised(why)}: {listing(lost[why])}." for why in sorted(lost))
    )


def fit_ellipse(
    azimuth: np.ndarray, velocity: np.ndarray, error: np.ndarray, free_axes: bool
) -> tuple[np.ndarray, np.ndarray, float, float, float]:
    """The velocities along the two axes and their errors, the first axis's azimuth and its error, and the rms misfit.

    1/V² is linear in cos², sin² and, for free axes, 2 sin cos. The first axis is the one nearer to x1.
    What the azimuths do not resolve is NaN; with under three of them, the axes stay fixed.
    """
    design = np.column_stack([np.cos(azimuth) ** 2, np.sin(azimuth) ** 2, np.sin(2 * azimuth)])
    if not free_axes or resolved_space(design).shape[1] < 3:
        design[:, 2] = 0
    space, own = resolved_space(design), 2 * error / velocity**3
    estimator = Estimator.of(design @ space, own)
    w = space @ estimator.matrix @ velocity**-2
    freedom = len(velocity) - space.shape[1]
    covariance = (
        space @ estimator.covariance(own) @ space.T * max(estimator.chi_square(velocity**-2) / max(freedom, 1), 1)
    )
    gap = w[0] - w[1]
    axis = 0.5 * np.arctan(2 * w[2] / gap) if gap and design[:, 2].any() else 0.0
    by_w = np.array([-w[2], w[2], gap]) / (gap**2 + 4 * w[2] ** 2 + 1e-300)
    axes = np.array(
        [[np.cos(a) ** 2, np.sin(a) ** 2, np.sin(2 * a) * design[:, 2].any()] for a in (axis, axis + np.pi / 2)]
    )
    along = np.where(is_resolved(axes, space) & (axes @ w > 0), axes @ w, np.nan) ** -0.5
    errors = np.sqrt(np.einsum("ai,ij,aj->a", axes, covariance, axes).clip(0)) * along**3 / 2
    rms = np.sqrt(np.mean((np.abs(design @ w) ** -0.5 - velocity) ** 2))
    return (
        along,
        errors,
        float(axis),
        float(np.sqrt(by_w @ covariance @ by_w)) if design[:, 2].any() else 0.0,
        float(rms),
    )
