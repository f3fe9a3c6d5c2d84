"""Teledyne LeCroy MAUI oscilloscopes.

Commands as in PyMeasure's `teledyne_oscilloscope.py` and `teledyneMAUI.py`; the waveform block as
in real `WF? ALL` replies.
"""

from collections.abc import Sequence

from ...store.formats import Waveform
from ...store.formats.lecroy import read_trc
from .links.dialects import Dialect
from .oscilloscope import Oscilloscope, wait_for


class LeCroy(Oscilloscope[Dialect]):
    dialects = (
        Dialect(
            "maui",
            "WaveSurfer, WaveRunner, WavePro, WaveMaster, HDO and MDA, under MAUI",
            "PyMeasure's MAUI driver; real `WF? ALL` replies",
            r"(WAVE(SURFER|RUNNER|PRO|MASTER)|W[SRPM]|HDO|MDA)\d\w*",
        ),
    )

    def prepare(self) -> None:
        self.write("*CLS;CHDR OFF")

    def errors(self) -> list[str]:
        codes = {
            "Command error": self.query("CMR?", diagnose=False),
            "Execution error": self.query("EXR?", diagnose=False),
        }
        return [f"{kind} {code}" for kind, code in codes.items() if code != "0"]

    def set_span(self, span: float) -> float:
        self.send(f"TDIV {span / 10:.2E}S")
        return 10 * self.number("TDIV?")

    def set_start(self, start: float, span: float) -> None:
        # A negative delay moves the trigger to the left of the screen's centre.
        self.send(f"TRDL {-(start + span / 2):.5E}S")

    def set_full_scale(self, channel: int, volts: float) -> float:
        ch = f"C{channel}"
        self.send(f"{ch}:TRA ON", f"{ch}:OFST 0V", f"{ch}:VDIV {volts / 4:.2E}V")
        return 4 * self.number(f"{ch}:VDIV?")

    def record(self, averages: int, channels: Sequence[int]) -> list[Waveform]:
        inputs = [f"app.Acquisition.C{channel}" for channel in channels]
        averaging = (f"VBS '{each}.AverageSweeps = {averages}'" for each in inputs)
        self.send("TRMD STOP", *averaging, "VBS 'app.Acquisition.ClearSweeps'", "TRMD NORM")
        wait_for(
            lambda: all(self.number(f"VBS? 'Return={each}.Out.Result.Sweeps'") >= averages for each in inputs),
            self.patience(averages),
            self.name,
        )
        self.send("TRMD STOP", "CFMT DEF9,WORD,BIN", "CORD LO", "WFSU SP,0,NP,0,FP,0,SN,0")
        return [self.fresh(self.fetch(channel)) for channel in channels]

    def fetch(self, channel: int) -> Waveform:
        """The channel's record as it stands."""
        traces = read_trc(self.block(f"C{channel}:WF? ALL"))
        if len(traces) > 1:
            raise ValueError("it is in sequence mode. Switch that off.")
        return traces[0]
