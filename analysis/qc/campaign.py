"""QC over many archives. An archive is read again only if it, the limits or the code have changed."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from ...lab_config.lab import URGENT, Check, Lab
from ...store.archive.pending_edits import pending_file
from ...store.archive.writer import now
from ...store.atomic import file_stamp, write_text
from ...store.cache import CODE
from ..steps import Runner
from .charts import Chart, control_charts
from .inspection import Inspection, inspect_archive
from .known_problems import QcMemory, Recollection, Reported
from .problems import ADVICE


@dataclass(frozen=True)
class Alarm:
    """A problem as the report lists it. It keeps its `key` until it ends or spreads."""

    key: str
    archive: str
    experiment: str
    date: str
    check: Check
    mode: str
    text: str
    advice: str
    verdict: Literal["fail", "accepted"]
    new: bool
    stages: tuple[str, ...] = ()
    rig: str = ""

    @property
    def urgent(self) -> bool:
        return self.check in URGENT


@dataclass(frozen=True)
class Note:
    """What a check found that has an ordinary cause, and fails nothing."""

    archive: str
    experiment: str
    check: Check
    mode: str
    text: str
    stages: tuple[str, ...]


@dataclass(frozen=True)
class Summary:
    """One archive's line in the report."""

    archive: str
    name: str
    date: str
    rig: str
    simulated: bool
    verdict: Literal["pass", "fail", "in progress"]
    new: bool
    findings: list[str]
    #: The one that was checked; empty if none was up to date, and the traces were analysed anew.
    analysis: str = ""


@dataclass(frozen=True)
class Campaign:
    """The content of qc.json."""

    format_version: int
    created: str
    passed: bool
    #: How many archives had changed, and were read.
    read: int
    problems: list[Alarm]
    charts: list[Chart]
    experiments: list[Summary]
    notes: list[Note] = field(default_factory=list)

    @property
    def failing(self) -> list[Alarm]:
        """The problems that the lab has not accepted: urgent ones first, then new ones."""
        failing = (alarm for alarm in self.problems if alarm.verdict == "fail")
        return sorted(failing, key=lambda alarm: (_rank(alarm), not alarm.new))


def _rank(alarm: Alarm) -> int:
    return URGENT.index(alarm.check) if alarm.urgent else len(URGENT)


_MEMORY = TypeAdapter(QcMemory)


def review_campaign(
    archives: list[Path], lab: Lab, memory_file: Path, runner: Runner, others: Iterable[Inspection] = ()
) -> Campaign:
    """Check the archives and chart their rigs. `others` are experiments that never became an archive."""
    try:
        last = _MEMORY.validate_json(memory_file.read_bytes())
    except (OSError, ValueError):
        last = QcMemory()
    settings, kept, changed = (CODE, lab.limits.model_dump_json()), {}, set()
    for path in runner.each("Checking", [path.resolve() for path in archives]):
        stamp = json.dumps([file_stamp(path), settings, *filter(None, [file_stamp(pending_file(path))])])
        known = last.inspections.get(str(path))
        # An archive that could not be read may only have been out of reach, and a run may have fallen silent.
        if known is None or known[0] != stamp or known[1].state != "checked":
            known = stamp, inspect_archive(path, lab.limits)
            changed.add(str(path))
        kept[str(path)] = known
    inspections = sorted(
        [*(found for _, found in kept.values()), *others], key=lambda found: found.date or "9", reverse=True
    )
    charts = control_charts(inspections, lab)
    recalled = Recollection(last, inspections)
    alarms, reported = _alarms(inspections, charts, lab, recalled)
    failed = {alarm.archive for alarm in alarms if alarm.verdict == "fail"}
    summaries = [
        Summary(
            archive=found.archive,
            name=found.name,
            date=found.date,
            rig=found.rig,
            simulated=found.simulated,
            verdict="fail" if found.archive in failed else _without_failure(found),
            new=found.archive in kept and recalled.has_changed(found, kept[found.archive][0]),
            findings=found.findings,
            analysis=found.analysis,
        )
        for found in inspections
    ]
    notes = [
        Note(found.archive, found.name, each.check, each.mode, each.text, each.stages)
        for found in inspections
        for each in found.problems
        if each.is_note
    ]
    write_text(memory_file, _MEMORY.dump_json(QcMemory(kept, [], reported)).decode())
    return Campaign(1, now(), not failed, len(changed), alarms, charts, summaries, notes)


def _without_failure(found: Inspection) -> Literal["pass", "in progress"]:
    return "in progress" if found.state == "in progress" else "pass"


def _alarms(
    inspections: list[Inspection], charts: list[Chart], lab: Lab, recalled: Recollection
) -> tuple[list[Alarm], list[Reported]]:
    problems = {found.archive: [each for each in found.problems if not each.is_note] for found in inspections}
    for chart in charts:
        for point in (point for point in chart.points if point.out):
            problems[point.archive].append(chart.problem(point))
    alarms, reported = [], []
    for found in inspections:
        accepted = {*lab.accepted.get(found.name, ()), *lab.accepted.get("*", ())}
        for problem in problems[found.archive]:
            entry, is_new = recalled.report(found, problem)
            reported.append(entry)
            alarms.append(
                Alarm(
                    key=entry.key,
                    archive=found.archive,
                    experiment=found.name,
                    date=found.date,
                    check=problem.check,
                    mode=problem.mode,
                    text=problem.text,
                    advice=ADVICE[problem.check],
                    verdict="accepted" if problem.check in accepted else "fail",
                    new=is_new,
                    stages=problem.stages,
                    rig=found.rig,
                )
            )
    return sorted(alarms, key=_rank), reported
