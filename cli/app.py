"""The commands, and their exit statuses."""

import atexit
import gc
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from . import analysing, comparing, demo, figures, inspecting, physics_commands, preparing, qc_commands, rig_commands
from .terminal import say, spell_out_unprintable

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo.demo,
    analysing.run,
    analysing.fit,
    analysing.reprocess,
    comparing.compare,
    physics_commands.invert,
    physics_commands.plan,
    preparing.init,
    rig_commands.acquire,
    rig_commands.doctor,
    inspecting.info,
    inspecting.review,
    inspecting.export,
    figures.figure,
    qc_commands.qc,
    qc_commands.serve,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"acoustolab {version('acoustolab')}")
        raise typer.Exit


@app.callback()
def acoustolab(
    _: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """From ultrasonic waveforms of stressed rock to velocities, anisotropy and third-order elastic constants."""


def main() -> None:
    """Run the command line. Exit status: 0 done, 2 bad input, 3 QC failed, 1 anything else."""
    # Steps run side by side, on matrices so small that threads within them would only wait on each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading the libraries makes a million objects, none of them garbage; collecting less often saves a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    spell_out_unprintable()
    try:
        app(prog_name="acoustolab")
    except (ValueError, OSError) as error:
        from ..lab_config import InputError

        if not isinstance(error, InputError | OSError):
            raise
        say(f"Error: {error}", sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
