"""What a stage may have besides its load: a time, a temperature, a saturation."""

import re
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, WithJsonSchema

from .dates import time_of_day, typed_date
from .schema import Ratio
from .units import parse_quantity, plain, split_quantity

#: What results can be drawn against.
AXES = ("load", "time", "temperature", "saturation", "density", "stage")
ZERO_CELSIUS = 273.15
#: Nothing is solid at this many kelvins.
HOTTEST = 4000.0
#: By spelling: the kelvins in one degree, and the kelvins at which the scale reads zero.
_SCALES = {
    **dict.fromkeys(("c", "celsius"), (1.0, ZERO_CELSIUS)),
    **dict.fromkeys(("k", "kelvin"), (1.0, 0.0)),
    **dict.fromkeys(("f", "fahrenheit"), (5 / 9, ZERO_CELSIUS - 32 * 5 / 9)),
}
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+(?!\d*\s*[a-z]+$)|.*[A-Za-z]{3}.*\d{4}$")


def temperature_scale(unit: str) -> tuple[float, float]:
    """The factor and the offset that turn a reading in `degC`, `°F` or `K` into kelvins."""
    # Unicode's compatibility form of the ordinal sign, often typed for a degree, is "o".
    bare = re.sub(r"^(degrees?|deg|°|o)[ _]?", "", plain(unit).lower())
    if bare not in _SCALES:
        raise ValueError(f'"{unit}" is not a unit of temperature. Use degC, degF or K.')
    return _SCALES[bare]


def parse_temperature(text: object) -> float:
    """Kelvins, from text such as `46 degC`."""
    value, unit = split_quantity(text, "temperature", "degC")
    if not unit:
        raise ValueError(f'"{text}" has no unit. Write it like "{value:g} degC".')
    factor, offset = temperature_scale(unit)
    if not 0 < (kelvins := value * factor + offset) < HOTTEST:
        raise ValueError(f'no solid is at "{text}". Check the unit.')
    return kelvins


def celsius(kelvins: float) -> str:
    return f"{kelvins - ZERO_CELSIUS:.1f} °C"


def parse_moment(given: Any) -> datetime | float:
    """A date and time, or else seconds since any start."""
    if isinstance(given, datetime):
        return given
    text = plain(str(given))
    if ":" not in text and not _DATE.match(text):
        return parse_quantity(text, "duration")
    if time_of_day(text) is not None:
        raise ValueError(f'"{text}" could be read in several ways. Write 2025-03-20 14:15:00, or "36 h".')
    return typed_date(text)


def seconds_of(moment: datetime | float) -> float:
    """A date without a zone is taken as it reads, whatever the zone of this computer."""
    if isinstance(moment, datetime):
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    return moment


def _written(moment: datetime | float) -> str:
    return moment.isoformat() if isinstance(moment, datetime) else f"{moment!r} s"


Temperature = Annotated[
    float,
    BeforeValidator(parse_temperature),
    PlainSerializer(lambda kelvins: f"{kelvins!r} K", return_type=str),
    WithJsonSchema({"type": "string", "title": "temperature", "examples": ["46 degC"]}),
]
Moment = Annotated[
    datetime | float,
    PlainValidator(parse_moment),
    PlainSerializer(_written, return_type=str),
    WithJsonSchema({"type": ["string", "number"], "title": "time", "examples": ["36 h"]}),
]
Saturation = Annotated[Ratio, Field(ge=0, le=1)]
