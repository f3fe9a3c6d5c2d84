"""Rigol oscilloscopes.

Commands, the preamble and the reading in pieces as in the `ds1054z` package; the divisions, false stops and
the DS2000's transfer as in libsigrok's `rigol-ds`; the DHO's memory depth as in scopehal. A Rigol does not
tell when its running average is whole, so single shots are summed here instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...store.formats import Waveform
from ..interfaces import InstrumentError
from .links.dialects import Dialect
from .oscilloscope import PIECE, Oscilloscope, summed_by_channel, wait_for

#: The event status bit of a command that could not be carried out, such as reading a memory that is empty.
_EXECUTION_ERROR = 0x10
#: A scope that says STOP without a new record is armed again, up to so many times in all.
ARMINGS = 4


@dataclass(frozen=True)
class RigolDialect(Dialect):
    #: Across the screen.
    divisions: int
    #: Whether the memory is read out after `:WAVeform:BEGin`, in pieces of the scope's own choice.
    streams: bool = False


class Rigol(Oscilloscope[RigolDialect]):
    dialects = (
        RigolDialect("ds1000z", "DS1000Z, MSO1000Z", "the `ds1054z` package", r"(DS|MSO)1\d{3}Z\w*", 12),
        RigolDialect("ds2000", "DS2000, MSO2000A", "libsigrok", r"(DS|MSO)2\d{3}(A|AS)?", 14, streams=True),
        RigolDialect("mso5000", "MSO5000", "libsigrok; scopehal", r"MSO5\d{3}E?", 10),
        RigolDialect("dho", "DHO800, 900, 1000 and 4000", "scopehal", r"(DHO|HDO)([89]\d\d|[14]\d{3})[SU]?", 10),
    )

    def set_span(self, span: float) -> float:
        scale = span / self.dialect().divisions
        self.send(":RUN", ":ACQuire:TYPE NORMal", f":TIMebase:MAIN:SCALe {scale:.4e}")
        return self._span()

    def _span(self) -> float:
        return self.dialect().divisions * self.number(":TIMebase:MAIN:SCALe?")

    def set_start(self, start: float, span: float) -> None:
        self.send(f":TIMebase:MAIN:OFFSet {start + span / 2:.6e}")

    def set_full_scale(self, channel: int, volts: float) -> float:
        ch = f":CHANnel{channel}"
        self.send(f"{ch}:DISPlay 1", f"{ch}:OFFSet 0", f"{ch}:SCALe {volts / 4:.3e}")
        return 4 * self.number(f"{ch}:SCALe?")

    def record(self, averages: int, channels: Sequence[int]) -> list[Waveform]:
        return summed_by_channel([self._single(channels) for _ in range(averages)])

    def _single(self, channels: Sequence[int]) -> list[Waveform]:
        """After a false stop, the memory is empty or holds the last record."""
        for _ in range(ARMINGS):
            self.query(":SINGle;*OPC?")
            wait_for(lambda: self.query(":TRIGger:STATus?") == "STOP", self.timeout, self.name)
            new = [each for each in map(self._fetch, channels) if each and not self.is_stale(each)]
            if len(new) == len(channels):
                return new
        raise InstrumentError(f"{self.name} stopped {ARMINGS} times without a new record. Check its trigger.")

    def _fetch(self, channel: int) -> Waveform | None:
        # RAW is the whole memory; the default is only the screen's points.
        self.send(f":WAVeform:SOURce CHANnel{channel}", ":WAVeform:FORMat BYTE", ":WAVeform:MODE RAW")
        _, _, stated, _, dt, x_origin, x_reference, scale, y_origin, y_reference = map(
            float, self.query(":WAVeform:PREamble?").split(",")
        )
        if not dt:
            return None
        # Some give the size of the last piece as `points`.
        depth = self.query(":ACQuire:MDEPth?")
        points = max(int(stated), round(self._span() / dt)) if depth == "AUTO" else int(float(depth))
        if not (data := self._streamed(points) if self.dialect().streams else self._in_pieces(points)):
            return None
        if len(data) != points:
            raise ValueError(f"it has {len(data)} of {points} samples.")
        samples, zero = np.frombuffer(data, np.uint8), -(y_origin + y_reference) * scale
        return Waveform(f"CH{channel}", samples, dt, x_origin - x_reference * dt, scale, zero)

    def _in_pieces(self, points: int) -> bytes:
        pieces = []
        for first in range(0, points, PIECE):
            self.send(f":WAVeform:STARt {first + 1}", f":WAVeform:STOP {min(first + PIECE, points)}")
            pieces.append(self.block(":WAVeform:DATA?"))
        return b"".join(pieces)

    def _streamed(self, points: int) -> bytes:
        self.write(f":WAVeform:POINts {points}")
        if int(self.number("*ESR?")) & _EXECUTION_ERROR:
            self.write("*CLS")
            return b""
        self.send(":WAVeform:RESet", ":WAVeform:BEGin")
        pieces = []

        def read_a_piece() -> bool:
            is_last = self.query(":WAVeform:STATus?").startswith("IDLE")
            pieces.append(self.block(":WAVeform:DATA?"))
            return is_last

        wait_for(read_a_piece, self.timeout * (1 + points / PIECE), self.name)
        self.send(":WAVeform:END")
        return b"".join(pieces)
