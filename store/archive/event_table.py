"""An archive's table of events: `time`, `kind`, `stage` and `text`, and the other fields as JSON in `details`."""

import json
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..catalogue import Columns
from ..journal.events import Event, from_record, to_record
from ..journal.older_events import from_older_record

_PLAIN = ("time", "kind", "stage", "text")


def event_columns(events: Iterable[Event]) -> dict[str, list[str]]:
    """The plan and the rig file stay in the journal alone: archives are passed on, and addresses are private."""
    records = [to_record(replace(event, plan="", rig="")) for event in events]
    plain = {key: [record.pop(key) for record in records] for key in _PLAIN}
    return plain | {"details": [json.dumps(record) for record in records]}


def events_in(columns: Columns, trace_clocks: np.ndarray) -> list[Event]:
    """A table without `details` is of 0.1.0 or 0.2.0. Only its times tell which traces came before an event."""
    if not columns:
        return []
    records = [dict(zip(_PLAIN, row, strict=True)) for row in zip(*(columns[key] for key in _PLAIN), strict=True)]
    if "details" in columns:
        return [
            from_record(record | json.loads(more)) for record, more in zip(records, columns["details"], strict=True)
        ]
    return [from_older_record(each | {"traces_before": int(np.sum(trace_clocks <= each["time"]))}) for each in records]
