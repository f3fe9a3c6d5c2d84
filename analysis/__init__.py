"""From traces or velocities to results. `pick`, `fit` and `invert` need no file; `open_results` reads a folder."""

from ..processing import Flag
from .from_arrays import pick
from .ingest.experiments import ingest
from .library import analyse, fit, fit_table, invert, invert_table, open_results
from .results.collection import Results
from .results.table import Table

__all__ = [
    "Flag",
    "Results",
    "Table",
    "analyse",
    "fit",
    "fit_table",
    "ingest",
    "invert",
    "invert_table",
    "open_results",
    "pick",
]
