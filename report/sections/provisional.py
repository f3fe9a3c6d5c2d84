"""The results that rest on a doubtful onset."""

from dataclasses import replace

from ...analysis.results.collection import Results
from ..pages.section import Section
from . import constants, hysteresis, models, moduli, velocities

LEAD = (
    "These results take in the series whose shared onset is in doubt. The errors cover the alternative onsets; changes "
    "between stages hardly depend on the choice. The verdicts above say which pick settles each."
)


def section(results: Results) -> Section:
    if (found := results.provisional) is None:
        return Section("Provisional results", [], {})
    parts = [module.section(found) for module in (velocities, moduli, constants, models, hysteresis)]
    plates = [
        replace(plate, name=f"provisional-{plate.name}", caption=f"Provisional. {plate.caption}")
        for part in parts
        for plate in part.plates
    ]
    tables = {title: table for part in parts for title, table in part.tables.items() if title != "Stages"}
    titled = {f"{title}, provisional": table for title, table in tables.items()}
    return Section("Provisional results", plates, titled, lead=LEAD, findings=found.findings)
