"""Generic SCPI instruments: a function generator as pulser, a switch, a load controller and a sensor.

The generator's commands are as in PyMeasure's `agilent33500.py` and `keysight33250A.py`; the
switch's as in QCoDeS's Keysight 34980A driver.
"""

import math
import re
from typing import Annotated, Literal

from pydantic import Field

from ..lab_config import InputError
from ..lab_config.rig import Device
from ..lab_config.schema import AnyCase, Frequency, Schema, Voltage
from ..lab_config.units import parse_quantity
from .interfaces import InstrumentError, read_options
from .scpi import ScpiInstrument


class GeneratorOptions(Schema):
    frequency: Annotated[Frequency, Field(gt=0)]
    amplitude: Annotated[Voltage, Field(gt=0)]
    """Peak to peak, across the `load`."""
    load: Annotated[Literal["high", "50 ohm"], AnyCase] = "high"
    """What the output drives: a high impedance such as a transducer, or an amplifier's 50 ohm input."""
    cycles: Annotated[int, Field(ge=1)] = 1
    repetition: Annotated[Frequency, Field(gt=0)] = 100.0
    """Bursts a second; each must have died away before the next."""


class FunctionGenerator(ScpiInstrument):
    """Sine bursts on its internal timer. Sync goes on and off with the output: a pulser may be triggered from it."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.options = read_options(device, GeneratorOptions)
        self.period, self._set_up = 1 / self.options.repetition, False

    def prepare(self) -> None:
        super().prepare()
        # A lost link may have been a power cut.
        self._set_up = False

    def fire(self, on: bool) -> None:
        if on and (self._resource is None or not self._set_up):
            options = self.options
            wanted = {
                "FREQ": options.frequency,
                "VOLT": options.amplitude,
                "BURS:NCYC": options.cycles,
                "BURS:INT:PER": self.period,
            }
            self.send(
                "OUTP 0",
                "OUTP:SYNC 0",
                f"OUTP:LOAD {'INF' if options.load == 'high' else 50}",
                "FUNC SIN",
                "VOLT:UNIT VPP",
                "VOLT:OFFS 0",
                "BURS:MODE TRIG",
                "TRIG:SOUR IMM",
                *(f"{name} {value:g}" for name, value in wanted.items()),
                "BURS:STAT 1",
            )
            for name, value in wanted.items():
                if not math.isclose(got := self.number(f"{name}?"), value, rel_tol=0.01):
                    raise InstrumentError(f"{self.name} made {name} {got:g} of {value:g}. Choose a value that it has.")
            self._set_up = True
        self.send(f"OUTP {on:d}", f"OUTP:SYNC {on:d}")
        if self.number("OUTP?") != on or self.number("OUTP:SYNC?") != on:
            raise InstrumentError(
                f"{self.name} did not switch its output {'on' if on else 'off'}. Check its front panel."
            )


class ScpiSwitch(ScpiInstrument):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        read_options(device, Schema)

    def connect(self, route: str) -> None:
        channels = route.strip("(@) ")
        if not re.fullmatch(r"[\d!:, ]+", channels):
            raise InputError(f'rig file, routes: "{route}" is no list of channels. Write it like "1001,1011".')
        self.send("ROUT:OPEN:ALL", f"ROUT:CLOSe (@{channels})")
        if set(self.query(f"ROUT:CLOSe? (@{channels})").split(",")) != {"1"}:
            raise InstrumentError(f"{self.name} did not close {channels}. Check its relays.")


class ControllerOptions(Schema):
    set: Annotated[str, Field(pattern=r"\{value\}")]
    """The command, with `{value}` for the number: for an analogue setpoint, such as `SOUR:VOLT {value}`."""
    read: str
    """The query for the measured load."""
    unit: str
    """What 1 of its numbers is, as a force or a pressure: `1 kN`, or `25 kN` for each volt of a setpoint."""
    read_unit: str | None = None
    """The same for `read`, if it differs."""


class ScpiLoadController(ScpiInstrument):
    """A controller with commands of its own, or a voltage source that drives one's analogue setpoint."""

    manual = False

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.options = options = read_options(device, ControllerOptions)
        for self.quantity in ("force", "pressure"):
            try:
                self.set_unit, self.read_unit = (
                    parse_quantity(unit, self.quantity) for unit in (options.unit, options.read_unit or options.unit)
                )
            except ValueError:
                continue
            if self.set_unit and self.read_unit:
                return
        raise InputError(
            f'rig file, options of "{device.driver}": unit and read_unit must both be a force or a pressure, '
            'such as "1 kN".'
        )

    def read(self) -> float:
        return self.number(self.options.read) * self.read_unit

    def set(self, value: float) -> None:
        self.send(self.options.set.replace("{value}", f"{value / self.set_unit:.7g}"))


class SensorOptions(Schema):
    read: str
    """The query."""
    scale: float = 1.0
    zero: float = 0.0
    """The reading is `scale * (answer - zero)`."""


class ScpiSensor(ScpiInstrument):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.options = read_options(device, SensorOptions)

    def measure(self) -> float:
        # SCPI says "overload" and "not a number" as 9.9e37.
        answer = self.number(self.options.read)
        return self.options.scale * (answer - self.options.zero) if abs(answer) < 1e37 else math.nan
