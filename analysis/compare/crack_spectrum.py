"""Crack density and aspect ratios from a dry rock's velocities under rising pressure (David and Zimmerman, 2012).

All that pressure does is put down to the closing of penny cracks. A fall in their density as exp(−(p/p0)^β) gives
the moduli without them; each stage's density then follows from its own velocities.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from ...physics.pores import closing_aspect_ratio, crack_softening
from ...physics.voigt import Array
from ..results.compared import AspectRatios, CrackDensity
from ..results.findings import DoesNotApply, Finding, Outcome, note, verdict
from ..results.phrases import number, plus_minus, stress_text
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import GPA, PERCENT
from ..rock.conditions import load_varies
from ..rock.stress_path import is_hydrostatic
from .runs import Run

FEWEST_STAGES, MOST_BINS = 5, 8
#: The moduli without cracks are known if no more than this share of the cracks is still open at the end.
STILL_OPEN = 0.25
#: From this many stages on β is fitted, since real rocks have more thick cracks than an exponential allows.
ENOUGH_FOR_SHAPE = 7
#: The cracks must soften the rock by this many times the misfit.
SEEN = 5.0


@dataclass(frozen=True, kw_only=True)
class Spectrum(Outcome):
    densities: Table[CrackDensity]
    aspect_ratios: Table[AspectRatios]


def crack_spectra(runs: list[Run]) -> Spectrum:
    densities, ratios, findings = [], [], []
    for run in runs:
        found = _of_one(run)
        findings += found.findings
        if isinstance(found, Spectrum):
            densities += found.densities
            ratios += found.aspect_ratios
    text = (
        "Crack densities hold for a dry, isotropic rock with penny cracks that do not feel each other. Liquid hides "
        "cracks from P, and cracks that stay open at the greatest pressure are not all counted."
    )
    findings += [note(Topic.CRACKS, text)] if densities else []
    return Spectrum(
        densities=Table(CrackDensity, densities), aspect_ratios=Table(AspectRatios, ratios), findings=tuple(findings)
    )


def _declined(run: Run, why: str) -> DoesNotApply:
    return DoesNotApply(why, (note(Topic.CRACKS, f"{run.name} gives no crack density: {why}"),))


def _moduli(density: Array, vp: Array, vs: Array) -> Array:
    """Bulk and shear."""
    return density * np.array([vp**2 - 4 / 3 * vs**2, vs**2])


def _of_one(run: Run) -> Spectrum | DoesNotApply:
    path = run.paths.get("")
    if path is None or not load_varies(path.compression) or not is_hydrostatic(path.compression):
        return DoesNotApply("it is no test under pressure.")
    if (run.results.stages.known("saturation").array("saturation") > 0.5).any():
        return _declined(run, "it is not dry.")
    vp, vs = path.waves
    bulk = _moduli(path.density, vp.value, vs.value)[0]
    if len(rows := np.flatnonzero(bulk > 0)) < FEWEST_STAGES:
        return _declined(run, f"that needs reliable P and S at {FEWEST_STAGES} pressures of a first loading.")
    # Most of a velocity's error is shared by its stages, so each wave is moved as a whole.
    moved = [(vp.value, vs.value), (vp.value + vp.own, vs.value), (vp.value, vs.value + vs.own)]
    fit, *others = (_Closure(path.pressure[rows], _moduli(path.density, *waves)[:, rows]) for waves in moved)
    fit.shifts = np.transpose([other.densities(other.best) - fit.densities(fit.best) for other in others])
    if not fit.densities(fit.best)[0] - fit.densities(fit.best)[-1] > SEEN * fit.rms:
        return _declined(run, "its velocities hardly rise with pressure, or not as closing cracks make them.")
    if fit.open_shares(fit.best)[-1] > STILL_OPEN:
        return _declined(run, "its velocities have not begun to level off, so the rock without cracks is unknown.")
    (host_bulk, host_shear), density, errors = (
        fit.host(fit.best),
        fit.densities(fit.best),
        fit.errors(np.eye(len(rows))),
    )
    densities = [
        CrackDensity(
            run=run.name,
            stage=path.stages[row],
            pressure=float(path.pressure[row]),
            density=float(value),
            error=float(error),
            host_bulk=float(host_bulk),
            host_shear=float(host_shear),
        )
        for row, value, error in zip(rows, density, errors, strict=True)
    ]
    ratios = list(_bins(run.name, fit))
    return Spectrum(
        densities=Table(CrackDensity, densities),
        aspect_ratios=Table(AspectRatios, ratios),
        findings=(_verdict(densities, ratios, fit.rms),),
    )


#: For each of a closure's numbers: the first guess, the least and the greatest.
_NUMBERS = np.array([(0.02, -0.2, 2), (0.02, -0.2, 2), (0.3, -5, 50), (-1.5, -5, 3), (0.9, 0.3, 2)])


class _Closure:
    """Its numbers are the logarithms of K0 and G0 over the last stage's, the first stage's crack density, the
    logarithm of p0 over the range of pressure, and perhaps β."""

    def __init__(self, pressure: Array, moduli: Array) -> None:
        self.pressure, self.moduli = pressure, moduli
        #: `(stages, sources)`: how far one error of the velocities moves the densities.
        self.shifts = np.zeros((len(pressure), 0))
        start, low, high = _NUMBERS[: 5 if len(pressure) >= ENOUGH_FOR_SHAPE else 4].T
        found = scipy.optimize.least_squares(self._misfit, start, bounds=(low, high))
        self.best, self.rms = found.x, float(np.sqrt(np.sum(found.fun**2) / (found.fun.size - len(start))))
        # A long series misfits smoothly, and is then worth no more than a short one.
        worth = max(len(pressure) / MOST_BINS, 1)
        self.covariance = np.linalg.pinv(found.jac.T @ found.jac) * self.rms**2 * worth

    def host(self, numbers: Array) -> Array:
        return self.moduli[:, -1] * np.exp(numbers[:2])

    def open_shares(self, numbers: Array) -> Array:
        along = (self.pressure - self.pressure[0]) / np.ptp(self.pressure)
        return np.exp(-((along / np.exp(numbers[3])) ** (numbers[4] if len(numbers) > 4 else 1)))

    def _misfit(self, numbers: Array) -> Array:
        density, host = numbers[2] * self.open_shares(numbers), self.host(numbers)
        return (self.moduli * (1 + np.outer(crack_softening(*host), density)) / host[:, None] - 1).ravel()

    def densities(self, numbers: Array) -> Array:
        """The crack density at each stage that best gives both of its moduli."""
        host = self.host(numbers)
        share = self.moduli / host[:, None]
        slopes = share * np.array(crack_softening(*host))[:, None]
        return np.sum(slopes * (1 - share), axis=0) / np.sum(slopes**2, axis=0)

    def errors(self, weights: Array) -> Array:
        """Of these sums of the stages' densities: from the host's moduli, the velocities and the misfit."""
        step, here = 1e-6, self.densities(self.best)
        slopes = weights @ np.transpose(
            [(self.densities(self.best + step * unit) - here) / step for unit in np.eye(len(self.best))]
        )
        host = self.host(self.best)
        own = self.rms / np.linalg.norm(self.moduli / host[:, None] * np.array(crack_softening(*host))[:, None], axis=0)
        shared = np.sum(slopes @ self.covariance * slopes, axis=1) + np.sum((weights @ self.shifts) ** 2, axis=1)
        return np.sqrt(shared + weights**2 @ own**2)


def _bins(name: str, fit: _Closure) -> Iterator[AspectRatios]:
    """Between stages that are about evenly spread in the root of pressure."""
    root = np.sqrt(fit.pressure.clip(0))
    edges = np.unique([np.argmin(np.abs(root - each)) for each in np.linspace(root[0], root[-1], MOST_BINS + 1)])
    ratio, density, unit = (
        closing_aspect_ratio(fit.pressure, *fit.host(fit.best)),
        fit.densities(fit.best),
        np.eye(len(root)),
    )
    for low, high in pairwise(edges):
        closed = -np.diff(density[low : high + 1])
        yield AspectRatios(
            run=name,
            thinnest=float(ratio[low]),
            thickest=float(ratio[high]),
            density=float(closed.sum()),
            error=float(fit.errors(unit[[low]] - unit[[high]])[0]),
            porosity=float(4 / 3 * np.pi * closed @ (ratio[low:high] + ratio[low + 1 : high + 1]) / 2),
        )


def _verdict(densities: list[CrackDensity], ratios: list[AspectRatios], rms: float) -> Finding:
    first, last = densities[0], densities[-1]
    text = (
        f"In {first.run} the crack density falls from {plus_minus(first.density, first.error)} at "
        f"{stress_text(first.pressure)} to {plus_minus(last.density, last.error)} at {stress_text(last.pressure)}. The "
        f"cracks that close have aspect ratios of up to {number(ratios[-1].thickest, 2)}, and fill "
        f"{PERCENT.of(sum(row.porosity for row in ratios)):.2g}% of the rock. Without any, K is "
        f"{GPA.of(first.host_bulk):.3g} GPa and G {GPA.of(first.host_shear):.3g} GPa. The model misfits the moduli "
        f"by {PERCENT.of(rms):.2g}%."
    )
    return verdict(Topic.CRACKS, text)
