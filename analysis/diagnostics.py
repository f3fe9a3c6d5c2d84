"""Tests of the theory's assumptions, and the numbers by which rocks are compared."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from ..physics import MATERIALS, anellipticity, anisotropy_coefficients, convert_toe, isotropic_toe, stress_coefficients
from ..physics.voigt import Array
from .elasticity import long_rows, stage_stiffness
from .findings import Finding, Tables, listing, records, table
from .hysteresis import SIGMAS
from .measurements import DENSITY, Measurements
from .stress_path import load_axis
from .toe_model import Fit, ToeModel


def asymmetry(measured: Measurements) -> tuple[pd.DataFrame, list[Finding]]:
    """ρV² of Sij less that of Sji, which theory makes the stress along xi less that along xj."""
    rows = []
    for i, j in ((1, 2), (1, 3), (2, 3)):
        first, second = f"S{i}{j}", f"S{j}{i}"
        if first in measured.modes and second in measured.modes:
            theory = dict(
                zip(
                    measured.stages,
                    (measured.compression[:, j - 1] - measured.compression[:, i - 1]) / 1e9,
                    strict=True,
                )
            )
            difference = measured.propagate(
                lambda v, a=first, b=second: {f"{a} - {b}": v[DENSITY] * (v[a] ** 2 - v[b] ** 2)}
            )
            rows += [
                (stage, pair, value, error, theory[stage], (value - theory[stage]) / error)
                for stage, pair, value, error in long_rows(measured, difference, 1e9)
            ]
    result = table(rows, "stage pair difference_gpa error_gpa theory_gpa sigmas")
    if not rows:
        return result, []
    stage, pair, value, error, theory, sigmas = max(rows, key=lambda row: abs(row[-1]))
    verdict = (
        "Sij and Sji differ by more than stress explains"
        if abs(sigmas) > SIGMAS
        else "Sij and Sji agree as theory predicts"
    )
    return result, [
        Finding(
            "verdict",
            "asymmetry",
            f"{verdict}: at most {abs(sigmas):.1f}σ, in {pair} at {stage} ({value:.3f} ± {error:.3f} GPa "
            f"against {theory:.3f}).",
        )
    ]


def ellipticity(measured: Measurements) -> tuple[pd.DataFrame, list[Finding]]:
    """Rasolofosaon's test, in each plane that was measured and not assumed."""
    stiffness, symmetry = stage_stiffness(measured)
    assumed = {"x2-x3": symmetry == "isotropic", "x1-x3": symmetry == "isotropic", "x1-x2": symmetry != "orthorhombic"}
    columns = measured.propagate(
        lambda values: {
            plane: np.where(assumed[plane], np.nan, value) for plane, value in anellipticity(stiffness(values)).items()
        }
    )
    result = table(
        [(*row, abs(row[2]) <= SIGMAS * row[3]) for row in long_rows(measured, columns)],
        "stage plane anellipticity error elliptical",
    )
    if result.empty:
        return result, []
    worst = max(records(result), key=lambda row: abs(row.anellipticity / row.error))
    failing = [row.stage for row in records(result) if not row.elliptical]
    verdict = (
        f"Stress alone does not explain the anisotropy at {listing(failing, 4)}"
        if failing
        else "Stress alone explains this anisotropy, as far as ellipticity tests it"
    )
    return result, [
        Finding(
            "verdict",
            "ellipticity",
            f"{verdict}: ε − δ is furthest from zero in the {worst.plane} plane at {worst.stage}, "
            f"{worst.anellipticity:.3f} ± {worst.error:.3f}.",
        )
    ]


def nonlinear_parameters(model: ToeModel, fit: Fit) -> Tables:
    """The joint constants under their other names, and A_P and B_S beside those of known materials."""
    c = model.stiffness
    shear = float(np.mean(np.diag(c)[3:]))
    bulk = float(np.mean(np.diag(c)[:3])) - 4 * shear / 3

    def parameters(brugger: Array) -> Array:
        murnaghan = convert_toe(brugger, "brugger", "murnaghan")
        per_gpa = np.multiply(anisotropy_coefficients(bulk, shear, murnaghan), 1e9)
        return np.array(
            [
                *murnaghan / 1e9,
                *convert_toe(brugger, "brugger", "landau") / 1e9,
                *stress_coefficients(c, isotropic_toe(*brugger)),
                *per_gpa,
            ]
        )

    rows = []
    if len(model.names) == 3:
        origin = parameters(np.zeros(3))
        slopes = np.array([parameters(1e12 * unit) - origin for unit in np.eye(3)]).T / 1e12
        for name, start, slope in zip(
            ("l_gpa", "m_gpa", "n_gpa", "A_gpa", "B_gpa", "C_gpa", "Kp", "Ks", "A_P_per_gpa", "B_S_per_gpa"),
            origin,
            slopes,
            strict=True,
        ):
            value, error = fit.combination(slope)
            rows += [(name, start + value, error)] if np.isfinite(value) else []
    own = {name: value for name, value, _ in rows}
    materials = [
        (name, m.bulk / 1e9, m.shear / 1e9, *np.multiply(anisotropy_coefficients(*m), 1e9))
        for name, m in MATERIALS.items()
    ]
    materials.append(
        ("this sample", bulk / 1e9, shear / 1e9, own.get("A_P_per_gpa", np.nan), own.get("B_S_per_gpa", np.nan))
    )
    materials = (
        sorted(materials, key=lambda row: np.nan_to_num(row[3], nan=-np.inf))
        if {"A_P_per_gpa", "B_S_per_gpa"} & {*own}
        else []
    )
    return {
        "nonlinear_parameters": table(rows, "parameter value error"),
        "materials": table(materials, "material bulk_gpa shear_gpa A_P_per_gpa B_S_per_gpa"),
    }


def cycles(measured: Measurements, returns: pd.DataFrame) -> pd.DataFrame:
    """For each unloading, by mode: the area between it and the first loading, and the change left at its end."""
    load, (branch, cycle) = load_axis(measured.compression)[0] / 1e6, measured.branches
    changes = {(row.stage, row.mode): row for row in records(returns)}
    rows = []
    for number, group in groupby((s for s in range(len(load)) if branch[s] == "unloading"), key=lambda s: cycle[s]):
        stages = list(group)
        for mode in measured.modes:
            if known := [
                (load[s], changes[measured.stages[s], mode]) for s in stages if (measured.stages[s], mode) in changes
            ]:
                peak = changes.get((measured.stages[stages[0] - 1], mode))
                area = -np.trapezoid(
                    [peak.change_km_s if peak else 0, *(row.change_km_s for _, row in known)],
                    [load[stages[0] - 1], *(at for at, _ in known)],
                )
                end, last = known[-1]
                rows.append((number, mode, load[stages[0] - 1], end, area, last.change_km_s, last.error_km_s))
    return table(rows, "cycle mode peak_mpa end_mpa area_km_s_mpa permanent_km_s error_km_s")


def stages_between(measured: Measurements, stages: list[int]) -> Measurements:
    """The measurements at `stages` alone, with the first as the reference."""
    columns = {
        name: replace(
            column,
            value=column.value[stages],
            own=column.own[stages],
            shared={source: shift[stages] for source, shift in column.shared.items()},
        )
        for name, column in measured.columns.items()
    }
    names = [measured.stages[stage] for stage in stages]
    return replace(
        measured,
        stages=names,
        compression=measured.compression[stages],
        shortening=measured.shortening[stages],
        columns=columns,
        reference=0,
    )
