"""Emulators of the pulser, the switch, the pumps and the meter."""

import struct
from collections.abc import Callable
from typing import Any

from .emulator import Emulator, ScpiEmulator, between, on_off, one_of


class GeneratorEmulator(ScpiEmulator):
    identity = "Agilent Technologies,33250A,EMULATED,2.01"

    def __init__(self) -> None:
        settings = {
            "OUTPut": (0, on_off),
            "FUNCtion": ("RAMP", one_of("SINusoid", "SQUare", "RAMP", "PULSe")),
            "FREQuency": (1e3, between(1e-6, 80e6)),
            "VOLTage": (0.1, between(0.01, 10)),
            "VOLTage:UNIT": ("VRMS", one_of("VPP", "VRMS", "DBM")),
            "VOLTage:OFFSet": (0.0, between(-5, 5)),
            "BURSt:STATe": (0, on_off),
            "BURSt:MODE": ("GAT", one_of("TRIGgered", "GATed")),
            "BURSt:NCYCles": (1, between(1, 1e6, round)),
            "BURSt:INTernal:PERiod": (0.01, between(1e-6, 500)),
            "TRIGger:SOURce": ("EXT", one_of("IMMediate", "EXTernal", "BUS")),
        }
        super().__init__(settings, {"SYSTem:ERRor?": self.next_error})

    @property
    def firing(self) -> bool:
        return [self.state[name] for name in ("OUTPut", "BURSt:STATe", "BURSt:MODE", "TRIGger:SOURce")] == [
            1,
            1,
            "TRIG",
            "IMM",
        ]


class SwitchEmulator(ScpiEmulator):
    """Counts in `hot_switches` how often a relay moved while the pulser fired."""

    identity = "Agilent Technologies,34980A,EMULATED,2.43"

    def __init__(self, channels: set[str], live: Callable[[], bool]) -> None:
        self.channels, self.live, self.hot_switches = channels, live, 0
        self.closed: set[str] = set()
        actions = {
            "SYSTem:ERRor?": self.next_error,
            "ROUTe:OPEN:ALL": lambda _: self._move(set()),
            "ROUTe:CLOSe": lambda text: self._move(self.closed | set(self._listed(text))),
            "ROUTe:CLOSe?": lambda text: ",".join(str(int(channel in self.closed)) for channel in self._listed(text)),
        }
        super().__init__({}, actions)

    def _listed(self, text: str) -> list[str]:
        channels = text[2:-1].split(",")
        if not text.startswith("(@") or not set(channels) <= self.channels:
            raise ValueError(text)
        return channels

    def _move(self, closed: set[str]) -> None:
        self.hot_switches += self.live() and closed != self.closed
        self.closed = closed


class ControllerEmulator(ScpiEmulator):
    """A 0 to 10 V setpoint and a meter, as they drive and watch a servo press."""

    identity = "ACOUSTOLAB,SETPOINT AND METER,EMULATED,1"

    def __init__(self, push: Callable[[float], None], readings: dict[str, Callable[[], float]]) -> None:
        actions: dict[str, Callable[[str], Any]] = {
            query: lambda _, read=read: f"{read():+.7E}" for query, read in readings.items()
        }
        super().__init__(
            {}, actions | {"SYSTem:ERRor?": self.next_error, "SOURce:VOLTage": lambda text: push(between(0, 10)(text))}
        )


class IscoEmulator(Emulator):
    """Pump A of an ISCO controller on Modbus TCP, showing psi. It moves only while it runs at constant pressure."""

    PSI, MOST = 6894.757293168, 20_000

    def __init__(self, push: Callable[[float], None], pressure: Callable[[], float]) -> None:
        self.push, self.pressure, self.setpoint = push, pressure, 9000.0
        self.coils = [address == 87 for address in range(142)]
        super().__init__()

    def converse(self, reader: Any, writer: Any) -> None:
        while len(head := reader.read(7)) == 7:
            request = reader.read(struct.unpack(">H", head[4:6])[0] - 1)
            with self.turn:
                if self.strikes("dead"):
                    continue
                reply = self._serve(request)
                if not self.answer(writer, head[:4] + struct.pack(">HB", len(reply) + 1, head[6]) + reply):
                    return

    def _serve(self, request: bytes) -> bytes:
        function, address, count = struct.unpack(">BHH", request[:5])
        if function == 1 and address + count <= len(self.coils):
            size = (count + 7) // 8
            return bytes([1, size]) + sum(
                bit << k for k, bit in enumerate(self.coils[address : address + count])
            ).to_bytes(size, "little")
        if function == 3 and count == 2 and address in (0, 72):
            return b"\3\4" + struct.pack(">f", self.pressure() / self.PSI if address else self.setpoint)
        if function == 5 and address < 35:
            self.coils[address] = bool(count)
        elif function == 16 and (address, count) == (0, 2):
            if not 0 <= (value := struct.unpack(">f", request[6:])[0]) <= self.MOST:
                return bytes([function | 0x80, 3])
            self.setpoint = value
        else:
            return bytes([function | 0x80, 2])
        if self.coils[0] and self.coils[9]:
            self.push(self.setpoint * self.PSI)
        return request[:5]
