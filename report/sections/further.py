"""Results that have a table and no figure."""

from ...analysis.results.collection import Results
from ..section import Section, with_errors


def section(results: Results) -> Section:
    moduli = with_errors(results.moduli, ["stage", "direction"], "modulus", "value", "error", 3)
    tables = {
        "Dynamic moduli, by the isotropic formulas along each axis": moduli,
        "Shear-wave splitting": results.splitting,
        "Attenuation": results.attenuation,
        "Velocity changes from the coda": results.coda.known("dv_v"),
    }
    return Section("Further results", [], tables)
