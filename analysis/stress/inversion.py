"""Stress from the velocities or the anisotropy of a calibrated rock."""

from dataclasses import dataclass

import numpy as np

from ...lab_config.modes import parse_mode
from ...physics import hooke_strain, stiffness_change, tsvankin_parameters
from ...physics.acoustoelasticity import prestress_term, toe_sensitivity
from ...physics.least_squares import Estimator, is_resolved, resolved_space, simplest_combinations
from ...physics.stiffness import root
from ...physics.voigt import Array, wave_strain
from ...physics.waves import wave_along
from ...store.velocity_table import VelocityTable
from ..results.findings import Outcome, warning
from ..results.stress import HorizontalStress, Stress, StressCombination
from ..results.table import Table
from ..results.words import listing
from ..rock.tables import table_columns, table_findings
from .calibration import Calibration
from .joint_fit import combination_name

COMPONENTS = ("compression1", "compression2", "compression3", "compression12")
#: The constants' errors are carried to the stress by a step of this many of them.
NUDGE = 1e-3
#: Tension-positive Voigt stress for each unit of the four components.
_TO_STRESS = -np.eye(6)[[0, 1, 2, 5]]
#: The error of an anisotropy parameter in Sarkar et al. (2003), for tables that give none.
PAPER_ANISOTROPY_ERROR = 0.02
#: The relative error of a reference velocity that had to be computed from the stiffness.
COMPUTED_REFERENCE = 0.005
#: Anisotropy responds to the mean stress by a few per cent of its response to stress differences;
#: so little is no measurement.
RESOLUTION = 0.08
#: An answer is said to be out of range beyond this share of the calibration's reach, and to misfit beyond this χ²
#: for each degree of freedom.
BEYOND, MISFIT = 1.2, 3.0


@dataclass(frozen=True, kw_only=True)
class Inversion(Outcome):
    stress: Table[Stress]
    combinations: Table[StressCombination]
    horizontal: Table[HorizontalStress]


@dataclass
class _Forward:
    """What the rock would show, for some modes and then some anisotropy parameters."""

    rock: Calibration
    modes: list[str]
    parameters: list[str]

    def __post_init__(self) -> None:
        rock = self.rock
        waves = [
            (m.direction, m.polarisation)
            if m.axis is not None
            else wave_along(rock.stiffness, m.direction, m.polarisation)[:2]
            for m in map(parse_mode, self.modes)
        ]
        self.direction, self.polarisation = np.array(waves).reshape(-1, 2, 3).transpose(1, 0, 2)
        strain = wave_strain(self.direction, self.polarisation)
        computed = np.sqrt(np.einsum("ma,ab,mb->m", strain, rock.stiffness, strain) / rock.density)
        self.reference = np.array([rock.velocity.get(mode, v) for mode, v in zip(self.modes, computed, strict=True)])
        errors = [
            np.hypot(rock.error.get(mode, COMPUTED_REFERENCE * float(v)), np.sqrt(2) * rock.scatter)
            for mode, v in zip(self.modes, computed, strict=True)
        ]
        self.model_error = np.array(
            errors + [2 * rock.scatter / np.sqrt(rock.stiffness[2, 2] / rock.density)] * len(self.parameters)
        )

    def sensitivity(self, change: Array) -> Array:
        return toe_sensitivity(
            self.rock.basis, hooke_strain(self.rock.stiffness, change @ _TO_STRESS), self.direction, self.polarisation
        )

    def __call__(self, change: Array, constants: Array) -> Array:
        rock, stress = self.rock, change[None] @ _TO_STRESS
        moduli = (self.sensitivity(change[None]) @ constants + prestress_term(stress, self.direction))[0]
        strained = rock.stiffness + stiffness_change(
            np.tensordot(constants, rock.basis, 1), hooke_strain(rock.stiffness, stress[0])
        )
        anisotropy = tsvankin_parameters(strained)
        return np.array(
            [*root(self.reference**2 + moduli / rock.density), *(anisotropy[name] for name in self.parameters)]
        )

    def calibrated_loads(self) -> Array:
        """Columns that span the changes of stress whose effect the calibration knows."""
        if self.rock.space.shape[1] == len(self.rock.constants):
            return np.eye(4)
        rows = self.sensitivity(np.eye(4)[:3])
        if self.parameters or not rows.size:
            return np.zeros((4, 0))
        _, sizes, directions = np.linalg.svd((rows - rows @ self.rock.space @ self.rock.space.T).reshape(3, -1).T)
        known = directions[np.count_nonzero(sizes > 0.02 * np.linalg.norm(rows)) :]
        return np.vstack([known.T, np.zeros(len(known))])


def _solve(forward: _Forward, observed: Array, errors: Array) -> tuple[Array, Array, Array, float] | None:
    """The change of stress, its covariance, the space that is resolved, and χ² per degree of freedom."""
    rock, loads, change = forward.rock, forward.calibrated_loads(), np.zeros(4)
    own, step = np.hypot(errors, forward.model_error), 1e-4 * rock.reach
    sizes, directions = np.linalg.eigh(rock.covariance)
    # What can be resolved is a matter of geometry, so it is judged on relative changes, not on the errors.
    scale = np.append(forward.reference, np.ones(len(forward.parameters)))

    def slopes() -> Array:
        return (
            np.array(
                [forward(change + step * load, rock.constants) - forward(change, rock.constants) for load in loads.T]
            ).T
            / step
        )

    if not loads.size or not (space := resolved_space(slopes() / scale[:, None], RESOLUTION)).size:
        return None
    for _ in range(40):
        design, residual = slopes() @ space, observed - forward(change, rock.constants)
        if not np.isfinite(design).all():
            return None
        estimator = Estimator.of(design, own)
        move = loads @ space @ estimator.matrix @ residual
        change += move * min(1, 0.5 * rock.reach / max(np.linalg.norm(move), 1e-300))
        if np.linalg.norm(move) < step:
            spreads = (directions * np.sqrt(sizes.clip(0))).T
            nudged = np.array([forward(change, rock.constants + NUDGE * spread) for spread in spreads])
            shared = (nudged - forward(change, rock.constants)).T / NUDGE
            misfit = Estimator.of(design, own, shared).chi_square(residual) / max(len(own) - space.shape[1], 1)
            full = loads @ space
            return change, max(misfit, 1) * full @ estimator.covariance(own, shared) @ full.T, full, misfit
    return None


def inversion(source: VelocityTable, rock: Calibration) -> Inversion:
    """The stress at each stage of a table of velocities or anisotropy."""
    columns, reference = table_columns(source), np.append(rock.compression, 0)
    rows, combined, horizontal = [], [], []
    remarks: dict[str, list[str]] = {}
    for index, stage in enumerate(source.stages):
        modes = [mode for mode, column in columns.items() if np.isfinite(column.value[index])]
        parameters = [name for name, values in source.anisotropy.items() if np.isfinite(values[index])]
        observed = [columns[mode].value[index] for mode in modes] + [source.anisotropy[p][index] for p in parameters]
        errors = [columns[mode].own[index] for mode in modes] + [source.error_of(p)[index] for p in parameters]
        forward, errors = _Forward(rock, modes, parameters), np.nan_to_num(errors, nan=PAPER_ANISOTROPY_ERROR)
        if not observed or (solved := _solve(forward, np.array(observed), errors)) is None:
            rows += [Stress(stage=stage, component=name) for name in COMPONENTS[:3]]
            text = "no stress explains the measurements, or the calibration does not cover them"
            remarks.setdefault(text, []).append(stage)
            continue
        change, covariance, space, misfit = solved
        stress, loads = reference + change, forward.calibrated_loads()
        # With a partial calibration the load is taken to be of the calibration's kind.
        known = is_resolved(loads, loads.T @ space, 2 * RESOLUTION) & (np.linalg.norm(loads, axis=1) > 0.1)
        values, spreads = (np.where(known, each, np.nan).tolist() for each in (stress, np.sqrt(np.diag(covariance))))
        rows += [Stress(stage=stage, component=COMPONENTS[k], value=values[k], error=spreads[k]) for k in range(3)]
        if not known[:3].all() and loads.shape[1] == 4:
            combined += [
                StressCombination(
                    stage=stage,
                    combination=combination_name(weights, COMPONENTS),
                    value=float(weights @ stress),
                    error=float(np.sqrt(weights @ covariance @ weights)),
                )
                for weights in simplest_combinations(space)
            ]
        if known[3] and is_resolved(np.array([1.0, -1, 0, 0]), space, 2 * RESOLUTION):
            horizontal.append(_horizontal(stage, stress, covariance, bool(known[:2].all())))
        for text in _caveats(known, loads.shape[1] == 4, float(np.linalg.norm(change)) / rock.reach, misfit):
            remarks.setdefault(text, []).append(stage)
    warnings = [warning("stress", f"At {listing(stages, 4)}, {text}.") for text, stages in remarks.items()]
    return Inversion(
        stress=Table(Stress, rows),
        combinations=Table(StressCombination, combined, "they are given only where a component is left unresolved."),
        horizontal=Table(HorizontalStress, horizontal, "it needs an oblique horizontal mode, such as P@90/45."),
        findings=(*table_findings(source, anisotropy_used=True), *warnings),
    )


def _caveats(known: np.ndarray, any_load: bool, reach: float, misfit: float) -> list[str]:
    texts = []
    if unknown := [name for name, ok in zip(COMPONENTS[:3], known, strict=False) if not ok]:
        texts.append(
            f"{listing(unknown)} cannot be resolved; more modes, or a calibration under more kinds of load, would do so"
        )
    if not any_load:
        texts.append("the load is assumed to be of the same kind as the calibration's, which knows no other")
    if not known[3]:
        texts.append(
            "the principal stresses are assumed to lie along the axes; an oblique horizontal mode such as P@90/45 "
            "would give their direction"
        )
    if reach > BEYOND:
        texts.append("the stress lies beyond the calibration's range, where the constants may not hold")
    if misfit > MISFIT:
        texts.append("the measurements disagree with the model, and the errors are widened for that")
    return texts


def _horizontal(stage: str, stress: Array, covariance: Array, has_mean: bool) -> HorizontalStress:
    gap, shear = stress[0] - stress[1], 2 * stress[3]
    size, mean = max(float(np.hypot(gap, shear)), 1e-6), float(stress[0] + stress[1]) / 2 if has_mean else np.nan
    by_size = np.array([gap, -gap, 0, 2 * shear]) / size
    by_angle = np.array([-shear, shear, 0, 2 * gap]) / (2 * size**2)
    return HorizontalStress(
        stage=stage,
        greatest=mean + size / 2,
        least=mean - size / 2,
        difference=size,
        error=float(np.sqrt(by_size @ covariance @ by_size)),
        azimuth=float(np.arctan2(shear, gap) / 2 % np.pi),
        azimuth_error=min(float(np.sqrt(by_angle @ covariance @ by_angle)), np.pi / 2),
    )
