"""Taking the shortening of the load frame and the end caps out of a logged axial strain."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...lab_config import InputError
from ...lab_config.experiment import FrameStandard, LoadLog
from ...lab_config.sample import Sample
from ...physics.voigt import Array
from ...store.tables.load_log import Log, read_load_log


def without_the_frame(log: Log, declared: LoadLog, sample: Sample, home: Path) -> Log:
    """The gauge is taken to read its displacement over the sample's length. `home` is the experiment file's folder."""
    standard = declared.frame_standard
    compliance = _measured(standard, declared, home) if standard else declared.frame_compliance
    if not compliance:
        return log
    shortening = log.shortening.copy()
    frame = compliance * _differential(log) * sample.face_areas[2] / sample.extent[2]
    shortening[:, 2] -= frame
    if np.nanmax(frame) > np.nanmax(log.shortening[:, 2]) - np.nanmin(log.shortening[:, 2]):
        raise InputError(
            f"{home / declared.file}: a frame of {1e9 * compliance:.3g} um/kN would shorten by more than the gauge "
            "shows. Check the unit, and that the gauge spans the end caps."
        )
    return replace(log, shortening=shortening)


def _differential(log: Log) -> Array:
    return log.compression[:, 2] - log.compression[:, :2].mean(axis=1)


def _measured(standard: FrameStandard, declared: LoadLog, home: Path) -> float:
    """In m/N: the slope over the upper half of the load, where the platens have seated, less the metal's own."""
    path = home / standard.file.replace("\\", "/")
    metal = Sample.model_construct(length=standard.length, diameter=standard.diameter)
    log = read_load_log(path, declared.model_copy(update={"trace_names": None}), metal)
    stress, strain = _differential(log), log.shortening[:, 2]
    upper = (stress >= np.nanmax(stress) / 2) & np.isfinite(strain)
    if len(np.unique(stress[upper])) < 2:
        raise InputError(f"{path}: it has no two differential loads over half its greatest. Give a log of a loading.")
    excess = np.polyfit(stress[upper], strain[upper], 1)[0] - 1 / standard.young
    if excess <= 0:
        raise InputError(f"{path}: it shortens less than the metal alone would. Check young, and the unit of strain.")
    return float(excess * standard.length / metal.face_areas[2])
