"""Commands that come before the analysis."""

import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .analysing import run
from .terminal import output_folder, quantity, say

#: Of a longer plan, the middle is not shown.
MOST_ROWS = 30


class Kind(StrEnum):
    stress = "stress"
    batch = "batch"
    series = "series"
    echo = "echo"
    triaxial = "triaxial"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of waveform files.")],
    pattern: Annotated[
        str | None,
        typer.Option(
            help=(
                'How to read the names, such as "*_{load}_{mode}_*". Fields: stage, sample, mode, load, branch, '
                "cycle, azimuth, offset, component."
            )
        ),
    ] = None,
    load_unit: Annotated[
        str | None, typer.Option(help="The unit of loads that the names give as bare numbers.")
    ] = None,
    channel: Annotated[str | None, typer.Option(help="The receiver's channel, in files that hold several.")] = None,
    kind: Annotated[
        Kind | None,
        typer.Option(
            case_sensitive=False, help="stress, batch, series, echo or triaxial; by default as the files look."
        ),
    ] = None,
    mode: Annotated[str | None, typer.Option(help="The wave, such as P or S1, where the names give none.")] = None,
    array: Annotated[str | None, typer.Option(help="The array or worksheet, in files that hold several.")] = None,
    redo: Annotated[bool, typer.Option("--redo", help="Draft anew, and keep the earlier draft as a copy.")] = False,
    no_input: Annotated[bool, typer.Option("--no-input", help="Ask nothing, even at a terminal.")] = False,
) -> None:
    """Draft an experiment file and a trace list from the files in DIR."""
    from ..analysis.ingest.draft import either, nobody
    from ..analysis.ingest.drafting import draft_experiment

    if load_unit:
        quantity(f"1 {load_unit}", "pressure", "--load-unit")
    ask = _ask if _is_terminal() and not no_input else nobody
    draft = draft_experiment(
        output_folder(folder),
        pattern,
        channel,
        load_unit,
        kind and kind.value,
        mode=mode,
        array=array,
        redo=redo,
        ask=ask,
    )
    _show_plan(draft.plan)
    say(f"Wrote {folder / 'experiment.yaml'} and {folder / 'traces.csv'}.")
    for line in [f"Guessed: {text}" for text in draft.guessed] + [f"Needs {text}" for text in draft.needed]:
        say(line)
    results = folder / "results"
    question = f"Run it now, into {results}: yes or no?"
    if draft.is_complete and ask(question, either("yes", "no", "y", "n")).lower().startswith("y"):
        run(folder / "experiment.yaml", results)


def _is_terminal() -> bool:
    """Windows calls its null device a terminal too, so both ends must be one. A question must be seen to be asked."""
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _ask(question: str, check: Callable[[str], object]) -> str:
    while True:
        say(f"{question} (Enter leaves it open.)")
        try:
            if answer := input("> ").strip():
                check(answer)
        except EOFError:
            return ""
        except ValueError as error:
            say(f"That will not do: {error}")
        else:
            return answer


def _show_plan(plan: list[tuple[str, str, str, str]]) -> None:
    if len(plan) > MOST_ROWS:
        plan = [*plan[: MOST_ROWS - 5], (f"({len(plan) - MOST_ROWS + 1} more)", "", "", ""), *plan[-4:]]
    rows = [("name", "at", "traces", "first file"), *plan] if plan else []
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
