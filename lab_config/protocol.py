"""The loading protocol: how `acquire` takes a sample through its stages."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .schema import Angle, AnyCase, Duration, FaultAt, Length, LoadingRate, Pressure, Ratio, Schema, Time

#: The analysis beside an acquisition takes no more stages than this, so that its cost does not grow.
MOST_CHOSEN = 30


class Hold(Schema):
    """The wait at each stage, until load and traveltime have settled."""

    at_least: Annotated[Duration, Field(ge=0)] = 60.0
    at_most: Annotated[Duration, Field(ge=0)] = 1800.0
    """After this the stage is shot all the same, and recorded as unsettled."""
    every: Annotated[Duration, Field(gt=0)] = 60.0
    """The time between two looks."""
    load: Annotated[Ratio, Field(gt=0)] = 0.005
    """How close to its target the load must be, as a share of the protocol's largest."""
    traveltime: Annotated[Ratio, Field(gt=0)] = 1e-4
    """The largest relative change in traveltime between two looks."""
    shoot_every: Annotated[Duration, Field(gt=0)] | None = None
    """Shoot on this clock too, from the start of the hold. Each round is a stage of its own."""

    _later = ("shoot_every",)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.at_least > self.at_most:
            raise FaultAt(("at_least",), "it is longer than at_most. Raise that.")
        return self


class Stack(Schema):
    """How many pulses make one trace."""

    count: Annotated[int, Field(ge=1, le=65536)] = 16
    snr_db: float | None = None
    """If given, the count is raised until the peak is this far above the noise."""
    at_most: Annotated[int, Field(ge=1, le=65536)] = 1024


class Pace(Schema):
    """How often to shoot while the load moves: at whichever comes first. Each round is a stage of its own."""

    load: Annotated[Pressure, Field(gt=0)] | None = None
    """When any load has changed by this much."""
    time: Annotated[Duration, Field(gt=0)] | None = None
    """When this time has passed."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.load is None and self.time is None:
            raise ValueError("give a step of load, or of time, such as {load: 0.5 MPa}.")
        return self

    @property
    def text(self) -> str:
        steps = [f"{self.load / 1e6:g} MPa" if self.load else "", f"{self.time:g} s" if self.time else ""]
        return "every " + " or ".join(filter(None, steps))


class Follow(Pace):
    """How to shoot beside a frame that its own software drives. The experiment then lists no stages."""

    duration: Annotated[Duration, Field(gt=0)] | None = None
    """Stop after this; by default only when you stop it, or the sample fails."""


class Adaptive(Schema):
    """Let the acquisition choose its stages, on the path through the listed ones and never beyond them."""

    goal: Annotated[Literal["constants", "curve"], AnyCase] = "constants"
    """Whose errors to shrink: those of the third-order constants, or of the exponential curves' crack terms."""
    precision: Annotated[Ratio, Field(gt=0, lt=1)]
    """Stop once their joint error is this share of their size."""
    largest_step: Annotated[Pressure, Field(gt=0)] | None = None
    """From one stage to the next; by default a quarter of the largest listed load."""
    largest_change: Annotated[Ratio, Field(gt=0)] = 0.04
    """A ramp ends in a stage early when a velocity has changed by this share since the last stage."""
    cracking: Annotated[Ratio, Field(gt=0)] = 0.005
    """The run ends when a velocity falls by this share, against its trend, while the load rises."""
    most_stages: Annotated[int, Field(ge=4, le=MOST_CHOSEN)] = 20
    """After so many, only the listed stages are visited."""
    patience: Annotated[Duration, Field(gt=0)] = 60.0
    """How long to wait for the analysis, before going on to the next listed stage."""


class Lines(Schema):
    """Reflection traces: every combination of these is shot."""

    azimuths: Annotated[tuple[Angle, ...], Field(min_length=1)]
    offsets: Annotated[tuple[Annotated[Length, Field(gt=0)], ...], Field(min_length=1)]
    components: tuple[Annotated[Literal["vertical", "inline", "crossline"], AnyCase], ...] = ("vertical",)


class Protocol(Schema):
    """The `protocol` section of an experiment file."""

    modes: tuple[str, ...] = ()
    """Shot at every stage; by default all that the rig has a route for. The first is watched while settling."""
    echoes: tuple[str, ...] = ()
    """Modes that are shot as pulse-echo, on routes named like `P3 echo`. With these, `modes` is none by default."""
    reflections: tuple[Lines, ...] = ()
    rate: Annotated[LoadingRate, Field(gt=0)] | None = None
    """Of loading and unloading; the rig's limit by default."""
    hold: Hold = Hold()
    stack: Stack = Stack()
    record: Annotated[Time, Field(gt=0)] | None = None
    """How long to record after the trigger; by default the time to cross the sample at 1 km/s, plus the delay.
    For an echo it is three times as long."""
    rest_between: bool = False
    """Return to the first stage's load between the others, and shoot there too, for the hysteresis check."""
    during_ramp: Pace | None = None
    """Shoot on the ramps between the stages too, without stopping them."""
    follow: Follow | None = None
    """For a rig whose loads are `followed`."""
    adaptive: Adaptive | None = None
    failure_drop: Annotated[Ratio, Field(gt=0, le=1)] = 0.1
    """The sample has failed when a ram's load falls by this share, unasked and faster than its rate."""

    _later = ("echoes", "during_ramp", "follow", "adaptive", "failure_drop")

    @model_validator(mode="after")
    def _one_chooses_the_stages(self) -> Self:
        if self.adaptive and (self.during_ramp or self.hold.shoot_every or self.stack.snr_db is not None):
            raise FaultAt(
                ("adaptive",), "it chooses stages and stacking itself. Remove during_ramp, shoot_every and snr_db."
            )
        return self
