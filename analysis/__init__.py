"""The steps, as plain functions."""

from .ingest import ingest
from .interpretation import fit_table
from .pipeline import analyse
from .stress_inversion import invert_table

__all__ = ["analyse", "fit_table", "ingest", "invert_table"]
