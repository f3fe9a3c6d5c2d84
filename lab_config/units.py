"""Quantities with units, as labs write them, converted to floats in SI."""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pint

#: Each kind of quantity, with its SI unit and a unit that a lab would write.
KINDS = {
    "length": ("m", "mm"),
    "area": ("m^2", "mm^2"),
    "time": ("s", "us"),
    "duration": ("s", "min"),
    "pressure": ("Pa", "MPa"),
    "density": ("kg/m^3", "g/cm^3"),
    "mass": ("kg", "g"),
    "velocity": ("m/s", "km/s"),
    "frequency": ("Hz", "kHz"),
    "force": ("N", "kN"),
    "voltage": ("V", "V"),
    "angle": ("rad", "deg"),
    "loading rate": ("Pa/s", "MPa/min"),
    "heating rate": ("K/s", "K/min"),
    "compliance": ("m/N", "um/kN"),
    "ratio": ("", "%"),
}

# Spellings that pint would refuse or, worse, read otherwise (mPa, Mm, lb as a mass), by lower case.
_SPELLINGS = {
    **{
        unit.lower(): unit
        for unit in [
            "Pa",
            "kPa",
            "MPa",
            "GPa",
            "psi",
            "ksi",
            "bar",
            "kbar",
            "mm",
            "cm",
            "m",
            "km",
            "in",
            "ft",
            "Hz",
            "kHz",
            "MHz",
            "N",
            "kN",
            "MN",
            "lbf",
            "kip",
            "g",
            "kg",
            "deg",
            "rad",
            "min",
            "h",
            "s",
        ]
    },
    **{
        "lb": "lbf",
        "lbs": "lbf",
        "psig": "psi",
        "cc": "cm^3",
        "°": "deg",
        "degrees": "deg",
        "sec": "s",
        "%": "percent",
    },
    **{
        "e": "dimensionless",
        "strain": "dimensionless",
        "microstrain": "ppm",
        "ue": "ppm",
        "uε": "ppm",
        "millistrain": "permille",
    },
}

#: The commonest units by their kind, which spare most commands the second that pint takes to load.
USUAL_UNITS = {
    "length": {"mm": 1e-3, "cm": 1e-2, "in": 0.0254},
    "pressure": {"kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "psi": 6894.7572931683635},
    "density": {"g/cm^3": 1e3, "g/cc": 1e3},
    "mass": {"g": 1e-3, "lb": 0.45359237},
    "duration": {"min": 60.0, "h": 3600.0, "d": 86400.0},
    "velocity": {"km/s": 1e3},
    "frequency": {"kHz": 1e3, "MHz": 1e6},
    "angle": {"deg": math.pi / 180},
    "ratio": {"%": 0.01},
}

_PREFIXES = {
    "": 1.0,
    "m": 1e-3,
    "milli": 1e-3,
    "u": 1e-6,
    "micro": 1e-6,
    "n": 1e-9,
    "nano": 1e-9,
    "p": 1e-12,
    "pico": 1e-12,
}
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


def plain(text: str) -> str:
    """`text` without typographic variants: one minus, one space, and `u` for micro."""
    return unicodedata.normalize("NFKC", text).replace("μ", "u").replace("−", "-").replace("–", "-").strip()


@lru_cache(maxsize=256)
def seconds_per(unit: str) -> float | None:
    """Seconds in a unit such as `us` or `microsecs`; None if it is no fraction of a second."""
    match = re.fullmatch(r"(.*?)(?:s|secs?|seconds?)", plain(unit).lower())
    return _PREFIXES.get(match[1]) if match else None


@lru_cache(maxsize=256)
def volts_per(unit: str) -> float | None:
    """Volts in a unit such as `mV`; None if it is no fraction of a volt."""
    match = re.fullmatch(r"(.*?)(?:v|volts?)", plain(unit).lower())
    return _PREFIXES.get(match[1]) if match else None


@cache
def _registry() -> "pint.UnitRegistry":
    import pint  # Slow to load, and `info` on a waveform has no use for it.

    return pint.UnitRegistry()


@cache
def unit_factor(unit: str, kind: str) -> float:
    """What a value in `unit` is multiplied by to give SI; ValueError if it is no unit of that `kind`."""
    si, usual = KINDS[kind]
    if unit == si:
        return 1.0
    if factor := USUAL_UNITS.get(kind, {}).get(unit):
        return factor
    if si == "s" and (factor := seconds_per(unit)):
        return factor
    if si == "V" and (factor := volts_per(unit)):
        return factor
    spelt = re.sub(r"(?<=[a-zA-Z])(-?\d)", r"^\1", plain(unit).replace("**", "^"))
    spelt = re.sub(r"[^\s/*^\d()-]+", lambda word: _SPELLINGS.get(word[0].lower(), word[0]), spelt)
    cure = f"Use a unit such as {usual}."
    if len(spelt) > 40 or re.search(r"(?<![\^-])\d|\^[^a-zA-Z]*\^", spelt):
        raise ValueError(f'"{unit}" is not a unit. {cure}')
    try:
        quantity = _registry().Quantity(1.0, _registry().parse_units(spelt))
    except Exception:  # pint's parser raises half a dozen unrelated types.
        raise ValueError(f'"{unit}" is not a unit. {cure}') from None
    if not quantity.is_compatible_with(si):
        raise ValueError(f'"{unit}" is not a unit of {kind}. {cure}')
    return float(quantity.to(si).magnitude)


def split_quantity(text: object, kind: str, usual: str) -> tuple[float, str]:
    """The number and the unit of text such as `304 mm`. `kind` and its `usual` unit are for the ValueError."""
    match = _NUMBER.fullmatch(plain(str(text))) if isinstance(text, str | int | float) else None
    if not match:
        raise ValueError(f'expected a {kind} with its unit, such as "3 {usual}".')
    number, unit = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
        raise ValueError(f'"{number}" could be thousands or decimals. Write it with a decimal point or none.')
    if not math.isfinite(value := float(number.replace(",", "."))):
        raise ValueError(f'"{number}" is too large. Check its exponent.')
    return value, unit


def parse_quantity(text: object, kind: str) -> float:
    """The SI value of text such as `304 mm`; ValueError says what is wrong and how to write it."""
    usual = KINDS[kind][1]
    value, unit = split_quantity(text, kind, usual)
    if not unit and value and kind != "ratio":
        raise ValueError(f'"{text}" has no unit. Write it like "{plain(str(text))} {usual}".')
    return value * unit_factor(unit, kind) if unit else value
