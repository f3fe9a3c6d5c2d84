"""When an earlier result may be reused: only if the same code made it from the same inputs.

`cache_key` is that test. An analysis stores the key of each costly step in the archive. A finished run stores its
key beside the archive, so that a run which would change nothing ends before the analysis is even loaded.
"""

import hashlib
import json
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from ..lab_config import load_experiment
from .archive.pending_edits import pending_file
from .archive.reader import Archive
from .atomic import write_text
from .results_folder.contents import REPORT
from .results_folder.own_files import files_of
from .tables.trace_list import Geometry

#: The packages and libraries whose code can change a result.
PACKAGES = ("physics", "processing", "lab_config", "store", "analysis", "report", "flows", "cli")
LIBRARIES = ("acoustolab", "numpy", "scipy", "numba", "pandas", "matplotlib")
RUN_RECORD = ".acoustolab-run.json"


def _code_checksum() -> str:
    digest = hashlib.sha256(repr([*map(version, LIBRARIES)]).encode())
    for folder in (Path(str(spec.origin)).parent for name in PACKAGES if (spec := find_spec(f"..{name}", __package__))):
        for path in sorted((path for kind in ("py", "html", "npz") for path in folder.rglob(f"*.{kind}")), key=str):
            # Git may give a file other line ends on Windows.
            digest.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


#: Taken on import: a program that runs for days goes on with the code that it loaded, whatever the disk has now.
CODE = _code_checksum()


def cache_key(*inputs: object) -> str:
    """A checksum of the `repr` of these inputs, and of the code."""
    return hashlib.sha256(repr((inputs, CODE)).encode()).hexdigest()


def file_checksums(paths: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, by its full name; empty for a file that cannot be read."""

    def checksum(name: str) -> str:
        try:
            with Path(name).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except OSError:
            return ""

    names = [str(path.absolute()) for path in paths]
    with ThreadPoolExecutor(4) as pool:
        return dict(zip(names, pool.map(checksum, names), strict=True))


def declared_files(experiment_file: Path) -> dict[str, str]:
    """The checksums of the experiment file and of the tables that it names. Take them before the run reads those."""
    own, experiment = file_checksums([experiment_file]), load_experiment(experiment_file)
    names = [experiment.traces, experiment.picks, experiment.samples, experiment.sensors, experiment.hits]
    if log := experiment.load_log:
        names += [log.file, log.frame_standard and log.frame_standard.file]
    return own | file_checksums(experiment_file.parent / name.replace("\\", "/") for name in names if name)


def record_run(
    experiment_file: Path, declared: dict[str, str], archive: Archive, lines: list[str], tracked: bool
) -> None:
    """Hold the archive's lock for this. A run that could not read a trace is not recorded, since the next one may."""
    column, home, folder = archive.catalogue, experiment_file.parent, archive.path.parent
    if any(column["problem"]):
        return
    listed = (home / archive.experiment.traces.replace("\\", "/")).parent
    files = declared | {
        str(((home if geometry is Geometry.STANDARD else listed) / name).absolute()): checksum
        for name, geometry, checksum in zip(column["file"], archive.geometries, column["sha256"], strict=True)
        if name and name != archive.experiment.hits
    }
    files |= file_checksums([archive.path, pending_file(archive.path), *files_of(folder, REPORT)])
    record = {"key": _run_key(experiment_file, folder, files), "files": [*files], "lines": lines, "tracked": tracked}
    write_text(folder / RUN_RECORD, json.dumps(record))


def unchanged_run(experiment_file: Path, folder: Path, tracked: bool) -> list[str] | None:
    """What the last run into `folder` printed, if this one would read, write and print the same.

    A `tracked` run needs a tracked one before it, so that Prefect has a record of the results.
    """
    try:
        record = json.loads((folder / RUN_RECORD).read_bytes())
        key = _run_key(experiment_file, folder, file_checksums(map(Path, record["files"])))
        return [*map(str, record["lines"])] if key == record["key"] and (record["tracked"] or not tracked) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _run_key(experiment_file: Path, folder: Path, files: dict[str, str]) -> str:
    return cache_key(str(experiment_file.absolute()), str(folder.absolute()), files)
