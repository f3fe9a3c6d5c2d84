"""The onset on every trace of every acoustic emission."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...lab_config import Picking
from ...physics.voigt import Array
from ...processing.arrays import spread_rows
from ...processing.emission_onsets import Onsets, emission_onsets, sharpened, typical_period
from ...store.catalogue import READING
from ...store.dataset import Dataset
from ...store.formats import Waveform
from ...store.tables.trace_list import PICK, PICK_ERROR, Geometry
from ..arrivals.trace_sets import FEWEST_SAMPLES
from ..results.emissions import EventOnset
from ..results.table import Table

#: The period comes from so many traces, and the network reads so many at a time.
SAMPLED, BATCH = 24, 48


def reading(dataset: Dataset, name: str) -> Array:
    """A reading of every row of the catalogue; NaN where there is none."""
    return dataset.catalogue.get(READING + name, np.full(len(dataset.geometries), np.nan))


def event_onsets(dataset: Dataset, picking: Picking) -> Table[EventOnset]:
    """A listed time takes the place of the trace's own onset. A trace that cannot be read has neither."""
    rows = np.array(dataset.rows(Geometry.EMISSION), dtype=int)
    found = {
        each.trace: each
        for each in _picked(dataset, rows[dataset.catalogue["samples"][rows] >= FEWEST_SAMPLES], picking)
    }
    listed, errors = reading(dataset, PICK).tolist(), reading(dataset, PICK_ERROR).tolist()
    onsets = []
    for row in rows.tolist():
        own = found.get(row)
        if listed[row] == listed[row]:
            size = {"amplitude": own.amplitude, "is_clipped": own.is_clipped} if own else {}
            own = EventOnset(trace=row, time=listed[row], error=errors[row], chance=1.0, **size)
        onsets.append(own or EventOnset(trace=row))
    return Table(EventOnset, onsets, "no event is listed.")


def _values(waveform: Waveform) -> Array:
    values = waveform.values
    return np.where(np.isfinite(values), values, np.nan)


def _picked(dataset: Dataset, rows: np.ndarray, picking: Picking) -> Iterator[EventOnset]:
    if not len(rows):
        return
    sampled = list(dataset.waveforms(rows[spread_rows(len(rows), SAMPLED)]))
    period = picking.period or typical_period([*map(_values, sampled)], [each.dt for each in sampled])
    if not period > 0:
        return
    waveforms, parts = dataset.waveforms(rows), list[Onsets]()
    while batch := list(islice(waveforms, BATCH)):
        parts.append(emission_onsets([*map(_values, batch)], [each.dt for each in batch], period))
    found = Onsets(*(np.concatenate(each) for each in zip(*(vars(part).values() for part in parts), strict=True)))
    by_event: dict[str, list[int]] = {}
    for index, event in enumerate(dataset.catalogue["event"][rows]):
        by_event.setdefault(event, []).append(index)
    for own in by_event.values():
        found.time[own, 0], found.error[own, 0] = sharpened(
            found.time[own, 0], found.error[own, 0], found.tangent[own], found.tangent_error[own]
        )
    times = found.time + dataset.catalogue["start_s"][rows, None]
    columns = (rows, times, found.error, found.chance, found.amplitude, found.is_clipped)
    for row, time, error, chance, amplitude, is_clipped in zip(*(each.tolist() for each in columns), strict=True):
        yield EventOnset(
            trace=row,
            time=time[0],
            error=error[0],
            chance=chance[0] if amplitude else 0.0,
            rival=time[1],
            rival_error=error[1],
            rival_chance=chance[1],
            amplitude=amplitude,
            is_clipped=is_clipped,
        )
