"""The command that draws a report's figures for a paper."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from .terminal import output_folder, quantity, say

#: Metres: narrower than the first, a figure has no room beside its labels; the second is a poster's.
WIDTHS, INCH = (0.05, 1.0), 0.0254


def figure(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a fit.")],
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="As under `figures/`; all by default.")
    ] = None,
    width: Annotated[str | None, typer.Option(help='Such as "85 mm". Narrow figures stack their panels.')] = None,
    formats: Annotated[str, typer.Option("--format", help="Any of pdf, svg, eps, png and tiff, with commas.")] = "pdf",
    units: Annotated[str, typer.Option(help="For the axes, such as m/s,psi. Moduli stay in GPa.")] = "",
    modes: Annotated[str, typer.Option(help="Such as P3,S31; all by default.")] = "",
    model: Annotated[
        str | None, typer.Option(help="Whose lines are drawn: best, none, or the start of a name, such as mean.")
    ] = None,
    dpi: Annotated[int, typer.Option(min=50, max=1200, help="For png and tiff, and images within the others.")] = 600,
    analysis: Annotated[str | None, typer.Option(help="The analysis's name; that of the report by default.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="By default `paper` in that folder.")
    ] = None,
) -> None:
    """Draw the report's figures at a given width, in other formats or units, with fewer modes or another model."""
    from ..analysis import open_results
    from ..lab_config.errors import InputError, suggestion
    from ..lab_config.recipe import Figures
    from ..report.figures.axis_units import known_units
    from ..report.figures.journal_files import write_figures
    from ..report.figures.rendering import FORMATS, Look
    from ..store.results_folder.contents import analysis_in_report

    kinds = tuple({"tif": "tiff"}.get(kind, kind) for kind in _listed(formats.lower().replace(".", ""))) or ("pdf",)
    for kind in (kind for kind in kinds if kind not in FORMATS):
        raise InputError(f'--format: "{kind}" is not one for figures. {suggestion(kind, FORMATS)}')
    metres = None if width is None else quantity(width, "length", "--width")
    if metres is not None and not WIDTHS[0] <= metres <= WIDTHS[1]:
        raise InputError(f'--width: "{width}" is not between 50 mm and 1 m. Check its unit.')
    look = Look(metres and metres / INCH, kinds, known_units(_listed(units)), dpi)
    home = folder.parent if folder.is_file() else folder
    results = open_results(folder, analysis or analysis_in_report(home) or None)
    if model:
        results = replace(results, recipe=results.recipe.model_copy(update={"figures": Figures(model=model)}))
    output = output_folder(output or home / "paper")
    stems = [Path(name).stem if Path(name).suffix[1:] in FORMATS else name for name in names or ()]
    for plate in write_figures(results, stems, _listed(modes), look, output):
        say(f"{', '.join(str(output / f'{plate.name}.{kind}') for kind in kinds)}\n  {plate.caption}")


def _listed(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").split()
