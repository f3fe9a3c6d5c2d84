"""The trace list: which file holds which shot."""

import math
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path

from ..lab_config.errors import suggestion
from ..lab_config.experiment import Experiment
from ..lab_config.modes import COMPONENTS, MAP, REFLECTION, parse_mode
from .formats import Waveform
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
}


class Geometry(StrEnum):
    """The way that a shot's wave takes."""

    TRANSMISSION = "transmission"
    REFLECTION = "reflection"
    #: Along x3, at one of several places on the face.
    MAP = "map"
    #: Through a standard or face to face, not through the sample.
    STANDARD = "standard"

    @classmethod
    def of(cls, stage: str, mode: str) -> "Geometry":
        """The one place that knows how an archive and a journal spell it."""
        if not stage:
            return cls.STANDARD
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

    @property
    def geometry(self) -> Geometry:
        return Geometry.of(self.stage, self.mode)


@dataclass(frozen=True)
class Trace:
    """A shot with its waveform, or with the reason why it has none that can be used."""

    shot: Shot
    waveform: Waveform | None
    checksum: str = ""
    problem: str = ""


def read_trace_list(path: Path, experiment: Experiment) -> list[Shot]:
    """The shots in a trace list, checked against the experiment."""
    sheet = read_sheet(
        path,
        lambda names: "mode" in names and bool({*_COLUMNS["file"]} & {*names}),
        'the columns "file", "stage" and "mode"',
    )
    column = {name: sheet.find(*spellings) for name, spellings in _COLUMNS.items()}
    _refuse_misspelt(sheet)
    if column["stage"] is None and experiment.stages:
        raise sheet.refuse(sheet.heading_line, 'there is no column "stage". Add it.')
    text = {name: sheet.texts(column[name]) for name in ("file", "stage", "mode", "channel", "component", "clock")}
    azimuth = [round(math.degrees(angle), 9) for angle in sheet.numbers(column["azimuth"], "angle", "deg")]
    offset, length, delay = (
        sheet.numbers(column[name], kind)
        for name, kind in (("offset", "length"), ("path", "length"), ("delay", "time"))
    )
    places = list(zip(sheet.numbers(column["x1"], "length"), sheet.numbers(column["x2"], "length"), strict=True))
    stages = _stage_spellings(experiment.stage_names)
    shots, seen = [], {}
    for row, (line, _) in enumerate(sheet.rows):
        file, stage = text["file"][row].replace("\\", "/"), text["stage"][row]
        try:
            if stages and stage not in stages and stage.casefold() not in stages:
                raise ValueError(
                    f'stage "{stage}" is not in the experiment file. {suggestion(stage, experiment.stage_names)}'
                )
            stage = stages.get(stage) or stages.get(stage.casefold(), stage)
            mode = (
                REFLECTION
                if text["mode"][row].lower() == REFLECTION
                else parse_mode(text["mode"][row], experiment.sample.is_plug).name
            )
            component = text["component"][row].lower().replace("-", "").replace(" ", "")
            shot = Shot(
                file,
                stage,
                mode,
                text["channel"][row],
                component,
                azimuth[row],
                offset[row],
                length[row],
                delay[row],
                text["clock"][row],
            )
            _check(shot, experiment)
            if not all(map(math.isnan, places[row])):
                if mode != "P3" or any(map(math.isnan, places[row])):
                    raise ValueError(
                        "a place on the face needs both x1_mm and x2_mm, and the mode P3. Correct the row."
                    )
                shot = replace(shot, mode=MAP, readings={"x1_m": places[row][0], "x2_m": places[row][1]})
            if (file, shot.channel) in seen:
                raise ValueError(
                    f'"{file}" is already listed on line {seen[file, shot.channel]}. Correct one of the two, '
                    "or give each its channel."
                )
        except ValueError as error:
            raise sheet.refuse(line, str(error)) from None
        seen[file, shot.channel] = line
        shots.append(shot)
    return shots


def _stage_spellings(names: list[str]) -> dict[str, str]:
    """Each stage by its name, and by any letter case where that names only one."""
    folded = {name.casefold(): name for name in names}
    return (folded if len(folded) == len(names) else {}) | {name: name for name in names}


def _refuse_misspelt(sheet: Sheet) -> None:
    """Columns of the user's own are welcome, but a misspelt `delay_us` must not be passed over."""
    known = {spelling for spellings in _COLUMNS.values() for spelling in spellings}
    for heading, name in zip(sheet.headings, sheet.names, strict=True):
        if name not in known and (close := sheet.near_miss(name, known)):
            raise sheet.refuse(
                sheet.heading_line,
                f'unknown column "{heading}". Did you mean "{close}"? If not, give it a more different name.',
            )


def _check(shot: Shot, experiment: Experiment) -> None:
    if not shot.file:
        raise ValueError("the file is missing. Fill it in, or remove the row.")
    if shot.path <= 0:
        raise ValueError("the path length must be positive. Leave it empty to use the sample's size.")
    if shot.mode != REFLECTION:
        if math.isnan(shot.path) and experiment.sample.path_length(parse_mode(shot.mode)) is None:
            raise ValueError(f"the length of {shot.mode} does not follow from a block's size. Give path_mm.")
    elif math.isnan(shot.azimuth_deg) or not shot.offset >= 0:
        raise ValueError("a reflection needs azimuth_deg and a positive offset_mm. Fill them in.")
    elif shot.component not in COMPONENTS:
        raise ValueError(f'"{shot.component}" is not a component. {suggestion(shot.component, COMPONENTS)}')
