"""The experiment file."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from .conditions import AXES, seconds_of
from .dates import DateTime
from .errors import InputError, suggestion
from .files import MAX_YAML_BYTES, read_bytes
from .modes import REFLECTION, parse_mode
from .protocol import Protocol
from .recipe import Recipe
from .sample import Sample, Stage
from .schema import Area, Compliance, Duration, FaultAt, Length, Pressure, Ratio, Schema, Time, Velocity, load_yaml
from .sensors import Sensor
from .units import unit_factor


class Delay(Schema):
    """A system delay, measured at one pressure or holding at all."""

    delay: Time
    pressure: Pressure = 0.0
    """The total compression along the path, at which the delay was measured."""
    error: Annotated[Time, Field(ge=0)] | None = None
    """Its standard error; `errors.delay` by default."""


def _as_delays(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return given
    return [given if isinstance(given, dict) else {"delay": given}]


class Standard(Schema):
    """A shot through a standard such as aluminium, or with the transducers face to face."""

    file: str
    """The waveform file, relative to the experiment file."""
    mode: str
    """The mode that these transducers measure, or `P` or `S` for all of that kind."""
    length: Annotated[Length, Field(ge=0)]
    """The standard's length; `0 mm` face to face."""
    pressure: Pressure = 0.0
    """The compression along the path during the shot."""
    channel: str | None = None
    """The trace's name or index in its file."""
    velocity: Annotated[Velocity, Field(gt=0)] | None = None
    """The standard's own velocity. With it, one length is enough to give the delay at each pressure."""

    _later = ("velocity",)


class ListedPick(Schema):
    """A row of the list of picks."""

    stage: str
    mode: str
    time: Time
    """As recorded, with the system delay; of an echo, one round trip."""
    error: Time | None = None
    """Its standard error."""
    path: Length | None = None
    delay: Time | None = None
    is_echo: bool = False


class Velocities(Schema):
    """Of an isotropic rock."""

    P: Annotated[Velocity, Field(gt=15, lt=20_000)] | None = None
    """In which events are located."""
    S: Annotated[Velocity, Field(gt=15, lt=20_000)] | None = None
    """For listed S picks of events, and for the strain in third-order theory."""


class Errors(Schema):
    """Standard errors of what the lab measured besides the waveforms."""

    length: Annotated[Length, Field(ge=0)] = 2e-5
    """Of each of the sample's dimensions."""
    density: Annotated[Ratio, Field(ge=0, lt=0.5)] = 0.005
    """As a share of the density."""
    stress: Annotated[Ratio, Field(ge=0, lt=0.5)] = 0.005
    """Of the load cell's scale, shared by all stages."""
    delay: Annotated[Ratio, Field(ge=0, lt=1)] = 0.02
    """As a share of each declared delay."""
    strain: Annotated[Ratio, Field(ge=0, lt=0.5)] = 0.01
    """Of each strain gauge's scale."""

    _later = ("strain",)


class FrameStandard(Schema):
    """A run on a metal cylinder in the same frame and end caps, logged under the same headings."""

    file: str
    """Its log, relative to the experiment file."""
    length: Annotated[Length, Field(gt=0)]
    diameter: Annotated[Length, Field(gt=0)]
    young: Annotated[Pressure, Field(gt=1e9)]
    """The metal's Young's modulus."""


class LoadLog(Schema):
    """A load frame's log, from which each stage's stress is read. Columns are named by their headings."""

    file: str
    """The log, relative to the experiment file."""
    time: str
    """The column of dates and times, or of time elapsed since `start`."""
    start: DateTime | None = None
    """When the elapsed time was zero."""
    clock_offset: Duration = 0.0
    """How far the oscilloscope's clock is ahead of the log's."""
    trace_names: str | None = None
    """A column that names each waveform file as it is shot; then no clock is needed."""
    confining: str | None = None
    differential: str | None = None
    """Axial stress beyond the confining pressure, or the force that makes it."""
    axial: str | None = None
    """Total axial stress or force, in place of `differential`."""
    pore: str | None = None
    compression: tuple[str | None, str | None, str | None] | None = None
    """A block's stresses or forces along x1, x2 and x3; `null` for a free face."""
    shortening: tuple[str | None, str | None, str | None] | None = None
    """Strain gauges along x1, x2 and x3, positive in compression."""
    temperature: str | None = None
    """The sample's temperature."""
    area: Annotated[Area, Field(gt=0)] | None = None
    """The area on which a force acts; the sample's face by default."""
    day_first: bool | None = None
    """Whether 3/5/2025 is in May, for a log and a trace list whose own dates do not settle that."""
    frame_compliance: Annotated[Compliance, Field(ge=0, lt=1e-7)] | None = None
    """How much the frame and end caps shorten under the differential load, if the axial gauge spans them."""
    frame_standard: FrameStandard | None = None
    """A run from which that compliance is found, in its place."""

    _later = ("temperature", "day_first", "frame_compliance", "frame_standard")

    @model_validator(mode="after")
    def _one_correction(self) -> Self:
        if self.frame_standard and self.frame_compliance is not None:
            raise FaultAt(("frame_standard",), "give frame_compliance or frame_standard, not both.")
        if (self.frame_standard or self.frame_compliance) and not (self.shortening and self.shortening[2]):
            raise ValueError("the frame's compliance corrects the axial gauge. Name that under shortening.")
        return self

    @model_validator(mode="after")
    def _one_load(self) -> Self:
        if bool(self.compression) == bool(self.confining or self.differential or self.axial):
            raise ValueError("name the columns of either compression, or confining and/or differential.")
        if self.axial and self.differential:
            raise FaultAt(("axial",), "give axial or differential, not both.")
        return self


def _time_unit(unit: str) -> str:
    unit_factor(unit, "time")
    return unit


class Experiment(Schema):
    """What a lab declares about one sample, or about a batch of them."""

    name: str
    sample: Sample | None = None
    samples: str | None = None
    """For a batch, in place of `sample`: the table of plugs, relative to the experiment file."""
    stages: tuple[Stage, ...] = ()
    """In time order. Leave them out to read them from `load_log`; for a batch whose plugs are shot once; or for
    sensors on a sample without load."""
    load_log: LoadLog | None = None
    against: str | None = None
    """What results are drawn against: `load`, `time`, `temperature`, `saturation`, `density` or `stage`; in a batch,
    a column of its table. By default, what varies."""
    reference: str | None = None
    """The stage from which changes are counted; the first by default. It may be a loaded one."""
    delays: dict[
        str,
        Annotated[
            tuple[Delay, ...],
            Field(min_length=1),
            BeforeValidator(_as_delays, json_schema_input_type=Time | Delay | list[Delay]),
        ],
    ] = Field(default_factory=dict)
    """System delay by mode, or by `P`, `S` and `reflection`: a time, or a list by pressure."""
    standards: tuple[Standard, ...] = ()
    """Shots through standards, which give the delays that `delays` does not, and the reference for Q."""
    onsets: dict[str, Time] = Field(default_factory=dict)
    """The user's own picks in the reference stage, as recorded."""
    picks: str | None = None
    """A list of times that a person has picked, relative to the experiment file: beside `traces`, or alone."""
    listed_picks: SkipJsonSchema[tuple[ListedPick, ...]] = ()
    """The rows of `picks`, as the archive keeps them. Leave it out."""
    sensors: str | None = None
    """The table of sensors and their places, relative to the experiment file."""
    listed_sensors: SkipJsonSchema[tuple[Sensor, ...]] = ()
    """The rows of `sensors`, as the archive keeps them. Leave it out."""
    velocities: Velocities | None = None
    """With `sensors`: the velocities that serve where no survey gives them."""
    hits: str | None = None
    """With `sensors`: a Vallen `.tradb` or Mistras `.DTA` file of acoustic emissions, relative to the experiment file.
    Its hits are grouped into events."""
    errors: Errors = Errors()
    traces: str = "traces.csv"
    """The trace list, relative to the experiment file."""
    source_channel: Annotated[str, BeforeValidator(str, json_schema_input_type=str | int)] | None = None
    """The channel of each waveform file that holds the drive pulse: a name, or an index from 0. Times then count
    from that pulse's onset, and not from the trigger."""
    time_unit: Annotated[str, AfterValidator(_time_unit)] | None = None
    """For waveform files that do not state theirs."""
    sample_interval: Annotated[Time, Field(gt=0)] | None = None
    """For waveform files without times."""
    start_time: Time | None = None
    """The first sample's time after the trigger, for files that do not hold it; 0 by default."""
    time_scale: Annotated[float, Field(gt=0)] | None = None
    """True time over the time that a seismic or WAV file states: `0.001` if its 1 ms is 1 µs."""
    array: str | None = None
    """The array or the worksheet that holds the traces, in files that have several, such as `exp_data.time_data`."""
    processing: Recipe = Recipe()
    protocol: Protocol = Protocol()
    """For `acquire`."""
    rig: str | None = None
    """The rig's name, under which QC charts its health; `acquire` fills it in."""
    date: DateTime | None = None
    """When it was run, for QC's trends; by default the traces' clock, or else the day it was archived."""
    reference_standard: bool = False
    """The sample is a standard that is measured again and again, so QC charts its velocity."""
    simulated: bool = False
    """Marks the archive and its reports as simulated."""

    _later = ("samples", "against", "array", "picks", "listed_picks", "sensors", "listed_sensors", "velocities", "hits")

    @model_validator(mode="after")
    def _with_sensors(self) -> Self:
        for key in ("listed_sensors", "velocities", "hits"):
            if getattr(self, key) and self.sensors is None:
                raise FaultAt((key,), "it is for an array of sensors. Name their table under sensors, or remove it.")
        return self

    @model_validator(mode="after")
    def _one_or_many(self) -> Self:
        if self.sample is None and self.samples is None:
            raise FaultAt(("sample",), "this key is missing. Add it, or samples for a batch.")
        if self.samples is not None:
            for key in ("sample", "load_log", "onsets", "picks", "reference_standard", "sensors"):
                if getattr(self, key):
                    raise FaultAt((key,), "it is for one sample, and samples makes this a batch. Remove one of them.")
            if own := [index for index, stage in enumerate(self.stages) if stage.density or stage.shortening]:
                raise FaultAt(("stages", own[0]), "the plugs of a batch share no density or strain. Remove it.")
        return self

    @model_validator(mode="after")
    def _no_load_forgotten(self) -> Self:
        """Only the stages before the first load may go without, as on the bench."""
        for index, (before, stage) in enumerate(pairwise(self.stages), 1):
            if before.gives_load and not stage.gives_load:
                raise FaultAt(
                    ("stages", index),
                    f'"{stage.name}" gives no load, though the stage before it does. Give compression, or confining '
                    "and/or differential; 0 MPa if there was none.",
                )
        return self

    @model_validator(mode="after")
    def _in_time_order(self) -> Self:
        timed = [(index, stage.time) for index, stage in enumerate(self.stages) if stage.time is not None]
        for (_, before), (index, time) in pairwise(timed):
            if (
                len({(isinstance(each, datetime), getattr(each, "tzinfo", None) is None) for each in (before, time)})
                > 1
            ):
                raise FaultAt(("stages", index, "time"), "write all times alike: as dates, or as time since the start.")
            if seconds_of(time) < seconds_of(before):
                raise FaultAt(
                    ("stages", index, "time"), "it is before the last stage's. List the stages in time order."
                )
        return self

    @model_validator(mode="after")
    def _known_axis(self) -> Self:
        if self.against is None or self.samples is not None:
            return self
        if (axis := self.against.strip().lower()) not in AXES:
            raise FaultAt(("against",), f'"{self.against}" is not known. {suggestion(axis, AXES)}')
        given = axis in ("load", "stage", "time") or any(getattr(stage, axis) is not None for stage in self.stages)
        if self.stages and not given:
            raise FaultAt(("against",), f"no stage gives its {axis}. Add that, or remove this key.")
        object.__setattr__(self, "against", axis)
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [stage.name for stage in self.stages]
        if not (names or self.load_log or self.samples or self.sensors or self.protocol.follow):
            raise FaultAt(("stages",), "list the stages, or give a load_log to read them from.")
        if self.listed_picks and self.picks is None:
            raise FaultAt(("listed_picks",), "only an archive has this key. Name a file of picks under picks.")
        seen = set()
        for index, name in enumerate(names):
            if name in seen:
                raise FaultAt(("stages", index), f'"{name}" names two stages. Give each visit its own name.')
            seen.add(name)
            for mode in self.stages[index].without:
                self._mode_key(mode, (), ("stages", index, "without"))
        if names and self.reference is not None and self.reference not in names:
            raise FaultAt(("reference",), f'no stage is named "{self.reference}". {suggestion(self.reference, names)}')
        for section, groups in (("delays", ("P", "S", REFLECTION)), ("onsets", ())):
            given, named = getattr(self, section), {}
            for key, value in given.items():
                name = self._mode_key(key, groups, (section, key))
                if name in named:
                    raise FaultAt((section, key), f"{name} is given twice. Keep one.")
                named[name] = value
            object.__setattr__(self, section, named)
        standards = (
            shot.model_copy(update={"mode": self._mode_key(shot.mode, ("P", "S"), ("standards", index, "mode"))})
            for index, shot in enumerate(self.standards)
        )
        object.__setattr__(self, "standards", tuple(standards))
        return self

    def _mode_key(self, key: str, groups: Iterable[str], location: tuple[str | int, ...]) -> str:
        try:
            return next((g for g in groups if g.lower() == key.lower()), None) or parse_mode(key, self.of_plugs).name
        except ValueError as error:
            raise FaultAt(location, str(error)) from None

    @property
    def one_sample(self) -> Sample:
        """The sample, for all that cannot be done with a batch."""
        if self.sample is None:
            raise InputError(f'experiment "{self.name}": this needs one sample, not a batch. Give sample for samples.')
        return self.sample

    @property
    def of_plugs(self) -> bool:
        """Whether the sample is a plug, as those of a batch are."""
        return self.sample is None or self.sample.is_plug

    @property
    def sensor_named(self) -> dict[str, Sensor]:
        return {sensor.name: sensor for sensor in self.listed_sensors}

    @property
    def stage_names(self) -> list[str]:
        return [stage.name for stage in self.stages]

    @property
    def reference_index(self) -> int:
        return 0 if self.reference is None else self.stage_names.index(self.reference)


def load_experiment(path: Path | str) -> Experiment:
    """The experiment that a YAML file declares, in SI units.

    Args:
        path: The experiment file.

    Returns:
        The checked experiment. A fault in the file is an `InputError` that names its line.
    """
    return _parsed(path, read_bytes(Path(path), MAX_YAML_BYTES))


@lru_cache(maxsize=1)
def _parsed(path: Path | str, _content: bytes) -> Experiment:
    """A run asks several times, and thousands of stages take seconds to read."""
    return load_yaml(path, Experiment)
