"""QC of one archive."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np

from ...lab_config import InputError
from ...lab_config.lab import Check, Limits
from ...store import Archive
from ...store.journal.records import JOURNAL_NAME
from ..analyses import own_analysis
from ..arrivals.checks.doubts import Picks
from ..arrivals.review.edit_log import read_edits
from ..arrivals.review.edit_places import TraceFinder, placed_edits
from ..pipeline import analyse_archive
from ..results.arrivals import Arrival, StandardPick, SystemDelay
from ..results.findings import Finding
from ..results.rock import Visit
from ..results.stored import read_analysis
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import KM_S, MM, MPA, US
from ..steps import Runner
from .problems import Problem
from .sample_checks import check_batch, check_sample, reviewed_picks
from .trace_health import Health, trace_health
from .unfinished import check_unfinished

#: The analysis's verdicts that tell of the rock, and so fail nothing.
ROCK_TOPICS = (Topic.HYSTERESIS, Topic.RANGE_OF_VALIDITY, Topic.THIRD_ORDER_CONSTANTS, Topic.DAMAGE, Topic.FAILURE)
ROCK_TOPICS += ("strength", "flaw", "coda", "batch", "outliers")


@dataclass(frozen=True)
class ChartReading:
    """A point for a control chart. It is in the chart's unit. Only readings of one `subject` are compared."""

    check: Check
    mode: str
    subject: str
    value: float


@dataclass
class Inspection:
    """All that QC learns from one archive by itself."""

    archive: str
    name: str
    state: Literal["checked", "in progress", "unreadable"]
    date: str = ""
    rig: str = ""
    simulated: bool = False
    problems: list[Problem] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    readings: list[ChartReading] = field(default_factory=list)
    #: Of its traces.
    checksum: str = ""
    #: The one that was checked; empty if none was up to date, and the traces were analysed anew.
    analysis: str = ""

    @property
    def identity(self) -> str:
        """What it is known by when its folder has moved."""
        return f"{self.name} {self.checksum}"


def unreadable(path: Path, reason: str) -> Inspection:
    return Inspection(str(path), path.parent.name, "unreadable", problems=[Problem("unreadable", "", reason)])


def inspect_archive(path: Path, limits: Limits) -> Inspection:
    """Whatever goes wrong with the archive is a result, not an error."""
    try:
        return _inspect(Archive(path), limits)
    except (InputError, OSError) as error:
        result = unreadable(path, str(error))
    except Exception as error:  # Damage that HDF5 does not notice can surface as any error.
        result = unreadable(path, f"{path}: {type(error).__name__}: {error}.")
    # The state of the rig does not depend on the archive.
    with suppress(OSError, InputError):
        if path.with_name(JOURNAL_NAME).exists():
            result.problems += check_unfinished(path.parent, [])
    return result


def _inspect(archive: Archive, limits: Limits) -> Inspection:
    experiment = archive.experiment
    result = Inspection(
        str(archive.path), experiment.name, "checked", _date(archive), experiment.rig or "", archive.simulated
    )
    result.checksum = archive.trace_checksum
    if not archive.complete:
        result.state = "in progress"
        result.problems = check_unfinished(archive.path.parent, archive.events())
        return result
    recipe, result.analysis = own_analysis(archive)
    if result.analysis:
        results = read_analysis(archive, result.analysis, [Arrival, StandardPick, SystemDelay, Visit, Finding])
    else:
        results = analyse_archive(archive, recipe, Runner())
    standards = {shot.trace: shot for shot in results.standards if not shot.flags}
    edits = placed_edits(TraceFinder(archive), read_edits(archive)).edits
    if archive.plugs:
        result.problems, picks = list(check_batch(archive, results, edits, limits)), {}
        traces = trace_health(archive, picks, standards, list(standards))
    else:
        picks = reviewed_picks(archive, results, results.table(Arrival), edits)
        traces = trace_health(archive, picks, standards)
        failed = {row.stage for row in results.stages if row.failed}
        result.problems = check_sample(archive, picks, traces, failed, limits)
    result.findings = [
        f"{f.topic.capitalize()}: {f.text}"
        for f in results.findings
        if f.topic in ROCK_TOPICS and not experiment.reference_standard
    ]
    result.readings = _readings(archive, traces, picks, standards, results.delays)
    return result


def _date(archive: Archive) -> str:
    with archive.reading() as file:
        text = min(filter(None, archive.catalogue["clock"]), default=file.attrs["created"])
    return (archive.experiment.date or datetime.fromisoformat(text)).replace(tzinfo=None).isoformat(timespec="seconds")


def _readings(
    archive: Archive, traces: list[Health], picks: Picks, standards: dict[int, StandardPick], delays: Table[SystemDelay]
) -> list[ChartReading]:
    """Only standards are charted: a rock's amplitude says more about the rock than about the rig."""
    experiment, readings = archive.experiment, []
    reference = experiment.stages[experiment.reference_index]
    for trace in traces:
        if shot := standards.get(trace.row):
            subject = f"through {MM.of(shot.length):g} mm" if shot.length else "face to face"
            subject += f" at {MPA.of(shot.pressure):g} MPa"
        elif (
            experiment.reference_standard
            and trace.stage == reference.name
            and (pick := picks.get((trace.stage, trace.mode)))
        ):
            subject = f"standard of {MM.of(pick.path):.0f} mm at {MPA.of(max(reference.total)):.0f} MPa"
            if not pick.flags and pick.traveltime > 0:
                readings.append(
                    ChartReading("standard velocity", trace.mode, subject, KM_S.of(pick.path / pick.traveltime))
                )
        else:
            continue
        readings += [
            ChartReading("amplitude", trace.mode, subject, trace.amplitude),
            ChartReading("noise", trace.mode, subject, trace.noise),
        ]
    measured = {shot.mode for shot in standards.values()}
    readings += [
        ChartReading("system delay", d.mode, f"at {MPA.of(d.pressure):g} MPa", US.of(d.delay))
        for d in delays
        if d.mode in measured
    ]
    repeats: dict[tuple[Check, str, str], list[float]] = {}
    for reading in (reading for reading in readings if np.isfinite(reading.value)):
        repeats.setdefault((reading.check, reading.mode, reading.subject), []).append(reading.value)
    return [ChartReading(*key, float(np.median(values))) for key, values in repeats.items()]
