"""Control charts: each reading of a standard against that rig's first ones."""

from bisect import bisect_right
from dataclasses import dataclass
from statistics import median

from ...lab_config.lab import Check, Lab
from ..results.phrases import number
from .inspection import Inspection
from .problems import Problem

UNITS = {"standard velocity": "km/s", "system delay": "µs", "amplitude": "V", "noise": "V"}


@dataclass(frozen=True)
class ChartPoint:
    archive: str
    date: str
    value: float
    out: bool


@dataclass(frozen=True)
class Chart:
    """`low` and `high` are None until the baseline is whole."""

    rig: str
    check: Check
    mode: str
    subject: str
    unit: str
    centre: float
    low: float | None
    high: float | None
    points: list[ChartPoint]
    #: The day of the rebuild that ended this baseline; empty for the rig as it is now.
    retired: str = ""

    def problem(self, point: ChartPoint) -> Problem:
        text = (
            f"{self.mode}, {self.subject}: the {self.check} is {number(point.value, 4)} {self.unit}, where this rig "
            f"usually gives {number(self.centre, 4)}."
        )
        return Problem(self.check, self.mode, text)


def _in_time_order(item: tuple[tuple[str, ...], list[tuple[Inspection, float]]]) -> tuple[str, ...]:
    key, readings = item
    return *key[:-1], readings[0][0].date


def control_charts(inspections: list[Inspection], lab: Lab) -> list[Chart]:
    """The baseline stays fixed, so that a slow drift cannot carry the limits along."""
    series: dict[tuple[str, str, Check, str, str], list[tuple[Inspection, float]]] = {}
    for found in sorted(inspections, key=lambda found: found.date):
        rebuilds = sorted(day.isoformat() for day in lab.rebuilt.get(found.rig, ()))
        retired = [*rebuilds, ""][bisect_right(rebuilds, found.date)]
        rig = found.rig + (" (simulated)" if found.simulated else "")
        for reading in found.readings:
            series.setdefault((rig.strip(), reading.mode, reading.check, reading.subject, retired), []).append(
                (found, reading.value)
            )
    charts, limits = [], lab.limits
    for (rig, mode, check, subject, retired), readings in sorted(series.items(), key=_in_time_order):
        baseline = [value for _, value in readings[: limits.baseline]]
        centre = median(baseline)
        scatter = median(abs(value - centre) for value in baseline) / 0.6745
        width = max(limits.sigmas * scatter, getattr(limits, check.replace(" ", "_")) * abs(centre))
        judged = len(baseline) == limits.baseline
        # Less noise is no fault.
        low, high = 0.0 if check == "noise" else centre - width, centre + width
        points = [
            ChartPoint(found.archive, found.date, value, judged and not low <= value <= high)
            for found, value in readings
        ]
        charts.append(
            Chart(
                rig,
                check,
                mode,
                subject,
                UNITS[check],
                centre,
                low if judged else None,
                high if judged else None,
                points,
                retired,
            )
        )
    return charts
