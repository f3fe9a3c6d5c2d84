"""An acquisition as a Prefect flow."""

from . import prefect_settings  # noqa: F401  # isort: skip

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import httpx
from prefect import flow, runtime
from prefect.client.orchestration import get_client

from ..instruments import InstrumentError
from ..instruments.interfaces import Clock
from ..lab_config import Experiment
from ..lab_config.rig import Rig
from .acquiring import acquire
from .tracking import TrackedRunner, publish_results

#: Seconds between two questions to the server.
CANCEL_POLL = 1.0


def cancellation_check() -> Callable[[], None]:
    """A check that raises once someone has cancelled the current flow run, as from Prefect's page."""
    run_id, asked = runtime.flow_run.id, 0.0

    def check() -> None:
        nonlocal asked
        if time.monotonic() - asked < CANCEL_POLL:
            return
        # A server that is down is no reason to unload a rock.
        with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
            state = client.read_flow_run(run_id).state
            if state and (state.is_cancelling() or state.is_cancelled()):
                raise InstrumentError("the flow run was cancelled.")
        asked = time.monotonic()

    return check


def acquire_tracked(
    experiment: Experiment, rig: Rig, clock: Clock, folder: Path, resume: bool, say: Callable[[str], None]
) -> None:
    """Loading, holding and shooting are tasks that are neither cached nor retried."""

    @flow(name="acquire")
    def acquire_flow() -> None:
        publish_results(acquire(experiment, rig, clock, folder, resume, TrackedRunner(), say, cancellation_check()))

    acquire_flow()
