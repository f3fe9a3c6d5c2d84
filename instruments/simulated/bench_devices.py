"""Emulators of the pulser, the switch, the load controller and the meter."""

from collections.abc import Callable
from typing import Any

from .emulator import ScpiEmulator, between, on_off, one_of


class GeneratorEmulator(ScpiEmulator):
    identity = "Agilent Technologies,33250A,EMULATED,2.01"

    def __init__(self) -> None:
        settings = {
            "OUTPut": (0, on_off),
            "OUTPut:SYNC": (1, on_off),
            "OUTPut:LOAD": (50.0, lambda text: 9.9e37 if text.upper().startswith("INF") else between(1, 1e4)(text)),
            "FUNCtion": ("RAMP", one_of("SINusoid", "SQUare", "RAMP", "PULSe")),
            "FREQuency": (1e3, between(1e-6, 80e6)),
            "VOLTage": (0.1, lambda text: between(0.01, 20 / self._open_circuit_gain)(text)),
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
    def _open_circuit_gain(self) -> float:
        """It expects to lose a part of the voltage in its own 50 ohms."""
        return 1 + 50 / self.state["OUTPut:LOAD"]

    @property
    def volts_on_transducer(self) -> float:
        return self.state["VOLTage"] * self._open_circuit_gain

    @property
    def firing(self) -> bool:
        """Sync has its own switch, and fires a pulser that is triggered from it."""
        bursts = [self.state[name] for name in ("BURSt:STATe", "BURSt:MODE", "TRIGger:SOURce")] == [1, "TRIG", "IMM"]
        return bursts and bool(self.state["OUTPut"] or self.state["OUTPut:SYNC"])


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
