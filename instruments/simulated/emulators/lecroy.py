"""A LeCroy oscilloscope under MAUI."""

import struct
from typing import Any

import numpy as np

from .oscilloscope import ScopeEmulator, Source, block, one_two_five
from .scpi import between, on_off, one_of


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
