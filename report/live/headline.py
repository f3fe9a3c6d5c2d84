"""The sentences at the head of the live page, each with whether it is an alarm."""

from typing import NamedTuple

from ...lab_config.conditions import celsius
from ...lab_config.hazards import DANGERS, NOT_SAFE, Hazard, HazardKind, sentences
from ...lab_config.rig import Rig
from ...lab_config.rig_state import RigState
from ...store.journal.events import Event, EventKind


class Headline(NamedTuple):
    text: str
    is_alarm: bool


def while_watched(turn: Event, rig: Rig, state: RigState, found: list[Hazard], outage: str) -> Headline:
    """`turn` is the latest event that began a phase of the run, and `outage` says why no shot can be taken."""
    if turn.kind is EventKind.UNSAFE:
        found = [each for each in found if not rig.is_followed or each.part == "pulser"]
        return Headline(f"{NOT_SAFE}. {sentences(found)} It is being tried again: go to the terminal.", True)
    alarms = sentences(each for each in found if each.kind in (*DANGERS, HazardKind.UNREAD))
    readings = _readings(state, unread={each.part for each in found if each.kind is HazardKind.UNREAD})
    now = f"Now at {readings}." if readings else ""
    if turn.kind in (EventKind.STOPPING, EventKind.UNLOADING):
        by_hand = " and the ".join(rig.by_hand)
        request = f"The {by_hand} must be released by hand: go to the terminal." if by_hand else ""
        lead = f"Stopping: {turn.cause}" if turn.cause else "Unloading."
        return Headline(_joined(lead, request, alarms, now), bool(request or alarms))
    if alarms or outage:
        return Headline(_joined("NEEDS ATTENTION.", alarms, outage and f"No shot can be taken: {outage}", now), True)
    return Headline(f"Running, at {readings or 'no load'}.", False)


def at_the_end(end: Event, why: str, rig: Rig) -> Headline:
    """It speaks of the past alone: the page may stay open while another run loads the rig."""
    lead = f"Finished: {why}" if end.kind is EventKind.FINISHED else f"Stopped at {end.stage or 'the start'}: {why}"
    if end.hazards:
        return Headline(f"{NOT_SAFE}. {sentences(end.hazards)} {lead}", True)
    left = "The frame was not touched, and was then at" if rig.is_followed else "The rig was left safe then, at"
    return Headline(f"{lead} {left} {_readings(end.state, set()) or 'no load'}.", False)


def _readings(state: RigState, unread: set[str]) -> str:
    parts = [f"{name} {value / 1e6:z.2f} MPa" for name, value in state.stresses.items() if name not in unread]
    if state.temperature and state.temperature.value and "temperature" not in unread:
        parts.append(celsius(state.temperature.value))
    return ", ".join(parts)


def _joined(*parts: str) -> str:
    return " ".join(filter(None, parts))
