"""The table of a batch's plugs, as the lab keeps it in a spreadsheet."""

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...lab_config import InputError
from ...lab_config.errors import place
from ...lab_config.sample import Sample, check_density
from .sheets import Sheet, read_sheet

#: The spellings of the column that names a plug, here and in the trace list.
NAME = ("sample", "samples", "plug", "specimen", "sampleid", "samplename", "plugid")
#: By field: the kind of quantity, and the spellings of its column.
_SIZES = {
    "length": ("length", ("length",)),
    "diameter": ("length", ("diameter",)),
    "density": ("density", ("density", "bulkdensity")),
    "mass": ("mass", ("mass", "weight")),
}
#: A row of such a name sums up the others.
_SUMMARIES = ("total", "sum", "mean", "average", "median")
#: A cell like this is a label, and would not come back from a number as it was typed.
_LABEL = re.compile(r"[-+]?0\d.*|\d{9,}")


@dataclass(frozen=True)
class Plug:
    """One row of the table of samples, in SI units; NaN is "not given"."""

    name: str
    length: float = math.nan
    diameter: float = math.nan
    density: float = math.nan
    mass: float = math.nan
    #: The other columns by heading, as numbers where they are such.
    carried: dict[str, str | float] = field(default_factory=dict)
    #: Why it cannot be used.
    problem: str = ""

    @property
    def weighed_density(self) -> float:
        return self.mass / (math.pi / 4 * self.diameter**2 * self.length)

    @property
    def bulk_density(self) -> float:
        """As given, or else as weighed."""
        return self.weighed_density if math.isnan(self.density) else self.density

    @property
    def sample(self) -> Sample:
        """Unchecked, since a plug without a density or a diameter still has velocities."""
        return Sample.model_construct(
            length=self.length, diameter=self.diameter, density=self.bulk_density, symmetry="orthorhombic"
        )


def read_sample_table(path: Path) -> list[Plug]:
    """A plug for each row. A bad row is kept with its problem, unless most are bad."""
    wanted = 'the columns "sample", "length (mm)", "diameter (mm)", and "density (g/cm^3)" or "mass (g)"'
    sheet = read_sheet(path, lambda names: "length" in names and bool({*NAME} & {*names}), wanted, tolerant=True)
    name_column = sheet.find(*NAME)
    columns = {key: column for key, (_, names) in _SIZES.items() if (column := sheet.find(*names)) is not None}
    factors = {key: sheet.factor(column, _SIZES[key][0]) for key, column in columns.items()}
    others = [column for column in range(len(sheet.headings)) if column not in (name_column, *columns.values())]
    others = [column for column in others if sheet.headings[column] or any(sheet.texts(column))]
    headings = _distinct([sheet.headings[column] or f"column {column + 1}" for column in others])
    names, plugs = sheet.texts(name_column), []
    uses = Counter(names)
    for name, (line, cells) in zip(names, sheet.rows, strict=True):
        if name.lower().rstrip(":") in _SUMMARIES:
            continue
        plug = Plug(name or f"(line {line})")
        try:
            if line in sheet.overlong:
                raise sheet.overlong_row(line)
            carried = {key: _carried(sheet, cells, line, column) for key, column in zip(headings, others, strict=True)}
            plug = replace(plug, carried=carried)
            sizes = {key: factors[key] * sheet.number(cells[column], line, column) for key, column in columns.items()}
            if fault := _fault(sized := replace(plug, **sizes), uses[name] if name else 0):
                raise sheet.refuse(line, fault)
            plugs.append(sized)
        except InputError as error:
            plugs.append(replace(plug, problem=str(error).replace(place(path, line), place(Path(path.name), line))))
    if 2 * len(bad := [plug.problem for plug in plugs if plug.problem]) > len(plugs):
        raise InputError(f"{path.parent / bad[0]} ({len(bad)} of {len(plugs)} rows cannot be used.)")
    return list({plug.name: plug for plug in plugs}.values())


def _distinct(headings: list[str]) -> list[str]:
    return [f"{text} {index + 1}" if text in headings[:index] else text for index, text in enumerate(headings)]


def _carried(sheet: Sheet, cells: list[str], line: int, column: int) -> str | float:
    if not _LABEL.fullmatch(cells[column]):
        with suppress(InputError):
            return number if math.isfinite(number := sheet.number(cells[column], line, column)) else cells[column]
    return cells[column]


def _fault(plug: Plug, uses: int) -> str:
    if uses != 1:
        return f'"{plug.name}" names {uses} rows. Give each its own name.' if uses else "it has no name. Give it one."
    if math.isnan(plug.length):
        return "the length is missing. Fill it in."
    if any(size <= 0 for size in (plug.length, plug.diameter, plug.mass)):
        return "a length, a diameter and a mass must be positive. Correct the row."
    try:
        if not math.isnan(plug.bulk_density):
            check_density(plug.bulk_density)
    except ValueError as error:
        return str(error)
    return ""
