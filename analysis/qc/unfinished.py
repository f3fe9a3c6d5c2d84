"""An acquisition that is not complete: running, stopped, or silent."""

from pathlib import Path
from typing import Any

from ...store.heartbeat import silence
from ...store.journal import JOURNAL_NAME, NOT_SAFE, read_journal
from .problems import Problem

#: The events after which the state of a run is a new one.
_TURNS = ("started", "resumed", "stopping", "unsafe", "stopped", "finished")


def check_unfinished(folder: Path, archived_events: list[dict[str, Any]]) -> list[Problem]:
    """Empty only if it is running. The journal is newer than the archive's events, where there is one."""
    events = read_journal(folder / JOURNAL_NAME).events or archived_events
    last = next((event for event in reversed(events) if event["kind"] in _TURNS), {"kind": "", "time": "", "text": ""})
    kind, time, text = last["kind"], last["time"], last["text"]
    when = f"{time[:16].replace('T', ' ')} UTC"
    if kind == "unsafe" or (kind == "stopped" and NOT_SAFE in text):
        return [Problem("unsafe rig", "", f"At {when}: {text}", time)]
    if kind == "stopped":
        return [Problem("stopped acquisition", "", f"It stopped at {when}, at {text}", time)]
    quiet = silence(folder)
    if quiet and kind == "finished":
        return [Problem("stopped acquisition", "", f"It finished at {when}, but its archive did not. {text}", time)]
    if quiet:
        latest = f' Its last event was "{events[-1]["kind"]}": {events[-1]["text"][:200]}' if events else ""
        text = f"It has not ended, and {quiet}. THE SAMPLE MAY STILL BE UNDER LOAD.{latest}"
        return [Problem("silent acquisition", "", text, time)]
    if kind == "stopping":
        return [Problem("stopped acquisition", "", f"It has been stopping since {when}: {text}", time)]
    return []
