"""Tektronix oscilloscopes.

Commands as in the maker's `tm_devices` package, and for the TDS1000 family as in QCoDeS's `TPS2012.py`;
the preamble as in a real `WAVFrm?` reply.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...store.formats import Waveform
from ...store.formats.tektronix import read_isf
from .links.dialects import Dialect
from .oscilloscope import PIECE, Oscilloscope, summed_by_channel, wait_for

#: The event status bits of query, device, execution and command errors.
_ERROR_BITS = 0x3C


@dataclass(frozen=True)
class TektronixDialect(Dialect):
    scale: str = "HORizontal:SCAle"
    #: Commands after which the timebase is as it is set, and a record waits for its trigger.
    set_up: tuple[str, ...] = ("HORizontal:DELay:MODe OFF", "TRIGger:A:MODe NORMal")
    #: Whether the position is the time at the screen's centre. Otherwise it is the trigger's place, in percent.
    position_is_time: bool = False
    has_offset: bool = True
    #: The averages that it takes. Some models go further, but all of the family have these.
    averages: tuple[int, ...] = (2, 4, 8, 16, 32, 64, 128, 256, 512)
    width: str = "DATa:WIDth"
    length: str = "HORizontal:RECOrdlength?"
    preamble: str = "WFMOutpre?"
    #: Whether it sends a thinned and filtered record unless it is asked for the full one.
    thins: bool = False


class Tektronix(Oscilloscope[TektronixDialect]):
    dialects = (
        TektronixDialect(
            "mso",
            "2, 4, 5 and 6 Series MSO; 3 Series MDO; MDO, MSO and DPO 3000 and 4000",
            "`tm_devices`; PALab's `place` for the DPO3000",
            r"(MSO[2456]|MDO3|LPD6)\d(B|LP)?|(MDO|MSO|DPO)[34]\d{3}[A-Z\d]*",
        ),
        TektronixDialect(
            "dpo2000",
            "DPO2000, MSO2000",
            "`tm_devices`",
            r"(DPO|MSO)2\d{3}B?",
            length="WFMOutpre:RECOrdlength?",
            thins=True,
        ),
        TektronixDialect(
            "dpo5000",
            "DPO and MSO 5000, 7000 and 70000",
            "`tm_devices`",
            r"(DPO|MSO|DSA)(5\d{3}|7\d{3,4})[A-Z]*",
            scale="HORizontal:MODE:SCAle",
            set_up=("HORizontal:MODE AUTO", "HORizontal:MAIn:DELay:MODe OFF", "TRIGger:A:MODe NORMal"),
            width="WFMOutpre:BYT_Nr",
            length="HORizontal:MODE:RECOrdlength?",
        ),
        TektronixDialect(
            "tds1000",
            "TDS1000, TDS2000, TBS1000 and 1000B, TPS2000",
            "QCoDeS's TPS2012 driver",
            r"(TDS[12]\d{3}[BC]?|TBS1\d{3}B?|TPS2\d{3}B?)(EDU|SC)?",
            set_up=("TRIGger:MAIn:MODe NORMal",),
            position_is_time=True,
            has_offset=False,
            averages=(4, 16, 64, 128),
            preamble="WFMPre?",
        ),
    )

    def prepare(self) -> None:
        self.write("*CLS;:HEADer OFF")

    def errors(self) -> list[str]:
        faulty = int(self.query("*ESR?", diagnose=False)) & _ERROR_BITS
        return [f"Event {self.query('ALLEv?', diagnose=False)}"] if faulty else []

    def set_span(self, span: float) -> float:
        dialect = self.dialect()
        self.send(*dialect.set_up, f"{dialect.scale} {span / 10:.4e}")
        return 10 * self.number(f"{dialect.scale}?")

    def set_start(self, start: float, span: float) -> None:
        position = f"{start + span / 2:.6e}" if self.dialect().position_is_time else f"{-100 * start / span:.3f}"
        self.send(f"HORizontal:POSition {position}")

    def set_full_scale(self, channel: int, volts: float) -> float:
        ch = f"CH{channel}"
        offset = [f"{ch}:OFFSet 0"] if self.dialect().has_offset else []
        self.send(f"SELect:{ch} ON", f"{ch}:POSition 0", *offset, f"{ch}:SCAle {volts / 5:.3e}")
        return 5 * self.number(f"{ch}:SCAle?")

    def record(self, averages: int, channels: Sequence[int]) -> list[Waveform]:
        """More pulses than the scope can average are taken in several records."""
        choices = (1, *self.dialect().averages)
        each = next((choice for choice in choices if choice >= averages), choices[-1])
        return summed_by_channel([self._average(each, channels) for _ in range(math.ceil(averages / each))])

    def _average(self, averages: int, channels: Sequence[int]) -> list[Waveform]:
        mode = ["ACQuire:MODe AVErage", f"ACQuire:NUMAVg {averages}"] if averages > 1 else ["ACQuire:MODe SAMple"]
        self.send("ACQuire:STATE OFF", *mode, "ACQuire:STOPAfter SEQuence", "ACQuire:STATE ON")
        wait_for(lambda: not self.number("ACQuire:STATE?"), self.patience(averages), self.name)
        if (count := self.number("ACQuire:NUMACq?")) < averages:
            raise ValueError(f"it stopped after {count:.0f} of {averages} pulses.")
        return [self.fresh(self._fetch(channel)) for channel in channels]

    def _fetch(self, channel: int) -> Waveform:
        dialect = self.dialect()
        self.send(f"DATa:SOUrce CH{channel}", "DATa:ENCdg RIBinary", f"{dialect.width} 2")
        if dialect.thins:
            self.send("DATa:RESOlution FULL")
            # An average has its 16 bits only as SINGULAR_YT.
            singular = "SINGULAR_YT" in self.query("DATa:COMPosition:AVAILable?")
            self.send(f"DATa:COMPosition {'SINGULAR_YT' if singular else 'COMPOSITE_YT'}")
        length = int(self.number(dialect.length))
        self.send("DATa:STARt 1", f"DATa:STOP {length}")
        preamble = self.query(f"HEADer ON;:{dialect.preamble};:HEADer OFF")
        data = b"".join(
            self.block(f"DATa:STARt {first + 1};:DATa:STOP {min(first + PIECE, length)};:CURVe?")
            for first in range(0, length, PIECE)
        )
        return read_isf(f"{preamble};:CURVE #9{len(data):09}".encode("latin-1") + data)[0]
