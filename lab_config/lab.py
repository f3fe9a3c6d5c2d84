"""The lab file: QC's thresholds, and what `serve` schedules."""

from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, model_validator

from .dates import Date
from .errors import suggestion
from .schema import Duration, FaultAt, Ratio, Schema, Velocity, load_yaml

Check = Literal[
    "signal-to-noise", "clipping", "dead channel", "digitizer levels", "polarity", "duplicate", "trigger jitter",
    "frequency shift", "missing shot", "load off target", "unsettled", "cycle skip", "swapped modes", "doubtful pick",
    "impossible velocity", "broken symmetry", "standard velocity", "system delay", "amplitude", "noise", "unreadable",
    "unsafe rig", "silent acquisition", "stopped acquisition", "reloaded", "damaged journal", "frozen arrival",
]  # fmt: skip
#: What QC reports before all else, the most urgent first.
URGENT: tuple[Check, ...] = ("unsafe rig", "silent acquisition", "stopped acquisition")
Share = Annotated[Ratio, Field(gt=0)]


class Limits(Schema):
    """The thresholds of QC. A check without one can be turned off under `accepted`."""

    signal_to_noise: Annotated[float, Field(ge=0)] = 8.0
    """The least amplitude of an arrival, in standard deviations of the noise."""
    clipped_samples: Annotated[int, Field(ge=0)] = 2
    """The most samples that may be clipped in an arrival's first three periods."""
    digitizer_levels: Annotated[int, Field(ge=0)] = 10
    """The fewest levels that an arrival must span."""
    trigger_jitter: Share = 0.05
    """In periods: how far the trigger's crosstalk, or a repeated shot, may move."""
    frequency_shift: Share = 0.25
    """How far the frequency may change from stage to stage against the change in velocity."""
    load: Share = 0.02
    """How far a load may be from its target, as a share of the largest target."""
    cycle_skip: Share = 0.6
    """In periods: how far a pick may lie outside the picks at the loads on either side."""
    doubtful_picks: Annotated[Ratio, Field(ge=0)] = 0.05
    """The share of picks that may wait for review, besides those of seating, failure or a doubtful shared onset."""
    velocity: tuple[Velocity, Velocity] = (30.0, 9000.0)
    """The slowest and fastest that a sample can be. If given, it replaces the limits that a run has for rock."""
    vp_vs: tuple[float, float] = (1.2, 6.0)
    """The least and greatest Vp/Vs along one path."""
    symmetry: Share = 0.06
    """How far two velocities may differ that the declared symmetry makes equal."""
    baseline: Annotated[int, Field(ge=3)] = 5
    """How many first readings set a control chart's centre and scatter."""
    sigmas: Annotated[float, Field(gt=0)] = 4.0
    """A chart's limits, in standard deviations of its baseline, where wider than the four shares below."""
    standard_velocity: Share = 0.005
    """The narrowest limit on a reference standard's velocity."""
    system_delay: Share = 0.04
    """The narrowest limit on a measured delay."""
    amplitude: Share = 0.3
    """The narrowest limit on a standard's amplitude."""
    noise: Share = 0.6
    """The narrowest limit on the noise."""

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        for name in ("velocity", "vp_vs"):
            if getattr(self, name)[0] >= getattr(self, name)[1]:
                raise FaultAt((name,), "the first value must be the smaller. Swap them.")
        return self


class Recipient(Schema):
    """Who is told of a new problem. Give one key; `${NAME}` in it is read from the environment."""

    webhook: Annotated[str, Field(pattern=r"^(https?://|\$\{)")] | None = None
    """An address to which `{"text": ...}` is posted."""
    email: Annotated[str, Field(pattern=r"^(mailtos?://|\$\{)")] | None = None
    """An Apprise address: `mailtos://user:${PASSWORD}@example.org?smtp=mail.example.org&to=head@example.org`."""
    block: Annotated[str, Field(pattern=r"^[\w-]+/[\w-]+$")] | None = None
    """A notification block saved on the Prefect server, as `type/name`."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("give one of webhook, email and block in each entry.")
        return self


class Watch(Schema):
    """A folder into which finished experiments are dropped, each in a folder with its `experiment.yaml`."""

    folder: str
    """Relative to the lab file. Results go into the first of `archives`."""
    every: Annotated[Duration, Field(ge=5)] = 600.0
    """How often it is looked at."""
    quiet: Annotated[Duration, Field(ge=0)] = 120.0
    """How long an experiment's files must have been left alone."""


def _time_zone(name: str) -> str:
    if name not in (known := available_timezones()):
        raise ValueError(f'"{name}" is no time zone such as Europe/Oslo. {suggestion(name, known)[:80]}')
    return name


class Lab(Schema):
    """What a lab declares about its QC."""

    limits: Limits = Limits()
    accepted: dict[str, tuple[Check, ...]] = Field(default_factory=dict)
    """Problems that are known and fail nothing, by the experiment's name; `"*"` stands for every experiment."""
    rebuilt: dict[str, tuple[Date, ...]] = Field(default_factory=dict)
    """By rig, the days on which it was changed on purpose. Its charts take a new baseline from each."""
    archives: tuple[str, ...] = ()
    """For `serve`: the folders of archives, relative to the lab file."""
    reports: str = "qc"
    """For `serve`: the folder of the QC report."""
    schedule: str = "0 7 * * *"
    """For `serve`: when QC runs, in cron's notation."""
    timezone: Annotated[str, AfterValidator(_time_zone)] | None = None
    """For `serve`: the schedule's time zone, such as `Europe/Oslo`."""
    watch: Watch | None = None
    notify: tuple[Recipient, ...] = ()
    """`serve` tells them of every new problem, and `qc` of a stopped, silent or unsafe acquisition."""

    @model_validator(mode="after")
    def _checks_the_rig(self) -> Self:
        if ignored := [check for check in self.accepted.get("*", ()) if check in URGENT]:
            raise FaultAt(("accepted", "*"), f'"{ignored[0]}" cannot be accepted for all. Name the experiment.')
        return self


def load_lab(path: Path | str) -> Lab:
    """The lab that a YAML file declares."""
    return load_yaml(path, Lab)
