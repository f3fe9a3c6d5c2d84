"""Automatic picks on the transmission traces of one mode."""

import numpy as np
import pandas as pd

from ..lab_config import InputError
from ..lab_config.modes import MAP, REFLECTION, Mode, parse_mode
from ..lab_config.recipe import Picking
from ..physics.voigt import Array
from ..processing import SeriesPicks, pick_series
from ..store import Archive
from .calibration import FASTEST, Paths, paths
from .findings import table
from .trace_sets import load_traces, rows_by_stage

#: S takes at least this many times as long as P on the same path. Isotropy demands 1.15.
LEAST_VP_VS = 1.1
#: No timing is trusted to better than this many periods: triggers jitter.
FINEST_TIMING = 0.001
#: Where P has sunk into the noise, an S wave under this strength may be any of the later waves.
LONE_SHEAR = 20.0
#: From this many stages on, the picks' scatter about a smooth path shows errors that no one trace does.
LONG_SERIES = 20
PICK_COLUMNS = (
    "stage mode time_us method flags notes own_us onset_us shape_us period_us strength polarity "
    "path_mm delay_us delay_error_us delay_source checksum"
)


def transmission_modes(archive: Archive) -> list[Mode]:
    """The modes that were shot, P waves first, since they bound the search for S."""
    staged = np.isin(archive.catalogue["stage"], archive.experiment.stage_names)
    return [parse_mode(name) for name in sorted(set(archive.catalogue["mode"][staged]) - {REFLECTION, MAP})]


def pick_mode(
    archive: Archive, mode: Mode, picking: Picking, delays: pd.DataFrame, p_picks: pd.DataFrame | None
) -> pd.DataFrame:
    """A row for each stage at which `mode` was shot. `p_picks` are those of the P wave along the same path."""
    experiment = archive.experiment
    rows = rows_by_stage(archive, mode.name)
    names, shots, path = list(rows), load_traces(archive, list(rows.values())), paths(archive, delays, mode, rows)
    usable = np.flatnonzero(shots.usable)
    used = [names[index] for index in usable]
    reference = experiment.stage_names[experiment.reference_index]
    onset = _user_onset(archive, mode, used, shots.times)
    earliest, p_lost = _earliest(names, path, p_picks)
    load = {stage.name: stage.effective(experiment.sample.biot) for stage in experiment.stages}
    result = table([], PICK_COLUMNS).reindex(range(len(names)))
    flags, notes = [list(row) for row in shots.flags], [list(row) for row in shots.notes]
    method = np.full(len(names), "", dtype=object)
    if used:
        loads = np.array([load[name] for name in used])
        picks = pick_series(
            shots.traces[usable],
            shots.times,
            shear=mode.wave == "S",
            earliest=earliest[usable],
            delay=float(np.median(path.delay)),
            load=loads,
            onset=None if onset is None else (used.index(reference), onset),
            reference=used.index(reference) if reference in used else 0,
            method=picking.method,
            mute_until=picking.mute,
            period=picking.period,
        )
        for index, row in enumerate(usable):
            flags[row] += picks.flags[index]
            notes[row] += picks.notes[index]
            if p_lost[row] and picks.strength[index] < LONE_SHEAR and not flags[row]:
                flags[row].append("weak, and the P wave of this stage is lost: it may be a later wave")
        method[usable] = picking.method
        method[usable[picks.anchor]] = "onset" if onset is None else "user"
        measured = {
            "time_us": picks.time,
            "own_us": _own_errors(picks, loads),
            "onset_us": picks.onset_error,
            "shape_us": picks.shape_error,
            "period_us": picks.period,
        }
        for name, values in measured.items():
            result.loc[usable, name] = np.multiply(values, 1e6)
        result.loc[usable, "strength"], result.loc[usable, "polarity"] = picks.strength, picks.polarity
    return result.astype(float).assign(
        stage=names,
        mode=mode.name,
        method=method,
        flags=["; ".join(row) for row in flags],
        notes=["; ".join(dict.fromkeys(row)) for row in notes],
        path_mm=path.length * 1e3,
        delay_us=path.delay * 1e6,
        delay_error_us=path.delay_error * 1e6,
        delay_source=path.delay_source,
        checksum=[archive.catalogue["sha256"][group[0]] for group in rows.values()],
    )


def _user_onset(archive: Archive, mode: Mode, stages: list[str], times: Array) -> float | None:
    experiment = archive.experiment
    onset, reference = experiment.onsets.get(mode.name), experiment.stage_names[experiment.reference_index]
    where = f'experiment "{experiment.name}", onsets.{mode.name}'
    if onset is not None and reference not in stages:
        raise InputError(
            f'{where}: the reference stage "{reference}" has no usable {mode.name} trace. Choose another '
            "reference, or remove the onset."
        )
    if onset is not None and not times[0] < onset < times[-1]:
        raise InputError(
            f"{where}: {onset * 1e6:g} us is outside the record, {times[0] * 1e6:g} to {times[-1] * 1e6:g} "
            "us. Check the unit."
        )
    return onset


def _earliest(stages: list[str], path: Paths, p_picks: pd.DataFrame | None) -> tuple[Array, np.ndarray]:
    """The soonest that the wave can arrive at each stage, and whether P was shot there and not found."""
    soonest, lost = path.delay + path.length / FASTEST, np.zeros(len(stages), dtype=bool)
    if p_picks is None:
        return soonest, lost
    p = p_picks.set_index("stage").reindex(stages)
    slowness = ((p["time_us"] - p["delay_us"]) / p["path_mm"] * 1e-3).where(p["flags"] == "").to_numpy(dtype=float)
    if np.isnan(slowness).all():
        return soonest, lost
    lost = np.isnan(slowness) & (p["strength"].to_numpy(dtype=float) < LONE_SHEAR)
    return np.maximum(
        soonest, path.delay + LEAST_VP_VS * path.length * np.nan_to_num(slowness, nan=np.nanmin(slowness))
    ), lost


def _own_errors(picks: SeriesPicks, load: Array) -> Array:
    """Each pick's own error, raised to the scatter that the series shows about its neighbours."""
    own = np.hypot(picks.own_error, FINEST_TIMING * picks.period)
    sound = np.flatnonzero([not flags for flags in picks.flags])
    if len(sound) < LONG_SERIES:
        return own
    time, steps = picks.time[sound], np.diff(load[sound], axis=0)
    onward = np.sum(steps[:-1] * steps[1:], axis=1) >= 0
    size = np.linalg.norm(steps, axis=1) + 1e-9
    share = size[:-1] / (size[:-1] + size[1:])
    residual = (time[1:-1] - (1 - share) * time[:-2] - share * time[2:]) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    scatter = np.median(np.abs(residual[onward])) / 0.6745 if onward.any() else 0.0
    return np.sqrt(own**2 + max(scatter**2 - np.median(own[sound]) ** 2, 0))
