"""What a section of a report is made of."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...analysis.results.findings import Finding
from ...analysis.results.table import Table
from ...analysis.results.topics import Topic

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
    tables: Mapping[str, Table[Any] | pd.DataFrame]
    #: A table of more rows than this starts folded.
    open_below: int = 24
    #: What is said under the title.
    lead: str = ""
    findings: Sequence[Finding] = ()
    #: The verdicts and notes on these topics are told here, unless this section has the report's first figure.
    topics: Sequence[Topic] = ()
    #: So are those on these, unless the report is about velocities under load.
    load_topics: Sequence[Topic] = ()

    @property
    def is_empty(self) -> bool:
        return not self.plates and not any(map(len, self.tables.values()))


def columns(table: Table[Any], *names: str) -> pd.DataFrame:
    """Some of a table's columns, which keep the headings that a page gives them."""
    frame = table.to_frame().filter(items=names)
    frame.attrs["table"] = table.row_type.TABLE
    return frame


def distinct(names: Iterable[Any]) -> list[Any]:
    """Each value once, in the order of first appearance."""
    return list(dict.fromkeys(names))
