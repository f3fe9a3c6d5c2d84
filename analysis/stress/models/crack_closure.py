"""Cracks normal to the three axes, which close exponentially under the stress across them.

The stiffness with cracks is that of Sayers and Kachanov, as Sripanich et al. (2021) give it in eqs. 36 and 37.
"""

import numpy as np
import scipy

from ....physics import cracked_stiffness, tsvankin_parameters
from ....physics.least_squares import resolved_space
from ....physics.voigt import Array
from ...results.findings import DoesNotApply
from ...results.phrases import stress_text
from ...results.stress import Cracks
from ...results.table import Table
from ..forward import ReferenceWaves
from ..loaded_series import LoadedSeries
from ..model_selection import CrossValidation
from ..rock_model import ROCK, LoadingData, Parameters, RockModel, stress_change, why_no_stiffness

#: The misfit (m/s) that is counted where trial crack densities give no velocity.
NO_VELOCITY_MISFIT = 1e4


class CrackClosure(RockModel):
    """Its parameters are those of `_crack_densities`."""

    key = "crack closure"

    def why_not(self, data: LoadingData) -> str:
        return why_no_stiffness(data)

    def fit(self, data: LoadingData) -> Parameters:
        stress = stress_change(data.reference, data.compression)

        def misfits(trial: Array) -> Array:
            densities = _crack_densities(np.append(trial, np.abs(stress).max()), stress)
            return _misfits(_velocities(data.reference, densities), data.velocity)

        best = scipy.optimize.least_squares(misfits, [0.1, 1, 0], bounds=([-2, 0.01, -1], [2, 30, 1]), max_nfev=40)
        return {ROCK: np.append(best.x, np.abs(stress).max())}

    def predict(self, parameters: Parameters, reference: ReferenceWaves, compression: Array) -> Array:
        return _velocities(reference, _crack_densities(parameters[ROCK], stress_change(reference, compression)))

    def describe(self, parameters: Parameters) -> str:
        _, rate, _, largest = parameters[ROCK]
        return (
            f"Crack density falls exponentially with the stress across the cracks, over {stress_text(largest / rate)}."
        )


def _crack_densities(parameters: Array, stress: Array) -> Array:
    """As shares of 1/c33. They also respond linearly to the stress along the cracks.

    `closed` is the density that closes under the `largest` stress, and `rate` is that stress over the closing stress.
    """
    closed, rate, sideways, largest = parameters
    across = -stress[:, :3] / largest
    along = across.sum(axis=1, keepdims=True) - across
    return closed * np.expm1(-rate * across) / -np.expm1(-rate) + sideways * along


def _velocities(waves: ReferenceWaves, densities: Array) -> Array:
    cracked = cracked_stiffness(waves.stiffness, densities / waves.stiffness[2, 2])
    return waves.after(waves.moduli(cracked - waves.stiffness))


def _misfits(predicted: Array, measured: Array) -> Array:
    return np.nan_to_num(predicted - measured, nan=NO_VELOCITY_MISFIT)[np.isfinite(measured)]


def cracks(held: CrossValidation) -> Table[Cracks] | DoesNotApply:
    """The crack densities of each stage: from its own velocities if those overdetermine them, else from the model."""
    if CrackClosure.key not in held.fitted:
        return DoesNotApply("it needs a reliable P and a reliable S velocity in the reference stage.")
    series, rows = held.series, []
    by_law, stiffness = (
        _crack_densities(held.fitted[CrackClosure.key].parameters[ROCK], series.stress),
        series.waves.stiffness,
    )
    for stage in sorted(series.first_loading):
        own = _own_densities(series, stage)
        # A law that no stage was left to test is no result.
        if own is None and CrackClosure.key not in held.misfits:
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
                rms=float(np.sqrt(np.mean(_misfits(_velocities(series.waves, shares), series.velocity[stage]) ** 2))),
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
    best = scipy.optimize.least_squares(lambda alpha: _misfits(_velocities(series.waves, alpha), velocity), np.zeros(3))
    return best.x if resolved_space(best.jac).shape[1] == 3 else None
