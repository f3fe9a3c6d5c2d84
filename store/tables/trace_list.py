"""The trace list: which file holds which shot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path

from ...lab_config.errors import InputError, suggestion
from ...lab_config.experiment import Experiment
from ...lab_config.modes import COMPONENTS, MAP, REFLECTION, Mode, parse_mode
from ...lab_config.paths import check_lengths
from ..formats import Waveform
from .names import named, spellings
from .sample_table import NAME, Plug
from .sensor_table import SENSOR_COLUMNS, BadSensor, SensorCells
from .sheets import Sheet, read_sheet

_COLUMNS = {
    "file": ("file", "filename", "files"),
    "stage": ("stage",),
    "mode": ("mode",),
    "channel": ("channel",),
    "azimuth": ("azimuth",),
    "offset": ("offset",),
    "component": ("component",),
    "path": ("path", "pathlength"),
    "delay": ("delay",),
    "clock": ("clock",),
    "x1": ("x1",),
    "x2": ("x2",),
    "geometry": ("geometry",),
}
#: By each spelling in the column `geometry`: whether it is an echo.
_IS_ECHO = {"": False, "transmission": False, "reflection": False, "echo": True, "pulseecho": True}
#: The one stage of a batch, or of sensors without load, that lists none.
BENCH = "bench"
#: The readings that hold when a shot or an event came, since the test began; and a listed pick of an event.
ELAPSED, PICK, PICK_ERROR = "elapsed_s", "pick_s", "pick_error_s"


class Geometry(StrEnum):
    """The way that a shot's wave takes."""

    TRANSMISSION = "transmission"
    #: To the far face and back to the same transducer.
    ECHO = "echo"
    REFLECTION = "reflection"
    #: Along x3, at one of several places on the face.
    MAP = "map"
    #: Through a standard or face to face, not through the sample.
    STANDARD = "standard"
    #: From an acoustic emission, at an unknown place and time, to a sensor.
    EMISSION = "emission"

    @classmethod
    def of(cls, stage: str, mode: str, is_echo: bool = False) -> "Geometry":
        """The one place that knows how a shot, and an archive of version 1, spell it."""
        if not stage:
            return cls.STANDARD
        if is_echo:
            return cls.ECHO
        return {REFLECTION: cls.REFLECTION, MAP: cls.MAP}.get(mode, cls.TRANSMISSION)


@dataclass(frozen=True)
class Shot:
    """What a trace is a measurement of. Lengths are metres and times seconds; NaN is "not given"."""

    file: str
    #: Empty for a shot through a standard, whose length is then `path`.
    stage: str
    mode: str
    channel: str = ""
    component: str = ""
    azimuth_deg: float = math.nan
    offset: float = math.nan
    path: float = math.nan
    delay: float = math.nan
    #: When it was shot, as the trace list gives it.
    clock: str = ""
    #: Readings taken with it, by a name that ends in its SI unit.
    readings: dict[str, float] = field(default_factory=dict)
    is_echo: bool = False
    #: In a batch, its plug.
    sample: str = ""
    #: A survey's two sensors; or an acoustic emission and its sensor, and then `mode` is only the wave, `P` or `S`.
    source: str = ""
    receiver: str = ""
    event: str = ""

    @property
    def geometry(self) -> Geometry:
        return Geometry.EMISSION if self.event else Geometry.of(self.stage, self.mode, self.is_echo)


@dataclass(frozen=True)
class Trace:
    """A shot with its waveform, or with the reason why it has none that can be used."""

    shot: Shot
    waveform: Waveform | None
    checksum: str = ""
    problem: str = ""


def read_trace_list(path: Path, experiment: Experiment) -> tuple[list[Shot], list[str]]:
    """The shots in one sample's trace list, checked against the experiment; and why a row is left out, if it is only
    for its sensors."""
    shots, faults = list[Shot](), list[str]()
    for row in _rows(path, experiment, ()):
        if isinstance(row, BadSensor):
            faults.append(str(row).replace(str(path), path.name))
        elif isinstance(row, InputError):
            raise row
        else:
            shots.append(row)
    if len(faults) > len(shots):
        raise InputError(f"{faults[0]} ({len(faults)} of {len(faults) + len(shots)} rows cannot be used.)")
    return shots, faults


def read_batch_list(path: Path, experiment: Experiment, plugs: Sequence[Plug]) -> tuple[list[Shot], list[str]]:
    """The shots in a batch's trace list, and what is wrong with each other row. If most are wrong, it is refused."""
    rows = list(_rows(path, experiment, plugs))
    if 2 * len(faults := [str(row) for row in rows if isinstance(row, InputError)]) > len(rows):
        raise InputError(f"{faults[0]} ({len(faults)} of {len(rows)} rows cannot be used.)")
    return [row for row in rows if isinstance(row, Shot)], [text.replace(str(path), path.name) for text in faults]


def _rows(path: Path, experiment: Experiment, plugs: Sequence[Plug]) -> Iterator[Shot | InputError]:
    sheet = read_sheet(
        path,
        lambda names: bool({"mode", "receiver"} & {*names} and {*_COLUMNS["file"]} & {*names}),
        'the columns "file", "receiver", and "source" or "event"'
        if experiment.sensors
        else f'the columns "file", "{"sample" if plugs else "stage"}" and "mode"',
        tolerant=True,
    )
    reader = _RowReader(sheet, experiment, plugs)
    for line, cells in sheet.rows:
        try:
            yield sheet.overlong_row(line) if line in sheet.overlong else reader.shot(line, cells)
        except InputError as error:
            yield error
        except ValueError as error:
            yield sheet.refuse(line, str(error))


class _RowReader:
    """It remembers the rows before, since one may contradict another."""

    def __init__(self, sheet: Sheet, experiment: Experiment, plugs: Sequence[Plug]) -> None:
        self.sheet, self.experiment = sheet, experiment
        self.columns = {name: sheet.find(*each) for name, each in _COLUMNS.items()}
        self.columns["sample"] = sheet.find(*NAME) if plugs else None
        known = _COLUMNS | (SENSOR_COLUMNS if experiment.sensors else {})
        sheet.refuse_misspelt({spelling for each in known.values() for spelling in each})
        self.sensors = SensorCells(sheet, experiment)
        #: Whether a row that names no stage belongs to the only one.
        self.has_one_stage = (
            bool(plugs or experiment.sensors) and len(experiment.stages) < 2 and not experiment.load_log
        )
        has_events = self.sensors.columns["event"] is not None
        if self.columns["stage"] is None and experiment.stages and not (self.has_one_stage or has_events):
            raise sheet.refuse(sheet.heading_line, 'there is no column "stage". Add it.')
        if self.columns["sample"] is None and plugs:
            raise sheet.refuse(sheet.heading_line, 'there is no column "sample", which a batch needs. Add it.')
        ways = {_bare(text) for text in sheet.texts(self.columns["geometry"])} - {""}
        # A user's own column of that name may tell the sample's shape.
        if not any(way in _IS_ECHO or sheet.near_miss(way, {*_IS_ECHO}) or sorted(way) == [*"ceho"] for way in ways):
            self.columns["geometry"] = None
        self.stages, self.plugs = spellings(experiment.stage_names), spellings([plug.name for plug in plugs])
        self.lines: dict[tuple[str, str], list[tuple[int, Shot]]] = {}
        self.echoes: dict[tuple[str, str], bool] = {}
        #: By plug, the modes whose length is to come from its size.
        self.without_length: dict[str, list[Mode]] = {}

    def shot(self, line: int, cells: list[str]) -> Shot:
        text = {name: "" if column is None else cells[column] for name, column in self.columns.items()}

        def number(name: str, kind: str, unit: str = "") -> float:
            if (column := self.columns[name]) is None or math.isnan(
                value := self.sheet.number(text[name], line, column)
            ):
                return math.nan
            return value * self.sheet.factor(column, kind, unit)

        ends, elapsed = self.sensors.ends(line, cells), self.sensors.elapsed(line, cells)
        is_event = bool(ends and ends.event)
        shot = Shot(
            **vars(ends) if ends else {"mode": self._mode(text["mode"])},
            file=text["file"].replace("\\", "/"),
            # An event without a stage is given one by its time.
            stage="" if is_event and not text["stage"] else self._stage(text["stage"]),
            readings={} if math.isnan(elapsed) else {ELAPSED: elapsed},
            channel=text["channel"],
            component=_bare(text["component"]),
            azimuth_deg=round(math.degrees(number("azimuth", "angle", "deg")), 9),
            offset=number("offset", "length"),
            path=number("path", "length"),
            delay=number("delay", "time"),
            clock=text["clock"],
            is_echo=is_echo(text["geometry"]),
            sample=named("sample", text["sample"], self.plugs, "the table of samples") if self.plugs else "",
        )
        _check(shot)
        if not ends:
            self._check_length(shot)
            shot = _placed(shot, number("x1", "length"), number("x2", "length"))
        self._note(shot, line)
        return shot

    def _mode(self, text: str) -> str:
        if text.lower() == REFLECTION:
            return REFLECTION
        if (mode := parse_mode(text, self.experiment.of_plugs)).sensors:
            raise ValueError(f'"{text}" names sensors. Give them in the columns "source" and "receiver".')
        return mode.name

    def _check_length(self, shot: Shot) -> None:
        earlier = self.without_length.setdefault(shot.sample, [])
        if shot.mode != REFLECTION and math.isnan(shot.path) and (mode := parse_mode(shot.mode)) not in earlier:
            check_lengths(self.experiment.sample, [*earlier, mode])
            earlier.append(mode)

    def _stage(self, name: str) -> str:
        if self.has_one_stage and not name:
            return next(iter(self.stages.values()), BENCH)
        return named("stage", name, self.stages, "the experiment file") if self.stages else name

    def _note(self, shot: Shot, line: int) -> None:
        for earlier, other in (listed := self.lines.setdefault((shot.file, shot.channel), [])):
            if not _share_a_trace(shot, other):
                raise ValueError(
                    f'"{shot.file}" is already listed on line {earlier}. Correct one of the two, or give each its '
                    "channel."
                )
        listed.append((line, shot))
        if self.echoes.setdefault((shot.sample, shot.mode), shot.is_echo) != shot.is_echo:
            raise ValueError(
                f"{shot.mode} is listed both as an echo and in transmission. Correct the geometry, or run the two "
                "apart and compare them."
            )


def _share_a_trace(shot: Shot, other: Shot) -> bool:
    """One transducer may send P and S, and then one trace holds the echoes of both."""
    is_one_shot = shot.is_echo and other.is_echo and (shot.sample, shot.stage) == (other.sample, other.stage)
    return is_one_shot and parse_mode(shot.mode).wave != parse_mode(other.mode).wave


def is_echo(geometry: str) -> bool:
    """Whether a cell of the column `geometry` means an echo."""
    if (way := _bare(geometry)) not in _IS_ECHO:
        raise ValueError(f'"{geometry}" is not a geometry. Write transmission or echo.')
    return _IS_ECHO[way]


def _bare(text: str) -> str:
    return text.lower().replace("-", "").replace("_", "").replace(" ", "")


def _placed(shot: Shot, x1: float, x2: float) -> Shot:
    if math.isnan(x1) and math.isnan(x2):
        return shot
    if shot.mode != "P3" or shot.is_echo or shot.sample or math.isnan(x1 + x2):
        raise ValueError(
            "a place on the face needs both x1_mm and x2_mm, and the mode P3 in transmission. Correct the row."
        )
    return replace(shot, mode=MAP, readings={"x1_m": x1, "x2_m": x2})


def _check(shot: Shot) -> None:
    if not shot.file:
        raise ValueError("the file is missing. Fill it in, or remove the row.")
    if shot.path <= 0:
        raise ValueError("the path length must be positive. Leave it empty to use the sample's size.")
    if shot.receiver and (shot.is_echo or (shot.event and shot.mode != "P")):
        raise ValueError("a sensor's trace is no echo, and that of an event is picked for P. Correct the row.")
    if shot.mode != REFLECTION:
        return
    if shot.is_echo or shot.sample:
        raise ValueError("a reflection line is neither an echo nor part of a batch. Give a mode such as P3.")
    if math.isnan(shot.azimuth_deg) or not shot.offset >= 0:
        raise ValueError("a reflection needs azimuth_deg and a positive offset_mm. Fill them in.")
    if shot.component not in COMPONENTS:
        raise ValueError(f'"{shot.component}" is not a component. {suggestion(shot.component, COMPONENTS)}')
