"""Model selection by cross-validation: each model is judged on stages that it was not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ...physics.voigt import Array
from ..results.false_alarms import FALSE_ALARM
from ..results.findings import DoesNotApply, Finding, Outcome, verdict
from ..results.measurements import Measurements
from ..results.phrases import number
from ..results.stress import Misfit, ModelVelocity, Ranking
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import KM_S
from ..rock.conditions import STEADY_LOAD, load_varies
from .joint_fit import JointFit
from .loaded_series import MOST_FOLDS, LoadedSeries, folds
from .rock_model import THIRD_ORDER, FittedModel, RockModel

#: A ranking needs this many stages of first loading, besides the reference.
RANKED_STAGES = 3


@dataclass(frozen=True, kw_only=True)
class ModelRanking(Outcome):
    ranking: Table[Ranking]
    misfits: Table[Misfit]
    best: Table[ModelVelocity]


@dataclass(frozen=True)
class CrossValidation:
    series: LoadedSeries
    #: By its key, each rock model that applies, fitted to all of the first loading.
    fitted: dict[str, FittedModel]
    #: By model, the best first: predicted less measured (m/s), `(stages, modes)`; NaN where any has no prediction.
    misfits: dict[str, Array]

    def rms(self, name: str) -> float:
        return float(np.sqrt(np.nanmean(self.misfits[name] ** 2)))

    def clearly_beats(self, name: str, other: str) -> bool:
        """By an F test, in which each block of stages counts once, since its misfits go together.

        A curve is free of the reference stage's own error, which the other models bear: that is no merit.
        """
        blocks = min(len(self.series.first_loading), MOST_FOLDS)
        is_free = {key for key, each in self.fitted.items() if each.model.fits_reference}
        spared = np.mean(self.series.own[self.series.measured.reference] ** 2) * (
            name in is_free and other not in is_free
        )
        ratio = self.rms(other) ** 2 / max(self.rms(name) ** 2 + spared, 1e-300)
        return bool(scipy.special.fdtrc(blocks, blocks, ratio) < FALSE_ALARM)


def loaded_series(measured: Measurements, joint: JointFit | DoesNotApply) -> LoadedSeries | DoesNotApply:
    """The series that the models are fitted to. It has a stiffness if third-order theory has found one."""
    if not load_varies(measured.compression):
        return DoesNotApply(STEADY_LOAD)
    series = LoadedSeries(measured) if isinstance(joint, DoesNotApply) else joint.ranges[0].model
    return (
        series
        if series.first_loading
        else DoesNotApply("no stage with a reliable velocity has another stress than the reference.")
    )


def cross_validation(
    series: LoadedSeries, joint: JointFit | DoesNotApply, models: Sequence[RockModel]
) -> CrossValidation:
    """Of third-order theory and those `models` that apply, over all stages of first loading."""
    stages, every = sorted(series.first_loading), list(range(len(series.stress)))
    theory = None if isinstance(joint, DoesNotApply) else joint.ranges[0].model
    data = series.loading_data(stages, resolves_tensor=isinstance(joint, JointFit) and joint.together.is_whole)
    fitted = {model.key: FittedModel.to(data, model) for model in models if not model.why_not(data)}

    def predicted(key: str, known: list[int]) -> Array:
        if theory and key == THIRD_ORDER:
            return theory.predict(theory.fit(known), every)[0]
        some = series.loading_data(known, data.resolves_tensor)
        return FittedModel.to(some, fitted[key].model).velocities(series.waves, series.measured.compression)

    misfits = {key: np.full_like(series.velocity, np.nan) for key in ([THIRD_ORDER] if theory else []) + [*fitted]}
    for held_out, others in folds(stages) if len(stages) >= RANKED_STAGES else ():
        for key, misfit in misfits.items():
            misfit[held_out] = (predicted(key, others) - series.velocity)[held_out]
    misfits = {name: misfit for name, misfit in misfits.items() if np.isfinite(misfit).any()}
    # All are judged on the same values.
    common = np.isfinite(sum(misfits.values()))
    misfits = {name: np.where(common, misfit, np.nan) for name, misfit in misfits.items() if common.any()}
    ranked = dict(sorted(misfits.items(), key=lambda item: np.nansum(item[1] ** 2)))
    return CrossValidation(series, fitted, ranked)


def model_ranking(held: CrossValidation) -> ModelRanking | DoesNotApply:
    if not held.misfits:
        return DoesNotApply(f"a ranking needs {RANKED_STAGES + 1} stages of first loading, and a model that applies.")
    ranking, rows, names, modes = [], [], held.series.measured.stages, held.series.modes
    for rank, (name, misfit) in enumerate(held.misfits.items(), 1):
        own = [
            Misfit(model=name, stage=names[stage], mode=modes[mode], misfit=float(misfit[stage, mode]))
            for stage, mode in np.argwhere(np.isfinite(misfit))
        ]
        worst = max(own, key=lambda row: abs(row.misfit))
        ranking.append(
            Ranking(
                rank=rank,
                model=name,
                rms=held.rms(name),
                worst_stage=worst.stage,
                worst_mode=worst.mode,
                worst=worst.misfit,
                description=_description(held, name),
            )
        )
        rows += own
    return ModelRanking(
        ranking=Table(Ranking, ranking),
        misfits=Table(Misfit, rows),
        best=Table(ModelVelocity, _fitted(held, ranking[0].model)),
        findings=(_verdict(held, ranking),),
    )


def _fitted(held: CrossValidation, model: str) -> list[ModelVelocity]:
    if model not in held.fitted:
        return []
    series = held.series
    velocity = held.fitted[model].velocities(series.waves, series.measured.compression)
    return [
        ModelVelocity(model=model, stage=series.measured.stages[stage], mode=mode, velocity=float(value))
        for stage in sorted([series.measured.reference, *series.first_loading])
        for mode, value in zip(series.modes, velocity[stage], strict=True)
        if np.isfinite(value)
    ]


def _description(held: CrossValidation, key: str) -> str:
    if each := held.fitted.get(key):
        return each.model.describe(each.parameters)
    return "Stiffness changes linearly with strain, by the third-order constants."


def _verdict(held: CrossValidation, ranking: list[Ranking]) -> Finding:
    best, *others = (row.model for row in ranking)
    title = {THIRD_ORDER: THIRD_ORDER} | {key: each.model.title for key, each in held.fitted.items()}
    if not others:
        lead = f"Only {title[best]} could be tested."
    elif held.clearly_beats(best, others[0]):
        lead = f"The best model of this rock is {title[best]}."
    else:
        lead = f"The best model of this rock is {title[best]}, but its lead over {title[others[0]]} may be chance."
    scores = "; ".join(f"{row.model} {number(KM_S.of(row.rms), 2)}" for row in ranking)
    return verdict(
        Topic.MODELS,
        f"{lead} The rms error in km/s, on stages of first loading that were left out of the fit: {scores}.",
    )
