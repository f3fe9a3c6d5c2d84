"""Loads from a short list or table beside the waveforms."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from ...lab_config import InputError
from ...lab_config.files import decode_text
from ...lab_config.units import unit_factor
from ...store.formats.delimited import cell_value
from ...store.tables.headings import split_heading
from ...store.tables.sheets import Sheet, read_sheet
from .file_names import Named

#: In bytes. A longer file is a log.
LARGEST = 1 << 17
_LOADS = ("load", "loads", "stress", "pressure", "confining", "confiningpressure", "pc", "p", "pconf", "sigma")
_FILES = ("file", "filename", "files", "name", "trace", "waveform")
#: A bare list whose name has one of these holds something else.
_OTHER = re.compile(r"length|diam|mass|weight|dens|pick|time|veloc|temp|std|vp|vs", re.IGNORECASE)


def is_load(heading: str, kinds: tuple[str, ...] = ("pressure", "force")) -> bool:
    for kind in kinds:
        with suppress(ValueError):
            return bool(unit := split_heading(heading)[1]) and bool(unit_factor(unit, kind))
    return False


def listed_loads(
    folder: Path, others: list[str], named: list[Named], stages: list[str]
) -> tuple[list[Named], list[str]]:
    """The shots with their loads, and the files that gave them; none, unless all the lists that fit agree.

    A list fits if it names the files, or has one load for each of `stages`, which are in time order.
    """
    found = {}
    for file in (file for file in others if (folder / file).stat().st_size < LARGEST):
        with suppress(InputError):
            found |= {file: loads} if (loads := _loads(folder / file, named, stages)) else {}
    if len({tuple(sorted(loads.items())) for loads in found.values()}) != 1:
        return named, []
    loads = next(iter(found.values()))
    return [replace(each, load=loads[each.stage]) for each in named], list(found)


def _loads(path: Path, named: list[Named], stages: list[str]) -> dict[str, str]:
    """The load that the list gives for each stage."""
    with suppress(InputError):
        sheet = read_sheet(path, lambda names: sum(map(bool, names)) > 1 and bool({*_LOADS} & {*names}), "")
        return _from_table(sheet, named, stages)
    lines = [line.strip(" \t,;") for line in decode_text(path.read_bytes()).split("\n") if line.strip(" \t,;")]
    heading = lines.pop(0) if lines and not re.fullmatch(r"[-+.,;\d\s]+", lines[0]) else ""
    cells = re.split(r"[;\s]+|,\s*", lines[0]) if len(lines) == 1 else lines
    values = [cell_value(cell) for cell in cells]
    is_other = (
        _OTHER.search(path.stem) if not heading else not (is_load(heading) or split_heading(heading)[0] in _LOADS)
    )
    if is_other or len(values) != len(stages) or len(stages) < 2 or None in values:
        return {}
    return {
        stage: f"{value:g} {split_heading(heading)[1]}".strip() for stage, value in zip(stages, values, strict=True)
    }


def _from_table(sheet: Sheet, named: list[Named], stages: list[str]) -> dict[str, str]:
    column, names = sheet.find(*_LOADS), sheet.find(*_FILES)
    assert column is not None
    unit = split_heading(sheet.headings[column])[1]
    if unit and not is_load(sheet.headings[column], ("pressure",)):
        return {}
    loads = [f"{sheet.number(cells[column], line, column):g} {unit}".strip() for line, cells in sheet.rows]
    if any(load.startswith("nan") for load in loads):
        return {}
    by_file = dict(zip(map(_stem, sheet.texts(names)), loads, strict=True))
    pairs = {(each.stage, by_file[_stem(each.file)]) for each in named if _stem(each.file) in by_file}
    if pairs:
        return dict(pairs) if len(pairs) == len(dict(pairs)) == len(stages) else {}
    return dict(zip(stages, loads, strict=True)) if len(loads) == len(stages) else {}


def _stem(file: str) -> str:
    return re.sub(r"\.[a-z]\w{1,3}$", "", PurePosixPath(file.replace("\\", "/")).name.lower())
