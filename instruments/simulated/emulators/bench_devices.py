"""Emulators of the pulser, the switch, the load controller and the meter."""

from collections.abc import Callable
from typing import Any

from .scpi import ScpiEmulator, between, on_off, one_of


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


class Afg3000Emulator(ScpiEmulator):
    """It is found with a delay between trigger and burst. Its trigger output runs for as long as its timer does."""

    identity = "TEKTRONIX,AFG3022C,EMULATED,SCPI:99.0 FV:1.0.2"

    def __init__(self) -> None:
        settings = {
            "OUTPut1:STATe": (0, on_off),
            "OUTPut1:IMPedance": ("50", one_of("INFinity", "50")),
            "SOURce1:FUNCtion:SHAPe": ("RAMP", one_of("SINusoid", "SQUare", "RAMP", "PULSe")),
            "SOURce1:FREQuency:FIXed": (1e6, between(1e-6, 25e6)),
            "SOURce1:VOLTage:UNIT": ("VRMS", one_of("VPP", "VRMS", "DBM")),
            "SOURce1:VOLTage:LEVel:IMMediate:AMPLitude": (1.0, between(0.01, 20)),
            "SOURce1:VOLTage:LEVel:IMMediate:OFFSet": (0.0, between(-5, 5)),
            "SOURce1:BURSt:STATe": (1, on_off),
            "SOURce1:BURSt:MODE": ("TRIG", one_of("TRIGgered", "GATed")),
            "SOURce1:BURSt:NCYCles": (5, between(1, 1e6, round)),
            "SOURce1:BURSt:TDELay": (2e-6, between(0, 85)),
            "TRIGger:SEQuence:SOURce": ("TIM", one_of("TIMer", "EXTernal")),
            "TRIGger:SEQuence:TIMer": (1e-3, between(1e-6, 500)),
        }
        super().__init__(settings, {"SYSTem:ERRor?": self.next_error})

    @property
    def firing(self) -> bool:
        return bool(self.state["SOURce1:BURSt:STATe"]) and self.state["TRIGger:SEQuence:SOURce"] == "TIM"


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


class Switch34970Emulator(SwitchEmulator):
    """A slot in `rf_slots` holds a 34905A: it opens nothing, and each of its banks has one channel closed."""

    identity = "HEWLETT-PACKARD,34970A,EMULATED,13-2-2"
    rf_slots = ""

    def differ(self) -> None:
        self.forget("ROUTe:OPEN:ALL")
        self.actions["ROUTe:OPEN"] = lambda text: self._open(self._listed(text))
        self.actions["ROUTe:CLOSe"] = lambda text: self._close(self._listed(text))
        self.actions["SYSTem:CTYPe?"] = lambda slot: (
            f"HEWLETT-PACKARD,3490{5 if slot[0] in self.rf_slots else 3}A,0,1.0"
        )

    def _open(self, channels: list[str]) -> None:
        if any(channel[0] in self.rf_slots for channel in channels):
            raise ValueError(channels)
        self._move(self.closed - set(channels))

    def _close(self, channels: list[str]) -> None:
        for channel in channels:
            in_its_bank = {other for other in self.closed if other[0] in self.rf_slots and other[:2] == channel[:2]}
            self._move(self.closed - in_its_bank | {channel})


class Keithley2700Emulator(SwitchEmulator):
    """Its plain `ROUT:CLOS` would connect a channel to its own meter, which a pulser must never be."""

    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,EMULATED,B09"

    def differ(self) -> None:
        self.actions["ROUTe:MULTiple:CLOSe"] = self.actions["ROUTe:CLOSe"]
        self.actions["ROUTe:MULTiple:CLOSe?"] = lambda _: f"(@{','.join(sorted(self.closed))})"
        self.forget("ROUTe:CLOSe", "ROUTe:CLOSe?")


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
