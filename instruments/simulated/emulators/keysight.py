"""Keysight's InfiniiVision and Infiniium oscilloscopes."""

from typing import Any

import numpy as np

from .oscilloscope import INPUTS, ScopeEmulator, Source, block
from .scpi import between, on_off, one_of


class KeysightEmulator(ScopeEmulator):
    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,EMULATED,07.30"

    def __init__(self, source: Source) -> None:
        settings = {
            "TIMebase:MODE": ("MAIN", one_of("MAIN", "WINDow", "XY", "ROLL")),
            "TIMebase:RANGe": (1e-2, between(1e-8, 100, lambda value: float(f"{value:.2g}"))),
            "TIMebase:REFerence": ("LEFT", one_of("LEFT", "CENTer", "RIGHt")),
            "TIMebase:POSition": (0.0, between(-10, 10)),
            "TRIGger:SWEep": ("AUTO", one_of("AUTO", "NORMal")),
            "CHANnel{}:DISPlay": (0, on_off),
            "CHANnel{}:OFFSet": (0.1, between(-10, 10)),
            "CHANnel{}:RANGe": (8.0, between(8e-3, 40, lambda value: float(f"{value:.2g}"))),
            "ACQuire:TYPE": ("PEAK", one_of("NORMal", "AVERage", "HRESolution", "PEAK")),
            "ACQuire:COUNt": (8, between(2, 65536, round)),
            "WAVeform:SOURce": ("CHAN1", one_of(*(f"CHANnel{each}" for each in INPUTS))),
            "WAVeform:FORMat": ("BYTE", one_of("WORD", "BYTE")),
            "WAVeform:BYTeorder": ("MSBF", one_of("LSBFirst", "MSBFirst")),
            "WAVeform:UNSigned": (0, on_off),
            "WAVeform:POINts:MODE": ("NORM", one_of("NORMal", "MAXimum", "RAW")),
            "WAVeform:POINts": ("1000", one_of("100", "250", "500", "1000", "MAXimum")),
        }
        actions = {
            "SYSTem:ERRor?": self.next_error,
            "DIGitize": self._digitize,
            "WAVeform:PREamble?": self._preamble,
            "WAVeform:DATA?": self._data,
        }
        super().__init__(source, settings, actions)

    def selected(self) -> int:
        return int(self.state["WAVeform:SOURce"][-1])

    def _digitize(self, _: str) -> None:
        state = self.state
        span, averages = state["TIMebase:RANGe"], self._averages()
        start = state["TIMebase:POSition"] - span * {"LEFT": 0.1, "CENT": 0.5, "RIGH": 0.9}[state["TIMebase:REFerence"]]
        full_scales = [state[f"CHANnel{each}:RANGe"] / 2 for each in INPUTS]
        if self.strikes("missed trigger") or not self.capture(start, span, full_scales, averages):
            raise TimeoutError

    def _averages(self) -> int:
        return self.state["ACQuire:COUNt"] if self.state["ACQuire:TYPE"] == "AVER" else 1

    def _layout(self) -> tuple[int, int]:
        """The stride through the memory, and the levels in half the range."""
        whole = self.state["WAVeform:POINts:MODE"] != "NORM" and self.state["WAVeform:POINts"] == "MAX"
        return 1 if whole else self.points // 1000, 32768 if self.state["WAVeform:FORMat"] == "WORD" else 128

    def _preamble(self, _: str) -> str:
        stride, levels = self._layout()
        fields = (
            int(levels > 128),
            2 * (self.count > 1),
            self.points // stride,
            self.count,
            self.dt * stride,
            self.start,
            0,
        )
        return ",".join(
            f"{field:+.8E}"
            for field in (*fields, self.full_scale / levels, 0, levels * self.state["WAVeform:UNSigned"])
        )

    def _data(self, _: str) -> bytes:
        (stride, levels), unsigned = self._layout(), self.state["WAVeform:UNSigned"]
        order = "<" if self.state["WAVeform:BYTeorder"] == "LSBF" else ">"
        kind = f"{order}{'u' if unsigned else 'i'}{1 + (levels > 128)}"
        return block(np.rint((self.memory[::stride] + unsigned) * levels).astype(kind).tobytes())


class InfiniiumEmulator(KeysightEmulator):
    """It is found with headers on. Its samples are signed, and streamed without a length."""

    identity = "KEYSIGHT TECHNOLOGIES,DSOS254A,EMULATED,06.74"

    def differ(self) -> None:
        self.forget("TIMebase:MODE", "ACQuire:TYPE", "ACQuire:COUNt")
        self.forget("WAVeform:UNSigned", "WAVeform:POINts:MODE", "WAVeform:POINts")
        self.learn("SYSTem:HEADer", 1, on_off)
        self.learn("TRIGger:SWEep", "AUTO", one_of("AUTO", "TRIGgered"))
        self.learn("ACQuire:MODE", "PDET", one_of("ETIMe", "RTIMe", "PDETect"))
        self.learn("ACQuire:AVERage", 1, on_off)
        self.learn("ACQuire:AVERage:COUNt", 16, between(2, 65534, round))
        self.learn("WAVeform:STReaming", 0, on_off)
        self.actions["SYSTem:ERRor?"] = lambda text: self.next_error(text).partition(",")[0].lstrip("+")

    def show(self, header: str, value: Any) -> Any:
        return f":{header} {value}" if self.state["SYSTem:HEADer"] else value

    def _averages(self) -> int:
        return self.state["ACQuire:AVERage:COUNt"] if self.state["ACQuire:AVERage"] else 1

    def _preamble(self, _: str) -> str:
        count = self.count if self.count > 1 else 0
        numbers = f"2,1,{self.points},{count},{self.dt:E},{self.start:E},0,{self.full_scale / 32768:E},0,0"
        return f'{numbers},1,1E-4,-5E-5,8E-1,0,"25 DEC 2026","12:00:00:00","DSOS254A:EMULATED",0,100,2,1,2.5E9,0'

    def _data(self, _: str) -> bytes:
        if self.state["WAVeform:FORMat"] != "WORD":
            raise ValueError
        order = "<" if self.state["WAVeform:BYTeorder"] == "LSBF" else ">"
        data = np.rint(self.memory * 32768).astype(f"{order}i2").tobytes()
        return b"#0" + data if self.state["WAVeform:STReaming"] else block(data)
