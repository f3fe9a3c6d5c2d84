"""Velocities that contradict the others: those of their own stage, or those of their mode on either side."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...lab_config.modes import AXIAL_MODES, parse_mode
from ...physics import UnstableStiffnessError
from ...physics.least_squares import resolved_space
from ...physics.stiffness import nearest_isotropy, root
from ...physics.tensors import invariant_basis
from ...physics.voigt import Array, wave_strain
from ...physics.waves import wave_along
from ..results.false_alarms import FALSE_ALARM
from ..results.findings import Finding, Outcome, warning
from ..results.measurements import DENSITY, Measurements
from ..results.phrases import listing, number
from ..results.topics import Topic
from ..results.units import KM_S
from .elasticity import TENSOR_SYMMETRY, rock_stiffness, stage_symmetry
from .stress_path import BESIDE_RAMP, later_visits, load_axis

#: No rock is so uniform that its paths agree to better than this share of the velocity.
UNIFORMITY = 0.007
#: A velocity is out of line if it lies outside its two neighbours by this share, and by so many of its own errors.
OUT_OF_LINE, OUT_OF_LINE_SIGMAS = 0.03, 5.0
#: So many contradictions of one kind are told in full.
MOST_TOLD = 3
_SYMMETRY_NAMES = {"isotropic": "an isotropic", "vti": "a VTI", "orthorhombic": "an orthorhombic"}


@dataclass(frozen=True, kw_only=True)
class Consistent(Outcome):
    #: Without each velocity that alone is at fault.
    measured: Measurements


def _without(measured: Measurements, places: list[tuple[int, str]]) -> Measurements:
    columns = dict(measured.transmission)
    for stage, mode in places:
        kept = np.where(np.arange(len(measured.stages)) == stage, np.nan, columns[mode].value)
        columns[mode] = replace(columns[mode], value=kept)
    return replace(measured, transmission=columns)


def _told(texts: list[str]) -> tuple[Finding, ...]:
    more = [f"{len(texts) - MOST_TOLD} more are like that."] if len(texts) > MOST_TOLD else []
    return tuple(warning(Topic.CONSISTENCY, text) for text in (*texts[:MOST_TOLD], *more))


def _first_loading(measured: Measurements) -> list[int]:
    later = later_visits(measured.compression)
    return [index for index, name in enumerate(measured.stages) if index not in later and name not in measured.failed]


def along_the_loading(measured: Measurements) -> Consistent:
    """A single velocity that breaks a steady rise or fall with the load, as a typing error or a wrong pick does."""
    places, texts, load = [], [], load_axis(measured.compression)[0]
    stages = np.array(sorted(_first_loading(measured), key=lambda stage: load[stage]), dtype=int)
    # Loads along different axes have no order among them.
    steps = np.diff(measured.compression[stages], axis=0)
    is_one_path = (steps > -BESIDE_RAMP * np.abs(measured.compression).max()).all()
    for mode, column in measured.transmission.items() if is_one_path else ():
        known = stages[np.isfinite(column.value[stages])]
        for index in _out_of_line(column.value[known], column.own[known]):
            stage, (before, value, after) = known[index], KM_S.of(column.value[known[index - 1 : index + 2]])
            places.append((int(stage), mode))
            texts.append(
                f"{mode} at {measured.stages[stage]} is {number(value)} km/s, between {number(before)} and "
                f"{number(after)} at the loads on either side. It enters no fit and no modulus. Check that value."
            )
    return Consistent(measured=_without(measured, places), findings=_told(texts))


def _out_of_line(velocity: Array, error: Array) -> Iterator[int]:
    """The three or four nearest must run one way, so that a peak before failure is not taken for a fault."""
    for index in range(1, len(velocity) - 1):
        low, high = sorted(velocity[[index - 1, index + 1]])
        gap, slack = max(low - velocity[index], velocity[index] - high), 2 * error[index]
        if gap < max(OUT_OF_LINE * velocity[index], OUT_OF_LINE_SIGMAS * error[index]):
            continue
        steps = np.diff(np.append(velocity[max(index - 2, 0) : index], velocity[index + 1 : index + 3]))
        is_steady = (steps > -slack).all() or (steps < slack).all()
        may_be_a_peak = velocity[index] > high and index + 2 == len(velocity)
        if len(steps) > 1 and is_steady and not may_be_a_peak and gap > high - low:
            yield index


def within_each_stage(measured: Measurements) -> Consistent:
    """Where the modes of a stage overdetermine its stiffness by two or more, they are tested against each other.

    Sij against Sji alone is the test of asymmetry, and a rock that has been unloaded may have lost its symmetry.
    """
    stages = [each for each in _first_loading(measured) if measured.oblique or _has_an_axis(measured, each)]
    places, texts = [], []
    for stage in stages if len(_of_stiffness(measured)) > 3 else ():
        if found := _contradiction(measured, stage, FALSE_ALARM / len(stages)):
            mode, text = found
            places += [(stage, mode)] if mode else []
            texts.append(text)
    return Consistent(measured=_without(measured, places), findings=_told(texts))


def _of_stiffness(measured: Measurements) -> list[str]:
    entering = {*AXIAL_MODES, *(mode.name for mode in measured.oblique)}
    return [mode for mode in measured.modes if mode in entering]


def _has_an_axis(measured: Measurements, stage: int) -> bool:
    return stage_symmetry(measured, stage) != "orthorhombic"


def _contradiction(measured: Measurements, stage: int, risk: float) -> tuple[str, str] | None:
    """The mode at fault, if there is just one, and the sentence."""
    modes = [mode for mode in _of_stiffness(measured) if np.isfinite(measured.transmission[mode].value[stage])]
    velocity = np.array([measured.transmission[mode].value[stage] for mode in modes])
    error = np.maximum([measured.transmission[mode].error[stage] for mode in modes], UNIFORMITY * velocity)
    try:
        misfit, leverage, freedom = _fit(measured, stage, modes, velocity, error)
    except (UnstableStiffnessError, np.linalg.LinAlgError):
        return None
    chi_square = float(misfit @ misfit)
    if freedom < 2 or not scipy.special.chdtrc(freedom, chi_square) < risk:
        return None
    rock, name = _SYMMETRY_NAMES[stage_symmetry(measured, stage)], measured.stages[stage]
    share = np.maximum(1 - leverage, 1e-9)
    rest = np.where(share > 1e-3, chi_square - misfit**2 / share, chi_square)
    suspects = np.flatnonzero(scipy.special.chdtrc(freedom - 1, rest.clip(0)) > risk)
    implied = root(velocity**2 - 2 * velocity * misfit * error / share)
    claims = [
        f"{modes[at]} is {number(KM_S.of(velocity[at]))} km/s, where the other modes of {rock} rock imply "
        f"{number(KM_S.of(implied[at]), 3)} ({abs(misfit[at]) / np.sqrt(share[at]):.0f}σ)"
        for at in sorted(suspects, key=lambda at: abs(implied[at] - velocity[at]))
    ]
    if len(claims) == 1:
        return modes[suspects[0]], f"At {name}, {claims[0]}. The stiffness and the anisotropy leave it out. Check it."
    if len(claims) == 2:
        return (
            "",
            f"At {name}, {claims[0]}. Or else {claims[1]}. The data cannot tell which, so both stay in. Check them.",
        )
    worst = suspects if len(suspects) else np.argsort(-np.abs(misfit))[:2]
    return "", (
        f"At {name}, the velocities do not fit {rock} rock (χ² = {chi_square:,.0f} on {freedom}), and no single one is "
        f"clearly at fault. Check {listing(modes[at] for at in worst)}, and the symmetry."
    )


def _fit(
    measured: Measurements, stage: int, modes: list[str], velocity: Array, error: Array
) -> tuple[Array, Array, int]:
    """The stiffness of the stage's symmetry by least squares: each misfit in errors, its leverage, and the freedom."""
    symmetry = stage_symmetry(measured, stage)
    values = {name: column.value[stage] for name, column in measured.columns.items()}
    stiffness, basis = (
        nearest_isotropy(rock_stiffness(measured, values, symmetry)),
        invariant_basis(TENSOR_SYMMETRY[symmetry], 2)[1],
    )
    if not np.isfinite(stiffness).all():
        raise UnstableStiffnessError
    scale = 2 * values[DENSITY] * velocity * error
    hat, misfit = np.eye(len(modes)), np.zeros(len(modes))
    # The polarisations depend on the stiffness, so the two are found in turn.
    for _ in range(4):
        design, predicted = _linearised(stiffness, basis, modes, measured.group_modes)
        design, misfit = design / scale[:, None], (values[DENSITY] * velocity**2 - predicted) / scale
        space = resolved_space(design)
        solver = space @ np.linalg.pinv(design @ space)
        stiffness, hat = stiffness + np.tensordot(solver @ misfit, basis, 1), design @ solver
    return misfit - hat @ misfit, np.diag(hat), len(modes) - round(np.trace(hat))


def _linearised(stiffness: Array, basis: Array, modes: list[str], group: frozenset[str]) -> tuple[Array, Array]:
    """Each mode's ρV² for a unit of each constant, and for this stiffness."""
    rows = []
    for mode in map(parse_mode, modes):
        normal, polarisation, angle = wave_along(stiffness, mode.direction, mode.polarisation, mode.name in group)
        rows.append(wave_strain(normal, polarisation) / np.cos(angle * (mode.name in group)))
    strain = np.array(rows)
    return np.einsum("ma,kab,mb->mk", strain, basis, strain), np.einsum("ma,ab,mb->m", strain, stiffness, strain)
