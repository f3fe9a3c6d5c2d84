"""Instruments whose commands the rig file gives: a load controller and a sensor."""

import math
from typing import Annotated

from pydantic import Field

from ...lab_config import InputError
from ...lab_config.rig import Device, LoadDevice
from ...lab_config.schema import Schema
from ...lab_config.units import parse_quantity
from ..interfaces import read_options
from .links.scpi import ScpiInstrument


class ControllerOptions(Schema):
    set: Annotated[str, Field(pattern=r"\{value\}")] | None = None
    """The command, with `{value}` for the number: for an analogue setpoint, such as `SOUR:VOLT {value}`. Only a
    followed load needs none."""
    read: str
    """The query for the measured load."""
    unit: str
    """What 1 of its numbers is, as a force or a pressure: `1 kN`, or `25 kN` for each volt of a setpoint."""
    read_unit: str | None = None
    """The same for `read`, if it differs."""
    zero: float = 0.0
    """What `read` answers under no load."""


class ScpiLoadController(ScpiInstrument):
    """A controller with commands of its own, or a voltage source that drives one's analogue setpoint."""

    manual = False

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.options = options = read_options(device, ControllerOptions)
        if options.set is None and not (isinstance(device, LoadDevice) and device.followed):
            raise InputError(f'rig file, options of "{device.driver}": set: this key is missing. Add it.')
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
        return (self.number(self.options.read) - self.options.zero) * self.read_unit

    def set(self, value: float) -> None:
        assert self.options.set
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
