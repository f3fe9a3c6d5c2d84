"""A message-based instrument over PyVISA."""

import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa
from pyvisa.constants import StatusCode

from ....lab_config.rig import Device
from ...interfaces import InstrumentError
from .visa import resource_manager

#: No instrument's error queue is longer.
MOST_ERRORS = 50


class ScpiInstrument:
    """Opens its link on first use, and anew after any fault, so that no late reply is taken for the next."""

    def __init__(self, device: Device) -> None:
        self.name, self.address, self.timeout = f"{device.driver} at {device.address}", device.address, device.timeout
        self.device = device
        #: PyVISA's attributes for a serial port, where the instrument does not take PyVISA's defaults.
        self.serial_settings: dict[str, Any] = {}
        self._resource: Any = None

    def prepare(self) -> None:
        """What a fresh link needs before any other command."""
        self.write("*CLS")

    def errors(self) -> list[str]:
        """Drain the error queue."""
        found = []
        while len(found) < MOST_ERRORS and not (entry := self.query("SYST:ERR?", diagnose=False)).lstrip(
            "+"
        ).startswith("0"):
            found.append(entry)
        return found

    def _open(self) -> None:
        self._resource = resource = resource_manager(self.device).open_resource(
            self.address, open_timeout=round(1000 * self.timeout)
        )
        for name, value in {
            "timeout": 1000 * self.timeout,
            "read_termination": "\n",
            "write_termination": "\n",
            "encoding": "latin-1",
            **(self.serial_settings if self.address.upper().startswith("ASRL") else {}),
        }.items():
            setattr(resource, name, value)
        if self.address.upper().endswith("SOCKET"):
            # Without this, each query waits for the acknowledgement of the command before it.
            # pyvisa-py lists VI_ATTR_TCPIP_NODELAY but cannot set it.
            with suppress(AttributeError):
                self._resource.visalib.sessions[resource.session].interface.setsockopt(
                    socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
                )
        else:
            with suppress(pyvisa.Error, NotImplementedError):
                resource.clear()

    @contextmanager
    def _link(self, command: str) -> Iterator[Any]:
        try:
            if self._resource is None:
                self._open()
                self.prepare()
            yield self._resource
        except InstrumentError:
            raise
        except Exception as error:  # The backends raise OSError, their own errors, and bare Exception.
            self.close()
            silent = getattr(error, "error_code", None) == StatusCode.error_timeout
            cause = (
                f'gave no whole answer to "{command}" in {self.timeout:g} s'
                if silent
                else f"cannot be reached ({error})"
            )
            raise InstrumentError(f"{self.name} {cause}. Check its power, cable and address.") from error
        except BaseException:
            self.close()
            raise

    def write(self, command: str) -> None:
        with self._link(command) as link:
            link.write(command)

    def query(self, command: str, diagnose: bool = True) -> str:
        """The reply. A query that the instrument rejects gets none, so on silence its error queue is asked."""
        with self._link(command) as link:
            try:
                return link.query(command).strip()
            except pyvisa.VisaIOError:
                with suppress(InstrumentError):
                    errors = self.errors() if diagnose else []
                    if errors and errors[0][:1] in "-CE":
                        self.close()
                        raise pyvisa.Error(f'it rejected "{command}": {"; ".join(errors)}') from None
                raise

    def number(self, command: str) -> float:
        reply = self.query(command)
        try:
            return float(reply)
        except ValueError:
            self.close()
            raise InstrumentError(
                f'{self.name} answered "{reply[:40]}" to "{command}", which is no number. Check the driver.'
            ) from None

    def send(self, *commands: str) -> None:
        """Write commands, and make sure that it took them all."""
        for command in commands:
            self.write(command)
        if errors := self.errors():
            raise InstrumentError(
                f'{self.name} rejected one of "{"; ".join(commands)}": {"; ".join(errors)}. Check the rig '
                "file's options."
            )

    def block(self, command: str, expected: int = 0) -> bytes:
        """A block, read by the length that it declares: its data may hold newlines.

        A streamed block (`#0`) declares none, and is taken to be `expected` bytes long.
        """
        with self._link(command) as link:
            link.write(command)
            # Not byte by byte: over USB, each read is a request of its own to the instrument.
            reply = link.read_raw()
            if not (head := re.search(rb"#(\d)", reply[:34])):
                raise ValueError("its reply is no block of data")
            start = head.end() + int(head[1])
            end = start + int(reply[head.end() : start] or expected)
            if len(reply) <= end:
                link.read_termination = None
                reply += link.read_bytes(end + 1 - len(reply))
                link.read_termination = "\n"
            return reply[start:end]

    def identify(self) -> str:
        return self.query("*IDN?")

    def close(self) -> None:
        resource, self._resource = self._resource, None
        with suppress(Exception):
            resource.close()
