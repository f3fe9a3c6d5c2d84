"""The list of times that a person has picked elsewhere."""

import math
from pathlib import Path

from ...lab_config.experiment import Experiment, ListedPick
from ...lab_config.modes import Mode, parse_mode
from ...lab_config.paths import check_lengths
from .sheets import Sheet, read_sheet
from .trace_list import is_echo, named, spellings

_COLUMNS = {
    "stage": ("stage",),
    "mode": ("mode",),
    "time": ("time",),
    "error": ("error",),
    "path": ("path", "pathlength"),
    "delay": ("delay",),
    "geometry": ("geometry",),
}


def read_pick_list(path: Path, experiment: Experiment) -> tuple[ListedPick, ...]:
    """Checked against the experiment's stages and sample. A row without a time is a stage that was not picked."""
    sheet = read_sheet(path, lambda names: {"mode", "time"} <= {*names}, 'the columns "stage", "mode" and "time (us)"')
    sheet.refuse_misspelt({spelling for each in _COLUMNS.values() for spelling in each})
    columns = {name: sheet.find(*each) for name, each in _COLUMNS.items()}
    if columns["stage"] is None:
        raise sheet.refuse(sheet.heading_line, 'there is no column "stage". Add it.')
    texts = {name: sheet.texts(columns[name]) for name in ("stage", "mode", "geometry")}
    numbers = {name: sheet.numbers(columns[name], "time") for name in ("time", "error", "delay")}
    numbers["path"] = sheet.numbers(columns["path"], "length")
    lines, picks, stages = dict[tuple[str, str], int](), list[ListedPick](), spellings(experiment.stage_names)
    without_length = set[Mode]()
    for index, (line, _) in enumerate(sheet.rows):
        given = {name: column[index] for name, column in numbers.items() if not math.isnan(column[index])}
        if "time" not in given:
            continue
        try:
            stage = named("stage", texts["stage"][index], stages, "the experiment file")
            pick = _pick(experiment, stage, texts["mode"][index], is_echo(texts["geometry"][index]), given)
            if pick.path is None:
                without_length.add(parse_mode(pick.mode))
                check_lengths(experiment.sample, sorted(without_length, key=lambda mode: mode.name))
        except ValueError as error:
            raise sheet.refuse(line, str(error)) from None
        _check_against_earlier(sheet, line, pick, picks, lines)
        picks.append(pick)
    if not picks:
        raise sheet.refuse(
            sheet.heading_line, "no row gives a time. Fill them in, or remove `picks` from the experiment file."
        )
    return tuple(picks)


def _pick(experiment: Experiment, stage: str, mode_text: str, echo: bool, given: dict[str, float]) -> ListedPick:
    mode = parse_mode(mode_text, experiment.of_plugs)
    for name in ("time", "error", "path"):
        if given.get(name, 1) <= 0:
            raise ValueError(f"the {name} must be positive. Correct it, or leave the cell empty.")
    with_units = {name: f"{value!r} {'m' if name == 'path' else 's'}" for name, value in given.items()}
    return ListedPick.model_validate({"stage": stage, "mode": mode.name, "is_echo": echo} | with_units)


def _check_against_earlier(
    sheet: Sheet, line: int, pick: ListedPick, earlier: list[ListedPick], lines: dict[tuple[str, str], int]
) -> None:
    if (first := lines.setdefault((pick.stage, pick.mode), line)) != line:
        raise sheet.refuse(
            line, f'{pick.mode} at "{pick.stage}" is already picked on line {first}. Keep one of the two.'
        )
    if next((each.is_echo for each in earlier if each.mode == pick.mode), pick.is_echo) != pick.is_echo:
        raise sheet.refuse(line, f"{pick.mode} is listed both as an echo and in transmission. Correct the geometry.")
