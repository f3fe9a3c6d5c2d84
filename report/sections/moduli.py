"""Results that have a table and no figure."""

from ...analysis.results.collection import Results
from ..section import Section, with_errors

CODA_COLUMNS = ["stage", "mode", "total_percent", "total_error_percent", "dv_v_percent", "error_percent", "correlation"]


def section(results: Results) -> Section:
    moduli = with_errors(results.moduli, ["stage", "direction"], "modulus", "value", "error", 3)
    tables = {
        "Dynamic moduli, by the isotropic formulas along each axis": moduli,
        "Shear-wave splitting": results.splitting,
        "Attenuation": results.attenuation,
        "Velocity changes from the coda": results.coda.known("total").to_frame().filter(items=CODA_COLUMNS),
    }
    return Section("Further results", [], tables)
