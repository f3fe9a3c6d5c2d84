"""The command that makes up an experiment and runs it."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .analysing import run
from .comparing import compare
from .terminal import Force, NoTrack, Output, output_folder


class Example(StrEnum):
    stress = "stress"
    batch = "batch"
    series = "series"
    echo = "echo"
    triaxial = "triaxial"
    array = "array"
    compare = "compare"


def demo(
    output: Output = Path("demo"),
    no_track: NoTrack = False,
    force: Force = False,
    kind: Annotated[
        Example, typer.Option(case_sensitive=False, help="stress, batch, series, echo, triaxial, array or compare.")
    ] = Example.stress,
) -> None:
    """Simulate an experiment as DIR/input, and run it: by default the published one on Berea sandstone."""
    from ..instruments.simulated.demo import demo_experiment, write_demo
    from ..instruments.simulated.examples import EXAMPLES
    from ..store import Archive
    from ..store.results_folder.contents import check_for_run, refuse_anothers_run
    from ..store.results_folder.own_files import writing

    name = demo_experiment().name if kind is Example.stress else f"demo-{kind}"
    if not (output / "run.h5").exists() or Archive(output).experiment.name != name:
        refuse_anothers_run(output)
    if kind is not Example.compare:
        check_for_run(output)
    with writing(output_folder(output / "input"), "demo") as drafts:
        EXAMPLES.get(kind, write_demo)(drafts)
    if kind is not Example.compare:
        return run(output / "input" / "experiment.yaml", output, no_track, force)
    states = ("dry", "saturated")
    for state in states:
        run(output / "input" / state / "experiment.yaml", output / state, no_track, force)
    return compare([output / state for state in states], output, mineral="quartz", fluid="water", porosity="20 %")
