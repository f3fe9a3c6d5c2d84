"""What a draft has beyond stages under load: a batch's plugs, a series' conditions, and a frame's strain gauges."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from ...lab_config import InputError
from ...lab_config.conditions import parse_temperature
from ...lab_config.units import parse_quantity
from ...store.tables.sample_table import NAME
from ...store.tables.sheets import Sheet, read_sheet
from .file_names import NUMBER, Named, mode_and_rest

#: By a stage's key: how a file's name gives it, and the unit as the experiment file spells it.
_CONDITIONS = {
    "time": (
        rf"({NUMBER})[-_ ]?(min|hours?|hrs?|h|days?|d|s)(?![a-z\d])",
        lambda unit: unit if unit == "min" else unit[0],
    ),
    "temperature": (
        # A dash is a minus sign only after a bracket or a space. Elsewhere it parts the words of a name.
        rf"((?:(?<![^( ])-)?{NUMBER})[-_ ]?(?:deg|°)?([cfk])(?![a-z\d])",
        lambda unit: "K" if unit == "k" else f"deg{unit.upper()}",
    ),
    "saturation": (rf"(?<![a-z])sw[-_ ]?({NUMBER})(%?)", lambda _: "%"),
}
#: The usual headings of an axial and of a radial gauge.
_GAUGES = (
    ("axialstrain", "ex", "ea", "epsa", "epsaxial", "strainaxial"),
    ("radialstrain", "lateralstrain", "circumferentialstrain", "ey", "er", "epsr", "strainradial"),
)
#: A gauge is taken if it stays under this strain, and correlates so well with a load.
LARGEST_STRAIN, FOLLOWS = 0.1, 0.8
#: A table of samples is looked for among files under this size, in bytes, whose names end so.
LARGEST_TABLE, TABLE_SUFFIXES = 2 << 20, (".csv", ".tsv", ".txt", ".xlsx")


def find_samples(folder: Path, files: list[str]) -> Sheet | None:
    """The first table beside the waveforms that has plugs and their lengths."""
    tables = [file for file in files if file.lower().endswith(TABLE_SUFFIXES)]
    for file in sorted(tables, key=lambda file: (file.count("/"), bool(mode_and_rest(file)[0])))[:10]:
        with suppress(InputError):
            if (folder / file).stat().st_size < LARGEST_TABLE:
                sheet = read_sheet(
                    folder / file, lambda names: "length" in names and bool({*NAME} & {*names}), "", True
                )
                # One row describes the sample of an ordinary experiment.
                return sheet if len(sheet.rows) > 1 else None
    return None


def by_plug_names(files: list[str], table: Sheet | None) -> list[Named]:
    """The files with a mode. A plug's name may look like one, so a name from the table is taken out first."""
    names = sorted(filter(None, table.texts(table.find(*NAME))) if table else (), key=len, reverse=True)
    patterns = {
        name: re.compile(
            r"(?<![^\W_])" + r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", name) or [name])) + r"(?![^\W_])",
            re.I,
        )
        for name in names
    }
    found = []
    for file in files:
        stem = str(PurePosixPath(file).with_suffix(""))
        name = next((name for name, pattern in patterns.items() if pattern.search(stem)), "")
        mode, rest = mode_and_rest(patterns[name].sub("_", stem, 1) + ".csv" if name else file)
        own = [part for part in rest.split("/") if re.search(r"[^\W_]", part)][-1:]
        found += [Named(file, mode=mode, sample=name or "-".join(re.findall(r"[^\W_]+", "".join(own))))] if mode else []
    return found


def with_conditions(named: list[Named]) -> list[Named]:
    """With each time, temperature and saturation that every file's name gives, and that is not the same in all.

    A worksheet's name comes before its file's, and need not give what the others do.
    """
    conditions: list[dict[str, str]] = [{} for _ in named]
    sheets = ["" if shot.is_from_pattern else shot.given for shot in named]
    names = [f"{sheet} {PurePosixPath(shot.file).with_suffix('')}" for sheet, shot in zip(sheets, named, strict=True)]
    for key, (pattern, spelt) in _CONDITIONS.items():
        matches = [re.search(pattern, name, re.I) for name in names]
        texts = [match and f"{re.sub('[,p]', '.', match[1])} {spelt(match[2].lower())}" for match in matches]
        if (all(texts) or all(sheets)) and len({*texts} - {None}) > 1:
            for own, text in zip(conditions, texts, strict=True):
                own |= {key: text} if text else {}
    return [replace(shot, conditions=tuple(own.items())) for shot, own in zip(named, conditions, strict=True)]


def condition_order(shot: Named) -> float:
    """The first condition in a stage's name, as a number to sort by."""
    key, text = shot.conditions[0]
    with suppress(ValueError):
        if key == "temperature":
            return parse_temperature(text)
        return parse_quantity(text, "duration" if key == "time" else "ratio")
    return 0.0


def gauge_headings(log: Sheet, loads: list[str]) -> list[str | None] | None:
    """For `shortening`, if an axial gauge rises with one of the columns `loads`, in a credible unit."""
    axial, radial = (next((at for at, name in enumerate(log.names) if name in names), None) for names in _GAUGES)
    if axial is None:
        return None
    try:
        strain = np.array(log.numbers(axial, "ratio"))
        stresses = [
            [log.number(cells[at], line, at) for line, cells in log.rows] for at in map(log.headings.index, loads)
        ]
    except InputError:
        return None
    if not np.nanmax(np.abs(strain), initial=0) < LARGEST_STRAIN or not any(
        _rises_with(strain, each) for each in stresses
    ):
        return None
    across = None if radial is None else log.headings[radial]
    return [across, across, log.headings[axial]]


def _rises_with(strain: np.ndarray, stress: list[float]) -> bool:
    """Up to the greatest load, since a sample that has failed goes on shortening."""
    pairs = np.array([strain, stress])[:, : int(np.argmax(np.nan_to_num(stress))) + 1]
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    return pairs.shape[1] > 2 and bool(np.ptp(pairs, axis=1).all() and np.corrcoef(pairs)[0, 1] > FOLLOWS)
