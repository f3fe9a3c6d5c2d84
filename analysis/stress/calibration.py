"""A calibrated rock: all that it takes to predict its velocities under stress, and how well that does."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self, get_args

import numpy as np

from ...physics.acoustoelasticity import Variant
from ...physics.tensors import toe_basis
from ...physics.voigt import Array
from ...processing.arrays import spread_rows
from ..results.findings import DoesNotApply
from ..results.stress import CalibrationEntry
from ..results.table import Table
from .joint_fit import JointFit
from .loaded_series import LoadedSeries
from .model_selection import CrossValidation
from .rock_model import THIRD_ORDER, FittedModel, RockModel
from .toe_model import TOE_SYMMETRY, ToeModel

#: A table's numbers, by item and key. An array is listed by its flat index, row after row.
Items = dict[str, dict[str, float]]
#: The items of the best rock model begin with this.
BEST_MODEL = "rival "
#: The misfits of at most this many stages are kept.
MOST_TRIALS = 200


class UnknownModel(Exception):
    """A calibration names a rock model that was not passed. The message is its key."""


@dataclass(frozen=True)
class Reference:
    """The state from which a model counts. SI units."""

    density: float
    compression: Array
    #: NaN if the velocities do not give it.
    stiffness: Array
    #: By mode, the velocity and the error that it passes on to every prediction.
    velocity: dict[str, float]
    error: dict[str, float]
    #: The modes that measure a group velocity.
    group: dict[str, float]
    #: The changes of compression that the model was fitted to, `(stages, 3)`; 0.1.0 did not keep them.
    visited: Array


@dataclass(frozen=True)
class ThirdOrder:
    """The joint fit."""

    reference: Reference
    #: Its misfit, as an error of each velocity; and the largest change of stress that it was fitted to.
    scatter: float
    reach: float
    constants: Array
    covariance: Array
    space: Array
    variant: Variant
    nonlinear: bool

    @property
    def basis(self) -> Array:
        return toe_basis(TOE_SYMMETRY[len(self.constants)])[1]

    @property
    def is_whole(self) -> bool:
        """Whether every constant is resolved, so that it holds under any kind of load."""
        return self.space.shape[1] == len(self.constants)


@dataclass(frozen=True)
class BestModel:
    """A model that predicts this rock better than third-order theory, and its misfit at each stage left out."""

    reference: Reference
    fitted: FittedModel
    misfits: Array


@dataclass(frozen=True)
class Calibration:
    """It has at least one of the two."""

    third_order: ThirdOrder | None
    best_model: BestModel | None

    @classmethod
    def read(cls, table: Table[CalibrationEntry], models: Sequence[RockModel]) -> Self:
        """Raises a KeyError or a ValueError if the table is not whole."""
        items: Items = {}
        for row in table:
            items.setdefault(row.item, {})[row.key] = row.value
        best_model = {
            item.removeprefix(BEST_MODEL): items.pop(item) for item in list(items) if item.startswith(BEST_MODEL)
        }
        return cls(
            _read_third_order(items) if items else None, _read_best_model(best_model, models) if best_model else None
        )

    def without_shared_errors(self) -> "Calibration":
        def exact(part: Any) -> Any:
            reference = part and replace(part.reference, error=dict.fromkeys(part.reference.error, 0.0))
            return part and replace(part, reference=reference)

        return Calibration(exact(self.third_order), exact(self.best_model))

    def table(self) -> Table[CalibrationEntry]:
        items: dict[str, Any] = {}
        if toe := self.third_order:
            items |= _reference_items(toe.reference) | {"variant": {toe.variant: 1}, "nonlinear": toe.nonlinear}
            items |= {name: getattr(toe, name) for name in ("scatter", "reach", "constants", "covariance", "space")}
        if best_model := self.best_model:
            own = _reference_items(best_model.reference) | {
                "law": {best_model.fitted.model.key: 1},
                "misfits": best_model.misfits,
            }
            own |= {f"numbers of {subject}": numbers for subject, numbers in best_model.fitted.parameters.items()}
            items |= {BEST_MODEL + item: values for item, values in own.items()}
        rows = [
            CalibrationEntry(item=item, key=str(key), value=float(value))
            for item, values in items.items()
            for key, value in (values.items() if isinstance(values, dict) else enumerate(np.ravel(values)))
        ]
        return Table(CalibrationEntry, rows)


def _reference_items(reference: Reference) -> dict[str, Any]:
    return {each.name: getattr(reference, each.name) for each in fields(reference)}


def _array(items: Items, item: str, *shape: int) -> Array:
    return np.reshape([*items[item].values()], shape)


def _read_reference(items: Items) -> Reference:
    return Reference(
        density=items["density"]["0"],
        compression=_array(items, "compression", 3),
        stiffness=_array(items, "stiffness", 6, 6),
        velocity=items["velocity"],
        error=items["error"],
        group=items.get("group", {}),
        visited=_array(items, "visited", -1, 3) if "visited" in items else np.zeros((0, 3)),
    )


def _read_third_order(items: Items) -> ThirdOrder:
    """0.1.0 stored no theory, and inverted with the paper's and the linear Hooke's law."""
    count, (variant,) = len(items["constants"]), items.get("variant", ["sarkar"])
    if variant not in get_args(Variant) or count not in TOE_SYMMETRY:
        raise ValueError(f'{count} constants of the variant "{variant}"')
    return ThirdOrder(
        reference=_read_reference(items),
        scatter=items["scatter"]["0"],
        reach=items["reach"]["0"],
        constants=_array(items, "constants", count),
        covariance=_array(items, "covariance", count, count),
        space=_array(items, "space", count, -1),
        variant=variant,  # pyright: ignore[reportArgumentType]
        nonlinear=bool(items.get("nonlinear", {}).get("0")),
    )


def _read_best_model(items: Items, models: Sequence[RockModel]) -> BestModel:
    reference, (name,) = _read_reference(items), items["law"]
    if not (model := next((model for model in models if model.key == name), None)):
        raise UnknownModel(name)
    numbers = {item.removeprefix("numbers of "): _array(items, item, -1) for item in items if "numbers of " in item}
    return BestModel(
        reference,
        FittedModel(model, numbers),
        _array(items, "misfits", len(reference.visited), len(reference.velocity)),
    )


def calibration(held: CrossValidation, joint: JointFit | DoesNotApply) -> Table[CalibrationEntry] | DoesNotApply:
    """The best model is kept beside third-order theory, unless that holds for any load and is about as good."""
    toe, best = None if isinstance(joint, DoesNotApply) else _third_order(joint), next(iter(held.misfits), THIRD_ORDER)
    is_needless = toe and toe.is_whole and THIRD_ORDER in held.misfits and not held.clearly_beats(best, THIRD_ORDER)
    best_model = None if best == THIRD_ORDER or is_needless else _best_model(held, best)
    if not toe and not best_model:
        return DoesNotApply("it needs third-order constants, or four stages of one kind of load.")
    return Calibration(toe, best_model).table()


def _reference(series: LoadedSeries, stages: list[int], error: Array) -> Reference:
    waves = series.waves
    return Reference(
        density=waves.density,
        compression=waves.compression,
        stiffness=waves.stiffness,
        velocity=dict(zip(waves.modes, waves.velocity.tolist(), strict=True)),
        error=dict(zip(waves.modes, error.tolist(), strict=True)),
        group=dict.fromkeys(sorted(series.measured.group_modes), 1.0),
        visited=-series.stress[stages, :3],
    )


def _errors(series: LoadedSeries) -> Array:
    return np.array([series.measured.transmission[mode].error[series.measured.reference] for mode in series.modes])


def _some(stages: list[int]) -> list[int]:
    return [stages[row] for row in spread_rows(len(stages), MOST_TRIALS)]


def _third_order(joint: JointFit) -> ThirdOrder:
    model, fit = joint.model, joint.together
    if model.fitting.strain == "measured":
        # Where stress is to be found there is no gauge, so the constants must be those of Hooke's strain.
        model = ToeModel(model.measured, model.fitting.model_copy(update={"strain": "linear"}))
        fit = model.fit(joint.stages)
    return ThirdOrder(
        reference=_reference(model, _some(joint.stages), _errors(model)),
        scatter=fit.scatter,
        reach=joint.headline.reach,
        constants=fit.constants,
        covariance=fit.covariance,
        space=fit.space,
        variant=model.fitting.variant,
        nonlinear=model.fitting.strain == "nonlinear",
    )


def _best_model(held: CrossValidation, name: str) -> BestModel:
    """The reference stage's own error shows in the misfits, so only its shared part is passed on."""
    series, stages = held.series, _some(sorted(held.series.first_loading))
    shared = np.sqrt((_errors(series) ** 2 - series.own[series.measured.reference] ** 2).clip(0))
    return BestModel(_reference(series, stages, shared), held.fitted[name], held.misfits[name][stages])
