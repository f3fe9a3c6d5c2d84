"""Results as an archive or a folder keeps them: the users' tables, and beside them what those do not show."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

from ...lab_config import InputError
from ...processing import Flag
from ...processing.onset_model.unet import model_checksum
from ...processing.onset_settings import ONSETS
from ...processing.picker_settings import PICKER
from ...store import Archive
from .arrivals import Arrival
from .collection import PROVISIONAL, ROW_TYPES, Results, Tables
from .emissions import EventOnset, LoadPoint
from .first_release import remarks_in
from .reflections import Moveout
from .remarks import NONE, Remark, Remarks
from .rock import Velocity
from .stress import PredictedVelocity
from .table import SAMPLE, Col, Row, Table, columns_of, records, rows_from


@dataclass(frozen=True, kw_only=True)
class CachedStep(Row):
    """A costly part of the analysis, by a checksum of its inputs and of the code."""

    TABLE = "_steps"
    step: Annotated[str, Col("Its name")]
    key: Annotated[str, Col("The checksum")]
    tables: Annotated[str, Col("The tables that it made")]
    reused_from: Annotated[str, Col("The analysis that they were taken from, if any")]


@dataclass(frozen=True, kw_only=True)
class Setting(Row):
    """One number of the picker's settings, or the model that it used."""

    TABLE = "_picker"
    setting: Annotated[str, Col("Its name")]
    value: Annotated[float, Col("Its value; a setting of several numbers has a row for each")]
    text: Annotated[str, Col("For `model`, the start of the SHA-256 of the onset network's weights")] = ""


def picker_settings() -> Table[Setting]:
    numbers = asdict(ONSETS) | asdict(PICKER)
    rows = [Setting(setting=name, value=float(each)) for name, value in numbers.items() for each in np.ravel(value)]
    return Table(Setting, [Setting(setting="model", value=np.nan, text=model_checksum()), *rows])


#: The tables that say which flag each sentence is, and why each empty table is empty.
FLAGS, REASONS = "_flags", "_reasons"
STORED_TYPES: list[type[Row]] = [*ROW_TYPES, Arrival, Moveout, EventOnset, LoadPoint, CachedStep, Setting]


def to_stored(results: Results) -> Tables:
    flags = [
        (table.row_type.TABLE, column.heading, index, each.flag.name, each.text)
        for table in results.tables()
        for column in columns_of(table.row_type)
        if column.kind is Remarks
        for index, row in enumerate(table)
        for each in getattr(row, column.field)
    ]
    reasons = [(table.row_type.TABLE, table.reason) for table in results.tables() if table.reason]
    return results.to_frames() | {
        FLAGS: pd.DataFrame(flags, columns=["table", "column", "row", "flag", "text"]),
        REASONS: pd.DataFrame(reasons, columns=["table", "reason"]),
    }


def from_stored(frames: Tables) -> dict[type[Row], Table[Any]]:
    reasons = {row.table: row.reason for row in records(frames[REASONS])} if REASONS in frames else {}
    flagged: dict[tuple[str, str, int], list[Remark]] = {}
    for row in records(frames[FLAGS]) if FLAGS in frames else ():
        flagged.setdefault((row.table, row.column, row.row), []).append(Remark(Flag[row.flag], row.text))
    tables = {}
    for row_type in (each for each in STORED_TYPES if each.TABLE in frames):
        name, frame, remarks = row_type.TABLE, frames[row_type.TABLE], {}
        for heading in (column.heading for column in columns_of(row_type) if column.kind is Remarks):
            if FLAGS in frames:
                remarks[heading] = [Remarks(flagged.get((name, heading, row), NONE)) for row in range(len(frame))]
            elif len(frame):
                remarks[heading] = [remarks_in(text) for text in frame[heading]]
        tables[row_type] = Table(row_type, rows_from(row_type, frame, remarks), reasons.get(name, ""))
    return tables


def read_analysis(archive: Archive, name: str | None = None, only: Iterable[type[Row]] | None = None) -> Results:
    """A stored analysis, the newest by default; or `only` some of its tables."""
    made = archive.analysis(name)
    wanted = None if only is None else [*(each.TABLE for each in only), FLAGS, REASONS]
    frames, name = archive.tables(made.name, wanted), archive.experiment.name
    apart = from_stored(
        {key.removeprefix(PROVISIONAL): each for key, each in frames.items() if key.startswith(PROVISIONAL)}
    )
    provisional = Results(apart, name, recipe=made.recipe) if apart else None
    return Results(from_stored(frames), name, None, archive, made, made.recipe, provisional)


def read_csv_tables(folder: Path, row_types: Iterable[type[Row]] = ROW_TYPES) -> Mapping[type[Row], Table[Any]]:
    """Those of the tables that a folder has as CSV files."""
    tables = {}
    for row_type in (each for each in row_types if (folder / f"{each.TABLE}.csv").is_file()):
        path = folder / f"{row_type.TABLE}.csv"
        numbers = [column.heading for column in columns_of(row_type) if column.kind in (float, int, bool)]
        texts = {column.heading: _as_written for column in columns_of(row_type) if column.heading not in numbers}
        texts[SAMPLE] = _as_written
        try:
            # A stage may be named "NA".
            frame = pd.read_csv(
                path, converters=texts, keep_default_na=False, na_values={name: [""] for name in numbers}
            )
            tables |= from_stored({row_type.TABLE: frame})
        except (KeyError, ValueError) as error:
            raise InputError(f"{path}: it is not as acoustolab wrote it ({error}). Run or fit again.") from error
    if PredictedVelocity in tables and Velocity not in tables:
        # The `fit` of 0.1.0 kept the velocities only beside their predictions, and without their errors.
        rows = [Velocity(stage=row.stage, mode=row.mode, velocity=row.measured) for row in tables[PredictedVelocity]]
        tables[Velocity] = Table(Velocity, rows)
    return tables


def _as_written(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text
