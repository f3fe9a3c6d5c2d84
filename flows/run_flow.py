"""The main job as a Prefect flow."""

from .runtime import prefect_settings  # noqa: F401  # isort: skip

from pathlib import Path

from prefect import flow

from .main_job import main_job
from .runtime.figure_processes import figure_processes_for
from .runtime.tracking import TrackedRunner, publish_results, task_threads


@flow(name="run", task_runner=task_threads())
def run_experiment(experiment_file: Path, folder: Path, force: bool = False) -> Path:
    """Ingest, analyse and report one experiment; returns the archive's path."""
    with figure_processes_for(Path(experiment_file)) as processes:
        archive = main_job(Path(experiment_file), Path(folder), TrackedRunner(processes=processes), force)
    publish_results(archive)
    return archive.path
