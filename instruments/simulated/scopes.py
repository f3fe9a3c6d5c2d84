"""Oscilloscope emulators. Each starts as a previous user might have left it, and has its maker's traps:
a rounded timebase, a screen-sized default record, and the last shot until a new one is whole."""

import math
import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from .emulator import ScpiEmulator, between, on_off, one_of
from .pulses import Array

#: The volts at given times for one pulse and the noise's rms; None while no pulse comes.
Source = Callable[[Array], tuple[Array, float] | None]


def one_two_five(value: float) -> float:
    decade = 10 ** math.floor(math.log10(value))
    return min((step * decade for step in (1, 2, 5, 10)), key=lambda step: abs(math.log(step / value)))


def block(data: bytes) -> bytes:
    return f"#9{len(data):09}".encode() + data


class ScopeEmulator(ScpiEmulator):
    """Holds the last record, as shares of full scale."""

    points = 5000

    def __init__(self, source: Source, settings: dict, actions: dict) -> None:
        self.source, self.random = source, np.random.default_rng()
        self.memory, self.start, self.dt, self.full_scale, self.count = np.zeros(self.points), 0.0, 1e-6, 1.0, 0
        self.polls = 0
        super().__init__(settings, actions)

    def capture(self, start: float, span: float, full_scale: float, averages: int) -> bool:
        """Record anew, if pulses come."""
        dt = span / self.points
        if (signal := self.source(start + dt * np.arange(self.points))) is None:
            return False
        volts, noise = signal
        step = full_scale / 128
        # The noise dithers the 8 bits, so an average resolves less than a step.
        spread = math.hypot(noise, step / math.sqrt(12)) / math.sqrt(averages) if averages > 1 else noise
        volts = volts + spread * self.random.standard_normal(self.points)
        self.memory = np.clip((volts if averages > 1 else np.rint(volts / step) * step) / full_scale, -1, 127 / 128)
        self.start, self.dt, self.full_scale, self.count = start, dt, full_scale, averages
        return True

    def arm(self, _: str = "") -> None:
        """The record takes a poll to finish, or for ever if the trigger is missed."""
        self.polls = 10**9 if self.strikes("missed trigger") else 2

    def finished(self, capture: Callable[[], bool]) -> bool:
        if self.polls > 1 or (self.polls == 1 and capture()):
            self.polls -= 1
        return not self.polls


class TektronixEmulator(ScopeEmulator):
    identity = "TEKTRONIX,MSO54,EMULATED,CF:91.1CT FV:1.0"

    def __init__(self, source: Source) -> None:
        settings = {
            "HEADer": (1, on_off),
            "HORizontal:SCAle": (1e-3, between(1e-9, 10, one_two_five)),
            "HORizontal:POSition": (50.0, between(0, 100)),
            "HORizontal:DELay:MODe": (1, on_off),
            "TRIGger:A:MODe": ("AUTO", one_of("AUTO", "NORMal")),
            "SELect:CH1": (0, on_off),
            "CH1:POSition": (1.0, between(-5, 5)),
            "CH1:OFFSet": (0.1, between(-10, 10)),
            "CH1:SCAle": (1.0, between(1e-3, 10, lambda value: float(f"{value:.2g}"))),
            "ACQuire:MODe": ("PEAK", one_of("SAMple", "PEAKdetect", "HIRes", "AVErage", "ENVelope")),
            "ACQuire:NUMAVg": (16, between(2, 10240, round)),
            "ACQuire:STOPAfter": ("RUNST", one_of("RUNSTop", "SEQuence")),
            "DATa:SOUrce": ("CH1", one_of("CH1")),
            "DATa:ENCdg": ("SRP", one_of("RIBinary", "RPBinary", "SRIbinary", "SRPbinary")),
            "DATa:WIDth": (1, between(1, 2, round)),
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

    def _capture(self) -> bool:
        state = self.state
        span, before = (
            10 * state["HORizontal:SCAle"],
            50 if state["HORizontal:DELay:MODe"] else state["HORizontal:POSition"],
        )
        return self.capture(
            -span * before / 100,
            span,
            5 * state["CH1:SCAle"],
            state["ACQuire:NUMAVg"] if state["ACQuire:MODe"] == "AVE" else 1,
        )

    def _piece(self) -> slice:
        return slice(self.state["DATa:STARt"] - 1, min(self.state["DATa:STOP"], self.points))

    def _preamble(self, _: str) -> str:
        width, code, piece = self.state["DATa:WIDth"], self.state["DATa:ENCdg"], self._piece()
        levels, trigger = 2 ** (8 * width - 1), round(-self.start / self.dt)
        fields = {
            "BYT_NR": width,
            "BIT_NR": 8 * width,
            "ENCDG": "BINARY",
            "BN_FMT": "RP" if "RP" in code else "RI",
            "BYT_OR": "LSB" if code[0] == "S" else "MSB",
            "WFID": '"Ch1, DC coupling"',
            "NR_PT": piece.stop - piece.start,
            "PT_FMT": "ENV" if self.state["ACQuire:MODe"] == "PEAK" else "Y",
            "XUNIT": '"s"',
            "XINCR": f"{self.dt:.6E}",
            "XZERO": f"{self.start + trigger * self.dt:.6E}",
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
        width, code = self.state["DATa:WIDth"], self.state["DATa:ENCdg"]
        counts = np.rint((self.memory[self._piece()] + ("RP" in code)) * 2 ** (8 * width - 1))
        data = counts.astype(f"{'<' if code[0] == 'S' else '>'}{'u' if 'RP' in code else 'i'}{width}").tobytes()
        return (b":CURVE " if self.state["HEADer"] else b"") + block(data)


class KeysightEmulator(ScopeEmulator):
    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,EMULATED,07.30"

    def __init__(self, source: Source) -> None:
        settings = {
            "TIMebase:MODE": ("MAIN", one_of("MAIN", "WINDow", "XY", "ROLL")),
            "TIMebase:RANGe": (1e-2, between(1e-8, 100, lambda value: float(f"{value:.2g}"))),
            "TIMebase:REFerence": ("LEFT", one_of("LEFT", "CENTer", "RIGHt")),
            "TIMebase:POSition": (0.0, between(-10, 10)),
            "TRIGger:SWEep": ("AUTO", one_of("AUTO", "NORMal")),
            "CHANnel1:DISPlay": (0, on_off),
            "CHANnel1:OFFSet": (0.1, between(-10, 10)),
            "CHANnel1:RANGe": (8.0, between(8e-3, 40, lambda value: float(f"{value:.2g}"))),
            "ACQuire:TYPE": ("PEAK", one_of("NORMal", "AVERage", "HRESolution", "PEAK")),
            "ACQuire:COUNt": (8, between(2, 65536, round)),
            "WAVeform:SOURce": ("CHAN1", one_of("CHANnel1")),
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

    def _digitize(self, _: str) -> None:
        state = self.state
        span, averages = state["TIMebase:RANGe"], state["ACQuire:COUNt"] if state["ACQuire:TYPE"] == "AVER" else 1
        start = state["TIMebase:POSition"] - span * {"LEFT": 0.1, "CENT": 0.5, "RIGH": 0.9}[state["TIMebase:REFerence"]]
        if self.strikes("missed trigger") or not self.capture(start, span, state["CHANnel1:RANGe"] / 2, averages):
            raise TimeoutError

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


class RigolEmulator(ScopeEmulator):
    identity, points = "RIGOL TECHNOLOGIES,DS1054Z,EMULATED,00.04.04", 6000

    def __init__(self, source: Source) -> None:
        settings = {
            "TIMebase:MAIN:SCALe": (1e-3, between(5e-9, 50, one_two_five)),
            "TIMebase:MAIN:OFFSet": (0.0, between(-10, 10)),
            "CHANnel1:DISPlay": (0, on_off),
            "CHANnel1:OFFSet": (0.1, between(-10, 10)),
            "CHANnel1:SCALe": (1.0, between(1e-3, 10, one_two_five)),
            "ACQuire:TYPE": ("AVER", one_of("NORMal", "AVERages", "PEAK", "HRESolution")),
            "WAVeform:SOURce": ("CHAN1", one_of("CHANnel1")),
            "WAVeform:FORMat": ("WORD", one_of("WORD", "BYTE")),
            "WAVeform:MODE": ("NORM", one_of("NORMal", "MAXimum", "RAW")),
            "WAVeform:STARt": (1, between(1, 24e6, round)),
            "WAVeform:STOP": (1200, between(1, 24e6, round)),
        }
        actions = {
            "SYSTem:ERRor?": self.next_error,
            "RUN": lambda _: None,
            "SINGle": self.arm,
            "TRIGger:STATus?": lambda _: "STOP" if self.finished(self._capture) else "WAIT",
            "WAVeform:PREamble?": self._preamble,
            "WAVeform:DATA?": self._data,
        }
        super().__init__(source, settings, actions)

    def _capture(self) -> bool:
        span = 12 * self.state["TIMebase:MAIN:SCALe"]
        # It has 25 levels a division, so its 8 bits reach beyond the screen.
        return self.capture(self.state["TIMebase:MAIN:OFFSet"] - span / 2, span, 5.08 * self.state["CHANnel1:SCALe"], 1)

    def _stride(self) -> int:
        return 1 if self.state["WAVeform:MODE"] == "RAW" else self.points // 1200

    def _preamble(self, _: str) -> str:
        return (
            f"0,2,{self.points // self._stride()},1,{self.dt * self._stride():e},{self.start:e},"
            f"0,{self.full_scale / 128:e},1,127"
        )

    def _data(self, _: str) -> bytes:
        first, last = self.state["WAVeform:STARt"], self.state["WAVeform:STOP"]
        if self.polls or not 0 <= last - first < 250_000:
            raise ValueError
        counts = np.rint((self.memory[:: self._stride()][first - 1 : last] + 1) * 128)
        return block(counts.astype("<u2" if self.state["WAVeform:FORMat"] == "WORD" else "u1").tobytes())


class LeCroyEmulator(ScopeEmulator):
    identity = "LECROY,WAVERUNNER8254,EMULATED,9.0.0"

    def __init__(self, source: Source) -> None:
        self.averages = 1
        settings = {
            "CHDR": ("SHORT", one_of("SHORT", "LONG", "OFF")),
            "TDIV": (1e-3, between(1e-9, 10, one_two_five)),
            "TRDL": (0.0, between(-10, 10)),
            "TRMD": ("AUTO", one_of("AUTO", "NORM", "SINGLE", "STOP")),
            "C1:TRA": (0, on_off),
            "C1:OFST": (0.1, between(-10, 10)),
            "C1:VDIV": (1.0, between(1e-3, 10, lambda value: float(f"{value:.2g}"))),
            "CFMT": ("DEF9,BYTE,BIN", one_of("DEF9,BYTE,BIN", "DEF9,WORD,BIN")),
            "CORD": ("HI", one_of("HI", "LO")),
            "WFSU": ("SP,4,NP,0,FP,0,SN,0", str),
        }
        actions = {
            "CMR?": lambda _: int(bool([self.errors.pop() for _ in list(self.errors)])),
            "EXR?": lambda _: 0,
            "VBS": self._script,
            "VBS?": self._sweeps,
            "C1:WF?": lambda _: (b"" if self.state["CHDR"] == "OFF" else b"C1:WF ") + b"ALL," + self.waveform(),
        }
        super().__init__(source, settings, actions)

    def show(self, header: str, value: Any) -> Any:
        return value if self.state["CHDR"] == "OFF" else f"{header} {value}"

    def _script(self, line: str) -> None:
        if line == "'app.Acquisition.ClearSweeps'":
            self.arm()
        else:
            self.averages = int(line.removeprefix("'app.Acquisition.C1.AverageSweeps =").removesuffix("'"))

    def _sweeps(self, line: str) -> int:
        if line != "'Return=app.Acquisition.C1.Out.Result.Sweeps'":
            raise ValueError(line)
        span, running = 10 * self.state["TDIV"], self.state["TRMD"] != "STOP"
        done = self.finished(
            lambda: (
                running and self.capture(-self.state["TRDL"] - span / 2, span, 4 * self.state["C1:VDIV"], self.averages)
            )
        )
        return self.count if done else 0

    def waveform(self) -> bytes:
        order, wide = "<" if self.state["CORD"] == "LO" else ">", "WORD" in self.state["CFMT"]
        levels, sparsing = 32768 if wide else 128, max(int(self.state["WFSU"].split(",")[1]), 1)
        samples = np.rint(self.memory[::sparsing] * levels).astype(order + ("i2" if wide else "i1"))
        header = bytearray(b"WAVEDESC".ljust(16, b"\0") + b"LECROY_2_3".ljust(330, b"\0"))
        fields = {
            32: ("hhi", wide, order == "<", 346),
            60: ("i", samples.nbytes),
            116: ("i", len(samples)),
            136: ("i", sparsing),
            144: ("i", 1),
            156: ("f", self.full_scale / levels),
            176: ("fd", self.dt, self.start),
            196: ("1s", b"V"),
        }
        for offset, (layout, *values) in fields.items():
            struct.pack_into(order + layout, header, offset, *values)
        return block(bytes(header) + samples.tobytes())


SCOPES = {
    "tektronix": TektronixEmulator,
    "keysight": KeysightEmulator,
    "rigol": RigolEmulator,
    "lecroy": LeCroyEmulator,
}
