"""The tables of NMO velocities and their ellipses."""

from dataclasses import dataclass
from enum import StrEnum
from math import nan
from typing import Annotated

from .arrivals import Action, Checksum, Flags, Notes, Place, Stage
from .remarks import NONE
from .table import Col, Row
from .units import DEG, KM_S, MM, US


class ReflectionEvent(StrEnum):
    PP = "PP"
    PS = "PS"
    SH = "SH"
    SV = "SV"


#: The component on which each event is looked for.
COMPONENTS = {ReflectionEvent.PP: "vertical", ReflectionEvent.PS: "inline", ReflectionEvent.SH: "crossline"}


@dataclass(frozen=True, kw_only=True)
class _Hyperbola(Row):
    stage: Stage
    event: Annotated[ReflectionEvent, Col("`PP`, `PS`, `SH`, or `SV` from the first two")]
    azimuth: Annotated[float, Col("Of the line, from x1 towards x2", DEG)]
    t0: Annotated[float, Col("The time at zero offset, without the delay", US)] = nan
    vnmo: Annotated[float, Col("The plain hyperbolic NMO velocity", KM_S)] = nan
    error: Annotated[float, Col("Its error", KM_S)] = nan
    semblance: Annotated[float, Col("Along the hyperbola")] = nan
    flags: Flags = NONE
    notes: Notes = NONE

    @property
    def place(self) -> Place:
        return Place(self.sample, self.stage, str(self.event), round(DEG.of(self.azimuth), 6))


@dataclass(frozen=True, kw_only=True)
class Moveout(_Hyperbola):
    """An automatic NMO pick."""

    TABLE = "_moveout"
    t0_error: Annotated[float, Col("The error of t0", US)] = nan
    offsets: Annotated[tuple[float, ...], Col("Those that entered it", MM)] = ()
    checksum: Checksum = ""
    #: Once a person's edits are laid over it: the velocity before them, and the last one.
    automatic: float = nan
    edit: Action = Action.NONE


@dataclass(frozen=True, kw_only=True)
class Nmo(_Hyperbola):
    """The NMO picks, as they stand after any edits."""

    TABLE = "nmo"
    automatic: Annotated[float, Col("The velocity before any edit", KM_S)] = nan
    edit: Annotated[Action, Col("The last edit in review")] = Action.NONE


@dataclass(frozen=True, kw_only=True)
class Ellipse(Row):
    """The NMO ellipse of each event."""

    TABLE = "ellipses"
    stage: Stage
    event: Annotated[ReflectionEvent, Col("The event")]
    along_x1: Annotated[float, Col("The NMO velocity along the axis nearer to x1", KM_S)]
    error_x1: Annotated[float, Col("Its error", KM_S)]
    along_x2: Annotated[float, Col("That along the other axis", KM_S)]
    error_x2: Annotated[float, Col("Its error", KM_S)]
    axis: Annotated[float, Col("The first axis's azimuth", DEG)]
    axis_error: Annotated[float, Col("Its error", DEG)]
    rms: Annotated[float, Col("The misfit", KM_S)]
    azimuths: Annotated[int, Col("How many lines entered it")]


@dataclass(frozen=True, kw_only=True)
class CorrectedNmo(Row):
    """The P-wave NMO velocity and δ in each symmetry plane, corrected for the hyperbola's bias."""

    TABLE = "corrected_nmo"
    stage: Stage
    plane: Annotated[int, Col("1 is the x2-x3 plane, and 2 the x1-x3 plane")]
    vnmo: Annotated[float, Col("The plain value", KM_S)]
    corrected: Annotated[float, Col("The value at zero spread", KM_S)]
    error: Annotated[float, Col("Its error", KM_S)]
    delta: Annotated[float, Col("δ from the plain value")]
    corrected_delta: Annotated[float, Col("δ from the corrected one")]
