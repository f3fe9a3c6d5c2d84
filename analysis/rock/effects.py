"""The effect of each variable on ln V, fitted by least squares together with the others and the load."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...physics.least_squares import Estimator, resolved_space
from ...physics.voigt import Array
from ..results.measurements import Column
from .stress_path import load_axis, same_state_tolerance

#: A variable can be told from the others if this share of its spread is not theirs.
APART = 0.2
#: A curvature counts from this many errors.
CURVED = 3.5
#: Up to this many different loads, each gets a velocity of its own.
MOST_LEVELS = 12


@dataclass(frozen=True)
class Effect:
    """ln V = slope (x − middle) + bend (x − middle)², for x within `reach` of `middle`."""

    slope: float
    error: float
    bend: float
    middle: float
    reach: float
    #: The fit's rms misfit in ln V.
    rms: float

    def between(self, start: float, values: Array) -> Array:
        return (values - start) * (self.slope + self.bend * (values + start - 2 * self.middle))

    @property
    def end_slopes(self) -> tuple[float, float]:
        """NaN if it is straight."""
        turn = 2 * self.bend * self.reach if self.bend else np.nan
        return self.slope - turn, self.slope + turn


def logarithm(column: Column) -> Column:
    relative = column.times(1 / column.value)
    return Column(np.log(column.value), relative.own, relative.shared)


def any_load_effect(compression: Array) -> Array:
    """Columns whose sums follow whatever the load can do to a velocity, so that no other variable is blamed for it."""
    tolerance, levels = same_state_tolerance(compression).max(), list[Array]()
    for state in compression:
        if len(levels) <= MOST_LEVELS and all(np.linalg.norm(state - level) > tolerance for level in levels):
            levels.append(state)
    if len(levels) <= min(MOST_LEVELS, len(compression) - 3) or len(levels) < 3:
        nearest = np.argmin(np.linalg.norm(compression[:, None] - np.array(levels), axis=2), axis=1)
        return np.eye(len(levels))[nearest]
    # Cracks close fastest at first, which powers of the root follow better than powers of the load.
    load = load_axis(compression)[0]
    root, degree = np.sqrt((load - load.min()) / np.ptp(load)), int(np.clip(len(load) // 3, 2, 5))
    changes = compression - compression.mean(axis=0)
    return np.hstack([np.vander(root, degree + 1), changes @ resolved_space(changes, 0.05) / np.ptp(load)])


def stands_apart(values: Array, others: Array) -> bool:
    """Whether the columns of `others` leave enough of `values` unexplained."""
    left = values - others @ np.linalg.lstsq(others, values, rcond=1e-9)[0]
    return bool(np.ptp(values) and left.std() > APART * values.std())


def effects(column: Column, variables: Mapping[str, Array], others: Array) -> dict[str, Effect]:
    """Of those variables that stand apart, if stages are left to test the fit. `others` must span a constant."""
    middle = {name: (x.max() + x.min()) / 2 for name, x in variables.items()}
    reach = {name: np.ptp(x) / 2 or 1.0 for name, x in variables.items()}
    scaled = {name: (x - middle[name]) / reach[name] for name, x in variables.items()}

    def rest(name: str) -> Array:
        return np.column_stack([others, *(x for other, x in scaled.items() if other != name)])

    terms = {(name, 1): x for name, x in scaled.items() if stands_apart(x, rest(name))}
    fixed = np.column_stack([others, *(x for name, x in scaled.items() if (name, 1) not in terms)])
    fixed = fixed @ resolved_space(fixed, 1e-7)
    if not terms or len(column.value) <= fixed.shape[1] + len(terms):
        return {}
    for name, _ in list(terms):
        wider, square = terms | {(name, 2): scaled[name] ** 2}, scaled[name] ** 2
        if len(square) > fixed.shape[1] + len(wider) + 1 and stands_apart(
            square, np.column_stack([fixed, *terms.values()])
        ):
            values, errors, _ = _solved(column, fixed, wider)
            terms = wider if abs(values[name, 2]) > CURVED * errors[name, 2] else terms
    values, errors, rms = _solved(column, fixed, terms)
    return {
        name: Effect(
            slope=float(values[name, 1] / reach[name]),
            error=float(errors[name, 1] / reach[name]),
            bend=float(values.get((name, 2), 0.0) / reach[name] ** 2),
            middle=float(middle[name]),
            reach=float(reach[name]),
            rms=rms,
        )
        for name, power in terms
        if power == 1
    }


Terms = dict[tuple[str, int], float]


def _solved(column: Column, fixed: Array, terms: Mapping[tuple[str, int], Array]) -> tuple[Terms, Terms, float]:
    """Each term's value and error, and the rms misfit, which widens the errors; the more, the smoother it is."""
    design, own = np.column_stack([*terms.values(), fixed]), np.maximum(column.own, 1e-9)
    estimator = Estimator.of(design, own)
    values = estimator.matrix @ column.value
    left, freedom = column.value - design @ values, len(own) - design.shape[1]
    misfit = max(np.sum((left / own) ** 2) / freedom, 1)
    memory = np.clip(left[1:] @ left[:-1] / max(left @ left, 1e-300), 0, 1 - 2 / len(left)) * (1 - 1 / misfit)
    shared = np.column_stack([np.zeros(len(own)), *(np.nan_to_num(shift) for shift in column.shared.values())])
    errors = np.sqrt(np.diag(estimator.covariance(own * np.sqrt(misfit * (1 + memory) / (1 - memory)), shared)))
    return dict(zip(terms, values, strict=False)), dict(zip(terms, errors, strict=False)), float(left.std())
