"""Writing an archive. Every change is made on a draft that then replaces the file."""

import hashlib
import json
import re
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import count
from os.path import normcase
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...lab_config import Experiment, InputError, Recipe
from ..atomic import lock_for, replacing
from ..catalogue import Columns, as_columns, listed, with_paths
from ..journal.events import Event
from ..tables.load_log import Log
from ..tables.sample_table import Plug
from ..tables.trace_list import Geometry, Trace
from ..windows_limits import check_name
from .event_table import event_columns
from .fingerprints import with_fingerprints
from .hdf_file import Disk, open_hdf
from .hdf_tables import write_columns
from .pending_edits import pending_file, set_aside_anothers, write_pending
from .reader import FORMAT, FORMAT_VERSION, Archive, edits_of

#: Samples are written in batches of this many, which bounds the memory and spares HDF5 small writes.
BATCH = 1 << 20


def software_version() -> str:
    return version("acoustolab")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class _SampleWriter:
    """Appends traces to one growing dataset for each type of number."""

    def __init__(self, group: h5py.Group) -> None:
        self.group = group
        self.waiting: dict[str, list[np.ndarray]] = defaultdict(list)
        self.sizes: dict[str, int] = defaultdict(int)
        self.unwritten = 0

    def add(self, samples: np.ndarray) -> tuple[str, int]:
        name = samples.dtype.name
        first = self.sizes[name]
        self.waiting[name].append(samples)
        self.sizes[name] += len(samples)
        self.unwritten += len(samples)
        if self.unwritten >= BATCH:
            self.flush()
        return name, first

    def flush(self) -> None:
        for name, parts in self.waiting.items():
            if name not in self.group:
                self.group.create_dataset(name, (0,), name, maxshape=(None,), chunks=(1 << 14,), fletcher32=True)
            dataset: Any = self.group[name]
            first = len(dataset)
            dataset.resize((self.sizes[name],))
            dataset[first:] = np.concatenate(parts)
        self.waiting.clear()
        self.unwritten = 0


def _write_traces(file: h5py.File, disk: Disk, traces: Iterable[Trace]) -> Columns:
    """Store the samples and their checksum, and return their catalogue."""
    samples = _SampleWriter(file.create_group("samples"))

    def store(values: np.ndarray) -> tuple[str, int]:
        disk.check()
        return samples.add(values)

    catalogue = listed(traces, store)
    samples.flush()
    digest = hashlib.sha256()
    # Traces that version 1 could hold keep the checksum that they had there, by which QC knows them.
    is_later = any(catalogue["sample"]) or Geometry.ECHO in catalogue["geometry"]
    for name, values in ((n, v) for n, v in catalogue.items() if is_later or n not in ("sample", "geometry")):
        digest.update(name.encode() + "\n".join(map(str, values)).encode(errors="replace"))
    file.attrs["trace_checksum"] = digest.hexdigest()
    return as_columns(catalogue)


def write_archive(
    path: Path,
    experiment: Experiment,
    traces: Iterable[Trace],
    *,
    complete: bool = True,
    events: Sequence[Event] = (),
    plugs: Sequence[Plug] = (),
    log: Log | None = None,
) -> Archive:
    """Store an experiment and its traces, and lose nothing of an archive that is already there.

    Its analyses and edits are carried over, unless it is another experiment's. If it holds a trace
    that the new one does not, it is kept beside the new one as `run-1.h5`, `run-2.h5` and so on. A
    file that cannot be read is refused.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with _taking_in_edits(path) as draft:
        old = earlier_archive(path)
        set_aside_anothers(path, old.identity if old else "")
        with open_hdf(draft, "w") as (file, disk):
            _write_experiment(file, experiment, complete)
            catalogue = _write_traces(file, disk, traces)
            write_columns(file, "traces", with_paths(catalogue, experiment, plugs))
            file.create_group("analyses")
            nothing_lost = old is None or _carry_over(old, file, experiment.name, {*catalogue["sha256"]})
            if events:
                write_columns(file, "events", event_columns(events))
            if plugs:
                file["batch"] = json.dumps([asdict(plug) for plug in plugs])
            if log:
                _write_log(file, log)
        if not nothing_lost:
            kept = next(kept for n in count(1) if not (kept := path.with_stem(f"{path.stem}-{n}")).exists())
            with replacing(kept) as copy:
                shutil.copy2(path, copy)
            if pending_file(path).exists():
                shutil.copy2(pending_file(path), pending_file(kept))
    return Archive(path)


def _write_experiment(file: h5py.File, experiment: Experiment, complete: bool) -> None:
    file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, created=now(), software_version=software_version())
    file.attrs.update(simulated=int(experiment.simulated), complete=int(complete))
    file["experiment"] = experiment.model_dump_json(exclude_none=True)
    total = np.array([stage.total for stage in experiment.stages]).reshape(-1, 3)
    loads = {f"compression{axis + 1}_pa": total[:, axis] for axis in range(3)}
    pore = [stage.pore for stage in experiment.stages]
    write_columns(file, "stages", {"name": experiment.stage_names, **loads, "pore_pa": pore})


def _write_log(file: h5py.File, log: Log) -> None:
    columns = {"time_s": log.time - log.time[0], "pore_pa": log.pore}
    columns |= {f"compression{axis + 1}_pa": log.compression[:, axis] for axis in range(3)}
    columns |= {f"shortening{axis + 1}": log.shortening[:, axis] for axis in range(3)}
    write_columns(file, "load_log", columns)
    file.attrs["log_checksum"] = hashlib.sha256(np.array([*columns.values()]).tobytes()).hexdigest()


@contextmanager
def _sparing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{error} It was not replaced: any edits made in review would be lost with it. To start without them, "
            f"rename {path.name}."
        ) from error


def earlier_archive(path: Path) -> Archive | None:
    """The archive that a new one would replace, if there is a file; refused if its edits cannot be read."""
    if not path.exists() or not path.stat().st_size:
        return None
    with _sparing(path):
        edits_of(old := Archive(path))
    return old


def _carry_over(old: Archive, file: h5py.File, name: str, checksums: set[str]) -> bool:
    """Copy an earlier archive's analyses and edits; False if that does not keep all of it."""
    held = set(old.catalogue["sha256"]) - {""}
    if old.experiment.name != name and not held & checksums:
        return False
    with _sparing(old.path), old.reading() as source:
        for analysis in source["analyses"]:
            source.copy(source["analyses"][analysis], file["analyses"], analysis)
        if edits := with_fingerprints(old, edits_of(old)):
            write_columns(file, "edits", edits)
        return held <= checksums and not ("events" in source and old.complete)


@contextmanager
def _taking_in_edits(path: Path) -> Iterator[Path]:
    """A draft of the archive, into which the block is to write any pending edits."""
    with lock_for(path):
        with replacing(path) as draft:
            yield draft
        pending_file(path).unlink(missing_ok=True)


@contextmanager
def _changing(path: Path) -> Iterator[Any]:
    with _taking_in_edits(path) as draft:
        shutil.copyfile(path, draft)
        with open_hdf(draft, "r+") as (file, _):
            if pending_file(path).exists():
                write_columns(file, "edits", edits_of(archive := Archive(path)))
                set_aside_anothers(path, archive.identity)
            yield file


def check_analysis_name(name: str) -> None:
    """Refuse a name that cannot be both an HDF5 group and a folder."""
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise InputError(f'"{name}" cannot name an analysis. Use up to 64 letters, digits, "-", "_" and ".".')
    check_name(name, "the analysis")


def add_analysis(
    archive: Archive, name: str, recipe: Recipe, tables: Mapping[str, Any], input_checksum: str, code: str = ""
) -> None:
    """Store results beside the raw traces. A name that is taken is refused: nothing is overwritten."""
    check_analysis_name(name)
    with _changing(archive.path) as file:
        analyses = file["analyses"]
        # On Windows, names that differ only in case would share a folder.
        if taken := [each for each in analyses if normcase(each) == normcase(name)]:
            raise InputError(f'{archive.path}: it already has an analysis named "{taken[0]}". Choose another name.')
        group = analyses.create_group(name)
        group.attrs.update(sequence=len(analyses), created=now(), software_version=software_version())
        group.attrs.update(
            recipe=recipe.model_dump_json(exclude_none=True),
            input_checksum=input_checksum,
            code=code,
            trace_checksum=archive.trace_checksum,
        )
        group["experiment"] = archive.experiment_json
        parent = group.create_group("tables", track_order=True)
        for table, columns in tables.items():
            write_columns(parent, table, columns)


def write_edits(archive: Archive, edits: Columns) -> None:
    """Replace the log of edits. Hold `lock_for(archive.path)` from reading it to writing it."""
    write_pending(archive.path, archive.identity, edits)


def take_in_edits(archive: Archive) -> None:
    """Leave the whole log of edits in the archive itself."""
    with lock_for(archive.path):
        if pending_file(archive.path).exists():
            with _changing(archive.path):
                pass
