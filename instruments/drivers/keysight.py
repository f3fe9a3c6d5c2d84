"""Keysight and Agilent oscilloscopes.

InfiniiVision's commands and preamble as in PyMeasure's `keysightDSOX1102G.py`; Infiniium's as in QCoDeS's
`Infiniium.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...store.formats import Waveform
from ..interfaces import InstrumentError
from .links.dialects import Dialect
from .oscilloscope import Oscilloscope


@dataclass(frozen=True)
class KeysightDialect(Dialect):
    #: Commands after which the timebase is as it is set, and a record waits for its trigger.
    set_up: tuple[str, ...]
    #: The commands for one pulse, and for the mean of `{count}`.
    single: tuple[str, ...]
    averaged: tuple[str, ...]
    #: Settings under `:WAVeform` for the whole record in 16 bits, and the type that its samples then have.
    transfer: tuple[str, ...]
    dtype: str


class Keysight(Oscilloscope[KeysightDialect]):
    dialects = (
        KeysightDialect(
            "infiniivision",
            "InfiniiVision 1000 X to 6000 X; DSO and MSO 5000, 6000 and 7000",
            "PyMeasure's DSOX1102G driver",
            r"(DSO|MSO|EDU)X[1-6]\d{3}[A-Z]?|(DSO|MSO)[567]\d{3}[ABL]",
            set_up=(":TIMebase:MODE MAIN", ":TRIGger:SWEep NORMal"),
            single=(":ACQuire:TYPE NORMal",),
            averaged=(":ACQuire:TYPE AVERage", ":ACQuire:COUNt {count}"),
            transfer=("UNSigned 1", "POINts:MODE MAXimum", "POINts MAXimum"),
            dtype="<u2",
        ),
        KeysightDialect(
            "infiniium",
            "Infiniium 9000, 90000, S, V, Z, EXR, MXR and UXR",
            "QCoDeS's Infiniium driver",
            r"(DSO|MSO|DSA)(X?9\d{3,4}|[SVZ]\d{3})[A-Z]|(EXR|MXR|UXR)\d+[A-Z]*",
            set_up=(":SYSTem:HEADer OFF", ":ACQuire:MODE RTIMe", ":TRIGger:SWEep TRIGgered"),
            single=(":ACQuire:AVERage 0",),
            averaged=(":ACQuire:AVERage:COUNt {count}", ":ACQuire:AVERage 1"),
            transfer=("STReaming ON",),
            dtype="<i2",
        ),
    )

    def set_span(self, span: float) -> float:
        self.send(*self.dialect().set_up, f":TIMebase:RANGe {span:.4e}")
        return self.number(":TIMebase:RANGe?")

    def set_start(self, start: float, span: float) -> None:
        self.send(":TIMebase:REFerence CENTer", f":TIMebase:POSition {start + span / 2:.6e}")

    def set_full_scale(self, channel: int, volts: float) -> float:
        ch = f":CHANnel{channel}"
        self.send(f"{ch}:DISPlay 1", f"{ch}:OFFSet 0", f"{ch}:RANGe {2 * volts:.3e}")
        return self.number(f"{ch}:RANGe?") / 2

    def record(self, averages: int, channels: Sequence[int]) -> list[Waveform]:
        dialect = self.dialect()
        self.send(
            *(command.format(count=averages) for command in (dialect.averaged if averages > 1 else dialect.single))
        )
        self._digitize(averages, channels)
        return [self._fetch(channel, averages) for channel in channels]

    def _fetch(self, channel: int, averages: int) -> Waveform:
        dialect = self.dialect()
        settings = (f"SOURce CHANnel{channel}", "FORMat WORD", "BYTeorder LSBFirst", *dialect.transfer)
        self.send(*(f":WAVeform:{setting}" for setting in settings))
        # An Infiniium goes on for a dozen fields more, with text among them.
        fields = self.query(":WAVeform:PREamble?").split(",")[:10]
        _, _, points, count, dt, x_origin, x_reference, scale, y_origin, y_reference = map(float, fields)
        samples = np.frombuffer(self.block(":WAVeform:DATA?", expected=2 * int(points)), dialect.dtype)
        if len(samples) != points or max(count, 1) < averages:
            raise ValueError(f"it has {len(samples)} of {points:.0f} samples, and {count:.0f} of {averages} pulses.")
        return self.fresh(
            Waveform(str(channel), samples, dt, x_origin - x_reference * dt, scale, y_origin - y_reference * scale)
        )

    def _digitize(self, averages: int, channels: Sequence[int]) -> None:
        """`:DIGitize` clears the old average, and answers nothing until the new one is whole."""
        with self._link(":DIGitize") as link:
            link.timeout = 1000 * self.patience(averages)
        try:
            self.query(f":DIGitize {','.join(f'CHANnel{channel}' for channel in channels)};*OPC?", diagnose=False)
        except InstrumentError as error:
            raise InstrumentError(
                f"{self.name} saw no trigger, or is lost. Check the pulser, the sync cable and the trigger level."
            ) from error
        with self._link(":DIGitize") as link:
            link.timeout = 1000 * self.timeout
