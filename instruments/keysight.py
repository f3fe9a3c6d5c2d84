"""Keysight InfiniiVision oscilloscopes.

Commands and the preamble's fields as in PyMeasure's `keysightDSOX1102G.py`.
"""

import numpy as np

from ..store.formats import Waveform
from .interfaces import InstrumentError
from .oscilloscope import Oscilloscope


class Keysight(Oscilloscope):
    def set_span(self, span: float) -> float:
        self.send(":TIMebase:MODE MAIN", f":TIMebase:RANGe {span:.4e}")
        return self.number(":TIMebase:RANGe?")

    def set_start(self, start: float, span: float) -> None:
        self.send(":TIMebase:REFerence CENTer", f":TIMebase:POSition {start + span / 2:.6e}", ":TRIGger:SWEep NORMal")

    def set_full_scale(self, volts: float) -> float:
        ch = f":CHANnel{self.channel}"
        self.send(f"{ch}:DISPlay 1", f"{ch}:OFFSet 0", f"{ch}:RANGe {2 * volts:.3e}")
        return self.number(f"{ch}:RANGe?") / 2

    def record(self, averages: int) -> Waveform:
        self.send(
            *([":ACQuire:TYPE AVERage", f":ACQuire:COUNt {averages}"] if averages > 1 else [":ACQuire:TYPE NORMal"])
        )
        # :DIGitize clears the old average, and answers nothing until the new one is whole.
        with self._link(":DIGitize") as link:
            link.timeout = 1000 * self.patience(averages)
        try:
            self.query(f":DIGitize CHANnel{self.channel};*OPC?", diagnose=False)
        except InstrumentError as error:
            raise InstrumentError(
                f"{self.name} saw no trigger, or is lost. Check the pulser, the sync cable and the trigger level."
            ) from error
        with self._link(":DIGitize") as link:
            link.timeout = 1000 * self.timeout
        settings = (
            f"SOURce CHANnel{self.channel}",
            "FORMat WORD",
            "BYTeorder LSBFirst",
            "UNSigned 1",
            "POINts:MODE MAXimum",
            "POINts MAXimum",
        )
        self.send(*(f":WAVeform:{setting}" for setting in settings))
        _, _, points, count, dt, x_origin, x_reference, scale, y_origin, y_reference = map(
            float, self.query(":WAVeform:PREamble?").split(",")
        )
        samples = np.frombuffer(self.block(":WAVeform:DATA?"), "<u2")
        if len(samples) != points or count < averages:
            raise ValueError(f"it has {len(samples)} of {points:.0f} samples, and {count:.0f} of {averages} pulses.")
        return self.fresh(
            Waveform(str(self.channel), samples, dt, x_origin - x_reference * dt, scale, y_origin - y_reference * scale)
        )
