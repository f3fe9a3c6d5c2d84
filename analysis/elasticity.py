"""Stiffness, anisotropy, moduli and shear-wave splitting at each stage, with their errors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..lab_config.sample import Symmetry
from ..physics import dynamic_moduli, measured_anisotropy, stiffness_from_velocities, tsvankin_parameters
from ..physics.stiffness import ORTHORHOMBIC, known_mean
from ..physics.voigt import Array
from .findings import Tables, table
from .measurements import DENSITY, Column, Measurements

#: Principal stresses that agree within this share of the largest leave the rock's symmetry as it is.
EQUAL_STRESS = 0.03
_SHEAR_PAIRS = {"x1": ("S12", "S13"), "x2": ("S21", "S23"), "x3": ("S31", "S32")}


def elasticity(measured: Measurements) -> Tables:
    """The tables `stiffness`, `anisotropy`, `moduli` and `splitting`."""
    symmetry = np.array([stage_symmetry(measured, stage) for stage in range(len(measured.stages))])

    def stiffness(values: dict[str, Array]) -> Array:
        matrices = np.full((len(symmetry), 6, 6), np.nan)
        for kind in set(symmetry):
            matrices = np.where((symmetry == kind)[:, None, None], rock_stiffness(measured, values, kind), matrices)
        return matrices

    constants = measured.propagate(
        lambda values: {name: c[:, i, j] for c in [stiffness(values)] for name, (i, j) in ORTHORHOMBIC.items()}
    )
    methods = {
        1: measured.propagate(lambda values: _method_1(values, stiffness(values), symmetry)),
        2: measured.propagate(lambda values: measured_anisotropy(values, 2)),
    }
    anisotropy = [
        (stage, method, *row) for method, columns in methods.items() for stage, *row in long_rows(measured, columns)
    ]
    moduli = [
        (stage, axis, name, value / scale, error / scale)
        for axis, pair in _SHEAR_PAIRS.items()
        if f"P{axis[1]}" in measured.modes
        for stage, name, value, error in long_rows(
            measured, measured.propagate(lambda values, axis=axis, pair=pair: _moduli(values, f"P{axis[1]}", pair))
        )
        for scale in [1 if name == "nu" else 1e9]
    ]
    return {
        "stiffness": table(long_rows(measured, constants, 1e9), "stage constant value_gpa error_gpa"),
        "anisotropy": table(anisotropy, "stage method parameter value error"),
        "moduli": table(
            [(s, a, name if name == "nu" else f"{name}_gpa", *rest) for s, a, name, *rest in moduli],
            "stage direction modulus value error",
        ),
        "splitting": _splitting(measured),
    }


def rock_stiffness(measured: Measurements, values: Mapping[str, Array], symmetry: Symmetry) -> Array:
    """The stiffness that these values of the columns give, NaN where they leave it open."""
    return stiffness_from_velocities(values[DENSITY], values, symmetry)


def stage_symmetry(measured: Measurements, stage: int) -> Symmetry:
    """What the stress at a stage leaves of the rock's own symmetry."""
    x1, x2, x3 = measured.compression[stage]
    tolerance = EQUAL_STRESS * np.abs(measured.compression[stage]).max()
    if measured.symmetry == "orthorhombic" or not abs(x1 - x2) <= tolerance:
        return "orthorhombic"
    return measured.symmetry if abs(x1 - x3) <= tolerance else "vti"


def long_rows(
    measured: Measurements, columns: Mapping[str, Column], unit: float = 1.0
) -> list[tuple[str, str, float, float]]:
    """(stage, name, value, error) for every value that is known."""
    errors = {name: column.error for name, column in columns.items()}
    return [
        (stage, name, column.value[index] / unit, errors[name][index] / unit)
        for index, stage in enumerate(measured.stages)
        for name, column in columns.items()
        if np.isfinite(column.value[index])
    ]


def _method_1(values: dict[str, Array], stiffness: Array, symmetry: np.ndarray) -> dict[str, Array]:
    """The paper's formulas; where they lack a velocity, what the stiffness gives, unless that is only the
    assumed isotropy.
    """
    direct = measured_anisotropy(values, 1)
    return {
        name: np.where(
            np.isfinite(direct.get(name, np.nan)),
            direct.get(name, np.nan),
            np.where(symmetry == "isotropic", np.nan, value),
        )
        for name, value in tsvankin_parameters(stiffness).items()
    }


def _moduli(values: dict[str, Array], p_mode: str, s_modes: tuple[str, str]) -> dict[str, Array]:
    return dynamic_moduli(values[DENSITY], values[p_mode], known_mean(*(values.get(mode, np.nan) for mode in s_modes)))


def _splitting(measured: Measurements) -> pd.DataFrame:
    """The two shear waves along each axis: by how much the first is faster, and how far it leads."""
    rows = []
    for axis, (first, second) in _SHEAR_PAIRS.items():
        if first in measured.modes and second in measured.modes:
            split = measured.propagate(
                lambda v, a=first, b=second: {
                    "percent": 200 * (v[a] - v[b]) / (v[a] + v[b]),
                    "lead": 1e6 * (1 / v[b] - 1 / v[a]),
                }
            )
            lead = dict(zip(measured.stages, split.pop("lead").value, strict=True))
            for stage, _, value, error in long_rows(measured, split):
                rows.append((stage, axis, first if value >= 0 else second, abs(value), error, abs(lead[stage])))
    return table(rows, "stage direction faster splitting_percent error_percent delay_us_per_m")
