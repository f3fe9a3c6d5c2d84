"""One Modbus link, over TCP or RS-485, that all the pumps of a controller share."""

import logging
import math
import struct
import time
from typing import Any
from weakref import WeakValueDictionary

from pymodbus import ModbusException
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from .interfaces import InstrumentError


def float_at(words: list[int], register: int = 0) -> float:
    """The number in two registers, of which the first is its high half."""
    return struct.unpack(">f", struct.pack(">2H", *words[register : register + 2]))[0]


def float_words(value: float) -> list[int]:
    """The two registers that `float_at` reads."""
    return list(struct.unpack(">2H", struct.pack(">f", value)))


class ModbusLink:
    """Leaves a pause between requests, and connects anew after a fault."""

    def __init__(self, address: str, timeout: float, baud: int, parity: str, pause: float) -> None:
        self.address, self.pause, self.answered = address, pause, -math.inf
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        host, _, port = address.rpartition(":")
        # No retries: whether a load command is sent again is the supervisor's decision.
        if host and port.isdecimal():
            self.client = ModbusTcpClient(host, port=int(port), timeout=timeout, retries=0)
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


_links: WeakValueDictionary[tuple[str, float, int, str, float], ModbusLink] = WeakValueDictionary()


def shared_link(address: str, timeout: float, baud: int, parity: str, pause: float) -> ModbusLink:
    """A serial port opens only once, and the pause must hold between the requests to different pumps too."""
    settings = (address, timeout, baud, parity, pause)
    return _links.setdefault(settings, ModbusLink(*settings))
