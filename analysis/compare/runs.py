"""Stored runs and fits as curves of velocity against stress, which can be read between their stages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy

from ...lab_config import InputError
from ...lab_config.modes import parse_mode
from ...physics.stiffness import known_mean
from ...physics.voigt import Array
from ...store.archive.reader import ARCHIVE_NAME
from ..library import open_results
from ..results.collection import Results
from ..results.compared import Compared
from ..results.measurements import Column
from ..results.rock import Velocity
from ..rock.stress_path import later_visits

#: Two states are alike if they differ by under this share of their size, or by under the second (Pa) and of the
#: rock's whole range of stress.
ALIKE, UNLOADED = 0.03, 1e5


@dataclass(frozen=True)
class Loading:
    """One sample's first loading, by rising mean stress."""

    sample: str
    stages: list[str]
    compression: Array
    density: Array
    #: By mode; `own` is each value's whole error, since stored results do not tell its parts.
    velocity: dict[str, Column]

    @property
    def pressure(self) -> Array:
        return self.compression.mean(axis=1)

    @cached_property
    def waves(self) -> tuple[Column, Column]:
        """P, and the mean of S, along the path that has both; x3 if there is a choice."""
        modes = [parse_mode(name) for name in self.velocity]

        def rank(direction: tuple[float, ...]) -> tuple[int, float]:
            return len({mode.wave for mode in modes if mode.direction == direction}), abs(direction[2])

        path, blank = max((mode.direction for mode in modes), key=rank, default=None), np.nan * self.density
        p_waves, shear = ([self.velocity[m.name] for m in modes if (m.wave, m.direction) == (w, path)] for w in "PS")
        return mean_of(p_waves, blank), mean_of(shear, blank)

    def at(self, column: Column, states: Array) -> Column:
        """A column at other `states` of compression; NaN where the sample did not pass through them."""
        known = np.isfinite(column.value)
        pressure, index = np.unique(self.pressure[known], return_index=True)
        if not len(index):
            return Column(np.full(len(states), np.nan), np.full(len(states), np.nan))
        wanted = states.mean(axis=1).clip(pressure[0], pressure[-1])
        values = np.column_stack([column.value, column.own, self.compression])[known][index]
        curve = (
            scipy.interpolate.PchipInterpolator(pressure, values)
            if len(index) > 1
            else lambda at: values[0] + 0 * at[:, None]
        )
        value, error, *there = np.transpose(curve(wanted))
        straight, floor = np.interp(wanted, pressure, values[:, 0]), min(UNLOADED, ALIKE * np.ptp(pressure) or UNLOADED)
        is_passed = (
            np.linalg.norm(np.transpose(there) - states, axis=1) <= ALIKE * np.linalg.norm(states, axis=1) + floor
        )
        return Column(np.where(is_passed, value, np.nan), np.hypot(error, (value - straight) / 2))


def mean_of(columns: Sequence[Column], blank: Array) -> Column:
    """Their errors are taken as shared."""
    errors = (np.where(np.isfinite(each.value), each.own, np.nan) for each in columns)
    return Column(known_mean(blank, *(each.value for each in columns)), known_mean(blank, *errors))


@dataclass(frozen=True)
class Run:
    name: str
    folder: Path
    results: Results

    @cached_property
    def paths(self) -> dict[str, Loading]:
        """The stress path of each plug; under "" for one sample."""
        rows: dict[str, list[Velocity]] = {}
        for row in self.results.velocities.known("velocity"):
            rows.setdefault(row.sample, []).append(row)
        return {sample: self._path(sample, own) for sample, own in rows.items()}

    @cached_property
    def _states(self) -> dict[str, tuple[float, float, float]]:
        """By stage, the first loading of an intact sample."""
        results = self.results
        if results.stages or not results.archive:
            states = {row.stage: row.compression for row in results.stages if not row.failed}
        else:
            states = {stage.name: stage.effective() for stage in results.archive.experiment.stages}
        later = later_visits(np.array(list(states.values()))) if states else ()
        return {stage: state for index, (stage, state) in enumerate(states.items()) if index not in later}

    @cached_property
    def _densities(self) -> dict[tuple[str, str], float]:
        return {(row.sample, row.stage): row.density for row in (*self.results.stages, *self.results.samples)}

    def _path(self, sample: str, rows: list[Velocity]) -> Loading:
        stages = sorted(self._states, key=lambda stage: sum(self._states[stage]))
        density = np.array([self._densities.get((sample, stage), np.nan) for stage in stages])
        values = {(row.mode, row.stage): (row.velocity, row.error) for row in rows}
        columns = {
            mode: Column(*np.array([values.get((mode, stage), (np.nan, np.nan)) for stage in stages]).T)
            for mode in dict.fromkeys(row.mode for row in rows)
        }
        compression = np.array([self._states[stage] for stage in stages])
        return Loading(
            sample, stages, compression, density if sample else np.nan_to_num(density, nan=self.density), columns
        )

    @cached_property
    def density(self) -> float:
        """At the reference stage. The tables of 0.1.0 tell it only through a modulus."""
        results = self.results
        if results.samples:
            return float(np.median(results.samples.known("density").array("density").tolist() or [np.nan]))
        if stated := results.stages.where(reference=True).known("density"):
            return stated[0].density
        if results.archive:
            return results.archive.experiment.one_sample.density
        for row in results.moduli.where(modulus="G"):
            along = [
                each for each in results.velocities.where(stage=row.stage) if each.mode[:2] == f"S{row.direction[1]}"
            ]
            return row.value / float(np.mean([each.velocity for each in along])) ** 2
        return np.nan

    @property
    def summary(self) -> Compared:
        results, archive = self.results, self.results.archive
        return Compared(
            run=self.name,
            folder=str(self.folder),
            experiment=results.name,
            analysis=results.analysis.name if results.analysis else "",
            stages=len({row.stage for row in results.velocities}),
            density=self.density,
            simulated=bool(archive and archive.simulated),
        )


def open_runs(folders: Sequence[Path]) -> list[Run]:
    """Each is named by as much of its folder's path as tells it from the others."""
    places = [folder.resolve().parent if folder.name == ARCHIVE_NAME else folder.resolve() for folder in folders]
    if twice := [folder for index, folder in enumerate(folders) if places[index] in places[:index]]:
        raise InputError(f"{twice[0]}: it is given twice. Give each run once.")
    runs = []
    for name, folder in zip(_names(places), folders, strict=True):
        if not folder.exists():
            raise InputError(f"{folder}: no such folder. Give one that `run` or `fit -o` wrote.")
        runs.append(Run(name, folder, results := open_results(folder)))
        if not results.velocities and not results.nmo:
            raise InputError(f"{folder}: it holds no velocities. Give a folder that `run` or `fit -o` wrote.")
    return runs


def _names(places: list[Path]) -> Iterator[str]:
    parts = [list(place.parts) for place in places]
    # Folders that are all called "results" are known by those above them.
    while len(parts) > 1 and min(map(len, parts)) > 1 and len({each[-1] for each in parts}) == 1:
        parts = [each[:-1] for each in parts]
    depth = next(
        n for n in range(1, 1 + max(map(len, parts))) if len({tuple(each[-n:]) for each in parts}) == len(parts)
    )
    return ("/".join(each[-depth:]) for each in parts)
