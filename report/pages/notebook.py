"""Results as a notebook shows them: the verdicts, the warnings and the report's first figure."""

from pathlib import Path
from tempfile import TemporaryDirectory

from ...analysis.results.collection import ROW_TYPES, Results
from ...analysis.results.findings import Finding, Gap, Level, in_reading_order
from ..figures.rendering import Look, draw
from .experiment_report import sections_of
from .outline import answers, outline
from .rendering import render

DOTS_PER_INCH = 110


def summary(results: Results) -> str:
    # Results that were read from tables alone do not say enough for the figures.
    sections = sections_of(results) if results.archive or results.measurements else []
    plate = outline(sections, (), answers(results)).answer if sections else None
    plate = plate or next((plate for section in sections for plate in section.plates), None)
    with TemporaryDirectory() as folder:
        picture = plate and draw(plate, Path(folder), Look(formats=("png",), dpi=DOTS_PER_INCH))
    findings = in_reading_order(results.findings)
    return render(
        "notebook.html",
        name=results.name,
        told=[each for each in findings if each.level is not Level.NOTE],
        notes=[each for each in findings if each.level is Level.NOTE],
        plate=plate,
        picture=picture,
        tables=[
            each for each in results if each and each.row_type in ROW_TYPES and each.row_type not in (Finding, Gap)
        ],
    )
