"""An archive as it was when the editor last read it, and its picks under any log of edits."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ...analysis.analyses import current_analyses, current_analysis, own_analysis
from ...analysis.arrivals.review.edit_places import TraceFinder, placed_edits
from ...analysis.arrivals.review.edits import EditedPicks
from ...analysis.arrivals.review.repicking import Review
from ...analysis.arrivals.shown_traces import as_picked, label_of
from ...analysis.batch.plugs import grouped
from ...analysis.reflections.moveout import edited_moveout
from ...analysis.results.arrivals import Arrival, Edit, Method, Place, Traces
from ...analysis.results.findings import Finding, Level
from ...analysis.results.reflections import Moveout
from ...analysis.results.stored import read_analysis
from ...analysis.rock.from_picks import velocity_steps
from ...analysis.steps import at_once
from ...lab_config import InputError
from ...store import Archive
from ...store.atomic import file_stamp, lock_for
from ...store.dataset import by_plug


@dataclass(frozen=True)
class ReviewedPicks:
    """Every pick as the report would have it, and the log that led there."""

    picks: dict[Place, Arrival]
    moveout: dict[Place, Moveout]
    edits: list[Edit]
    warnings: list[Finding]


class Snapshot:
    """`trial` names an analysis whose recipe is to be reviewed in place of the experiment's own."""

    def __init__(self, path: Path, trial: str | None) -> None:
        with lock_for(path):
            self.archive = archive = Archive(path)
            own, name = own_analysis(archive)
            self.recipe = archive.analysis(trial).recipe if trial else own
            self.is_trial = self.recipe != archive.experiment.processing
            self.stem = f"{trial}-review"[-60:] if self.is_trial and trial else "review"
            current = current_analyses(archive, self.recipe)
            name = name if name in current else next(reversed(current), "")
            self.results = read_analysis(archive, name or current_analysis(archive, self.stem, self.recipe))
            self.stamp = file_stamp(path)
        self.finder, self._views = TraceFinder(archive), by_plug(archive) if archive.plugs else {"": archive}
        self._reviews = {
            name: Review(self._views[name], self.recipe.picking, self.results.delays, picks)
            for name, picks in grouped(self.results.table(Arrival)).items()
        }
        self._plugs: dict[str, tuple[list[Edit], EditedPicks]] = {}
        self.traces = lru_cache(maxsize=3)(self._traces)

    def _traces(self, mode: str) -> Traces:
        if not (automatic := self.results.table(Arrival).where(mode=mode)):
            raise InputError(f'there is no mode "{mode}".')
        return as_picked(self.archive, automatic, self.results.echoes)

    def standing(self, log: Sequence[Edit]) -> ReviewedPicks:
        placed = placed_edits(self.finder, log)
        own = grouped(edit for edit in placed.edits if edit.place.azimuth_deg is None)
        plugs = [self._plug(name, own.get(name, [])) for name in self._reviews]
        findings = [*placed.findings, *(each for plug in plugs for each in plug.findings)]
        return ReviewedPicks(
            {
                Place(pick.sample, pick.stage, pick.mode): pick
                for plug in plugs
                for pick in plug.picks
                if pick.method is not Method.LISTED
            },
            {pick.place: pick for pick in edited_moveout(self.results.table(Moveout), placed.edits)},
            placed.edits,
            [each for each in dict.fromkeys(findings) if each.level is Level.WARNING],
        )

    def _plug(self, name: str, edits: list[Edit]) -> EditedPicks:
        """Only the sample whose edits have changed is worked out again."""
        # NaN is not equal to itself, and its text is.
        if name not in self._plugs or repr(self._plugs[name][0]) != repr(edits):
            edited = self._reviews[name].after(edits)
            steps = velocity_steps(at_once(), self._views[name].experiment, edited, self.recipe.fitting)
            findings = (*steps.checked.findings, *edited.findings)
            self._plugs[name] = edits, EditedPicks(picks=steps.strained.picks, findings=findings)
        return self._plugs[name][1]

    def label(self, pick: Arrival) -> str:
        return label_of(pick, self.archive)

    def token(self, pick: Arrival | Moveout) -> str:
        """Changes with anything about the pick that a person may have judged it by."""
        value = (pick.t0, pick.vnmo) if isinstance(pick, Moveout) else (pick.time, pick.path, pick.delay)
        shown = [*(f"{number:.9g}" for number in value), str(pick.flags), pick.edit, self.archive.trace_checksum]
        return hashlib.sha256(repr(shown).encode()).hexdigest()[:16]
