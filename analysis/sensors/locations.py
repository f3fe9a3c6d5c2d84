"""Each acoustic emission's place, its error ellipsoid and its size."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import scipy

from ...lab_config.recipe import Location
from ...physics.location_kernel import OUTSIDE, Medium, Picks, Region, Solutions, locate
from ...physics.voigt import Array
from ...processing import Flag
from ...store.dataset import Dataset
from ..results.emissions import Event, EventOnset, EventPick
from ..results.findings import DoesNotApply, Finding, Outcome
from ..results.remarks import NONE, Remark, Remarks, remark
from ..results.table import Table
from .event_arrays import EventArrays, first_error
from .event_findings import TESTING_EVENTS, location_findings, misfitting_sensors, velocity_doubt
from .event_media import Media, media, region_of
from .fabric import Fabrics
from .survey import Surveyed

#: The χ² of a 95% ellipsoid in three dimensions.
ELLIPSOID = 7.815
#: The picks' errors are scaled to the misfits of so many events, in so many rounds.
SCALING_EVENTS, SCALING_ROUNDS = 300, 5
#: The typical scatter counts as so many degrees of freedom beside an event's own. It takes so many events to tell it.
POOLED_FREEDOM, FEWEST_FOR_MEDIAN = 3.0, 20
#: A second solution counts if its log-likelihood is within this of the best: a probability of 5%.
AS_LIKELY = 3.0
#: The fit is poor if under this share of the picks agree with it. The place is hardly resolved if the ellipsoid's
#: longest semi-axis is over this share of the distance across the event's sensors.
AGREEING, ILL_PLACED = 0.6, 0.5
#: Picks are simultaneous if they differ, on average, by under this share of the wave's time across their sensors.
AT_ONCE = 0.03
#: Amplitudes are scaled to this distance (m), as by Zang et al. (1998).
REFERENCE_DISTANCE = 0.01


@dataclass(frozen=True, kw_only=True)
class Locations(Outcome):
    #: Without their times and loads.
    events: list[Event]
    picks: Table[EventPick]
    #: By event, one of its rows in the catalogue.
    rows: list[int]


def locations(
    dataset: Dataset, onsets: Table[EventOnset], fabrics: Fabrics | DoesNotApply, survey: Surveyed, location: Location
) -> Locations | DoesNotApply:
    if not onsets:
        return DoesNotApply(onsets.reason)
    rock, region = media(dataset.experiment, fabrics), region_of(dataset.experiment, location)
    given, needed = EventArrays.of(dataset, onsets, survey.delays, rock), 3 if location.plane else 4
    rows = given.locatable(needed)
    fields: list[dict[str, Any]] = [{"flags": flags} for flags in _why_not_located(given, needed)]
    doubts: list[Finding] = []
    picks = _PickColumns.before_locating(dataset, given)
    if len(rows):
        scale = _error_scale(given, given.of_some_events(rows, SCALING_EVENTS), rock, region, needed)
        doubts += velocity_doubt(given.picks(given.of_some_events(rows, TESTING_EVENTS), scale), rock, region)
        scaled = given.picks(rows, scale)
        found = locate(scaled, rock.medium, region)
        described = _described(
            scaled, found, rock.medium, region, needed, given.amplitude[rows], given.is_clipped[rows]
        )
        for event, own in zip(np.unique(given.event[rows]).tolist(), described, strict=True):
            fields[event] = own
        picks.take(rows, given.time[rows, found.candidate], found)
    first_rows = given.trace[np.unique(given.event, return_index=True)[1]]
    stages, table = dataset.catalogue["stage"][first_rows].tolist(), picks.table()
    events = [
        Event(event=name, stage=stage, **own) for name, stage, own in zip(given.names, stages, fields, strict=True)
    ]
    findings = (*location_findings(events, rock), *doubts, *misfitting_sensors(table))
    return Locations(events=events, picks=table, rows=first_rows.tolist(), findings=findings)


def _why_not_located(given: EventArrays, needed: int) -> list[Remarks]:
    """For each event, the flag that it has unless it is located."""
    heard = np.bincount(given.event, given.is_heard).astype(int).tolist()
    flags = {
        count: Remarks([Flag.NO_VELOCITY if count >= needed else remark(Flag.FEW_PICKS, count=count, needed=needed)])
        for count in {*heard}
    }
    return [flags[count] for count in heard]


@dataclass(frozen=True)
class _PickColumns:
    """The fields of every `EventPick`."""

    event: np.ndarray
    receiver: np.ndarray
    wave: np.ndarray
    time: Array
    error: Array
    amplitude: Array
    misfit: Array
    flags: list[Remarks]

    @classmethod
    def before_locating(cls, dataset: Dataset, given: EventArrays) -> "_PickColumns":
        event, receiver, wave, problems = (
            dataset.catalogue[name][given.trace] for name in ("event", "receiver", "mode", "problem")
        )
        time, error, amplitude = (
            np.where(given.is_heard, each, np.nan) for each in (given.time[:, 0], given.error[:, 0], given.amplitude)
        )
        flags = [NONE] * len(time)
        for row in np.flatnonzero(~given.is_heard | ~given.has_velocity).tolist():
            lacking = Flag.NO_VELOCITY if given.is_heard[row] else Flag.NO_ARRIVAL
            flags[row] = Remarks([Remark(Flag.UNREADABLE, str(problems[row])) if problems[row] else lacking])
        return cls(event, receiver, wave, time, error, amplitude, np.full(len(time), np.nan), flags)

    def take(self, rows: np.ndarray, time: Array, found: Solutions) -> None:
        self.time[rows], self.error[rows], self.misfit[rows] = time, found.error, found.misfit
        for row in rows[found.is_right < 0.5].tolist():
            self.flags[row] = Remarks([Flag.MISFIT])

    def table(self) -> Table[EventPick]:
        columns = {name: each if isinstance(each, list) else each.tolist() for name, each in vars(self).items()}
        return Table(
            EventPick,
            (EventPick(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)),
        )


def _scatter(picks: Picks, found: Solutions, needed: int) -> tuple[Array, Array]:
    """By event: the χ² of its right picks, and their degrees of freedom."""
    chi_square = np.add.reduceat(found.is_right * (found.misfit / found.error) ** 2, picks.first[:-1])
    return chi_square, np.maximum(np.add.reduceat(found.is_right, picks.first[:-1]) - needed, 0)


def _error_scale(given: EventArrays, rows: np.ndarray, rock: Media, region: Region, needed: int) -> float:
    """What the stated errors must be multiplied by to explain the misfits, approached from above. Those hold the error
    of the velocities too."""
    scale = max(1.0, first_error(given.sensor[rows], rock) / np.median(given.error[rows, 0]))
    for _ in range(SCALING_ROUNDS):
        picks = given.picks(rows, scale)
        chi_square, freedom = _scatter(picks, locate(picks, rock.medium, region), needed)
        # Where the events have few picks to spare, the stated errors stand.
        scale = float(np.sqrt((scale**2 * chi_square.sum() + 1) / (freedom.sum() + 1)))
    return scale


def _typical_variance(chi_square: Array, freedom: Array) -> float:
    """Of the median event, as a share of that of all picks, which a few weak events raise."""
    if (is_checked := freedom >= 1).sum() < FEWEST_FOR_MEDIAN:
        return 1.0
    return float(np.median(chi_square[is_checked] / scipy.special.chdtri(freedom[is_checked], 0.5)))


def _covariances(found: Solutions, variance: Array, region: Region) -> Array:
    """`(events, 3, 3)`. That of an event with two solutions holds the other one, by its probability."""
    within = np.eye(4)
    if region.normal.any():
        within = np.linalg.svd(np.append(region.normal, 0)[None])[2][1:].T
    covariance = (within @ np.linalg.inv(within.T @ found.information @ within) @ within.T)[:, :3, :3] * variance[
        :, None, None
    ]
    apart = np.where((found.lead < AS_LIKELY)[:, None], found.place[:, 1, :3] - found.place[:, 0, :3], 0)
    chance = 1 / (1 + np.exp(np.minimum(found.lead, AS_LIKELY)))
    return covariance + chance[:, None, None] * apart[:, :, None] * apart[:, None]


def _are_simultaneous(picks: Picks, found: Solutions, crossing: Array) -> np.ndarray:
    """By event: whether its picks are at one time, or one time fits them all as well as its place does.

    An electrical spike reaches all channels at once. Most of its picks would fit a place far from every sensor.
    """
    starts, counts = picks.first[:-1], np.diff(picks.first)
    time, event = picks.time[:, 0], np.repeat(np.arange(len(counts)), counts)
    median = np.asarray(scipy.ndimage.median(time, event, np.arange(len(counts))))
    spread, misfit = np.add.reduceat(np.abs([time - median[event], found.misfit]), starts, axis=1) / counts
    return spread < np.maximum(misfit, AT_ONCE * crossing)


def _described(
    picks: Picks,
    found: Solutions,
    medium: Medium,
    region: Region,
    needed: int,
    amplitude: Array,
    is_clipped: np.ndarray,
) -> Iterator[dict]:
    """For each located event, the fields of its `Event`."""
    starts, counts = picks.first[:-1], np.diff(picks.first)
    chi_square, freedom = _scatter(picks, found, needed)
    variance = (POOLED_FREEDOM * _typical_variance(chi_square, freedom) + chi_square) / (POOLED_FREEDOM + freedom)
    covariance = _covariances(found, variance, region)
    errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2).clip(0))
    correlation = covariance / np.maximum(errors[:, :, None] * errors[:, None], 1e-30)
    semi_axes = np.sqrt(ELLIPSOID * np.linalg.eigvalsh(covariance).clip(0))

    def mean(values: Array, where: np.ndarray) -> Array:
        number = np.add.reduceat(where.astype(int), starts)
        return np.add.reduceat(np.where(where, values, 0), starts) / np.where(number, number, np.nan)

    is_right = found.is_right >= 0.5
    agreeing = np.add.reduceat(is_right.astype(int), starts)
    distance = np.linalg.norm(picks.sensor - np.repeat(found.place[:, 0, :3], counts, axis=0), axis=1)
    span = np.max(np.maximum.reduceat(picks.sensor, starts) - np.minimum.reduceat(picks.sensor, starts), axis=1)
    is_double, is_poor = (
        found.lead < AS_LIKELY,
        (agreeing < np.maximum(AGREEING * counts, np.minimum(needed + 1, counts))),
    )
    doubts = {
        Flag.TWO_SOLUTIONS: is_double,
        Flag.POOR_FIT: is_poor,
        Flag.SIMULTANEOUS: ~is_poor & _are_simultaneous(picks, found, span * medium.slowness[picks.medium[starts], 0]),
        Flag.UNCHECKED: counts == needed,
        Flag.OUTSIDE: found.pull > OUTSIDE * variance,
        Flag.ILL_PLACED: ~is_double & (semi_axes[:, 2] > ILL_PLACED * span),
    }
    columns = {
        "origin": found.place[:, 0, 3],
        "picks": agreeing,
        "misfit": np.sqrt(mean(found.misfit**2, is_right)),
        "magnitude": np.log10(mean((amplitude * distance / REFERENCE_DISTANCE) ** 2, is_right & (amplitude > 0))) / 2,
        "is_clipped": mean(is_clipped, is_right) > 0.5,
    }
    for axis, name in enumerate(("minor", "intermediate", "major")):
        columns |= {
            f"x{axis + 1}": found.place[:, 0, axis],
            f"error{axis + 1}": errors[:, axis],
            name: semi_axes[:, axis],
        }
        columns[f"other_x{axis + 1}"] = np.where(is_double, found.place[:, 1, axis], np.nan)
    columns |= {f"correlation{i + 1}{j + 1}": correlation[:, i, j] for i, j in ((0, 1), (0, 2), (1, 2))}
    for values, holds in zip(
        zip(*(each.tolist() for each in columns.values()), strict=True),
        np.transpose([*doubts.values()]).tolist(),
        strict=True,
    ):
        yield dict(zip(columns, values, strict=True)) | {"flags": Remarks(compress(doubts, holds))}
