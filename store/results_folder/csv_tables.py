"""Result tables as CSV files that a spreadsheet opens safely."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ..atomic import write_text
from .first_release_tables import HEADINGS

if TYPE_CHECKING:
    import pandas as pd

#: 0.1.0 wrote these even where they were empty, so programs may expect them.
ALWAYS_WRITTEN = frozenset(HEADINGS)


def worth_a_file(tables: Mapping[str, "pd.DataFrame"]) -> dict[str, "pd.DataFrame"]:
    return {name: table for name, table in tables.items() if len(table) or name in ALWAYS_WRITTEN}


def inert(text: str) -> str:
    """`text`, with an apostrophe before it if a spreadsheet would take it for a formula."""
    return f"'{text}" if text[:1] in ("=", "+", "-", "@", "\t", "\r") else text


def write_tables(tables: Mapping[str, "pd.DataFrame"], folder: Path) -> None:
    """Write each table as `folder/NAME.csv`. Tables whose names begin with `_` are working data."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        if name.startswith("_"):
            continue
        table = table.copy()
        for column, kind in table.dtypes.items():
            if kind.kind == "b":
                table[column] = ["true" if value else "false" for value in table[column]]
            elif kind.kind not in "iuf":
                table[column] = [inert(str(value)) for value in table[column]]
        table.columns = [inert(str(heading)) for heading in table.columns]
        write_text(folder / f"{name}.csv", table.to_csv(index=False, float_format="%.8g", lineterminator="\n"))
