"""The tables of picks, echoes, delays, attenuation and coda."""

from dataclasses import dataclass
from enum import StrEnum
from math import isfinite, nan
from typing import Annotated, NamedTuple

from ...physics.voigt import Array
from ...processing.flags import ONSET_DOUBTS
from .remarks import NONE, Remarks
from .table import Col, Row
from .units import DB_PER_M, DEG, KHZ, KM_S, MM, MPA, PERCENT, US

Stage = Annotated[str, Col("The stage")]
ModeName = Annotated[str, Col("The mode, such as `P3`")]
Flags = Annotated[Remarks, Col("Why it is doubtful; empty if it is reliable")]
Notes = Annotated[Remarks, Col("What was dealt with; or what puts it in question, of which the findings warn")]
Checksum = Annotated[str, Col("Of the trace's file")]


@dataclass(frozen=True)
class Traces:
    """One mode's traces as they were picked, a row for each of `stages`, at `times` (s)."""

    stages: list[str]
    times: Array
    values: Array


class Action(StrEnum):
    """`anchor` sets a pick that its series follows, and `move` one that stands alone. `accept` and `reject` judge a
    pick, and `release` hands it back to the picker."""

    NONE = ""
    MOVE = "move"
    ANCHOR = "anchor"
    ACCEPT = "accept"
    REJECT = "reject"
    RELEASE = "release"


class Method(StrEnum):
    """How a pick was timed: as the onset that its series hangs on, by a lag from that, from echo to echo,
    or by hand, in review or in the list of picks."""

    NONE = ""
    ONSET = "onset"
    USER = "user"
    NETWORK = "network"
    REFERENCE = "reference"
    DTW = "dtw"
    ECHO = "echo"
    EDITED = "edited"
    LISTED = "listed"

    @property
    def is_anchor(self) -> bool:
        return self in (Method.ONSET, Method.USER)


class Place(NamedTuple):
    """Which pick: of a mode, or of a reflection's event along a line."""

    sample: str
    stage: str
    mode: str
    azimuth_deg: float | None = None

    def __str__(self) -> str:
        line = "" if self.azimuth_deg is None else f" along {self.azimuth_deg:g}°"
        return f"{self.mode}{line} {f'of {self.sample}' if self.sample else f'at {self.stage}'}"


@dataclass(frozen=True, kw_only=True)
class Edit(Row):
    """A person's correction. An acceptance records the time, so it holds whatever a later recipe picks."""

    TABLE = "edits"
    action: Annotated[Action, Col("What was done")]
    stage: Stage
    mode: Annotated[str, Col("The mode, or a reflection's event")]
    time: Annotated[float, Col("The pick, or a reflection's t0", US)] = nan
    azimuth: Annotated[float, Col("Of a reflection", DEG)] = nan
    velocity: Annotated[float, Col("A reflection's NMO velocity", KM_S)] = nan
    checksum: Checksum = ""
    trace: Annotated[str, Col("The fingerprint of the samples, by which the edit finds them again")] = ""
    start: Annotated[float, Col("The time of their first one then", US)] = nan
    interval: Annotated[float, Col("That between two", US)] = nan
    created: Annotated[str, Col("When it was made")] = ""
    id: Annotated[str, Col("Tells it from every other")] = ""

    @property
    def place(self) -> Place:
        azimuth = round(DEG.of(self.azimuth), 6) if isfinite(self.azimuth) else None
        return Place(self.sample, self.stage, self.mode, azimuth)


@dataclass(frozen=True, kw_only=True)
class Arrival(Row):
    """An automatic pick, with its path and each part of its error."""

    TABLE = "_picks"
    stage: Stage
    mode: ModeName
    time: Annotated[float, Col("After the trigger", US)] = nan
    method: Annotated[Method, Col("How it was timed")] = Method.NONE
    flags: Flags = NONE
    notes: Notes = NONE
    own: Annotated[float, Col("The error that it has alone", US)] = nan
    onset: Annotated[float, Col("The error of its series' onset", US)] = nan
    shape: Annotated[float, Col("The error from the pulse's change of shape", US)] = nan
    period: Annotated[float, Col("Of the pulse", US)] = nan
    strength: Annotated[float, Col("The amplitude over its standard error")] = nan
    polarity: Annotated[float, Col("Its sign beside the anchor's")] = nan
    path: Annotated[float, Col("The path's length", MM)]
    delay: Annotated[float, Col("The system delay", US)]
    delay_error: Annotated[float, Col("Its error", US)]
    delay_source: Annotated[str, Col("The key under which the delay was found; empty if none was")]
    checksum: Checksum = ""
    rivals: Annotated[tuple[float, ...], Col("On the anchor: where else a doubtful onset may be", US)] = ()
    chances: Annotated[tuple[float, ...], Col("The chance of each of those")] = ()
    trigger: Annotated[float, Col("How much later its crosstalk is than the series' usual", US)] = nan
    loudest: Annotated[float, Col("When its trace first reaches half of its largest swing", US)] = nan
    is_echo: Annotated[bool, Col("Whether the time is a round trip, and the path twice the length")] = False
    first_echo: Annotated[float, Col("When the first of the timed echoes begins", US)] = nan
    #: Once a person's edits are laid over it: the time before them, and the last one.
    automatic: float = nan
    edit: Action = Action.NONE
    #: Once a survey has solved for the delays: how far each independent error of that solution moves this one.
    delay_shifts: tuple[float, ...] = ()

    @property
    def traveltime(self) -> float:
        return self.time - self.delay

    @property
    def legs(self) -> int:
        """How many times the wave crosses the sample."""
        return 2 if self.is_echo else 1

    @property
    def begins(self) -> float:
        """Where its pulse is on the trace."""
        return self.first_echo if self.is_echo else self.time

    @property
    def is_provisional(self) -> bool:
        """Whether all that is doubtful about it is the onset that its series shares."""
        return bool(self.flags) and all(each.flag in ONSET_DOUBTS for each in self.flags)

    @property
    def is_usable(self) -> bool:
        """Whether it would give a velocity, if only a provisional one."""
        return (not self.flags or self.is_provisional) and self.traveltime > 0


@dataclass(frozen=True, kw_only=True)
class Pick(Row):
    """The arrival times, as they stand after any edits."""

    TABLE = "picks"
    stage: Stage
    mode: ModeName
    time: Annotated[float, Col("As recorded, with the delay; of an echo, one round trip; empty if none", US)] = nan
    error: Annotated[float, Col("Its error", US)] = nan
    method: Annotated[Method, Col("`onset` or `user` for the pick that the others hang on; else how it was timed")]
    flags: Flags = NONE
    notes: Notes = NONE
    automatic: Annotated[float, Col("The time before any edit", US)] = nan
    edit: Annotated[Action, Col("The last edit in review")] = Action.NONE


@dataclass(frozen=True, kw_only=True)
class StandardPick(Row):
    """The onset on each shot face to face or through a standard."""

    TABLE = "standards"
    trace: Annotated[int, Col("Its row in the archive's traces")]
    mode: ModeName
    length: Annotated[float, Col("Of the standard; 0 face to face", MM)]
    pressure: Annotated[float, Col("At which it was shot", MPA)]
    time: Annotated[float, Col("The onset", US)]
    error: Annotated[float, Col("Its error", US)]
    period: Annotated[float, Col("Of the pulse", US)]
    flags: Flags


@dataclass(frozen=True, kw_only=True)
class SystemDelay(Row):
    """The system delays that were used. Between pressures they are interpolated."""

    TABLE = "delays"
    mode: Annotated[str, Col("A mode, `P`, `S` or `reflection`")]
    pressure: Annotated[float, Col("At which it holds", MPA)]
    delay: Annotated[float, Col("The delay", US)]
    error: Annotated[float, Col("Its error", US)]
    source: Annotated[str, Col("`declared`, `face to face` or `standards`")]


@dataclass(frozen=True, kw_only=True)
class Attenuation(Row):
    """Q from the spectral ratio against a standard, or from the decay of echoes."""

    TABLE = "attenuation"
    stage: Stage
    mode: ModeName
    q: Annotated[float, Col("The quality factor; empty where it is flagged")]
    q_error: Annotated[float, Col("Its error")]
    inverse_q: Annotated[float, Col("1/Q")]
    inverse_q_error: Annotated[float, Col("Its error")]
    flags: Flags
    standard: Annotated[float, Col("The standard's length; 0 face to face", MM)] = nan
    frequency: Annotated[float, Col("Of echoes: that at which they decay so", KHZ)] = nan
    decay: Annotated[float, Col("Their loss along the path, with the beam's spreading", DB_PER_M)] = nan
    decay_error: Annotated[float, Col("Its error", DB_PER_M)] = nan


@dataclass(frozen=True, kw_only=True)
class AttenuationChange(Row):
    """The change of t* = traveltime / Q from the reference stage, by spectral ratio. It needs no standard."""

    TABLE = "attenuation_change"
    OPTIONAL = True
    stage: Stage
    mode: ModeName
    tstar_change: Annotated[
        float, Col("Negative where the rock attenuates less; it includes any change of coupling", US)
    ]
    error: Annotated[float, Col("Its error", US)]
    reference: Annotated[str, Col("The reference stage, or the mode's first with a reliable and unclipped pulse")]


@dataclass(frozen=True, kw_only=True)
class Spectrum(Row):
    """The spectrum of the first pulse at up to five stages of each mode, and its phase velocity against a standard."""

    TABLE = "spectra"
    OPTIONAL = True
    stage: Stage
    mode: ModeName
    frequency: Annotated[float, Col("The frequency", KHZ)]
    amplitude: Annotated[float, Col("As a share of this spectrum's peak")]
    phase_velocity: Annotated[float, Col("Within the band that the standard shares; empty without one", KM_S)] = nan
    error: Annotated[float, Col("From the delay and the standard's onset; all frequencies share it", KM_S)] = nan


@dataclass(frozen=True, kw_only=True)
class EchoTrain(Row):
    """How each pulse-echo trace was read, before any edit."""

    TABLE = "echoes"
    OPTIONAL = True
    stage: Stage
    mode: ModeName
    round_trip: Annotated[float, Col("From echo to echo", US)]
    own_error: Annotated[float, Col("From the noise", US)]
    shared_error: Annotated[float, Col("From the shift of phase that the series shares", US)]
    length: Annotated[float, Col("One way", MM)]
    frequency: Annotated[float, Col("The echoes' mean", KHZ)]
    echoes: Annotated[int, Col("How many were timed")]
    first: Annotated[float, Col("The first one's peak", US)]
    onset: Annotated[float, Col("Where it begins", US)]
    strength: Annotated[float, Col("The second one's amplitude over its standard error")]
    loss: Annotated[float, Col("Of amplitude in a round trip, in nepers")]
    loss_error: Annotated[float, Col("Its error")]
    flaw: Annotated[float, Col("The peak of an echo from within the sample", US)]
    flaw_depth: Annotated[float, Col("Its depth", MM)]
    rival: Annotated[float, Col("The round trip by another reading that is as good", US)]
    flags: Flags
    notes: Notes


@dataclass(frozen=True, kw_only=True)
class CodaChange(Row):
    """The change in velocity by the stretch of the coda, solved for all stages together."""

    TABLE = "coda"
    stage: Stage
    previous: Annotated[str, Col("The stage before; empty for the first")]
    mode: ModeName
    dv_v: Annotated[float, Col("The relative change since that", PERCENT)] = nan
    error: Annotated[float, Col("Its error", PERCENT)] = nan
    correlation: Annotated[float, Col("Of the two codas after stretching")] = nan
    flags: Flags
    total: Annotated[float, Col("The relative change since the reference stage", PERCENT)] = nan
    total_error: Annotated[float, Col("Its error", PERCENT)] = nan
    own_error: Annotated[float, Col("The part of that from this trace's own noise", PERCENT)] = nan
    reference: Annotated[str, Col("That stage; the nearest to the experiment's, if that has no such coda")] = ""
    band_low: Annotated[float, Col("The band that holds nine tenths of the information", KHZ)] = nan
    band_high: Annotated[float, Col("Its upper end", KHZ)] = nan
    window_start: Annotated[float, Col("The window that does, after the delay", US)] = nan
    window_end: Annotated[float, Col("Its end", US)] = nan


@dataclass(frozen=True, kw_only=True)
class MappedVelocity(Row):
    """The x3 P velocity at places on a block's x1-x2 face."""

    TABLE = "velocity_map"
    stage: Stage
    x1: Annotated[float, Col("The place", MM)]
    x2: Annotated[float, Col("The place", MM)]
    velocity: Annotated[float, Col("The velocity", KM_S)]
    error: Annotated[float, Col("The error that it has apart from the other places", KM_S)]
    flags: Flags
