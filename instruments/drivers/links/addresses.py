"""One spelling for each instrument's address, so that two rig files that mean the same instrument can be told so."""

import os
import re
import socket
from contextlib import suppress

from pyvisa import rname

#: Every one of these reaches a networked instrument itself, and not one of several behind a gateway.
_WHOLE_INSTRUMENT = ("inst0", "hislip0", "5025")


def canonical_address(address: str) -> str:
    """A VISA resource, a `host:port`, a serial port or a path, as `tcp 192.0.2.1 502`, `com3` or the like."""
    address = address.strip()
    if "::" in address:
        with suppress(ValueError):
            return _resource(rname.parse_resource_name(re.sub(r"^[a-z]+|[a-z]+$", lambda m: m[0].upper(), address)))
    host, _, port = address.rpartition(":")
    return _networked(host, port) if host and port.isdecimal() else _local(address)


def _resource(name: rname.ResourceName) -> str:
    if isinstance(name, rname.TCPIPSocket):
        return _networked(name.host_address, name.port)
    if isinstance(name, rname.TCPIPInstr):
        return _networked(name.host_address, name.lan_device_name.lower())
    if isinstance(name, rname.VICPInstr):
        return _networked(name.host_address, _WHOLE_INSTRUMENT[0])
    if isinstance(name, rname.ASRLInstr):
        return _local(f"COM{name.board}" if name.board.isdecimal() else name.board)
    if isinstance(name, rname.USBInstr):
        return f"usb {name.serial_number.lower()}"
    return str(name).lower()


def _networked(host: str, door: str) -> str:
    with suppress(OSError, UnicodeError):
        host = socket.gethostbyname(host)
    return f"tcp {host.lower()} {'' if door in _WHOLE_INSTRUMENT else door}".strip()


def _local(path: str) -> str:
    path = path.removeprefix("\\\\.\\")
    is_file = not re.fullmatch(r"(?i)com\d+", path) and os.path.lexists(path)
    return (os.path.realpath(path) if is_file else path).lower()
