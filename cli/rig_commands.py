"""Commands that work a rig."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .terminal import NoTrack, output_folder, quantity, run_findings, say, summary_lines

if TYPE_CHECKING:
    from ..instruments.interfaces import Clock
    from ..lab_config import Experiment
    from ..lab_config.rig import Rig
    from ..report.live.board import Board

RigOption = Annotated[
    str,
    typer.Option(
        "--rig",
        metavar="RIG",
        help="A rig file, or virtual; virtual:keysight, :rigol, :lecroy or :tektronix:tds1000 choose its scope.",
    ),
]
#: Once a stopped run is on record, Prefect has these seconds to sign off: a server that is gone would cost minutes.
SIGN_OFF = 4.0
#: While it is watched, the virtual rig runs so many times as fast as a real one.
WATCHED_SPEED = 30.0


def _report_and_leave_soon(stop: Exception) -> None:
    with suppress(OSError):
        print(f"Error: {stop}", file=sys.stderr, flush=True)
    deadline = threading.Timer(SIGN_OFF, os._exit, (1,))
    deadline.daemon = True
    deadline.start()


def _is_virtual(rig: str) -> bool:
    return rig.partition(":")[0] == "virtual"


@contextmanager
def _rig(name: str, experiment: "Experiment", folder: Path | None, live: bool = False) -> "Iterator[tuple[Rig, Clock]]":
    from ..instruments.interfaces import Clock
    from ..lab_config.errors import InputError, suggestion
    from ..lab_config.rig import load_rig

    if not _is_virtual(name):
        yield load_rig(name), Clock()
        return
    from ..instruments.simulated.virtual_rig import SCOPES, VirtualRig

    if (scope := name.partition(":")[2] or "tektronix") not in SCOPES:
        raise InputError(f'--rig: the virtual rig has no oscilloscope "{scope}". {suggestion(scope, SCOPES)}')
    with VirtualRig(experiment, scope, folder and folder / ".virtual-rock.json") as virtual:
        if live:
            virtual.clock.speed = WATCHED_SPEED
        yield virtual.rig, virtual.clock


@contextmanager
def _live_page(experiment: "Experiment", port: int | None) -> "Iterator[Board | None]":
    if port is None:
        yield None
        return
    from ..report.live.board import Board
    from ..report.live.server import serving

    with serving(board := Board(experiment.name, experiment.simulated), port) as url:
        say(f"Watch it at {url}")
        yield board


@contextmanager
def _tracking() -> Iterator[None]:
    """A stop has been reported by the time that it leaves the flow."""
    from ..flows.acquisition.acquiring import Stopped
    from ..flows.runtime.server import tracking_server

    try:
        with tracking_server():
            yield
    except Stopped:
        raise typer.Exit(1) from None


def acquire(
    experiment_file: Annotated[
        Path, typer.Argument(metavar="EXPERIMENT", help="The experiment file, with its stages and protocol.")
    ],
    rig_name: RigOption,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue an acquisition that stopped.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check and print the plan; touch no instrument.")] = False,
    no_track: NoTrack = False,
    accept_damage: Annotated[
        bool, typer.Option("--accept-damage", help="With --resume: go on with a damaged journal's intact records.")
    ] = False,
    live: Annotated[bool, typer.Option("--live", help="Serve a page that shows the run, and can stop it.")] = False,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="With --live: the port on 127.0.0.1; any free one by default.")
    ] = 0,
    accept_rig_change: Annotated[
        bool, typer.Option("--accept-rig-change", help="With --resume: go on although the rig file has changed.")
    ] = False,
) -> None:
    """Run the loading protocol on a rig. This is no substitute for hardware interlocks."""
    from ..instruments.acquisition.plan import make_plan
    from ..instruments.acquisition.plan_summary import outline, summary
    from ..lab_config import InputError, load_experiment
    from ..store.tables.sensor_table import with_sensors

    experiment = with_sensors(load_experiment(experiment_file), experiment_file.parent)
    experiment = experiment.model_copy(update={"simulated": _is_virtual(rig_name)})
    if output is None and not dry_run:
        raise InputError("-o: give the folder for the results.")
    if port and not live:
        raise InputError("--port: it is the live page's. Add --live.")
    with _rig(rig_name, experiment, None if dry_run else output, live) as (rig, clock):
        plan = make_plan(experiment, rig)
        for line in outline(experiment, plan) if dry_run else ():
            say(line)
        say(summary(experiment, plan))
        if dry_run or output is None:
            return
        with _live_page(experiment, port if live else None) as board:
            from ..flows.acquisition.resuming import Resume

            output_folder(output)
            wish = Resume(accept_damage, accept_rig_change) if resume else None
            if no_track:
                from ..flows.acquisition.acquiring import acquire as acquire_untracked
                from ..flows.runtime.progress import ProgressRunner

                runner = ProgressRunner()
                acquire_untracked(experiment, rig, clock, output, wish, runner, say, board=board)
            else:
                from ..flows.acquire_flow import acquire_tracked

                with _tracking():
                    acquire_tracked(experiment, rig, clock, output, wish, say, _report_and_leave_soon, board)

    for line in summary_lines(run_findings(output)):
        say(line)
    say(f"Report: {output / 'report.html'}")


def doctor(
    rig_name: RigOption,
    record: Annotated[str, typer.Option(help="How long the test shots record.")] = "300 us",
    conformance: Annotated[
        bool, typer.Option("--conformance", help="Also put the digitizer's driver through its conformance suite.")
    ] = False,
) -> None:
    """Check every instrument and take test shots, without moving the press."""
    from ..instruments.doctor import examine
    from ..instruments.simulated.demo import demo_experiment

    healthy = True
    with _rig(rig_name, demo_experiment(), None) as (rig, clock):
        for passed, subject, text in examine(rig, clock, quantity(record, "time", "--record"), conformance):
            healthy &= passed
            say(f"{'ok   ' if passed else 'FAULT'} {subject}: {text}")
    raise typer.Exit(0 if healthy else 1)
