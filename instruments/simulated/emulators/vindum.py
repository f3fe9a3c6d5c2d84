"""A Vindum pump on Modbus RTU, with the registers that epics-modules/SyringePump lists."""

import struct
from collections.abc import Callable

from .modbus import ModbusEmulator, packed_bits

PASCALS = (6894.757293168, 1e5, 1e3, 1e6)
PAIRED_DELIVER, PAIRED_BIDIRECTIONAL = 0x12, 0x15
ILLEGAL_ADDRESS, ILLEGAL_VALUE = 2, 3


class VindumEmulator(ModbusEmulator):
    """It is found running, in bar. In a delivering mode it raises a pressure, and never lowers one."""

    is_rtu = True

    def __init__(self, push: Callable[[float], None], pressure: Callable[[], float]) -> None:
        self.push, self.pressure = push, pressure
        self.mode, self.unit, self.running, self.tripped, self.big_endian = PAIRED_BIDIRECTIONAL, 1, True, False, True
        #: In Pa, the setpoints by cylinder.
        self.setpoints, self.safety = [0.0, 0.0], 137e6
        #: The cylinder that is holding the pressure; and the error words of A, of B and of the pump.
        self.active, self.errors = 0, [0, 0, 0]
        super().__init__()

    def press_stop(self) -> None:
        self.running = False

    def trip(self) -> None:
        self.running, self.tripped = False, True

    def _ordered(self, number: bytes) -> bytes:
        return number if self.big_endian else number[2:] + number[:2]

    def _registers(self, words: dict[int, int], pressures: dict[int, float], longs: dict[int, int]) -> bytes:
        data = bytearray(86)
        for register, word in words.items():
            struct.pack_into(">H", data, 2 * register, word)
        numbers = {register: struct.pack(">f", value / PASCALS[self.unit]) for register, value in pressures.items()}
        numbers |= {register: struct.pack(">I", value) for register, value in longs.items()}
        for register, number in numbers.items():
            data[2 * register : 2 * register + 4] = self._ordered(number)
        return bytes(data)

    def _take_setpoint(self, cylinder: int, number: bytes) -> None:
        self.setpoints[cylinder] = value = struct.unpack(">f", self._ordered(number))[0] * PASCALS[self.unit]
        is_followed = self.mode == PAIRED_BIDIRECTIONAL or value > self.pressure()
        if self.running and cylinder == self.active and is_followed:
            self.push(value)

    def serve(self, request: bytes) -> bytes:
        function, address, count = struct.unpack(">BHH", request[:5])
        if function == 2:
            contacts = [self.running] * 3 + [False] + [self.tripped] * 2
            return packed_bits(function, contacts[address : address + count])
        if function == 16 and count != 2:
            return bytes([function | 0x80, ILLEGAL_VALUE])
        if function == 16 and address in (11, 13):
            self._take_setpoint((address - 11) // 2, request[6:])
            return request[:5]
        if function == 3:
            pressures = {11: self.setpoints[0], 13: self.setpoints[1], 21: self.safety, 23: self.safety}
            data = self._registers({2: self.mode, 3: self.mode, 29: self.unit}, pressures, {})
        elif function == 4:
            # The cylinder that is refilling is at no pressure.
            pressures = {1 + 2 * self.active: self.pressure(), 5: self.pressure()}
            data = self._registers({}, pressures, dict(zip((23, 25, 27), self.errors, strict=True)))
        else:
            return bytes([function | 0x80, ILLEGAL_ADDRESS])
        return bytes([function, 2 * count]) + data[2 * address : 2 * (address + count)]
