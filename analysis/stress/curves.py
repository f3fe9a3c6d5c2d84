"""Curves of velocity against one load, mode by mode. They need neither S waves nor a stiffness."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from ...physics import velocity_curve
from ...physics.voigt import Array
from ..results.findings import DoesNotApply
from ..results.stress import ExponentialCurve, PowerCurve
from ..results.table import Table
from ..rock.stress_path import load_axis
from .loaded_series import LoadedSeries, kinds_of_load

EXPONENTIAL, POWER = "exponential curve", "power law"
#: The errors of a curve's numbers come from steps of this share of each.
STEP = 1e-6


@dataclass(frozen=True)
class Shape:
    """A curve whose numbers are the least load, which is not fitted, and `count` more."""

    count: int
    velocity: Callable[[Array, Array], Array]
    #: The best numbers for loads above the least, their velocities, and one stress that sets the curve's bend.
    given_bend: Callable[[Array, Array, float], Array]
    #: That stress is sought between these logarithms of its share of the range of load.
    bends: tuple[float, float]


def _exponential(load: Array, velocity: Array, closing: float) -> Array:
    design = np.column_stack([np.ones_like(load), load / load.max(), -np.exp(-load / closing)])
    closed, slope, deficit = np.linalg.lstsq(design, velocity)[0]
    return np.array([closed, slope / load.max(), deficit, closing])


def _power(load: Array, velocity: Array, scale: float) -> Array:
    exponent, start = np.polyfit(np.log1p(load / scale), np.log(velocity), 1)
    return np.array([np.exp(start), scale, exponent])


def _power_velocity(load: Array, numbers: Array) -> Array:
    least, start, scale, exponent = numbers
    base = 1 + (load - least) / scale
    return start * np.where(base > 0, base, np.nan) ** exponent


SHAPES = {
    EXPONENTIAL: Shape(4, lambda load, numbers: velocity_curve(load - numbers[0], *numbers[1:]), _exponential, (-4, 1)),
    POWER: Shape(3, _power_velocity, _power, (-7, 3)),
}


def load_weights(series: LoadedSeries) -> Array:
    """The load of a curve is these times the three compressions."""
    return load_axis(_visited(series), np.eye(3))[0]


def _visited(series: LoadedSeries) -> Array:
    return series.measured.compression[[series.measured.reference, *series.first_visits]]


def why_no_curve(name: str, series: LoadedSeries) -> str:
    """Empty if the curve applies. One stage more than it has numbers is needed to test it."""
    if len(series.first_visits) < SHAPES[name].count:
        return f"the {name} needs {SHAPES[name].count + 1} stages of first loading with a sound velocity."
    if kinds_of_load(series.stress[series.first_visits, :3]).shape[1] > 1:
        return "a curve needs one kind of load, such as pressure alone, and this test has several."
    return ""


def fit_curves(shape: Shape, series: LoadedSeries, stages: list[int]) -> dict[str, Array]:
    """The numbers of each mode that has enough velocities at the reference and `stages`."""
    load, found = series.measured.compression @ load_weights(series), {}
    for mode, velocity in zip(series.modes, series.velocity.T, strict=True):
        if len(known := _known(series, stages, velocity)) >= shape.count:
            found[mode] = _fit(shape, load[known], velocity[known])
    return found


def _known(series: LoadedSeries, stages: list[int], velocity: Array) -> list[int]:
    return [stage for stage in (series.measured.reference, *stages) if np.isfinite(velocity[stage])]


def _fit(shape: Shape, load: Array, velocity: Array) -> Array:
    def numbers(log_bend: float) -> Array:
        return np.append(load.min(), shape.given_bend(load - load.min(), velocity, np.exp(log_bend) * np.ptp(load)))

    best = scipy.optimize.minimize_scalar(
        lambda log_bend: np.sum((shape.velocity(load, numbers(log_bend)) - velocity) ** 2), bounds=shape.bends
    )
    return numbers(best.x)  # pyright: ignore[reportAttributeAccessIssue]


def fitted_curves(name: str, series: LoadedSeries) -> Iterator[tuple[str, Array, Array, float]]:
    """Each mode with its numbers, the covariance of those that are fitted, and the rms misfit.

    Each velocity's own error is raised to the misfit, and the errors that the stages share are added.
    """
    shape, load = SHAPES[name], series.measured.compression @ load_weights(series)
    for mode, numbers in fit_curves(shape, series, series.first_visits).items():
        column = series.measured.transmission[mode]
        if len(known := _known(series, series.first_visits, column.value)) == shape.count:
            continue
        fitted, steps = shape.velocity(load[known], numbers), STEP * np.abs(numbers[1:]) + 1e-300
        moves = [shape.velocity(load[known], numbers + np.append(0, step)) - fitted for step in np.diag(steps)]
        sizes = np.linalg.norm(moves, axis=1) + 1e-300
        solver = (steps / sizes)[:, None] * np.linalg.pinv(np.transpose(moves) / sizes)
        misfit = fitted - column.value[known]
        own = np.maximum(column.own[known], np.sqrt(misfit @ misfit / (len(known) - shape.count)))
        spread = np.column_stack([solver * own, *(solver @ shift[known] for shift in column.shared.values())])
        yield mode, numbers, spread @ spread.T, float(np.sqrt(np.mean(misfit**2)))


def exponential_curves(series: LoadedSeries) -> Table[ExponentialCurve] | DoesNotApply:
    if reason := why_no_curve(EXPONENTIAL, series):
        return DoesNotApply(reason)
    rows = []
    for mode, (least, closed, slope, deficit, closing), covariance, rms in fitted_curves(EXPONENTIAL, series):
        # Labs count the load from zero.
        growth = np.exp(min(least / closing, 200))
        moved = np.eye(4)
        moved[0, 1], moved[2, 2:] = -least, (growth, -deficit * growth * least / closing**2)
        errors = np.sqrt(np.diag(moved @ covariance @ moved.T)).tolist()
        rows.append(
            ExponentialCurve(
                mode=mode,
                closed=float(closed - slope * least),
                slope=float(slope),
                deficit=float(deficit * growth),
                closing=float(closing),
                rms=rms,
                closed_error=errors[0],
                slope_error=errors[1],
                deficit_error=errors[2],
                closing_error=errors[3],
                load=load_axis(_visited(series))[1],
            )
        )
    return Table(ExponentialCurve, rows, "no mode has enough sound velocities.")


def power_curves(series: LoadedSeries) -> Table[PowerCurve] | DoesNotApply:
    if reason := why_no_curve(POWER, series):
        return DoesNotApply(reason)
    rows = []
    for mode, numbers, covariance, rms in fitted_curves(POWER, series):
        (least, start, scale, exponent), errors = numbers.tolist(), np.sqrt(np.diag(covariance)).tolist()
        rows.append(
            PowerCurve(
                mode=mode,
                least=least,
                start=start,
                start_error=errors[0],
                scale=scale,
                scale_error=errors[1],
                exponent=exponent,
                exponent_error=errors[2],
                rms=rms,
                load=load_axis(_visited(series))[1],
            )
        )
    return Table(PowerCurve, rows, "no mode has enough sound velocities.")
