"""The order of a report: warnings that concern every result, the main figure, verdicts, and then the sections."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.results.collection import Results
from ...analysis.results.findings import Finding, Level, in_reading_order
from ...analysis.rock.conditions import load_varies
from ..sections.plug_table import is_plug_table
from .conditions import is_series
from .section import Plate, Section


@dataclass(frozen=True)
class Outline:
    alarms: list[Finding]
    answer: Plate | None
    #: The main verdicts, and every warning.
    findings: list[Finding]
    sections: list[Section]


def answers(results: Results) -> list[str]:
    """How the name of the figure begins that this kind of experiment is run for; and others, should there be none."""
    if results.samples:
        return ["batch-"]
    if is_plug_table(results):
        return ["plugs"]
    if results.events or (results.fabric_fit and (len(results.stages) < 2 or results.sensor_delays)):
        return ["events", "fabric", "velocities"]
    if results.strength.where(failed=True):
        return ["triaxial", "stress-strain"]
    if is_series(results):
        return ["changes-", "velocities"]
    if load_varies(np.array([row.compression for row in results.stages])):
        return ["velocities", "ellipses"]
    return ["ellipses", "gathers-", "echoes-", "velocities"]


def outline(sections: Sequence[Section], findings: Iterable[Finding], wanted: Sequence[str]) -> Outline:
    """A verdict or a note goes to the section that claims its topic; any other note goes to the last."""
    sections, ordered = [section for section in sections if not section.is_empty], in_reading_order(findings)
    plates = [plate for section in sections for plate in section.plates]
    answer = next((plate for start in wanted for plate in plates if plate.name.startswith(start)), None)
    is_about_load = answer is None or answer.name == "velocities"
    claims = [{*section.topics, *(() if is_about_load else section.load_topics)} for section in sections]
    top, own = list[Finding](), [list[Finding]() for _ in sections]
    for finding in (each for each in ordered if not each.leads):
        homes = [index for index, topics in enumerate(claims) if finding.topic in topics]
        if finding.level is Level.NOTE and sections:
            own[(homes or [-1])[0]].append(finding)
        elif finding.level is Level.VERDICT and homes and answer not in sections[homes[0]].plates:
            own[homes[0]].append(finding)
        else:
            top.append(finding)
    filled = [
        replace(section, plates=[p for p in section.plates if p is not answer], findings=[*told, *section.findings])
        for section, told in zip(sections, own, strict=True)
    ]
    kept = [section for section in filled if section.findings or not section.is_empty]
    return Outline([each for each in ordered if each.leads], answer, top, kept)
