"""Vindum VP pumps over Modbus RTU, with both cylinders paired under pressure control.

Registers and modes as in epics-modules/SyringePump, `SPApp/Db/Vindum*`. That does not say what its valves must
do for a start, so a person starts the pump, and this driver only moves its setpoint.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from ...lab_config.rig import Device
from ...lab_config.schema import AnyCase, Duration, Schema
from ..interfaces import Refusal, read_options
from .isco import PSI
from .links.modbus import WordOrder, float_at, float_words, integer_at, shared_link

#: Holding registers. Cylinder B's mode follows A's; its setpoint and safety pressure are two further on.
HOLDING, MODE, SETPOINT, SAFETY, UNIT = 30, 2, 11, 21, 29
#: Input registers: the pair's pressure, and the error words of cylinder A, of B and of the pump.
INPUTS, PRESSURE, ERRORS = 29, 5, (23, 25, 27)
#: These bits of an error word are only warnings.
WARNINGS = 0x10 | 0x20 | 0x8000 | 0x20000
#: Discrete inputs, for cylinders A and B.
CONTACTS, RUNNING, TRIPPED = 6, slice(0, 2), slice(4, 6)
#: The one mode in which it lowers a pressure as well as raising it.
PAIRED_BIDIRECTIONAL = 0x15
UNITS = (("psi", PSI), ("bar", 1e5), ("kPa", 1e3), ("MPa", 1e6))
#: The safety pressures (Pa) that a pump may have. Its halves in the wrong order seldom make one.
LEAST_SAFETY, MOST_SAFETY = 0.5e6, 250e6


class VindumOptions(Schema):
    unit_id: int = 1
    baud: int = 38400
    """For a serial port."""
    parity: Annotated[Literal["even", "odd", "none"], AnyCase] = "none"
    """For a serial port."""
    framing: Annotated[Literal["rtu", "tcp"], AnyCase] | None = None
    """For a host and a port: `rtu` for a serial device server that passes the pump's frames on, `tcp` for a Modbus
    gateway. Without it, port 502 is a gateway's, and any other a device server's."""
    pause: Annotated[Duration, Field(ge=0)] = 0.05
    """Between two requests."""


@dataclass(frozen=True)
class _VindumStatus:
    """Anyone can change these at the pump, so they are read anew each time."""

    #: Its unit of pressure, by name and in Pa.
    unit: str
    pascals: float
    order: WordOrder
    #: In Pa.
    pressure: float
    safety: float


def _safety_pressures(held: list[int], order: WordOrder) -> list[float]:
    return [float_at(held, register, order) * UNITS[held[UNIT]][1] for register in (SAFETY, SAFETY + 2)]


class VindumPump:
    quantity, manual, least = "pressure", False, 0.0

    def __init__(self, device: Device) -> None:
        self.options = options = read_options(device, VindumOptions)
        self.name = f"vindum pump at {device.address}"
        is_rtu = options.framing == "rtu" if options.framing else not device.address.endswith(":502")
        self.link = shared_link(device.address, device.timeout, options.baud, options.parity, options.pause, is_rtu)
        self.running, self.trouble = False, ""
        self._order: WordOrder | None = None

    def _call(self, function: str, *arguments: Any, **keywords: Any) -> Any:
        return self.link.call(self.name, function, *arguments, device_id=self.options.unit_id, **keywords)

    def _word_order(self, held: list[int]) -> WordOrder:
        """The sources do not settle it, so it is the one order in which the safety pressures can be true."""
        possible: list[WordOrder] = [
            order
            for order in get_args(WordOrder)
            if all(LEAST_SAFETY <= each <= MOST_SAFETY for each in _safety_pressures(held, order))
        ]
        if len(possible) == 1:
            self._order = possible[0]
        if self._order is None:
            raise Refusal(
                f"the safety pressures of the {self.name} do not tell the order of its words. Set both to another "
                f"round number between {LEAST_SAFETY / 1e6:g} and {MOST_SAFETY / 1e6:g} MPa."
            )
        return self._order

    def _status(self) -> _VindumStatus:
        held = self._call("read_holding_registers", 0, count=HOLDING).registers
        inputs = self._call("read_input_registers", 0, count=INPUTS).registers
        contacts = self._call("read_discrete_inputs", 0, count=CONTACTS).bits
        if held[UNIT] >= len(UNITS):
            raise Refusal(f"{self.name} does not say its unit of pressure. Choose one in its own software.")
        (unit, pascals), order = UNITS[held[UNIT]], self._word_order(held)
        self.running = any(contacts[RUNNING]) and held[MODE] == held[MODE + 1] == PAIRED_BIDIRECTIONAL
        self.trouble = ""
        if any(contacts[TRIPPED]) or any(integer_at(inputs, register, order) & ~WARNINGS for register in ERRORS):
            self.trouble = f"{self.name} reports an error, or has passed its safety pressure. Clear that at the pump."
        elif not self.running:
            self.trouble = (
                f"{self.name} is not running in paired, bi-directional pressure mode, and only a person may start it. "
                "Start it so, with the setpoint at the pressure that it has."
            )
        pressure = float_at(inputs, PRESSURE, order) * pascals
        return _VindumStatus(unit, pascals, order, pressure, min(_safety_pressures(held, order)))

    def identify(self) -> str:
        return f"Vindum pump, in {self._status().unit}"

    def read(self) -> float:
        return self._status().pressure

    def set(self, value: float) -> None:
        status = self._status()
        if not self.running:
            raise Refusal(self.trouble)
        if value >= status.safety:
            raise Refusal(
                f"{self.name} has a safety pressure of {status.safety / 1e6:.4g} MPa, and cannot make "
                f"{value / 1e6:.4g} MPa."
            )
        # The cylinders take turns, so both get the setpoint. The pump refuses a write of more than one number.
        for register in (SETPOINT, SETPOINT + 2):
            self._call("write_registers", register, float_words(value / status.pascals, status.order))
        held = self._call("read_holding_registers", SETPOINT, count=4).registers
        for got in (float_at(held, register, status.order) * status.pascals for register in (0, 2)):
            if not math.isclose(got, value, rel_tol=1e-4, abs_tol=PSI):
                raise Refusal(
                    f"{self.name} has a setpoint of {got / 1e6:.4g} MPa after being sent {value / 1e6:.4g} MPa. Check "
                    "its limits."
                )

    def close(self) -> None:
        self.link.close()
