"""Vindum VP pumps over Modbus TCP, with both cylinders paired under pressure control.

Registers and modes as in epics-modules/SyringePump, `SPApp/Db/Vindum*`. That does not say what its valves must
do for a start, so a person starts the pump, and this driver only moves its setpoint.
"""

import math
from typing import Annotated, Any

from pydantic import Field

from ..lab_config import InputError
from ..lab_config.rig import Device
from ..lab_config.schema import Duration, Schema
from .interfaces import Refusal, read_options
from .isco import PSI
from .modbus_link import float_at, float_words, shared_link

#: Holding registers. Cylinder B's mode follows A's; its setpoint and safety pressure are two further on.
HOLDING, MODE, SETPOINT, SAFETY, UNIT = 30, 2, 11, 21, 29
#: Input registers: the pair's pressure, and the error words of cylinder A, of B and of the pump.
INPUTS, PRESSURE, ERRORS = 29, 5, slice(23, 29)
#: Discrete inputs, for cylinders A and B.
CONTACTS, RUNNING, TRIPPED = 6, slice(0, 2), slice(4, 6)
#: The one mode in which it lowers a pressure as well as raising it.
PAIRED_BIDIRECTIONAL = 0x15
UNITS = (("psi", PSI), ("bar", 1e5), ("kPa", 1e3), ("MPa", 1e6))
#: The coil that says in which order it sends the halves of a number.
BIG_ENDIAN = 28


class VindumOptions(Schema):
    unit_id: int = 1
    pause: Annotated[Duration, Field(ge=0)] = 0.05
    """Between two requests."""


class VindumPump:
    quantity, manual, least = "pressure", False, 0.0

    def __init__(self, device: Device) -> None:
        self.options, self.name = read_options(device, VindumOptions), f"vindum pump at {device.address}"
        if not device.address.rpartition(":")[2].isdecimal():
            raise InputError(f'rig file: the {self.name} needs a host and a port, such as "192.0.2.13:502".')
        self.link = shared_link(device.address, device.timeout, 19200, "none", self.options.pause)
        self.running, self.trouble = False, ""

    def _call(self, function: str, *arguments: Any, **keywords: Any) -> Any:
        return self.link.call(self.name, function, *arguments, device_id=self.options.unit_id, **keywords)

    def _status(self) -> tuple[int, float, float]:
        """The index of its unit, its pressure and its safety pressure (Pa). Anyone can change them at the pump."""
        if not self._call("read_coils", BIG_ENDIAN).bits[0]:
            raise Refusal(f"{self.name} sends its numbers little-endian. Set its Modbus to big-endian.")
        held = self._call("read_holding_registers", 0, count=HOLDING).registers
        inputs = self._call("read_input_registers", 0, count=INPUTS).registers
        contacts = self._call("read_discrete_inputs", 0, count=CONTACTS).bits
        if (unit := held[UNIT]) >= len(UNITS):
            raise Refusal(f"{self.name} does not say its unit of pressure. Choose one in its own software.")
        safety = min(float_at(held, SAFETY), float_at(held, SAFETY + 2)) * UNITS[unit][1]
        self.running = any(contacts[RUNNING]) and held[MODE] == held[MODE + 1] == PAIRED_BIDIRECTIONAL
        self.trouble = ""
        if any(contacts[TRIPPED]) or any(inputs[ERRORS]):
            self.trouble = f"{self.name} reports an error, or has passed its safety pressure. Clear that at the pump."
        elif not self.running:
            self.trouble = (
                f"{self.name} is not running in paired, bi-directional pressure mode, and only a person may start it. "
                "Start it so, with the setpoint at the pressure that it has."
            )
        return unit, float_at(inputs, PRESSURE) * UNITS[unit][1], safety

    def identify(self) -> str:
        return f"Vindum pump, in {UNITS[self._status()[0]][0]}"

    def read(self) -> float:
        return self._status()[1]

    def set(self, value: float) -> None:
        unit, _, safety = self._status()
        if not self.running:
            raise Refusal(self.trouble)
        if value >= safety:
            raise Refusal(
                f"{self.name} has a safety pressure of {safety / 1e6:.4g} MPa, and cannot make {value / 1e6:.4g} MPa."
            )
        # The cylinders take turns, so both get the setpoint.
        self._call("write_registers", SETPOINT, float_words(value / UNITS[unit][1]) * 2)
        held = self._call("read_holding_registers", SETPOINT, count=4).registers
        for got in (float_at(held, 0) * UNITS[unit][1], float_at(held, 2) * UNITS[unit][1]):
            if not math.isclose(got, value, rel_tol=1e-4, abs_tol=PSI):
                raise Refusal(
                    f"{self.name} has a setpoint of {got / 1e6:.4g} MPa after being sent {value / 1e6:.4g} MPa. Check "
                    "its limits."
                )

    def close(self) -> None:
        self.link.close()
