"""Cracks that open under a rising load, and the failure of the sample."""

from dataclasses import dataclass

import numpy as np

from ...physics.voigt import Array
from ..results.findings import Finding, Outcome, verdict
from ..results.measurements import Column, Measurements
from ..results.phrases import listing, stress_text
from ..results.topics import Topic
from .conditions import load_varies
from .stress_path import is_hydrostatic, load_axis, peaks_so_far, seating

#: Damage needs this many stages of rising load, and a turn in velocity of this many errors and this share.
DAMAGE_STAGES, DAMAGE_SIGMAS, DAMAGE_SHARE = 5, 5.0, 0.005
#: A sample has failed if, past a peak of load, a wave is slower by this share than at that load before; or by the
#: second share, if damage had begun.
FAILED, FAILED_AFTER_DAMAGE = 0.1, 0.02
#: It has also failed if it shortens by this share more while the load falls by as much.
SOFTENING = 0.05


@dataclass(frozen=True)
class Failure:
    """The last stage at which the sample was whole, and what shows that it then failed."""

    peak: int
    sign: str


def damage(measured: Measurements) -> Outcome:
    findings: list[Finding] = []
    if not load_varies(measured.compression):
        return Outcome()
    load, axis = load_axis(measured.compression)
    if peaks := _velocity_peaks(measured, load):
        where = listing((f"{mode} beyond {stress_text(load[stage])}" for mode, stage in peaks.items()), 9)
        text = f"Velocity falls while the {axis} still rises, as it does when cracks open: in {where}."
        findings.append(verdict(Topic.DAMAGE, text))
    if found := failure(measured):
        text = (
            f"The sample failed after {measured.stages[found.peak]}, at {stress_text(load[found.peak])} of {axis}: "
            f"{found.sign}. The {len(load) - found.peak - 1} later stages enter no joint fit and no test of hysteresis."
        )
        findings.append(verdict(Topic.FAILURE, text))
    return Outcome(findings=tuple(findings))


def failure(measured: Measurements) -> Failure | None:
    """Only a differential load breaks a sample, and only the stages past a peak of it can show that."""
    if is_hydrostatic(measured.compression) or not load_varies(measured.compression):
        return None
    load = load_axis(measured.compression)[0]
    rising = load >= np.maximum.accumulate(load)
    peak_before, is_seating = peaks_so_far(load), seating(measured.compression)
    differential = np.ptp(measured.compression, axis=1)
    past = ~rising & (differential[peak_before] > differential) & ~is_seating[peak_before]
    past &= ~_bears_more_later(measured.compression)[peak_before]
    damaged_from = min(_velocity_peaks(measured, load).values(), default=len(load))
    limit = np.where(peak_before > damaged_from, FAILED_AFTER_DAMAGE, FAILED)
    bearing = past & ~is_seating
    loss = np.where(bearing, _loss(measured, load, rising), 0)
    signs = {
        "it goes on shortening as the load falls": past & _softens(measured, load, peak_before),
        f"a wave is then up to {loss.max():.0%} slower than it was at the same load": loss > limit,
        "no wave passes any more": bearing & _is_silent(measured) & (peak_before > damaged_from),
    }
    first = {sign: int(np.argmax(shows)) for sign, shows in signs.items() if shows.any()}
    if not first:
        return None
    sign = min(first, key=first.__getitem__)
    return Failure(int(peak_before[first[sign]]), sign)


def _bears_more_later(compression: Array) -> np.ndarray:
    """By stage, whether a later one has clearly more differential stress, with no more confinement to help it."""
    differential, confinement = np.ptp(compression, axis=1), compression.min(axis=1)
    return np.array(
        [
            ((differential[at:] > (1 + SOFTENING) * stress) & (confinement[at:] <= least + SOFTENING * stress)).any()
            for at, (stress, least) in enumerate(zip(differential, confinement, strict=True))
        ]
    )


def _velocity_peaks(measured: Measurements, load: Array) -> dict[str, int]:
    """For each mode that rises with the load and then falls while the load still rises, the stage of its peak."""
    rising, peaks = np.flatnonzero(load >= np.maximum.accumulate(load)), {}
    for mode in measured.modes:
        velocity, own = measured.transmission[mode].value, measured.transmission[mode].own
        if len(stages := rising[np.isfinite(velocity[rising])]) >= DAMAGE_STAGES:
            top, last = stages[np.argmax(velocity[stages])], stages[-1]
            turn = velocity[top] - max(velocity[last], velocity[stages[0]])
            if turn > max(DAMAGE_SIGMAS * np.hypot(own[top], own[last]), DAMAGE_SHARE * velocity[top]):
                peaks[mode] = int(top)
    return peaks


def _loss(measured: Measurements, load: Array, rising: np.ndarray) -> Array:
    """By stage, the largest share by which a mode is surely slower than it was on the first loading."""

    def lost(column: Column) -> Array:
        known = rising & np.isfinite(column.value)
        before = np.interp(load, load[known], column.value[known], np.nan, np.nan) if known.any() else np.nan
        return np.nan_to_num(1 - (column.value + DAMAGE_SIGMAS * column.own) / before)

    return np.max([np.zeros(len(load)), *(lost(measured.transmission[mode]) for mode in measured.modes)], axis=0)


def _softens(measured: Measurements, load: Array, peak_before: np.ndarray) -> np.ndarray:
    along = measured.shortening[:, np.argmax(np.ptp(measured.compression, axis=0))]
    at_peak = along[peak_before]
    return (at_peak > 0) & (along > (1 + SOFTENING) * at_peak) & (load < (1 - SOFTENING) * load[peak_before])


def _is_silent(measured: Measurements) -> np.ndarray:
    """Whether a stage and all after it lack every velocity."""
    heard = np.any([np.isfinite(column.value) for column in measured.transmission.values()], axis=0)
    return np.cumsum(np.broadcast_to(heard, len(measured.stages))[::-1])[::-1] == 0
