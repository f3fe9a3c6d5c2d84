"""Column headings as people write them: `P1 (km/s)`, `Offset [mm]`, `time_us`."""

import re
from functools import lru_cache

from ...lab_config.units import plain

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
