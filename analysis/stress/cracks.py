"""The crack densities that explain each stage."""

import numpy as np
import scipy

from ...physics import cracked_stiffness, tsvankin_parameters
from ...physics.least_squares import resolved_space
from ...physics.voigt import Array
from ..results.findings import DoesNotApply
from ..results.stress import Cracks
from ..results.table import Table
from .laws import CRACKS, ROCK, crack_densities, misses, with_cracks
from .loaded_series import LoadedSeries
from .model_selection import CrossValidation


def cracks(held: CrossValidation) -> Table[Cracks] | DoesNotApply:
    """From each stage's own velocities if those overdetermine the three densities, and else from the closure law."""
    if CRACKS not in held.laws:
        return DoesNotApply("it needs a sound P and a sound S velocity in the reference stage.")
    series, rows = held.series, []
    by_law, stiffness = crack_densities(held.laws[CRACKS].numbers[ROCK], series.stress), series.waves.stiffness
    for stage in sorted(series.first_visits):
        own = _own_densities(series, stage)
        # A law that no stage was left to test is no result.
        if own is None and CRACKS not in held.misfits:
            continue
        shares = by_law[stage] if own is None else own
        alpha = shares / stiffness[2, 2]
        parameters = tsvankin_parameters(cracked_stiffness(stiffness, alpha))
        rows.append(
            Cracks(
                stage=series.measured.stages[stage],
                alpha1=float(alpha[0]),
                alpha2=float(alpha[1]),
                alpha3=float(alpha[2]),
                rms=float(np.sqrt(np.mean(misses(with_cracks(series.waves, shares), series.velocity[stage]) ** 2))),
                delta1=float(parameters["delta1"]),
                delta2=float(parameters["delta2"]),
                source="law" if own is None else "stage",
            )
        )
    return Table(Cracks, rows, "they need four modes along all axes, or four stages of first loading.")


def _own_densities(series: LoadedSeries, stage: int) -> Array | None:
    velocity = series.velocity[stage]
    if np.isfinite(velocity).sum() <= 3:
        return None
    best = scipy.optimize.least_squares(lambda alpha: misses(with_cracks(series.waves, alpha), velocity), np.zeros(3))
    return best.x if resolved_space(best.jac).shape[1] == 3 else None
