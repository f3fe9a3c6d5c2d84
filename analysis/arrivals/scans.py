"""A sample that is turned between two transducers: its traces are picked as one series over angle."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ...lab_config import Picking
from ...lab_config.modes import WAVE_TYPES, Mode
from ...physics.voigt import Array
from ...processing import Flag, SeriesPicks
from ...processing.scan_onsets import pick_over_angle
from ...store.catalogue import LENGTH
from ...store.dataset import Dataset
from ..results.arrivals import Arrival, Method, SystemDelay
from ..results.remarks import Remarks
from ..results.table import Table
from .delays import FASTEST
from .picking_options import check_picking
from .trace_sets import along_a_path, load_traces
from .transmission import mode_series, own_probability, tied_to_traces, unpicked

#: A scan has at least so many angles, most of them no further apart than this, so that each says much of the next.
FEWEST_ANGLES, WIDEST_STEP = 8, np.radians(15.01)
#: Its paths lie in one plane, and have one length, to this share.
TOLERANCE = 0.02


def scans(dataset: Dataset, modes: Sequence[Mode]) -> list[dict[Mode, float]]:
    """For each scan among these modes, its modes in order, with their angles (radians).

    Where the stages outnumber the angles, each angle is better picked as a series over the stages. So is one for which
    the experiment file gives an onset.
    """
    found, modes = [], [mode for mode in modes if not mode.sensors and mode.name not in dataset.experiment.onsets]
    for wave in WAVE_TYPES:
        own = [mode for mode in modes if (mode.wave_type or mode.wave) == wave]
        if len(own) < FEWEST_ANGLES:
            continue
        rows = [along_a_path(dataset, mode.name) for mode in own]
        lengths = dataset.catalogue[LENGTH][[group[0] for each in rows for group in each.values()]]
        _, sizes, plane = np.linalg.svd([mode.direction for mode in own], full_matrices=False)
        angles = _from_the_widest_gap(np.arctan2(*plane[:2] @ np.transpose([mode.direction for mode in own])))
        is_even = sizes[2] < TOLERANCE * sizes[0] and np.ptp(lengths) < TOLERANCE * lengths.mean()
        if is_even and np.median(np.diff(np.sort(angles))) < WIDEST_STEP and len(own) > max(map(len, rows)):
            found.append({own[index]: float(angles[index]) for index in np.argsort(angles)})
    return found


def _from_the_widest_gap(angles: Array) -> Array:
    ordered = np.sort(angles)
    first = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - 2 * np.pi))]
    return (angles - first) % (2 * np.pi)


def pick_scan(
    dataset: Dataset, scan: dict[Mode, float], picking: Picking, delays: Table[SystemDelay]
) -> dict[Mode, Table[Arrival]]:
    """By mode, its picks."""
    picks = {
        mode: {pick.stage: pick for pick in unpicked(mode_series(dataset, mode, picking, delays))} for mode in scan
    }
    rows = {mode: along_a_path(dataset, mode.name) for mode in scan}
    for stage in dataset.experiment.stage_names:
        modes = [mode for mode in scan if stage in picks[mode]]
        shots = load_traces(dataset, [rows[mode][stage] for mode in modes]) if modes else None
        if shots is None or not shots.usable.any():
            continue
        check_picking(picking, shots.times)
        modes = list(compress(modes, shots.usable))
        own = [
            own_probability(trace, shots.times, picks[mode][stage], picking, None)
            for mode, trace in zip(modes, shots.traces[shots.usable], strict=True)
        ]
        found = pick_over_angle(shots.traces[shots.usable], own, np.array([scan[mode] for mode in modes]))
        for row, mode in enumerate(modes):
            picks[mode][stage] = _picked(picks[mode][stage], found, row)
    return {mode: tied_to_traces(dataset, Table(Arrival, own.values())) for mode, own in picks.items()}


def _picked(pick: Arrival, found: SeriesPicks, row: int) -> Arrival:
    is_early = found.time[row] < pick.delay + pick.path / FASTEST
    return replace(
        pick,
        time=float(found.time[row]),
        method=Method.ONSET,
        flags=Remarks([*pick.flags, *([Flag.TOO_EARLY] if is_early else found.flags[row])]),
        own=float(found.own_error[row]),
        onset=found.onset_error,
        shape=0.0,
        period=found.period,
    )


def of_mode(picks: dict[Mode, Table[Arrival]], mode: Mode) -> Table[Arrival]:
    return picks[mode]
