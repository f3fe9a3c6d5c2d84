"""Steps as Prefect tasks, and results as artifacts."""

from . import prefect_settings  # noqa: F401  # isort: skip

import inspect
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from prefect import Task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from ...analysis.results.findings import Finding
from ...analysis.results.stored import read_analysis
from ...analysis.results.stress import Constant
from ...analysis.results.table import records
from ...analysis.steps import Pending, Submit
from ...store import Archive
from .parallel import THREADS
from .progress import ProgressRunner
from .retrying import RETRY_DELAYS, may_pass, reporting_last_try

Result = TypeVar("Result")


def task_threads() -> Any:
    """The task runner for a flow that uses a `TrackedRunner`."""
    return ThreadPoolTaskRunner(max_workers=THREADS)


class _Box:
    """Holds a task's argument or result. Prefect looks for futures in every table and array, but not in here."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _boxed(argument: Any) -> Any:
    if isinstance(argument, list) and any(isinstance(each, Pending) for each in argument):
        return [_boxed(each) for each in argument]
    return argument.handle if isinstance(argument, Pending) else _Box(argument)


def _unboxed(argument: Any) -> Any:
    return [_unboxed(each) for each in argument] if isinstance(argument, list) else argument.value


def _is_io_fault(_task: Any, _run: Any, state: Any) -> bool:
    return may_pass(state.data)


def _task(name: str, step: Callable[..., Any], count: int, retry: bool, ended: threading.Event | None = None) -> Any:
    """A task of the step's first `count` parameters, under their own names. Once `ended`, it does not begin."""

    def boxing(*boxes: Any) -> _Box:
        if ended and ended.is_set():
            raise RuntimeError("the job ended before this step began.")
        return _Box(step(*map(_unboxed, boxes)))

    names = list(inspect.signature(step).parameters)[:count]
    parameters = [inspect.Parameter(each, inspect.Parameter.POSITIONAL_OR_KEYWORD) for each in names]
    boxing.__signature__ = inspect.Signature(parameters)  # pyright: ignore[reportFunctionMemberAccess]
    return Task(
        boxing,
        name=step.__name__,
        description=inspect.getdoc(step),
        task_run_name=name.replace("{", "{{").replace("}", "}}"),
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS) if retry else 0,
        retry_delay_seconds=RETRY_DELAYS,
        retry_condition_fn=_is_io_fault,
    )


class TrackedRunner(ProgressRunner):
    """Makes each step a task of the current flow."""

    def run(self, name: str, step: Callable[..., Result], *arguments: Any, retry: bool = False) -> Result:
        with reporting_last_try(retry):
            return _task(name, step, len(arguments), retry)(*map(_boxed, arguments)).value

    @contextmanager
    def side_by_side(self) -> Iterator[Submit]:
        futures, ended = [], threading.Event()

        def submit(name: str, step: Callable[..., Any], arguments: Sequence[Any]) -> Pending:
            futures.append(future := _task(name, step, len(arguments), True, ended).submit(*map(_boxed, arguments)))
            return Pending(lambda: future.result().value, future)

        try:
            with reporting_last_try(retry=True):
                yield submit
        finally:
            ended.set()
            # Nothing may still be writing once the caller clears up.
            for future in futures:
                future.wait()


def literal(text: object) -> str:
    """Text that Markdown leaves as it is."""
    return re.sub(r"([\\`*_{}\[\]<>()#+!|&~])", r"\\\1", " ".join(str(text).split()))


def publish_results(archive: Archive) -> None:
    """The verdicts and constants of the newest analysis, as artifacts of the current flow run."""
    results, name = read_analysis(archive, only=[Finding, Constant]), literal(archive.experiment.name)
    lines = [f"- **{finding.topic}:** {literal(finding.text)}" for finding in results.findings]
    create_markdown_artifact(
        "\n".join([f"# {name}", *lines, "", f"Archive: {literal(archive.path.resolve())}"]), "verdicts", name
    )
    constants = results.toe.to_frame()
    rows = constants.astype(object).where(constants.notna(), None)
    create_table_artifact([row._asdict() for row in records(rows)], "toe-constants", name)
