"""Mohr-Coulomb and Hoek-Brown envelopes through the peak strengths of several tests."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ...physics.failure import hoek_brown_strength, mohr_coulomb_strength
from ...physics.voigt import Array
from ..results.compared import Envelope
from ..results.findings import Outcome, note, verdict, warning
from ..results.mechanics import Strength
from ..results.phrases import listing, plus_minus, stress_text
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import DEG, MPA
from .runs import Run

MOHR_COULOMB, HOEK_BROWN = "mohr-coulomb", "hoek-brown"
#: By criterion: the differential stress at failure, and the names of its two parameters.
CRITERIA: dict[str, tuple[Callable[[Array, float, float], Array], tuple[str, str]]] = {
    MOHR_COULOMB: (mohr_coulomb_strength, ("cohesion", "friction")),
    HOEK_BROWN: (hoek_brown_strength, ("ucs", "mi")),
}
#: The confining pressures must span this share of the greatest strength.
LEAST_SPAN = 0.01


@dataclass(frozen=True, kw_only=True)
class Envelopes(Outcome):
    table: Table[Envelope]


def failures(runs: list[Run]) -> dict[str, Strength]:
    return {run.name: row for run in runs for row in run.results.strength.where(failed=True)}


def envelopes(runs: list[Run]) -> Outcome:
    failed = failures(runs)
    if len(failed) < 2:
        return Outcome()
    confining, peak, error = np.array([(row.confining, row.peak, row.error) for row in failed.values()]).T
    if np.ptp(confining) < LEAST_SPAN * peak.max():
        return Outcome(findings=(note(Topic.ENVELOPE, "An envelope needs failures at two confining pressures."),))
    slope, intercept = np.polyfit(confining, peak, 1)
    if slope <= 0 or intercept <= 0:
        text = "The strengths do not rise from a positive value with the confining pressure, so no envelope is fitted."
        return Outcome(findings=(warning(Topic.ENVELOPE, text),))
    starts = {
        MOHR_COULOMB: (intercept / (2 * np.sqrt(slope + 1)), np.arcsin(slope / (slope + 2))),
        HOEK_BROWN: (intercept, 2 * slope),
    }
    fits = {name: _fitted(name, np.array(start), confining, peak, error) for name, start in starts.items()}
    (cohesion, friction), (ucs, mi) = (rows for rows, _ in fits.values())
    text = (
        f"From {len(peak)} failures at {stress_text(confining.min())} to {stress_text(confining.max())} of effective "
        f"confining pressure, the cohesion is {plus_minus(MPA.of(cohesion.value), MPA.of(cohesion.error))} MPa and the "
        f"friction angle {plus_minus(DEG.of(friction.value), DEG.of(friction.error))}°. By Hoek and Brown, the "
        f"uniaxial strength is {plus_minus(MPA.of(ucs.value), MPA.of(ucs.error))} MPa and mi "
        f"{plus_minus(mi.value, mi.error)}."
    )
    if len(peak) == 2:
        text += " Two tests fix both parameters, so the errors leave out how one plug differs from the next."
    else:
        misfits = (stress_text(rms) for _, rms in fits.values())
        text += " The two envelopes miss the peaks by {} and {} rms.".format(*misfits)
    findings = [verdict(Topic.ENVELOPE, text)]
    if whole := [run.name for run in runs if run.results.strength.where(failed=False)]:
        findings.append(note(Topic.ENVELOPE, f"The envelopes leave out {listing(whole)}, where no failure shows."))
    return Envelopes(table=Table(Envelope, [cohesion, friction, ucs, mi]), findings=tuple(findings))


def _fitted(criterion: str, start: Array, confining: Array, peak: Array, error: Array) -> tuple[list[Envelope], float]:
    """By least squares on the peaks, all of one weight, since plugs differ by more than a load cell errs."""
    strength, names = CRITERIA[criterion]
    best = scipy.optimize.least_squares(
        lambda shares: np.nan_to_num(strength(confining, *(shares * start)) - peak, nan=peak.max()) / peak.max(), [1, 1]
    )
    misfit, solver = best.fun * peak.max(), start[:, None] * np.linalg.pinv(best.jac * peak.max())
    scatter = np.sqrt(misfit @ misfit / max(len(peak) - 2, 1))
    errors = np.linalg.norm(solver * np.maximum(error, scatter), axis=1)
    rows = [
        Envelope(criterion=criterion, parameter=name, value=float(value), error=float(own))
        for name, value, own in zip(names, best.x * start, errors, strict=True)
    ]
    return rows, float(np.sqrt(np.mean(misfit**2)))
