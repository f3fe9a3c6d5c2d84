"""A person's corrections, laid over the automatic picks of any analysis."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import isfinite, nan

from ....processing.flags import Flag
from ....processing.onset_settings import ONSETS
from ...results.arrivals import Action, Arrival, Edit, Method
from ...results.findings import Outcome
from ...results.remarks import Remarks
from ..delays import FASTEST

REJECTED = Remarks([Flag.REJECTED])
#: An edit within this many seconds of the pick judges it, and does not move it.
UNMOVED = 1e-12
#: Where no trace of the mode showed a pulse there is no period; this share of the time is typical.
TYPICAL_PERIOD = 0.05
#: Two times within this share of a period are of one wave and one cycle.
SAME_CYCLE = 0.25
#: With these there is no trace that a person could have judged.
NO_TRACE = frozenset(
    {
        Flag.UNREADABLE,
        Flag.TOO_SHORT,
        Flag.DEAD,
        Flag.ODD_RATE,
        Flag.FAR_RECORD,
        Flag.REPEATS_APART,
        Flag.UNLIKE_REPEATS,
    }
)


@dataclass(frozen=True, kw_only=True)
class EditedPicks(Outcome):
    """The picks as they stand, with the automatic time and the last edit beside each."""

    picks: list[Arrival]


@dataclass(frozen=True)
class Judgement:
    """What all the edits of one pick come to. Times are in seconds."""

    action: Action
    time: float
    #: Where the wave was said to be, for the rest of the series to follow; None if nothing is to.
    guide: float | None
    #: The error that the person has stated. With one, the time is weighed against the picker's.
    error: float = nan


def by_eye(period: float, time: float) -> float:
    """The error (s) of a person's pick at `time`, where none is stated."""
    return ONSETS.user_error * (period if isfinite(period) else TYPICAL_PERIOD * time)


def agrees(pick: Arrival, time: float, error: float = nan) -> bool:
    """Whether a person's time is on the pick's cycle, as far as its stated error can tell."""
    return abs(pick.time - time) < max(SAME_CYCLE * pick.period, 2 * error if isfinite(error) else 0)


def judgements(edits: Iterable[Edit]) -> dict[tuple[str, str], Judgement]:
    """What the edits say of each pick, by stage and mode, in the order in which each was first edited."""
    found: dict[tuple[str, str], Judgement] = {}
    for edit in (edit for edit in edits if not isfinite(edit.azimuth)):
        key, earlier = (edit.stage, edit.mode), found.get((edit.stage, edit.mode))
        if edit.action is Action.RELEASE:
            found.pop(key, None)
        elif edit.action is Action.REJECT:
            found[key] = Judgement(edit.action, nan, None)
        elif edit.action is Action.MOVE:
            found[key] = Judgement(edit.action, edit.time, earlier.guide if earlier else None)
        elif not (edit.action is Action.ACCEPT and earlier and abs(earlier.time - edit.time) < UNMOVED):
            found[key] = Judgement(edit.action, edit.time, edit.time)
    return found


def judged(pick: Arrival, judgement: Judgement | None) -> Arrival:
    """A person's word settles what the eye can see, and never what physics forbids."""
    if judgement is None:
        return pick
    if judgement.action is Action.REJECT:
        return replace(pick, flags=REJECTED, edit=judgement.action)
    if isfinite(judgement.error) and not pick.flags and agrees(pick, judgement.time, judgement.error):
        # It has had its say on the onset that the series shares. The lags are finer than the eye.
        return pick
    distance, kept = abs(judgement.time - pick.time), [each for each in pick.flags if each.flag in NO_TRACE]
    # Picking again, as on a corrected time axis, moves an onset by a small part of its error.
    is_same = distance < UNMOVED or (judgement.action is Action.ACCEPT and distance < pick.own + pick.onset / 10)
    too_early = judgement.time < pick.delay + pick.path / FASTEST or (
        Flag.TOO_EARLY in pick.flags and judgement.time < pick.time + UNMOVED
    )
    pick = replace(pick, flags=Remarks([*kept, Flag.TOO_EARLY if too_early else None]), edit=judgement.action)
    if is_same:
        return pick if distance < UNMOVED else replace(pick, time=judgement.time)
    error = judgement.error if isfinite(judgement.error) else by_eye(pick.period, judgement.time)
    return replace(
        pick,
        time=judgement.time,
        own=error,
        shape=0.0,
        onset=pick.onset if isfinite(pick.onset) else error,
        method=pick.method if pick.method.is_anchor else Method.EDITED,
    )
