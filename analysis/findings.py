"""What an analysis has to say in words, and the tables that it returns."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import Any, Literal

import pandas as pd

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Finding:
    """A `verdict` answers a question that the lab asked, a `warning` asks for action, a `note` qualifies."""

    level: Literal["verdict", "warning", "note"]
    topic: str
    text: str


def table(rows: Iterable[Sequence[Any]], columns: str) -> pd.DataFrame:
    """A table that keeps its `columns`, given as words, when it has no rows."""
    return pd.DataFrame(list(rows), columns=columns.split())


def records(frame: Any) -> list[Any]:
    """A table's rows, with the columns as attributes."""
    return list(frame.itertuples(index=False))


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    return table((astuple(finding) for finding in dict.fromkeys(findings)), "level topic text")


def listing(names: Iterable[str], most: int = 6) -> str:
    """`a, b and c`, cut short with a count where there are many."""
    names = list(dict.fromkeys(names))
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
