"""One archive under review: its edits, and whether its report is up to date."""

import hashlib
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...analysis.analyses import current_analyses, current_analysis
from ...analysis.arrivals.review.edit_log import add_edit, read_edits, undo_edit
from ...analysis.results.arrivals import Action, Arrival, Edit, Place
from ...analysis.results.reflections import Moveout
from ...analysis.steps import Runner
from ...lab_config import InputError
from ...store import Archive
from ...store.archive.pending_edits import pending_file
from ...store.archive.rollback import restored_if_refused
from ...store.archive.writer import take_in_edits
from ...store.atomic import file_stamp, lock_for
from ...store.results_folder.contents import analysis_in_report
from ...store.tables.velocity_table import PLAUSIBLE
from ..pages.experiment_report import check_report, write_report
from .snapshot import ReviewedPicks, Snapshot


class Conflict(InputError):
    """The page asks for a change to something that is no longer as it saw it."""


class Session:
    """Other programs may change the archive meanwhile, so every call begins with `now`."""

    def __init__(self, archive: Archive, trial: str | None = None) -> None:
        self.path, self._trial = archive.path, trial
        with restored_if_refused(self.path):
            self.snapshot = Snapshot(self.path, trial)
            check_report(self.snapshot.results, self.folder)
        self._last: tuple[str, ReviewedPicks] | None = None

    @property
    def revision(self) -> str:
        """Changes whenever the archive or its edits do."""
        return hashlib.sha256(repr([*map(file_stamp, (self.path, pending_file(self.path)))]).encode()).hexdigest()[:16]

    def now(self) -> tuple[Snapshot, ReviewedPicks]:
        if file_stamp(self.path) != self.snapshot.stamp:
            self.snapshot, self._last = Snapshot(self.path, self._trial), None
        if self._last is None or self._last[0] != self.revision:
            self._last = self.revision, self.snapshot.standing(read_edits(self.snapshot.archive))
        return self.snapshot, self._last[1]

    @property
    def folder(self) -> Path:
        """Where the report belongs. That of a trial never takes the place of the experiment's own."""
        made = self.snapshot.results.analysis
        return self.path.parent / "analyses" / made.name if self.snapshot.is_trial and made else self.path.parent

    def state(self) -> dict[str, Any]:
        snapshot, now = self.now()
        made, shown = snapshot.results.analysis, analysis_in_report(self.folder)
        return {
            "revision": self.revision,
            "edits": len(now.edits),
            "analysis": made.name if made else "",
            "is_trial": snapshot.is_trial,
            "has_report": (self.folder / "report.html").is_file(),
            "is_reported": shown in current_analyses(snapshot.archive, snapshot.recipe),
        }

    def place(self, label: str, mode: str, azimuth_deg: float) -> Place:
        """The pick that the page names so: of a gather, if `azimuth_deg` is a number."""
        snapshot, now = self.now()
        if math.isfinite(azimuth_deg):
            places = [place for place in now.moveout if place == ("", label, mode, round(azimuth_deg, 6))]
        else:
            places = [place for place, pick in now.picks.items() if (snapshot.label(pick), pick.mode) == (label, mode)]
        if not places:
            raise Conflict(f'there is no {mode} pick at "{label}" any more.')
        return places[0]

    def _pick(self, place: Place) -> Arrival | Moveout:
        now = self.now()[1]
        return now.picks[place] if place.azimuth_deg is None else now.moveout[place]

    def edit(self, action: str, place: Place, time: float, velocity: float, seen: str | None) -> dict[str, Any]:
        """Record one edit, in SI units, unless the pick is no longer as it was `seen`."""
        with lock_for(self.path):
            pick = self._pick(place)
            if seen is not None and seen != self.snapshot.token(pick):
                raise Conflict("another tab or program has changed this pick. Look at it again.")
            return {"id": add_edit(self.snapshot.archive, self._new_edit(action, place, time, velocity)).id}

    def tried(self, action: str, place: Place, time: float) -> ReviewedPicks:
        """The picks as they would stand after that edit. Nothing is saved."""
        edit = self._new_edit(action, place, time, math.nan)
        return self.snapshot.standing([*read_edits(self.snapshot.archive), edit])

    def _new_edit(self, action: str, place: Place, time: float, velocity: float) -> Edit:
        if not action or action not in list(Action):
            raise InputError(f'"{action}" is not an edit.')
        pick = self._pick(place)
        edit = Edit(action=Action(action), sample=pick.sample, stage=pick.stage, mode=place.mode)
        edit = replace(edit, azimuth=pick.azimuth) if isinstance(pick, Moveout) else edit
        if edit.action not in (Action.REJECT, Action.RELEASE):
            edit = self._with_numbers(edit, pick, time, velocity)
        return self.snapshot.finder.signed(edit)

    def _with_numbers(self, edit: Edit, pick: Arrival | Moveout, time: float, velocity: float) -> Edit:
        is_accepted = edit.action is Action.ACCEPT
        if isinstance(pick, Moveout):
            edit = replace(edit, time=pick.t0 if is_accepted else time, velocity=pick.vnmo if is_accepted else velocity)
            possible = 0 < edit.time < math.inf and 0 < edit.velocity < PLAUSIBLE[1]
        else:
            edit, times = replace(edit, time=pick.time if is_accepted else time), self.snapshot.traces(pick.mode).times
            possible = max(times[0], pick.delay) < edit.time <= times[-1]
        if not possible:
            raise InputError("a pick must lie inside the record, after the system delay. Double-click there first.")
        return edit

    def undo(self, edit_id: str) -> dict[str, Any]:
        """Take back that edit (or the newest), unless its pick has been edited since."""
        with lock_for(self.path):
            edits = self.now()[1].edits
            if not edit_id:
                undo_edit(self.snapshot.archive)
                return {}
            if not (found := [edit for edit in edits if edit.id == edit_id]):
                raise Conflict("that edit is gone, or its trace is.")
            if [edit for edit in edits if edit.place == found[0].place][-1].id != edit_id:
                raise Conflict("another tab has edited this pick since.")
            undo_edit(self.snapshot.archive, edit_id)
            return {"seen": self.snapshot.token(self._pick(found[0].place))}

    def publish(self, runner: Runner | None = None) -> None:
        """Analyse the archive as it is now, with its edits, and write the tables and the report."""
        with restored_if_refused(self.path):
            snapshot = self.now()[0]
            name = current_analysis(snapshot.archive, snapshot.stem, snapshot.recipe, runner)
            take_in_edits(snapshot.archive)
            folder = self.path.parent / "analyses" / name if snapshot.is_trial else self.path.parent
            write_report(snapshot.archive, folder, name, runner)

    def end(self, runner: Runner | None = None) -> None:
        """Leave the edits in the archive itself, and the report up to date."""
        if self.state()["is_reported"]:
            take_in_edits(self.snapshot.archive)
        else:
            self.publish(runner)
        self.now()
