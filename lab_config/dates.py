"""Dates and times as people and programs write them. Where day and month could be swapped, nothing is guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Annotated, Any

from dateutil.parser import parse
from pydantic import BeforeValidator

from .units import plain

_CLOCK = re.compile(r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
#: Day and month as numbers, in either order, and then the year.
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-/. ])\d\d?\2\d+")


class SwappableError(ValueError):
    """Day and month cannot be told apart."""


def time_of_day(text: str) -> float | None:
    """The seconds in `9:00:00 AM` or `31:05:10.5`; None if `text` is no such thing."""
    if not (match := _CLOCK.fullmatch(plain(text))):
        return None
    hours, minutes, seconds = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if minutes > 59 or seconds >= 61 or (match[4] and hours > 12):
        return None
    hours = hours % 12 + 12 * (match[4].lower() == "p") if match[4] else hours
    return 3600 * hours + 60 * minutes + seconds


def _day(text: str, day_first: bool) -> date:
    """`day_first` counts only where the text leaves the order open."""
    numeric = _YEAR_LAST.search(text)
    day_first = bool(numeric) and (day_first or numeric[2] == ".")
    # dateutil takes what the text lacks from a default, and swaps day and month where they do not fit.
    day, other = (parse(text, dayfirst=day_first, default=datetime(2000 + n, n, n)).date() for n in (1, 3))
    if day != other or (numeric and int(numeric[1]) != (day.day if day_first else day.month)):
        raise ValueError(text)
    return day


def _parts(text: str) -> tuple[str, float]:
    if not (clock := _CLOCK.search(text := plain(text))):
        return text, 0.0
    if (seconds := time_of_day(clock[0])) is None or seconds > 86400:
        raise ValueError(text)
    return f"{text[: clock.start()].rstrip('T_')} {text[clock.end() :]}".strip(" ,"), seconds


def read_dates(texts: Sequence[str], day_first: bool | None = None) -> list[datetime]:
    """Dates, with or without times, that are all written one way. Any one of them may settle which way."""
    with suppress(ValueError):
        return [datetime.fromisoformat(text) for text in texts]
    parts, readings = [_parts(text) for text in texts], []
    for order in (True, False) if day_first is None else (day_first,):
        with suppress(ValueError, OverflowError):
            readings.append({text: _day(text, order) for text in {text for text, _ in parts}})
    if not readings:
        raise ValueError("these are not dates")
    if readings[0] != readings[-1]:
        raise SwappableError("day and month cannot be told apart")
    midnights = {text: datetime(day.year, day.month, day.day) for text, day in readings[0].items()}
    return [midnights[text] + timedelta(seconds=seconds) for text, seconds in parts]


def typed_date(given: Any) -> Any:
    """The date that was typed into a YAML file."""
    if not isinstance(given, str):
        return given
    try:
        return read_dates([given])[0]
    except SwappableError:
        raise ValueError(f'in "{given}", day and month cannot be told apart. Write it like 2025-03-20.') from None
    except ValueError:
        raise ValueError(f'"{given}" is not a date. Write it like 2025-03-20 14:15:00.') from None


DateTime = Annotated[datetime, BeforeValidator(typed_date)]
Date = Annotated[date, BeforeValidator(typed_date)]
