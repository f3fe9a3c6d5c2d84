"""Commands that come before the analysis."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .terminal import output_folder, quantity, say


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
                "azimuth, offset, component."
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
) -> None:
    """Draft an experiment file and a trace list from the files in DIR."""
    from ..analysis.ingest.drafting import draft_experiment

    if load_unit:
        quantity(f"1 {load_unit}", "pressure", "--load-unit")
    draft = draft_experiment(output_folder(folder), pattern, channel, load_unit, kind and kind.value)
    say(f"Wrote {folder / 'experiment.yaml'} and {folder / 'traces.csv'}.")
    for line in [f"Guessed: {text}" for text in draft.guessed] + [f"Needs {text}" for text in draft.needed]:
        say(line)
