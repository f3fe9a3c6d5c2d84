"""Lake Shore temperature controllers: the 336 over Ethernet (port 7777), the 335 over its USB serial port, or GPIB.

Commands as in QCoDeS's `Lakeshore_model_336.py` and `lakeshore_base.py`; `HTRST?` and the serial settings as in
the maker's lakeshorecryotronics/python-driver. They have no error queue, so every setting is read back.
"""

import math
from typing import Annotated, Literal

from pydantic import Field
from pyvisa.constants import Parity, StopBits

from ...lab_config.conditions import ZERO_CELSIUS
from ...lab_config.rig import Device
from ...lab_config.schema import AnyCase
from ..interfaces import InstrumentError, Refusal, read_options
from .links.dialects import Dialect, DialectOptions, Polyglot

RANGES = ("off", "low", "medium", "high")
CLOSED_LOOP = "1"
#: By the last field of `INTYPE?`, the kelvins at which the setpoint's unit reads zero.
SETPOINT_ZERO = {"1": 0.0, "2": ZERO_CELSIUS}
#: By the answer to `HTRST?`.
HEATER_FAULTS = {1: "an open circuit", 2: "a short circuit"}


class LakeShoreOptions(DialectOptions):
    output: Annotated[int, Field(ge=1, le=2)] = 1
    """The heater's output. Its control input is taken as the sample's temperature."""
    power: Annotated[Literal["low", "medium", "high"], AnyCase]
    """The heater range to switch on."""
    baud: int = 57600
    """For a serial port."""


class LakeShore(Polyglot[Dialect]):
    """The control loop's tuning is left as the lab set it."""

    dialects = (Dialect("336", "Lake Shore 335 and 336", "QCoDeS's 335 and 336 drivers", r"(MODEL)?33[56]"),)

    def __init__(self, device: Device) -> None:
        self.options = read_options(device, LakeShoreOptions)
        super().__init__(device, self.options)
        self.serial_settings = {
            "baud_rate": self.options.baud,
            "data_bits": 7,
            "parity": Parity.odd,
            "stop_bits": StopBits.one,
        }
        self._switched_on, self.trouble = False, ""

    def errors(self) -> list[str]:
        return []

    def _input(self) -> str:
        """Asked each time: anyone can change it at the keypad."""
        self.dialect()
        mode, _, rest = self.query(f"OUTMODE? {self.options.output}").partition(",")
        if mode != CLOSED_LOOP or (channel := rest.partition(",")[0].strip()) not in ("1", "2", "3", "4"):
            raise Refusal(f"{self.name}: output {self.options.output} is not in closed loop on an input. Set that up.")
        return "ABCD"[int(channel) - 1]

    def measure(self) -> float:
        channel = self._input()
        # A broken thermometer reads 0 K, for which the heater would strive for ever.
        if status := self.number(f"RDGST? {channel}"):
            raise Refusal(f"{self.name}: input {channel} has no valid reading (status {status:g}). Check its sensor.")
        self._check_heater()
        return self.number(f"KRDG? {channel}")

    def _check_heater(self) -> None:
        """The controller forgets a heater's fault once it has told of it, so `trouble` is never cleared."""
        if code := self.number(f"HTRST? {self.options.output}"):
            fault = HEATER_FAULTS.get(int(code), f"fault {code:g}")
            self.trouble = f"{self.name} reports {fault} in its heater. Check the heater and its leads."
        elif self._switched_on and not self.trouble and not self.number(f"RANGE? {self.options.output}"):
            self.trouble = f"{self.name}: its heater was switched off, by a person or by its own limit. Find out why."

    def set(self, kelvins: float) -> None:
        output, unit = self.options.output, self.query(f"INTYPE? {self._input()}").rpartition(",")[2].strip()
        if unit not in SETPOINT_ZERO:
            raise Refusal(f"{self.name} takes its setpoint in sensor units. Choose kelvin or Celsius at its keypad.")
        value = kelvins - SETPOINT_ZERO[unit]
        self.write(f"SETP {output},{value:.3f}")
        if not math.isclose(got := self.number(f"SETP? {output}"), value, abs_tol=0.06):
            raise Refusal(
                f"{self.name} has a setpoint of {got:g} after being sent {value:.2f}. Switch its own ramping off, and "
                "check its limits."
            )
        if not self._switched_on:
            self._set_range(RANGES.index(self.options.power))
            self._switched_on = True

    def off(self) -> None:
        self.dialect()
        self._set_range(0)
        self._switched_on = False

    def _set_range(self, number: int) -> None:
        self.write(f"RANGE {self.options.output},{number}")
        if self.number(f"RANGE? {self.options.output}") != number:
            raise InstrumentError(f"{self.name} did not set its heater to {RANGES[number]}. Check its front panel.")
