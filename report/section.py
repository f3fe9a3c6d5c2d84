"""What a section of a report is made of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..analysis.results.findings import Finding
from ..analysis.results.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plate:
    """A figure that is yet to be drawn, the name of its files, and what the report says under it."""

    name: str
    caption: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Section:
    """`tables` are by title. Empty ones are not shown, nor is a section that has nothing."""

    title: str
    plates: Sequence[Plate]
    tables: dict[str, Table[Any] | pd.DataFrame]
    #: A table of more rows than this starts folded.
    open_below: int = 24
    #: What is said under the title.
    lead: str = ""
    findings: Sequence[Finding] = ()

    @property
    def is_empty(self) -> bool:
        return not self.plates and not any(map(len, self.tables.values()))


def with_errors(table: Table[Any], index: list[str], names: str, value: str, error: str, digits: int) -> pd.DataFrame:
    """A row for each `index` and a column for each of `names`, holding `value ± error`. All four are headings."""
    long = table.to_frame()
    if long.empty:
        return long
    text = [
        "" if pd.isna(v) else f"{v:,.{digits}f} ± {e:,.{digits}f}"
        for v, e in zip(long[value], long[error], strict=True)
    ]
    wide = long.assign(text=text).pivot(index=index, columns=names, values="text")
    return wide.reindex(long.set_index(index).index.unique()).fillna("").reset_index()


def distinct(names: Iterable[Any]) -> list[Any]:
    """Each once, in the order of first appearance."""
    return list(dict.fromkeys(names))
