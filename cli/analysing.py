"""Commands that turn data into results."""

from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .terminal import (
    Archives,
    Force,
    NoTrack,
    Output,
    archives_among,
    output_folder,
    quantity,
    run_findings,
    say,
    show_findings,
    show_table,
    summary_lines,
)


class SymmetryOption(StrEnum):
    isotropic = "isotropic"
    vti = "vti"
    orthorhombic = "orthorhombic"


def run(
    experiment: Annotated[Path, typer.Argument(help="The experiment file.")],
    output: Output,
    no_track: NoTrack = False,
    force: Force = False,
) -> None:
    """Turn an experiment's waveform files into an archive, tables, figures and a report."""
    from ..store.cache import unchanged_run

    lines = None if force else unchanged_run(experiment, output, tracked=not no_track)
    if lines is None:
        lines = _run_untracked(experiment, output, force) if no_track else _run_tracked(experiment, output, force)
    for line in [*lines, f"Report: {output / 'report.html'}"]:
        say(line)


def _run_untracked(experiment: Path, output: Path, force: bool) -> list[str]:
    from ..flows.runtime.figure_processes import figure_processes_for

    with figure_processes_for(experiment) as processes:
        from ..flows.main_job import main_job
        from ..flows.runtime.progress import ProgressRunner

        runner = ProgressRunner(processes=processes)
        return _recorded(lambda: main_job(experiment, output, runner, force), experiment, output, tracked=False)


def _run_tracked(experiment: Path, output: Path, force: bool) -> list[str]:
    from ..flows.runtime.server import tracking_server

    def get_ready() -> None:
        from ..flows.runtime.preloading import warm_up
        from ..lab_config import load_experiment

        # A slip in the file should not wait for Prefect to start.
        load_experiment(experiment)
        output_folder(output)
        warm_up()

    with tracking_server(get_ready):
        from ..flows.run_flow import run_experiment

        return _recorded(lambda: run_experiment(experiment, output, force), experiment, output, tracked=True)


def _recorded(job: Callable[[], object], experiment: Path, output: Path, tracked: bool) -> list[str]:
    """Do the job, and record what it read and wrote, so that the same command can end at once next time."""
    from ..store.archive.reader import ARCHIVE_NAME, Archive
    from ..store.atomic import lock_for
    from ..store.cache import declared_files, record_run

    declared = declared_files(experiment)
    with lock_for(output_folder(output) / ARCHIVE_NAME):
        job()
        lines = summary_lines(run_findings(output))
        record_run(experiment, declared, Archive(output), lines, tracked)
    return lines


def fit(
    table: Annotated[Path, typer.Argument(help="Velocities by stage, as CSV, TSV or xlsx.")],
    density: Annotated[
        str | None, typer.Option(help='Such as "2.14 g/cm^3", unless the table has that column.')
    ] = None,
    symmetry: Annotated[
        SymmetryOption | None,
        typer.Option(
            case_sensitive=False, help="Of the unloaded rock. By default vti, or isotropic if only x3 was measured."
        ),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="The stage from which changes are counted; the first by default.")
    ] = None,
    unweighted: Annotated[
        bool, typer.Option("--unweighted", help="Fit as Sarkar et al. (2003) did, without weights.")
    ] = False,
    recipe: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A recipe file, whose `fitting` and `figures` are used.")
    ] = None,
    aperture: Annotated[
        float | None, typer.Option(min=0, help="Transducer width over path length, for oblique modes; wide by default.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Write tables, figures and a report there.")
    ] = None,
) -> None:
    """Stiffness, anisotropy, third-order constants and hysteresis from a table of velocities."""
    from .. import analysis
    from ..analysis.results.rock import ALL
    from ..flows.runtime.progress import ProgressRunner
    from ..lab_config import Recipe, load_recipe
    from ..report import write_report

    loaded = load_recipe(recipe) if recipe else Recipe()
    fitting = loaded.fitting
    results = analysis.fit(
        table,
        None if density is None else quantity(density, "density", "--density"),
        symmetry.value if symmetry else None,
        reference=reference,
        fitting=fitting.model_copy(update={"weighted": False}) if unweighted else fitting,
        aperture=aperture,
    )
    results = replace(results, recipe=results.recipe.model_copy(update={"figures": loaded.figures}))
    report = write_report(results, output_folder(output), runner=ProgressRunner()) if output else None
    show_table(results.toe.known("value").to_frame().drop(columns="note"))
    if results.toe_mean:
        say("The mean of the stages' own constants, with their standard deviation:")
        show_table(results.toe_mean.to_frame())
    show_table(results.toe_combinations.to_frame())
    show_table(results.hysteresis.where(mode=ALL).to_frame())
    show_findings(results.findings)
    if report:
        say(f"Report: {report}")


def reprocess(
    paths: Archives,
    name: Annotated[str, typer.Option(help="The new analysis's name.")],
    recipe: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A recipe file; by default each archive's own recipe.")
    ] = None,
    report: Annotated[bool, typer.Option("--report", help="Also write each archive's figures and report.")] = False,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help="Run on N local Dask workers.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    no_track: NoTrack = False,
    force: Force = False,
) -> None:
    """Add an analysis to every archive, and show what moved. Run it again to resume."""
    import pandas as pd

    from ..flows.reprocessing import reprocess_archive
    from ..flows.runtime.progress import ProgressRunner
    from ..lab_config import InputError, load_recipe
    from ..store.archive.writer import check_analysis_name

    check_analysis_name(name)
    loaded, archives = load_recipe(recipe) if recipe else None, archives_among(paths)
    if sum(map(bool, (workers, scheduler, no_track))) > 1:
        raise InputError("--workers, --scheduler and --no-track exclude each other. Give one.")
    if no_track:
        outcomes = [
            reprocess_archive(path, name, loaded, report, force)
            for path in ProgressRunner().each("Reprocessing", archives)
        ]
    else:
        from ..flows.reprocess_flow import reprocess_on_dask, reprocess_tree
        from ..flows.runtime.server import tracking_server

        with tracking_server():
            outcomes = (
                reprocess_on_dask(archives, name, recipe, report, workers, scheduler, force)
                if workers or scheduler
                else reprocess_tree(archives, name, recipe, report, force)
            )
    show_table(pd.DataFrame(outcomes).drop(columns=["error", "bad_input"]), len(outcomes))
    failures = [outcome for outcome in outcomes if outcome.error]
    if len(failures) < len(outcomes):
        which = "each archive that did not fail" if failures else "each archive"
        say(f"Tables, moved.csv and moved.png are in analyses/{name} beside {which}.")
    if failures:
        kind = InputError if any(outcome.bad_input for outcome in failures) else OSError
        lines = [f"{len(failures)} of {len(outcomes)} archives failed.", *(outcome.error for outcome in failures)]
        raise kind("\n".join(lines))
