"""What is measured on transmission traces."""

from dataclasses import dataclass
from enum import StrEnum
from math import nan
from typing import Annotated

from ...physics.voigt import Array
from ...processing.flags import ONSET_DOUBTS
from .remarks import NONE, Remarks
from .table import Col, Row
from .units import DEG, KM_S, MM, MPA, PERCENT, US

Stage = Annotated[str, Col("The stage")]
ModeName = Annotated[str, Col("The mode, such as `P3`")]
Flags = Annotated[Remarks, Col("Why it is doubtful; empty if it is sound")]
Notes = Annotated[Remarks, Col("What was dealt with; or what puts it in question, of which the findings warn")]
Checksum = Annotated[str, Col("Of the trace; an edit does not outlive it")]


@dataclass(frozen=True)
class Traces:
    """One mode's traces as they were picked, a row for each of `stages`, at `times` (s)."""

    stages: list[str]
    times: Array
    values: Array


class Action(StrEnum):
    """`move` sets one pick; `anchor` sets it and carries the whole mode along; `accept` and `reject` judge it."""

    NONE = ""
    MOVE = "move"
    ANCHOR = "anchor"
    ACCEPT = "accept"
    REJECT = "reject"


class Method(StrEnum):
    """How a pick was timed: as the onset that its series hangs on, by a lag from that, or by hand."""

    NONE = ""
    ONSET = "onset"
    USER = "user"
    NETWORK = "network"
    REFERENCE = "reference"
    DTW = "dtw"
    EDITED = "edited"

    @property
    def is_anchor(self) -> bool:
        return self in (Method.ONSET, Method.USER)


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
    #: Once a person's edits are laid over it: the time before them, and the last one.
    automatic: float = nan
    edit: Action = Action.NONE

    @property
    def traveltime(self) -> float:
        return self.time - self.delay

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
    time: Annotated[float, Col("As recorded, with the delay; empty where there is no arrival", US)] = nan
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
class Delay(Row):
    """The system delays that were used. Between pressures they are interpolated."""

    TABLE = "delays"
    mode: Annotated[str, Col("A mode, `P`, `S` or `reflection`")]
    pressure: Annotated[float, Col("At which it holds", MPA)]
    delay: Annotated[float, Col("The delay", US)]
    error: Annotated[float, Col("Its error", US)]
    source: Annotated[str, Col("`declared`, `face to face` or `standards`")]


@dataclass(frozen=True, kw_only=True)
class Attenuation(Row):
    """Q from the spectral ratio against a standard."""

    TABLE = "attenuation"
    stage: Stage
    mode: ModeName
    q: Annotated[float, Col("The quality factor; empty where it is flagged")]
    q_error: Annotated[float, Col("Its error")]
    inverse_q: Annotated[float, Col("1/Q")]
    inverse_q_error: Annotated[float, Col("Its error")]
    flags: Flags
    standard: Annotated[float, Col("The standard's length; 0 face to face", MM)] = nan


@dataclass(frozen=True, kw_only=True)
class CodaChange(Row):
    """The change in velocity from the stage before, by stretching the coda."""

    TABLE = "coda"
    stage: Stage
    previous: Annotated[str, Col("The stage that it is compared with")]
    mode: ModeName
    dv_v: Annotated[float, Col("The relative change", PERCENT)]
    error: Annotated[float, Col("Its error", PERCENT)]
    correlation: Annotated[float, Col("Of the two codas after stretching")]
    flags: Flags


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
