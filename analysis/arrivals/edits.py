"""A person's corrections. They are kept as a log, and laid over the automatic results of any analysis."""

from dataclasses import dataclass, replace
from math import isfinite

import pandas as pd

from ...processing.flags import ONSET_DOUBTS, Flag
from ...processing.picker_settings import PICKER
from ...store import Archive
from ...store.archive_writer import now, write_edits
from ...store.atomic import lock_for
from ..results.arrivals import Action, Arrival, Edit, Method
from ..results.findings import Outcome, warning
from ..results.remarks import NONE, Remarks
from ..results.table import SAMPLE, Table, rows_from
from ..results.words import listing

REJECTED = Remarks([Flag.REJECTED])
#: An edit within this many seconds of the pick judges it, and does not move it.
UNMOVED = 1e-12
#: Where no trace of the mode showed a pulse there is no period; this share of the time is typical.
TYPICAL_PERIOD = 0.05


@dataclass(frozen=True, kw_only=True)
class EditedPicks(Outcome):
    """The picks as they stand, with the automatic time and the last edit beside each."""

    picks: list[Arrival]


def read_edits(archive: Archive) -> Table[Edit]:
    return Table(Edit, rows_from(Edit, archive.log("edits"), {}))


def add_edit(archive: Archive, edit: Edit) -> None:
    with lock_for(archive.path):
        entry, earlier = Table(Edit, [edit]).to_frame().assign(created=now()), archive.log("edits")
        log = pd.concat([earlier, entry]) if len(earlier) else entry
        write_edits(archive, log.fillna({SAMPLE: ""}))


def undo_edit(archive: Archive) -> None:
    """Take back the newest edit."""
    with lock_for(archive.path):
        write_edits(archive, archive.log("edits").iloc[:-1])


def edited_picks(automatic: Table[Arrival], edits: Table[Edit]) -> EditedPicks:
    picks = {(pick.stage, pick.mode): replace(pick, automatic=pick.time) for pick in automatic}
    stale = []
    for edit in (edit for edit in edits if not isfinite(edit.azimuth)):
        key = edit.stage, edit.mode
        if key not in picks or picks[key].checksum != edit.checksum:
            stale.append(f"{edit.mode} at {edit.stage}")
            continue
        # To accept the pick that the others hang on is to accept their onset.
        carries = edit.action is Action.ANCHOR or (edit.action is Action.ACCEPT and picks[key].method.is_anchor)
        if carries and isfinite(shift := edit.time - picks[key].time):
            shift = 0.0 if abs(shift) < UNMOVED else shift
            picks |= {other: _carried(pick, shift) for other, pick in picks.items() if pick.mode == edit.mode}
        judged = replace(picks[key], flags=REJECTED) if edit.action is Action.REJECT else _set(picks[key], edit.time)
        picks[key] = replace(judged, edit=edit.action)
    text = f"Edits of {listing(stale)} were not applied: the trace has been replaced. Review it again."
    return EditedPicks(picks=list(picks.values()), findings=(warning("edits", text),) if stale else ())


def _carried(pick: Arrival, shift: float) -> Arrival:
    """Moved along with its anchor, unless someone has set it, and without the doubts about the onset."""
    return replace(
        pick,
        time=pick.time if pick.edit in (Action.MOVE, Action.ACCEPT) else pick.time + shift,
        onset=PICKER.user_error * pick.period if shift or pick.is_provisional else pick.onset,
        flags=Remarks(each for each in pick.flags if each.flag not in ONSET_DOUBTS),
    )


def _set(pick: Arrival, time: float) -> Arrival:
    if abs(time - pick.time) < UNMOVED:
        return replace(pick, flags=NONE)
    by_eye = PICKER.user_error * (pick.period if isfinite(pick.period) else TYPICAL_PERIOD * time)
    return replace(
        pick,
        time=time,
        own=by_eye,
        shape=0.0,
        onset=pick.onset if isfinite(pick.onset) else by_eye,
        method=pick.method if pick.method.is_anchor else Method.EDITED,
        flags=NONE,
    )
