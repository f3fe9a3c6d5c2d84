"""A function generator as the pulser.

Keysight's commands as in PyMeasure's `agilent33500.py` and `keysight33250A.py`; Tektronix's as in the maker's
`tm_devices` package.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from ...lab_config.rig import Device
from ...lab_config.schema import AnyCase, Frequency, Voltage
from ..interfaces import InstrumentError, read_options
from .links.dialects import Dialect, DialectOptions, Polyglot


class GeneratorOptions(DialectOptions):
    frequency: Annotated[Frequency, Field(gt=0)]
    amplitude: Annotated[Voltage, Field(gt=0)]
    """Peak to peak, across the `load`."""
    load: Annotated[Literal["high", "50 ohm"], AnyCase] = "high"
    """What the output drives: a high impedance such as a transducer, or an amplifier's 50 ohm input."""
    cycles: Annotated[int, Field(ge=1)] = 1
    repetition: Annotated[Frequency, Field(gt=0)] = 100.0
    """Bursts a second; each must have died away before the next."""


@dataclass(frozen=True)
class GeneratorDialect(Dialect):
    #: The settings that stop and start the bursts, each with its value for off and for on, as they are read back.
    switches: dict[str, tuple[str, str]]
    #: Commands for triggered sine bursts about zero volts, with no delay; and the one that then starts burst mode.
    sine_bursts: tuple[str, ...]
    burst_on: str
    load: str
    frequency: str
    amplitude: str
    cycles: str
    period: str


class FunctionGenerator(Polyglot[GeneratorDialect]):
    """Sine bursts on its internal timer. Sync goes on and off with the output: a pulser may be triggered from it."""

    dialects = (
        GeneratorDialect(
            "33500",
            "Keysight and Agilent 33200, 33500 and 33600",
            "PyMeasure's 33500 and 33250A drivers",
            r"33[256]\d\d[AB]",
            switches={"OUTP": ("0", "1"), "OUTP:SYNC": ("0", "1")},
            sine_bursts=("FUNC SIN", "VOLT:UNIT VPP", "VOLT:OFFS 0", "BURS:MODE TRIG", "TRIG:SOUR IMM"),
            burst_on="BURS:STAT 1",
            load="OUTP:LOAD",
            frequency="FREQ",
            amplitude="VOLT",
            cycles="BURS:NCYC",
            period="BURS:INT:PER",
        ),
        GeneratorDialect(
            "afg3000",
            "Tektronix AFG3000, 3000B and 3000C",
            "`tm_devices`",
            r"AFG3\d{3}[BC]?",
            # Its trigger output has no switch, and falls silent only when the bursts wait for an outside trigger.
            switches={"OUTP1:STAT": ("0", "1"), "TRIG:SEQ:SOUR": ("EXT", "TIM")},
            sine_bursts=(
                "SOUR1:FUNC:SHAP SIN",
                "SOUR1:VOLT:UNIT VPP",
                "SOUR1:VOLT:LEV:IMM:OFFS 0",
                "SOUR1:BURS:MODE TRIG",
                "SOUR1:BURS:TDEL 0",
            ),
            burst_on="SOUR1:BURS:STAT 1",
            load="OUTP1:IMP",
            frequency="SOUR1:FREQ:FIX",
            amplitude="SOUR1:VOLT:LEV:IMM:AMPL",
            cycles="SOUR1:BURS:NCYC",
            period="TRIG:SEQ:TIM",
        ),
    )

    def __init__(self, device: Device) -> None:
        self.options = read_options(device, GeneratorOptions)
        super().__init__(device, self.options)
        self.period, self._is_set_up = 1 / self.options.repetition, False

    def prepare(self) -> None:
        super().prepare()
        # A lost link may have been a power cut.
        self._is_set_up = False

    def fire(self, on: bool) -> None:
        if on and (self._resource is None or not self._is_set_up):
            self._set_up()
        self._switch(on)

    def _switch(self, on: bool) -> None:
        wanted = {name: values[on] for name, values in self.dialect().switches.items()}
        self.send(*(f"{name} {value}" for name, value in wanted.items()))
        if not all(self.query(f"{name}?").lstrip("+").startswith(value) for name, value in wanted.items()):
            raise InstrumentError(
                f"{self.name} did not switch its output {'on' if on else 'off'}. Check its front panel."
            )

    def _set_up(self) -> None:
        dialect, options = self.dialect(), self.options
        wanted = {
            dialect.frequency: options.frequency,
            dialect.amplitude: options.amplitude,
            dialect.cycles: options.cycles,
            dialect.period: self.period,
        }
        self._switch(False)
        self.send(
            f"{dialect.load} {'INF' if options.load == 'high' else 50}",
            *dialect.sine_bursts,
            *(f"{name} {value:g}" for name, value in wanted.items()),
            dialect.burst_on,
        )
        for name, value in wanted.items():
            if not math.isclose(got := self.number(f"{name}?"), value, rel_tol=0.01):
                raise InstrumentError(f"{self.name} made {name} {got:g} of {value:g}. Choose a value that it has.")
        self._is_set_up = True
