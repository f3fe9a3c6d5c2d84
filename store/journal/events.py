"""What happened in an acquisition. An event's sentence is for people; programs read its fields."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from ...lab_config.hazards import Hazard
from ...lab_config.rig_state import RigState, SafetyLimits


class EventKind(StrEnum):
    STARTED = "started"
    RESUMED = "resumed"
    #: A part of the journal is damaged, or the rig file has changed, and the user has accepted that.
    DAMAGE = "damage"
    RIG_CHANGED = "rig changed"

    RAMP = "ramp"
    BY_HAND = "by hand"
    SETTLED = "settled"
    UNSETTLED = "unsettled"
    SKIPPED = "skipped"

    #: An instrument failed once; it is being tried again and again; it answers again.
    FAULT = "fault"
    OUTAGE = "outage"
    RECOVERED = "recovered"

    #: An adaptive protocol has chosen a stage, repeats a shot, or cannot watch a mode for damage.
    CHOICE = "choice"
    REPEAT = "repeat"
    UNWATCHED = "unwatched"

    #: The sample broke; the precision was reached; it was not; the sample shows damage.
    FAILURE = "failure"
    ENOUGH = "enough"
    MISSED = "missed"
    CRACKING = "cracking"

    #: The way to the safe state begins, as planned or early; a danger arises on it; it does not arrive.
    UNLOADING = "unloading"
    STOPPING = "stopping"
    DANGER = "danger"
    UNSAFE = "unsafe"
    FINISHED = "finished"
    STOPPED = "stopped"


#: After these the sample is loaded no further, whatever stages are left.
ENDINGS = (EventKind.FAILURE, EventKind.ENOUGH, EventKind.MISSED, EventKind.CRACKING)


@dataclass(frozen=True)
class Event:
    kind: EventKind
    text: str
    #: ISO 8601, in UTC.
    time: str = ""
    stage: str = ""
    #: The latest readings.
    state: RigState = field(default_factory=RigState)
    #: At the end of a run, and while it is unsafe: all that stand. Otherwise the dangers that have just arisen.
    hazards: tuple[Hazard, ...] = ()
    #: Why the run ends; empty if it has done all that was planned.
    cause: str = ""
    #: How many traces come before it, in the journal or the archive from which it was read.
    traces_before: int = 0
    #: The shot that the operator skipped.
    label: str = ""
    #: Of a chosen stage: its place on the path of loads (Pa), and the pulses in each trace.
    position: float = 0.0
    count: int = 0
    #: The first byte of each damaged stretch of the journal.
    damage: tuple[int, ...] = ()
    #: At a start or a resumption: the plan and the rig file as JSON, which must not change unnoticed, and the limits.
    plan: str = ""
    rig: str = ""
    limits: SafetyLimits | None = None


@cache
def _adapter() -> TypeAdapter[Event]:
    return TypeAdapter(Event)


def to_record(event: Event) -> dict[str, Any]:
    """The event as JSON's types. Only these four fields are always there."""
    always = {"time": event.time, "kind": event.kind.value, "stage": event.stage, "text": event.text}
    return always | _adapter().dump_python(event, mode="json", exclude_defaults=True)


def from_record(record: dict[str, Any]) -> Event:
    return _adapter().validate_python(record)
