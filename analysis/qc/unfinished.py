"""An acquisition that is not complete: running, stopped, or silent."""

from pathlib import Path

from ...lab_config.hazards import hazards, sentences
from ...lab_config.loads import describe
from ...store.journal.events import Event, EventKind
from ...store.journal.heartbeat import silence
from ...store.journal.records import JOURNAL_NAME, read_journal
from .problems import Problem

#: The events after which the state of a run is a new one.
_TURNS = (
    *(EventKind.STARTED, EventKind.RESUMED, EventKind.STOPPING),
    *(EventKind.UNSAFE, EventKind.STOPPED, EventKind.FINISHED),
)


def check_unfinished(folder: Path, archived_events: list[Event]) -> list[Problem]:
    """Empty only if it is running. The journal is newer than the archive's events, where there is one."""
    events = read_journal(folder / JOURNAL_NAME).events or archived_events
    last = next((event for event in reversed(events) if event.kind in _TURNS), Event(EventKind.STARTED, ""))
    kind, time, text, when = last.kind, last.time, last.text, _when(last)
    if kind is EventKind.UNSAFE or (kind is EventKind.STOPPED and last.hazards):
        return [Problem("unsafe rig", "", f"At {when}: {text}", time)]
    if kind is EventKind.STOPPED:
        return [Problem("stopped acquisition", "", f"It stopped at {when}, at {text}", time)]
    quiet = silence(folder)
    if quiet and kind is EventKind.FINISHED:
        return [Problem("stopped acquisition", "", f"It finished at {when}, but its archive did not. {text}", time)]
    if quiet:
        text = f"It has not ended, and {quiet}. THE SAMPLE MAY STILL BE UNDER LOAD. {_last_known(events)}"
        return [Problem("silent acquisition", "", text.strip(), time)]
    if kind is EventKind.STOPPING:
        return [Problem("stopped acquisition", "", f"It has been stopping since {when}: {text}", time)]
    return []


def _when(event: Event) -> str:
    return f"{event.time[:16].replace('T', ' ')} UTC"


def _last_known(events: list[Event]) -> str:
    """The hazards that stood at the last event with readings. Older journals have only the loads."""
    if not (last := next((event for event in reversed(events) if event.state.loads or event.state.heater), None)):
        return ""
    limits = next((event.limits for event in reversed(events) if event.limits), None)
    found = sentences(hazards(last.state, limits)) if limits else ""
    return f'Its last readings are of "{last.kind}", at {_when(last)}: {found or describe(last.state.stresses) + "."}'
