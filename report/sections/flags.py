"""Every doubt, and every result that there is not."""

import sys

import pandas as pd

from ...analysis.results.collection import Results, gaps
from ...analysis.results.findings import puts_in_question
from ...analysis.results.reflections import Event
from ...analysis.results.units import DEG
from ...analysis.results.words import listing
from ..section import Section


def _flags(results: Results) -> pd.DataFrame:
    picks = [(pick.mode, pick) for pick in results.picks]
    events = [(f"{p.event} at {DEG.of(p.azimuth):g}°", p) for p in results.nmo if p.event is not Event.SV]
    rows = []
    for kind, field, most in (("doubtful", "flags", sys.maxsize), ("dealt with", "notes", 8)):
        stages: dict[tuple[str, str, str], list[str]] = {}
        for mode, pick in [*picks, *events]:
            if remarks := getattr(pick, field):
                is_open = field == "notes" and puts_in_question(remarks)
                stages.setdefault(("in question" if is_open else kind, mode, str(remarks)), []).append(
                    pick.sample or pick.stage
                )
        rows += [(*key, listing(names, most)) for key, names in stages.items()]
    return pd.DataFrame(rows, columns=["kind", "mode", "reason", "plugs" if results.samples else "stages"])


def _missing(results: Results) -> pd.DataFrame:
    """A reason that a verdict has given is not given again."""
    rows = []
    for gap in gaps(results):
        told = [each.topic for each in results.findings if gap.reason[1:] in each.text]
        rows.append((f"See the verdict on {told[0]}." if told else gap.reason, gap.tables))
    return pd.DataFrame(rows, columns=["reason", "tables"])


def section(results: Results) -> Section:
    return Section(
        "Flags", [], {"Every flag and note": _flags(results), "Not computed": _missing(results)}, sys.maxsize
    )
