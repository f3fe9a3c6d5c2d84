"""Column headings as people write them: `P1 (km/s)`, `Offset [mm]`, `time_us`."""

import re
from contextlib import suppress
from functools import lru_cache
from math import isclose

from ...lab_config.units import KINDS, plain, seconds_per, unit_factor, volts_per

_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]\s*(.*)", re.DOTALL)
_SUFFIXED = re.compile(
    r"(.+?)(?:[\s_,/]+|\s+in\s+)(k?m[_/]s|[mun]?s|[mun]?secs?|[cmu]?m|in|deg|rad|[kmg]?pa|psi|k?bar|kn|m?v|%|k?g|k?g[_/]c?m\^?3|g[_/]cc)",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """A heading's name, in lower case without spaces or punctuation, and its unit (or "")."""
    text, unit = plain(heading).lstrip("#% ").strip("\"'"), ""
    if match := _BRACKETED.fullmatch(text):
        text, unit = match[1] + match[3], match[2]
    elif match := _SUFFIXED.fullmatch(text):
        text, unit = match[1], match[2].replace("_", "/")
    return re.sub(r"[\s_-]", "", text).lower(), unit


def is_same_unit(one: str, other: str) -> bool:
    """Whether two spellings, such as a heading's and that in a row of units under it, mean the same."""
    for size_of in (seconds_per, volts_per):
        if size := size_of(one):
            return size == size_of(other)
    for kind in KINDS:
        with suppress(ValueError):
            return isclose(unit_factor(one, kind), unit_factor(other, kind))
    return plain(one) == plain(other)
