"""The path of the load: its branches, and where it returns to a state that it has been in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...physics.voigt import Array
from ..results.measurements import DENSITY, Measurements
from ..results.phrases import stress_text
from ..results.rock import Branch, Visit
from ..results.table import Table
from .conditions import axis_of

#: Two states are the same within this share of their own size plus half as much of the whole range:
#: a press holds about that well.
SAME_STATE = 0.002
#: A state lies on an earlier ramp if it is no further to the side than this share of its size.
#: Seal friction shifts a cell's differential stress by about that between loading and unloading.
BESIDE_RAMP = 0.03
#: A test is hydrostatic if no axis spans less than this share of another's range of stress.
HYDROSTATIC = 0.8
#: Under this share of the greatest load, the sample and the transducers are still seating.
SEATING = 0.1
#: The compression along x3, where the two others are equal, as in a triaxial cell.
AXIAL_STRESS = "axial stress"


@dataclass(frozen=True)
class Revisit:
    """The earlier stage, or the two around it, whose weighted sum has a later stage's stress."""

    stages: list[int]
    weights: Array
    #: How far (Pa) the later stress is from that sum.
    mismatch: float


def same_state_tolerance(compression: Array) -> Array:
    """For each stage, the distance (Pa) within which another counts as the same state."""
    return SAME_STATE * (np.linalg.norm(compression, axis=1) + np.linalg.norm(np.ptp(compression, axis=0)) / 2)


def revisits(compression: Array) -> dict[int, Revisit]:
    """For each stage that returns to an earlier stress, where that stress was first passed."""
    tolerance = same_state_tolerance(compression)
    first: list[int] = [0]
    found = {}
    for stage in range(1, len(compression)):
        here, earlier = compression[stage], compression[first]
        distance = np.linalg.norm(earlier - here, axis=1)
        ramps = np.diff(earlier, axis=0)
        along = np.sum((here - earlier[:-1]) * ramps, axis=1) / np.maximum(np.sum(ramps**2, axis=1), 1e-300)
        aside = np.linalg.norm(earlier[:-1] + along[:, None] * ramps - here, axis=1)
        passed = np.flatnonzero(
            (along >= 0) & (along <= 1) & (aside <= BESIDE_RAMP * np.linalg.norm(here) + tolerance[stage])
        )
        if len(passed) and distance.min() > tolerance[stage] / 10:
            ramp = passed[np.argmin(aside[passed])]
            found[stage] = Revisit(first[ramp : ramp + 2], np.array([1 - along[ramp], along[ramp]]), float(aside[ramp]))
        elif distance.min() <= tolerance[stage]:
            found[stage] = Revisit([first[int(np.argmin(distance))]], np.ones(1), float(distance.min()))
        else:
            first.append(stage)
    return found


def later_visits(compression: Array) -> set[int]:
    """The stages that are not on the first loading."""
    return {*revisits(compression), *_on_the_way_back(compression)}


def peaks_so_far(load: Array) -> np.ndarray:
    """For each stage, the last one up to it that had the greatest load until then."""
    return np.maximum.accumulate(np.where(load >= np.maximum.accumulate(load), np.arange(len(load)), 0))


def _on_the_way_back(compression: Array) -> list[int]:
    """The stages that lie between no load and the greatest before them, if that is greater than the first.

    The end of an unloading is such a stage, though it may be below every load of the way up.
    """
    size, found = np.linalg.norm(compression, axis=1), []
    for stage, top in enumerate(peaks_so_far(size)):
        if size[top] > max(size[stage], (1 + BESIDE_RAMP) * size[0]):
            along = np.clip(compression[stage] @ compression[top] / size[top] ** 2, 0, 1)
            if np.linalg.norm(compression[stage] - along * compression[top]) <= BESIDE_RAMP * size[top]:
                found.append(stage)
    return found


def is_hydrostatic(compression: Array) -> bool:
    """Whether the load changes about alike along all three axes."""
    span = np.ptp(compression, axis=0)
    return bool(span.min() > HYDROSTATIC * span.max())


def seating(compression: Array) -> np.ndarray:
    """Whether each stage's load is only a small part of the greatest."""
    size = np.abs(compression).max(axis=1)
    return size < SEATING * size.max()


def load_axis(compression: Array, of: Array | None = None) -> tuple[Array, str]:
    """The one number (Pa) that best tells the stages apart, and its name. With `of`, that number for other states."""
    states = compression if of is None else of
    if is_hydrostatic(compression):
        return states.mean(axis=1), "effective pressure"
    axis = int(np.argmax(np.ptp(compression, axis=0)))
    is_axial = axis == 2 and np.allclose(compression[:, 0], compression[:, 1])
    return states[:, axis], AXIAL_STRESS if is_axial else f"compression along x{axis + 1}"


def stored_load_name(compression: Array) -> str:
    """The name from `load_axis` as the tables' column `load` has it, which programs may compare."""
    name = load_axis(compression)[1]
    return "compression along x3" if name == AXIAL_STRESS else name


def load_span(compression: Array) -> str:
    """Such as `from 3 MPa to 9 MPa of effective pressure`."""
    load, name = load_axis(compression)
    return f"from {stress_text(load.min())} to {stress_text(load.max())} of {name}"


def branches(compression: Array, detours: Mapping[int, Array] | None = None) -> tuple[list[Branch], list[int]]:
    """Each stage's branch (`loading`, `unloading` or `hold`) and cycle; a cycle begins when loading resumes.

    `detours` holds, by stage, the states that the sample went through on its way there.
    """
    tolerance, names, cycles = same_state_tolerance(compression), [], []
    settled, direction, cycle = None, Branch.HOLD, 1
    for stage in range(len(compression)):
        name, way = Branch.HOLD, np.vstack([*(detours or {}).get(stage, ()), compression[stage]])
        for load in load_axis(compression, way)[0]:
            if settled is None:
                settled = load
            elif abs(load - settled) > tolerance[stage]:
                name = Branch.LOADING if load > settled else Branch.UNLOADING
                cycle += name is Branch.LOADING and direction is Branch.UNLOADING
                settled, direction = load, name
        names.append(name)
        cycles.append(cycle)
    return names, cycles


def branches_of(measured: Measurements) -> tuple[list[Branch], list[int]]:
    detours = {index: measured.detours[name] for index, name in enumerate(measured.stages) if name in measured.detours}
    return branches(measured.compression, detours)


def visits(measured: Measurements) -> Table[Visit]:
    # A gauge that reads zero throughout was not there.
    strain = np.where(np.nan_to_num(measured.shortening).any(axis=0), measured.shortening, np.nan)
    columns = {f"compression{axis + 1}": measured.compression[:, axis] for axis in range(3)}
    columns |= {f"shortening{axis + 1}": strain[:, axis] for axis in range(3)}
    columns |= measured.conditions | {"volumetric": strain.sum(axis=1), DENSITY: measured.density.value}
    against = axis_of(measured)
    rows = [
        Visit(
            stage=stage,
            branch=branch,
            cycle=cycle,
            reference=index == measured.reference,
            failed=stage in measured.failed,
            against=against,
            **{name: values[index].item() for name, values in columns.items()},
        )
        for index, (stage, branch, cycle) in enumerate(zip(measured.stages, *branches_of(measured), strict=True))
    ]
    return Table(Visit, rows)
