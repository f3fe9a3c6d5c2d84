"""Reading an archive. docs/archive.md gives the layout."""

import errno
import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...lab_config import Experiment, InputError, Recipe
from ...lab_config.errors import suggestion
from ..catalogue import LENGTH, READING, SENSOR_FIELDS, SHOT_COLUMNS, Columns, with_paths
from ..dataset import Dataset
from ..formats import Waveform
from ..journal.events import Event
from ..journal.records import JOURNAL_NAME
from ..tables.sample_table import Plug
from ..tables.trace_list import Geometry, Shot, Trace
from .event_table import events_in
from .hdf_file import open_hdf
from .hdf_tables import read_columns
from .pending_edits import read_pending

if TYPE_CHECKING:
    import obspy
    import pandas as pd

FORMAT, FORMAT_VERSION = "acoustolab-archive", 2
ARCHIVE_NAME = "run.h5"


@dataclass(frozen=True)
class Analysis:
    """A named set of results, and what it was made from."""

    name: str
    recipe: Recipe
    software_version: str
    created: str
    #: SHA-256 over the experiment, the traces and the edits that it saw.
    input_checksum: str
    tables: tuple[str, ...]
    #: A checksum of the code that made it; empty for an analysis of 0.1.0.
    code: str = ""


def frame(columns: Columns) -> "pd.DataFrame":
    import pandas as pd  # Slow to load, and `info` has no use for it.

    return pd.DataFrame(
        {key: pd.Series(values, dtype="str" if values.dtype.kind == "O" else None) for key, values in columns.items()}
    )


def _with_later_columns(catalogue: Columns) -> Columns:
    """Version 1 had no batches and no echoes, and told the other geometries by the stage and the mode."""
    if "geometry" in catalogue:
        return catalogue
    geometry = [Geometry.of(*shot).value for shot in zip(catalogue["stage"], catalogue["mode"], strict=True)]
    return catalogue | {
        "sample": np.full(len(geometry), "", dtype=object),
        "geometry": np.array(geometry, dtype=object),
    }


class Archive(Dataset):
    """An experiment's raw traces and analyses. No file is held open between calls."""

    def __init__(self, path: Path | str) -> None:
        """Open `run.h5`, given its path or its folder."""
        self.path = Path(path) / ARCHIVE_NAME if Path(path).is_dir() else Path(path)
        with self.reading() as file:
            self.format_version = int(file.attrs["format_version"])
            if self.format_version > FORMAT_VERSION:
                raise InputError(
                    f"{self.path}: its format version {self.format_version} is newer than this program. "
                    "Upgrade acoustolab."
                )
            #: Whether the traces come from the simulator.
            self.simulated = bool(file.attrs["simulated"])
            #: False while an acquisition has stages left to do.
            self.complete = bool(file.attrs["complete"])
            self.trace_checksum = str(file.attrs["trace_checksum"])
            self.experiment_json = file["experiment"].asstr()[()]
            self._stored_catalogue = _with_later_columns(read_columns(file["traces"]))
            self._batch_json = file["batch"].asstr()[()] if "batch" in file else ""
            self._log_checksum = str(file.attrs.get("log_checksum", ""))
            #: Tells it from any other archive that has had its name.
            self.identity = f"{file.attrs['created']} {self.trace_checksum}"

    @contextmanager
    def reading(self) -> Iterator[Any]:
        """The open HDF5 file. Damage is an InputError; a fault of the drive, which may pass, stays an OSError."""
        try:
            if not self.path.is_file():
                raise InputError(f"{self.path}: no such archive. Give the folder that `acoustolab run` wrote.")
            # Writers replace the file and never change it in place, so a reader needs no lock.
            with open_hdf(self.path, "r") as (file, _):
                if file.attrs.get("format") != FORMAT:
                    raise InputError(f"{self.path}: this HDF5 file is no acoustolab archive. Give a run.h5.")
                yield file
        except (OSError, KeyError, RuntimeError, OverflowError) as error:
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise OSError(
                    error.errno, f"{self.path}: it cannot be read just now ({error.strerror}). Check the drive."
                ) from error
            raise InputError(
                f"{self.path}: the archive is damaged ({error}). Restore it, or move it away and run the experiment "
                "file again."
            ) from error

    @cached_property
    def experiment(self) -> Experiment:
        """The experiment as declared, in SI units."""
        return Experiment.model_validate_json(self.experiment_json)

    @cached_property
    def catalogue(self) -> Columns:
        """The columns of `traces`. An archive of an earlier release did not store the paths."""
        stored = self._stored_catalogue
        return stored if LENGTH in stored else with_paths(stored, self.experiment, self.plugs)

    @cached_property
    def traces(self) -> "pd.DataFrame":
        """A row for each trace: its file, stage, mode, geometry, time axis and path."""
        return frame(self.catalogue)

    @cached_property
    def plugs(self) -> list[Plug]:
        """The rows of a batch's table of samples; none for one sample."""
        return [Plug(**row) for row in json.loads(self._batch_json or "[]")]

    @property
    def analyses(self) -> list[Analysis]:
        """The analyses, oldest first."""
        with self.reading() as file:
            groups = sorted(file["analyses"].items(), key=lambda item: item[1].attrs["sequence"])
            return [
                Analysis(
                    name,
                    Recipe.model_validate_json(g.attrs["recipe"]),
                    g.attrs["software_version"],
                    g.attrs["created"],
                    g.attrs["input_checksum"],
                    tuple(g["tables"]),
                    g.attrs.get("code", ""),
                )
                for name, g in groups
            ]

    def analysis(self, name: str | None = None) -> Analysis:
        """The analysis of that name, or the newest."""
        analyses = {analysis.name: analysis for analysis in self.analyses}
        if not analyses:
            raise InputError(f"{self.path}: it holds no analysis yet. Add one with `acoustolab reprocess`.")
        if name is not None and name not in analyses:
            raise InputError(f'{self.path}: no analysis is named "{name}". {suggestion(name, analyses)}')
        return analyses[name or next(reversed(analyses))]

    def tables(self, analysis: str | None = None, names: Iterable[str] | None = None) -> dict[str, "pd.DataFrame"]:
        """The tables of an analysis (the newest by default): all of them, or those of `names` that it has."""
        found = self.analysis(analysis)
        with self.reading() as file:
            group = file["analyses"][found.name]["tables"]
            return {name: frame(read_columns(group[name])) for name in names or found.tables if name in found.tables}

    def table(self, name: str, analysis: str | None = None) -> "pd.DataFrame":
        """One table, such as `velocities`, of an analysis (the newest by default)."""
        if name not in (known := self.analysis(analysis).tables):
            raise InputError(f'{self.path}: no table is named "{name}". {suggestion(name, known)}')
        return self.tables(analysis, [name])[name]

    def log(self, name: str) -> "pd.DataFrame":
        """`edits` (made in review), `events` (of an acquisition) or `load_log` (a frame's loads and strains),
        oldest first; empty if there are none."""
        return frame(edits_of(self) if name == "edits" else self._table(name))

    def events(self) -> list[Event]:
        """The events of its acquisition, oldest first."""
        return events_in(self._table("events"), self.catalogue["clock"])

    def load_log(self) -> Columns:
        """The columns of `log("load_log")`."""
        return self._table("load_log")

    def _table(self, name: str) -> Columns:
        with self.reading() as file:
            return read_columns(file[name]) if name in file else {}

    @property
    def input_checksum(self) -> str:
        """SHA-256 over all that an analysis depends on besides its recipe."""
        edits = {key: values.tolist() for key, values in edits_of(self).items()}
        # The source channel shows in the traces' checksum.
        declared = self.experiment.model_dump_json(exclude={"processing", "source_channel"})
        inputs = f"{declared}{self.trace_checksum}{edits}{self._batch_json}{self._log_checksum}"
        return hashlib.sha256(inputs.encode()).hexdigest()

    def waveforms(self, rows: Iterable[int] | None = None) -> Iterator[Waveform]:
        """The waveforms in these rows of `traces` (all by default); a row with a `problem` may have no samples."""
        column = self.catalogue
        with self.reading() as file:
            if file.attrs["trace_checksum"] != self.trace_checksum:
                raise InputError(f"{self.path}: another program replaced its traces meanwhile. Try again.")
            datasets = dict(file["samples"].items())
            for row in range(len(column["file"])) if rows is None else rows:
                first, count = column["first"][row], column["samples"][row]
                yield Waveform(
                    channel=column["channel"][row],
                    samples=datasets[column["dataset"][row]][first : first + count] if count else np.empty(0),
                    dt=float(column["dt_s"][row]),
                    start=float(column["start_s"][row]),
                    scale=float(column["scale"][row]),
                    zero=float(column["zero"][row]),
                    unit=column["unit"][row],
                    clock=datetime.fromisoformat(column["clock"][row]) if column["clock"][row] else None,
                )

    def stored_traces(self) -> Iterator[Trace]:
        """Every trace as it was given to the archive."""
        column = self.catalogue
        for row, waveform in enumerate(self.waveforms()):
            readings = {key.removeprefix(READING): float(column[key][row]) for key in column if key.startswith(READING)}
            fields = {field: column[key][row] for field, key in SHOT_COLUMNS.items()}
            fields |= {field: column[field][row] for field in SENSOR_FIELDS if field in column}
            shot = Shot(**fields, readings=readings, is_echo=self.geometries[row] is Geometry.ECHO)
            yield Trace(
                shot, waveform if len(waveform.samples) else None, column["sha256"][row], column["problem"][row]
            )

    def to_stream(self, rows: Iterable[int] | None = None) -> "obspy.Stream":
        """The traces as an ObsPy Stream whose time zero (1970) is the trigger.

        ObsPy compares and slices times at microsecond precision, so each trace's exact first time is
        in `stats.lab.start_s`, beside its stage, mode and geometry.
        """
        import obspy

        rows = [row for row in (range(len(self.traces)) if rows is None else rows) if self.catalogue["samples"][row]]
        stream = obspy.Stream()
        for row, waveform in zip(rows, self.waveforms(rows), strict=True):
            keys = (*SHOT_COLUMNS.values(), *SENSOR_FIELDS, "geometry", "start_s")
            lab = {key: self.catalogue[key][row] for key in keys if key in self.catalogue}
            start = obspy.UTCDateTime(ns=round(waveform.start * 1e9), precision=9)
            stream += obspy.Trace(
                waveform.values, {"delta": waveform.dt, "starttime": start, "channel": lab["mode"], "lab": lab}
            )
        return stream

    def to_catalog(self, analysis: str | None = None) -> "obspy.Catalog":
        """The located acoustic emissions of an analysis (the newest by default) as an ObsPy Catalog.

        The sample's origin lies at 0° N, 0° E, with x1 to the east, x2 to the north and x3 up; the test begins in
        1970. Each origin's `extra` has its place in mm, its stage and its flags.
        """
        from .event_catalog import event_catalog

        if len(tables := self.tables(analysis, ["events", "event_picks"])) < 2:
            raise InputError(f"{self.path}: it has no acoustic emissions. List traces or picks by event and receiver.")
        return event_catalog(tables["events"], tables["event_picks"])


def edits_of(archive: Archive) -> Columns:
    """The log of edits, with any that the archive has yet to take in."""
    if (pending := read_pending(archive.path, archive.identity)) is not None:
        return pending
    with archive.reading() as file:
        return read_columns(file["edits"] if "edits" in file else {})  # noqa: SIM401 (`get` would hide damage)


def find_archives(paths: Iterable[Path], or_journals: bool = False) -> list[Path]:
    """The archives among `paths`, and every `run.h5` in the folders among them.

    With `or_journals`, also the `run.h5` that an acquisition's journal has yet to become.
    """
    found = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Check its name.")
        found += sorted(path.rglob(ARCHIVE_NAME)) if path.is_dir() else [path]
        if or_journals and path.is_dir():
            found += sorted(journal.with_name(ARCHIVE_NAME) for journal in path.rglob(JOURNAL_NAME))
    return list({path.resolve(): path for path in found}.values())
