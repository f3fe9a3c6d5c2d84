"""Names and numbers as parts of sentences."""

import math
from collections.abc import Iterable

import numpy as np

from .units import KPA, MPA

#: A stress under this (Pa) is written in kPa.
SMALL_STRESS = 2e5
#: In the lab's units, what is smaller than this is left over from rounding.
MOST_DECIMALS = 9


def listing(names: Iterable[str], most: int = 6) -> str:
    """`a, b and c`, cut short with a count where there are many."""
    names = list(dict.fromkeys(names))
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def stress_text(pascals: float) -> str:
    """A stress in the unit that suits it."""
    unit = KPA if 0 < abs(pascals) < SMALL_STRESS else MPA
    return f"{number(unit.of(pascals), 3)} {unit.symbol}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(count: int, noun: str) -> str:
    """`1 loop`, `2 loops`."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def plus_minus(value: float, error: float, signed: bool = False) -> str:
    """A value and its error, rounded to the error's second digit; or the value alone, if its error is not known."""
    if math.isnan(error):
        return f"{'+' if signed and value > 0 else ''}{number(value)}"
    digits = 1 - math.floor(math.log10(error)) if 0 < error < math.inf else 3
    shown = max(digits, 0)
    return f"{round(value, digits):{'+' if signed else ''}z,.{shown}f} ± {round(error, digits):,.{shown}f}"


def number(value: float, digits: int | None = None) -> str:
    """To so many significant `digits`, or as many as a value without an error deserves; and never with an exponent."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞"
    value = round(value, MOST_DECIMALS)
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    digits = digits or (4 if abs(value) >= 1 else 3)
    return np.format_float_positional(value + 0.0, digits, unique=False, fractional=False, trim="-")
