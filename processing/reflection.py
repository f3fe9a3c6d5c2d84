"""Find one reflection on a gather, and measure its hyperbola."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from .arrays import Array, Mask, peak_offset, sample_at
from .lobes import first_lobe
from .onset import fit_onset
from .semblance import semblance_panel
from .spectrum import smooth

#: NMO velocity times t0, over twice the thickness. It is 1 in an isotropic layer; this range allows
#: for strong anisotropy, and shuts out the direct and surface waves, whose t0 is zero.
DEPTH_RATIO = (0.7, 1.6)
#: The part of the pulse that is compared between traces, in periods from its onset.
PULSE = (-0.25, 1.75)
#: A trace that correlates less than this with the others is spoilt, as by a crossing surface wave.
GOOD_TRACE = 0.5
#: A straight event this loud beside each trace's loudest is a surface wave to keep clear of.
SURFACE_WAVE = 0.25
#: A stack that is not this many times its own quiet level is noise that happened to line up.
STACK_CONTRAST = 3.0


@dataclass(frozen=True)
class Gather:
    """One component along one line. Times are seconds from the moment that the wave enters the rock."""

    #: Unfiltered, for the onset; and after gain, deconvolution and bandpass, for the moveout.
    raw: Array
    conditioned: Array
    times: Array
    offsets: Array
    period: float
    thickness: float

    def only(self, kept: Mask) -> "Gather":
        return replace(self, raw=self.raw[kept], conditioned=self.conditioned[kept], offsets=self.offsets[kept])

    def flatten(self, traces: Array, t0: float, velocity: float, span: tuple[float, float]) -> Array:
        """The pulses along a hyperbola, each shifted and none stretched; `span` is in periods."""
        dt = self.times[1] - self.times[0]
        lags = np.arange(round(span[0] * self.period / dt), round(span[1] * self.period / dt))
        onsets = (np.hypot(t0, self.offsets / velocity) - self.times[0]) / dt
        return sample_at(traces, np.arange(len(traces))[:, None], onsets[:, None] + lags)

    def pulses(self, t0: float, velocity: float) -> Array:
        """The conditioned pulses along a hyperbola, each of unit length."""
        pulses = self.flatten(self.conditioned, t0, velocity, PULSE)
        return pulses / np.maximum(np.linalg.norm(pulses, axis=1, keepdims=True), 1e-300)

    def semblance(self, t0: float, velocity: float) -> float:
        """The semblance of the pulses along a hyperbola, with their amplitudes balanced."""
        return float(np.sum(self.pulses(t0, velocity).mean(axis=0) ** 2))

    def panel(self, earliest: float, latest: float) -> tuple[Array, Array, Array, Array]:
        """t0, velocities, semblance and stack power; the last two are zero where no reflection can lie."""
        period, depth, far = self.period, 2 * self.thickness, self.offsets.max()
        t0 = np.arange(max(earliest - period, period), max(latest, earliest) + 3 * period, period / 12)
        fastest, slowest = DEPTH_RATIO[1] * depth / t0[0], DEPTH_RATIO[0] * depth / t0[-1]
        # Even steps in 1/v² are nearly even steps in the far trace's time.
        steps = (np.hypot(t0[-1], far / slowest) - np.hypot(t0[-1], far / fastest)) / (period / 12)
        velocities = np.linspace(slowest**-2, fastest**-2, int(np.clip(steps, 40, 1500))) ** -0.5
        ahead = (self.times >= t0[0]) & (self.times <= np.hypot(t0[-1], far / slowest))
        size = np.sqrt(np.sum(self.conditioned[:, ahead] ** 2, axis=1, keepdims=True))
        semblance, power = semblance_panel(
            self.conditioned / np.maximum(size, 1e-300), self.times, self.offsets, t0, velocities, 1.5 * period
        )
        ratio = velocities[:, None] * t0 / depth
        possible = (ratio >= DEPTH_RATIO[0]) & (ratio <= DEPTH_RATIO[1])
        return t0, velocities, semblance * possible, power * possible


@dataclass(frozen=True)
class Hyperbola:
    """A reflection's onset at zero offset (s), NMO velocity (m/s), their errors, and its semblance."""

    t0: float
    velocity: float
    t0_error: float
    error: float
    semblance: float
    #: Offsets (m) of traces that were left out as spoilt.
    dropped: tuple[float, ...] = ()


def find_reflection(
    gather: Gather, earliest: float, latest: float, min_semblance: float, vertical: float | None = None
) -> Hyperbola | None:
    """The first strong reflection whose t0 lies between `earliest` and `latest`; None if there is none.

    `vertical` is the t0 that transmission through the block gives. It is a cleaner onset than any on
    a gather, so it anchors the hyperbola if the gather agrees with it to half a period.
    """
    found = _scan(gather, earliest, latest, min_semblance, vertical)
    arrivals = np.hypot(found.t0, gather.offsets / found.velocity) if found else None
    if arrivals is None and vertical is not None:
        arrivals = vertical * np.hypot(1, gather.offsets / (2 * gather.thickness))
    if arrivals is None or not (crossed := _crossed(gather, arrivals)).any():
        return found
    found = _scan(gather.only(~crossed), earliest, latest, min_semblance, vertical) if (~crossed).sum() >= 3 else None
    return found and replace(found, dropped=(*gather.offsets[crossed], *found.dropped))


def _crossed(gather: Gather, arrivals: Array) -> Mask:
    """The traces on which the surface wave, the loudest event on a line through the origin, meets `arrivals`."""
    dt, period = gather.times[1] - gather.times[0], gather.period
    loudness = np.sqrt(scipy.ndimage.uniform_filter1d(gather.raw**2, max(round(period / dt), 1)).clip(0))
    loudness /= np.maximum(loudness.max(axis=1, keepdims=True), 1e-300)
    # Only lines that pass the nearest offsets ahead of the reflection can be told from it.
    slowness = np.arange(0, (arrivals[1] - 3 * period) / gather.offsets[1], period / 4 / gather.offsets.max())
    where = (gather.offsets[:, None] * slowness + period / 2 - gather.times[0]) / dt
    ridge = (
        np.quantile(sample_at(loudness, np.arange(len(loudness))[:, None], where), 0.3, axis=0)
        if len(slowness)
        else slowness
    )
    if ridge.max(initial=0) < SURFACE_WAVE:
        return np.zeros(len(arrivals), dtype=bool)
    return np.abs(gather.offsets * slowness[np.argmax(ridge)] - arrivals) < 2.5 * period


def _scan(
    gather: Gather, earliest: float, latest: float, min_semblance: float, vertical: float | None
) -> Hyperbola | None:
    t0, velocities, semblance, power = gather.panel(earliest, latest)
    score = np.where(semblance >= 0.75 * min_semblance, semblance**2 * np.sqrt(np.maximum(power, 0)), 0)
    ridge = score.max(axis=0)
    # A later cycle of the same pulse is no event of its own.
    crests = np.flatnonzero((ridge == scipy.ndimage.maximum_filter1d(ridge, 61)) & (ridge > 0.25 * ridge.max()))
    for column in crests[:4]:
        found = _refine(
            gather, float(t0[column]) - 0.5 * gather.period, float(velocities[np.argmax(score[:, column])]), vertical
        )
        if found and found.semblance >= min_semblance and earliest <= found.t0 <= latest:
            return found
    return None


def _refine(gather: Gather, t0: float, velocity: float, vertical: float | None) -> Hyperbola | None:
    """Alternate between the onset on the unfiltered stack and the velocity at that onset.

    Semblance alone peaks on the pulse's energy, some way behind its onset, and is nearly blind along
    the ridge on which a later t0 trades against a lower velocity.
    """
    period, t0_error, dropped = gather.period, 0.0, ()
    for _ in range(3):
        velocity = _best_velocity(gather, t0, velocity)
        pulses = gather.pulses(t0, velocity)
        others = pulses.sum(axis=0) - pulses
        likeness = np.sum(pulses * others, axis=1) / np.maximum(np.linalg.norm(others, axis=1), 1e-300)
        if likeness.min() < GOOD_TRACE and len(pulses) > 3 and not dropped:
            kept = likeness > likeness.min()
            dropped = tuple(gather.offsets[~kept])
            gather = gather.only(kept)
            velocity = _best_velocity(gather, t0, velocity)
        onset = _stack_onset(gather, t0, velocity)
        if onset is None and vertical is not None:
            # Another event runs just ahead and hides the onset.
            onset = vertical - t0, period / 4
        if onset is None or abs(onset[0]) > 2.5 * period:
            return None
        moved = np.hypot(t0, gather.offsets / velocity) + onset[0]
        slope, intercept = np.polyfit(gather.offsets**2, moved**2, 1)
        if min(slope, intercept) <= 0:
            return None
        t0, velocity, t0_error = float(np.sqrt(intercept)), float(slope**-0.5), onset[1]
    if vertical is not None and abs(vertical - t0) < period / 2:
        t0, t0_error = vertical, max(t0_error, abs(vertical - t0))
    velocity = _best_velocity(gather, t0, velocity)
    arrivals = np.hypot(t0, gather.offsets / velocity)
    straight = gather.offsets * (gather.offsets @ arrivals) / (gather.offsets @ gather.offsets)
    if (
        _contrast(gather, t0, velocity) < STACK_CONTRAST
        or arrivals.max() + period > gather.times[-1]
        or np.abs(arrivals - straight).max() < period / 4
    ):
        return None
    return Hyperbola(
        t0, velocity, t0_error, _velocity_error(gather, t0, velocity, t0_error), gather.semblance(t0, velocity), dropped
    )


def _contrast(gather: Gather, t0: float, velocity: float) -> float:
    """The rms of the stacked pulse over that of the stack's quieter periods around it."""
    width = max(round(gather.period / (gather.times[1] - gather.times[0])), 2)
    stack = gather.flatten(smooth(gather.raw, width), t0, velocity, (-12, 12)).mean(axis=0)
    level = np.lib.stride_tricks.sliding_window_view(stack, 3 * width // 2).std(axis=1)
    recorded = level[level > 0]
    return float(level[len(stack) // 2] / np.quantile(recorded, 0.4)) if len(recorded) else 0.0


def _best_velocity(gather: Gather, t0: float, velocity: float) -> float:
    """The velocity of greatest semblance that moves the far trace by under half a period."""
    far = gather.offsets.max()
    arrival = np.hypot(t0, far / velocity)

    def speed(shift: float) -> float:
        return float(far / np.sqrt(max((arrival + shift * gather.period) ** 2 - t0**2, 1e-6 * t0**2)))

    best = scipy.optimize.minimize_scalar(
        lambda shift: -gather.semblance(t0, speed(shift)), bounds=(-0.4, 0.4), options={"xatol": 1e-3}
    )
    return speed(best.x)  # pyright: ignore[reportAttributeAccessIssue]


def _stack_onset(gather: Gather, t0: float, velocity: float) -> tuple[float, float] | None:
    """How long after the hyperbola the stacked pulse begins (s), and the error of that."""
    dt = gather.times[1] - gather.times[0]
    period, lead = gather.period / dt, round(5 * gather.period / dt)
    pulses = gather.flatten(gather.raw, t0, velocity, (-5, 4))
    size = np.maximum(pulses[:, lead : lead + round(2 * period)].std(axis=1, keepdims=True), 1e-300)
    # A trace with another wave just ahead of the reflection would blur the onset.
    weight = 1 / (np.var(pulses[:, : lead - round(period / 2)] / size, axis=1) + 0.01)
    stack = np.average(pulses / size, axis=0, weights=weight)
    if (lobe := first_lobe(stack, lead + period / 4, period, 0.0)) is None:
        return None
    onset, error = fit_onset(stack, lobe.crest, period)
    return (onset - lead) * dt, float(np.hypot(error, 0.05 * period)) * dt


def _velocity_error(gather: Gather, t0: float, velocity: float, t0_error: float) -> float:
    """From the scatter of the pulses about the hyperbola, and from the onset's own error."""
    pulses, dt = gather.pulses(t0, velocity), gather.times[1] - gather.times[0]
    stack = pulses.mean(axis=0)
    residual = peak_offset(*(pulses[:, 1:-1] @ stack[1 - lag : len(stack) - 1 - lag] for lag in (-1, 0, 1))) * dt
    scatter = np.hypot(np.sqrt(np.sum(residual**2) / max(len(residual) - 2, 1)), 0.01 * gather.period)
    arrivals = np.hypot(t0, gather.offsets / velocity)
    by_velocity, by_t0 = -(gather.offsets**2) / velocity**3 / arrivals, t0 / arrivals
    by_velocity, by_t0 = by_velocity - by_velocity.mean(), by_t0 - by_t0.mean()
    return float(
        np.hypot(scatter / np.linalg.norm(by_velocity), t0_error * (by_t0 @ by_velocity) / (by_velocity @ by_velocity))
    )
