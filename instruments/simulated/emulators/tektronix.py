"""Tektronix oscilloscopes. Each family knows only the commands that its source lists."""

from functools import partial
from typing import Any

import numpy as np

from .oscilloscope import INPUTS, ScopeEmulator, Source, block, one_two_five
from .scpi import between, on_off, one_of


class TektronixEmulator(ScopeEmulator):
    identity = "TEKTRONIX,MSO54,EMULATED,CF:91.1CT FV:1.0"
    #: The headers that the families spell differently.
    scale, delay_mode, width = "HORizontal:SCAle", "HORizontal:DELay:MODe", "DATa:WIDth"

    def __init__(self, source: Source) -> None:
        settings = {
            "HEADer": (1, on_off),
            self.scale: (1e-3, between(1e-9, 10, one_two_five)),
            "HORizontal:POSition": (50.0, between(0, 100)),
            self.delay_mode: (1, on_off),
            "TRIGger:A:MODe": ("AUTO", one_of("AUTO", "NORMal")),
            "SELect:CH{}": (0, on_off),
            "CH{}:POSition": (1.0, between(-5, 5)),
            "CH{}:OFFSet": (0.1, between(-10, 10)),
            "CH{}:SCAle": (1.0, between(1e-3, 10, lambda value: float(f"{value:.2g}"))),
            "ACQuire:MODe": ("PEAK", one_of("SAMple", "PEAKdetect", "HIRes", "AVErage", "ENVelope")),
            "ACQuire:NUMAVg": (16, between(2, 512, round)),
            "ACQuire:STOPAfter": ("RUNST", one_of("RUNSTop", "SEQuence")),
            "DATa:SOUrce": ("CH1", one_of(*(f"CH{each}" for each in INPUTS))),
            "DATa:ENCdg": ("SRP", one_of("RIBinary", "RPBinary", "SRIbinary", "SRPbinary")),
            self.width: (1, between(1, 2, round)),
            "DATa:STARt": (1, between(1, 1e9, round)),
            "DATa:STOP": (1000, between(1, 1e9, round)),
        }
        actions = {
            "*ESR?": lambda _: 32 * bool(self.errors),
            "ALLEv?": lambda _: ",".join(self.errors.pop(0) for _ in list(self.errors)).replace("-", ""),
            "HORizontal:RECOrdlength?": lambda _: self.show("HORIZONTAL:RECORDLENGTH", self.points),
            "ACQuire:STATE": lambda word: self.arm() if on_off(word) else None,
            "ACQuire:STATE?": lambda _: self.show(
                "ACQUIRE:STATE", int(not self.finished(self._capture) or self.state["ACQuire:STOPAfter"] != "SEQ")
            ),
            "ACQuire:NUMACq?": lambda _: self.show("ACQUIRE:NUMACQ", 0 if self.polls else self.count),
            "WFMOutpre?": self._preamble,
            "CURVe?": self._curve,
        }
        super().__init__(source, settings, actions)

    def show(self, header: str, value: Any) -> Any:
        return f":{header.upper()} {value}" if self.state["HEADer"] else value

    def _start(self, span: float) -> float:
        return -span * (50 if self.state[self.delay_mode] else self.state["HORizontal:POSition"]) / 100

    def selected(self) -> int:
        return int(self.state["DATa:SOUrce"][-1])

    def _capture(self) -> bool:
        state, span = self.state, 10 * self.state[self.scale]
        averages = state["ACQuire:NUMAVg"] if state["ACQuire:MODe"] == "AVE" else 1
        return self.capture(self._start(span), span, [5 * state[f"CH{each}:SCAle"] for each in INPUTS], averages)

    def _stride(self) -> int:
        return 1

    def _piece(self) -> slice:
        return slice(self.state["DATa:STARt"] - 1, min(self.state["DATa:STOP"], self.points // self._stride()))

    def _is_envelope(self) -> bool:
        return self.state["ACQuire:MODe"] == "PEAK"

    def _trigger_point(self) -> int:
        return round(-self.start / self.dt / self._stride())

    def _preamble(self, _: str) -> str:
        width, code, piece = self.state[self.width], self.state["DATa:ENCdg"], self._piece()
        levels, trigger, dt = 2 ** (8 * width - 1), self._trigger_point(), self.dt * self._stride()
        fields = {
            "BYT_NR": width,
            "BIT_NR": 8 * width,
            "ENCDG": "BINARY",
            "BN_FMT": "RP" if "RP" in code else "RI",
            "BYT_OR": "LSB" if code[0] == "S" else "MSB",
            "WFID": f'"Ch{self.selected()}, DC coupling"',
            "NR_PT": piece.stop - piece.start,
            "PT_FMT": "ENV" if self._is_envelope() else "Y",
            "XUNIT": '"s"',
            "XINCR": f"{dt:.6E}",
            "XZERO": f"{self.start + trigger * dt:.6E}",
            "PT_OFF": trigger - piece.start,
            "YUNIT": '"V"',
            "YMULT": f"{self.full_scale / levels:.6E}",
            "YOFF": levels * ("RP" in code),
            "YZERO": 0,
        }
        if not self.state["HEADer"]:
            return ";".join(map(str, fields.values()))
        return ":WFMOUTPRE:" + ";".join(f"{name} {value}" for name, value in fields.items())

    def _curve(self, _: str) -> bytes:
        width, code = self.state[self.width], self.state["DATa:ENCdg"]
        counts = np.rint((self.memory[:: self._stride()][self._piece()] + ("RP" in code)) * 2 ** (8 * width - 1))
        data = counts.astype(f"{'<' if code[0] == 'S' else '>'}{'u' if 'RP' in code else 'i'}{width}").tobytes()
        return (b":CURVE " if self.state["HEADer"] else b"") + block(data)


class Dpo2000Emulator(TektronixEmulator):
    """Sends a thinned envelope unless told otherwise, and its full record is longer than its nominal length."""

    identity = "TEKTRONIX,DPO2024B,EMULATED,CF:91.1CT FV:v1.56"

    def differ(self) -> None:
        self.learn("DATa:RESOlution", "REDU", one_of("FULL", "REDUced"))
        self.learn("DATa:COMPosition", "COMPOSITE_ENV", self._composition)
        self.actions |= {
            "DATa:COMPosition:AVAILable?": lambda _: ",".join(self._available()),
            "HORizontal:RECOrdlength?": lambda _: self.points * 4 // 5,
            "WFMOutpre:RECOrdlength?": lambda _: self.points // self._stride(),
        }

    def _available(self) -> tuple[str, ...]:
        return ("SINGULAR_YT",) if self.state["ACQuire:MODe"] == "AVE" else ("COMPOSITE_YT", "COMPOSITE_ENV")

    def _composition(self, word: str) -> str:
        return one_of(*self._available())(word)

    def _stride(self) -> int:
        return 1 if self.state["DATa:RESOlution"] == "FULL" else 5

    def _is_envelope(self) -> bool:
        return self.state["DATa:COMPosition"] == "COMPOSITE_ENV"


class Dpo5000Emulator(TektronixEmulator):
    """It is found in manual mode, in which the scale cannot be set."""

    identity = "TEKTRONIX,DPO5104B,EMULATED,CF:91.1CT FV:10.8"
    scale, delay_mode, width = "HORizontal:MODE:SCAle", "HORizontal:MAIn:DELay:MODe", "WFMOutpre:BYT_Nr"

    def differ(self) -> None:
        self.learn("HORizontal:MODE", "MAN", one_of("AUTO", "CONStant", "MANual"))
        rounded = self.checks[self.scale]
        self.checks[self.scale] = lambda text: 1e-3 if self.state["HORizontal:MODE"] == "MAN" else rounded(text)
        self.actions["HORizontal:MODE:RECOrdlength?"] = self.actions.pop("HORizontal:RECOrdlength?")


class Tds1000Emulator(TektronixEmulator):
    """The position is a time, the trigger's point is always 0, and only four counts can be averaged."""

    identity, points = "TEKTRONIX,TDS 2024B,EMULATED,CF:91.1CT FV:v22.11", 2500

    def differ(self) -> None:
        self.forget(self.delay_mode, "TRIGger:A:MODe", *(f"CH{each}:OFFSet" for each in INPUTS))
        self.learn("TRIGger:MAIn:MODe", "AUTO", one_of("AUTO", "NORMal"))
        self.learn(self.scale, 1e-3, between(5e-9, 50, partial(one_two_five, two=2.5)))
        self.learn("HORizontal:POSition", 0.0, between(-50, 50))
        for each in INPUTS:
            self.learn(f"CH{each}:SCAle", 1.0, between(2e-3, 5, one_two_five))
        self.learn("ACQuire:NUMAVg", 16, lambda text: int(one_of("4", "16", "64", "128")(text)))
        self.actions["WFMPre?"] = self.actions.pop("WFMOutpre?")

    def _start(self, span: float) -> float:
        return self.state["HORizontal:POSition"] - span / 2

    def _trigger_point(self) -> int:
        return 0
