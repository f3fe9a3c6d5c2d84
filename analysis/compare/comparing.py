"""Several runs or fits as one set of tables, and what only their comparison gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..results.collection import ROW_TYPES, Results, Tables, gather
from ..results.compared import Compared
from ..results.findings import Finding, Level, Outcome, note
from ..results.table import Table
from ..results.topics import Topic
from .crack_spectrum import crack_spectra
from .cut_plugs import CutPlugs, thomsen
from .differences import differences
from .envelopes import envelopes
from .runs import Run, open_runs
from .saturation import SAME_DENSITY, Filling, dry_run, substitution

#: These tell of one run's making, and are of no use side by side.
NOT_JOINED = ("picks", "standards", "delays", "calibration", "findings", "not_computed")


@dataclass(frozen=True)
class Comparison:
    runs: list[Run]
    #: The tables that the comparison makes, and its findings.
    own: Results

    def to_frames(self) -> Tables:
        frames = {}
        for row_type in (each for each in ROW_TYPES if each.TABLE not in NOT_JOINED):
            parts = {run.name: table.to_frame() for run in self.runs if (table := run.results.table(row_type))}
            if parts:
                joined = pd.concat([frame.rename(columns={"run": "run (given)"}) for frame in parts.values()])
                joined.insert(0, "run", [name for name, frame in parts.items() for _ in range(len(frame))])
                frames[row_type.TABLE] = joined.fillna(
                    {name: "" for name in joined if joined[name].dtype.kind not in "iuf"}
                )
        return frames | self.own.to_frames()


def compare_runs(
    folders: Sequence[Path],
    filling: Filling | None = None,
    angles: Sequence[float] | None = None,
    sh: str | None = None,
) -> Comparison:
    runs = open_runs(folders)
    cut = thomsen(runs, angles, sh)
    outcomes = [Table(Compared, [run.summary for run in runs]), envelopes(runs), cut]
    outcomes += [substitution(runs, filling)] if filling else []
    if not isinstance(cut, CutPlugs):
        outcomes += [differences(runs), crack_spectra([dry_run(runs, filling.dry)] if filling else runs)]
    outcomes.append(Outcome(findings=(*_doubts(runs), *(_hint(runs) if not filling and angles is None else ()))))
    tables = gather((outcome, None) for outcome in outcomes)
    return Comparison(runs, Results({kind: table for kind, table in tables.items() if table or kind is Finding}))


def _doubts(runs: list[Run]) -> list[Finding]:
    """What puts a run's own velocities in question holds here too."""
    return [
        Finding(each.level, each.topic, f"{run.name}: {each.text}")
        for run in runs
        for each in run.results.findings
        if each.leads or (each.level, each.topic) == (Level.WARNING, Topic.DELAYS)
    ]


def _hint(runs: list[Run]) -> list[Finding]:
    if len(runs) != 2 or not abs(runs[0].density / runs[1].density - 1) > SAME_DENSITY:
        return []
    return [
        note(Topic.GASSMANN, "If these are one rock dry and saturated, give --mineral and --fluid for the prediction.")
    ]
