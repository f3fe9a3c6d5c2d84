"""Flags as they stand on a result: each a member for code to test, with a sentence for people."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...processing import Flag


@dataclass(frozen=True)
class Remark:
    flag: Flag
    text: str


def remark(flag: Flag, **details: object) -> Remark:
    """A flag with its own sentence, filled in."""
    return Remark(flag, flag.format(**details))


class Remarks(tuple[Remark, ...]):
    """`Flag.WEAK in pick.flags` tests for one; `str` gives the sentences. Empty is false."""

    def __new__(cls, remarks: Iterable[Remark | Flag | None] = ()) -> "Remarks":
        return super().__new__(cls, [remark(each) if isinstance(each, Flag) else each for each in remarks if each])

    def __contains__(self, flag: object) -> bool:
        return any(each.flag is flag for each in self)

    def __str__(self) -> str:
        return "; ".join(each.text for each in self)

    def __repr__(self) -> str:
        return f"({', '.join(f'Flag.{each.flag.name}' for each in self)})"


NONE = Remarks()
