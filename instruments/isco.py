"""Teledyne ISCO syringe pumps over Modbus TCP or RTU, in constant-pressure mode.

Coils and registers as in the tables of epics-modules/SyringePump, `SPApp/Db/ISCO*.substitutions`.
Values are big-endian floats in whichever unit the controller shows.
"""

import logging
import struct
from typing import Annotated, Any, Literal

from pymodbus import ModbusException
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from ..lab_config.rig import Device
from ..lab_config.schema import AnyCase, Schema
from .interfaces import InstrumentError, read_options

#: Pump A's; the others follow at steps of 1, 1, 2 and 6.
RUN_COIL, CONSTANT_PRESSURE_COIL, SETPOINT_REGISTER, PRESSURE_REGISTER = 0, 9, 0, 72
#: Four coils from this one say which unit is in use: atm, bar, kPa or psi.
UNIT_COIL, PASCALS = 84, (101325.0, 1e5, 1e3, 6894.757293168)


class IscoOptions(Schema):
    pump: Annotated[Literal["a", "b", "c", "d"], AnyCase] = "a"
    unit_id: int = 1
    baud: int = 19200
    """For a serial port."""


class IscoPump:
    quantity, manual = "pressure", False

    def __init__(self, device: Device) -> None:
        self.options, self.name = read_options(device, IscoOptions), f"isco at {device.address}"
        self.pump = "abcd".index(self.options.pump)
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        host, _, port = device.address.rpartition(":")
        # No retries: whether a load command is sent again is the caller's decision.
        self.client = (
            ModbusTcpClient(host, port=int(port), timeout=device.timeout, retries=0)
            if host and port.isdecimal()
            else ModbusSerialClient(device.address, baudrate=self.options.baud, timeout=device.timeout, retries=0)
        )

    def _call(self, function: str, *arguments: Any, **keywords: Any) -> Any:
        try:
            reply = getattr(self.client, function)(*arguments, device_id=self.options.unit_id, **keywords)
        except (ModbusException, OSError) as error:
            self.close()
            raise InstrumentError(
                f"{self.name} does not answer ({error}). Check its power, cable and address."
            ) from error
        except BaseException:
            self.close()
            raise
        if reply.isError():
            raise InstrumentError(
                f"{self.name} refused {function} at {arguments[0]}. Check its remote mode and pressure limits."
            )
        return reply

    def _unit(self) -> float:
        """Asked each time: anyone can change it at the keypad."""
        chosen = self._call("read_coils", UNIT_COIL, count=4).bits[:4]
        if sum(chosen) != 1:
            raise InstrumentError(f"{self.name} does not say its unit of pressure. Choose one at its keypad.")
        return PASCALS[chosen.index(True)]

    def _float(self, register: int) -> float:
        return struct.unpack(
            ">f", struct.pack(">2H", *self._call("read_holding_registers", register, count=2).registers)
        )[0]

    def identify(self) -> str:
        return f"ISCO pump {self.options.pump.upper()}, in {('atm', 'bar', 'kPa', 'psi')[PASCALS.index(self._unit())]}"

    def read(self) -> float:
        return self._float(PRESSURE_REGISTER + 6 * self.pump) * self._unit()

    def set(self, value: float) -> None:
        unit, register = self._unit(), SETPOINT_REGISTER + 2 * self.pump
        self._call("write_registers", register, list(struct.unpack(">2H", struct.pack(">f", value / unit))))
        # It must not run towards a setpoint that an earlier user left. Its least is 10 psi.
        if abs((got := self._float(register) * unit) - value) > max(1e-3 * value, 11 * PASCALS[3]):
            raise InstrumentError(
                f"{self.name} made {got / 1e6:g} MPa of a setpoint of {value / 1e6:g} MPa. Check its pressure limits."
            )
        for coil in (CONSTANT_PRESSURE_COIL + self.pump, RUN_COIL + self.pump):
            if not self._call("read_coils", coil).bits[0]:
                self._call("write_coil", coil, True)

    def close(self) -> None:
        self.client.close()
