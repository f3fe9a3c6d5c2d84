"""One Modbus link, over TCP or a serial port, that all the pumps of a controller share."""

import logging
import math
import struct
import time
from typing import Any, Literal
from weakref import WeakValueDictionary

from pymodbus import FramerType, ModbusException
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from ...interfaces import InstrumentError

WordOrder = Literal["big", "little"]


def _ordered(words: list[int], order: WordOrder) -> list[int]:
    return words if order == "big" else words[::-1]


def integer_at(words: list[int], register: int, order: WordOrder) -> int:
    """The unsigned integer in two registers. In `big` order the first is its high half."""
    high, low = _ordered(words[register : register + 2], order)
    return high << 16 | low


def float_at(words: list[int], register: int, order: WordOrder) -> float:
    return struct.unpack(">f", integer_at(words, register, order).to_bytes(4))[0]


def float_words(value: float, order: WordOrder) -> list[int]:
    """The two registers that `float_at` reads."""
    return _ordered(list(struct.unpack(">2H", struct.pack(">f", value))), order)


class ModbusLink:
    """Leaves a pause between requests, and connects anew after a fault.

    A serial port always carries RTU frames. With `is_rtu` a socket does too, as that of a serial device server.
    """

    def __init__(self, address: str, timeout: float, baud: int, parity: str, pause: float, is_rtu: bool) -> None:
        self.address, self.pause, self.answered = address, pause, -math.inf
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        host, _, port = address.rpartition(":")
        # No retries: whether a load command is sent again is the supervisor's decision.
        if host and port.isdecimal():
            framer = FramerType.RTU if is_rtu else FramerType.SOCKET
            self.client = ModbusTcpClient(host, port=int(port), framer=framer, timeout=timeout, retries=0)
        else:
            self.client = ModbusSerialClient(
                address, baudrate=baud, parity=parity[0].upper(), timeout=timeout, retries=0
            )

    def call(self, name: str, function: str, *arguments: Any, **keywords: Any) -> Any:
        """The reply to one of pymodbus's functions. `name` is the instrument's, for messages."""
        time.sleep(max(self.answered + self.pause - time.monotonic(), 0))
        try:
            reply = getattr(self.client, function)(*arguments, **keywords)
        except (ModbusException, OSError) as error:
            self.close()
            raise InstrumentError(f"{name} does not answer ({error}). Check its power, cable and address.") from error
        except BaseException:
            self.close()
            raise
        finally:
            self.answered = time.monotonic()
        if reply.isError():
            raise InstrumentError(f"{name} refused {function} at {arguments[0]}. Check that it is in remote mode.")
        return reply

    def close(self) -> None:
        self.client.close()


_links: WeakValueDictionary[tuple[str, float, int, str, float, bool], ModbusLink] = WeakValueDictionary()


def shared_link(address: str, timeout: float, baud: int, parity: str, pause: float, is_rtu: bool = False) -> ModbusLink:
    """A serial port opens only once, and the pause must hold between the requests to different pumps too."""
    settings = (address, timeout, baud, parity, pause, is_rtu)
    return _links.setdefault(settings, ModbusLink(*settings))
