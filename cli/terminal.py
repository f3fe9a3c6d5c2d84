"""What the commands share: options, and printing results."""

import codecs
import errno
import io
import re
import signal
import sys
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

if TYPE_CHECKING:
    import pandas as pd

    from ..analysis.results.findings import Finding
    from ..analysis.results.table import Table

#: A verdict on the terminal is cut to the sentences that fit in this many characters.
BRIEF = 240

Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")]
Archives = Annotated[
    list[Path], typer.Argument(metavar="PATH...", help="Archives, or folders with archives anywhere below them.")
]
NoTrack = Annotated[bool, typer.Option("--no-track", help="Run the same steps without Prefect.")]
Force = Annotated[bool, typer.Option("--force", help="Compute every result anew, and reuse none from the archive.")]


def quantity(text: str, kind: str, option: str) -> float:
    """An option's value in SI."""
    from ..lab_config import InputError
    from ..lab_config.units import parse_quantity

    try:
        return parse_quantity(text, kind)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def archives_among(paths: list[Path], or_journals: bool = False) -> list[Path]:
    """The archives that `paths` name or hold; there must be one."""
    from ..lab_config import InputError
    from ..store.archive.reader import find_archives

    archives = find_archives(paths, or_journals)
    if not archives:
        raise InputError(f"{paths[0]}: no run.h5 lies below it. Give the folders that `acoustolab run` wrote.")
    return archives


def output_folder(folder: Path) -> Path:
    from ..lab_config import InputError
    from ..store.windows_limits import check_name, check_room_for_results

    for name in folder.parts:
        check_name(name, folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise
        raise InputError(f"{folder}: cannot be made a folder ({error.strerror}). Choose another.") from None
    check_room_for_results(folder)
    return folder


def spell_out_unprintable() -> None:
    """A Windows pipe or file may have no ε or ≤. They are then printed as epsilon and <=."""
    codecs.register_error("spelt", _spelt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelt")


def _spelt(error: Any) -> tuple[str, int]:
    from anyascii import anyascii

    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    spelling = name.split()[-1].lower() if name.startswith("GREEK") else anyascii(letter)
    return spelling.title() if "CAPITAL" in name else spelling or "?", error.start + 1


def end_as_by_ctrl_c() -> None:
    """Let a request to terminate, and Ctrl-Break on Windows, end a command in good order too."""
    for name in ("SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)


def say(text: str, stream: TextIO | None = None) -> None:
    """Print text, without any control character that a file may have put in it."""
    plain = "".join(character if character.isprintable() or character == "\n" else " " for character in text)
    print(plain, file=stream, flush=True)


def _line(finding: "Finding", text: str) -> str:
    from ..analysis.results.findings import Level
    from ..analysis.results.phrases import capitalised

    return f"{capitalised(finding.topic if finding.level is Level.VERDICT else finding.level)}: {text}"


def show_findings(findings: "Table[Finding]") -> None:
    """Print them all in full, for commands that may write no report."""
    from ..analysis.results.findings import in_reading_order

    for finding in in_reading_order(findings):
        say(_line(finding, finding.text))


def summary_lines(findings: "Table[Finding]") -> list[str]:
    """Every warning, and the first sentences of each verdict. The report has the rest, and the notes."""
    from ..analysis.results.findings import Level, in_reading_order
    from ..analysis.results.topics import Topic

    return [
        _line(each, each.text if each.level is Level.WARNING or each.topic is Topic.PROVISIONAL else _brief(each.text))
        for each in in_reading_order(findings)
        if each.level is not Level.NOTE
    ]


def _brief(text: str) -> str:
    """As many whole sentences as fit in `BRIEF` characters, and at least one. An ellipsis shows that there is more."""
    ends = [match.start() for match in re.finditer(r"(?<=\.) (?=[A-Z])|$", text)]
    end = max((end for end in ends if end <= BRIEF), default=ends[0])
    return text if end == len(text) else f"{text[:end]} [...]"


def run_findings(folder: Path) -> "Table[Finding]":
    """The findings of the newest analysis of a run."""
    from ..analysis.results.findings import Finding
    from ..analysis.results.stored import read_analysis
    from ..store import Archive

    return read_analysis(Archive(folder), only=[Finding]).findings


def show_table(table: "pd.DataFrame", most: int = 40) -> None:
    if len(table):
        say(table.to_string(index=False, na_rep="", float_format=lambda value: f"{value:.5g}", max_rows=most) + "\n")
