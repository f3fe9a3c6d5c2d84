"""The main job. It does not import Prefect, so that `--no-track` runs the very same steps."""

from pathlib import Path

from ..analysis import ingest
from ..analysis.pipeline import current_analysis
from ..analysis.steps import Runner
from ..report import write_report
from ..store import Archive
from ..store.archive import ARCHIVE_NAME
from ..store.atomic import lock_for


def main_job(experiment_file: Path, folder: Path, runner: Runner) -> Archive:
    """From an experiment file to an archive, tables, figures and a report in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    with lock_for(folder / ARCHIVE_NAME):
        archive = ingest(experiment_file, folder / ARCHIVE_NAME, runner)
        analysis = current_analysis(archive, "run", archive.experiment.processing, runner)
        runner.run("report", write_report, archive, folder, analysis, runner, retry=True)
    return archive
