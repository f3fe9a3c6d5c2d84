"""System delays and path lengths: what turns a pick into a velocity."""

from dataclasses import dataclass, replace

import numpy as np

from ...lab_config import Experiment
from ...lab_config.modes import Mode, parse_mode
from ...lab_config.recipe import Picking
from ...physics.least_squares import Estimator
from ...physics.voigt import Array
from ...processing import SeriesPicks, StandardPulse, pick_series
from ...store.catalogue import LENGTH
from ...store.dataset import Dataset
from ...store.tables.trace_list import Geometry
from ..results.arrivals import StandardPick, SystemDelay
from ..results.findings import Outcome, warning
from ..results.remarks import Remarks
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import US
from .trace_sets import TraceSet, load_traces

#: No solid carries sound faster (m/s), so nothing can arrive sooner.
FASTEST = 12_000.0
#: The key of one delay that was given for every mode, so that they share its error.
ALL_MODES = "all"
#: The relative error of a standard's stated velocity.
STANDARD_VELOCITY = 0.003


def pick_standards(dataset: Dataset, picking: Picking) -> Table[StandardPick]:
    """The onset on every shot through a standard, or face to face."""
    rows, column = [], dataset.catalogue
    for row in dataset.rows(Geometry.STANDARD):
        mode, length, shot = column["mode"][row], float(column["path_m"][row]), load_traces(dataset, [[row]])
        picks = _standard_onset(shot, parse_mode(mode, plug=True).wave == "S", length, picking)
        rows.append(
            StandardPick(
                trace=row,
                mode=mode,
                length=length,
                pressure=float(column["reading_pressure_pa"][row]),
                time=float(picks.time[0]),
                error=float(picks.error[0]),
                period=picks.period,
                flags=shot.flags[0] or Remarks(picks.flags[0]),
            )
        )
    return Table(StandardPick, rows, "the experiment file lists no standards.")


def standard_pulse(dataset: Dataset, mode: Mode, picking: Picking) -> StandardPulse | None:
    """That of the mode's longest standard whose onset is not flagged, since its wave is the most like a sample's."""
    column = dataset.catalogue
    rows = [row for row in dataset.rows(Geometry.STANDARD) if column["mode"][row] == mode.name]
    for row in sorted(rows, key=lambda row: -column["path_m"][row]):
        shot = load_traces(dataset, [[row]])
        picks = _standard_onset(shot, mode.wave == "S", float(column["path_m"][row]), picking)
        if not shot.flags[0] and not picks.flags[0]:
            return StandardPulse(shot.traces[0], shot.times - picks.time[0])
    return None


def _standard_onset(shot: TraceSet, shear: bool, length: float, picking: Picking) -> SeriesPicks:
    """It is picked as the rock's is, so that the two share their bias."""
    mute = picking.mute if length else 0.0
    picks = pick_series(shot.traces, shot.times, shear=shear, earliest=length / FASTEST, mute_until=mute)
    if length or not picks.flags[0]:
        return picks
    # Without end caps, the pulse comes at the trigger and is taken for crosstalk. It far outshines any that there is,
    # as S does a precursor, so it is looked for as an S wave whose trigger came long before.
    later = float(np.ptp(shot.times) - shot.times[0])
    picks = pick_series(shot.traces, shot.times + later, shear=True, earliest=later + shot.times[0], mute_until=0.0)
    return replace(picks, time=picks.time - later)


def unused_standards(dataset: Dataset, standards: Table[StandardPick]) -> Outcome:
    files = dataset.catalogue["file"]
    texts = [
        f"The standard {files[shot.trace]} was not used: {shot.flags}.{_as_declared(shot)}"
        for shot in standards
        if shot.flags
    ]
    return Outcome(findings=tuple(warning(Topic.DELAYS, text) for text in texts))


def _as_declared(shot: StandardPick) -> str:
    """How a person who has looked at a face-to-face shot can confirm its pick."""
    if shot.length or not np.isfinite(shot.time):
        return ""
    time = f"{US.of(shot.time):.4g}"
    return f" Look at it: if its pulse begins at {time} µs, give `delays: {{{shot.mode}: {time} us}}`."


def timed_by_standards(experiment: Experiment) -> frozenset[str]:
    """The modes whose standards would give a delay if all were reliable. One of a single length and no stated velocity
    serves only for Q."""
    lengths: dict[tuple[str, float], set[float]] = {}
    for shot in experiment.standards:
        lengths.setdefault((shot.mode, shot.pressure), set()).add(shot.length)
    timed = {mode for (mode, _), own in lengths.items() if len(own) > 1 or own == {0.0}}
    return frozenset(timed | {shot.mode for shot in experiment.standards if shot.velocity})


def system_delays(experiment: Experiment, standards: Table[StandardPick]) -> Table[SystemDelay]:
    """Every known delay by mode and pressure: the declared ones, and those from reliable standards.

    At each pressure, a face-to-face shot is the delay, and shots of several lengths give it as the
    intercept of time against length. One length gives it if its velocity is stated.
    """
    rows = [
        SystemDelay(
            mode=mode,
            pressure=point.pressure,
            delay=point.delay,
            error=abs(point.delay) * experiment.errors.delay if point.error is None else point.error,
            source="declared",
        )
        for mode, points in experiment.delays.items()
        for point in points
    ]
    groups: dict[tuple[str, float], list[StandardPick]] = {}
    for shot in standards:
        if not shot.flags and shot.mode not in experiment.delays:
            groups.setdefault((shot.mode, shot.pressure), []).append(shot)
    stated = {(each.mode, each.length): each.velocity for each in experiment.standards if each.velocity}
    for (mode, pressure), shots in groups.items():
        length, time, error = np.array([(shot.length, shot.time, shot.error) for shot in shots]).T
        source = "standards" if length.any() else "face to face"
        if not np.ptp(length) and (velocity := stated.get((mode, length[0]))):
            crossing = length / velocity
            length, time, error = 0 * length, time - crossing, np.hypot(error, STANDARD_VELOCITY * crossing)
        if np.ptp(length) or not length.any():
            estimator = Estimator.of(np.vander(length, 2 if np.ptp(length) else 1, increasing=True), error)
            rows.append(
                SystemDelay(
                    mode=mode,
                    pressure=pressure,
                    delay=float(estimator.matrix[0] @ time),
                    error=float(np.sqrt(estimator.covariance(error)[0, 0])),
                    source=source,
                )
            )
    rows.sort(key=lambda row: (row.mode, row.pressure, row.delay))
    return Table(SystemDelay, rows, "no delay is declared, and no reliable standard gives one.")


@dataclass(frozen=True)
class Paths:
    """One mode's length (m) and system delay (s) at some stages."""

    length: Array
    delay: Array
    delay_error: Array
    #: The key under which the delay was found; empty if none was, and it is taken as zero.
    delay_source: str


def paths(dataset: Dataset, delays: Table[SystemDelay], mode: Mode, rows: dict[str, list[int]]) -> Paths:
    """The path of `mode` at each stage in `rows`, as the catalogue has it."""
    first = [group[0] for group in rows.values()]
    length, own_delay = dataset.catalogue[LENGTH][first], dataset.catalogue["delay_s"][first]
    return paths_at(dataset.experiment, delays, mode, list(rows), length, own_delay)


def paths_at(
    experiment: Experiment, delays: Table[SystemDelay], mode: Mode, names: list[str], unloaded: Array, own_delay: Array
) -> Paths:
    """The `unloaded` lengths at the stages of these `names`, shortened by any measured strain.

    `own_delay` is NaN for a trace whose delay is that of its mode.
    """
    stages = {stage.name: stage for stage in experiment.stages}
    share = np.square(mode.direction)
    length = unloaded * (1 - np.array([stages[name].shortening or (0.0, 0.0, 0.0) for name in names]) @ share)
    pressure = np.array([stages[name].total for name in names]) @ share
    delay, error, source = delay_at(delays, (mode.name, mode.wave, ALL_MODES), pressure)
    if of_sensors := [own for name in mode.sensors if (own := experiment.sensor_named[name].delay) is not None]:
        delay, error = delay + sum(of_sensors), np.hypot(error, sum(of_sensors) * experiment.errors.delay)
        source = source or "sensors"
    listed = np.isfinite(own_delay)
    return Paths(
        length,
        np.where(listed, own_delay, delay),
        np.where(listed, np.abs(own_delay) * experiment.errors.delay, error),
        source or (mode.name if listed.all() else ""),
    )


def delay_at(delays: Table[SystemDelay], keys: tuple[str, ...], pressure: Array) -> tuple[Array, Array, str]:
    """The delay (s) and its error at `pressure` (Pa) under the first of `keys` that has one, and that key.

    It is interpolated between the pressures measured, and held beyond them.
    """
    for key in keys:
        if points := delays.where(mode=key):
            delay, error = (
                np.interp(pressure, points.array("pressure"), points.array(field)) for field in ("delay", "error")
            )
            return delay, error, key
    return 0 * pressure, 0 * pressure, ""
