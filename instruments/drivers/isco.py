"""Teledyne ISCO syringe pumps over Modbus TCP or RTU, in constant-pressure mode.

Coils and registers as in epics-modules/SyringePump, `SPApp/Db/ISCO*.substitutions`; its capture
`ISCO_Modbus_comms.txt` shows that a write may be echoed and ignored, so each one is read back. Parity
and the pause are as in InterfaceLabComputer/ISCO_Pump_Communicaton_RS485. Values are floats in
whichever unit the controller shows.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from ...lab_config.rig import Device
from ...lab_config.schema import AnyCase, Duration, Schema
from ..interfaces import Refusal, read_options
from .links.modbus import float_at, float_words, shared_link

#: One request reads all coils, and one all registers.
COILS, REGISTERS = 142, 100
#: Pump A's coils. The first two follow at steps of 1 for the other pumps, the status at steps of 6.
RUN_COIL, CONSTANT_PRESSURE_COIL, TRANSDUCER_COIL = 0, 9, 109
#: The five coils after the transducer's.
FAULTS = ("cylinder empty", "cylinder full", "overpressure", "underpressure", "motor failure")
#: An unloaded pump that has just been filled shows these, and nothing is wrong.
USUAL_AT_REST = ("cylinder full", "underpressure")
#: Pump A's registers. The pressure follows at steps of 6, the others at steps of 2.
SETPOINT_REGISTER, MOST_REGISTER, LEAST_REGISTER, PRESSURE_REGISTER = 0, 32, 40, 72
PSI = 6894.757293168
#: Four coils from this one say which unit is in use.
UNIT_COIL, UNITS = 84, {"atm": 101325.0, "bar": 1e5, "kPa": 1e3, "psi": PSI}
#: No pump takes a setpoint under the first (Pa). Under the second it is at rest.
LEAST_SETPOINT, AT_REST = 10 * PSI, 50 * PSI


class IscoOptions(Schema):
    pump: Annotated[Literal["a", "b", "c", "d"], AnyCase] = "a"
    unit_id: int = 1
    baud: int = 19200
    """For a serial port."""
    parity: Annotated[Literal["even", "odd", "none"], AnyCase] = "even"
    """For a serial port; even is the factory's setting."""
    word_order: Annotated[Literal["big", "little"], AnyCase] = "big"
    """Which half of a number comes first, as set in the controller's Modbus menu."""
    pause: Annotated[Duration, Field(ge=0)] = 0.2
    """Between two requests. A controller that is asked too often drops its link."""


@dataclass(frozen=True)
class _IscoStatus:
    """Pressures in Pa."""

    unit: str
    pressure: float
    setpoint: float
    most: float


class IscoPump:
    """Starts the pump once at most, and never after it has been seen running: a stop is somebody's decision."""

    quantity, manual = "pressure", False

    def __init__(self, device: Device) -> None:
        self.options = options = read_options(device, IscoOptions)
        self.name, self.pump = f"isco pump {options.pump.upper()} at {device.address}", "abcd".index(options.pump)
        self.link = shared_link(device.address, device.timeout, options.baud, options.parity, options.pause)
        self.least, self.running, self.trouble = LEAST_SETPOINT, False, ""
        self._may_start, self._has_held = True, False

    def _call(self, function: str, *arguments: Any, **keywords: Any) -> Any:
        return self.link.call(self.name, function, *arguments, device_id=self.options.unit_id, **keywords)

    def _float(self, words: list[int], register: int = 0) -> float:
        return float_at(words, register, self.options.word_order)

    def _status(self) -> _IscoStatus:
        """Asked each time: anyone can change the unit, or stop the pump, at the keypad."""
        coils = self._call("read_coils", 0, count=COILS).bits
        words = self._call("read_holding_registers", 0, count=REGISTERS).registers
        units = [unit for unit, chosen in zip(UNITS, coils[UNIT_COIL:], strict=False) if chosen]
        if len(units) != 1:
            raise Refusal(f"{self.name} does not say its unit of pressure. Choose one at its keypad.")
        connected, *flags = coils[TRANSDUCER_COIL + 6 * self.pump :][:6]
        if not connected:
            raise Refusal(f"{self.name} has no pressure transducer, so its reading means nothing. Connect it.")
        setpoint, most, least, pressure = (
            self._float(words, first + step * self.pump) * UNITS[units[0]]
            for first, step in ((SETPOINT_REGISTER, 2), (MOST_REGISTER, 2), (LEAST_REGISTER, 2), (PRESSURE_REGISTER, 6))
        )
        if not (least == 0 or 1 < least < most) or not AT_REST < most < 1e5 * PSI:
            raise Refusal(
                f"{self.name} gives {least:.3g} to {most:.3g} Pa as its limits, which cannot be. Check the option "
                "word_order against its Modbus menu."
            )
        self.least = max(least, LEAST_SETPOINT)
        self.running = coils[RUN_COIL + self.pump] and coils[CONSTANT_PRESSURE_COIL + self.pump]
        self._may_start &= not self.running
        self._has_held = self.running and setpoint > AT_REST and (self._has_held or pressure > AT_REST)
        self.trouble = self._trouble([fault for fault, flag in zip(FAULTS, flags, strict=True) if flag])
        return _IscoStatus(units[0], pressure, setpoint, most)

    def _trouble(self, faults: list[str]) -> str:
        if not self.running and not self._may_start:
            cause = f" ({', '.join(faults)})" if faults else ""
            return (
                f"{self.name} was stopped or left constant-pressure mode{cause}, and only a person may restart it. "
                "Find out why, then press Run at its keypad."
            )
        if faults := [fault for fault in faults if self._has_held or fault not in USUAL_AT_REST]:
            return f"{self.name} reports: {', '.join(faults)}. Clear that at its keypad."
        return ""

    def identify(self) -> str:
        return f"ISCO pump {self.options.pump.upper()}, in {self._status().unit}"

    def read(self) -> float:
        return self._status().pressure

    def set(self, value: float) -> None:
        """A value under the pump's least setpoint becomes that."""
        status = self._status()
        if self.trouble and not self.running:
            raise Refusal(self.trouble)
        if value > status.most:
            raise Refusal(
                f"{self.name} is limited to {status.most / 1e6:.4g} MPa, and cannot make {value / 1e6:.4g} MPa. "
                "Check its pressure limits."
            )
        value, unit, register = max(value, self.least), UNITS[status.unit], SETPOINT_REGISTER + 2 * self.pump
        self._call("write_registers", register, float_words(value / unit, self.options.word_order))
        got = self._float(self._call("read_holding_registers", register, count=2).registers) * unit
        # It must not run towards a setpoint that an earlier user left.
        if not math.isclose(got, value, rel_tol=1e-4, abs_tol=PSI):
            raise Refusal(
                f"{self.name} has a setpoint of {got / 1e6:.4g} MPa after being sent {value / 1e6:.4g} MPa. Check "
                "its remote mode and pressure limits."
            )
        if not self.running:
            self._start()

    def _start(self) -> None:
        """Run follows only once the mode is right: at constant flow the pump would ignore the setpoint."""
        self._switch_on(CONSTANT_PRESSURE_COIL + self.pump)
        # If the reply is lost, a pump that is found stopped later may have been stopped by hand.
        self._may_start = False
        self._switch_on(RUN_COIL + self.pump)
        self.running = True

    def _switch_on(self, coil: int) -> None:
        self._call("write_coil", coil, True)
        if not self._call("read_coils", coil).bits[0]:
            raise Refusal(f"{self.name} ignored the command to run at constant pressure. Check its remote mode.")

    def close(self) -> None:
        self.link.close()
