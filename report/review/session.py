"""What the pick editor shows and changes, as plain JSON-ready values."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ...analysis.edits import Edit, add_edit, edited_moveout, edited_picks, undo_edit
from ...analysis.findings import records
from ...analysis.gathers import reflection_lines
from ...analysis.pipeline import current_analysis
from ...analysis.trace_sets import TraceSet, load_traces, rows_by_stage
from ...analysis.velocities import velocities
from ...lab_config import InputError
from ...store import Archive
from ...store.atomic import lock_for
from ..experiment_report import write_report
from ..style import stage_loads
from ..waveform_figures import balanced, semblance_map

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


class Session:
    """One archive under review. Every edit is written to it at once."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        analyses = archive.analyses
        self.recipe = analyses[-1].recipe if analyses else archive.experiment.processing
        self.published = analyses[-1].input_checksum if analyses else ""
        self.tables = archive.tables(self._analysis())
        self._traces = lru_cache(maxsize=3)(self._load)

    def _analysis(self) -> str:
        with lock_for(self.archive.path):
            return current_analysis(self.archive, "review", self.recipe)

    def _load(self, mode: str) -> TraceSet:
        return load_traces(self.archive, list(rows_by_stage(self.archive, mode).values()))

    def overview(self) -> dict[str, Any]:
        """The modes, those with most doubtful picks first; and every NMO pick, doubtful ones first."""
        edits = self.archive.log("edits")
        picks = edited_picks(self.tables["_picks"], edits)[0]
        modes = [
            {"mode": mode, "doubtful": np.count_nonzero(group["flags"] != "")} for mode, group in picks.groupby("mode")
        ]
        moveout = [pick._asdict() for pick in records(edited_moveout(self.tables["_moveout"], edits))]
        return {
            "name": self.archive.experiment.name,
            "edits": len(edits),
            "modes": sorted(modes, key=lambda mode: -mode["doubtful"]),
            "nmo": sorted(moveout, key=lambda pick: not pick["flags"]),
        }

    def picks(self, mode: str) -> dict[str, Any]:
        """A mode's picks and velocities as they stand, in time order."""
        picks = edited_picks(self.tables["_picks"], self.archive.log("edits"))[0]
        picks = picks.loc[picks["mode"] == mode]
        if picks.empty:
            raise InputError(f'there is no mode "{mode}".')
        listed = velocities(self.archive.experiment, picks)[1]
        load, label = stage_loads(self.tables)
        shown = listed["picks"].merge(listed["velocities"].drop(columns="flags"), on=["stage", "mode"])
        rows = [
            pick._asdict() | {"load": load[pick.stage], "anchor": pick.method in ("onset", "user")}
            for pick in records(shown)
        ]
        return {"picks": rows, "period_us": picks["period_us"].max(), "load_label": label}

    def traces(self, mode: str, first: int, count: int, start_us: float, end_us: float) -> dict[str, Any]:
        """Some of a mode's traces between two times (all of the record if those are not given), each scaled to
        its peak there.
        """
        shots = self._traces(mode)
        shown = np.flatnonzero(~(shots.times * 1e6 < start_us) & ~(shots.times * 1e6 > end_us))
        shown = shown if len(shown) > 1 else np.arange(len(shots.times))
        shown = shown[:: -(-len(shown) // MOST_SAMPLES)]
        return {
            "times_us": (shots.times[shown] * 1e6).round(5),
            "traces": balanced(shots.traces[first : first + min(count, MOST_TRACES), shown]).round(3),
        }

    def semblance(self, stage: str, azimuth_deg: float, event: str) -> dict[str, Any]:
        self._moveout(stage, azimuth_deg, event)
        line = next(
            line for line in reflection_lines(self.archive) if (line.stage, line.azimuth_deg) == (stage, azimuth_deg)
        )
        if (panel := semblance_map(self.archive, self.tables, self.recipe, line, event)) is None:
            raise InputError("this gather has fewer than three usable traces.")
        return dict(
            zip(("t0_us", "velocity_km_s", "semblance"), (part.astype(float).round(4) for part in panel), strict=True)
        )

    def _moveout(self, stage: str, azimuth_deg: float, event: str) -> Any:
        for pick in records(self.tables["_moveout"]):
            if (pick.stage, pick.azimuth_deg, pick.event) == (stage, azimuth_deg, event):
                return pick
        raise InputError("there is no such gather.")

    def edit(
        self, action: str, stage: str, mode: str, time_us: float, azimuth_deg: float, velocity_km_s: float
    ) -> None:
        """Record one edit of a transmission pick, or of an NMO pick if `azimuth_deg` is a number."""
        if action not in ("move", "anchor", "accept", "reject"):
            raise InputError(f'"{action}" is not an edit.')
        if math.isfinite(azimuth_deg):
            pick, possible = self._moveout(stage, azimuth_deg, mode), 0 < time_us < math.inf and 0 < velocity_km_s < 20
        else:
            found = self.tables["_picks"].query("stage == @stage and mode == @mode")
            if found.empty:
                raise InputError("there is no such trace.")
            pick, times = records(found)[0], self._traces(mode).times * 1e6
            possible = max(times[0], pick.delay_us) < time_us <= times[-1]
        if action != "reject" and not possible:
            raise InputError("a pick must lie inside the record, after the system delay. Drag it there first.")
        add_edit(self.archive, Edit(action, stage, mode, time_us, azimuth_deg, velocity_km_s, pick.checksum))

    def undo(self) -> None:
        undo_edit(self.archive)

    def publish(self) -> None:
        """Bring the analysis, tables and report up to date with the edits."""
        with lock_for(self.archive.path):
            if self.archive.input_checksum != self.published:
                write_report(self.archive, self.archive.path.parent, self._analysis())
                self.published = self.archive.input_checksum
