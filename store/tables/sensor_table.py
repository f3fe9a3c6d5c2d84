"""The table of sensors, and the cells by which the lists of traces and of picks name them."""

import math
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from ...lab_config.errors import InputError, suggestion
from ...lab_config.experiment import Experiment
from ...lab_config.modes import WAVE_TYPES
from ...lab_config.sample import Sample
from ...lab_config.sensors import Sensor, distance_outside, mode_between
from .names import spellings
from .sheets import Sheet, read_sheet

#: As shares of the sample's least dimension: how far outside a sensor may lie, as on a jacket; how near to a face it
#: must lie to be on it; and how near two may lie.
JACKET, ON_A_FACE, SAME_PLACE = 0.05, 0.01, 0.002
#: A coordinate in centimetres, inches or metres, under a heading of millimetres, is too small by these factors.
OTHER_UNITS = (10.0, 25.4, 1000.0)
#: The columns by which a row of a list names sensors, and the moment of its shot.
SENSOR_COLUMNS = {name: (name,) for name in ("source", "receiver", "event", "wave", "elapsed")}
_NAME, _AXES = ("sensor", "name"), ("x1", "x2", "x3")


def with_sensors(experiment: Experiment, home: Path) -> Experiment:
    """The experiment with the rows of its table of sensors, if it names one. `home` is the experiment file's folder."""
    if experiment.sensors is None:
        return experiment
    sensors = read_sensor_table(home / experiment.sensors.replace("\\", "/"), experiment.one_sample)
    return experiment.model_copy(update={"listed_sensors": sensors})


def read_sensor_table(path: Path, sample: Sample) -> tuple[Sensor, ...]:
    wanted = 'the columns "sensor", "x1 (mm)", "x2 (mm)" and "x3 (mm)"'
    sheet = read_sheet(path, lambda names: {*_AXES} <= {*names} and bool({*_NAME} & {*names}), wanted)
    sheet.refuse_misspelt({*_NAME, *_AXES, "delay", "channel"})
    positions = zip(*(sheet.numbers(sheet.find(axis), "length") for axis in _AXES), strict=True)
    names, channels = sheet.texts(sheet.find(*_NAME)), sheet.texts(sheet.find("channel"))
    rows = zip(sheet.rows, names, positions, sheet.numbers(sheet.find("delay"), "time"), channels, strict=True)
    by_line: dict[int, Sensor] = {}
    for (line, _), name, position, delay, channel in rows:
        if fault := _fault_of_cells(name, position, delay):
            raise sheet.refuse(line, fault)
        known = None if math.isnan(delay) else delay
        by_line[line] = Sensor.model_construct(name=name, position=position, delay=known, channel=channel)
    _check_unit(sheet, sample, by_line)
    _check_places(sheet, sample, by_line)
    return tuple(by_line.values())


def _fault_of_cells(name: str, position: tuple[float, ...], delay: float) -> str:
    if not name or ">" in name or "\n" in name:
        return f'"{name}" cannot name a sensor. Give it a name of one line, without ">".'
    if any(map(math.isnan, position)):
        return f'sensor "{name}" lacks a coordinate. Fill it in; write 0 for zero.'
    return f'sensor "{name}" has a negative delay. Correct it, or leave the cell empty.' if delay < 0 else ""


def _millimetres(sensor: Sensor) -> str:
    return f"({', '.join(f'{place * 1e3:.5g}' for place in sensor.position)}) mm"


def _check_unit(sheet: Sheet, sample: Sample, by_line: dict[int, Sensor]) -> None:
    """A coordinate in too large a unit lies outside. One in too small a unit lies near the origin."""
    size = min(sample.extent)

    def outside(sensor: Sensor, factor: float) -> float:
        x1, x2, x3 = (factor * place for place in sensor.position)
        return distance_outside(sample, (x1, x2, x3)) / size

    if len(by_line) > 1 and all(outside(sensor, min(OTHER_UNITS)) < JACKET for sensor in by_line.values()):
        span = max(math.dist(one.position, other.position) for one, other in combinations(by_line.values(), 2))
        raise sheet.refuse(
            sheet.heading_line,
            f"all the sensors lie within {span * 1e3:.3g} mm of each other, at the origin of a sample of "
            f"{max(sample.extent) * 1e3:.5g} mm. Check the unit in the headings, and the sample's size.",
        )
    for line, sensor in by_line.items():
        is_odd = outside(sensor, 1) < -ON_A_FACE or 0 < math.hypot(*sensor.position) < ON_A_FACE * size
        if is_odd and any(abs(outside(sensor, factor)) < ON_A_FACE for factor in OTHER_UNITS):
            raise sheet.refuse(
                line,
                f'sensor "{sensor.name}" at {_millimetres(sensor)} lies near the origin, and would lie on the surface '
                "in another unit. Give it in the unit of the headings.",
            )


def _check_places(sheet: Sheet, sample: Sample, by_line: dict[int, Sensor]) -> None:
    size = min(sample.extent)
    origin = "A plug's origin is the centre of its base" if sample.is_plug else "A block's origin is a corner"
    for line, sensor in by_line.items():
        if (outside := distance_outside(sample, sensor.position)) > JACKET * size:
            raise sheet.refuse(
                line,
                f'sensor "{sensor.name}" at {_millimetres(sensor)} lies {outside * 1e3:.4g} mm outside the sample. '
                f"Check its unit and the sample's size. {origin}.",
            )
    for (first, one), (line, other) in combinations(by_line.items(), 2):
        if one.name == other.name:
            raise sheet.refuse(line, f'"{one.name}" is already on line {first}. Give each sensor its own name.')
        if one.channel and one.channel == other.channel:
            raise sheet.refuse(line, f'channel {one.channel} is already that of "{one.name}". Correct one of them.')
        if math.dist(one.position, other.position) < SAME_PLACE * size:
            raise sheet.refuse(
                line, f'"{other.name}" is at the same place as "{one.name}" on line {first}. Correct one of them.'
            )


@dataclass(frozen=True)
class Ends:
    """What a row says of its sensors. For an event, `mode` is only the wave, `P` or `S`."""

    mode: str
    receiver: str
    source: str = ""
    event: str = ""


class BadSensor(InputError):
    """A row names a sensor that is not known, or one as both ends. That spoils only its own path or event."""


class SensorCells:
    """Reads the columns `source`, `receiver`, `event` and `wave` of one list."""

    def __init__(self, sheet: Sheet, experiment: Experiment) -> None:
        self.sheet, self.table, self.sensors = sheet, experiment.sensors, experiment.sensor_named
        self.columns = {name: sheet.find(name) if self.table else None for name in SENSOR_COLUMNS}
        if not self.table and sheet.find("mode") is None:
            raise sheet.refuse(
                sheet.heading_line, "it names sensors. Give their table under sensors in the experiment file."
            )
        self.spelt = spellings([*self.sensors])
        #: By unknown name, the path or event in which it first stood.
        self._unknown: dict[str, object] = {}

    def ends(self, line: int, cells: list[str]) -> Ends | None:
        """None for a row that names no sensor. A ValueError says what is wrong with it."""
        source, receiver, event, wave, _ = ("" if column is None else cells[column] for column in self.columns.values())
        if not (source or receiver or event):
            return None
        if not receiver or bool(source) == bool(event):
            raise ValueError("give a receiver, and either the source of a survey or an event.")
        wave, waves = wave.upper().removeprefix("V") or "P", ("P", "S") if event else ("S", *WAVE_TYPES)
        if wave not in waves:
            raise ValueError(
                f'"{wave}" is not a wave of {"an event" if event else "a survey"}. {suggestion(wave, waves)}'
            )
        within = event or {source, receiver}
        end = self._sensor(receiver, line, within)
        if event:
            return Ends(wave, end.name, event=event)
        if (start := self._sensor(source, line, within)) is end:
            raise BadSensor(str(self.sheet.refuse(line, f'"{source}" is both source and receiver. Remove the row.')))
        return Ends(mode_between(start, end, "S1" if wave == "S" else wave).name, end.name, start.name)

    def elapsed(self, line: int, cells: list[str]) -> float:
        """Seconds since the test began; NaN if the row does not say."""
        if (column := self.columns["elapsed"]) is None or math.isnan(
            value := self.sheet.number(cells[column], line, column)
        ):
            return math.nan
        return value * self.sheet.factor(column, "duration")

    def _sensor(self, name: str, line: int, within: object) -> Sensor:
        """A name that is unknown in several paths or events is no slip in a row: the table lacks that sensor."""
        if found := self.spelt.get(name) or self.spelt.get(name.casefold()):
            return self.sensors[found]
        fault = self.sheet.refuse(line, f'sensor "{name}" is not in {self.table}. {suggestion(name, self.sensors)}')
        raise BadSensor(str(fault)) if self._unknown.setdefault(name, within) == within else fault
