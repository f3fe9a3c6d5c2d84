"""Tables as a page shows them: each value with its error, rounded by it, in the unit that suits the sample."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.results.phrases import number, plus_minus
from ...analysis.results.table import Table, columns_of
from ...analysis.results.units import GPA, KPA, MPA, Unit, unit_of
from .headings import heading, label_of

#: A table of more columns than this is split, so that it fits a page.
MOST_COLUMNS = 12
#: A stress or a modulus takes the next smaller unit if all its values are under this many of its own.
SMALL = 0.5
_SMALLER = {GPA: MPA, MPA: KPA}
LEAST_CHANCE = 0.001
_ERROR = re.compile(r"(?:(\w+)_)?error(?:_x\d)?")


@dataclass(frozen=True)
class Shown:
    """One column of a table, as a page shows it."""

    heading: str
    cells: list[str]
    is_number: bool
    meaning: str = ""


def fitting_unit(unit: Unit, values: Iterable[float]) -> Unit:
    """`unit`, or a smaller one if all the `values` (in SI) are small in it."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    while unit in _SMALLER and 0 < unit.of(largest) < SMALL:
        unit = _SMALLER[unit]
    return unit


def with_error(value: float, error: float) -> str:
    return plus_minus(value, error) if math.isfinite(value) and 0 < error < math.inf else number(value)


def wide(rows: Iterable[tuple[Sequence[Any], str, str]], index: Sequence[str]) -> pd.DataFrame:
    """From rows of a key, a column's heading and a cell: a line for each key, which fills the columns `index`."""
    lines: dict[tuple[Any, ...], dict[str, Any]] = {}
    for key, name, text in rows:
        lines.setdefault(tuple(key), dict(zip(index, key, strict=True)))[name] = text
    frame = pd.DataFrame(lines.values())
    return frame.fillna(dict.fromkeys(frame.columns[len(index) :], ""))


def _stem(column: str) -> str:
    return column.removesuffix(f"_{unit.suffix}") if (unit := unit_of(column)) else column


def _errors(frame: pd.DataFrame) -> dict[str, str]:
    """For each column that has one, that of its error: the one named after it, or else a bare one right behind it."""
    names, found = [str(name) for name in frame.columns if frame[name].dtype.kind == "f"], {}
    for index, name in enumerate(names):
        if match := _ERROR.fullmatch(_stem(name)):
            owners = [each for each in names if _stem(each) == match[1]] if match[1] else names[:index][-1:]
            found |= {owner: name for owner in owners if unit_of(owner) == unit_of(name)}
    return found


def _units(frame: pd.DataFrame) -> dict[Unit, Unit]:
    values: dict[Unit, list[float]] = {}
    for name in frame.columns:
        if (unit := unit_of(str(name))) and frame[name].dtype.kind == "f":
            values.setdefault(unit, []).extend(unit.to_si(frame[name].to_numpy()))
    return {unit: fitting_unit(unit, own) for unit, own in values.items()}


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return number(value) if isinstance(value, float) else str(value)


def _cells(frame: pd.DataFrame, name: str, error: str | None, scale: float) -> list[str]:
    if frame[name].dtype.kind != "f":
        return [_text(value) for value in frame[name]]
    values = frame[name].to_numpy() * scale
    if name == "p_value":
        return [f"< {LEAST_CHANCE}" if p < LEAST_CHANCE else number(p, 2) for p in values]
    errors = frame[error].to_numpy() * scale if error else np.nan * values
    return [with_error(*pair) for pair in zip(values.tolist(), errors.tolist(), strict=True)]


def shown_columns(table: Table[Any] | pd.DataFrame) -> list[Shown]:
    """The columns to show, without those that are empty throughout."""
    frame = table.to_frame() if isinstance(table, Table) else table
    kind = table.row_type.TABLE if isinstance(table, Table) else frame.attrs.get("table", "")
    about = {each.heading: each for each in columns_of(table.row_type)} if isinstance(table, Table) else {}
    errors, units, shown = _errors(frame), _units(frame), []
    for name in (str(name) for name in frame.columns if name not in errors.values()):
        unit, own = unit_of(name), about.get(name)
        used = unit and units.get(unit, unit)
        cells = _cells(frame, name, errors.get(name), unit.size / used.size if unit and used else 1.0)
        if own and own.about.unit_by == own.field:
            cells = [heading(cell) for cell in cells]
        title = label_of(kind, _stem(name)) + (f" ({used.symbol})" if used else "")
        is_number = frame[name].dtype.kind in "iuf" or any(" ± " in cell for cell in cells[:50] if len(cell) < 30)
        shown += [Shown(title, cells, is_number, own.about.meaning if own else "")] if any(cells) else []
    return shown


def grid(table: Table[Any] | pd.DataFrame) -> list[list[Shown]]:
    """A table as the `grid` macro wants it: in parts that each fit a page, and each begin with its first column."""
    if not (columns := shown_columns(table)):
        return []
    first, *rest = columns
    size = math.ceil(len(rest) / math.ceil(len(rest) / (MOST_COLUMNS - 1))) if rest else 1
    return [[first, *rest[start : start + size]] for start in range(0, max(len(rest), 1), size)]
