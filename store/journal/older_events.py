"""The events of 0.1.0 and 0.2.0, which gave their readings and their verdict only in a sentence.

This is the one place where such a sentence is read, and its wording never changes.
"""

import re
from dataclasses import replace
from typing import Any

from ...lab_config.hazards import Hazard, HazardKind
from ...lab_config.rig_state import RigState
from .events import Event, EventKind, from_record

_LOAD = re.compile(r"(confining|differential|pore|compression[123]) (-?\d+\.\d{3}) MPa")
_NOT_SAFE = "THE RIG IS NOT SAFE"


def from_older_record(record: dict[str, Any]) -> Event:
    event = from_record(record)
    # A choice gives the loads that it aims at, not those that were read.
    loads = (
        {} if event.kind is EventKind.CHOICE else {name: 1e6 * float(mpa) for name, mpa in _LOAD.findall(event.text)}
    )
    is_unsafe = event.kind in (EventKind.UNSAFE, EventKind.STOPPED) and _NOT_SAFE in event.text
    found = (Hazard(HazardKind.UNSPECIFIED, "", event.text.partition(_NOT_SAFE)[2].strip(". ") + "."),)
    return replace(event, state=RigState.planned(loads), hazards=found if is_unsafe else ())
