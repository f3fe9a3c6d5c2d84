"""Knowing our own files by their content, in a folder that has no list of them, as those of 0.1.0 have not."""

import zipfile
from contextlib import suppress
from pathlib import Path

from .first_release_tables import HEADINGS

#: What each of these files holds, by its name or its suffix.
MARKS = {
    "report.html": (b'<p class="about">acoustolab ', b"Inputs: SHA-256 "),
    "qc.html": (b"<h1>Quality control: ", b"Still being acquired: "),
    "qc.json": (b'"format_version": 1', b'"passed": ', b'"charts": '),
    ".sgy": (b"ACOUSTOLAB ",),
}
#: The names of the figures that 0.1.0 wrote into a folder.
FIGURE_LIST = ".written"


def old_figures(folder: Path) -> set[str]:
    path = folder / FIGURE_LIST
    return {Path(name).name for name in path.read_text(encoding="utf-8").split()} if path.is_file() else set()


def _first_line(path: Path) -> str:
    with path.open(encoding="utf-8", errors="replace") as file:
        return file.readline(1 << 16).rstrip("\n")


def is_recognised(path: Path, draft: Path | None) -> bool:
    """`draft` is the file that would take its place."""
    if marks := MARKS.get(path.name) or MARKS.get(path.suffix):
        content = path.read_bytes()
        return all(mark in content for mark in marks)
    if path.suffix in (".png", ".pdf"):
        return path.name in old_figures(path.parent) or (path.stem == "moved" and path.with_suffix(".csv").exists())
    if path.suffix == ".csv" and _first_line(path) == HEADINGS.get(path.stem):
        return True
    if path.suffix == ".csv" and draft:
        # The demo's input has the headings that a user's own files have.
        is_input = "waves" in path.parts[-2:] or path.name == "traces.csv"
        return not is_input and _first_line(path) == _first_line(draft)
    if path.name == "results.xlsx":
        with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as book:
            return b'name="traces"' in book.read("xl/workbook.xml") and b"ModifiedBy" not in book.read(
                "docProps/core.xml"
            )
    if path.name == "run.mat":
        from scipy.io import whosmat

        with suppress(Exception):
            return ("traces", (1, 1), "struct") in whosmat(path)
    return False
