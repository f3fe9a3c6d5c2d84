"""Steps as Prefect tasks, and results as artifacts."""

from . import prefect_settings  # noqa: F401  # isort: skip

import re
from collections.abc import Callable
from typing import Any, TypeVar

from prefect import task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE

from ..analysis.findings import records
from ..store import Archive
from .progress import ProgressRunner
from .retrying import RETRY_DELAYS, last_word, may_pass

Result = TypeVar("Result")


def _is_io_fault(_task: Any, _run: Any, state: Any) -> bool:
    return may_pass(state.data)


class TrackedRunner(ProgressRunner):
    """Makes each step a task of the current flow."""

    def run(self, name: str, step: Callable[..., Result], *arguments: Any, retry: bool = False) -> Result:
        # The arguments stay in the closure: Prefect would walk every array and table among them.
        @task(
            name=step.__name__,
            task_run_name=name.replace("{", "{{").replace("}", "}}"),
            cache_policy=NO_CACHE,
            retries=len(RETRY_DELAYS) if retry else 0,
            retry_delay_seconds=RETRY_DELAYS,
            retry_condition_fn=_is_io_fault,
        )
        def tracked() -> None:
            results.append(step(*arguments))

        results: list[Result] = []
        with last_word(retry):
            tracked()
        return results.pop()


def literal(text: object) -> str:
    """Text that Markdown leaves as it is."""
    return re.sub(r"([\\`*_{}\[\]<>()#+!|&~])", r"\\\1", " ".join(str(text).split()))


def publish_results(archive: Archive) -> None:
    """The verdicts and constants of the newest analysis, as artifacts of the current flow run."""
    tables, name = archive.tables(names=["findings", "toe"]), literal(archive.experiment.name)
    lines = [f"- **{finding.topic}:** {literal(finding.text)}" for finding in records(tables["findings"])]
    create_markdown_artifact(
        "\n".join([f"# {name}", *lines, "", f"Archive: {literal(archive.path.resolve())}"]), "verdicts", name
    )
    rows = tables["toe"].astype(object).where(tables["toe"].notna(), None)
    create_table_artifact([row._asdict() for row in records(rows)], "toe-constants", name)
