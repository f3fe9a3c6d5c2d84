"""The main job. It does not import Prefect, so that `--no-track` runs the very same steps."""

from pathlib import Path

from ..analysis.analyses import current_analysis
from ..analysis.ingest.experiments import ingest, shares_a_trace
from ..analysis.steps import Runner
from ..lab_config import InputError, load_experiment
from ..report import write_report
from ..store import Archive
from ..store.archive.reader import ARCHIVE_NAME
from ..store.archive.rollback import restored_if_refused
from ..store.archive.writer import earlier_archive
from ..store.journal.records import JOURNAL_NAME
from ..store.results_folder.contents import check_for_run


def main_job(experiment_file: Path, folder: Path, runner: Runner, force: bool = False) -> Archive:
    """From an experiment file to an archive, tables, figures and a report in `folder`. `force` reuses no result."""
    folder.mkdir(parents=True, exist_ok=True)
    with restored_if_refused(folder / ARCHIVE_NAME):
        runner.run("check the folder", check_folder, experiment_file, folder, retry=True)
        archive = runner.run("ingest", ingest, experiment_file, folder / ARCHIVE_NAME, runner, retry=True)
        analyse_and_report(archive, folder, runner, force)
    return archive


def analyse_and_report(archive: Archive, folder: Path, runner: Runner, force: bool = False) -> None:
    recipe = archive.experiment.processing
    analysis = runner.phase(current_analysis, archive, "run", recipe, runner, force)
    runner.run("report", write_report, archive, folder, analysis, runner, retry=True)


def check_folder(experiment_file: Path, folder: Path) -> None:
    """Refuse a folder that holds another experiment: one with another name, and none of this one's traces."""
    if (folder / JOURNAL_NAME).exists():
        raise InputError(f"{folder}: it holds an acquisition, which would be mixed. Choose another folder.")
    old = earlier_archive(folder / ARCHIVE_NAME)
    if (
        old
        and old.experiment.name != load_experiment(experiment_file).name
        and not shares_a_trace(old, experiment_file)
    ):
        raise InputError(
            f'{folder}: it holds the results of "{old.experiment.name}", which would be mixed. Choose another folder.'
        )
    check_for_run(folder)
