"""Reprocessing one archive. It does not import Prefect, so that `--no-track` does the very same."""

from dataclasses import dataclass
from pathlib import Path

from ..analysis.analyses import store_analysis
from ..analysis.results.comparison import what_moved
from ..analysis.results.stored import CachedStep, read_analysis
from ..lab_config import InputError, Recipe
from ..report import write_report
from ..report.figures.reprocessing import draw_moved
from ..store import Archive
from ..store.archive.rollback import restored_if_refused
from ..store.cache import CODE
from ..store.results_folder.csv_tables import worth_a_file, write_tables
from ..store.results_folder.own_files import check_replaceable, writing
from .runtime.parallel import THREADS, ParallelRunner
from .runtime.retrying import patiently


@dataclass(frozen=True)
class ReprocessResult:
    """What became of one archive."""

    archive: str
    #: `done`, `already done`, `already done, by other code` or `failed`.
    status: str
    #: The steps whose results could be taken from an earlier analysis.
    reused: str = ""
    moved: int = 0
    largest: str = ""
    error: str = ""
    #: Whether the error is the user's to mend in the archive or the command, rather than a fault of the computer.
    bad_input: bool = False


@dataclass(frozen=True)
class _Request:
    name: str
    recipe: Recipe | None
    report: bool
    force: bool
    runner: ParallelRunner


def reprocess_archive(
    path: Path, name: str, recipe: Recipe | None, report: bool, force: bool = False, threads: int = THREADS
) -> ReprocessResult:
    """Add the analysis unless it is there, and write its tables and what moved into `analyses/NAME` beside the archive.

    Doing it twice is doing it once, so a killed job or worker only needs to be run again.
    """
    try:
        # What is no archive gets no lock file.
        patiently(Archive, path)
        return patiently(_locked, path, _Request(name, recipe, report, force, ParallelRunner(threads)))
    except (InputError, OSError) as error:
        return ReprocessResult(str(path), "failed", error=str(error), bad_input=isinstance(error, InputError))
    except Exception as error:  # A fault that one archive brings out must not cost the others their night.
        return ReprocessResult(str(path), "failed", error=f"{path}: {type(error).__name__}: {error}")


def _locked(path: Path, request: _Request) -> ReprocessResult:
    with restored_if_refused(path):
        archive = Archive(path)
        return _compare(archive, request, _analyse(archive, request))


def _analyse(archive: Archive, request: _Request) -> str:
    """The status. A stored analysis is never replaced."""
    name, recipe = request.name, request.recipe or archive.experiment.processing
    if not (made := next((analysis for analysis in archive.analyses if analysis.name == name), None)):
        store_analysis(archive, name, recipe, request.runner, request.force)
        return "done"
    taken = f'{archive.path}: its analysis "{name}" was made'
    if (made.recipe, made.input_checksum) != (recipe, archive.input_checksum):
        raise InputError(f"{taken} from another recipe or other inputs. Choose another name.")
    steps = read_analysis(archive, name, [CachedStep]).table(CachedStep)
    if request.force and (made.code != CODE or any(step.reused_from for step in steps)):
        raise InputError(f"{taken} by other code or from earlier results, and is kept. Choose another name.")
    return "already done" if made.code == CODE else "already done, by other code"


def _compare(archive: Archive, request: _Request, status: str) -> ReprocessResult:
    name, names = request.name, [analysis.name for analysis in archive.analyses]
    results, before = read_analysis(archive, name), names[names.index(name) - 1] if names[0] != name else None
    moved = what_moved(read_analysis(archive, before) if before else None, results)
    folder = archive.path.parent / "analyses" / (name if archive.path.stem == "run" else f"{archive.path.stem}-{name}")
    if request.report:
        # The report has the same tables, so whatever is refused is refused before anything is written.
        check_replaceable(folder, "reprocess", "moved.csv", "moved.png", "moved.pdf")
        write_report(results, folder, runner=request.runner)
    with writing(folder, "reprocess") as drafts:
        write_tables(worth_a_file(results.to_frames()), drafts / "tables")
        write_tables({"moved": moved.to_frame()}, drafts)
        stages = [*dict.fromkeys(row.stage for row in moved)] if archive.plugs else archive.experiment.stage_names
        draw_moved(moved, stages, before or "nothing", name, drafts)
    changes = (
        f"{m.quantity} at {m.stage}: {m.change:+.4g} {m.unit} ({m.sigmas:+.1f} σ)" for m in moved.known("change")
    )
    reused = ", ".join(step.step for step in results.table(CachedStep) if step.reused_from)
    return ReprocessResult(str(archive.path), status, reused, len(moved), next(changes, ""))
