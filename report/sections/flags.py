"""The report's list of flags, notes, edits, and tables that could not be computed."""

import sys
from math import isfinite

import pandas as pd

from ...analysis.results.arrivals import Action
from ...analysis.results.collection import Results, gaps
from ...analysis.results.findings import puts_in_question
from ...analysis.results.phrases import listing
from ...analysis.results.reflections import ReflectionEvent
from ...analysis.results.units import DEG, KM_S, US, Unit
from ...processing import Flag
from ..pages.section import Section

_DONE = {
    Action.ANCHOR: "set, and followed by its series",
    Action.MOVE: "moved alone",
    Action.ACCEPT: "accepted",
    Action.REJECT: "rejected",
}


def _flags(results: Results) -> pd.DataFrame:
    picks = [(pick.mode, pick) for pick in results.picks]
    events = [(f"{p.event} at {DEG.of(p.azimuth):g}°", p) for p in results.nmo if p.event is not ReflectionEvent.SV]
    rows = []
    for kind, field, most in (("doubtful", "flags", sys.maxsize), ("dealt with", "notes", 8)):
        stages: dict[tuple[str, str, str], list[str]] = {}
        for mode, pick in [*picks, *events]:
            if remarks := getattr(pick, field):
                is_open = field == "notes" and puts_in_question(remarks)
                shown = "rejected" if Flag.REJECTED in remarks else "in question" if is_open else kind
                stages.setdefault((shown, mode, str(remarks)), []).append(pick.sample or pick.stage)
        rows += [(*key, listing(names, most)) for key, names in stages.items()]
    return pd.DataFrame(rows, columns=["kind", "mode", "reason", "plugs" if results.samples else "stages"])


def _missing(results: Results) -> pd.DataFrame:
    """A reason that a verdict has given is not given again."""
    rows = []
    for gap in gaps(results.tables()):
        told = [each.topic for each in results.findings if gap.reason[1:] in each.text]
        rows.append((f"See the verdict on {told[0]}." if told else gap.reason, gap.tables))
    return pd.DataFrame(rows, columns=["reason", "tables"])


def _edits(results: Results) -> pd.DataFrame:
    rows = [
        (pick.sample or pick.stage, pick.mode, pick.edit, *_before_and_after(US, pick.automatic, pick.time))
        for pick in results.picks
        if pick.edit
    ]
    rows += [
        (p.stage, f"{p.event} at {DEG.of(p.azimuth):g}°", p.edit, *_before_and_after(KM_S, p.automatic, p.vnmo))
        for p in results.nmo
        if p.edit
    ]
    table = pd.DataFrame(rows, columns=["plug" if results.samples else "stage", "pick", "was", "automatic", "now"])
    return table.replace({"was": _DONE})


def _before_and_after(unit: Unit, *values: float) -> list[str]:
    return [f"{unit.of(value):.5g} {unit.symbol}" if isfinite(value) else "none" for value in values]


def section(results: Results) -> Section:
    tables = {"Edits in review": _edits(results), "Every flag and note": _flags(results)}
    return Section("Flags and notes", [], tables | {"Not computed": _missing(results)}, sys.maxsize)
