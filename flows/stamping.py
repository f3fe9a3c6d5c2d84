"""Leaving the stamp by which `unchanged` knows a finished run."""

from pathlib import Path

from ..lab_config import load_experiment
from ..store import Archive
from ..store.archive.pending_edits import pending_file
from ..store.atomic import write_text
from ..store.results_folder.contents import REPORT
from ..store.results_folder.own_files import files_of
from ..store.tables.trace_list import Geometry
from .unchanged import STAMP_NAME, checksums, stamp_text


def declared_files(experiment_file: Path) -> dict[str, str]:
    """The checksums of the experiment file, and of the tables that it names. Take them before the run reads those."""
    own, experiment = checksums([experiment_file]), load_experiment(experiment_file)
    names = filter(
        None,
        [experiment.traces, experiment.picks, experiment.samples, experiment.load_log and experiment.load_log.file],
    )
    return own | checksums(experiment_file.parent / name.replace("\\", "/") for name in names)


def stamp_run(experiment_file: Path, declared: dict[str, str], archive: Archive, lines: list[str]) -> None:
    """Hold the archive's lock. A run that could not read a trace leaves no stamp: next time it may."""
    column, home, folder = archive.catalogue, experiment_file.parent, archive.path.parent
    if any(column["problem"]):
        return
    listed = (home / archive.experiment.traces.replace("\\", "/")).parent
    read = {
        str(((home if geometry is Geometry.STANDARD else listed) / name).absolute()): checksum
        for name, geometry, checksum in zip(column["file"], archive.geometries, column["sha256"], strict=True)
    }
    written = checksums([archive.path, pending_file(archive.path), *files_of(folder, REPORT)])
    write_text(folder / STAMP_NAME, stamp_text(experiment_file, folder, declared | read | written, lines))
