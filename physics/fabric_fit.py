"""The transversely isotropic fabric that best explains velocities along any set of paths.

Misfits are in ln V. The axis is first looked for over all directions, since the misfit has several minima.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from .fabric import Fabric, Rays, Wave
from .voigt import Array, unit

#: Paths lie in one plane if their spread out of it is under this share of their greatest.
FLAT = 0.05
#: The axis is tried in so many directions. The best few, at least this far apart, are refined.
TRIAL_AXES, STARTS, APART = 300, 4, np.radians(25)
#: A path that misses by more than so many errors is left out.
OUTLIER = 4.0
#: No velocity is known better than this share.
FINEST = 3e-4
#: Without S waves, Vs/Vp along the axis is taken as this. P hardly depends on it.
USUAL_RATIO = 0.58
#: The unknowns are ln vp0, ln(vs0/vp0), ε, δ, γ, and two turns of the axis. Each has a prior of this standard
#: deviation, so wide that it acts only where the data say nothing.
PRIOR = np.array([10.0, 0.3, 1.0, 1.0, 1.0, 1.5, 1.5])
_STEP = 1e-6


@dataclass(frozen=True)
class Observed:
    """A velocity (m/s) along each ray, and the relative error that it has alone."""

    rays: Rays
    velocity: Array
    error: Array
    #: How many of the rays run along each one's path, either way. They meet the same rock, so they count as one.
    repeats: Array

    @cached_property
    def plane(self) -> Array | None:
        """The normal of the plane in which all the paths lie, if they do."""
        sizes, vectors = np.linalg.eigh(self.rays.direction.T @ self.rays.direction)
        return vectors[:, 0] if sizes[0] < FLAT**2 * sizes[2] else None

    def errors(self, scatter: float) -> Array:
        return np.sqrt(self.error**2 + scatter**2 + FINEST**2)


@dataclass(frozen=True)
class FabricFit:
    observed: Observed
    fabric: Fabric
    #: By path: whether it measures the phase velocity, and whether it is in the fit.
    are_wide: np.ndarray
    used: np.ndarray
    #: The relative error that had to be added to every velocity to explain the misfit.
    scatter: float
    is_isotropic: bool = False

    @cached_property
    def misfit(self) -> Array:
        return np.log(self.observed.velocity / self.observed.rays.velocities(self.fabric, self.are_wide))

    @cached_property
    def weight(self) -> Array:
        """One over each path's error; zero for those left out."""
        return self.used / (self.observed.errors(self.scatter) * np.sqrt(self.observed.repeats))

    @property
    def chi_square(self) -> float:
        return float(np.sum((self.misfit * self.weight) ** 2))

    @property
    def freedom(self) -> float:
        return float(np.sum(self.used / self.observed.repeats) - np.trace(self.solver @ self.design))

    @cached_property
    def prior(self) -> Array:
        """Zero for the unknowns that are held: the turn of the axis out of the paths' plane, and all anisotropy."""
        is_free = np.arange(len(PRIOR)) < (2 if self.is_isotropic else 7 if self.observed.plane is None else 6)
        return PRIOR * is_free

    def moved(self, step: Array) -> Fabric:
        """The fabric after a step in the unknowns."""
        old, plane = self.fabric, None if self.is_isotropic else self.observed.plane
        first = unit(np.cross(old.axis, np.eye(3)[np.argmin(np.abs(old.axis))] if plane is None else plane))
        x1, x2, x3 = unit(old.axis + step[5] * first + step[6] * np.cross(old.axis, first)).tolist()
        vp0, vs0 = old.vp0 * np.exp(step[0]), old.vs0 * np.exp(step[0] + step[1])
        return Fabric(vp0, vs0, old.epsilon + step[2], old.delta + step[3], old.gamma + step[4], (x1, x2, x3))

    @cached_property
    def neighbours(self) -> list[Fabric]:
        """The fabric after a very small step in each unknown, for derivatives."""
        return [self.moved(_STEP * step) for step in np.diag(self.prior > 0)]

    def slopes(self, here: Array | float, beside: list) -> Array:
        """The derivatives of what is `here` for the fabric, and `beside` for its `neighbours`."""
        return (np.transpose(beside) - np.asarray(here)[..., None]) / _STEP

    @cached_property
    def design(self) -> Array:
        beside = [np.log(self.observed.rays.velocities(each, self.are_wide)) for each in self.neighbours]
        return self.slopes(np.log(self.observed.velocity) - self.misfit, beside) * (self.prior > 0)

    @cached_property
    def covariance(self) -> Array:
        """Of the unknowns, from the errors that the paths have alone."""
        scaled = self.design * self.weight[:, None] * self.prior
        return np.linalg.inv(scaled.T @ scaled + np.eye(len(PRIOR))) * np.outer(self.prior, self.prior)

    @cached_property
    def solver(self) -> Array:
        """How the unknowns follow a change in each ln V."""
        return self.covariance @ self.design.T * self.weight**2

    def unexplained(self, changes: Array) -> Array:
        """What no change of the fabric can take up of these changes in ln V, `(paths, changes)`, over the errors."""
        return (changes - self.design @ (self.solver @ changes)) * self.weight[:, None]


def fit_fabric(observed: Observed) -> list[FabricFit]:
    """The best fabric, and then those of the other minima. All use the same paths, with the same weights."""
    starts = _starts(observed)
    fits = [_refined(each, robust=True) for each in starts]
    best = min(fits, key=lambda fit: np.sum(np.log1p((fit.misfit / observed.errors(starts[0].scatter)) ** 2)))
    best = _settled(replace(best, are_wide=observed.rays.are_wide(best.fabric)))
    found: list[FabricFit] = []
    for fit in [best, *(_refined(replace(best, fabric=each.fabric)) for each in fits)]:
        if all(abs(np.dot(fit.fabric.axis, other.fabric.axis)) < np.cos(APART) for other in found):
            found.append(fit)
    return sorted(found, key=lambda fit: fit.chi_square)


def fit_isotropy(observed: Observed) -> FabricFit:
    wide, is_p = np.ones(len(observed.velocity), dtype=bool), observed.rays.wave == Wave.P
    vp = float(np.median(observed.velocity[is_p]))
    start = FabricFit(observed, Fabric(vp, _shear_velocity(observed, vp)), wide, wide, 0.0, is_isotropic=True)
    return _settled(start)


def chance_if_isotropic(fit: FabricFit, systematic: float = 0.0) -> float:
    """The probability that an isotropic rock would gain as much from the anisotropy, by an F test.

    Such a rock has no axis, so the search for one gains more than a linear unknown would (Davies, 1987). Each angle
    counts as three unknowns, which gives the right rate of false alarms on simulated surveys.

    A small misfit shows that the errors are overstated, but not the `systematic` share of their variance: that may
    change smoothly with the direction, just as a fabric does.
    """
    flat = Fabric(fit.fabric.vp0, fit.fabric.vs0)
    isotropic = _refined(replace(fit, fabric=flat, is_isotropic=True))
    gain, unknowns = (
        max(isotropic.chi_square - fit.chi_square, 0),
        isotropic.freedom - fit.freedom + 2 * np.count_nonzero(fit.prior[5:]),
    )
    if fit.freedom < 1:
        return 1.0
    return float(scipy.special.fdtrc(unknowns, fit.freedom, gain / unknowns / max(_variance(fit), systematic)))


def _variance(fit: FabricFit) -> float:
    """Of the weighted misfits. It may be less than 1, since errors are often stated with a margin; but with few
    paths to spare, a small misfit may be chance."""
    return (fit.chi_square + 2) / (fit.freedom + 2)


def _shear_velocity(observed: Observed, vp: float) -> float:
    shear = observed.velocity[observed.rays.wave != Wave.P]
    return min(float(np.median(shear)), 0.85 * vp) if len(shear) else USUAL_RATIO * vp


def _trial_axes(observed: Observed) -> Array:
    index = np.arange(TRIAL_AXES) + 0.5
    if observed.plane is not None:
        first = unit(np.cross(observed.plane, np.eye(3)[np.argmin(np.abs(observed.plane))]))
        turn = np.pi * index[::4, None] / TRIAL_AXES
        return np.cos(turn) * first + np.sin(turn) * np.cross(observed.plane, first)
    # Fibonacci's lattice, on a hemisphere.
    height, turn = index / TRIAL_AXES, index * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height])


def _starts(observed: Observed) -> list[FabricFit]:
    """By Thomsen's weak anisotropy, ln V = ln vp0 + δ sin²θ cos²θ + ε sin⁴θ, which is linear once the axis is given."""
    is_p, axes = observed.rays.wave == Wave.P, _trial_axes(observed)
    sine2 = 1 - (axes @ observed.rays.direction[is_p].T) ** 2
    design = np.stack([np.ones_like(sine2), sine2**2, sine2 * (1 - sine2)], axis=2)
    data, errors = np.log(observed.velocity[is_p]), observed.errors(0.0)[is_p]
    misfit, solved = np.broadcast_to(data - np.median(data), sine2.shape), np.zeros((len(axes), 3))
    # Reweighting gives the least absolute misfit.
    for _ in range(5):
        weighted = design / (errors * np.hypot(errors, misfit))[:, :, None]
        normal = np.einsum("api,apj->aij", weighted, design) + np.diag([0.0, 1.0, 1.0])
        solved = np.linalg.solve(normal, np.einsum("api,p->ai", weighted, data)[:, :, None])[:, :, 0]
        misfit = data - np.einsum("api,ai->ap", design, solved)
    cost, starts, every = np.sum(np.abs(misfit) / errors, axis=1), list[FabricFit](), np.ones(len(is_p), dtype=bool)
    scatter = 1.5 * float(np.median(np.abs(misfit[np.argmin(cost)])))
    while len(starts) < STARTS and np.isfinite(cost).any():
        best = int(np.argmin(cost))
        vp0, (epsilon, delta) = float(np.exp(solved[best, 0])), solved[best, 1:].clip(-0.25, 0.8)
        fabric = Fabric(vp0, _shear_velocity(observed, vp0), epsilon, delta, 0.0, tuple(axes[best].tolist()))
        starts.append(FabricFit(observed, fabric, observed.rays.are_wide(fabric), every, scatter))
        cost[np.abs(axes @ axes[best]) > np.cos(APART)] = np.inf
    return starts


def _refined(fit: FabricFit, robust: bool = False) -> FabricFit:
    """The nearest minimum of the squared misfit; if `robust`, of Cauchy's loss."""
    observed, free = fit.observed, fit.prior > 0
    errors, logs = observed.errors(fit.scatter), np.log(observed.velocity)

    def fabric_at(unknowns: Array) -> Fabric:
        step = np.zeros(len(free))
        step[free] = unknowns
        return fit.moved(step)

    def residuals(unknowns: Array) -> Array:
        fabric = fabric_at(unknowns)
        misfit = (logs - np.log(observed.rays.velocities(fabric, fit.are_wide))) / errors
        misfit = np.sign(misfit) * 2.4 * np.sqrt(np.log1p((misfit / 2.4) ** 2)) if robust else misfit
        usual = [np.log(fabric.vs0 / fabric.vp0 / USUAL_RATIO), fabric.epsilon, fabric.delta, fabric.gamma]
        return np.concatenate([misfit * errors * fit.weight, usual / PRIOR[1:5], unknowns[5:] / PRIOR[5]])

    found = scipy.optimize.least_squares(residuals, np.zeros(free.sum()), x_scale=0.1, ftol=1e-5, max_nfev=30)
    return replace(fit, fabric=fabric_at(found.x))


def _settled(fit: FabricFit) -> FabricFit:
    """Without outliers, and with the scatter that the other paths show."""
    every = np.ones(len(fit.used), dtype=bool)
    for _ in range(2):
        fit = _refined(_with_scatter(replace(fit, used=every), robust=True), robust=True)
    fit = _with_scatter(fit, robust=True)
    used = np.abs(fit.misfit) < OUTLIER * fit.observed.errors(fit.scatter)
    # With few paths to spare, a fit can find outliers among good ones.
    fit = replace(fit, used=used if replace(fit, used=used).freedom > fit.observed.repeats[~used].size + 2 else every)
    return _refined(_with_scatter(_refined(fit), robust=False))


def _with_scatter(fit: FabricFit, robust: bool) -> FabricFit:
    misfit, count = fit.misfit[fit.used], np.sum(fit.used / fit.observed.repeats)
    unfitted = count / max(fit.freedom, 1)

    def excess(scatter: float) -> float:
        squares = (misfit / fit.observed.errors(scatter)[fit.used]) ** 2
        return unfitted * float(np.median(squares) / 0.455 if robust else np.mean(squares)) - 1

    scatter = scipy.optimize.brentq(excess, 0, 1e3, xtol=1e-6) if excess(0) > 0 else 0.0
    return replace(fit, scatter=float(scatter))  # pyright: ignore[reportArgumentType]
