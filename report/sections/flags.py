"""Every doubt, and every result that there is not."""

import sys

import pandas as pd

from ...analysis.results.collection import ROW_TYPES, Results
from ...analysis.results.reflections import Event
from ...analysis.results.units import DEG
from ...analysis.results.words import capitalised, listing
from ..section import Section


def _flags(results: Results) -> pd.DataFrame:
    picks = [(pick.mode, pick) for pick in results.picks]
    events = [(f"{p.event} at {DEG.of(p.azimuth):g}°", p) for p in results.nmo if p.event is not Event.SV]
    rows = []
    for kind, field, most in (("doubtful", "flags", sys.maxsize), ("dealt with", "notes", 8)):
        stages: dict[tuple[str, str], list[str]] = {}
        for mode, pick in [*picks, *events]:
            if remarks := getattr(pick, field):
                stages.setdefault((mode, str(remarks)), []).append(pick.stage)
        rows += [(kind, *key, listing(names, most)) for key, names in stages.items()]
    return pd.DataFrame(rows, columns=["kind", "mode", "reason", "stages"])


def _missing(results: Results) -> pd.DataFrame:
    names: dict[str, list[str]] = {}
    for table in results:
        if table.reason and table.row_type in ROW_TYPES:
            names.setdefault(capitalised(table.reason), []).append(table.row_type.TABLE)
    return pd.DataFrame([(reason, ", ".join(each)) for reason, each in names.items()], columns=["reason", "tables"])


def section(results: Results) -> Section:
    return Section(
        "Flags", [], {"Every flag and note": _flags(results), "Not computed": _missing(results)}, sys.maxsize
    )
