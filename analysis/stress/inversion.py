"""Stress from the velocities or the anisotropy of a calibrated rock."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...physics.least_squares import is_resolved, simplest_combinations
from ...physics.voigt import Array
from ...store.tables.velocity_table import VelocityTable
from ..results.findings import Outcome, note, warning
from ..results.phrases import listing, stress_text
from ..results.stress import HorizontalStress, Stress, StressCombination
from ..results.table import Table
from ..results.topics import Topic
from ..rock.stress_path import load_span
from ..rock.tables import table_columns, table_findings
from .calibration import Calibration
from .joint_fit import combination_name
from .predictors import ByBestModel, ByThirdOrder, Predictor
from .solving import RESOLUTION, Solution, solve
from .toe_model import MISFIT_CHANCE

COMPONENTS = ("compression1", "compression2", "compression3", "compression12")
#: The error of an anisotropy parameter in Sarkar et al. (2003), for tables that give none.
PAPER_ANISOTROPY_ERROR = 0.02
#: An answer is out of range beyond this share of the calibration's reach.
BEYOND = 0.05
#: The least relative error of a velocity within one mounting.
REPEATABILITY = 2e-4
#: By mode or anisotropy parameter, the value and its error.
Observed = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class Inversion(Outcome):
    stress: Table[Stress]
    combinations: Table[StressCombination]
    horizontal: Table[HorizontalStress]


def inversion(source: VelocityTable, rock: Calibration, same_mounting: bool = False) -> Inversion:
    """The stress at each stage of a table of velocities or anisotropy."""
    columns, rows, combined, horizontal = table_columns(source), [], [], []
    said = table_findings(source, anisotropy_used=True)
    if same_mounting:
        # The model's misfit on its own stages already holds the scatter of a velocity within one mounting.
        rock, said = rock.without_shared_errors(), [each for each in said if each.topic is not Topic.ERRORS]
        columns = {mode: replace(column, own=REPEATABILITY * column.value) for mode, column in columns.items()}
        said.append(note(Topic.ERRORS, "The errors hold only if the sample and its transducers have not been moved."))
    remarks: dict[str, list[str]] = {}
    used: dict[str, list[str]] = {}
    for index, stage in enumerate(source.stages):
        velocities = _given({mode: (column.value[index], column.own[index]) for mode, column in columns.items()})
        anisotropy = _given({
            name: (values[index], np.nan_to_num(source.error_of(name)[index], nan=PAPER_ANISOTROPY_ERROR))
            for name, values in source.anisotropy.items()
        })  # fmt: skip
        if (found := _best_solution(rock, velocities, anisotropy)) is None:
            rows += [Stress(stage=stage, component=name, in_range=False) for name in COMPONENTS[:3]]
            text = (
                "the measurements lie far outside the calibrated range, or the calibration does not cover their modes"
            )
            remarks.setdefault(text if velocities or anisotropy else "nothing was measured", []).append(stage)
            continue
        stress, loads = np.append(found.predictor.reference.compression, 0) + found.change, found.predictor.loads
        # With a partial calibration the load is taken to be of the calibration's kind.
        known = is_resolved(loads, loads.T @ found.space, 2 * RESOLUTION) & (np.linalg.norm(loads, axis=1) > 0.1)
        values, errors = (
            np.where(known, each, np.nan).tolist() for each in (stress, np.sqrt(np.diag(found.covariance)))
        )
        model, inside = found.predictor.name, found.beyond <= BEYOND * found.predictor.reach
        rows += [
            Stress(stage=stage, component=name, value=value, error=error, in_range=inside, model=model)
            for name, value, error in zip(COMPONENTS[:3], values, errors, strict=False)
        ]
        if not known[:3].all() and loads.shape[1] == 4:
            combined += _combinations(stage, stress, found)
        if known[3] and is_resolved(np.array([1.0, -1, 0, 0]), found.space, 2 * RESOLUTION):
            horizontal.append(_horizontal(stage, stress, found.covariance, bool(known[:2].all())))
        for text in _caveats(found, known, inside, {*velocities, *anisotropy}):
            remarks.setdefault(text, []).append(stage)
        used.setdefault(f"{model}, calibrated {_range_text(found.predictor)}", []).append(stage)
    warnings = [warning(Topic.STRESS, f"At {listing(stages, 4)}, {text}.") for text, stages in remarks.items()]
    notes = [note(Topic.MODEL, f"The model at {listing(stages, 4)} is {text}.") for text, stages in used.items()]
    return Inversion(
        stress=Table(Stress, rows),
        combinations=Table(StressCombination, combined, "they are given only where a component is left unresolved."),
        horizontal=Table(HorizontalStress, horizontal, "it needs an oblique horizontal mode, such as P@90/45."),
        findings=(*said, *warnings, *notes),
    )


def _given(observed: Observed) -> Observed:
    return {name: pair for name, pair in observed.items() if np.isfinite(pair[0])}


def _best_solution(rock: Calibration, velocities: Observed, anisotropy: Observed) -> Solution | None:
    """By the model that predicts this rock best; by third-order theory for what that model does not know."""
    observed, toe = {**velocities, **anisotropy}, rock.third_order

    def by(predictor: Predictor) -> Solution | None:
        values, errors = np.reshape([observed[name] for name in (*predictor.modes, *predictor.parameters)], (-1, 2)).T
        return solve(predictor, values, errors)

    by_best = ByBestModel(rock.best_model, velocities) if rock.best_model else None
    if not by_best or not by_best.modes:
        return toe and by(ByThirdOrder(toe, velocities, anisotropy))
    best = by(by_best)
    explains_all = best and best.chance >= MISFIT_CHANCE and len(by_best.modes) == len(observed)
    if explains_all or not (toe and toe.is_whole):
        return best
    other = by(ByThirdOrder(toe, velocities, anisotropy))
    return other if not best or (other and other.chance >= MISFIT_CHANCE) else best


def _range_text(predictor: Predictor) -> str:
    rock = predictor.reference
    if not len(rock.visited):
        return f"for changes of up to {stress_text(predictor.reach)}"
    return load_span(rock.compression + np.vstack([np.zeros(3), rock.visited]))


def _combinations(stage: str, stress: Array, found: Solution) -> list[StressCombination]:
    return [
        StressCombination(
            stage=stage,
            combination=combination_name(weights, COMPONENTS),
            value=float(weights @ stress),
            error=float(np.sqrt(weights @ found.covariance @ weights)),
        )
        for weights in simplest_combinations(found.space)
    ]


def _caveats(found: Solution, known: np.ndarray, inside: bool, measured: set[str]) -> Iterator[str]:
    predictor = found.predictor
    if not inside:
        yield (
            f"the stress lies outside the calibrated range, {_range_text(predictor)}. Nothing tests the model beyond "
            "that, and the errors are widened by the distance"
        )
    if found.chance < MISFIT_CHANCE:
        yield "the measurements disagree with the model, and the errors are widened for that"
    # What the calibration's load leaves alone is no unknown: the next sentence says that.
    loaded = np.linalg.norm(predictor.loads, axis=1) > 0.1
    if unknown := [name for name, ok in zip(COMPONENTS[:3], known | ~loaded, strict=False) if not ok]:
        yield f"{listing(unknown)} cannot be resolved without more modes, or more kinds of load in the calibration"
    if unused := sorted(measured - {*predictor.modes, *predictor.parameters}):
        yield f"{listing(unused)} went unused, for the calibration does not cover that"
    if predictor.loads.shape[1] < 4:
        yield "the load is assumed to be of the same kind as the calibration's, which knows no other"
    elif not known[3]:
        yield (
            "the principal stresses are assumed to lie along the axes; an oblique horizontal mode such as P@90/45 "
            "would give their direction"
        )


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
