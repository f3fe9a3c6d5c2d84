"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the file, the place and the cure."""


def place(path: Path | str, line: int | None = None) -> str:
    """`traces.csv, line 14`, to begin a message."""
    return f"{path}, line {line}" if line else str(path)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest of `choices`, or lists them."""
    by_case = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), by_case, n=1):
        return f'Did you mean "{by_case[close[0]]}"?'
    listed = list(by_case.values())
    return f"Use one of: {', '.join(listed[:16])}{', ...' if len(listed) > 16 else ''}."
