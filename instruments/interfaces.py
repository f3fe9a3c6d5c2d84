"""The interfaces that instrument drivers implement. SI units throughout.

A driver is a class that is made from its `Device` entry of the rig file; making it must move
nothing. Register more under the entry-point group `acoustolab.drivers`. Any fault is an
InstrumentError, after which the same call may be tried again.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeVar, runtime_checkable

from pydantic import ValidationError

from ..lab_config import InputError
from ..lab_config.rig import Device
from ..lab_config.schema import Schema, explain
from ..store.formats import Waveform

Options = TypeVar("Options", bound=Schema)


class InstrumentError(OSError):
    """An instrument did not do what it was asked. The message names it and says what to check."""


class Refusal(InstrumentError):
    """A fault that asking again will not mend: a person has to act."""


class Discontinuity(InstrumentError):
    """A gauge's next readings cannot be compared with its earlier ones."""


class Instrument(Protocol):
    def identify(self) -> str:
        """The instrument's maker and model, as it reports them."""
        ...

    def close(self) -> None: ...


@runtime_checkable
class Digitizer(Instrument, Protocol):
    def configure(self, start: float, end: float, full_scale: float) -> float | None:
        """Prepare to record at least from `start` to `end` after the trigger, and ±`full_scale` volts.

        Returns the full scale that it really has; None if only a person can set it.
        """
        ...

    def acquire(self, averages: int) -> Waveform:
        """The mean of at least that many pulses, all fired after this call began."""
        ...


@runtime_checkable
class MultichannelDigitizer(Digitizer, Protocol):
    """One that records several inputs on the same pulses, as a survey needs. Inputs count from 1."""

    def configure_inputs(self, start: float, end: float, full_scales: Mapping[int, float]) -> dict[int, float]:
        """As `configure`, with a full scale for each input."""
        ...

    def acquire_inputs(self, averages: int, inputs: Sequence[int]) -> list[Waveform]:
        """As `acquire`, with a waveform for each input."""
        ...


@runtime_checkable
class Pulser(Instrument, Protocol):
    #: Seconds between pulses.
    period: float

    def fire(self, on: bool) -> None:
        """Start or stop pulsing, and make sure of it."""
        ...


@runtime_checkable
class Switch(Instrument, Protocol):
    def connect(self, route: str) -> None:
        """Open every relay, then close those of `route`."""
        ...


@runtime_checkable
class LoadFrame(Instrument, Protocol):
    #: What its numbers are: `force` (N), a pump's `pressure` (Pa), or `stress` on the sample (Pa).
    quantity: str
    #: A person does the ramp, so it is asked only for the end of it.
    manual: bool

    def read(self) -> float: ...

    def set(self, value: float) -> None: ...


@runtime_checkable
class Pump(Protocol):
    """What a LoadFrame may tell besides, as of its last reading."""

    #: The lowest setpoint that it takes, in its own quantity.
    least: float
    running: bool
    #: Why it cannot be relied on to hold its setpoint, and the cure; empty if it can.
    trouble: str


@runtime_checkable
class Sensor(Instrument, Protocol):
    def measure(self) -> float: ...


@runtime_checkable
class Heater(Instrument, Protocol):
    """It may also have an attribute `trouble`, as a `Pump` has: why, as of its last reading, it cannot heat."""

    def measure(self) -> float:
        """The sample's temperature, in kelvins."""
        ...

    def set(self, kelvins: float) -> None:
        """Control at this temperature, and make sure of it."""
        ...

    def off(self) -> None:
        """Stop heating, and make sure of it."""
        ...


class Clock:
    """Real time. The virtual rig has one that skips the waiting."""

    def now(self) -> float:
        """Seconds since 1970."""
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def share(self) -> Callable[[], None]:
        """Say that two threads now work side by side, until what this returns is called. Real time does not care."""
        return lambda: None


def read_options(device: Device, schema: type[Options]) -> Options:
    """A driver's own settings, checked like the rest of the rig file.

    Args:
        device: The driver's entry in the rig file.
        schema: A subclass of `Schema` with a field for each option.

    Returns:
        An instance of it. An unknown or wrong option is an `InputError`.
    """
    try:
        return schema.model_validate(device.options)
    except ValidationError as error:
        raise InputError(f'rig file, options of "{device.driver}": {explain(error)[1]}') from None
