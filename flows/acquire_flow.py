"""An acquisition as a Prefect flow."""

from .runtime import prefect_settings  # noqa: F401  # isort: skip

import contextvars
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from prefect import flow, runtime
from prefect.client.orchestration import get_client

from ..instruments import InstrumentError
from ..instruments.interfaces import Clock
from ..lab_config import Experiment
from ..lab_config.rig import Rig
from .acquisition.acquiring import Stopped, acquire
from .acquisition.resuming import Resume
from .runtime.tracking import TrackedRunner, publish_results, task_threads

if TYPE_CHECKING:
    # It imports Matplotlib, for which the first ramp need not wait.
    from ..report.live.board import Board

#: Seconds between two questions to the server.
CANCEL_POLL = 1.0


@contextmanager
def cancellation_check() -> Iterator[Callable[[], None]]:
    """A check that raises once the current flow run has been cancelled through Prefect's API. It never waits."""
    run_id, cancelled, ended = runtime.flow_run.id, threading.Event(), threading.Event()

    def poll() -> None:
        while not ended.wait(CANCEL_POLL):
            # A server that is down is no reason to unload a rock.
            with suppress(Exception), get_client(sync_client=True) as client:
                state = client.read_flow_run(run_id).state
                if state and (state.is_cancelling() or state.is_cancelled()):
                    cancelled.set()

    def check() -> None:
        if cancelled.is_set():
            raise InstrumentError("the flow run was cancelled.")

    threading.Thread(target=contextvars.copy_context().run, args=(poll,), daemon=True).start()
    try:
        yield check
    finally:
        ended.set()


def acquire_tracked(
    experiment: Experiment,
    rig: Rig,
    clock: Clock,
    folder: Path,
    resume: Resume | None,
    say: Callable[[str], None],
    stopped: Callable[[Stopped], None] = lambda _: None,
    board: "Board | None" = None,
) -> None:
    """Loading, holding and shooting are tasks that are neither cached nor retried.

    `stopped` hears of a stop before Prefect does, whose server may be gone.
    """

    @flow(name="acquire", task_runner=task_threads())
    def acquire_flow() -> None:
        try:
            with cancellation_check() as check:
                archive = acquire(experiment, rig, clock, folder, resume, TrackedRunner(), say, check, board)
        except Stopped as stop:
            stopped(stop)
            raise
        publish_results(archive)

    acquire_flow()
