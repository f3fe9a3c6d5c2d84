"""The rig file: instruments, wiring, limits and the safe state."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from .conditions import Temperature
from .lab import Recipient
from .schema import AnyCase, Area, Duration, FaultAt, HeatingRate, LoadingRate, Pressure, Schema, load_yaml

Control = Literal["confining", "differential", "pore", "compression1", "compression2", "compression3"]
#: Unless the rig file says otherwise, a gauge may be off by this share of the limit, and at least by this (Pa).
GAUGE_SHARE, LEAST_GAUGE_ERROR = 0.005, 50e3


class Device(Schema):
    """One instrument."""

    driver: str
    """A built-in driver's name, or one that another package registers."""
    address: str = ""
    """A VISA resource, `host:port`, a serial port or a folder, as the driver needs."""
    timeout: Annotated[Duration, Field(gt=0)] = 10.0
    """How long to wait for an answer or a trigger."""
    visa: str = ""
    """For a VISA resource, the library: `python` (pyvisa-py), `system` (the maker's, as installed), or a library's
    path. By default it is that of the variable PYVISA_LIBRARY, or else `python`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The driver's own settings."""


class SwitchDevice(Device):
    """The relays that connect a pair of transducers."""

    routes: dict[str, str] = Field(default_factory=dict)
    """The channels to close, by mode; for an echo as in `P3 echo`; for a reflection by `component azimuth offset`,
    as in `inline 30 70`. For a survey, by the source and the sensors that are then on the digitizer's inputs 1, 2 and
    so on, as in `S01 > S02, S03, -, S05`; a dash is an input that is not read."""
    settle: Annotated[Duration, Field(ge=0)] = 0.05
    """The wait after switching, before the pulser fires."""


def survey_route(key: str) -> tuple[str, dict[str, int]] | None:
    """The source in a route's key, and each receiver's input; None for the key of any other shot."""
    source, arrow, receivers = key.partition(">")
    names = [name.strip() for name in receivers.split(",")]
    return (source.strip(), {name: at for at, name in enumerate(names, 1) if name not in ("", "-")}) if arrow else None


class LoadDevice(Device):
    """A pump or load controller, and the stress that it makes."""

    controls: Annotated[Control, AnyCase]
    limit: Annotated[Pressure, Field(gt=0)]
    """The most stress that it may put on the sample."""
    rate: Annotated[LoadingRate, Field(gt=0)]
    """The fastest that the stress may change."""
    tolerance: Annotated[Pressure, Field(gt=0)] | None = None
    """How far its gauge may be off; by default 0.5% of the limit, and at least 0.05 MPa. The jacket and the safe state
    are then judged to 0.1 MPa at most."""
    piston_area: Annotated[Area, Field(gt=0)] | None = None
    """For a pump that drives a ram: its pressure times this is the force."""
    sample_area: Annotated[Area, Field(gt=0)] | None = None
    """The area that takes the force; the sample's face by default. The two must agree."""
    followed: bool = False
    """Other software drives it, and it is only read. Its `rate` is then the fastest that that software unloads."""

    @property
    def gauge_error(self) -> float:
        """A change in its reading that is no larger than this (Pa) may be noise."""
        return self.tolerance or max(GAUGE_SHARE * self.limit, LEAST_GAUGE_ERROR)


class SensorDevice(Device):
    """A reading that is stored with every trace."""

    measures: Annotated[Literal["temperature", "shortening1", "shortening2", "shortening3"], AnyCase]
    """Temperature in °C, or strain along an axis, positive in compression."""


class HeaterDevice(Device):
    """A temperature controller. It takes the sample to each stage's `temperature`, and is off in the safe state."""

    limit: Temperature
    """The hottest that the sample may be."""
    rate: Annotated[HeatingRate, Field(gt=0)]
    """The fastest that the setpoint may change."""
    tolerance_k: Annotated[float, Field(gt=0)] = 0.5
    """A hold goes on until the sample is within so many kelvins of its temperature."""
    stall: Annotated[Duration, Field(gt=0)] = 600.0
    """The run stops if the sample stays under its setpoint for this long without getting warmer."""


class SafeStep(Schema):
    """One step of the way to the safe state."""

    load: Annotated[Control, AnyCase]
    to: Annotated[Pressure, Field(ge=0)] = 0.0
    """A load that is already lower is left there."""


class Outage(Schema):
    """How long a link may be out."""

    hold: Annotated[Duration, Field(ge=0)] = 600.0
    """The loads stay as they are for this long. Then the run stops, and the rig is taken to its safe state."""
    keep_trying: Annotated[Duration, Field(ge=0)] = 86400.0
    """How long to go on trying to reach the safe state."""


class Rig(Schema):
    """What a lab declares about its instruments."""

    name: str
    digitizer: Device
    pulser: Device | None = None
    """Leave it out for a pulser that runs by itself."""
    switch: SwitchDevice | None = None
    loads: tuple[LoadDevice, ...] = ()
    sensors: tuple[SensorDevice, ...] = ()
    heater: HeaterDevice | None = None
    operator: bool = False
    """A person is at the terminal, to place transducers for shots without a route and to judge those traces."""
    safe_state: tuple[SafeStep, ...] = ()
    """The loads are released in this order. Every load must appear, and pore pressure before what confines it."""
    outage: Outage = Outage()
    notify: tuple[Recipient, ...] = ()
    """Who is told at once of an outage, a stop, or a rig that is not safe."""

    @property
    def is_followed(self) -> bool:
        """Whether its loads are only read."""
        return any(load.followed for load in self.loads)

    @property
    def by_hand(self) -> list[str]:
        """The loads that a person moves."""
        return [load.controls for load in self.loads if load.driver == "operator"]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        controls, released = [load.controls for load in self.loads], [step.load for step in self.safe_state]
        if len(set(controls)) < len(controls):
            raise FaultAt(("loads",), "two devices control the same load. Keep one.")
        if len({control.startswith("compression") for control in controls if control != "pore"}) > 1:
            raise FaultAt(("loads",), "use either compression1 to compression3, or confining and differential.")
        if len({load.followed for load in self.loads}) > 1:
            raise FaultAt(
                ("loads",),
                "releasing a driven load under a followed one could crush the sample. Follow all loads, or none.",
            )
        if self.is_followed and self.heater:
            raise FaultAt(("heater",), "beside a followed frame no stage gives a temperature. Make it a sensor.")
        if self.is_followed and released:
            raise FaultAt(("safe_state",), "a followed load cannot be released from here. Remove it.")
        if set(controls) != set(released) and not self.is_followed:
            names = ", ".join(sorted(set(controls) ^ set(released)))
            raise FaultAt(
                ("safe_state",), f"it must name exactly the rig's loads, in the order to release them. Check {names}."
            )
        if self.switch and not self.pulser:
            raise FaultAt(("switch",), "relays must not switch while the pulser fires. Declare the pulser.")
        return self


def load_rig(path: Path | str) -> Rig:
    """The rig that a YAML file declares, in SI units."""
    return load_yaml(path, Rig)
