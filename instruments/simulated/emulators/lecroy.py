"""A LeCroy oscilloscope under MAUI."""

import re
import struct
from functools import partial
from typing import Any

import numpy as np

from .oscilloscope import INPUTS, ScopeEmulator, Source, block, one_two_five
from .scpi import between, on_off, one_of


class LeCroyEmulator(ScopeEmulator):
    identity = "LECROY,WAVERUNNER8254,EMULATED,9.0.0"

    def __init__(self, source: Source) -> None:
        self.averages, self._selected = 1, 1
        settings = {
            "CHDR": ("SHORT", one_of("SHORT", "LONG", "OFF")),
            "TDIV": (1e-3, between(1e-9, 10, one_two_five)),
            "TRDL": (0.0, between(-10, 10)),
            "TRMD": ("AUTO", one_of("AUTO", "NORM", "SINGLE", "STOP")),
            "C{}:TRA": (0, on_off),
            "C{}:OFST": (0.1, between(-10, 10)),
            "C{}:VDIV": (1.0, between(1e-3, 10, lambda value: float(f"{value:.2g}"))),
            "CFMT": ("DEF9,BYTE,BIN", one_of("DEF9,BYTE,BIN", "DEF9,WORD,BIN")),
            "CORD": ("HI", one_of("HI", "LO")),
            "WFSU": ("SP,4,NP,0,FP,0,SN,0", str),
        }
        actions = {
            "CMR?": lambda _: int(bool([self.errors.pop() for _ in list(self.errors)])),
            "EXR?": lambda _: 0,
            "VBS": self._script,
            "VBS?": self._sweeps,
        } | {f"C{each}:WF?": partial(self._reply, each) for each in INPUTS}
        super().__init__(source, settings, actions)

    def show(self, header: str, value: Any) -> Any:
        return value if self.state["CHDR"] == "OFF" else f"{header} {value}"

    def selected(self) -> int:
        return self._selected

    def _reply(self, channel: int, _: str) -> bytes:
        self._selected = channel
        return (b"" if self.state["CHDR"] == "OFF" else f"C{channel}:WF ".encode()) + b"ALL," + self.waveform()

    def _script(self, line: str) -> None:
        if line == "'app.Acquisition.ClearSweeps'":
            self.arm()
        else:
            self.averages = int(re.sub(r"'app\.Acquisition\.C[1-4]\.AverageSweeps = (\d+)'", r"\1", line))

    def _sweeps(self, line: str) -> int:
        if not re.fullmatch(r"'Return=app\.Acquisition\.C[1-4]\.Out\.Result\.Sweeps'", line):
            raise ValueError(line)
        span, running = 10 * self.state["TDIV"], self.state["TRMD"] != "STOP"
        full_scales = [4 * self.state[f"C{each}:VDIV"] for each in INPUTS]
        done = self.finished(
            lambda: running and self.capture(-self.state["TRDL"] - span / 2, span, full_scales, self.averages)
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
            344: ("h", self.selected() - 1),
        }
        for offset, (layout, *values) in fields.items():
            struct.pack_into(order + layout, header, offset, *values)
        return block(bytes(header) + samples.tobytes())
