"""The QC report, as a page and as JSON."""

import os
from collections import Counter
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ...analysis.qc.campaign import Campaign, Summary
from ...analysis.qc.charts import Chart
from ...analysis.results.phrases import number
from ...store.archive.reader import ARCHIVE_NAME
from ...store.atomic import write_text
from ...store.results_folder.contents import analysis_in_report
from ...store.results_folder.own_files import writing
from .rendering import link_to, render

#: The plotting area of a chart, in the units of the template's SVG.
LEFT, RIGHT, TOP, BOTTOM = 62, 292, 8, 112


def write_qc_report(campaign: Campaign, folder: Path) -> Path:
    """Write qc.html and qc.json, and return the page's path."""
    lines = _told_apart(campaign.experiments)
    reports = {archive: _link(line, folder) for archive, line in lines.items()}
    charts = sorted(campaign.charts, key=lambda chart: (bool(chart.retired), not chart.points[-1].out))
    page = render(
        "qc.html",
        campaign=campaign,
        lines=lines,
        reports=reports,
        rows={archive: f"e{index}" for index, archive in enumerate(lines, 1)},
        charts=[(chart, _drawing(chart)) for chart in charts],
    )
    with writing(folder, "qc") as drafts:
        write_text(drafts / "qc.html", page)
        write_text(drafts / "qc.json", TypeAdapter(Campaign).dump_json(campaign, indent=1).decode())
    return folder / "qc.html"


def _link(line: Summary, folder: Path) -> str:
    """To the report of the very analysis that was checked; empty if none shows it."""
    home = Path(line.archive).parent
    homes = (
        [home, home / "analyses" / line.analysis] if line.analysis and Path(line.archive).name == ARCHIVE_NAME else []
    )
    if not (
        report := next((each / "report.html" for each in homes if analysis_in_report(each) == line.analysis), None)
    ):
        return ""
    return link_to(report, folder)


def _told_apart(lines: list[Summary]) -> dict[str, Summary]:
    """By archive. Runs of one name also get as much of their folders' paths as differs."""
    found = {line.archive: line for line in lines}
    for name, count in Counter(line.name for line in lines).items():
        if count > 1:
            paths = [Path(line.archive) for line in lines if line.name == name]
            shared = Path(os.path.commonpath(paths)) if len({path.anchor for path in paths}) == 1 else None
            for line in (line for line in lines if line.name == name):
                own = Path(line.archive).relative_to(shared) if shared else Path(line.archive)
                place = own.parent if own.name == ARCHIVE_NAME and own.parent.parts else own
                found[line.archive] = replace(line, name=f"{name} ({place.as_posix()})")
    return found


def _drawing(chart: Chart) -> dict[str, Any]:
    """Where the points and lines go. Hundreds of charts are drawn for each report, too many for matplotlib."""
    levels = [level for level in (chart.low, chart.centre, chart.high) if level is not None]
    values = levels + [point.value for point in chart.points]
    times = [(datetime.fromisoformat(point.date) - datetime.min).total_seconds() for point in chart.points]

    def place(value: float, among: list[float], start: float, end: float) -> float:
        span = max(among) - min(among)
        return round(start + (end - start) * ((value - min(among)) / span if span else 0.5), 1)

    lines = [(place(level, values, BOTTOM, TOP), number(level), level == chart.centre) for level in levels]
    extent, ends = [min(values), max(values)], [times[0], times[-1]]
    far = [(y, number(value)) for value, y in zip(extent, (BOTTOM, TOP), strict=True)]
    labels: list[tuple[float, str]] = []
    for y, text in [(y, text) for y, text, _ in sorted(lines, key=lambda line: not line[2])] + far:
        if all(abs(y - other) > 11 for other, _ in labels) and text not in (other for _, other in labels):
            labels.append((y, text))
    points = [
        (place(time, ends, LEFT + 6, RIGHT - 6), place(point.value, extent, BOTTOM, TOP), point)
        for time, point in zip(times, chart.points, strict=True)
    ]
    return {"lines": lines, "labels": labels, "points": points, "left": LEFT, "right": RIGHT}
