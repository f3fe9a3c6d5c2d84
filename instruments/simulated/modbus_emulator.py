"""An instrument that answers Modbus TCP."""

import struct
import time
from typing import Any

from .emulator import Emulator


def packed_bits(function: int, bits: list[bool]) -> bytes:
    """The reply to a request for coils or discrete inputs."""
    size = (len(bits) + 7) // 8
    return bytes([function, size]) + sum(bit << k for k, bit in enumerate(bits)).to_bytes(size, "little")


class ModbusEmulator(Emulator):
    def __init__(self) -> None:
        #: The shortest time between a reply and the next request.
        self.shortest_pause, self._answered = float("inf"), -float("inf")
        super().__init__()

    def serve(self, request: bytes) -> bytes:
        raise NotImplementedError

    def converse(self, reader: Any, writer: Any) -> None:
        while len(head := reader.read(7)) == 7:
            request = reader.read(struct.unpack(">H", head[4:6])[0] - 1)
            with self.turn:
                if self.is_down():
                    return
                if self.strikes("dead"):
                    continue
                self.shortest_pause = min(self.shortest_pause, time.monotonic() - self._answered)
                reply = self.serve(request)
                self._answered = time.monotonic()
                if not self.answer(writer, head[:4] + struct.pack(">HB", len(reply) + 1, head[6]) + reply):
                    return
