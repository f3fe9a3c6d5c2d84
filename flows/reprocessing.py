"""Reprocessing one archive. It does not import Prefect, so that `--no-track` does the very same."""

from dataclasses import dataclass
from pathlib import Path

from ..analysis.comparison import what_moved
from ..analysis.pipeline import store_analysis
from ..lab_config import InputError, Recipe
from ..report import write_report
from ..report.comparison_figure import draw_moved
from ..store import Archive
from ..store.atomic import lock_for
from ..store.own_files import writing
from ..store.result_files import write_tables
from .retrying import RetryingRunner


@dataclass(frozen=True)
class Outcome:
    """What became of one archive."""

    archive: str
    #: `done`, `already done` or `failed`.
    status: str
    #: The steps whose results could be taken from an earlier analysis.
    reused: str = ""
    moved: int = 0
    largest: str = ""
    error: str = ""
    #: Whether the error is the user's to mend in the archive or the command, rather than a fault of the computer.
    bad_input: bool = False


def reprocess_archive(path: Path, name: str, recipe: Recipe | None, report: bool) -> Outcome:
    """Add the analysis unless it is there, and write its tables and what moved into `analyses/NAME` beside the archive.

    Doing it twice is doing it once, so a killed job or worker only needs to be run again.
    """
    try:
        return RetryingRunner().run("reprocess", _locked, path, name, recipe, report, retry=True)
    except (InputError, OSError) as error:
        return Outcome(str(path), "failed", error=str(error), bad_input=isinstance(error, InputError))
    except Exception as error:  # A fault that one archive brings out must not cost the others their night.
        return Outcome(str(path), "failed", error=f"{path}: {type(error).__name__}: {error}")


def _locked(path: Path, name: str, recipe: Recipe | None, report: bool) -> Outcome:
    # What is no archive gets no lock file.
    Archive(path)
    with lock_for(path):
        return _reprocess(Archive(path), name, recipe, report)


def _reprocess(archive: Archive, name: str, recipe: Recipe | None, report: bool) -> Outcome:
    recipe, analyses = recipe or archive.experiment.processing, archive.analyses
    names = [analysis.name for analysis in analyses]
    if name in names:
        made = analyses[names.index(name)]
        if (made.recipe, made.input_checksum) != (recipe, archive.input_checksum):
            raise InputError(
                f'{archive.path}: its analysis "{name}" was made from another recipe or other inputs. Choose '
                "another name."
            )
    else:
        store_analysis(archive, name, recipe)
    tables, earlier = archive.tables(name), names[: names.index(name)] if name in names else names
    moved = what_moved(archive.tables(earlier[-1]) if earlier else {}, tables)
    folder = archive.path.parent / "analyses" / (name if archive.path.stem == "run" else f"{archive.path.stem}-{name}")
    with writing(folder, "reprocess") as drafts:
        write_tables(tables, drafts / "tables")
        write_tables({"moved": moved}, drafts)
        draw_moved(moved, archive.experiment.stage_names, earlier[-1] if earlier else "nothing", name, drafts)
    if report:
        write_report(archive, folder, name)
    changed = moved.dropna(subset="change")
    largest = (
        "{quantity} at {stage}: {change:+.4g} {unit} ({sigmas:+.1f} σ)".format(**changed.iloc[0])
        if len(changed)
        else ""
    )
    reused = ", ".join(tables["_steps"].loc[tables["_steps"]["reused_from"] != "", "step"])
    return Outcome(str(archive.path), "already done" if name in names else "done", reused, len(moved), largest)
