"""The hysteresis test: whether the rock returns to the same velocities at the same stress.

Each loop is tested as a whole, and each return by itself. The two kinds of test share the risk of a false alarm.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from ..results.false_alarms import FALSE_ALARM, chance_of, chance_of_either
from ..results.findings import DoesNotApply, Outcome, verdict
from ..results.measurements import Measurements
from ..results.phrases import counted, listing, plus_minus, stress_text
from ..results.rock import ALL, Branch, Loop, Return
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import KM_S, PERCENT
from .conditions import STEADY_LOAD, is_about_load
from .loops import UnloadingBranch, unloadings
from .returns import Returned, creeping, returns, weighted_sum
from .stress_path import branches_of, revisits

#: Once hysteresis is found, the rows that show it are those with a chance below these: within a loop, and elsewhere.
IN_A_LOOP, ELSEWHERE = chance_of(2), chance_of(3)


@dataclass(frozen=True, kw_only=True)
class Hysteresis(Outcome):
    returns: Table[Return]
    loops: Table[Loop]


def hysteresis(measured: Measurements) -> Hysteresis | DoesNotApply:
    """It applies where a whole sample returns to an earlier stress."""
    if not is_about_load(measured):
        return DoesNotApply(STEADY_LOAD)
    if not (returned := returns(measured)):
        return _untested(measured)
    loops = unloadings(measured, returned)
    risk = FALSE_ALARM / 2 if loops else FALSE_ALARM
    found = [loop for loop in loops if loop.chance < risk / len(loops)]
    inside = {stage for loop in found for stage in loop.stages}
    rows = [
        row
        for stage, each in returned.items()
        for row in _return_rows(measured, stage, each, risk / len(returned), stage in inside)
    ]
    loop_rows = [row for loop in loops for row in _loop_rows(loop, loop in found)]
    text = _verdict(rows, loop_rows) + "".join(_caveats(measured, rows))
    return Hysteresis(
        returns=Table(Return, rows),
        loops=Table(Loop, loop_rows, "no unloading returns to a stress of the first loading."),
        findings=(verdict(Topic.HYSTERESIS, text),),
    )


def _untested(measured: Measurements) -> DoesNotApply:
    if measured.failed:
        reason, cure = "no stress was visited twice before the sample failed.", ""
    elif set(revisits(measured.compression)) - creeping(measured):
        reason, cure = "no return to an earlier stress has a reliable velocity at both visits.", ""
    elif creeping(measured):
        reason, cure = "the load was held, but never came back to an earlier stress.", " Unload to test it."
    else:
        reason, cure = "no stress was visited twice.", " Return to an earlier stress to test it."
    return DoesNotApply(reason, (verdict(Topic.HYSTERESIS, f"Not tested: {reason}{cure}"),))


def _return_rows(measured: Measurements, stage: int, returned: Returned, risk: float, in_loop: bool) -> list[Return]:
    """A row for each mode, and one for them all."""
    changes = returned.changes
    sigmas = np.array([change.value / change.error for change in changes.values()])
    chances = dict(zip(changes, map(chance_of, sigmas), strict=True))
    # Many small changes and one large one are both hysteresis.
    overall = chance_of_either(float(scipy.special.chdtrc(len(sigmas), sigmas @ sigmas)), chances.values())
    is_found = overall < (max(risk, IN_A_LOOP) if in_loop else risk)
    limit = max(IN_A_LOOP if in_loop else ELSEWHERE, min(chances.values()))
    mean = weighted_sum((1 / len(changes), change) for change in changes.values())
    return [
        Return(
            stage=measured.stages[stage],
            reference=measured.stages[returned.nearest],
            mode=mode,
            change=change.value,
            error=change.error,
            flagged=is_found and chances.get(mode, 0) <= limit,
            p_value=chances.get(mode, overall),
        )
        for mode, change in {**changes, ALL: mean}.items()
    ]


def _loop_rows(unloading: UnloadingBranch, is_found: bool) -> Iterator[Loop]:
    limit = max(IN_A_LOOP, min(loop.chance for loop in unloading.modes.values()))
    for mode, loop in unloading.modes.items():
        yield Loop(
            cycle=unloading.cycle,
            mode=mode,
            peak=unloading.peak,
            end=loop.end,
            area=loop.area.value,
            permanent=loop.left.value,
            error=loop.left.error,
            area_error=loop.area.error,
            size=loop.size.value,
            size_error=loop.size.error,
            flagged=is_found and loop.chance <= limit,
            p_value=loop.chance,
        )


def _verdict(rows: list[Return], loops: list[Loop]) -> str:
    stages = [row for row in rows if row.mode == ALL]
    flagged, shown = [row.stage for row in stages if row.flagged], [loop for loop in loops if loop.flagged]
    cycles, visits = len({loop.cycle for loop in loops}), f"{counted(len(stages), 'return')} to an earlier stress"
    if not flagged and not shown:
        text = f"None found in {counted(cycles, 'loop')} and {visits}." if loops else f"None found in {visits}."
        if loops:
            best = min(loops, key=lambda loop: loop.size_error)
            text += f" The best measured gap between the branches is {_size(best)}."
        return text
    sentences = []
    if shown:
        longest = max(shown, key=lambda loop: (loop.peak - loop.end, abs(loop.size)))
        widest = max(shown, key=lambda loop: abs(loop.size))
        sentences.append(f"Found in {len({loop.cycle for loop in shown})} of {counted(cycles, 'loop')}.")
        sentences += [_gap(loop) for loop in (longest, widest)[: 1 + (widest.cycle != longest.cycle)]]
    if flagged:
        worst = max((row for row in rows if row.mode != ALL and row.flagged), key=lambda row: abs(row.change))
        change = plus_minus(KM_S.of(worst.change), KM_S.of(worst.error), signed=True)
        sentences.append(
            f"{'It shows' if shown else 'Found'} at {len(flagged)} of {visits} ({listing(flagged, 4)}). The largest "
            f"such change is {change} km/s, in {worst.mode} at {worst.stage}."
        )
    return " ".join(sentences)


def _gap(loop: Loop) -> str:
    return (
        f"From {stress_text(loop.peak)} down to {stress_text(loop.end)} the rock is on average "
        f"{'faster' if loop.size > 0 else 'slower'} than on the way up: {_size(loop)}."
    )


def _size(loop: Loop) -> str:
    return f"{plus_minus(PERCENT.of(loop.size), PERCENT.of(loop.size_error), signed=True)}% of {loop.mode}"


def _caveats(measured: Measurements, rows: list[Return]) -> Iterator[str]:
    names, moves = measured.stages, np.cumsum([branch is not Branch.HOLD for branch in branches_of(measured)[0]])
    moves_by = dict(zip(names, moves.tolist(), strict=True))
    if held := [row.stage for row in rows if row.flagged and moves_by[row.stage] == moves_by[row.reference]]:
        yield f" The load is listed as held until {listing(held, 3)}: if so, that is creep, drift or a wrong load."
    if measured.failed:
        yield " The stages after failure are left out."
    reloaded = [name for name in names if name in measured.detours]
    if reloaded and names.index(rows[-1].stage) >= names.index(reloaded[0]):
        yield f" This is not the protocol's loop: a stop unloaded and reloaded the sample at {listing(reloaded)}."
