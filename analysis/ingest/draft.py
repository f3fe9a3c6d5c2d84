"""A draft as it is being made: what was guessed, what is still needed, and who can be asked."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field

TODO = "FILL IN"
#: Takes a question, and a function that raises a ValueError for a wrong answer. Gives "" if there is no answer.
Ask = Callable[[str, Callable[[str], object]], str]


def nobody(_question: str, _check: Callable[[str], object]) -> str:
    return ""


def either(one: str, other: str, *short: str) -> Callable[[str], None]:
    """The check of an answer that must be one of two words or their short forms, in any case."""

    def check(text: str) -> None:
        if text.lower() not in (one, other, *short):
            raise ValueError(f'give "{one}" or "{other}".')

    return check


@dataclass
class Draft:
    """What was taken from the files, and what only the lab can supply."""

    ask: Ask = nobody
    guessed: list[str] = field(default_factory=list)
    needed: list[str] = field(default_factory=list)
    #: Whether nothing is left to fill in.
    is_complete: bool = False
    #: A row for each stage or plug, in order: its name, what is known of it, its modes, and its first file.
    plan: list[tuple[str, str, str, str]] = field(default_factory=list)


def quoted(text: str) -> str:
    """The text as a YAML string."""
    return text if re.fullmatch(r"[A-Za-z][\w./-]*", text) and text != "null" else json.dumps(text, ensure_ascii=False)
