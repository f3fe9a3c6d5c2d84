"""From traces or velocities to results. `pick`, `fit` and `invert` need no file; `open_results` reads a folder."""

from ..processing import Flag
from .fitting import fit
from .from_arrays import pick
from .ingest.experiments import ingest
from .library import analyse, fit_table, invert, invert_table, open_results
from .results.collection import Results
from .results.table import Table
from .stress.rock_model import LoadingData, RockModel

__all__ = [
    "Flag",
    "LoadingData",
    "Results",
    "RockModel",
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
