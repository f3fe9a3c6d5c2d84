"""A lasting Prefect server, and the lab's deployments on it."""

from . import prefect_settings  # noqa: F401  # isort: skip

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from prefect import serve
from prefect.schedules import Cron, Interval
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from ...lab_config import InputError
from ...lab_config.lab import Lab
from ..notifying import notification_block
from ..reprocess_flow import reprocess_tree
from ..scheduled_flows import scheduled_qc, watched_ingest
from .child_process import start_child, stop_child
from .server import answers, comes_up, require_server

#: Ingests take only one of these places for longer than a moment, so QC does not wait behind them.
MOST_RUNS = 4


@contextmanager
def lasting_server(host: str, port: int, log: Path) -> Iterator[str]:
    """The address of the user's server, of the one at this port, or else of one that runs until the block ends."""
    if url := get_current_settings().api.url:
        require_server()
        yield url
        return
    url = f"http://{'127.0.0.1' if host == '0.0.0.0' else host}:{port}/api"
    if answers(url):
        yield url
        return
    with log.open("ab") as output:
        server = start_child("prefect", ["--no-prompt", "server", "start", "--host", host, "--port", str(port)], output)
    try:
        if not comes_up(server, url):
            raise ConnectionError(
                f"the Prefect server did not start at {host}:{port}. See {log}, or choose another --port."
            )
        yield url
    finally:
        stop_child(server)


def _schedule(lab_file: Path, lab: Lab) -> Any:
    if not lab.archives or not lab.timezone:
        raise InputError(f"{lab_file}: `serve` needs `archives` and `timezone`. Add them.")
    if lab.watch and (lab_file.parent / lab.archives[0]).resolve().is_relative_to(
        (lab_file.parent / lab.watch.folder).resolve()
    ):
        raise InputError(f"{lab_file}: watch.folder holds the results, which would be run for ever. Keep them apart.")
    try:
        return Cron(lab.schedule, timezone=lab.timezone)
    except ValueError:
        raise InputError(
            f'{lab_file}: schedule: "{lab.schedule}" is no cron line. "0 7 * * 1" is Mondays at 7.'
        ) from None


def serve_lab(lab_file: Path, lab: Lab, host: str, port: int, say: Callable[[str], None]) -> None:
    """Run the lab's schedules until Ctrl-C. They stay in the server's database."""
    lab_file, schedule = lab_file.resolve(), _schedule(lab_file, lab)
    home = lab_file.parent
    for folder in (lab.reports, *((lab.archives[0], lab.watch.folder) if lab.watch else ())):
        (home / folder).mkdir(parents=True, exist_ok=True)
    with (
        suppress(KeyboardInterrupt),
        lasting_server(host, port, home / lab.reports / "server.log") as url,
        temporary_settings({PREFECT_API_URL: url}),
    ):
        os.environ["PREFECT_API_URL"] = url
        for recipient in lab.notify:
            notification_block(recipient)
        shared: dict[str, Any] = {"name": lab_file.stem, "entrypoint_type": EntrypointType.MODULE_PATH}
        given = {"lab_file": str(lab_file)}
        deployments: list[Any] = [
            scheduled_qc.to_deployment(**shared, parameters=given, schedules=[schedule]),
            watched_ingest.to_deployment(
                **shared,
                parameters=given,
                schedules=[Interval(lab.watch.every)] if lab.watch else [],
                # Prefect keeps the place of a run that crashed, so ingests exclude each other with a file's lock.
                # Saying None removes the limit that 0.2.0 stored.
                concurrency_limit=None,
            ),
            reprocess_tree.to_deployment(
                **shared, parameters={"paths": [str(home / folder) for folder in lab.archives]}
            ),
        ]
        say(
            f'QC runs at "{lab.schedule}" ({lab.timezone}). Prefect is at {url.removesuffix("/api")}. Stop with Ctrl-C.'
        )
        serve(*deployments, pause_on_shutdown=False, print_starting_message=False, limit=MOST_RUNS)
