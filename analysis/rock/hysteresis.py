"""Does the rock come back to the same velocities at the same stress?"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import scipy

from ..results.findings import DoesNotApply, Outcome, verdict
from ..results.measurements import Column, Measurements
from ..results.rock import ALL, Branch, Loop, Return
from ..results.table import Table
from ..results.units import KM_S
from ..results.words import listing
from .stress_path import Revisit, branches_of, load_axis, revisits

#: A mode is flagged beyond this many standard errors; a stage, at the same false-alarm rate.
SIGMAS = 3.0
FALSE_ALARM = float(2 * scipy.special.ndtr(-SIGMAS))


@dataclass(frozen=True, kw_only=True)
class Hysteresis(Outcome):
    returns: Table[Return]
    loops: Table[Loop]


def hysteresis(measured: Measurements) -> Hysteresis | DoesNotApply:
    """Each return to an earlier stress against the first visit, and each unloading as a loop."""
    revisited = revisits(measured.compression)
    first = np.array([stage for stage in range(len(measured.stages)) if stage not in revisited])
    returns = [row for stage, earlier in revisited.items() for row in _returns(measured, stage, earlier, first)]
    if not returns:
        reason = "no stress was visited twice with a sound velocity."
        return DoesNotApply(
            reason, (verdict("hysteresis", f"Not tested: {reason} Unload to an earlier stress to test it."),)
        )
    return Hysteresis(
        returns=Table(Return, returns),
        loops=Table(Loop, _loops(measured, returns), "no unloading returns to a stress of the first loading."),
        findings=(verdict("hysteresis", _verdict(returns) + _caveat(measured, returns)),),
    )


def _returns(measured: Measurements, stage: int, earlier: Revisit, first: np.ndarray) -> list[Return]:
    """A row for each mode, and one for them all."""
    changes = {mode: _change(measured, measured.transmission[mode], stage, earlier, first) for mode in measured.modes}
    changes = {mode: pair for mode, pair in changes.items() if np.isfinite(pair).all()}
    if not changes:
        return []
    name, reference = measured.stages[stage], measured.stages[earlier.stages[int(np.argmax(earlier.weights))]]

    def row(mode: str, change: float, error: float, chance: float) -> Return:
        flagged = bool(chance < FALSE_ALARM)
        return Return(
            stage=name, reference=reference, mode=mode, change=change, error=error, flagged=flagged, p_value=chance
        )

    change, error = np.array(list(changes.values())).T
    sigmas = np.abs(change / error)
    chances = 2 * scipy.special.ndtr(-sigmas)
    # Many small changes and one large one are both hysteresis; each test takes half the risk.
    overall = min(2 * scipy.special.chdtrc(len(sigmas), sigmas @ sigmas), 2 * len(sigmas) * chances.min(), 1)
    rows = [row(mode, *pair, float(chance)) for (mode, pair), chance in zip(changes.items(), chances, strict=True)]
    return [*rows, row(ALL, float(change.mean()), float(np.linalg.norm(error)) / len(error), float(overall))]


def _change(
    measured: Measurements, column: Column, stage: int, earlier: Revisit, first: np.ndarray
) -> tuple[float, float]:
    """The change in velocity (m/s), with an error that allows for the stresses not being quite the same."""
    change, error = column.combination([stage, *earlier.stages], np.append(1.0, -earlier.weights))
    known = first[np.isfinite(column.value[first])]
    if np.isnan(change) or len(known) < 2:
        return change, error
    stress = measured.compression
    near = known[np.argsort(np.linalg.norm(stress[known] - stress[stage], axis=1))[:4]]
    ramp = stress[near[1]] - stress[near[0]]
    position = (stress[near] - stress[near[0]]) @ ramp / (ramp @ ramp)
    slope = (column.value[near[1]] - column.value[near[0]]) / np.linalg.norm(ramp)
    error = np.hypot(error, slope * earlier.mismatch)
    if len(earlier.stages) == 2:
        # A straight line between two stages cuts the corner of a curve: by about its second difference.
        if len(np.unique(position.round(3))) > 2:
            width = np.linalg.norm(np.diff(stress[earlier.stages], axis=0)) / np.linalg.norm(ramp)
            bend = np.polyfit(position, column.value[near], 2)[0] * width**2
        else:
            bend = np.diff(column.value[earlier.stages])[0]
        error = np.hypot(error, bend * earlier.weights.prod())
    return change, float(error)


def _loops(measured: Measurements, returns: list[Return]) -> list[Loop]:
    load, (branch, cycle) = load_axis(measured.compression)[0].tolist(), branches_of(measured)
    changes, names, rows = {(row.stage, row.mode): row for row in returns}, measured.stages, []
    unloading = (stage for stage in range(len(load)) if branch[stage] is Branch.UNLOADING)
    for number, group in groupby(unloading, key=lambda stage: cycle[stage]):
        stages = list(group)
        top = max(stages[0] - 1, 0)
        for mode in measured.modes:
            known = {stage: changes[names[stage], mode] for stage in stages if (names[stage], mode) in changes}
            if not known:
                continue
            at_top, end = changes.get((names[top], mode)), max(known)
            area = -np.trapezoid(
                [at_top.change if at_top else 0, *(row.change for row in known.values())],
                [load[stage] for stage in (top, *known)],
            )
            rows.append(
                Loop(
                    cycle=number,
                    mode=mode,
                    peak=load[top],
                    end=load[end],
                    area=float(area),
                    permanent=known[end].change,
                    error=known[end].error,
                )
            )
    return rows


def _verdict(returns: list[Return]) -> str:
    stages = [row for row in returns if row.mode == ALL]
    if not (flagged := [row.stage for row in stages if row.flagged]):
        return (
            f"None found: all {len(stages)} returns to an earlier stress agree with the first visit within "
            "their errors."
        )
    worst = max((row for row in returns if row.mode != ALL and row.stage in flagged), key=lambda row: abs(row.change))
    return (
        f"Found at {len(flagged)} of {len(stages)} returns to an earlier stress ({listing(flagged, 4)}). The largest "
        f"change is {KM_S.of(worst.change):+.3f} ± {KM_S.of(worst.error):.3f} km/s, in {worst.mode} at {worst.stage}."
    )


def _caveat(measured: Measurements, returns: list[Return]) -> str:
    reloaded = [name for name in measured.stages if name in measured.detours]
    if not reloaded or measured.stages.index(returns[-1].stage) < measured.stages.index(reloaded[0]):
        return ""
    return f" This is not the protocol's loop: a stop unloaded and reloaded the sample at {listing(reloaded)}."
