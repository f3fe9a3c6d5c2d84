"""Typed rows in SI, and how they become DataFrames in the lab's units and back."""

import inspect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar, Generic, TypeVar, get_origin, get_type_hints, overload

import numpy as np
import pandas as pd

from ...physics.voigt import Array
from .remarks import Remarks
from .units import Unit

SAMPLE, CARRIED = "sample", "carried"


@dataclass(frozen=True)
class Col:
    """Annotates a row's field as a column. Its heading is `name` (the field's by default) and the unit's suffix."""

    meaning: str
    unit: Unit | None = None
    name: str = ""
    #: In a table of several quantities: the field that names this row's, whose unit is in the row type's `UNITS`.
    unit_by: str = ""


@dataclass(frozen=True, kw_only=True)
class Row:
    """A frozen dataclass whose annotated fields are the columns of the table `TABLE`.

    One with the field `carried` has a user's own columns after those.
    """

    TABLE: ClassVar[str]
    UNITS: ClassVar[Mapping[str, Unit]] = {}
    #: Whether the table is left out where it is empty. Those of 0.1.0 never are.
    OPTIONAL: ClassVar[bool] = False
    #: In a batch, the plug. It is then the table's first column.
    sample: str = field(default="", repr=False)


AnyRow = TypeVar("AnyRow", bound=Row)


@dataclass(frozen=True)
class ColumnSpec:
    field: str
    heading: str
    kind: type
    about: Col


@cache
def columns_of(row_type: type[Row]) -> list[ColumnSpec]:
    found = []
    for name, hint in get_type_hints(row_type, include_extras=True).items():
        for about in (each for each in getattr(hint, "__metadata__", ()) if isinstance(each, Col)):
            heading = "_".join(filter(None, [about.name or name, about.unit and about.unit.suffix]))
            found.append(ColumnSpec(name, heading, get_origin(hint.__origin__) or hint.__origin__, about))
    return found


def _in_unit(value: float, unit: Unit | None) -> float:
    """Rounded in the last digit, so that 30° does not come back as 29.999999999999996."""
    return float(f"{unit.of(value):.15g}") if unit else value


def _as_given(cells: list[str | float]) -> pd.Series:
    if all(cell == "" or not isinstance(cell, str) for cell in cells):
        return pd.Series([np.nan if cell == "" else cell for cell in cells], dtype=float)
    return pd.Series([cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells], dtype="str")


class Table(Sequence[AnyRow], Generic[AnyRow]):
    """Rows of one type, in SI units. If there are none, `reason` says why."""

    def __init__(self, row_type: type[AnyRow], rows: Iterable[AnyRow] = (), reason: str = "") -> None:
        self.row_type, self._rows = row_type, tuple(rows)
        self.reason = "" if self._rows else reason

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[AnyRow]:
        return iter(self._rows)

    @overload
    def __getitem__(self, index: int) -> AnyRow: ...
    @overload
    def __getitem__(self, index: slice) -> "Table[AnyRow]": ...
    def __getitem__(self, index: int | slice) -> "AnyRow | Table[AnyRow]":
        return Table(self.row_type, self._rows[index]) if isinstance(index, slice) else self._rows[index]

    def where(self, **values: object) -> "Table[AnyRow]":
        """The rows whose fields have these values, as in `where(mode="P3")`."""
        rows = [row for row in self if all(getattr(row, field) == value for field, value in values.items())]
        return Table(self.row_type, rows, self.reason or "no row has those values")

    def known(self, field: str) -> "Table[AnyRow]":
        """The rows in which this field is not NaN."""
        return Table(self.row_type, [row for row in self if np.isfinite(getattr(row, field))], self.reason)

    def array(self, field: str) -> Array:
        """One field of every row, in SI units."""
        return np.array([getattr(row, field) for row in self])

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame as in `tables/`: in the lab's units, which the columns' names end in."""
        samples = [row.sample for row in self]
        own = {SAMPLE: pd.Series(samples, dtype="str")} if any(samples) else {}
        own |= {column.heading: self._series(column) for column in columns_of(self.row_type)}
        carried = [getattr(row, CARRIED, {}) for row in self]
        for heading in dict.fromkeys(heading for each in carried for heading in each):
            own[f"{heading} (given)" if heading in own else heading] = _as_given(
                [each.get(heading, "") for each in carried]
            )
        return pd.DataFrame(own)

    def _series(self, column: ColumnSpec) -> pd.Series:
        values, units, about = [getattr(row, column.field) for row in self], self.row_type.UNITS, column.about
        if about.unit_by == column.field:
            values = [f"{name}_{units[name].suffix}" if name in units else name for name in values]
        elif about.unit_by:
            values = [_in_unit(getattr(row, column.field), units.get(getattr(row, about.unit_by))) for row in self]
        elif column.kind is tuple:
            values = [" ".join(f"{_in_unit(each, about.unit):g}" for each in several) for several in values]
        elif about.unit:
            values = [_in_unit(value, about.unit) for value in values]
        if column.kind in (float, int, bool):
            return pd.Series(values, dtype=column.kind)
        return pd.Series([str(value) for value in values], dtype="str")

    def __repr__(self) -> str:
        name = self.row_type.TABLE
        if not self:
            return f"{name}: none{f', because {self.reason}' if self.reason else '.'}"
        text = self.to_frame().to_string(index=False, max_rows=12, na_rep="", float_format="{:.5g}".format)
        return f"{name}, {len(self)} rows:\n{text}"

    def _repr_html_(self) -> str | None:
        return self.to_frame().to_html(index=False, max_rows=20, na_rep="") if self else None


def rows_from(row_type: type[AnyRow], frame: pd.DataFrame, remarks: Mapping[str, list[Remarks]]) -> list[AnyRow]:
    """The rows of a frame that `to_frame` made. `remarks` holds its columns of flags, by heading."""
    if frame.empty:
        return []
    fields: dict[str, list[Any]] = {SAMPLE: frame[SAMPLE].tolist()} if SAMPLE in frame else {}
    if CARRIED in get_type_hints(row_type):
        own = [SAMPLE, *(column.heading for column in columns_of(row_type))]
        fields[CARRIED] = frame.drop(columns=own, errors="ignore").to_dict("records") or [{}] * len(frame)
    bare = {f"{name}_{unit.suffix}": name for name, unit in row_type.UNITS.items()}
    for column in columns_of(row_type):
        # A column that an earlier release did not have takes its field's default.
        if column.heading not in frame and hasattr(row_type, column.field):
            continue
        values, unit, unit_by = frame[column.heading].tolist(), column.about.unit, column.about.unit_by
        if column.kind is Remarks:
            values = remarks[column.heading]
        elif unit_by == column.field:
            values = [bare.get(name, name) for name in values]
        elif unit_by:
            units = (row_type.UNITS.get(name) for name in fields[unit_by])
            values = [each.to_si(value) if each else value for value, each in zip(values, units, strict=True)]
        elif column.kind is tuple:
            values = [tuple(float(each) * (unit.size if unit else 1) for each in text.split()) for text in values]
        elif unit:
            values = [unit.to_si(float(value)) for value in values]
        else:
            values = [column.kind(value) for value in values]
        fields[column.field] = values
    return [row_type(**dict(zip(fields, values, strict=True))) for values in zip(*fields.values(), strict=True)]


def describe(row_type: type[Row]) -> str:
    """What a table is, in one paragraph."""
    return " ".join((inspect.getdoc(row_type) or "").split())


def records(frame: Any) -> list[Any]:
    """A DataFrame's rows, with the columns as attributes."""
    return list(frame.itertuples(index=False))
