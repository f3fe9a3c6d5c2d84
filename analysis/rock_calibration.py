"""A calibrated rock: all that it takes to predict its velocities and anisotropy under any stress."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..lab_config import InputError
from ..physics.tensors import toe_basis
from ..physics.voigt import Array
from ..store import Archive
from .findings import records, table
from .toe_model import TOE_SYMMETRY, Fit, ToeModel

COLUMNS = "item key value"
_ARRAYS = ("compression", "stiffness", "constants", "covariance", "space")


@dataclass(frozen=True)
class Calibration:
    """The reference state, and the joint fit. SI units."""

    density: float
    #: The model's misfit, as an error of each velocity; and the largest change of stress that it was fitted to.
    scatter: float
    reach: float
    compression: Array
    stiffness: Array
    constants: Array
    covariance: Array
    space: Array
    #: By mode, the reference velocity and its error.
    velocity: dict[str, float]
    error: dict[str, float]

    @classmethod
    def of(cls, model: ToeModel, fit: Fit, joint: list[int]) -> "Calibration":
        measured = model.measured
        velocity, error = (
            {mode: float(getattr(measured.columns[mode], part)[measured.reference]) for mode in model.modes}
            for part in ("value", "error")
        )
        reach = float(np.linalg.norm(model.stress[joint], axis=1).max())
        return cls(
            model.density,
            fit.scatter,
            reach,
            measured.compression[measured.reference],
            model.stiffness,
            fit.constants,
            fit.covariance,
            fit.space,
            velocity,
            error,
        )

    @property
    def basis(self) -> Array:
        return toe_basis(TOE_SYMMETRY[len(self.constants)])[1]

    def table(self) -> pd.DataFrame:
        """Arrays are listed by their flat index, row after row."""
        rows = [(item, "0", getattr(self, item)) for item in ("density", "scatter", "reach")]
        rows += [
            (item, str(index), value) for item in _ARRAYS for index, value in enumerate(getattr(self, item).ravel())
        ]
        return table(
            rows
            + [(item, mode, value) for item in ("velocity", "error") for mode, value in getattr(self, item).items()],
            COLUMNS,
        )


def read_calibration(folder: Path) -> Calibration:
    """From the results of a `run` or a `fit`."""
    path = folder / "tables" / "calibration.csv"
    if not path.is_file() and not folder.is_file() and not (folder / "run.h5").is_file():
        raise InputError(f"{folder}: it holds no tables/calibration.csv. Give the folder that `run` or `fit -o` wrote.")
    items: dict[str, dict[str, float]] = {}
    try:
        for row in records(
            pd.read_csv(path, dtype={"key": str}) if path.is_file() else Archive(folder).table("calibration")
        ):
            items.setdefault(row.item, {})[row.key] = float(row.value)
        if not items:
            raise InputError(
                f"{folder}: no third-order constants were fitted there. Calibrate on a loaded series with P and S."
            )
        compression, stiffness, constants, covariance, space = (
            np.array(list(items[item].values())) for item in _ARRAYS
        )
        count, scalars = len(constants), [items[item]["0"] for item in ("density", "scatter", "reach")]
        return Calibration(
            scalars[0],
            scalars[1],
            scalars[2],
            compression,
            stiffness.reshape(6, 6),
            constants,
            covariance.reshape(count, count),
            space.reshape(count, -1),
            items["velocity"],
            items["error"],
        )
    except InputError:
        raise
    except (AttributeError, KeyError, ValueError) as error:
        raise InputError(f"{path}: it is not as acoustolab wrote it ({error}). Run or fit again.") from error
