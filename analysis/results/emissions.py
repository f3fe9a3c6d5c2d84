"""The tables of acoustic emissions."""

from dataclasses import dataclass
from math import nan
from typing import Annotated

from .arrivals import Flags, Stage
from .remarks import NONE
from .table import Col, Row
from .units import MM, MPA, PER_SECOND, PERCENT, SECONDS, US, VOLTS

EventName = Annotated[str, Col("The event")]
Load = Annotated[float, Col("The differential stress; in a hydrostatic test, the effective pressure", MPA)]


@dataclass(frozen=True, kw_only=True)
class EventOnset(Row):
    """The onset on each trace of an event, or the time that is listed for it."""

    TABLE = "_event_onsets"
    OPTIONAL = True
    trace: Annotated[int, Col("Its row in the catalogue")]
    time: Annotated[float, Col("As recorded", US)] = nan
    error: Annotated[float, Col("The picker's, or the listed one", US)] = nan
    chance: Annotated[float, Col("The probability that the onset is there")] = 0.0
    rival: Annotated[float, Col("The next likeliest time", US)] = nan
    rival_error: Annotated[float, Col("Its error", US)] = nan
    rival_chance: Annotated[float, Col("Its probability")] = 0.0
    amplitude: Annotated[float, Col("Of the first pulse", VOLTS)] = nan
    is_clipped: Annotated[bool, Col("Whether that pulse is clipped")] = False


@dataclass(frozen=True, kw_only=True)
class EventPick(Row):
    """The arrival of each acoustic emission at each sensor."""

    TABLE = "event_picks"
    OPTIONAL = True
    event: EventName
    receiver: Annotated[str, Col("The sensor")]
    wave: Annotated[str, Col("`P` or `S`")]
    time: Annotated[
        float, Col("As recorded, with the delay: of the trace's two likeliest onsets, the one that fits", US)
    ]
    error: Annotated[float, Col("Its error, scaled to the misfits of all the events", US)]
    misfit: Annotated[float, Col("How much later it is than the location implies", US)]
    amplitude: Annotated[float, Col("Of the first pulse", VOLTS)]
    flags: Flags = NONE


@dataclass(frozen=True, kw_only=True)
class Event(Row):
    """The catalogue of acoustic emissions. Places are on the unloaded sample, as the sensors' are.

    The errors and their correlations give the covariance. Those of an event with two solutions span both.
    """

    TABLE = "events"
    OPTIONAL = True
    event: EventName
    x1: Annotated[float, Col("Its place; empty if it could not be located", MM)] = nan
    x2: Annotated[float, Col("Along x2", MM)] = nan
    x3: Annotated[float, Col("Along x3", MM)] = nan
    error1: Annotated[float, Col("The error of x1", MM)] = nan
    error2: Annotated[float, Col("Of x2", MM)] = nan
    error3: Annotated[float, Col("Of x3", MM)] = nan
    flags: Flags = NONE
    stage: Stage
    time: Annotated[float, Col("Since the test began; for dates alone, since the first event", SECONDS)] = nan
    load: Load = nan
    magnitude: Annotated[float, Col("log10 of the rms amplitude in volts, scaled to a distance of 10 mm")] = nan
    picks: Annotated[int, Col("Those that fit the location")] = 0
    misfit: Annotated[float, Col("Their rms misfit", US)] = nan
    origin: Annotated[float, Col("When it began, on the clock of its picks", US)] = nan
    correlation12: Annotated[float, Col("Between the errors of x1 and x2")] = nan
    correlation13: Annotated[float, Col("Of x1 and x3")] = nan
    correlation23: Annotated[float, Col("Of x2 and x3")] = nan
    major: Annotated[float, Col("The longest semi-axis of the 95% error ellipsoid", MM)] = nan
    intermediate: Annotated[float, Col("The second", MM)] = nan
    minor: Annotated[float, Col("The shortest", MM)] = nan
    other_x1: Annotated[float, Col("The second solution, if there is one", MM)] = nan
    other_x2: Annotated[float, Col("Along x2", MM)] = nan
    other_x3: Annotated[float, Col("Along x3", MM)] = nan
    is_clipped: Annotated[
        bool, Col("Whether most of its pulses are clipped, so that its magnitude is too low", name="clipped")
    ] = False


@dataclass(frozen=True, kw_only=True)
class EventCount(Row):
    """The events of each stage, and of `all` together, with the Gutenberg-Richter b-value by maximum likelihood."""

    TABLE = "event_counts"
    OPTIONAL = True
    stage: Stage
    events: Annotated[int, Col("All that were listed or triggered")]
    located: Annotated[int, Col("Those whose location has no flag")]
    rate: Annotated[float, Col("From the first of them to the last", PER_SECOND)] = nan
    largest: Annotated[float, Col("The greatest magnitude")] = nan
    completeness: Annotated[float, Col("The magnitude above which no event is taken to be missed")] = nan
    b_value: Annotated[float, Col("Of the events above it; empty if they are under 50")] = nan
    b_value_error: Annotated[float, Col("Its error")] = nan


@dataclass(frozen=True, kw_only=True)
class Resumption(Row):
    """For each reloading, the load at which the emissions resume."""

    TABLE = "kaiser"
    OPTIONAL = True
    reloading: Annotated[int, Col("Its number, from 1")]
    previous_peak: Annotated[float, Col("The greatest load before it", MPA)]
    events: Annotated[int, Col("Those during it")]
    onset: Annotated[float, Col("Where their rate rises; empty if they are too few", MPA)] = nan
    onset_error: Annotated[float, Col("Its error", MPA)] = nan
    felicity: Annotated[float, Col("The onset over the previous peak: 1 for the Kaiser effect")] = nan
    felicity_error: Annotated[float, Col("Its error")] = nan


@dataclass(frozen=True, kw_only=True)
class LoadPoint(Row):
    """The load under which the events came: from the frame's log, or else stage by stage."""

    TABLE = "_load_history"
    OPTIONAL = True
    time: Annotated[float, Col("As the events'; empty if it is not known", SECONDS)]
    load: Load
    strain: Annotated[float, Col("Along the load, since the first point", PERCENT)]
    events: Annotated[int, Col("How many had come by then")]
    name: Annotated[str, Col("What the load is")]
