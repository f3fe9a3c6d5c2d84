"""The onsets of all events as arrays, with the sensor and the velocity that each belongs to."""

from dataclasses import dataclass

import numpy as np

from ...physics.location_kernel import Picks
from ...physics.voigt import Array
from ...processing.arrays import spread_rows
from ...processing.onset_settings import ONSETS
from ...store.dataset import Dataset
from ..results.emissions import EventOnset
from ..results.fabric import SensorDelay
from ..results.table import Table
from .event_media import WAVES, Media

#: A listed pick without an error is first taken to be good to this share of the time across the sensors.
FIRST_ERROR = 0.02


@dataclass(frozen=True)
class EventArrays:
    #: The events, in the order in which they are listed. All else is by onset.
    names: list[str]
    #: Its row in the catalogue, its event's index, and its row of the media.
    trace: np.ndarray
    event: np.ndarray
    medium: np.ndarray
    has_velocity: np.ndarray
    sensor: Array
    delay: Array
    #: Each `(onsets, 2)`: the likeliest time, and its rival.
    time: Array
    error: Array
    chance: Array
    amplitude: Array
    is_clipped: np.ndarray

    @classmethod
    def of(cls, dataset: Dataset, onsets: Table[EventOnset], delays: Table[SensorDelay], rock: Media) -> "EventArrays":
        sensors, trace = dataset.experiment.sensor_named, onsets.array("trace")
        event, stage, receiver, wave = (
            dataset.catalogue[name][trace] for name in ("event", "stage", "receiver", "mode")
        )
        index_of, delay_of = {name: index for index, name in enumerate(dict.fromkeys(event))}, _delays(dataset, delays)
        time, error, chance = (
            np.column_stack([onsets.array(name) for name in pair])
            for pair in (("time", "rival"), ("error", "rival_error"), ("chance", "rival_chance"))
        )
        places, stated = np.array([sensors[name].position for name in receiver]), error[np.isfinite(error[:, 0]), 0]
        medium = np.array([rock.rows[key] for key in zip(stage, wave, strict=True)])
        return cls(
            names=[*index_of],
            trace=trace,
            event=np.array([index_of[name] for name in event]),
            medium=medium,
            has_velocity=np.isfinite(rock.medium.slowness[medium, 0]),
            sensor=places,
            delay=np.array([delay_of[key] for key in zip(receiver, wave, strict=True)]),
            time=time,
            error=np.nan_to_num(error, nan=np.median(stated) if len(stated) else first_error(places, rock)),
            chance=chance,
            amplitude=onsets.array("amplitude"),
            is_clipped=onsets.array("is_clipped"),
        )

    @property
    def is_heard(self) -> np.ndarray:
        return self.chance[:, 0] >= ONSETS.least_chance

    def locatable(self, needed: int) -> np.ndarray:
        """The usable onsets of the events that have so many, event by event."""
        is_usable = self.is_heard & self.has_velocity
        rows = np.flatnonzero(is_usable & (np.bincount(self.event, is_usable)[self.event] >= needed))
        return rows[np.argsort(self.event[rows], kind="stable")]

    def of_some_events(self, rows: np.ndarray, most: int) -> np.ndarray:
        events = np.unique(self.event[rows])
        return rows[np.isin(self.event[rows], events[spread_rows(len(events), most)])]

    def picks(self, rows: np.ndarray, scale: float) -> Picks:
        """Of those `rows`, which are in the order of their events."""
        first = np.flatnonzero(np.diff(self.event[rows], prepend=-1, append=-1))
        times = np.nan_to_num(self.time[rows]) - self.delay[rows, None]
        return Picks(first, self.sensor[rows], self.medium[rows], times, scale * self.error[rows], self.chance[rows])


def _delays(dataset: Dataset, solved: Table[SensorDelay]) -> dict[tuple[str, str], float]:
    """By sensor and wave. A sensor that states none and was in no survey is taken to be like the others."""
    sensors = dataset.experiment.listed_sensors
    known = [row.delay for row in solved.where(wave="P")] or [each.delay for each in sensors if each.delay is not None]
    usual = float(np.median(known or [0.0]))
    delays = {(each.name, wave): usual if each.delay is None else each.delay for each in sensors for wave in WAVES}
    return delays | {(row.sensor, wave): row.delay for row in solved for wave in (WAVES if row.wave == "P" else "S")}


def first_error(places: Array, rock: Media) -> float:
    """In seconds, for picks at these sensors."""
    slowness = rock.medium.slowness[np.isfinite(rock.medium.slowness)]
    return FIRST_ERROR * float(np.ptp(places, axis=0).max() / 2 * slowness.min(initial=np.inf))
