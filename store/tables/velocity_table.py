"""A table of velocities by stage, such as a paper prints or a lab keeps in a spreadsheet."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...lab_config import InputError
from ...lab_config.modes import parse_mode
from ...lab_config.sample import check_density
from .angle_table import by_stage, has_angles
from .headings import split_heading
from .sheets import Sheet, frame_sheet, read_sheet

if TYPE_CHECKING:
    import pandas as pd

#: NMO velocities by their lower-case headings: 1 is the x2-x3 plane, and 2 the x1-x3 plane.
NMO_COLUMNS = {
    f"v{wave}nmo{plane}": f"{event}nmo{plane}"
    for wave, event in (("", "PP"), ("p", "PP"), ("sv", "SV"), ("sh", "SH"))
    for plane in "12"
}
#: No rock is faster or slower (m/s); beyond them the unit or the decimal mark is wrong.
PLAUSIBLE = (15.0, 20_000.0)
#: Under load, one rock's density changes by less than this share.
ONE_ROCK = 0.03
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_WANTED = 'a column for each mode, such as "P1 (km/s)" or "Vp (m/s)", beside "stage" and the loads'
_ERROR = re.compile(r"(?:error|err|sd|std|sigma|±)(.+)|(.+?)(?:error|err|sd|std|sigma|±)")
_ANISOTROPY = re.compile(r"(epsilon|gamma|delta)[12]|delta3")
_LOADS = {
    "confining": ("confining", "confiningpressure", "pressure", "pc"),
    "differential": ("differential", "differentialstress", "deviatoric"),
    "axial": ("axial", "axialstress"),
    "pore": ("pore", "porepressure", "pp"),
}


@dataclass(frozen=True)
class VelocityTable:
    """Velocities (m/s) by mode and stage, NaN where not measured."""

    stages: list[str]
    #: Effective compression (Pa), `(stages, 3)`; NaN if the table gives no loads.
    compression: NDArray[np.float64]
    #: By mode, and by `PPnmo1` and the like for NMO velocities.
    velocity: dict[str, NDArray[np.float64]]
    #: By `epsilon1` and the like.
    anisotropy: dict[str, NDArray[np.float64]]
    #: For the columns whose errors the table gives.
    error: dict[str, NDArray[np.float64]]
    #: Headings that were not understood.
    ignored: list[str]
    #: The pore pressure (Pa) that has been taken from the compression.
    pore: NDArray[np.float64] | None = None
    #: In kg/m³, if the table has such a column; NaN where a cell is empty.
    density: NDArray[np.float64] | None = None
    #: Each row's plug; empty if the table is of one rock.
    plugs: tuple[str, ...] = ()
    #: Whether it had a row for each angle.
    is_scan: bool = False

    def of_plug(self, name: str) -> "VelocityTable":
        rows = [row for row, plug in enumerate(self.plugs) if plug == name]
        velocity, anisotropy, error = (
            {key: values[rows] for key, values in columns.items()}
            for columns in (self.velocity, self.anisotropy, self.error)
        )
        pore, density = (None if values is None else values[rows] for values in (self.pore, self.density))
        stages = [self.stages[row] for row in rows]
        return VelocityTable(stages, self.compression[rows], velocity, anisotropy, error, self.ignored, pore, density)

    @property
    def nmo(self) -> dict[str, NDArray[np.float64]]:
        return {name: values for name, values in self.velocity.items() if name in NMO_COLUMNS.values()}

    @property
    def transmission(self) -> dict[str, NDArray[np.float64]]:
        return {name: values for name, values in self.velocity.items() if name not in NMO_COLUMNS.values()}

    def error_of(self, name: str) -> NDArray[np.float64]:
        """NaN where the table gives none."""
        return self.error.get(name, np.full(len(self.stages), np.nan))


def _mode(name: str) -> str | None:
    if _ANISOTROPY.fullmatch(name):
        return name
    try:
        return NMO_COLUMNS.get(name) or (None if name == "pp" else parse_mode(name, plug=True).name)
    except ValueError:
        return None


def _is_heading(names: list[str]) -> bool:
    return has_angles(names) or (any(map(_mode, names)) and sum(map(bool, names)) > 1)


def read_velocity_table(source: "Path | pd.DataFrame", needs_load: bool = True) -> VelocityTable:
    """A CSV, TSV or xlsx file, or a DataFrame: a row for each stage in time order, a column for each mode. Or a row
    for each angle, and a column for each wave; that needs no load."""
    sheet = read_sheet(source, _is_heading, _WANTED) if isinstance(source, Path) else frame_sheet(source)
    if not _is_heading(sheet.names):
        raise InputError(f"{sheet.path}: it needs {_WANTED}.")
    if is_scan := has_angles(sheet.names):
        sheet = by_stage(sheet, PLAUSIBLE)
    stage = sheet.find("stage", "name", "step")
    loads, compression, pore = _compression(sheet, needs_load, is_scan)
    sample, (of_density, density) = sheet.find("sample", "plug"), _density(sheet)
    velocity, error, ignored = {}, {}, []
    for column, name in enumerate(sheet.names):
        of = _ERROR.fullmatch(name)
        target, mode = (error, _mode(of[1] or of[2])) if of and not _mode(name) else (velocity, _mode(name))
        if mode is None:
            if name and column not in (stage, sample, of_density, *loads):
                ignored.append(sheet.headings[column])
            continue
        if mode in target:
            raise sheet.refuse(sheet.heading_line, f'"{sheet.headings[column]}" gives {mode} a second time. Keep one.')
        is_ratio = _ANISOTROPY.fullmatch(mode)
        target[mode] = np.array(sheet.numbers(column, "ratio" if is_ratio else "velocity"))
        low, high = (-1.0, 5.0) if is_ratio else PLAUSIBLE
        low = low if target is velocity else 1e-6
        for (line, cells), value in zip(sheet.rows, target[mode], strict=True):
            if value < low or value > high:
                raise sheet.refuse(
                    line,
                    f'"{cells[column]}" under "{sheet.headings[column]}" is impossible. Check the unit; leave '
                    "the cell empty if it was not measured.",
                )
    names = [name or f"row-{index + 1}" for index, name in enumerate(sheet.texts(stage))]
    plugs = _plugs(sheet, sample, names, compression, density) if needs_load else ()
    places = list(zip(plugs or [""] * len(names), names, strict=True))
    for index, (line, _) in enumerate(sheet.rows):
        for name in (name for name in places[index] if name.lower().rstrip(":") in _SUMMARIES):
            raise sheet.refuse(line, f'"{name}" looks like a summary, not a stage. Remove the row, or rename it.')
        if places[index] in places[:index]:
            raise sheet.refuse(line, f'"{names[index]}" names two stages. Give each visit its own name.')
    anisotropy = {name: velocity.pop(name) for name in list(velocity) if _ANISOTROPY.fullmatch(name)}
    return VelocityTable(names, compression, velocity, anisotropy, error, ignored, pore, density, plugs, is_scan)


def _density(sheet: Sheet) -> tuple[int | None, NDArray[np.float64] | None]:
    """Its column and values. A heading without a unit is no such column."""
    column = sheet.find("density", "bulkdensity", "rho")
    if column is None or not split_heading(sheet.headings[column])[1]:
        return None, None
    values = sheet.numbers(column, "density")
    for (line, _), value in zip(sheet.rows, values, strict=True):
        try:
            if not np.isnan(value):
                check_density(value)
        except ValueError as error:
            raise sheet.refuse(line, str(error)) from None
    return column, np.array(values) if np.isfinite(values).any() else None


def _plugs(
    sheet: Sheet, sample: int | None, stages: list[str], compression: NDArray, density: NDArray | None
) -> tuple[str, ...]:
    """A column `sample` names them. Without one, rows of several densities at one load are a plug each."""
    if sample is not None and len({*(names := sheet.texts(sample))} - {""}) > 1:
        if "" in names:
            raise sheet.refuse(sheet.rows[names.index("")][0], "the sample is missing. Name it in every row.")
        return tuple(names)
    if sample is not None or density is None or np.nanmax(density) == np.nanmin(density):
        return ()
    if not np.ptp(compression, axis=0).any():
        return tuple(stages)
    if np.nanmax(density) > (1 + ONE_ROCK) * np.nanmin(density):
        raise sheet.refuse(
            sheet.heading_line,
            "both the density and the load change, so the rows may be stages or plugs. Add a column "
            '"sample" that names the plug of each row.',
        )
    return ()


def _compression(
    sheet: Sheet, needed: bool, is_scan: bool
) -> tuple[list[int], NDArray[np.float64], NDArray[np.float64]]:
    """The columns that give loads; the effective compression; and the pore pressure."""
    columns = {name: sheet.find(*spellings) for name, spellings in _LOADS.items()}
    columns |= {f"compression{axis}": sheet.find(f"compression{axis}") for axis in "123"}
    known = {*columns, *(spelling for spellings in _LOADS.values() for spelling in spellings)}
    for heading, name in zip(sheet.headings, sheet.names, strict=True):
        if name not in known and (close := sheet.near_miss(name, known)):
            raise sheet.refuse(sheet.heading_line, f'unknown column "{heading}". Did you mean "{close}"?')
    load = {name: np.array(sheet.numbers(column, "pressure")) for name, column in columns.items() if column is not None}
    block, cell = (
        [name for name in load if name.startswith("compression")],
        [name for name in ("confining", "differential", "axial") if name in load],
    )
    if not block and not cell and (is_scan or not needed):
        return [], np.full((len(sheet.rows), 3), 0.0 if needed else np.nan), np.zeros(len(sheet.rows))
    if bool(block) == bool(cell) or {"differential", "axial"} <= {*load}:
        raise sheet.refuse(
            sheet.heading_line,
            'give the load either as "compression1 (MPa)" to "compression3 (MPa)", or as "confining (MPa)" '
            'and "differential (MPa)".',
        )
    for name, values in load.items():
        if needed and np.isnan(values).any():
            raise sheet.refuse(
                sheet.rows[int(np.argmax(np.isnan(values)))][0], f'"{name}" is empty. Write 0 if there was no load.'
            )
    zero = np.zeros(len(sheet.rows))
    confining = load.get("confining", zero)
    total = [load.get(f"compression{axis}", confining) for axis in "123"]
    total[2] = load.get("axial", total[2] + load.get("differential", zero))
    pore, used = load.get("pore", zero), [column for column in columns.values() if column is not None]
    return used, np.column_stack(total) - pore[:, None], pore
