"""Reprocessing many archives as a Prefect flow, on this process or on Dask."""

from .runtime import prefect_settings  # noqa: F401  # isort: skip

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from prefect import flow, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings
from prefect.task_runners import ThreadPoolTaskRunner

from ..lab_config import Recipe, load_recipe
from ..store.archive.reader import find_archives
from .reprocessing import ReprocessResult, reprocess_archive
from .runtime.parallel import THREADS
from .runtime.progress import ProgressRunner


def _reprocess(path: str, name: str, recipe: str | None, report: bool, force: bool, threads: int) -> dict:
    loaded = Recipe.model_validate_json(recipe) if recipe else None
    return asdict(reprocess_archive(Path(path), name, loaded, report, force, threads))


_reprocess_task = task(name="reprocess archive", cache_policy=NO_CACHE)(_reprocess)


@flow(name="reprocess", task_runner=ThreadPoolTaskRunner(max_workers=1))  # pyright: ignore[reportArgumentType]
def reprocess_tree(
    paths: list[Path],
    name: str,
    recipe_file: Path | None = None,
    report: bool = False,
    force: bool = False,
    threads: int = THREADS,
) -> list[ReprocessResult]:
    """Add the analysis `name` to every archive under `paths`."""
    return _reprocess_all(_reprocess_task.submit, paths, name, recipe_file, report, force, threads)


@flow(name="reprocess")
def _reprocess_without_tasks(
    paths: list[Path], name: str, recipe_file: Path | None, report: bool, force: bool, scheduler: str
) -> list[ReprocessResult]:
    """The workers report to no Prefect server: only this flow does."""
    from distributed import Client

    with Client(scheduler) as client:
        return _reprocess_all(
            partial(client.submit, _reprocess, pure=False), paths, name, recipe_file, report, force, 1
        )


def _reprocess_all(
    submit: Callable[..., Any],
    paths: list[Path],
    name: str,
    recipe_file: Path | None,
    report: bool,
    force: bool,
    threads: int,
) -> list[ReprocessResult]:
    recipe = load_recipe(recipe_file).model_dump_json(exclude_none=True) if recipe_file else None
    futures = {path: submit(str(path.resolve()), name, recipe, report, force, threads) for path in find_archives(paths)}
    outcomes = []
    for path, future in ProgressRunner().each("Reprocessing", list(futures.items())):
        try:
            outcomes.append(replace(ReprocessResult(**future.result()), archive=str(path)))
        except Exception as error:  # Dask gives up on an archive that has killed several workers.
            outcomes.append(ReprocessResult(str(path), "failed", error=f"{path}: {error}"))
    create_table_artifact([asdict(outcome) for outcome in outcomes], "reprocessing", f"Analysis {name}")
    return outcomes


def _server_is_on_loopback() -> bool:
    host = urlsplit(get_current_settings().api.url or "http://localhost").hostname or ""
    return host in ("localhost", "::1", "0.0.0.0") or host.startswith("127.")


def reprocess_on_dask(
    paths: list[Path],
    name: str,
    recipe_file: Path | None,
    report: bool,
    workers: int | None,
    scheduler: str | None,
    force: bool = False,
) -> list[ReprocessResult]:
    """The same flow on a Dask `scheduler`, or on a temporary cluster of `workers` processes."""
    from prefect_dask.task_runners import DaskTaskRunner

    # On another computer, a loopback address would not be that of our server.
    if scheduler and _server_is_on_loopback():
        return _reprocess_without_tasks(paths, name, recipe_file, report, force, scheduler)
    local = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    runner = DaskTaskRunner(address=scheduler) if scheduler else DaskTaskRunner(cluster_kwargs=local)
    return reprocess_tree.with_options(task_runner=runner)(paths, name, recipe_file, report, force, threads=1)  # pyright: ignore[reportArgumentType]
