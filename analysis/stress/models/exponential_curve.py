"""V = A + K·P − B·exp(−P/P₀) for each mode (Eberhart-Phillips et al., 1989)."""

import numpy as np

from ....physics import velocity_curve
from ....physics.voigt import Array
from ...results.findings import DoesNotApply
from ...results.stress import ExponentialCurve
from ...results.table import Table
from ..curves import Curve
from ..loaded_series import LoadedSeries


class Exponential(Curve):
    """After the least load, its parameters are A, K, B and P₀, with P counted from that load."""

    key, equation = "exponential curve", "V = A + K·P − B·exp(−P/P₀)"
    count, log_scales = 4, (-4, 1)

    def velocity(self, load: Array, parameters: Array) -> Array:
        return velocity_curve(load - parameters[0], *parameters[1:])

    def fit_at_scale(self, load: Array, velocity: Array, scale: float) -> Array:
        design = np.column_stack([np.ones_like(load), load / load.max(), -np.exp(-load / scale)])
        closed, slope, deficit = np.linalg.lstsq(design, velocity)[0]
        return np.array([closed, slope / load.max(), deficit, scale])


def exponential_curves(series: LoadedSeries) -> Table[ExponentialCurve] | DoesNotApply:
    if reason := Exponential().why_no_table(series):
        return DoesNotApply(reason)
    rows = []
    for mode, (least, closed, slope, deficit, closing), covariance, rms in Exponential().with_errors(series):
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
                load=series.load_name,
            )
        )
    return Table(ExponentialCurve, rows, "no mode has enough reliable velocities.")
