"""A calibrated rock: all that it takes to predict its velocities and anisotropy under any stress."""

from dataclasses import dataclass

import numpy as np

from ...physics.tensors import toe_basis
from ...physics.voigt import Array
from ..results.stress import CalibrationEntry
from ..results.table import Table
from .joint_fit import JointFit
from .toe_model import TOE_SYMMETRY

_NUMBERS = ("density", "scatter", "reach")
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
    def read(cls, table: Table[CalibrationEntry]) -> "Calibration":
        """Raises a KeyError or a ValueError if the table is not whole."""
        items: dict[str, dict[str, float]] = {}
        for row in table:
            items.setdefault(row.item, {})[row.key] = row.value
        arrays, count = {item: np.array([*items[item].values()]) for item in _ARRAYS}, len(items["constants"])
        return cls(
            density=items["density"]["0"],
            scatter=items["scatter"]["0"],
            reach=items["reach"]["0"],
            compression=arrays["compression"],
            stiffness=arrays["stiffness"].reshape(6, 6),
            constants=arrays["constants"],
            covariance=arrays["covariance"].reshape(count, count),
            space=arrays["space"].reshape(count, -1),
            velocity=items["velocity"],
            error=items["error"],
        )

    @property
    def basis(self) -> Array:
        return toe_basis(TOE_SYMMETRY[len(self.constants)])[1]

    def table(self) -> Table[CalibrationEntry]:
        """Arrays are listed by their flat index, row after row."""
        items = {item: dict(enumerate(np.ravel(getattr(self, item)))) for item in (*_NUMBERS, *_ARRAYS)}
        rows = [
            CalibrationEntry(item=item, key=str(key), value=float(value))
            for item, values in {**items, "velocity": self.velocity, "error": self.error}.items()
            for key, value in values.items()
        ]
        return Table(CalibrationEntry, rows)


def calibration(joint: JointFit) -> Table[CalibrationEntry]:
    model, fit, measured = joint.model, joint.together, joint.model.measured
    columns, reference = {mode: measured.transmission[mode] for mode in model.modes}, measured.reference
    return Calibration(
        density=model.density,
        scatter=fit.scatter,
        reach=float(np.linalg.norm(model.stress[joint.stages], axis=1).max()),
        compression=measured.compression[reference],
        stiffness=model.stiffness,
        constants=fit.constants,
        covariance=fit.covariance,
        space=fit.space,
        velocity={mode: float(column.value[reference]) for mode, column in columns.items()},
        error={mode: float(column.error[reference]) for mode, column in columns.items()},
    ).table()
