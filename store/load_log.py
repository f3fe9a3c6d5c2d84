"""A load frame's log: stress, pore pressure and strain against time."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..lab_config.conditions import temperature_scale
from ..lab_config.errors import suggestion
from ..lab_config.experiment import LoadLog
from ..lab_config.sample import Sample
from ..lab_config.units import unit_factor
from .headings import split_heading
from .sheets import Sheet, read_sheet

EPOCH = datetime(1970, 1, 1)
_TIME_OF_DAY = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")


@dataclass(frozen=True)
class Log:
    """SI columns, compression positive."""

    #: Seconds since 1970 on the log's clock; since the log's start if `dated` is false.
    time: NDArray[np.float64]
    dated: bool
    #: Total compression `(rows, 3)`, pore pressure, and shortening `(rows, 3)` (NaN if not logged).
    compression: NDArray[np.float64]
    pore: NDArray[np.float64]
    shortening: NDArray[np.float64]
    #: The row on which each file name is mentioned, by its lower case.
    mentions: dict[str, int]
    #: In kelvins; NaN if not logged.
    temperature: NDArray[np.float64]


def clock_seconds(texts: list[str]) -> list[float]:
    """Seconds since 1970 of dates with times, NaN for blanks. ValueError if day and month could be swapped."""
    readings = []
    for order in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%Y"):
        with suppress(ValueError):
            readings.append([(_moment(text, order) - EPOCH).total_seconds() if text else math.nan for text in texts])
    if not readings:
        raise ValueError("these are not dates with times. Write them like 2015-04-24 14:15:19.")
    if any(not np.array_equal(readings[0], other, equal_nan=True) for other in readings[1:]):
        raise ValueError("day and month cannot be told apart. Write dates like 2015-04-24 14:15:19.")
    return readings[0]


def _moment(text: str, order: str) -> datetime:
    if order == "%Y-%m-%d":
        return datetime.fromisoformat(text).replace(tzinfo=None)
    clock = ("%I" if text.upper().endswith("M") else "%H") + ":%M" + (":%S" if text.count(":") > 1 else "")
    clock += (".%f" if re.search(r":\d\d[.,]\d", text) else "") + (" %p" if text.upper().endswith("M") else "")
    return datetime.strptime(text.replace(",", "."), f"{order} {clock}")


def read_load_log(path: Path, declared: LoadLog, sample: Sample) -> Log:
    """The columns that the experiment file names."""
    time_name = split_heading(declared.time)[0]
    sheet = read_sheet(
        path, lambda names: time_name in names and sum(map(bool, names)) > 1, f'a column "{declared.time}"'
    )

    def stress(heading: str | None, axis: int = 2) -> NDArray[np.float64]:
        if heading is None:
            return np.zeros(len(sheet.rows))
        column, unit = _column(sheet, heading)
        with suppress(ValueError):
            unit_factor(unit, "force")
            return np.array(sheet.numbers(column, "force", unit)) / (declared.area or sample.face_areas[axis])
        return np.array(sheet.numbers(column, "pressure", unit))

    if declared.compression:
        compression = np.column_stack([stress(heading, axis) for axis, heading in enumerate(declared.compression)])
    else:
        confining = stress(declared.confining)
        compression = np.column_stack(
            [
                confining,
                confining,
                stress(declared.axial) if declared.axial else confining + stress(declared.differential),
            ]
        )
    shortening = np.full_like(compression, np.nan)
    for axis, heading in enumerate(declared.shortening or ()):
        column, unit = _column(sheet, heading) if heading else (None, "")
        shortening[:, axis] = sheet.numbers(column, "ratio", unit) if heading else 0.0
    names = sheet.texts(_column(sheet, declared.trace_names)[0]) if declared.trace_names else []
    time, dated = _times(sheet, declared)
    if (back := np.flatnonzero(~(np.diff(time) >= 0))).size:
        raise sheet.refuse(
            sheet.rows[back[0] + 1][0], "the time is missing or runs backwards. Correct or remove the row."
        )
    mentions = {Path(name.replace("\\", "/")).name.lower(): row for row, name in enumerate(names) if name}
    return Log(time, dated, compression, stress(declared.pore), shortening, mentions, _kelvins(sheet, declared))


def _kelvins(sheet: Sheet, declared: LoadLog) -> NDArray[np.float64]:
    if declared.temperature is None:
        return np.full(len(sheet.rows), np.nan)
    column, unit = _column(sheet, declared.temperature)
    try:
        factor, offset = temperature_scale(unit)
    except ValueError as error:
        raise sheet.refuse(sheet.heading_line, f'in "{declared.temperature}", {error}') from None
    return offset + factor * np.array([sheet.number(cells[column], line, column) for line, cells in sheet.rows])


def _column(sheet: Sheet, heading: str) -> tuple[int, str]:
    """A named column and its unit: the log's own, or else the one that the experiment file adds."""
    name, unit = split_heading(heading)
    column = sheet.headings.index(heading) if heading in sheet.headings else sheet.find(name)
    if column is None:
        raise sheet.refuse(sheet.heading_line, f'there is no column "{heading}". {suggestion(heading, sheet.headings)}')
    return column, split_heading(sheet.headings[column])[1] or unit


def _times(sheet: Sheet, declared: LoadLog) -> tuple[NDArray[np.float64], bool]:
    column, unit = _column(sheet, declared.time)
    texts = sheet.texts(column)
    start = (declared.start.replace(tzinfo=None) - EPOCH).total_seconds() if declared.start else 0.0
    if ":" not in texts[0]:
        return start + np.array(sheet.numbers(column, "duration", unit)), declared.start is not None
    if all(parts := [_TIME_OF_DAY.fullmatch(text) for text in texts]):
        day = timedelta(days=1).total_seconds()
        seconds = np.array([3600 * int(p[1]) + 60 * int(p[2]) + float(p[3].replace(",", ".")) for p in parts if p])
        seconds += day * np.concatenate([[0], np.cumsum(np.diff(seconds) < -day / 2)])
        # Elapsed or time of day, `start` is the moment of the first row.
        return start + seconds - seconds[0], declared.start is not None
    try:
        return np.array(clock_seconds(texts)), True
    except ValueError as error:
        raise sheet.refuse(sheet.rows[0][0], f'under "{declared.time}", {error}') from None
