"""An instrument that answers Modbus on a socket: as Modbus TCP, or as RTU behind a serial device server."""

import struct
import time
from typing import Any

from .scpi import Emulator


def packed_bits(function: int, bits: list[bool]) -> bytes:
    """The reply to a request for coils or discrete inputs."""
    size = (len(bits) + 7) // 8
    return bytes([function, size]) + sum(bit << k for k, bit in enumerate(bits)).to_bytes(size, "little")


def checksum(frame: bytes) -> bytes:
    """The CRC-16 that ends an RTU frame."""
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc.to_bytes(2, "little")


class ModbusEmulator(Emulator):
    is_rtu = False

    def __init__(self) -> None:
        #: The shortest time between a reply and the next request.
        self.shortest_pause, self._answered = float("inf"), -float("inf")
        super().__init__()

    def serve(self, request: bytes) -> bytes:
        raise NotImplementedError

    def converse(self, reader: Any, writer: Any) -> None:
        while len(head := reader.read(7)) == 7:
            if self.is_rtu:
                # A write of several registers has its data after the first seven bytes.
                frame = head + reader.read(head[6] + 2 if head[1] == 16 else 1)
                request, is_garbled = frame[1:-2], checksum(frame[:-2]) != frame[-2:]
            else:
                request, is_garbled = reader.read(struct.unpack(">H", head[4:6])[0] - 1), False
            with self.turn:
                if self.is_down():
                    return
                if is_garbled or self.strikes("dead"):
                    continue
                self.shortest_pause = min(self.shortest_pause, time.monotonic() - self._answered)
                reply = self.serve(request)
                self._answered = time.monotonic()
                if not self.answer(writer, self._framed(head, reply)):
                    return

    def _framed(self, head: bytes, reply: bytes) -> bytes:
        if self.is_rtu:
            return head[:1] + reply + checksum(head[:1] + reply)
        return head[:4] + struct.pack(">HB", len(reply) + 1, head[6]) + reply
