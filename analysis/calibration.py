"""System delays and path lengths: what turns a pick into a velocity."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..lab_config import Experiment
from ..lab_config.modes import Mode
from ..lab_config.recipe import Picking
from ..physics.least_squares import Estimator
from ..physics.voigt import Array
from ..processing import pick_series
from ..store import Archive
from .findings import records, table
from .trace_sets import load_traces

#: No solid carries sound faster (m/s), so nothing can arrive sooner.
FASTEST = 12_000.0


def pick_standards(archive: Archive, picking: Picking) -> pd.DataFrame:
    """The onset on every calibration shot."""
    rows = []
    for row in np.flatnonzero(archive.catalogue["stage"] == ""):
        mode, length, pressure = (
            archive.catalogue[column][row] for column in ("mode", "path_m", "reading_pressure_pa")
        )
        shot = load_traces(archive, [[int(row)]])
        # Face to face, the pulse comes amid the crosstalk and far outshines it, as S does a precursor.
        picks = pick_series(
            shot.traces,
            shot.times,
            shear=mode[0] == "S" or not length,
            earliest=length / FASTEST,
            mute_until=picking.mute if length else 0.0,
        )
        flags = "; ".join(shot.flags[0] or picks.flags[0])
        rows.append(
            (
                row,
                mode,
                length * 1e3,
                pressure / 1e6,
                picks.time[0] * 1e6,
                picks.error[0] * 1e6,
                picks.period * 1e6,
                flags,
            )
        )
    return table(rows, "trace mode length_mm pressure_mpa time_us error_us period_us flags")


def delay_table(experiment: Experiment, standards: pd.DataFrame) -> pd.DataFrame:
    """Every known delay by mode and pressure: the declared ones, then those from sound calibration shots.

    At each pressure, a face-to-face shot is the delay, and shots of several lengths give it as the
    intercept of time against length.
    """
    rows = [
        (
            mode,
            point.pressure / 1e6,
            point.delay * 1e6,
            1e6 * (abs(point.delay) * experiment.errors.delay if point.error is None else point.error),
            "declared",
        )
        for mode, points in experiment.delays.items()
        for point in points
    ]
    groups: dict[tuple[str, float], list] = {}
    for shot in records(standards):
        if not shot.flags and shot.mode not in experiment.delays:
            groups.setdefault((shot.mode, shot.pressure_mpa), []).append((shot.length_mm, shot.time_us, shot.error_us))
    for (mode, pressure), shots in groups.items():
        length, time, error = np.array(shots).T
        if np.ptp(length) or not length.any():
            estimator = Estimator.of(np.vander(length, 2 if np.ptp(length) else 1, increasing=True), error)
            source = "standards" if np.ptp(length) else "face to face"
            rows.append(
                (mode, pressure, estimator.matrix[0] @ time, np.sqrt(estimator.covariance(error)[0, 0]), source)
            )
    return table(sorted(rows), "mode pressure_mpa delay_us error_us source")


@dataclass(frozen=True)
class Paths:
    """One mode's length (m) and system delay (s) at some stages."""

    length: Array
    delay: Array
    delay_error: Array
    #: The key under which the delay was found; empty if none was, and it is taken as zero.
    delay_source: str


def paths(archive: Archive, delays: pd.DataFrame, mode: Mode, rows: dict[str, list[int]]) -> Paths:
    """The path of `mode` at each stage in `rows`, shortened by any measured strain."""
    experiment = archive.experiment
    stages = {stage.name: stage for stage in experiment.stages}
    share = np.square(mode.direction)
    first = [group[0] for group in rows.values()]
    given, own_delay = archive.catalogue["path_m"][first], archive.catalogue["delay_s"][first]
    length = np.where(np.isnan(given), experiment.sample.path_length(mode) or np.nan, given)
    length = length * (1 - np.array([stages[name].shortening or (0.0, 0.0, 0.0) for name in rows]) @ share)
    pressure = np.array([stages[name].total for name in rows]) @ share
    delay, error, source = delay_at(delays, (mode.name, mode.wave), pressure)
    listed = np.isfinite(own_delay)
    return Paths(
        length,
        np.where(listed, own_delay, delay),
        np.where(listed, np.abs(own_delay) * experiment.errors.delay, error),
        source or (mode.name if listed.all() else ""),
    )


def delay_at(delays: pd.DataFrame, keys: tuple[str, ...], pressure: Array) -> tuple[Array, Array, str]:
    """The delay (s) and its error at `pressure` (Pa) under the first of `keys` that has one, and that key.

    It is interpolated between the pressures measured, and held beyond them.
    """
    for key in keys:
        if len(points := delays.loc[delays["mode"] == key]):
            delay, error = (
                np.interp(pressure / 1e6, points["pressure_mpa"], points[name]) * 1e-6
                for name in ("delay_us", "error_us")
            )
            return delay, error, key
    return 0 * pressure, 0 * pressure, ""
