"""What the pick editor shows, as plain JSON-ready values."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.arrivals.other_modes import companions
from ...analysis.arrivals.review.edits import UNMOVED, EditedPicks
from ...analysis.arrivals.transmission import own_probability
from ...analysis.reflections.ellipses import ellipses
from ...analysis.reflections.moveout import nmo
from ...analysis.results.arrivals import Action, Arrival, Place
from ...analysis.results.findings import DoesNotApply
from ...analysis.results.reflections import Moveout
from ...analysis.results.table import Table
from ...analysis.results.units import KM_S, US
from ...analysis.rock.velocities import velocities
from ...lab_config import InputError
from ...lab_config.modes import parse_mode
from ...physics import nmo_ellipse
from ...processing.onset_model.probability import TOLERANCE
from ..figures.stage_axis import StageAxis, stage_axis
from ..figures.wiggles import at_arrivals, balanced
from ..sections.gathers import semblance_map
from .snapshot import ReviewedPicks, Snapshot

#: The page draws this many traces at a time, with this many samples each, however long the series.
MOST_TRACES, MOST_SAMPLES = 41, 1200
AZIMUTHS = np.linspace(0, 180, 61)


def _rows(table: Table[Any]) -> list[dict[Any, Any]]:
    return table.to_frame().to_dict("records")


def _waits(pick: Arrival | Moveout) -> bool:
    """A rejected pick has been dealt with."""
    return bool(pick.flags) and pick.edit is not Action.REJECT


def overview(snapshot: Snapshot, now: ReviewedPicks) -> dict[str, Any]:
    """The modes, those with most doubtful picks first; and every NMO pick."""
    doubtful = Counter(pick.mode for pick in now.picks.values() if _waits(pick))
    modes = sorted({pick.mode for pick in now.picks.values()}, key=lambda mode: (-doubtful[mode], mode))
    moveout = list(now.moveout.values())
    return {
        "name": snapshot.archive.experiment.name,
        "traces": f"{snapshot.archive.identity} {snapshot.stamp}",
        "warnings": [each.text for each in now.warnings],
        "modes": [{"mode": mode, "doubtful": doubtful[mode]} for mode in modes],
        "nmo": [
            row
            | {"automatic_km_s": KM_S.of(pick.automatic), "edit": str(pick.edit)}
            | {"doubtful": _waits(pick), "seen": snapshot.token(pick)}
            for pick, row in zip(moveout, _rows(Table(Moveout, moveout)), strict=True)
        ],
        "ellipses": _ellipses(snapshot, now),
    }


def _ellipses(snapshot: Snapshot, now: ReviewedPicks) -> list[dict[str, Any]]:
    events = nmo(snapshot.results.table(Moveout), now.edits)
    found = ellipses(events, snapshot.archive.experiment.stage_names, snapshot.recipe.reflection.ellipse == "free")
    return [
        {
            "stage": row.stage,
            "event": str(row.event),
            "azimuth_deg": AZIMUTHS,
            "vnmo_km_s": KM_S.of(nmo_ellipse(np.radians(AZIMUTHS) - row.axis, row.along_x1, row.along_x2)).round(5),
        }
        for row in (() if isinstance(found, DoesNotApply) else found.table.known("along_x1").known("along_x2"))
    ]


def picks(snapshot: Snapshot, now: ReviewedPicks, mode: str) -> dict[str, Any]:
    """A mode's picks and velocities as they stand, in time order."""
    if not (own := [pick for pick in now.picks.values() if pick.mode == mode]):
        raise InputError(f'there is no mode "{mode}".')
    names, archive = [snapshot.label(pick) for pick in own], snapshot.archive
    by_order = StageAxis({name: float(index) for index, name in enumerate(names)}, "Plug, in the table's order")
    axis = by_order if archive.plugs else stage_axis(snapshot.results)
    labelled = [replace(pick, stage=name, sample="") for pick, name in zip(own, names, strict=True)]
    found = velocities(names, EditedPicks(picks=labelled), archive.experiment.errors.length)
    rows = [
        velocity
        | row
        | {"load": axis.place[name], "anchor": pick.method.is_anchor, "seen": snapshot.token(pick)}
        | {"doubtful": bool(row["flags"]) and pick.edit is not Action.REJECT, "automatic_km_s": _automatic(pick)}
        for pick, name, row, velocity in zip(own, names, _rows(found.picks), _rows(found.velocities), strict=True)
    ]
    return {
        "picks": rows,
        "period_us": US.of(max((pick.period for pick in own if math.isfinite(pick.period)), default=math.nan)),
        "load_label": axis.label,
        "origin": "the first echo" if own[0].is_echo else "trigger",
        "follows": not own[0].is_echo,
        "rivals": _rivals(snapshot, mode),
    }


def _automatic(pick: Arrival) -> float:
    return KM_S.of(pick.path / (pick.automatic - pick.delay)) if pick.automatic > pick.delay else math.nan


def _rivals(snapshot: Snapshot, mode: str) -> list[dict[str, Any]]:
    """The other times that the picker weighed for a doubtful onset, likeliest first, and last its own choice."""
    return [
        {"stage": snapshot.label(pick), "time_us": US.of(time), "chance": chance}
        for pick in snapshot.results.table(Arrival).where(mode=mode)
        if pick.rivals
        for time, chance in zip((*pick.rivals, pick.time), (*pick.chances, 1 - sum(pick.chances)), strict=True)
    ]


def traces(
    snapshot: Snapshot, now: ReviewedPicks, mode: str, first: int, count: int, start_us: float, end_us: float
) -> dict[str, Any]:
    """Some of a mode's traces between two times (all of the record if those are not given), each scaled there."""
    shots, rows = snapshot.traces(mode), slice(first, first + min(count, MOST_TRACES))
    times = US.of(shots.times)
    shown = np.flatnonzero(~(times < start_us) & ~(times > end_us))
    shown = shown if len(shown) > 1 else np.arange(len(times))
    shown = shown[:: -(-len(shown) // MOST_SAMPLES)]
    scaled_by = at_arrivals(shots.times[shown], [pick for pick in now.picks.values() if pick.mode == mode][rows])
    return {"times_us": times[shown].round(5), "traces": balanced(shots.values[rows, shown], scaled_by).round(3)}


def probability(snapshot: Snapshot, now: ReviewedPicks, place: Place) -> dict[str, Any]:
    """The probability that the wave begins within a quarter period of each time, by this trace alone."""
    if (pick := now.picks[place]).is_echo:
        return {"times_us": [], "chance": []}
    shots, own = snapshot.traces(pick.mode), [each for each in now.picks.values() if each.sample == pick.sample]
    p_mode, _ = companions(parse_mode(pick.mode), {parse_mode(each.mode) for each in own})
    p_wave = Table(Arrival, [each for each in own if p_mode and each.mode == p_mode.name])
    trace = shots.values[shots.stages.index(snapshot.label(pick))]
    chances = own_probability(trace, shots.times, pick, snapshot.recipe.picking, p_wave)
    chance = chances.near(shots.times, TOLERANCE * chances.peaks(1)[0].period).round(3)
    # Only the ends of a stretch of zeros are needed to draw it.
    kept = np.convolve(chance, np.ones(3), "same") > 0
    return {"times_us": US.of(shots.times[kept]).round(5), "chance": chance[kept]}


def effect(before: ReviewedPicks, after: ReviewedPicks, place: Place) -> dict[str, int]:
    """What an edit at `place` does to the other picks, in any mode."""
    pairs = [(pick, after.picks[other]) for other, pick in before.picks.items() if other != place]
    return {
        "moved": sum(not np.isclose(old.time, new.time, 0, UNMOVED, equal_nan=True) for old, new in pairs),
        "flagged": sum(bool(new.flags) and not old.flags for old, new in pairs),
        "cleared": sum(bool(old.flags) and not new.flags for old, new in pairs),
    }


def semblance(snapshot: Snapshot, now: ReviewedPicks, place: Place) -> dict[str, Any]:
    if place not in now.moveout:
        raise InputError("there is no such gather.")
    if (panel := semblance_map(snapshot.results, now.moveout[place], list(now.picks.values()))) is None:
        raise InputError("this gather has fewer than three usable traces.")
    parts = {"t0_us": US.of(panel[0]), "velocity_km_s": KM_S.of(panel[1]), "semblance": panel[2]}
    return {name: part.astype(float).round(4) for name, part in parts.items()}
