"""Stress from the velocities or the anisotropy of a calibrated rock."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..lab_config.modes import parse_mode
from ..physics import hooke_strain, stiffness_change, tsvankin_parameters
from ..physics.acoustoelasticity import prestress_term, toe_sensitivity
from ..physics.least_squares import Estimator, is_resolved, resolved_space, simplest_combinations
from ..physics.stiffness import root
from ..physics.voigt import Array, wave_strain
from ..physics.waves import wave_along
from ..store.velocity_table import read_velocity_table
from .findings import Finding, Tables, findings_table, listing, table
from .interpretation import table_columns
from .rock_calibration import Calibration, read_calibration
from .toe import combination_name

COMPONENTS = ("compression1", "compression2", "compression3", "compression12")
#: Tension-positive Voigt stress for each unit of the four components.
_TO_STRESS = -np.eye(6)[[0, 1, 2, 5]]
#: The error of an anisotropy parameter in Sarkar et al. (2003), for tables that give none.
PAPER_ANISOTROPY_ERROR = 0.02
#: The relative error of a reference velocity that had to be computed from the stiffness.
COMPUTED_REFERENCE = 0.005
#: Anisotropy responds to the mean stress by a few per cent of its response to stress differences;
#: so little is no measurement.
RESOLUTION = 0.08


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
            shared = (
                np.array(
                    [
                        forward(change, rock.constants + 1e-3 * spread) - forward(change, rock.constants)
                        for spread in (directions * np.sqrt(sizes.clip(0))).T
                    ]
                ).T
                / 1e-3
            )
            misfit = Estimator.of(design, own, shared).chi_square(residual) / max(len(own) - space.shape[1], 1)
            full = loads @ space
            return change, max(misfit, 1) * full @ estimator.covariance(own, shared) @ full.T, full, misfit
    return None


def invert_table(path: Path | str, calibration: Path | str) -> Tables:
    """The tables `stress`, `stress_combinations`, `horizontal_stress` and `findings` for a table of velocities
    or anisotropy.
    """
    rock, source = read_calibration(Path(calibration)), read_velocity_table(Path(path), needs_load=False)
    columns, findings = table_columns(source, anisotropy_used=True)
    rows: dict[str, list] = {"stress": [], "stress_combinations": [], "horizontal_stress": []}
    remarks: dict[str, list[str]] = {}
    reference = np.append(rock.compression, 0)
    for index, stage in enumerate(source.stages):
        modes = [mode for mode, column in columns.items() if "nmo" not in mode and np.isfinite(column.value[index])]
        parameters = [name for name, values in source.anisotropy.items() if np.isfinite(values[index])]
        observed = [columns[mode].value[index] for mode in modes] + [
            source.anisotropy[name][index] for name in parameters
        ]
        errors = [columns[mode].own[index] for mode in modes] + [
            source.error[name][index] if name in source.error else np.nan for name in parameters
        ]
        forward = _Forward(rock, modes, parameters)
        solved = (
            _solve(forward, np.array(observed), np.nan_to_num(errors, nan=PAPER_ANISOTROPY_ERROR)) if observed else None
        )
        if solved is None:
            rows["stress"] += [(stage, name, np.nan, np.nan) for name in COMPONENTS[:3]]
            remarks.setdefault(
                "no stress explains the measurements, or the calibration does not cover them", []
            ).append(stage)
            continue
        change, covariance, space, misfit = solved
        stress, loads = (reference + change) / 1e6, forward.calibrated_loads()
        # With a partial calibration the load is taken to be of the calibration's kind.
        known = is_resolved(loads, loads.T @ space, 2 * RESOLUTION) & (np.linalg.norm(loads, axis=1) > 0.1)
        error = np.sqrt(np.diag(covariance)) / 1e6
        rows["stress"] += [
            (stage, name, *((stress[k], error[k]) if known[k] else (np.nan, np.nan)))
            for k, name in enumerate(COMPONENTS[:3])
        ]
        for weights in simplest_combinations(space) if not known[:3].all() and loads.shape[1] == 4 else ():
            rows["stress_combinations"].append(
                (
                    stage,
                    combination_name(weights, COMPONENTS),
                    weights @ stress,
                    np.sqrt(weights @ covariance @ weights) / 1e6,
                )
            )
        if known[3] and is_resolved(np.array([1.0, -1, 0, 0]), space, 2 * RESOLUTION):
            rows["horizontal_stress"].append((stage, *_horizontal(stress, covariance / 1e12, bool(known[:2].all()))))
        notes = {
            (
                f"{listing(name for name, ok in zip(COMPONENTS[:3], known, strict=False) if not ok)} cannot be "
                "resolved; more modes, or a calibration under more kinds of load, would do so"
            ): not known[:3].all(),
            "the load is assumed to be of the same kind as the calibration's, which knows no other": loads.shape[1] < 4,
            (
                "the principal stresses are assumed to lie along the axes; an oblique horizontal mode such as "
                "P@90/45 would give their direction"
            ): not known[3],
            "the stress lies beyond the calibration's range, where the constants may not hold": np.linalg.norm(change)
            > 1.2 * rock.reach,
            "the measurements disagree with the model, and the errors are widened for that": misfit > 3,
        }
        for text in (text for text, holds in notes.items() if holds):
            remarks.setdefault(text, []).append(stage)
    findings += [Finding("warning", "stress", f"At {listing(stages, 4)}, {text}.") for text, stages in remarks.items()]
    return {
        "stress": table(rows["stress"], "stage component value_mpa error_mpa"),
        "stress_combinations": table(rows["stress_combinations"], "stage combination value_mpa error_mpa"),
        "horizontal_stress": table(
            rows["horizontal_stress"],
            "stage greatest_mpa least_mpa difference_mpa error_mpa azimuth_deg azimuth_error_deg",
        ),
        "findings": findings_table(findings),
    }


def _horizontal(stress: Array, covariance: Array, has_mean: bool) -> tuple[float, ...]:
    """The horizontal principal compressions, their difference and its error, and the greater's azimuth from x1
    and its error.
    """
    gap, shear = stress[0] - stress[1], 2 * stress[3]
    size, mean = max(np.hypot(gap, shear), 1e-12), (stress[0] + stress[1]) / 2 if has_mean else np.nan
    by_size, by_angle = (
        np.array([gap, -gap, 0, 2 * shear]) / size,
        np.array([-shear, shear, 0, 2 * gap]) / (2 * size**2),
    )
    errors = [np.sqrt(slope @ covariance @ slope) for slope in (by_size, by_angle)]
    return (
        mean + size / 2,
        mean - size / 2,
        size,
        errors[0],
        np.degrees(np.arctan2(shear, gap) / 2) % 180,
        min(np.degrees(errors[1]), 90),
    )
