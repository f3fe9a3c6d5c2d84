"""What the pick editor shows and changes, as plain JSON-ready values."""

import math
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...analysis.analyses import current_analysis
from ...analysis.arrivals.edits import EditedPicks, add_edit, read_edits, undo_edit
from ...analysis.arrivals.shown_traces import as_picked, label_of
from ...analysis.batch.plugs import grouped, standing
from ...analysis.reflections.moveout import edited_moveout
from ...analysis.results.arrivals import Action, Arrival, Edit, Traces
from ...analysis.results.reflections import Moveout
from ...analysis.results.stored import read_analysis
from ...analysis.results.table import Table
from ...analysis.results.units import DEG, KM_S, US
from ...analysis.rock.velocities import velocities
from ...lab_config import InputError
from ...store import Archive
from ...store.atomic import lock_for
from ...store.batch_views import by_plug
from ...store.velocity_table import PLAUSIBLE
from ..experiment_report import write_report
from ..sections.gathers import semblance_map
from ..sections.waveforms import balanced
from ..stage_axis import StageAxis, stage_axis

#: The page draws this many traces at a time, with this many samples each, however long the series.
MOST_TRACES, MOST_SAMPLES = 41, 1200


def jsonable(value: Any) -> Any:
    """`value` with arrays as lists and NaN as None."""
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value, None).tolist()  # pyright: ignore[reportCallIssue, reportArgumentType]
    if isinstance(value, list | tuple | np.ndarray):
        return [jsonable(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rows(table: Table[Any]) -> list[dict[Any, Any]]:
    return table.to_frame().to_dict("records")


class Session:
    """One archive under review. Every edit is written to it at once."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        analyses = archive.analyses
        self.recipe = analyses[-1].recipe if analyses else archive.experiment.processing
        self.published = analyses[-1].input_checksum if analyses else ""
        self.results = read_analysis(archive, self._analysis())
        self._views = by_plug(archive) if archive.plugs else {"": archive}
        self._traces = lru_cache(maxsize=3)(self._load)

    def _analysis(self) -> str:
        with lock_for(self.archive.path):
            return current_analysis(self.archive, "review", self.recipe)

    def _automatic(self, mode: str) -> Table[Arrival]:
        if not (automatic := self.results.table(Arrival).where(mode=mode)):
            raise InputError(f'there is no mode "{mode}".')
        return automatic

    def _load(self, mode: str) -> Traces:
        return as_picked(self.archive, self._automatic(mode), self.results.echoes)

    def _standing(self, edits: Table[Edit]) -> list[Arrival]:
        """The picks of every mode, as the report would have them."""
        own_edits, recipe = grouped(edits), self.results.recipe
        return [
            pick
            for name, picks in grouped(self.results.table(Arrival)).items()
            for pick in standing(self._views[name], picks, own_edits.get(name, ()), recipe).picks
        ]

    def overview(self) -> dict[str, Any]:
        """The modes, those with most doubtful picks first; and every NMO pick, doubtful ones first."""
        edits = read_edits(self.archive)
        picks = self._standing(edits)
        doubtful = Counter(pick.mode for pick in picks if pick.flags)
        modes = sorted({pick.mode for pick in picks}, key=lambda mode: (-doubtful[mode], mode))
        moveout = sorted(edited_moveout(self.results.table(Moveout), edits), key=lambda pick: not pick.flags)
        return {
            "name": self.archive.experiment.name,
            "edits": len(edits),
            "modes": [{"mode": mode, "doubtful": doubtful[mode]} for mode in modes],
            "nmo": [
                row | {"automatic_km_s": KM_S.of(pick.automatic), "edit": str(pick.edit)}
                for pick, row in zip(moveout, _rows(Table(Moveout, moveout)), strict=True)
            ],
        }

    def picks(self, mode: str) -> dict[str, Any]:
        """A mode's picks and velocities as they stand, in time order."""
        automatic = self._automatic(mode)
        own = [
            replace(pick, stage=label_of(pick, self.archive), sample="")
            for pick in self._standing(read_edits(self.archive))
            if pick.mode == mode
        ]
        names = [pick.stage for pick in own]
        by_order = StageAxis({name: float(index) for index, name in enumerate(names)}, "Plug, in the table's order")
        axis = by_order if self.archive.plugs else stage_axis(self.results)
        found = velocities(names, EditedPicks(picks=own), self.archive.experiment.errors.length)
        rows = [
            velocity | row | {"load": axis.place[pick.stage], "anchor": pick.method.is_anchor}
            for pick, row, velocity in zip(found.picks, _rows(found.picks), _rows(found.velocities), strict=True)
        ]
        period = max(automatic.known("period").array("period"), default=math.nan)
        origin = "the first echo" if automatic[0].is_echo else "trigger"
        return {"picks": rows, "period_us": US.of(period), "load_label": axis.label, "origin": origin}

    def traces(self, mode: str, first: int, count: int, start_us: float, end_us: float) -> dict[str, Any]:
        """Some of a mode's traces between two times (all of the record if those are not given), each scaled to
        its peak there.
        """
        shots = self._traces(mode)
        times = US.of(shots.times)
        shown = np.flatnonzero(~(times < start_us) & ~(times > end_us))
        shown = shown if len(shown) > 1 else np.arange(len(times))
        shown = shown[:: -(-len(shown) // MOST_SAMPLES)]
        return {
            "times_us": times[shown].round(5),
            "traces": balanced(shots.values[first : first + min(count, MOST_TRACES), shown]).round(3),
        }

    def semblance(self, stage: str, azimuth_deg: float, event: str) -> dict[str, Any]:
        if (panel := semblance_map(self.results, self._moveout(stage, azimuth_deg, event))) is None:
            raise InputError("this gather has fewer than three usable traces.")
        parts = {"t0_us": US.of(panel[0]), "velocity_km_s": KM_S.of(panel[1]), "semblance": panel[2]}
        return {name: part.astype(float).round(4) for name, part in parts.items()}

    def _moveout(self, stage: str, azimuth_deg: float, event: str) -> Moveout:
        for pick in self.results.table(Moveout).where(stage=stage, event=event):
            if math.isclose(DEG.of(pick.azimuth), azimuth_deg):
                return pick
        raise InputError("there is no such gather.")

    def edit(
        self, action: str, stage: str, mode: str, time_us: float, azimuth_deg: float, velocity_km_s: float
    ) -> None:
        """Record one edit of a transmission pick, or of an NMO pick if `azimuth_deg` is a number."""
        if not action or action not in list(Action):
            raise InputError(f'"{action}" is not an edit.')
        edit = Edit(action=Action(action), stage=stage, mode=mode, time=US.to_si(time_us))
        if math.isfinite(azimuth_deg):
            pick = self._moveout(stage, azimuth_deg, mode)
            edit = replace(edit, azimuth=pick.azimuth, velocity=KM_S.to_si(velocity_km_s))
            possible = 0 < edit.time < math.inf and 0 < edit.velocity < PLAUSIBLE[1]
        else:
            own = self.results.table(Arrival).where(mode=mode)
            if not (found := [pick for pick in own if label_of(pick, self.archive) == stage]):
                raise InputError("there is no such trace.")
            pick, times = found[0], self._traces(mode).times
            possible = max(times[0], pick.delay) < edit.time <= times[-1]
        if edit.action is not Action.REJECT and not possible:
            raise InputError("a pick must lie inside the record, after the system delay. Drag it there first.")
        add_edit(self.archive, replace(edit, sample=pick.sample, stage=pick.stage, checksum=pick.checksum))

    def undo(self) -> None:
        undo_edit(self.archive)

    def publish(self) -> None:
        """Bring the analysis, tables and report up to date with the edits."""
        with lock_for(self.archive.path):
            if self.archive.input_checksum != self.published:
                write_report(self.archive, self.archive.path.parent, self._analysis())
                self.published = self.archive.input_checksum
