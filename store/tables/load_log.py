"""A load frame's log: stress, pore pressure and strain against time."""

import math
import re
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...lab_config.conditions import temperature_scale
from ...lab_config.dates import SwappableError, read_dates, time_of_day
from ...lab_config.errors import suggestion
from ...lab_config.experiment import LoadLog
from ...lab_config.sample import Sample
from ...lab_config.units import unit_factor
from .headings import split_heading
from .sheets import Sheet, read_sheet

EPOCH = datetime(1970, 1, 1)
#: So many last rows may be a summary, which has no time.
MOST_SUMMARIES = 8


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


def clock_seconds(texts: list[str], day_first: bool | None = None) -> list[float]:
    """Seconds since 1970 of dates with times, NaN for blanks. ValueError if day and month could be swapped."""
    try:
        dates = iter(read_dates([text for text in texts if text], day_first))
    except SwappableError as error:
        raise SwappableError(f"{error}. Give day_first: true or false under load_log.") from None
    except ValueError:
        raise ValueError("these are not dates with times. Write them like 2015-04-24 14:15:19.") from None
    return [(next(dates).replace(tzinfo=None) - EPOCH).total_seconds() if text else math.nan for text in texts]


def read_load_log(path: Path, declared: LoadLog, sample: Sample) -> Log:
    """The columns that the experiment file names."""
    time_name = split_heading(declared.time)[0]
    sheet = read_sheet(
        path, lambda names: time_name in names and sum(map(bool, names)) > 1, f'a column "{declared.time}"'
    )
    sheet = without_summary(sheet, named_column(sheet, declared.time)[0])

    def stress(heading: str | None, axis: int = 2) -> NDArray[np.float64]:
        if heading is None:
            return np.zeros(len(sheet.rows))
        column, unit = named_column(sheet, heading)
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
        column, unit = named_column(sheet, heading) if heading else (None, "")
        shortening[:, axis] = sheet.numbers(column, "ratio", unit) if heading else 0.0
    names = sheet.texts(named_column(sheet, declared.trace_names)[0]) if declared.trace_names else []
    time, dated = _times(sheet, declared)
    if (back := np.flatnonzero(~(np.diff(time) >= 0))).size:
        raise sheet.refuse(
            sheet.rows[back[0] + 1][0], "the time is missing or runs backwards. Correct or remove the row."
        )
    mentions = {Path(name.replace("\\", "/")).name.lower(): row for row, name in enumerate(names) if name}
    return Log(time, dated, compression, stress(declared.pore), shortening, mentions, _kelvins(sheet, declared))


def without_summary(sheet: Sheet, time: int) -> Sheet:
    """Without last rows such as "Total" or "Max", which have no digit where the time belongs."""
    rows = list(sheet.rows)
    while len(rows) > max(len(sheet.rows) - MOST_SUMMARIES, 1) and not re.search(r"\d", rows[-1][1][time]):
        rows.pop()
    return replace(sheet, rows=rows)


def _kelvins(sheet: Sheet, declared: LoadLog) -> NDArray[np.float64]:
    if declared.temperature is None:
        return np.full(len(sheet.rows), np.nan)
    column, unit = named_column(sheet, declared.temperature)
    try:
        factor, offset = temperature_scale(unit)
    except ValueError as error:
        raise sheet.refuse(sheet.heading_line, f'in "{declared.temperature}", {error}') from None
    return offset + factor * np.array([sheet.number(cells[column], line, column) for line, cells in sheet.rows])


def named_column(sheet: Sheet, heading: str) -> tuple[int, str]:
    """A named column and its unit: the log's own, or else the one that the experiment file adds."""
    name, unit = split_heading(heading)
    column = sheet.headings.index(heading) if heading in sheet.headings else sheet.find(name)
    if column is None:
        raise sheet.refuse(sheet.heading_line, f'there is no column "{heading}". {suggestion(heading, sheet.headings)}')
    return column, split_heading(sheet.headings[column])[1] or unit


def _times(sheet: Sheet, declared: LoadLog) -> tuple[NDArray[np.float64], bool]:
    column, unit = named_column(sheet, declared.time)
    texts = sheet.texts(column)
    start = (declared.start.replace(tzinfo=None) - EPOCH).total_seconds() if declared.start else 0.0
    if ":" not in texts[0]:
        return start + np.array(sheet.numbers(column, "duration", unit)), declared.start is not None
    if time_of_day(texts[0]) is not None:
        seconds, day = _times_of_day(sheet, column), timedelta(days=1).total_seconds()
        seconds += day * np.concatenate([[0], np.cumsum(np.diff(seconds) < -day / 2)])
        # Elapsed or time of day, `start` is the moment of the first row.
        return start + seconds - seconds[0], declared.start is not None
    try:
        return np.array(clock_seconds(texts, declared.day_first)), True
    except ValueError as error:
        row = 0 if isinstance(error, SwappableError) else _first_bad(texts, declared.day_first)
        raise sheet.refuse(sheet.rows[row][0], f'"{texts[row]}" under "{declared.time}": {error}') from None


def _times_of_day(sheet: Sheet, column: int) -> NDArray[np.float64]:
    seconds = []
    for line, cells in sheet.rows:
        # 14:15 could be minutes and seconds as well.
        is_clear = cells[column].count(":") == 2 or cells[column].lower().rstrip(".").endswith("m")
        if (value := time_of_day(cells[column])) is None or not is_clear:
            raise sheet.refuse(
                line, f'"{cells[column]}" under "{sheet.headings[column]}" is no time. Write it like 14:15:19.'
            )
        seconds.append(value)
    return np.array(seconds, dtype=float)


def _first_bad(texts: list[str], day_first: bool | None) -> int:
    """The first row that cannot be read along with those before it."""

    def fails(row: int) -> bool:
        try:
            clock_seconds(texts[: row + 1], day_first)
        except ValueError as error:
            return not isinstance(error, SwappableError)
        return False

    return min(bisect_left(range(len(texts)), True, key=fails), len(texts) - 1)
