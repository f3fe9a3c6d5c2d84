"""An archive's traces and tables for other programs."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..lab_config import InputError
from .archive.reader import Archive
from .atomic import replacing
from .catalogue import SENSOR_FIELDS
from .formats.segy_writer import LARGEST, write_segy
from .results_folder.csv_tables import worth_a_file, write_tables

#: Version 5 MAT-files hold under 2 GB in one variable.
MOST_MATLAB_SAMPLES = 200_000_000


def _public_tables(archive: Archive, analysis: str | None) -> dict[str, Any]:
    tables = archive.tables(analysis) if archive.analyses or analysis else {}
    return worth_a_file({name: table for name, table in tables.items() if not name.startswith("_")})


def _xlsx(archive: Archive, analysis: str | None, folder: Path) -> list[Path]:
    """One workbook with a sheet for each table."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    for name, table in (_public_tables(archive, analysis) | {"traces": archive.traces}).items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"

        def cell(value: Any, sheet: Any = sheet) -> Any:
            if not isinstance(value, str):
                return value if math.isfinite(value) else None
            text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value) or None)
            # Left alone, openpyxl makes a formula of text that begins with "=".
            text.data_type = "s" if value else "n"
            return text

        for row in [table.columns, *table.itertuples(index=False)]:
            sheet.append([cell(value) for value in row])
    with replacing(folder / "results.xlsx") as draft:
        book.save(draft)
    return [folder / "results.xlsx"]


def _matlab(archive: Archive, analysis: str | None, folder: Path) -> list[Path]:
    """One file with a struct of columns for each table; `traces.values` is a cell array of the traces."""
    from scipy.io import savemat

    if archive.catalogue["samples"].sum() > MOST_MATLAB_SAMPLES:
        raise InputError(
            f"{archive.path}: too large for a MAT-file. Read the archive itself with h5read, as the manual shows."
        )
    tables = _public_tables(archive, analysis) | {"traces": archive.traces}
    structs = {
        name: {
            field: table[column].to_numpy(dtype=None if table[column].dtype.kind in "iufb" else object)
            for field, column in _matlab_fields(list(table)).items()
        }
        for name, table in tables.items()
    }
    structs["traces"]["values"] = values = np.empty(len(archive.traces), dtype=object)
    for row, waveform in enumerate(archive.waveforms()):
        values[row] = waveform.values
    with replacing(folder / "run.mat") as draft, draft.open("wb") as file:
        savemat(file, structs, oned_as="column", do_compression=True, long_field_names=True)
    return [folder / "run.mat"]


def _matlab_fields(headings: list[str]) -> dict[str, str]:
    """Each heading under a name that MATLAB takes; those of a batch are the user's own."""
    fields: dict[str, str] = {}
    for index, heading in enumerate(headings):
        name = re.sub(r"[^A-Za-z0-9]+", "_", heading).strip("_")[:50]
        fields[name if name[:1].isalpha() and name not in fields else f"column{index + 1}_{name}"] = heading
    return fields


def _segy(archive: Archive, _analysis: str | None, folder: Path) -> list[Path]:
    """A file for each mode and time axis, and `segy_index.csv`, which says where each trace went."""
    column, names = archive.catalogue, archive.experiment.stage_names
    if not column["samples"].any():
        raise InputError(f"{archive.path}: it holds no trace. Export its tables, to xlsx or csv.")
    if column["samples"].max() > LARGEST:
        raise InputError(
            f"{archive.path}: SEG-Y holds {LARGEST} samples a trace, and it has {column['samples'].max()}. "
            "Export to mat instead."
        )
    groups: dict[tuple[str, int, str], list[int]] = {}
    for row in np.flatnonzero(column["samples"]):
        # A survey has too many modes for a file each.
        name = "survey" if "source" in column and column["source"][row] else column["mode"][row]
        groups.setdefault((name, column["samples"][row], f"{column['dt_s'][row]:.6g}"), []).append(int(row))
    kept = ["file", "stage", "mode", "component", "azimuth_deg", "offset_m", "start_s", "dt_s"]
    kept += [name for name in SENSOR_FIELDS if name in column]
    index = archive.traces[kept].assign(
        segy_file="", segy_trace=0, time_scale=np.nan, sample=column["sample"], geometry=column["geometry"]
    )
    written: list[Path] = []
    for (mode, *_), rows in groups.items():
        stem = mode.replace("/", "-")
        path = next(
            path
            for n in range(1, len(groups) + 1)
            if (path := folder / (f"{stem}-{n}.sgy" if n > 1 else f"{stem}.sgy")) not in written
        )
        headers = [
            {
                "original_field_record_number": names.index(column["stage"][row]) + 1
                if column["stage"][row] in names
                else 0,
                "trace_number_within_the_original_field_record": row,
                "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group": round(
                    np.nan_to_num(column["offset_m"][row]) * 1e3
                ),
            }
            for row in rows
        ]
        with replacing(path) as draft:
            index.loc[rows, "time_scale"] = write_segy(
                draft, f"ACOUSTOLAB {archive.experiment.name} {mode}", list(archive.waveforms(rows)), headers
            )
        index.loc[rows, "segy_file"], index.loc[rows, "segy_trace"] = path.name, np.arange(1, len(rows) + 1)
        written.append(path)
    write_tables({"segy_index": index}, folder)
    return [*written, folder / "segy_index.csv"]


def _csv(archive: Archive, analysis: str | None, folder: Path) -> list[Path]:
    """The tables of any analysis, as `run` writes those of the newest."""
    tables = _public_tables(archive, archive.analysis(analysis).name)
    write_tables(tables, folder)
    return [folder / f"{name}.csv" for name in tables]


def _quakeml(archive: Archive, analysis: str | None, folder: Path) -> list[Path]:
    """The located acoustic emissions, which ObsPy's `read_events` reads."""
    from .archive.event_catalog import NAMESPACE

    catalog = archive.to_catalog(analysis)
    with replacing(folder / "events.xml") as draft:
        catalog.write(str(draft), "QUAKEML", nsmap={"lab": NAMESPACE})
    return [folder / "events.xml"]


#: By format: writes an archive's analysis (None for the newest) into a folder, and lists the files.
EXPORTERS: dict[str, Callable[[Archive, str | None, Path], list[Path]]] = {
    "xlsx": _xlsx,
    "segy": _segy,
    "mat": _matlab,
    "csv": _csv,
    "quakeml": _quakeml,
}
