"""The Prefect server that a flow reports to: the user's own, or else a temporary one."""

from . import prefect_settings  # noqa: F401  # isort: skip

from collections.abc import Iterator
from contextlib import contextmanager

from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings


def require_server() -> None:
    """Say in one line if the user's server does not answer."""
    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck() is not None:
                raise ConnectionError(
                    f"the Prefect server at {url} does not answer. Start it, unset PREFECT_API_URL, or add --no-track."
                )


@contextmanager
def shared_server() -> Iterator[None]:
    """Name the temporary server in the settings that workers inherit, or each would start its own."""
    with get_client(sync_client=True) as client, temporary_settings({PREFECT_API_URL: str(client.api_url)}):
        yield
