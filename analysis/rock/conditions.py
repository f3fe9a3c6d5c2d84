"""What changes from stage to stage: the load, the temperature, the saturation, or only the time."""

from datetime import datetime

import numpy as np

from ...lab_config import Experiment
from ...lab_config.conditions import seconds_of
from ...physics.voigt import Array
from ..results.measurements import DENSITY, Measurements
from ..results.series import SATURATION, TEMPERATURE, TIME

LOAD, PORE, STAGE = "load", "pore", "stage"
STEADY_LOAD = "the load never changes."
#: A load that stays within this share of itself is being held.
HELD = 0.005
#: A gauge's noise does not shrink with the load, so a smaller load counts as this share of the greatest.
SMALLEST_SCALE = 0.1
#: Less than this is the gauge's noise: kelvins, a share of the pores, seconds, and kg/m³.
LEAST_CHANGE = {TEMPERATURE: 0.2, SATURATION: 0.02, TIME: 0.0, DENSITY: 1.0}


def conditions_of(experiment: Experiment, clocks: dict[str, float]) -> dict[str, Array]:
    """As `Measurements.conditions`. `clocks` tells when stages were shot, for one who asks for time and gives none."""
    stages = experiment.stages
    times = [None if stage.time is None else seconds_of(stage.time) for stage in stages]
    is_dated = any(isinstance(stage.time, datetime) for stage in stages)
    if experiment.against == TIME and not any(time is not None for time in times):
        times, is_dated = [clocks.get(stage.name) for stage in stages], True
    given = {
        PORE: [stage.pore for stage in stages],
        TIME: times,
        TEMPERATURE: [stage.temperature for stage in stages],
        SATURATION: [stage.saturation for stage in stages],
    }
    found = {name: np.array(values, dtype=float) for name, values in given.items()}
    found = {name: values for name, values in found.items() if np.isfinite(values).any()}
    return found | ({TIME: found[TIME] - np.nanmin(found[TIME])} if is_dated and TIME in found else {})


def load_varies(compression: Array) -> bool:
    return bool(np.ptp(compression, axis=0).max() > HELD * np.abs(compression).max())


def varying(measured: Measurements) -> dict[str, Array]:
    """Of temperature, saturation, time and density, in that order, those that change."""
    known = measured.conditions | {DENSITY: measured.density.value}
    return {
        name: known[name]
        for name, least in LEAST_CHANGE.items()
        if name in known and np.isfinite(known[name]).any() and np.nanmax(known[name]) - np.nanmin(known[name]) > least
    }


def is_about_load(measured: Measurements) -> bool:
    """Visits to one stated load, with nothing else said of them, are the rests between loads that are not listed."""
    are_rests = measured.gives_load and len(measured.stages) > 1 and not varying(measured)
    return are_rests or load_varies(measured.compression)


def holds(compression: Array) -> list[np.ndarray]:
    """The runs of stages at one load."""
    size = np.abs(compression).max(axis=1)
    # By each stage's own load, since a confining ramp is small beside the axial stress that follows it.
    slack = HELD * np.maximum(size, SMALLEST_SCALE * size.max())
    steps = np.abs(np.diff(compression, axis=0)).max(axis=1) > slack[1:]
    runs = np.split(np.arange(len(compression)), np.flatnonzero(steps) + 1)
    # A slow ramp takes small steps too.
    return [run for run in runs if np.ptp(compression[run], axis=0).max() <= 2 * slack[run].max()]


def axis_of(measured: Measurements) -> str:
    """What results are drawn against: the load, unless it is held for most of the stages and something else moves."""
    others = varying(measured)
    if measured.against and (measured.against in (LOAD, STAGE, DENSITY) or measured.against in measured.conditions):
        return measured.against
    if not load_varies(measured.compression):
        return next(iter(others), STAGE)
    held = sum(len(run) for run in holds(measured.compression) if len(run) > 3)
    return next(iter(others)) if others and 2 * held > len(measured.stages) else LOAD
