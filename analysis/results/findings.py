"""What an analysis has to say in words."""

from dataclasses import dataclass
from typing import Annotated

from .table import Col, Row


@dataclass(frozen=True)
class Finding(Row):
    """The verdicts, warnings and notes, in words."""

    TABLE = "findings"
    level: Annotated[str, Col("A `verdict` answers a question, a `warning` asks for action, a `note` qualifies")]
    topic: Annotated[str, Col("What it is about")]
    text: Annotated[str, Col("The sentence; its wording may change")]


def verdict(topic: str, text: str) -> Finding:
    return Finding("verdict", topic, text)


def warning(topic: str, text: str) -> Finding:
    return Finding("warning", topic, text)


def note(topic: str, text: str) -> Finding:
    return Finding("note", topic, text)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A step's result that is more than one table. Its fields that are tables go into the results."""

    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class DoesNotApply:
    """What a step leaves in place of a result. The reason completes "There is none, because..."."""

    reason: str
    findings: tuple[Finding, ...] = ()
