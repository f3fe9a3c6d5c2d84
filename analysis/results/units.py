"""The lab's units. Results are in SI; these convert at the edges: tables, sentences and figures."""

import math
from dataclasses import dataclass
from typing import TypeVar

from ...lab_config.conditions import ZERO_CELSIUS
from ...physics.voigt import Array

Number = TypeVar("Number", float, Array)


@dataclass(frozen=True)
class Unit:
    #: What a column's name ends in, and what a heading or an axis shows.
    suffix: str
    symbol: str
    #: One of it, in SI.
    size: float
    #: The SI value at which it reads zero.
    zero: float = 0.0

    def of(self, si: Number) -> Number:
        """An SI value in this unit."""
        return (si - self.zero) / self.size

    def to_si(self, value: Number) -> Number:
        return value * self.size + self.zero


US = Unit("us", "µs", 1e-6)
NS = Unit("ns", "ns", 1e-9)
MM = Unit("mm", "mm", 1e-3)
DEG = Unit("deg", "°", math.pi / 180)
KM_S = Unit("km_s", "km/s", 1e3)
KPA = Unit("kpa", "kPa", 1e3)
MPA = Unit("mpa", "MPa", 1e6)
GPA = Unit("gpa", "GPa", 1e9)
GPA2 = Unit("gpa2", "GPa²", 1e18)
PER_GPA = Unit("per_gpa", "1/GPa", 1e-9)
PERCENT = Unit("percent", "%", 0.01)
US_PER_M = Unit("us_per_m", "µs/m", 1e-6)
KM_S_MPA = Unit("km_s_mpa", "km/s × MPa", 1e9)
KM_S_PER_MPA = Unit("km_s_per_mpa", "km/s per MPa", 1e-3)
G_CM3 = Unit("g_cm3", "g/cm³", 1e3)
KHZ = Unit("khz", "kHz", 1e3)
HOURS = Unit("h", "h", 3600.0)
SECONDS = Unit("s", "s", 1.0)
PER_SECOND = Unit("per_s", "1/s", 1.0)
VOLTS = Unit("v", "V", 1.0)
CELSIUS = Unit("degc", "°C", 1.0, ZERO_CELSIUS)
DB_PER_M = Unit("db_per_m", "dB/m", 1.0)

UNITS = (US, MM, DEG, KM_S, MPA, GPA, GPA2, PER_GPA, PERCENT, US_PER_M, KM_S_MPA, KM_S_PER_MPA)
UNITS += (G_CM3, KHZ, HOURS, CELSIUS, DB_PER_M)


def unit_of(column: str) -> Unit | None:
    """The unit that a column's name ends in."""
    fitting = [unit for unit in UNITS if column.endswith(f"_{unit.suffix}")]
    return max(fitting, key=lambda unit: len(unit.suffix), default=None)
