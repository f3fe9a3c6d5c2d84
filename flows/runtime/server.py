"""The Prefect server that a flow reports to: the user's own, or else a temporary one.

Prefect is imported late, so that the server can load it while this process does.
"""

from . import prefect_settings  # noqa: F401  # isort: skip

import atexit
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

from .child_process import start_child, stop_child

#: Creating the database on a slow disk can take minutes.
START_SECONDS = 300


def answers(url: str) -> bool:
    address = urlsplit(url)
    with closing(HTTPConnection(address.netloc, timeout=5)) as connection, suppress(OSError, HTTPException):
        connection.request("GET", f"{address.path}/health")
        return connection.getresponse().read() == b"true"
    return False


def comes_up(server: subprocess.Popen[bytes], url: str) -> bool:
    deadline = time.monotonic() + START_SECONDS
    while not answers(url):
        if server.poll() is not None or time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def require_server() -> None:
    """Say in one line if the user's server does not answer."""
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck() is not None:
                raise ConnectionError(
                    f"the Prefect server at {url} does not answer. Start it, unset PREFECT_API_URL, or add --no-track."
                )


@contextmanager
def tracking_server(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Flows in this block, and their workers, report to the user's server, or else to one that ends with this process.

    Prefect's own temporary server would die of the user's Ctrl-C, and outlive a kill. `meanwhile` is called while
    ours starts.
    """
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}/api"
    with tempfile.TemporaryFile() as log:
        named = os.environ.get("PREFECT_API_URL")
        server = None if named else start_child(f"{__package__}.temporary_server", [str(port)], log)
        from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

        if server is None or get_current_settings().api.url:
            # If a profile names the user's server, ours has not got beyond loading.
            if server:
                server.kill()
                server.communicate()
            require_server()
            yield
            return
        # Prefect sends its last events as the program ends.
        atexit.register(stop_child, server)
        meanwhile()
        if not comes_up(server, url):
            log.seek(0)
            last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise ConnectionError(f"Prefect's temporary server did not start ({last}). Try again, or add --no-track.")
    with temporary_settings({PREFECT_API_URL: url}):
        yield
