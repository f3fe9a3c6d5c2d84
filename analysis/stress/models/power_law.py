"""V = V₁·(1 + (P − P₁)/P₀)ⁿ for each mode, as grains in contact give it."""

import numpy as np

from ....physics.voigt import Array
from ...results.findings import DoesNotApply
from ...results.stress import PowerCurve
from ...results.table import Table
from ..curves import Curve
from ..loaded_series import LoadedSeries


class PowerLaw(Curve):
    """Its parameters are P₁, V₁, P₀ and n."""

    key, equation = "power law", "V = V₁·(1 + (P − P₁)/P₀)ⁿ"
    count, log_scales = 3, (-7, 3)

    def velocity(self, load: Array, parameters: Array) -> Array:
        least, start, scale, exponent = parameters
        base = 1 + (load - least) / scale
        return start * np.where(base > 0, base, np.nan) ** exponent

    def fit_at_scale(self, load: Array, velocity: Array, scale: float) -> Array:
        exponent, start = np.polyfit(np.log1p(load / scale), np.log(velocity), 1)
        return np.array([np.exp(start), scale, exponent])


def power_curves(series: LoadedSeries) -> Table[PowerCurve] | DoesNotApply:
    if reason := PowerLaw().why_no_table(series):
        return DoesNotApply(reason)
    rows = []
    for mode, numbers, covariance, rms in PowerLaw().with_errors(series):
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
                load=series.load_name,
            )
        )
    return Table(PowerCurve, rows, "no mode has enough reliable velocities.")
