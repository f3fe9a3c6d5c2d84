"""The table of sensitivities to time, temperature and saturation."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import Annotated, ClassVar

from .arrivals import ModeName
from .table import Col, Row
from .units import PERCENT, Unit

STRESS, TEMPERATURE, SATURATION, TIME, LOG_TIME = "stress", "temperature", "saturation", "time", "log_time"
PICKS, CODA = "picks", "coda"


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Row):
    """The relative change in velocity with each variable, while the others are held."""

    TABLE = "sensitivity"
    OPTIONAL = True
    UNITS: ClassVar[Mapping[str, Unit]] = {
        STRESS: Unit("percent_per_mpa", "% per MPa", 1e-8),
        TEMPERATURE: Unit("percent_per_k", "% per K", 0.01),
        SATURATION: Unit("percent_per_percent", "% per 1% of saturation", 1.0),
        TIME: Unit("percent_per_h", "% per hour", 0.01 / 3600),
        LOG_TIME: Unit("percent_per_decade", "% per tenfold time", 0.01),
    }
    mode: ModeName
    source: Annotated[str, Col("`picks` or `coda`")]
    variable: Annotated[
        str, Col("`stress`, `temperature`, `saturation`, `time` or `log_time`, and its unit", unit_by="variable")
    ]
    value: Annotated[float, Col("The mean slope; empty if another variable moves with this", unit_by="variable")] = nan
    error: Annotated[float, Col("Its error, raised to the misfit", unit_by="variable")] = nan
    at_least: Annotated[float, Col("If it is curved: the slope where the variable is least", unit_by="variable")] = nan
    at_most: Annotated[float, Col("And where it is greatest", unit_by="variable")] = nan
    first: Annotated[str, Col("The first stage that was fitted")]
    last: Annotated[str, Col("The last")]
    rms: Annotated[float, Col("The misfit", PERCENT)] = nan
