"""Velocities that come from a user's table instead of from traces."""

import numpy as np

from ...store.tables.velocity_table import VelocityTable
from ..results.findings import Finding, note, warning
from ..results.measurements import Column, Measurements
from ..results.phrases import listing
from ..results.rock import Velocity
from ..results.table import Table
from ..results.topics import Topic

#: The errors (m/s) of Sarkar et al. (2003), for tables that give none.
PAPER_ERROR, PAPER_NMO_ERROR = 20.0, 50.0


def table_columns(source: VelocityTable, nmo: bool = False) -> dict[str, Column]:
    """A table's transmission or `nmo` velocities, with its own errors or else the paper's."""
    given, assumed = (source.nmo, PAPER_NMO_ERROR) if nmo else (source.transmission, PAPER_ERROR)
    return {name: Column(value, np.nan_to_num(source.error_of(name), nan=assumed)) for name, value in given.items()}


def table_findings(source: VelocityTable, anisotropy_used: bool = False) -> list[Finding]:
    findings = []
    assumed = [
        name for name, value in source.velocity.items() if (np.isnan(source.error_of(name)) & np.isfinite(value)).any()
    ]
    if assumed:
        text = (
            f"The table gives no errors for {listing(assumed)}, so those of Sarkar et al. (2003) are assumed: 0.02 "
            'km/s in transmission and 0.05 km/s in NMO. To give your own, add columns such as "P3 error (km/s)".'
        )
        findings.append(note(Topic.ERRORS, text))
    if ignored := source.ignored + ([] if anisotropy_used else list(source.anisotropy)):
        text = f"These columns are not modes or loads, and were not used: {listing(ignored, 20)}."
        findings.append(warning(Topic.TABLE, text))
    return findings


def given_velocities(measured: Measurements) -> Table[Velocity]:
    columns = measured.transmission
    rows = [
        Velocity(stage=stage, mode=mode, velocity=value, error=error, own_error=own)
        for (stage, mode, value, error), own in zip(measured.known(columns), measured.own_errors(columns), strict=True)
    ]
    return Table(Velocity, rows, "the table has no transmission velocity.")
