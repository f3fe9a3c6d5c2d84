"""Where to shoot next, and with how many pulses: the quickest way to the precision that is asked for.

The precision that has been reached is always the one that the analysis reports. Only the foresight is approximate:
the fit is taken as linear, a pick's own error as falling with the root of the pulses, and all other error as a floor
that no stage lowers.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..physics import stress_from_compression
from ..physics.least_squares import resolved_space
from ..physics.voigt import Array
from .preview import Preview
from .results.findings import DoesNotApply
from .stress.forward import elastic_strain, sensitivity
from .stress.joint_fit import JointFit
from .stress.loaded_series import LoadedSeries
from .stress.models.exponential_curve import Exponential

#: No precision is believed until so many loaded stages have tested the model.
FEWEST_STAGES = 3
#: A route is expected to reach the precision only if it promises this share of it.
MARGIN = 0.99
#: More pulses are not worth their time once they shrink the error by less than this share.
WORTHWHILE = 0.02
#: A forecast is made from the floors of so many fits in a row, if by them it differs by no more than this factor. Its
#: spread is then widened by the third.
FLOORS, STEADY, WIDENING = 3, 1.3, 1.15


@dataclass(frozen=True)
class Linear:
    """A fit, as linear in its unknowns."""

    #: From an effective compression to the change of each mode's velocity with each unknown, `(modes, unknowns)`.
    rows: Callable[[Array], Array]
    #: Rows that pick what is wanted from the unknowns, each over its size.
    wanted: Array
    #: The effective compressions of the stages so far, and their velocities' own errors `(stages, modes)`.
    compression: Array
    own: Array

    @cached_property
    def _design_so_far(self) -> list[Array]:
        return [self.rows(load) / own[:, None] for load, own in zip(self.compression, self.own, strict=True)]

    def variance(self, more: Sequence[Array] = (), pulses: float = 1.0) -> float:
        """Of what is wanted, from the picks' own errors, with `more` stages of `pulses` times the newest's."""
        newest = np.array([column[np.isfinite(column)][-1] for column in self.own.T]) / math.sqrt(pulses)
        design = np.nan_to_num(np.vstack([*self._design_so_far, *(self.rows(load) / newest[:, None] for load in more)]))
        sizes = np.linalg.norm(design, axis=0) + 1e-300
        return float(np.sum((self.wanted / sizes @ np.linalg.pinv(design / sizes)) ** 2))


@dataclass(frozen=True)
class PrecisionForecast:
    #: The joint error now, as a share of the size of what is wanted.
    error: float
    #: The fit as it is, and with all that the plan can resolve.
    now: Linear
    whole: Linear
    #: Whether, with some more stages, the model would have been tested and would resolve all that the plan can.
    is_tested: Callable[[Sequence[Array]], bool]

    @cached_property
    def floor(self) -> float:
        """The variance that no stage lowers."""
        return max(self.error**2 - self.now.variance(), 0.0)

    def after(self, more: Sequence[Array], pulses: float) -> float:
        return math.sqrt(self.floor + self.whole.variance(more, pulses))


def precision_of_constants(joint: JointFit | DoesNotApply, planned: Array) -> PrecisionForecast | DoesNotApply:
    """`planned` are the effective compressions of the listed stages."""
    if isinstance(joint, DoesNotApply):
        return joint
    model, fit, measured = joint.model, joint.together, joint.model.measured
    if len(measured.stages) - 1 not in joint.stages:
        return DoesNotApply("the constants do not hold out to this load, so more stages cannot sharpen them.")
    if not fit.space.shape[1] or not np.linalg.norm(fit.constants):
        return DoesNotApply("no constant is resolved yet.")

    def design(compression: Array) -> Array:
        stress = stress_from_compression(np.atleast_2d(compression) - measured.compression[measured.reference])
        return sensitivity(model.waves, model.basis, elastic_strain(model.stiffness, stress, None))

    stages = [measured.reference, *joint.stages]
    compression, own = measured.compression[stages], np.where(np.isfinite(model.velocity), model.own, np.nan)[stages]
    size, per_modulus = np.linalg.norm(fit.constants), 1 / (2 * model.density * model.waves.velocity[:, None])

    def resolved_by(loads: Array) -> Array:
        return resolved_space(design(loads).reshape(-1, len(model.names)))

    def linear(space: Array) -> Linear:
        """The unknowns are each mode's velocity at the reference, and the constants within `space`."""
        modes, resolved = len(model.modes), space.shape[1]
        wanted = np.hstack([np.zeros((resolved, modes)), np.eye(resolved) / size])
        return Linear(
            lambda load: np.hstack([np.eye(modes), per_modulus * design(load)[0] @ space]), wanted, compression, own
        )

    def is_tested(more: Sequence[Array]) -> bool:
        resolved = resolved_by(np.vstack([compression, *more])) if more else fit.space
        return len(joint.stages) + len(more) >= FEWEST_STAGES and resolved.shape[1] >= resolvable.shape[1]

    resolvable = resolved_by(planned)
    return PrecisionForecast(
        float(np.sqrt(np.trace(fit.covariance)) / size), linear(fit.space), linear(resolvable), is_tested
    )


def precision_of_curve(so_far: Preview) -> PrecisionForecast | DoesNotApply:
    """For V = A + K p − B exp(−p / D): the rms, over the modes, of the relative errors of B and D."""
    measured = so_far.measured
    if not measured.modes or len(measured.stages) < 2:
        return DoesNotApply("there is no curve yet.")
    series = LoadedSeries(measured)
    if reason := Exponential().why_no_table(series):
        return DoesNotApply(reason)
    if not (curves := list(Exponential().with_errors(series))):
        return DoesNotApply("no mode has enough reliable velocities.")
    weights, stages = series.load_weights, [measured.reference, *series.first_loading]

    def rows(compression: Array) -> Array:
        blocks = []
        for _, (least, _, _, deficit, closing), _, _ in curves:
            load = compression @ weights - least
            open_share = np.exp(-load / closing)
            blocks.append([[1, load, -open_share, -deficit * open_share * load / closing**2]])
        return scipy.linalg.block_diag(*blocks)

    picks = [np.eye(4)[2:] / numbers[3:, None] for _, numbers, _, _ in curves]
    wanted = scipy.linalg.block_diag(*picks) / math.sqrt(2 * len(curves))
    covariance = scipy.linalg.block_diag(*(covariance for _, _, covariance, _ in curves))
    columns = [series.modes.index(mode) for mode, *_ in curves]
    own = np.where(np.isfinite(series.velocity), series.own, np.nan)[np.ix_(stages, columns)]
    linear = Linear(rows, wanted, measured.compression[stages], own)
    return PrecisionForecast(float(np.sqrt(np.trace(wanted @ covariance @ wanted.T))), linear, linear, lambda _: True)


@dataclass(frozen=True)
class Route:
    """Stages that could come next, one after the other."""

    positions: list[float]
    compression: list[Array]
    #: The seconds that they cost before any pulse is fired.
    seconds: float


@dataclass(frozen=True)
class Advice:
    route: Route
    count: int
    #: The error to expect at its end, and the seconds that it costs in all.
    error: float
    seconds: float


def advise(
    expected: PrecisionForecast,
    routes: Sequence[Route],
    counts: Sequence[int],
    last_count: int,
    pulse: float,
    precision: float,
) -> Advice:
    """The quickest route and stacking that reach `precision`. If none does, the quickest of those to the furthest
    end that come near the best.

    `counts` are the stackings to choose from, and `last_count` is the newest stage's. One more pulse in each trace of a
    stage takes `pulse` seconds.
    """
    found = [
        Advice(
            route,
            count,
            expected.after(route.compression, count / last_count),
            route.seconds + len(route.positions) * count * pulse,
        )
        for route in [route for route in routes if expected.is_tested(route.compression)] or routes
        for count in counts
    ]
    if not (good := [advice for advice in found if advice.error <= MARGIN * precision]):
        end = max(advice.route.positions[-1] for advice in found)
        furthest = [advice for advice in found if advice.route.positions[-1] == end]
        best = min(advice.error for advice in furthest)
        good = [advice for advice in furthest if advice.error <= (1 + WORTHWHILE) * best]
    return min(good, key=lambda advice: advice.seconds)


def forecast(expected: PrecisionForecast, advice: Advice, floors: Sequence[float]) -> tuple[float, float] | None:
    """The least and the greatest error to expect at the end of `advice`; None while nothing can be foreseen.

    `floors` are those of each fit so far, up to the newest. The floor moves while new stages show new misfit.
    """
    if len(floors) < FLOORS or not expected.is_tested(()):
        return None
    errors = [math.sqrt(max(advice.error**2 - expected.floor, 0.0) + floor) for floor in floors[-FLOORS:]]
    least, most = min(errors) / WIDENING, max(errors) * WIDENING
    return (least, most) if max(errors) <= STEADY * min(errors) and most < 1 else None
