"""The steps, as plain functions."""

from .ingest import ingest
from .interpretation import fit_table
from .pipeline import analyse

__all__ = ["analyse", "fit_table", "ingest"]
