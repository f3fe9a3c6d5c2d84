"""An experiment with its traces, which is all that the steps of an analysis read.

An `Archive` is one. So are one plug of a batch, the traces of an acquisition that still runs, and a user's arrays.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from ..lab_config import Experiment
from .catalogue import Columns, as_columns, listed, with_paths
from .formats import Waveform
from .journal.events import Event
from .tables.sample_table import Plug
from .tables.trace_list import Geometry, Trace


class Dataset(ABC):
    @cached_property
    @abstractmethod
    def experiment(self) -> Experiment:
        """As declared, in SI units."""

    @cached_property
    @abstractmethod
    def catalogue(self) -> Columns:
        """A row for each trace; see `store/catalogue.py`."""

    @cached_property
    def plugs(self) -> list[Plug]:
        """The rows of a batch's table of samples; none for one sample."""
        return []

    @abstractmethod
    def waveforms(self, rows: Iterable[int] | None = None) -> Iterator[Waveform]:
        """The waveforms in these rows of the catalogue; all of them by default."""

    def events(self) -> list[Event]:
        """The events of its acquisition, oldest first."""
        return []

    def load_log(self) -> Columns:
        """The load frame's loads and strains, if it has strain gauges."""
        return {}

    @cached_property
    def geometries(self) -> list[Geometry]:
        """The geometry of each trace."""
        return [Geometry(name) for name in self.catalogue["geometry"]]

    def rows(self, geometry: Geometry) -> list[int]:
        """The rows of the traces that have this geometry."""
        return list(self._rows_by_geometry[geometry])

    @cached_property
    def _rows_by_geometry(self) -> dict[Geometry, list[int]]:
        # A row without a mode only records what was wrong with a line of a list.
        geometry = np.where(self.catalogue["mode"] == "", "", self.catalogue["geometry"])
        return {each: np.flatnonzero(geometry == each.value).tolist() for each in Geometry}


class TracesInMemory(Dataset):
    def __init__(self, experiment: Experiment, traces: Sequence[Trace]) -> None:
        self._experiment, self._traces = experiment, traces

    @cached_property
    def experiment(self) -> Experiment:
        return self._experiment

    @cached_property
    def catalogue(self) -> Columns:
        return with_paths(as_columns(listed(self._traces, lambda _: ("", 0))), self.experiment, ())

    def waveforms(self, rows: Iterable[int] | None = None) -> Iterator[Waveform]:
        for row in range(len(self._traces)) if rows is None else rows:
            yield self._traces[row].waveform or Waveform("", np.empty(0), np.nan, np.nan)


class OnePlug(Dataset):
    """Those `rows` of a batch, as an experiment whose sample is that `plug`."""

    def __init__(self, batch: Dataset, plug: Plug, rows: list[int]) -> None:
        self._batch, self._plug, self._rows = batch, plug, rows

    @cached_property
    def catalogue(self) -> Columns:
        return {name: column[self._rows] for name, column in self._batch.catalogue.items()}

    @cached_property
    def experiment(self) -> Experiment:
        whole, shot = self._batch.experiment, {*self.catalogue["stage"]}
        declared = {
            "sample": self._plug.sample,
            "samples": None,
            "against": None,
            "stages": tuple(stage for stage in whole.stages if stage.name in shot),
            "reference": whole.reference if whole.reference in shot else None,
        }
        return whole.model_copy(update=declared)

    def waveforms(self, rows: Iterable[int] | None = None) -> Iterator[Waveform]:
        return self._batch.waveforms(self._rows if rows is None else [self._rows[row] for row in rows])


def by_plug(batch: Dataset) -> dict[str, Dataset]:
    """Each usable plug that has traces, in the order of the table of samples."""
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(batch.catalogue["sample"]):
        rows.setdefault(name, []).append(row)
    usable = (plug for plug in batch.plugs if plug.name in rows and not plug.problem)
    return {plug.name: OnePlug(batch, plug, rows[plug.name]) for plug in usable}
