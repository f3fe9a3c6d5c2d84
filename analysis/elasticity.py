"""Stiffness, anisotropy, moduli and shear-wave splitting at each stage, with their errors."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ..lab_config.modes import parse_mode
from ..lab_config.sample import Symmetry
from ..physics import (
    UnstableStiffnessError,
    dynamic_moduli,
    measured_anisotropy,
    stiffness_from_velocities,
    tsvankin_parameters,
)
from ..physics.oblique import ObliquePath, with_oblique
from ..physics.stiffness import ORTHORHOMBIC, known_mean, nearest_isotropy
from ..physics.tensors import ToeSymmetry
from ..physics.voigt import Array
from ..physics.waves import wave_along
from .findings import Finding, Tables, table
from .measurements import DENSITY, Column, Measurements

#: Principal stresses that agree within this share of the largest leave the rock's symmetry as it is.
EQUAL_STRESS = 0.03
TENSOR_SYMMETRY: dict[str, ToeSymmetry] = {
    "isotropic": "isotropic",
    "vti": "transverse",
    "orthorhombic": "orthorhombic",
}
_SHEAR_PAIRS = {"x1": ("S12", "S13"), "x2": ("S21", "S23"), "x3": ("S31", "S32")}


def elasticity(measured: Measurements) -> Tables:
    """The tables `stiffness`, `anisotropy`, `moduli` and `splitting`."""
    stiffness, symmetry = stage_stiffness(measured)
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


def stage_stiffness(measured: Measurements) -> tuple[Callable[[dict[str, Array]], Array], np.ndarray]:
    """The function from the columns' values to every stage's stiffness, and each stage's symmetry."""
    symmetry = np.array([stage_symmetry(measured, stage) for stage in range(len(measured.stages))])

    def stiffness(values: dict[str, Array]) -> Array:
        matrices = np.empty((len(symmetry), 6, 6))
        for kind in set(symmetry):
            matrices[symmetry == kind] = rock_stiffness(
                measured, {name: v[symmetry == kind] for name, v in values.items()}, kind
            )
        return matrices

    return stiffness, symmetry


def rock_stiffness(measured: Measurements, values: Mapping[str, Array], symmetry: Symmetry) -> Array:
    """The stiffness that these values of the columns give, NaN where they leave it open."""
    matrices = stiffness_from_velocities(values[DENSITY], values, symmetry)
    oblique = [parse_mode(name) for name in values if "@" in name]
    for at in np.ndindex(matrices.shape[:-2]) if oblique else ():
        moduli = {mode: float(np.asarray(values[DENSITY] * values[mode.name] ** 2)[at]) for mode in oblique}
        paths = [
            ObliquePath(m.direction, m.polarisation, value, m.name in measured.group_modes)
            for m, value in moduli.items()
            if np.isfinite(value)
        ]
        matrices[at] = with_oblique(matrices[at], TENSOR_SYMMETRY[symmetry], paths)
    return matrices


def with_group_modes(measured: Measurements) -> tuple[Measurements, list[Finding]]:
    """Decide for each oblique mode whether it measured the phase or the group velocity.

    The flat part of a wide transducer's wavefront drifts sideways with the energy. While it still
    meets the receiver, the first break has the phase velocity (Dellinger and Vernik, 1994).
    """
    oblique = [parse_mode(name) for name in measured.modes if "@" in name]
    if not oblique:
        return measured, []
    at_reference = {name: column.value[measured.reference] for name, column in measured.columns.items()}
    stiffness, group = nearest_isotropy(rock_stiffness(measured, at_reference, measured.symmetry)), set()
    with suppress(UnstableStiffnessError):
        group = {
            m.name
            for m in oblique
            if np.tan(wave_along(stiffness, m.direction, m.polarisation)[2]) > measured.apertures.get(m.name, np.inf)
        }
    text = ", ".join(f"{mode.name} as a {'group' if mode.name in group else 'phase'} velocity" for mode in oblique)
    cure = "" if measured.apertures else " Give the transducers' width if they are narrow."
    return replace(measured, group_modes=frozenset(group)), [
        Finding("note", "oblique paths", f"The fits take {text}.{cure}")
    ]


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
