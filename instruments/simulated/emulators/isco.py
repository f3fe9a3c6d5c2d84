"""An ISCO controller on Modbus TCP, as the capture in epics-modules/SyringePump shows one."""

import struct
from collections.abc import Callable

from .modbus import ModbusEmulator, packed_bits

PSI = 6894.757293168
#: In psi: the pump's limits, and what a pump without a transducer reads.
LEAST, MOST, NO_TRANSDUCER = 10.0, 20_000.0, -596.0
RUN, CONSTANT_PRESSURE, SHOWS_PSI, TRANSDUCER, OVERPRESSURE = 0, 9, 87, 109, 112


class IscoEmulator(ModbusEmulator):
    """Only pump A is connected. It moves while it runs at constant pressure.

    A setpoint out of range is echoed and ignored, and so is a write to a coil in `deaf`.
    """

    def __init__(self, push: Callable[[float], None], pressure: Callable[[], float]) -> None:
        self.push, self.pressure, self.setpoint = push, pressure, 9000.0
        self.coils = [address in (SHOWS_PSI, TRANSDUCER) for address in range(142)]
        self.deaf: set[int] = set()
        self.low_word_first = False
        #: How often it was started over the link.
        self.remote_starts = 0
        super().__init__()

    def press_stop(self) -> None:
        self.coils[RUN] = False

    def trip(self) -> None:
        """Shut down, as the pump does by itself on overpressure."""
        self.coils[RUN], self.coils[OVERPRESSURE] = False, True

    def press_run(self) -> None:
        self.coils[RUN], self.coils[CONSTANT_PRESSURE], self.coils[OVERPRESSURE] = True, True, False
        self._move()

    def hold(self, pressure: float) -> None:
        """Be found running at this pressure (Pa), as after a program was killed."""
        self.setpoint, self.coils[RUN], self.coils[CONSTANT_PRESSURE] = pressure / PSI, True, True

    def _in_order(self, number: bytes) -> bytes:
        return number[2:] + number[:2] if self.low_word_first else number

    def _registers(self) -> bytes:
        values = dict.fromkeys((72, 78, 84, 90), NO_TRANSDUCER) | {0: self.setpoint, 32: MOST, 40: LEAST}
        if self.coils[TRANSDUCER]:
            values[72] = self.pressure() / PSI
        return b"".join(self._in_order(struct.pack(">f", values.get(first, 0.0))) for first in range(0, 100, 2))

    def serve(self, request: bytes) -> bytes:
        function, address, count = struct.unpack(">BHH", request[:5])
        if function == 1 and address + count <= len(self.coils):
            return packed_bits(function, self.coils[address : address + count])
        if function == 3 and address + count <= 100:
            return bytes([3, 2 * count]) + self._registers()[2 * address : 2 * (address + count)]
        if function == 5 and address < 35:
            if address not in self.deaf:
                self.remote_starts += address == RUN and bool(count) and not self.coils[RUN]
                self.coils[address] = bool(count)
        elif function == 16 and (address, count) == (0, 2):
            if LEAST <= (value := struct.unpack(">f", self._in_order(request[6:]))[0]) <= MOST:
                self.setpoint = value
        else:
            return bytes([function | 0x80, 2])
        self._move()
        return request[:5]

    def _move(self) -> None:
        if self.coils[RUN] and self.coils[CONSTANT_PRESSURE]:
            self.push(self.setpoint * PSI)
