"""Automatic picks on the transmission traces of one mode."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...lab_config import InputError
from ...lab_config.modes import Mode, parse_mode
from ...lab_config.recipe import Picking
from ...physics.voigt import Array
from ...processing import Flag, SeriesPicks, StandardPulse, pick_series
from ...processing.onset_model.probability import OnsetProbability, onset_probability
from ...processing.picker_settings import PICKER
from ...store.dataset import Dataset
from ..results.arrivals import Arrival, Method, SystemDelay
from ..results.remarks import Remarks
from ..results.table import Table
from ..results.units import US
from .delays import FASTEST, Paths, paths, standard_pulse
from .duplicates import duplicates
from .other_modes import other_modes
from .picking_options import check_picking, conditioning
from .trace_features import main_time, trigger_shifts
from .trace_sets import TraceSet, along_a_path, load_traces


@dataclass(frozen=True)
class ModeSeries:
    """One mode's traces, a row for each of `stages`, and what is known of each."""

    mode: Mode
    stages: list[str]
    shots: TraceSet
    path: Paths
    #: Effective compression (Pa), `(stages, 3)`.
    load: Array
    reference: str
    #: A person's pick (s) at the reference stage.
    onset: float | None = None
    standard: StandardPulse | None = None


def pick_mode(
    dataset: Dataset, mode: Mode, picking: Picking, delays: Table[SystemDelay], p_wave: Table[Arrival] | None
) -> Table[Arrival]:
    """A pick for each stage at which `mode` was shot. `p_wave` holds those of the P wave along the same path."""
    return tied_to_traces(dataset, pick_one(mode_series(dataset, mode, picking, delays), picking, p_wave))


def pick_from(
    dataset: Dataset,
    mode: Mode,
    picking: Picking,
    delays: Table[SystemDelay],
    p_wave: Table[Arrival] | None,
    stage: str,
    time: float,
) -> Table[Arrival]:
    """The picks of `mode` that follow from a person's pick, at `time` (s) on the trace of `stage`."""
    series = replace(mode_series(dataset, mode, picking, delays), reference=stage, onset=time)
    return tied_to_traces(dataset, pick_one(series, picking, p_wave))


def settle_shear(
    dataset: Dataset,
    picking: Picking,
    delays: Table[SystemDelay],
    first: Table[Arrival],
    p_wave: Table[Arrival] | None,
    other: Table[Arrival] | None,
) -> Table[Arrival]:
    """The `first` picks of an S wave; or, if their onset has alternatives, those that the `other` S wave and P
    support."""
    if not has_alternatives(first):
        return first
    series = mode_series(dataset, parse_mode(first[0].mode), picking, delays)
    return tied_to_traces(dataset, pick_one(series, picking, p_wave, other))


def has_alternatives(picks: Table[Arrival]) -> bool:
    return any(pick.rivals for pick in picks)


def mode_series(dataset: Dataset, mode: Mode, picking: Picking, delays: Table[SystemDelay]) -> ModeSeries:
    experiment, rows = dataset.experiment, along_a_path(dataset, mode.name)
    shots, stages = load_traces(dataset, list(rows.values())), list(rows)
    load = {stage.name: stage.effective(experiment.one_sample.biot) for stage in experiment.stages}
    return ModeSeries(
        mode,
        stages,
        shots,
        paths(dataset, delays, mode, rows),
        np.array([load[name] for name in stages]),
        experiment.stage_names[experiment.reference_index],
        _user_onset(dataset, mode, [stages[index] for index in np.flatnonzero(shots.usable)], shots.times),
        standard_pulse(dataset, mode, picking),
    )


def tied_to_traces(dataset: Dataset, picks: Table[Arrival]) -> Table[Arrival]:
    """With the checksum of each pick's file, and a flag if its trace is a copy of another."""
    rows = along_a_path(dataset, picks[0].mode)
    copies, checksums = duplicates(dataset), dataset.catalogue["sha256"]
    marked = (
        replace(
            pick,
            checksum=checksums[rows[pick.stage][0]],
            flags=Remarks([*pick.flags, copies.get((pick.stage, pick.mode))]),
        )
        for pick in picks
    )
    return Table(Arrival, marked)


def unpicked(series: ModeSeries) -> list[Arrival]:
    """For each trace, its path and what is wrong with it."""
    shots, path = series.shots, series.path
    return [
        Arrival(
            stage=stage,
            mode=series.mode.name,
            flags=shots.flags[row],
            notes=Remarks(dict.fromkeys(shots.notes[row])),
            path=float(path.length[row]),
            delay=float(path.delay[row]),
            delay_error=float(path.delay_error[row]),
            delay_source=path.delay_source,
        )
        for row, stage in enumerate(series.stages)
    ]


def pick_one(
    series: ModeSeries,
    picking: Picking,
    p_wave: Table[Arrival] | None,
    other_shear: Table[Arrival] | None = None,
) -> Table[Arrival]:
    """The picks of one series, wherever its traces come from."""
    shots, path = series.shots, series.path
    arrivals = unpicked(series)
    if not len(usable := np.flatnonzero(shots.usable)):
        return Table(Arrival, arrivals)
    check_picking(picking, shots.times)
    earliest, p_lost = _earliest(series.stages, path, p_wave)
    reference = next((index for index, row in enumerate(usable) if series.stages[row] == series.reference), 0)
    picks = pick_series(
        shots.traces if shots.usable.all() else shots.traces[usable],
        shots.times,
        shear=series.mode.wave == "S",
        earliest=earliest[usable],
        delay=float(np.median(path.delay)),
        load=series.load[usable],
        onset=None if series.onset is None else (reference, series.onset),
        reference=reference,
        method=picking.method,
        mute_until=picking.mute,
        period=picking.period,
        others=other_modes([arrivals[row] for row in usable], p_wave, other_shear),
        conditioning=conditioning(picking),
        standard=series.standard,
    )
    own, is_reliable = (
        np.hypot(picks.own_error, PICKER.finest_timing * picks.period),
        [not each for each in picks.flags],
    )
    own = own_errors(picks.time, own, np.array(is_reliable), series.load[usable])
    anchor = Method.ONSET if series.onset is None else Method.USER
    triggers = _trigger_shifts(series, picks)
    for index, row in enumerate(usable):
        flags = Remarks([*arrivals[row].flags, *picks.flags[index]])
        if p_lost[row] and picks.strength[index] < PICKER.lone_shear and not flags:
            flags = Remarks([Flag.LONE_SHEAR])
        rivals = picks.rivals if index == picks.anchor else ()
        arrivals[row] = replace(
            arrivals[row],
            time=float(picks.time[index]),
            method=anchor if index == picks.anchor else Method(picking.method),
            flags=flags,
            notes=Remarks([*arrivals[row].notes, *picks.notes[index]]),
            own=float(own[index]),
            onset=float(picks.onset_error),
            shape=float(picks.shape_error[index]),
            period=picks.period,
            strength=float(picks.strength[index]),
            polarity=float(picks.polarity[index]),
            rivals=tuple(time for time, _ in rivals),
            chances=tuple(chance for _, chance in rivals),
            trigger=float(triggers[row]),
            loudest=main_time(shots.traces[row], shots.times, picks.period, float(picks.time[index])),
        )
    return Table(Arrival, arrivals)


def own_probability(
    trace: Array, times: Array, pick: Arrival, picking: Picking, p_wave: Table[Arrival] | None
) -> OnsetProbability:
    """What the trace of `pick` says by itself of its onset, as the picker asks it."""
    path = Paths(np.array([pick.path]), np.array([pick.delay]), np.array([pick.delay_error]), pick.delay_source)
    earliest, shear = float(_earliest([pick.stage], path, p_wave)[0][0]), parse_mode(pick.mode).wave == "S"
    shown = np.where(times <= picking.mute, np.nan, trace) if picking.mute else trace
    return onset_probability(shown.astype(float), times, earliest, shear, picking.period)


def _trigger_shifts(series: ModeSeries, picks: SeriesPicks) -> Array:
    """Less any part of each that the trace list has already made good by that trace's own delay."""
    path, shots = series.path, series.shots
    # Nothing of the rock's comes well before P, however slow that is.
    quiet = (np.nanmin([np.inf, *picks.time]) + path.delay.min()) / 2 if series.mode.wave == "P" else 0.0
    soonest = np.nanmin([max((path.delay + path.length / FASTEST).min(), quiet), *(picks.time - picks.period)])
    shifts = trigger_shifts(shots.traces, shots.times, picks.period, float(soonest))
    usual = path.delay[shifts == 0]
    return np.where(shifts != 0, shifts - (path.delay - np.median(usual)), 0) if len(usual) else shifts


def _user_onset(dataset: Dataset, mode: Mode, stages: list[str], times: Array) -> float | None:
    experiment = dataset.experiment
    onset, reference = experiment.onsets.get(mode.name), experiment.stage_names[experiment.reference_index]
    where = f'experiment "{experiment.name}", onsets.{mode.name}'
    if onset is not None and reference not in stages:
        raise InputError(
            f'{where}: the reference stage "{reference}" has no usable {mode.name} trace. Choose another '
            "reference, or remove the onset."
        )
    if onset is not None and not times[0] < onset < times[-1]:
        raise InputError(
            f"{where}: {US.of(onset):g} us is outside the record, {US.of(times[0]):g} to {US.of(times[-1]):g} "
            "us. Check the unit."
        )
    return onset


def _earliest(stages: list[str], path: Paths, p_wave: Table[Arrival] | None) -> tuple[Array, np.ndarray]:
    """The soonest that the wave can arrive at each stage, and whether P was shot there and not found."""
    soonest = path.delay + path.length / FASTEST
    reliable = {
        pick.stage: pick.traveltime / pick.path for pick in p_wave or () if not pick.flags or pick.is_provisional
    }
    slowness = np.array([reliable.get(stage, np.nan) for stage in stages])
    if np.isnan(slowness).all():
        return soonest, np.zeros(len(stages), dtype=bool)
    lost = {pick.stage for pick in p_wave or () if pick.flags and pick.strength < PICKER.lone_shear}
    after_p = path.delay + PICKER.least_vp_vs * path.length * np.nan_to_num(slowness, nan=np.nanmin(slowness))
    return np.maximum(soonest, after_p), np.array([stage in lost for stage in stages])


def own_errors(time: Array, own: Array, is_reliable: Array, load: Array) -> Array:
    """Each pick's own error, raised to the scatter that the series shows about its neighbours."""
    reliable = np.flatnonzero(is_reliable)
    if len(reliable) < PICKER.long_series:
        return own
    steps = np.diff(load[reliable], axis=0)
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(steps, axis=1) + 1e-9 * (1 + np.abs(load).max()))])
    # Each run of five traces on one branch: its fourth divided difference leaves the curvature out.
    onward = sliding_window_view(np.sum(steps[:-1] * steps[1:], axis=1) >= 0, 3).all(axis=1)
    if not onward.any():
        return own
    places, times = (sliding_window_view(each, 5)[onward] for each in (along, time[reliable]))
    gaps = (places[:, :, None] - places[:, None]) / np.ptp(places, axis=1)[:, None, None]
    weights = 1 / np.prod(gaps + np.eye(5), axis=2)
    residual = np.sum(weights * times, axis=1) / np.linalg.norm(weights, axis=1)
    scatter = np.median(np.abs(residual)) / 0.6745
    return np.sqrt(own**2 + max(scatter**2 - np.median(own[reliable]) ** 2, 0))
