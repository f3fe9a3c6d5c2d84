"""One recorded trace, found by what it is of, with its pick."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import nan

import numpy as np

from ...lab_config.errors import InputError, suggestion
from ...physics.voigt import Array
from ...store.dataset import Dataset
from ...store.tables.trace_list import Geometry
from .arrivals import Pick
from .emissions import EventPick
from .phrases import listing

#: The catalogue's columns that tell traces apart. Those that agree in all of them are repeats.
KEYS = (
    "sample", "stage", "mode", "event", "source", "receiver", "geometry", "component", "azimuth_deg", "offset_m",
    "path_m", "reading_x1_m", "reading_x2_m",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class PickedTrace:
    """A trace as it was recorded, unfiltered: its `values`, in `unit`, at `times` (s after the trigger)."""

    name: str
    times: Array = field(repr=False)
    values: Array = field(repr=False)
    unit: str
    #: Its row of `picks` or `event_picks`, with `time`, `error` and `flags`. A reflection has none.
    pick: Pick | EventPick | None
    #: Where that pick lies on `times`. NaN if there is none, and for an echo, whose pick is a round trip.
    onset: float


def picked_trace(dataset: Dataset, picks: Iterable[Pick | EventPick], wanted: Mapping[str, object]) -> PickedTrace:
    column, rows = dataset.catalogue, _rows(dataset, wanted)
    own = {key: column[key][rows[0]] for key in KEYS if key in column}
    first, *repeats = dataset.waveforms(rows)
    values = [first.values, *(np.interp(first.times, each.times, each.values, nan, nan) for each in repeats)]
    keys = ("event", "receiver") if own.get("event") else ("sample", "stage", "mode")
    geometry = dataset.geometries[rows[0]]
    found = [pick for pick in picks if all(getattr(pick, key, None) == own[key] for key in keys)]
    pick = found[0] if found and geometry not in (Geometry.REFLECTION, Geometry.MAP) else None
    onset = pick.time if pick and geometry is not Geometry.ECHO else nan
    name = ", ".join(filter(None, (own[key] for key in keys)))
    return PickedTrace(name, first.times, np.mean(values, axis=0), first.unit, pick, onset)


def _rows(dataset: Dataset, wanted: Mapping[str, object]) -> list[int]:
    column = dataset.catalogue
    rows = np.flatnonzero(column["mode"] != "")
    for key, value in wanted.items():
        if key not in column:
            raise InputError(f'traces have no "{key}". {suggestion(key, [name for name in KEYS if name in column])}')
        held = column[key][rows]
        is_it = held == str(value) if held.dtype == object else np.isclose(held, np.asarray(value, float), 1e-6, 0)
        if not is_it.any():
            raise InputError(f'no such trace has the {key} "{value}". {suggestion(str(value), map(str, held))}')
        rows = rows[is_it]
    for key in (key for key in KEYS if key in column):
        if len(values := dict.fromkeys(map(str, column[key][rows]))) > 1:
            raise InputError(f"several traces fit. Give the {key} too: {listing(list(values), 6)}.")
    if not (usable := [int(row) for row in rows if column["samples"][row]]):
        problem = next(filter(None, column["problem"][rows]), "it has only a pick from a list.")
        raise InputError(f"that trace has no samples: {problem}")
    return usable
