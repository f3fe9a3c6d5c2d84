"""A Vindum pump on Modbus TCP, with the registers that epics-modules/SyringePump lists."""

import struct
from collections.abc import Callable

from .modbus_emulator import ModbusEmulator, packed_bits

PASCALS = (6894.757293168, 1e5, 1e3, 1e6)
PAIRED_DELIVER, PAIRED_BIDIRECTIONAL = 0x12, 0x15


class VindumEmulator(ModbusEmulator):
    """It is found running, in bar. In a delivering mode it raises a pressure, and never lowers one."""

    def __init__(self, push: Callable[[float], None], pressure: Callable[[], float]) -> None:
        self.push, self.pressure = push, pressure
        self.mode, self.unit, self.running, self.tripped, self.big_endian = PAIRED_BIDIRECTIONAL, 1, True, False, True
        #: In Pa, the setpoints by cylinder.
        self.setpoints, self.safety = [0.0, 0.0], 137e6
        super().__init__()

    def press_stop(self) -> None:
        self.running = False

    def trip(self) -> None:
        self.running, self.tripped = False, True

    def _registers(self, words: dict[int, int], pressures: dict[int, float]) -> bytes:
        data = bytearray(86)
        for register, word in words.items():
            struct.pack_into(">H", data, 2 * register, word)
        for register, pascals in pressures.items():
            number = struct.pack(">f", pascals / PASCALS[self.unit])
            data[2 * register : 2 * register + 4] = number if self.big_endian else number[2:] + number[:2]
        return bytes(data)

    def serve(self, request: bytes) -> bytes:
        function, address, count = struct.unpack(">BHH", request[:5])
        if (function, address) == (1, 28):
            return packed_bits(function, [self.big_endian])
        if function == 2:
            contacts = [self.running] * 3 + [False] + [self.tripped] * 2
            return packed_bits(function, contacts[address : address + count])
        if function == 16 and (address, count) == (11, 4):
            self.setpoints = [value * PASCALS[self.unit] for value in struct.unpack(">2f", request[6:])]
            if self.running and (self.mode == PAIRED_BIDIRECTIONAL or self.setpoints[0] > self.pressure()):
                self.push(self.setpoints[0])
            return request[:5]
        if function == 3:
            pressures = {11: self.setpoints[0], 13: self.setpoints[1], 21: self.safety, 23: self.safety}
            data = self._registers({2: self.mode, 3: self.mode, 29: self.unit}, pressures)
        elif function == 4:
            # The cylinder that is refilling is at no pressure.
            data = self._registers({}, {1: 0.0, 3: self.pressure(), 5: self.pressure()})
        else:
            return bytes([function | 0x80, 2])
        return bytes([function, 2 * count]) + data[2 * address : 2 * (address + count)]
