"""The list of times that a person has picked elsewhere."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from ...lab_config.errors import InputError
from ...lab_config.experiment import Experiment, ListedPick
from ...lab_config.modes import Mode, parse_mode
from ...lab_config.paths import check_lengths
from .names import named, spellings
from .sensor_table import SENSOR_COLUMNS, BadSensor, SensorCells
from .sheets import Sheet, read_sheet
from .trace_list import ELAPSED, PICK, PICK_ERROR, Shot, is_echo

_COLUMNS = {
    "stage": ("stage",),
    "mode": ("mode",),
    "time": ("time",),
    "error": ("error",),
    "path": ("path", "pathlength"),
    "delay": ("delay",),
    "geometry": ("geometry",),
}


@dataclass
class PickList:
    along_paths: list[ListedPick] = field(default_factory=list)
    #: Those of acoustic emissions, each with its time among its readings. There may be very many.
    of_events: list[Shot] = field(default_factory=list)
    #: Why a row is left out.
    faults: list[str] = field(default_factory=list)


def read_pick_list(path: Path, experiment: Experiment) -> PickList:
    """Checked against the experiment's stages and sample. A row without a time is a stage that was not picked."""
    wanted = '"receiver", "source" or "event",' if experiment.sensors else '"stage", "mode"'
    sheet = read_sheet(
        path,
        lambda names: "time" in names and bool({"mode", "receiver"} & {*names}),
        f'the columns {wanted} and "time (us)"',
    )
    reader = _RowReader(sheet, experiment)
    for index, (line, cells) in enumerate(sheet.rows):
        try:
            reader.add(index, line, cells)
        except BadSensor as error:
            reader.picks.faults.append(str(error).replace(str(path), path.name))
        except InputError:
            raise
        except ValueError as error:
            raise sheet.refuse(line, str(error)) from None
    if not reader.picks.along_paths and not reader.picks.of_events:
        cause = "no row gives a time. Fill them in, or remove `picks` from the experiment file."
        raise InputError(reader.picks.faults[0]) if reader.picks.faults else sheet.refuse(sheet.heading_line, cause)
    return reader.picks


class _RowReader:
    """It remembers the rows before, since one may contradict another."""

    def __init__(self, sheet: Sheet, experiment: Experiment) -> None:
        known = _COLUMNS | (SENSOR_COLUMNS | {"clock": ("clock",)} if experiment.sensors else {})
        sheet.refuse_misspelt({spelling for each in known.values() for spelling in each})
        columns = {name: sheet.find(*each) for name, each in known.items()}
        self.sensors, self.experiment, self.picks = SensorCells(sheet, experiment), experiment, PickList()
        if columns["stage"] is None and not experiment.sensors:
            raise sheet.refuse(sheet.heading_line, 'there is no column "stage". Add it.')
        self.texts = {name: sheet.texts(columns.get(name)) for name in ("stage", "mode", "geometry", "clock")}
        self.numbers = {name: sheet.numbers(columns[name], "time") for name in ("time", "error", "delay")}
        self.numbers["path"] = sheet.numbers(columns["path"], "length")
        self.stages = spellings(experiment.stage_names)
        self.lines, self.echoes = dict[tuple[str, str], int](), dict[str, bool]()
        #: The modes whose length is to come from the sample's size.
        self.without_length: list[Mode] = []

    def add(self, index: int, line: int, cells: list[str]) -> None:
        given = {name: column[index] for name, column in self.numbers.items() if not math.isnan(column[index])}
        if "time" not in given:
            return
        text, ends = {name: column[index] for name, column in self.texts.items()}, self.sensors.ends(line, cells)
        if ends and ends.event:
            self._once(f'{ends.mode} of "{ends.event}"', ends.receiver, line)
            readings = {
                PICK: given["time"],
                PICK_ERROR: given.get("error", math.nan),
                ELAPSED: self.sensors.elapsed(line, cells),
            }
            if readings[PICK_ERROR] <= 0:
                raise ValueError("the error must be positive. Correct it, or leave the cell empty.")
            stage, known = text["stage"] and self._stage(text["stage"]), {k: v for k, v in readings.items() if v == v}
            self.picks.of_events.append(Shot("", stage, **vars(ends), clock=text["clock"], readings=known))
            return
        mode = parse_mode(ends.mode if ends else text["mode"], self.experiment.of_plugs)
        if mode.sensors and not ends:
            raise ValueError(f'"{mode.name}" names sensors. Give them in the columns "source" and "receiver".')
        pick = _pick(self._stage(text["stage"]), mode, is_echo(text["geometry"]), given)
        if pick.path is None and not mode.sensors and mode not in self.without_length:
            self.without_length.append(mode)
            check_lengths(self.experiment.sample, self.without_length)
        self._once(pick.mode, pick.stage, line)
        if self.echoes.setdefault(pick.mode, pick.is_echo) != pick.is_echo:
            raise ValueError(f"{pick.mode} is listed both as an echo and in transmission. Correct the geometry.")
        self.picks.along_paths.append(pick)

    def _stage(self, name: str) -> str:
        if not name and self.experiment.sensors and len(self.experiment.stages) == 1:
            return self.experiment.stage_names[0]
        return named("stage", name, self.stages, "the experiment file")

    def _once(self, what: str, where: str, line: int) -> None:
        if (first := self.lines.setdefault((what, where), line)) != line:
            raise ValueError(f'{what} at "{where}" is already picked on line {first}. Keep one of the two.')


def _pick(stage: str, mode: Mode, echo: bool, given: dict[str, float]) -> ListedPick:
    for name in ("time", "error", "path"):
        if given.get(name, 1) <= 0:
            raise ValueError(f"the {name} must be positive. Correct it, or leave the cell empty.")
    with_units = {name: f"{value!r} {'m' if name == 'path' else 's'}" for name, value in given.items()}
    return ListedPick.model_validate({"stage": stage, "mode": mode.name, "is_echo": echo} | with_units)
