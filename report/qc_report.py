"""The QC report, as a page and as JSON."""

import os
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pydantic import TypeAdapter

from ..analysis.qc.campaign import Campaign
from ..analysis.qc.charts import Chart
from ..store.atomic import write_text
from ..store.own_files import writing
from .pages import render

#: The plotting area of a chart, in the units of the template's SVG.
LEFT, RIGHT, TOP, BOTTOM = 62, 292, 8, 112


def write_qc_report(campaign: Campaign, folder: Path) -> Path:
    """Write qc.html and qc.json, and return the page's path."""
    links = {line.archive: _link(Path(line.archive).with_name("report.html"), folder) for line in campaign.experiments}
    charts = sorted(campaign.charts, key=lambda chart: not chart.points[-1].out)
    page = render("qc.html", campaign=campaign, links=links, charts=[(chart, _drawing(chart)) for chart in charts])
    with writing(folder, "qc") as drafts:
        write_text(drafts / "qc.html", page)
        write_text(drafts / "qc.json", TypeAdapter(Campaign).dump_json(campaign, indent=1).decode())
    return folder / "qc.html"


def _link(report: Path, folder: Path) -> str:
    if not report.is_file():
        return ""
    try:
        return quote(Path(os.path.relpath(report, folder.resolve())).as_posix())
    except ValueError:  # On Windows, another drive has no relative path.
        return report.as_uri()


def _drawing(chart: Chart) -> dict[str, Any]:
    """Where the points and lines go. Hundreds of charts are drawn for each report, too many for matplotlib."""
    levels = [level for level in (chart.low, chart.centre, chart.high) if level is not None]
    values = levels + [point.value for point in chart.points]
    times = [(datetime.fromisoformat(point.date) - datetime.min).total_seconds() for point in chart.points]

    def place(value: float, among: list[float], start: float, end: float) -> float:
        span = max(among) - min(among)
        return round(start + (end - start) * ((value - min(among)) / span if span else 0.5), 1)

    lines = [(place(level, values, BOTTOM, TOP), f"{level:.4g}", level == chart.centre) for level in levels]
    extent, ends = [min(values), max(values)], [times[0], times[-1]]
    far = [(y, f"{value:.4g}") for value, y in zip(extent, (BOTTOM, TOP), strict=True)]
    labels: list[tuple[float, str]] = []
    for y, text in [(y, text) for y, text, _ in sorted(lines, key=lambda line: not line[2])] + far:
        if all(abs(y - other) > 11 for other, _ in labels) and text not in (other for _, other in labels):
            labels.append((y, text))
    points = [
        (place(time, ends, LEFT + 6, RIGHT - 6), place(point.value, extent, BOTTOM, TOP), point)
        for time, point in zip(times, chart.points, strict=True)
    ]
    return {"lines": lines, "labels": labels, "points": points, "left": LEFT, "right": RIGHT}
