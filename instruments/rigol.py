"""Rigol DS1000Z oscilloscopes.

Commands, the preamble and the reading in pieces as in the `ds1054z` package. The scope does not
tell when its running average is whole, so single shots are summed here instead.
"""

import numpy as np

from ..store.formats import Waveform
from .oscilloscope import PIECE, Oscilloscope, summed, wait_for


class Rigol(Oscilloscope):
    def set_span(self, span: float) -> float:
        self.send(":RUN", ":ACQuire:TYPE NORMal", f":TIMebase:MAIN:SCALe {span / 12:.4e}")
        return 12 * self.number(":TIMebase:MAIN:SCALe?")

    def set_start(self, start: float, span: float) -> None:
        self.send(f":TIMebase:MAIN:OFFSet {start + span / 2:.6e}")

    def set_full_scale(self, volts: float) -> float:
        ch = f":CHANnel{self.channel}"
        self.send(f"{ch}:DISPlay 1", f"{ch}:OFFSet 0", f"{ch}:SCALe {volts / 4:.3e}")
        return 4 * self.number(f"{ch}:SCALe?")

    def record(self, averages: int) -> Waveform:
        return summed([self.fresh(self._single()) for _ in range(averages)])

    def _single(self) -> Waveform:
        self.query(":SINGle;*OPC?")
        wait_for(lambda: self.query(":TRIGger:STATus?") == "STOP", self.timeout, self.name)
        # RAW is the whole memory; the default is only the screen's 1200 points.
        self.send(f":WAVeform:SOURce CHANnel{self.channel}", ":WAVeform:FORMat BYTE", ":WAVeform:MODE RAW")
        _, _, points, _, dt, x_origin, x_reference, scale, y_origin, y_reference = map(
            float, self.query(":WAVeform:PREamble?").split(",")
        )
        pieces = []
        for first in range(0, int(points), PIECE):
            self.send(f":WAVeform:STARt {first + 1}", f":WAVeform:STOP {min(first + PIECE, int(points))}")
            pieces.append(self.block(":WAVeform:DATA?"))
        samples = np.frombuffer(b"".join(pieces), np.uint8)
        if len(samples) != points:
            raise ValueError(f"it has {len(samples)} of {points:.0f} samples.")
        return Waveform(
            f"CH{self.channel}", samples, dt, x_origin - x_reference * dt, scale, -(y_origin + y_reference) * scale
        )
