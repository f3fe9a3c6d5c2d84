"""From each line's NMO picks to SV velocities, ellipses, and the velocities in the symmetry planes."""

import numpy as np
import pandas as pd

from ..physics import sv_from_dix
from ..physics.least_squares import Estimator, is_resolved, resolved_space
from .findings import Finding, Tables, listing, records, table
from .measurements import Column

NMO_COLUMNS = "stage event azimuth_deg t0_us vnmo_km_s error_km_s semblance flags notes automatic_km_s edit"


def with_sv(moveout: pd.DataFrame) -> pd.DataFrame:
    """The picks, and an SV row wherever a line has sound PP and PS."""
    sound = {(pick.stage, pick.azimuth_deg, pick.event): pick for pick in records(moveout) if not pick.flags}
    rows = []
    for pick in records(moveout):
        rows.append([getattr(pick, column) for column in NMO_COLUMNS.split()])
        pp = sound.get((pick.stage, pick.azimuth_deg, "PP"))
        if pick.event == "PS" and not pick.flags and pp:
            inputs = np.array([pp.t0_us, pp.vnmo_km_s, pick.t0_us, pick.vnmo_km_s])
            errors = np.nan_to_num([pp.t0_error_us, pp.error_km_s, pick.t0_error_us, pick.error_km_s])
            t0, velocity = sv_from_dix(*inputs)
            error = np.linalg.norm(sv_from_dix(*(inputs + 1e-3 * np.diag(errors)).T)[1] - velocity) / 1e-3
            flags = "" if velocity > 0 else "PP and PS give no real SV velocity"
            rows.append(
                [
                    pick.stage,
                    "SV",
                    pick.azimuth_deg,
                    float(t0),
                    float(velocity),
                    error,
                    np.nan,
                    flags,
                    "from PP and PS",
                    np.nan,
                    "",
                ]
            )
    return table(rows, NMO_COLUMNS)


def ellipses(nmo: pd.DataFrame, stages: list[str], free_axes: bool) -> tuple[dict[str, Column], Tables, list[Finding]]:
    """Each event's NMO velocity in both vertical symmetry planes, as columns; and the table `ellipses`."""
    columns: dict[str, Column] = {}
    rows = []
    for (stage, event), picks in nmo.loc[nmo["flags"] == ""].groupby(["stage", "event"], sort=False):  # pyright: ignore[reportGeneralTypeIssues]
        azimuth, velocity, error = (
            picks[name].to_numpy(dtype=float) for name in ("azimuth_deg", "vnmo_km_s", "error_km_s")
        )
        along, errors, axis, axis_error, rms = fit_ellipse(np.radians(azimuth), velocity, error, free_axes)
        rows.append(
            (
                stage,
                event,
                along[0],
                errors[0],
                along[1],
                errors[1],
                np.degrees(axis),
                np.degrees(axis_error),
                rms,
                len(picks),
            )
        )
        for plane, index in ((2, 0), (1, 1)) if event != "PS" else ():
            column = columns.setdefault(
                f"{event}nmo{plane}", Column(np.full(len(stages), np.nan), np.full(len(stages), np.nan))
            )
            column.value[stages.index(stage)], column.own[stages.index(stage)] = along[index] * 1e3, errors[index] * 1e3
    result = table(
        rows,
        "stage event along_x1_km_s error_x1_km_s along_x2_km_s error_x2_km_s axis_deg axis_error_deg rms_km_s azimuths",
    )
    findings = []
    if len(
        turned := result.loc[
            (result["axis_deg"].abs() > 10) & (result["axis_deg"].abs() > 3 * result["axis_error_deg"]), "stage"
        ]
    ):
        findings.append(
            Finding(
                "warning",
                "reflections",
                f"At {listing(turned)} the NMO ellipse is turned by over 10° from the sample's axes, which "
                "the anisotropy assumes to be symmetry axes.",
            )
        )
    if len(nmo):
        picked = nmo.loc[nmo["event"] != "SV"]
        lost = picked.loc[picked["flags"] != ""]
        text = f"{len(picked) - len(lost)} of {len(picked)} events were measured."
        text += "".join(
            f" {reason[0].upper()}{reason[1:]}: {listing(f'{p.event} at {p.azimuth_deg:g}°' for p in records(group))}."
            for reason, group in ((str(r), g) for r, g in lost.groupby("flags"))
        )
        findings.append(Finding("verdict", "reflections", text))
    return columns, {"ellipses": result}, findings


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
