"""Tektronix MSO, MDO and DPO oscilloscopes.

Commands as in the maker's `tm_devices` package; the preamble as in a real `WAVFrm?` reply.
"""

from ..store.formats import Waveform
from ..store.formats.tektronix import read_isf
from .oscilloscope import PIECE, Oscilloscope, wait_for

#: The event status bits of query, device, execution and command errors.
_ERROR_BITS = 0x3C


class Tektronix(Oscilloscope):
    def prepare(self) -> None:
        self.write("*CLS;:HEADer OFF")

    def errors(self) -> list[str]:
        faulty = int(self.query("*ESR?", diagnose=False)) & _ERROR_BITS
        return [f"Event {self.query('ALLEv?', diagnose=False)}"] if faulty else []

    def set_span(self, span: float) -> float:
        self.send(f"HORizontal:SCAle {span / 10:.4e}")
        return 10 * self.number("HORizontal:SCAle?")

    def set_start(self, start: float, span: float) -> None:
        self.send(
            "HORizontal:DELay:MODe OFF", f"HORizontal:POSition {-100 * start / span:.3f}", "TRIGger:A:MODe NORMal"
        )

    def set_full_scale(self, volts: float) -> float:
        ch = f"CH{self.channel}"
        self.send(f"SELect:{ch} ON", f"{ch}:POSition 0", f"{ch}:OFFSet 0", f"{ch}:SCAle {volts / 5:.3e}")
        return 5 * self.number(f"{ch}:SCAle?")

    def record(self, averages: int) -> Waveform:
        averages = 1 << (averages - 1).bit_length()
        mode = ["ACQuire:MODe AVErage", f"ACQuire:NUMAVg {averages}"] if averages > 1 else ["ACQuire:MODe SAMple"]
        self.send("ACQuire:STATE OFF", *mode, "ACQuire:STOPAfter SEQuence", "ACQuire:STATE ON")
        wait_for(lambda: not self.number("ACQuire:STATE?"), self.patience(averages), self.name)
        if (count := self.number("ACQuire:NUMACq?")) < averages:
            raise ValueError(f"it stopped after {count:.0f} of {averages} pulses.")
        length = int(self.number("HORizontal:RECOrdlength?"))
        self.send(
            f"DATa:SOUrce CH{self.channel}",
            "DATa:ENCdg RIBinary",
            "DATa:WIDth 2",
            "DATa:STARt 1",
            f"DATa:STOP {length}",
        )
        preamble = self.query("HEADer ON;:WFMOutpre?;:HEADer OFF")
        data = b"".join(
            self.block(f"DATa:STARt {first + 1};:DATa:STOP {min(first + PIECE, length)};:CURVe?")
            for first in range(0, length, PIECE)
        )
        return self.fresh(read_isf(f"{preamble};:CURVE #9{len(data):09}".encode("latin-1") + data)[0])
