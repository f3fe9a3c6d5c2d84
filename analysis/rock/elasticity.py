"""Stiffness, anisotropy, moduli and shear-wave splitting at each stage, with their errors."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...lab_config.sample import Symmetry
from ...physics import (
    UnstableStiffnessError,
    dynamic_moduli,
    engineering_moduli,
    measured_anisotropy,
    stiffness_from_velocities,
    tsvankin_parameters,
)
from ...physics.oblique import ObliquePath, with_oblique
from ...physics.stiffness import ORTHORHOMBIC, known_mean, nearest_isotropy
from ...physics.tensors import ToeSymmetry
from ...physics.voigt import Array
from ...physics.waves import wave_along
from ..results.findings import Finding, note
from ..results.measurements import DENSITY, Column, Measurements
from ..results.phrases import listing
from ..results.rock import Anisotropy, EngineeringModulus, Modulus, Splitting, Stiffness
from ..results.table import Table
from ..results.topics import Topic

#: Principal stresses that agree within this share of the largest leave the rock's symmetry as it is.
EQUAL_STRESS = 0.03
TENSOR_SYMMETRY: dict[str, ToeSymmetry] = {
    "isotropic": "isotropic",
    "vti": "transverse",
    "orthorhombic": "orthorhombic",
}
#: By axis: its P mode and its two S modes.
ALONG = {"x1": ("P1", "S12", "S13"), "x2": ("P2", "S21", "S23"), "x3": ("P3", "S31", "S32")}


def stiffness(measured: Measurements) -> Table[Stiffness]:
    matrices = stage_stiffness(measured)[0]

    def constants(values: dict[str, Array]) -> dict[str, Array]:
        matrix = matrices(values)
        return {name: matrix[:, i, j] for name, (i, j) in ORTHORHOMBIC.items()}

    rows = [
        Stiffness(stage=stage, constant=name, value=value, error=error)
        for stage, name, value, error in measured.known(measured.propagate(constants))
    ]
    reason = "it needs velocities along x1, x2 or x3." if measured.modes else "no velocity is reliable."
    return Table(Stiffness, rows, reason)


def anisotropy(measured: Measurements) -> Table[Anisotropy]:
    matrices, symmetry = stage_stiffness(measured)
    methods = {
        1: measured.propagate(lambda values: _method_1(values, matrices(values), symmetry)),
        2: measured.propagate(lambda values: measured_anisotropy(values, 2)),
    }
    rows = [
        Anisotropy(stage=stage, method=method, parameter=name, value=value, error=error)
        for method, columns in methods.items()
        for stage, name, value, error in measured.known(columns)
    ]
    return Table(Anisotropy, rows, "it needs reliable velocities along more than one axis, or NMO velocities.")


def moduli(measured: Measurements) -> Table[Modulus]:
    rows = []
    for index, axis in enumerate(ALONG):
        columns = moduli_along(measured, index)
        rows += [
            Modulus(stage=stage, direction=axis, modulus=name, value=value, error=error, own_error=own)
            for (stage, name, value, error), own in zip(
                measured.known(columns), measured.own_errors(columns), strict=True
            )
        ]
    return Table(Modulus, rows, "they need a reliable P and a reliable S velocity along one axis.")


def compliance_moduli(measured: Measurements) -> Table[EngineeringModulus]:
    matrices, symmetry = stage_stiffness(measured)
    columns = measured.propagate(lambda values: engineering_moduli(matrices(values)))
    taken = dict(zip(measured.stages, symmetry.tolist(), strict=True))
    rows = [
        EngineeringModulus(stage=stage, modulus=name, value=value, error=error, own_error=own, symmetry=taken[stage])
        for (stage, name, value, error), own in zip(measured.known(columns), measured.own_errors(columns), strict=True)
    ]
    return Table(EngineeringModulus, rows, "they need every stiffness from c11 to c33.")


def moduli_along(measured: Measurements, axis: int) -> dict[str, Column]:
    """`E`, `K`, `G` and `nu` along the axis 0, 1 or 2; none without its P wave."""
    modes = ALONG[f"x{axis + 1}"]
    return measured.propagate(partial(_moduli, *modes)) if modes[0] in measured.modes else {}


def splitting(measured: Measurements) -> Table[Splitting]:
    """The two shear waves along each axis: by how much the first is faster, and how far it leads."""
    rows = []
    for axis, (_, first, second) in ALONG.items():
        if first in measured.modes and second in measured.modes:
            split = measured.propagate(
                lambda v, a=first, b=second: {"share": 2 * (v[a] - v[b]) / (v[a] + v[b]), "lead": 1 / v[b] - 1 / v[a]}
            )
            lead = dict(zip(measured.stages, split.pop("lead").value.tolist(), strict=True))
            rows += [
                Splitting(
                    stage=stage,
                    direction=axis,
                    faster=first if value >= 0 else second,
                    splitting=abs(value),
                    error=error,
                    delay=abs(lead[stage]),
                )
                for stage, _, value, error in measured.known(split)
            ]
    return Table(Splitting, rows, "it needs both S waves along one axis.")


def stage_stiffness(measured: Measurements) -> tuple[Callable[[dict[str, Array]], Array], np.ndarray]:
    """The function from the columns' values to every stage's stiffness, and each stage's symmetry."""
    symmetry = np.array([stage_symmetry(measured, stage) for stage in range(len(measured.stages))])

    def every_stage(values: dict[str, Array]) -> Array:
        matrices = np.empty((len(symmetry), 6, 6))
        for kind in set(symmetry):
            matrices[symmetry == kind] = rock_stiffness(
                measured, {name: v[symmetry == kind] for name, v in values.items()}, kind
            )
        return matrices

    return every_stage, symmetry


def rock_stiffness(measured: Measurements, values: Mapping[str, Array], symmetry: Symmetry) -> Array:
    """The stiffness that these values of the columns give, NaN where they leave it open."""
    matrices = stiffness_from_velocities(values[DENSITY], values, symmetry)
    oblique = measured.oblique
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
    oblique = [mode for mode in measured.oblique if mode.name in measured.modes]
    if not oblique:
        return measured, []
    at_reference = {name: column.value[measured.reference] for name, column in measured.columns.items()}
    matrix, group = nearest_isotropy(rock_stiffness(measured, at_reference, measured.symmetry)), set()
    with suppress(UnstableStiffnessError):
        group = {
            m.name
            for m in oblique
            if np.tan(wave_along(matrix, m.direction, m.polarisation)[2]) > measured.apertures.get(m.name, np.inf)
        }
    kinds = {"phase": [mode.name for mode in oblique if mode.name not in group], "group": sorted(group)}
    text = ", and ".join(f"{listing(names)} as a {kind} velocity" for kind, names in kinds.items() if names)
    cure = "" if measured.apertures else " Give the transducers' width if they are narrow."
    return replace(measured, group_modes=frozenset(group)), [note(Topic.OBLIQUE_PATHS, f"The fits take {text}.{cure}")]


def stage_symmetry(measured: Measurements, stage: int) -> Symmetry:
    """What the stress at a stage leaves of the rock's own symmetry."""
    x1, x2, x3 = measured.compression[stage]
    tolerance = EQUAL_STRESS * np.abs(measured.compression[stage]).max()
    if measured.symmetry == "orthorhombic" or not abs(x1 - x2) <= tolerance:
        return "orthorhombic"
    return measured.symmetry if abs(x1 - x3) <= tolerance else "vti"


def _method_1(values: dict[str, Array], matrices: Array, symmetry: np.ndarray) -> dict[str, Array]:
    """The paper's formulas; where they lack a velocity, what the stiffness gives, unless that is only the assumed
    isotropy. A VTI rock has one value of each parameter, which its stiffness gives from all the modes.
    """
    direct, found = measured_anisotropy(values, 1), {}
    for name, by_stiffness in tsvankin_parameters(matrices).items():
        by_formula = direct.get(name, np.nan)
        by_stiffness = np.where(symmetry == "isotropic", np.nan, by_stiffness)
        takes_stiffness = np.isnan(by_formula) | ((symmetry == "vti") & np.isfinite(by_stiffness))
        found[name] = np.where(takes_stiffness, by_stiffness, by_formula)
    return found


def _moduli(p_mode: str, first: str, second: str, values: dict[str, Array]) -> dict[str, Array]:
    shear = known_mean(values.get(first, np.nan), values.get(second, np.nan))
    return dynamic_moduli(values[DENSITY], values[p_mode], shear)
