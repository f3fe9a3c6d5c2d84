"""Result tables as CSV files that a spreadsheet opens safely."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from .atomic import write_text

if TYPE_CHECKING:
    import pandas as pd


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
