"""Checks that a folder holds the results of only one experiment."""

import re
from pathlib import Path

from ...lab_config import InputError
from ..archive.reader import ARCHIVE_NAME
from ..journal.records import JOURNAL_NAME
from .own_files import check_replaceable, is_whole, maker_of

#: Who writes the tables, figures and report of a run; and of results that have no archive, such as those of `fit`.
REPORT, WITHOUT_ARCHIVE = "report", "fit"
COMPARE = "compare"
_PICKS = "tables/picks.csv"
#: A report names its analysis within so many bytes: in a tag, or in the words of 0.1.0.
_HEAD, _ANALYSIS = 1 << 14, re.compile(r'<meta name="analysis" content="([^"]*)">|Analysis “([\w.-]+)”, \d{4}-')


def holds_a_run(folder: Path) -> bool:
    reported = (folder / _PICKS).exists() and maker_of(folder, _PICKS) != WITHOUT_ARCHIVE
    return reported or any((folder / name).exists() for name in (ARCHIVE_NAME, JOURNAL_NAME))


def refuse_anothers_run(folder: Path, own: Path | None = None) -> None:
    """Refuse a run's folder, unless it is that of `own`, an archive or a folder."""
    is_own = own is not None and folder.resolve() in (own.resolve(), own.resolve().parent if own.is_file() else None)
    if holds_a_run(folder) and not is_own:
        raise InputError(f"{folder}: it holds the results of another run, which would be mixed. Choose another folder.")


def refuse_a_comparison(folder: Path) -> None:
    """Refuse the folder of a comparison: its tables have the names of a run's, but hold several runs."""
    if maker_of(folder, "tables/runs.csv") == COMPARE:
        raise InputError(f"{folder}: it holds a comparison of several runs. Choose another folder.")


def check_for_run(folder: Path) -> None:
    """Before a run or an acquisition: refuse a folder in which its report would replace or join something else."""
    refuse_a_comparison(folder)
    if any((folder / name).exists() for name in ("tables/toe.csv", _PICKS)) and not holds_a_run(folder):
        raise InputError(f"{folder}: it holds the results of `fit`, which would be mixed. Choose another folder.")
    check_replaceable(folder, REPORT, "report.html")


def analysis_in_report(folder: Path) -> str:
    """The analysis that the folder's report and tables show; empty if there are none, or they are not whole."""
    try:
        with (folder / "report.html").open("rb") as file:
            found = _ANALYSIS.search(file.read(_HEAD).decode(errors="replace"))
    except OSError:
        return ""
    return (found[1] or found[2] or "") if found and is_whole(folder, REPORT) else ""
