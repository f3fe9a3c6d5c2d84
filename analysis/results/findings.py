"""Findings: the verdicts, warnings and notes of an analysis."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from ...processing import Flag
from .remarks import Remarks
from .table import Col, Row
from .topics import Topic

#: The topic of each check on the picks as a whole. Such a warning puts every result in doubt, so it comes first.
LEADING_TOPICS = {
    Flag.TOO_EARLY: Topic.UNITS,
    Flag.NO_DELAY: Topic.UNKNOWN_DELAY,
    Flag.TOO_SLOW: Topic.IMPOSSIBLE_VELOCITY,
    Flag.TOO_FAST: Topic.IMPOSSIBLE_VELOCITY,
    Flag.SWAPPED: Topic.SWAPPED_MODES,
    Flag.FROZEN: Topic.FROZEN_ARRIVAL,
    Flag.TRIGGER_SHIFT: Topic.TRIGGER_SHIFT,
}


class Level(StrEnum):
    """The kinds of finding, in the order in which they are read."""

    VERDICT = "verdict"
    WARNING = "warning"
    NOTE = "note"


@dataclass(frozen=True)
class Finding(Row):
    """The verdicts, warnings and notes, in words."""

    TABLE = "findings"
    level: Annotated[Level, Col("A `verdict` answers a question, a `warning` asks for action, a `note` qualifies")]
    topic: Annotated[Topic, Col("What it is about")]
    text: Annotated[str, Col("The sentence; its wording may change")]

    @property
    def leads(self) -> bool:
        return self.topic in LEADING_TOPICS.values()


@dataclass(frozen=True)
class Gap(Row):
    """Why each empty table is empty."""

    TABLE = "not_computed"
    reason: Annotated[str, Col("Each stands once")]
    tables: Annotated[str, Col("Those that it leaves empty")]


def puts_in_question(notes: Remarks) -> bool:
    """Whether a check on the picks as a whole has left one of these notes."""
    return any(each.flag in LEADING_TOPICS for each in notes)


def in_reading_order(findings: Iterable[Finding]) -> list[Finding]:
    """What puts every result in doubt; then verdicts, warnings and notes."""
    return sorted(findings, key=lambda each: (not each.leads, list(Level).index(each.level)))


def verdict(topic: Topic, text: str) -> Finding:
    return Finding(Level.VERDICT, topic, text)


def warning(topic: Topic, text: str) -> Finding:
    return Finding(Level.WARNING, topic, text)


def note(topic: Topic, text: str) -> Finding:
    return Finding(Level.NOTE, topic, text)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A step's result that is more than one table. Its fields that are tables go into the results."""

    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class DoesNotApply:
    """What a step leaves in place of a result. The reason completes "There is none, because..."."""

    reason: str
    findings: tuple[Finding, ...] = ()
