"""Rigol oscilloscopes. A `false stop` makes one say STOP without having been triggered."""

import numpy as np

from .oscilloscope import INPUTS, ScopeEmulator, Source, block, one_two_five
from .scpi import between, on_off, one_of


class RigolEmulator(ScopeEmulator):
    identity, points = "RIGOL TECHNOLOGIES,DS1054Z,EMULATED,00.04.04", 6000
    divisions = 12
    #: The memory depth as it answers it, and whether the preamble gives the size of a piece in place of that.
    depth, states_page_size = "AUTO", False

    def __init__(self, source: Source) -> None:
        settings = {
            "TIMebase:MAIN:SCALe": (1e-3, between(5e-9, 50, one_two_five)),
            "TIMebase:MAIN:OFFSet": (0.0, between(-10, 10)),
            "CHANnel{}:DISPlay": (0, on_off),
            "CHANnel{}:OFFSet": (0.1, between(-10, 10)),
            "CHANnel{}:SCALe": (1.0, between(1e-3, 10, one_two_five)),
            "ACQuire:TYPE": ("AVER", one_of("NORMal", "AVERages", "PEAK", "HRESolution")),
            "WAVeform:SOURce": ("CHAN1", one_of(*(f"CHANnel{each}" for each in INPUTS))),
            "WAVeform:FORMat": ("WORD", one_of("WORD", "BYTE")),
            "WAVeform:MODE": ("NORM", one_of("NORMal", "MAXimum", "RAW")),
            "WAVeform:STARt": (1, between(1, 24e6, round)),
            "WAVeform:STOP": (1200, between(1, 24e6, round)),
        }
        actions = {
            "SYSTem:ERRor?": self.next_error,
            "RUN": lambda _: None,
            "SINGle": self._single,
            "ACQuire:MDEPth?": lambda _: self.depth,
            "TRIGger:STATus?": lambda _: "STOP" if self.finished(self._capture) else "WAIT",
            "WAVeform:PREamble?": self._preamble,
            "WAVeform:DATA?": self._data,
        }
        self.stopped_falsely = False
        super().__init__(source, settings, actions)

    def selected(self) -> int:
        return int(self.state["WAVeform:SOURce"][-1])

    def _single(self, _: str) -> None:
        self.arm()
        self.stopped_falsely = self.strikes("false stop")
        if self.stopped_falsely:
            self.polls = 0

    def _capture(self) -> bool:
        span = self.divisions * self.state["TIMebase:MAIN:SCALe"]
        # It has 25 levels a division, so its 8 bits reach beyond the screen.
        full_scales = [5.08 * self.state[f"CHANnel{each}:SCALe"] for each in INPUTS]
        return self.capture(self.state["TIMebase:MAIN:OFFSet"] - span / 2, span, full_scales, 1)

    def _stride(self) -> int:
        return 1 if self.state["WAVeform:MODE"] == "RAW" else self.points // 1200

    def _preamble(self, _: str) -> str:
        points = 1000 if self.states_page_size else self.points // self._stride()
        return f"0,2,{points},1,{self.dt * self._stride():e},{self.start:e},0,{self.full_scale / 128:e},1,127"

    def _data(self, _: str) -> bytes:
        first, last = self.state["WAVeform:STARt"], self.state["WAVeform:STOP"]
        if self.polls or not 0 <= last - first < 250_000:
            raise ValueError
        return self._block(first, last)

    def _block(self, first: int, last: int) -> bytes:
        counts = np.rint((self.memory[:: self._stride()][first - 1 : last] + 1) * 128)
        return block(counts.astype("<u2" if self.state["WAVeform:FORMat"] == "WORD" else "u1").tobytes())


class Mso5000Emulator(RigolEmulator):
    identity, points, divisions, depth = "RIGOL TECHNOLOGIES,MSO5074,EMULATED,00.01.03", 10_000, 10, "1.0000E+04"


class DhoEmulator(Mso5000Emulator):
    identity, states_page_size = "RIGOL TECHNOLOGIES,DHO804,EMULATED,00.01.02", True


class Ds2000Emulator(RigolEmulator):
    """Gives its memory only after `:WAVeform:BEGin`. After a false stop it refuses to, with an execution error."""

    identity, points, divisions = "RIGOL TECHNOLOGIES,DS2072A,EMULATED,00.03.06", 7000, 14
    piece = 3000

    def differ(self) -> None:
        #: How many points have been read out since `BEGin`; None before that.
        self.sent: int | None = None
        self.actions |= {
            "*ESR?": lambda _: 16 * bool(self.errors),
            "WAVeform:POINts": self._ask_for_points,
            "WAVeform:RESet": lambda _: setattr(self, "sent", None),
            "WAVeform:BEGin": lambda _: setattr(self, "sent", 0),
            "WAVeform:END": lambda _: setattr(self, "sent", None),
            "WAVeform:STATus?": self._status,
        }

    def _ask_for_points(self, text: str) -> None:
        if self.stopped_falsely or int(text) > self.points:
            raise ValueError(text)

    def _status(self, _: str) -> str:
        left = 0 if self.sent is None else self.points - self.sent
        return f"READ,{self.piece}" if left > self.piece else f"IDLE,{left}"

    def _data(self, _: str) -> bytes:
        if self.sent is None:
            return block(b"")
        first, self.sent = self.sent + 1, min(self.sent + self.piece, self.points)
        return self._block(first, self.sent)
