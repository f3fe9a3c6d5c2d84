"""What an analysis leaves in a folder: tables, figures and one HTML report."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ...analysis.results.collection import Results, without_modes
from ...analysis.results.stored import read_analysis
from ...analysis.steps import Pending, Runner
from ...lab_config import InputError
from ...lab_config.modes import parse_mode, spread_in_direction
from ...store import Archive
from ...store.archive.writer import software_version
from ...store.atomic import write_text
from ...store.results_folder.contents import REPORT, WITHOUT_ARCHIVE, refuse_a_comparison, refuse_anothers_run
from ...store.results_folder.csv_tables import worth_a_file, write_tables
from ...store.results_folder.own_files import check_replaceable, writing
from ...store.results_folder.unlisted_files import FIGURE_LIST, old_figures
from ..figures.rendering import Look, Picture, draw
from ..sections import (
    anisotropy,
    batch,
    constants,
    echoes,
    events,
    fabric,
    flags,
    gathers,
    hysteresis,
    mechanics,
    models,
    moduli,
    plug_table,
    provisional,
    reflections,
    series,
    velocities,
    wave_trains,
    waveforms,
)
from .methods import methods_paragraph
from .outline import answers, outline
from .rendering import render
from .section import Section

#: Results first, and then the traces behind them.
SECTIONS = [
    module.section
    for module in (
        fabric, events, series, velocities, moduli, provisional, mechanics, anisotropy, constants, models, hysteresis,
        wave_trains, reflections, waveforms, echoes, gathers, flags,
    )
]  # fmt: skip
#: Of more modes off the axes than the first number, the figures by mode show the second.
MOST_OBLIQUE, SHOWN_OBLIQUE = 12, 4
BATCH_SECTIONS = [batch.section, batch.waveforms, echoes.section, flags.section]


def sections_of(results: Results) -> list[Section]:
    if plug_table.is_plug_table(results):
        return [plug_table.section(results)]
    if results.samples:
        return [section(results) for section in BATCH_SECTIONS]
    some = without_modes(results, hidden) if (hidden := _hidden_modes(results)) else results
    return [section(results if section in (fabric.section, flags.section) else some) for section in SECTIONS]


def _hidden_modes(results: Results) -> set[str]:
    """The section of the fabric shows all the paths of a survey or a scan. The others show a few, if the load
    varies."""
    oblique = {row.mode for row in results.velocities if parse_mode(row.mode).axis is None}
    if len(oblique) <= MOST_OBLIQUE:
        return set()
    if len(results.stages) < 2 and results.fabric_fit:
        return oblique
    modelled = oblique & {row.mode for row in (*results.predicted_velocities, *results.fitted_velocities)}
    return oblique - {*spread_in_direction(modelled or oblique, SHOWN_OBLIQUE)}


def write_report(
    archive: Archive | Results, folder: Path | str, analysis: str | None = None, runner: Runner | None = None
) -> Path:
    """Write `tables/`, `figures/` and `report.html`. No file of the user's is replaced.

    Args:
        archive: An archive; or the results of `pick`, `fit` or a run.
        folder: Where to write; it is made if need be.
        analysis: The name of one of the archive's analyses; the newest by default.
        runner: How the figures are drawn; one after the other by default.

    Returns:
        The report's path.
    """
    folder, results = Path(folder), archive if isinstance(archive, Results) else read_analysis(archive, analysis)
    if not results.archive and not results.measurements:
        raise InputError("these results do not say how they were made. Give those of `pick`, `fit` or a run.")
    if not results.archive:
        refuse_anothers_run(folder)
    refuse_a_comparison(folder)
    with writing(folder, REPORT if results.archive else WITHOUT_ARCHIVE) as drafts:
        sections, runner = sections_of(results), runner or Runner()
        with drawing(sections, drafts / "figures", runner) as pending:
            write_tables(worth_a_file(results.to_frames()), drafts / "tables")
            pictures = {name: picture.result() for name, picture in runner.each("Drawing", pending)}
        write_text(drafts / "report.html", _page(results, sections, pictures))
        drawn = {path.name for path in drafts.glob("figures/*")}
    for name in [*(old_figures(folder / "figures") - drawn), FIGURE_LIST]:
        (folder / "figures" / name).unlink(missing_ok=True)
    return folder / "report.html"


def check_report(results: Results, folder: Path) -> None:
    """Refuse now what `write_report` would refuse of a run's results, without drawing anything."""
    tables = worth_a_file(results.to_frames())
    plates = [plate.name for section in sections_of(results) for plate in section.plates]
    names = [f"tables/{name}.csv" for name in tables]
    names += [f"figures/{name}.{kind}" for name in plates for kind in Look().formats]
    with TemporaryDirectory() as drafts:
        write_tables(tables, Path(drafts) / "tables")
        check_replaceable(folder, REPORT, "report.html", *names, drafts=Path(drafts))


@contextmanager
def drawing(sections: list[Section], folder: Path, runner: Runner) -> Iterator[list[tuple[str, Pending]]]:
    plates = [plate for section in sections for plate in section.plates]
    with runner.side_by_side() as submit:
        yield [(plate.name, submit(f"draw {plate.name}", runner.apart(draw), (plate, folder))) for plate in plates]


def _page(results: Results, sections: list[Section], pictures: dict[str, Picture]) -> str:
    version = results.analysis.software_version if results.analysis else software_version()
    return render(
        "report.html",
        results=results,
        outline=outline(sections, results.findings, answers(results)),
        archive=results.archive,
        analysis=results.analysis,
        version=version,
        pictures=pictures,
        methods=methods_paragraph(results, version),
        recipe=results.recipe.model_dump_json(indent=2, exclude_none=True),
    )
