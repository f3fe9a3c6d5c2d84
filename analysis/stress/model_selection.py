"""Which model to believe: each is judged on stages that it was not fitted to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ...physics.voigt import Array
from ..results.false_alarms import FALSE_ALARM
from ..results.findings import DoesNotApply, Finding, Outcome, verdict
from ..results.measurements import Measurements
from ..results.phrases import number
from ..results.stress import Misfit, ModelVelocity, PressureDerivative, Ranking
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import KM_S
from ..rock.conditions import STEADY_LOAD, load_varies
from .curves import SHAPES, why_no_curve
from .joint_fit import JointFit
from .laws import CRACKS, DERIVATIVES, THIRD_ORDER, Fitter, Law, curve_fitter, fit_cracks, fit_derivatives
from .loaded_series import MOST_FOLDS, LoadedSeries, folds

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
    #: Each rival of third-order theory, fitted to all the first visits.
    laws: dict[str, Law]
    #: By model, the best first: predicted less measured (m/s), `(stages, modes)`; NaN where any has no prediction.
    misfits: dict[str, Array]

    def rms(self, name: str) -> float:
        return float(np.sqrt(np.nanmean(self.misfits[name] ** 2)))

    def clearly_beats(self, name: str, other: str) -> bool:
        """By an F test, in which each block of stages counts once, since its misfits go together.

        A curve is free of the reference stage's own error, which the other models bear: that is no merit.
        """
        blocks = min(len(self.series.first_visits), MOST_FOLDS)
        spared = np.mean(self.series.own[self.series.measured.reference] ** 2) * (
            name in SHAPES and other not in SHAPES
        )
        ratio = self.rms(other) ** 2 / max(self.rms(name) ** 2 + spared, 1e-300)
        return bool(scipy.special.fdtrc(blocks, blocks, ratio) < FALSE_ALARM)


def loaded_series(measured: Measurements, joint: JointFit | DoesNotApply) -> LoadedSeries | DoesNotApply:
    """With a stiffness, if third-order theory has found one."""
    if not load_varies(measured.compression):
        return DoesNotApply(STEADY_LOAD)
    series = LoadedSeries(measured) if isinstance(joint, DoesNotApply) else joint.ranges[0].model
    return (
        series
        if series.first_visits
        else DoesNotApply("no stage with a sound velocity has another stress than the reference.")
    )


def cross_validation(series: LoadedSeries, joint: JointFit | DoesNotApply) -> CrossValidation:
    """Over all stages of first loading. Without a stiffness, only the curves take part.

    They stay out where modes along several axes resolve a whole tensor: a curve for each says nothing of other loads.
    """
    stages, every = sorted(series.first_visits), list(range(len(series.stress)))
    fitters: dict[str, Fitter] = {name: curve_fitter(name) for name in SHAPES if not why_no_curve(name, series)}
    models: dict[str, Callable[[list[int]], Array]] = {}
    if not isinstance(joint, DoesNotApply):
        whole = joint.ranges[0].model
        if joint.together.is_whole:
            fitters = {}
        fitters = {DERIVATIVES: lambda *given: fit_derivatives(*given)[0], CRACKS: fit_cracks, **fitters}
        models[THIRD_ORDER] = lambda fitted: whole.predict(whole.fit(fitted), every)[0]
    for name, fitter in fitters.items():
        models[name] = lambda fitted, fitter=fitter: fitter(series, fitted).velocities(series.waves, series.stress)
    misfits = {name: np.full_like(series.velocity, np.nan) for name in models}
    for held_out, others in folds(stages) if len(stages) >= RANKED_STAGES else ():
        for name, predict in models.items():
            misfits[name][held_out] = (predict(others) - series.velocity)[held_out]
    misfits = {name: misfit for name, misfit in misfits.items() if np.isfinite(misfit).any()}
    # All are judged on the same values.
    common = np.isfinite(sum(misfits.values()))
    misfits = {name: np.where(common, misfit, np.nan) for name, misfit in misfits.items() if common.any()}
    ranked = dict(sorted(misfits.items(), key=lambda item: np.nansum(item[1] ** 2)))
    return CrossValidation(series, {name: fitter(series, stages) for name, fitter in fitters.items()}, ranked)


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
    if model not in held.laws:
        return []
    series = held.series
    velocity = held.laws[model].velocities(series.waves, series.stress)
    return [
        ModelVelocity(model=model, stage=series.measured.stages[stage], mode=mode, velocity=float(value))
        for stage in sorted([series.measured.reference, *series.first_visits])
        for mode, value in zip(series.modes, velocity[stage], strict=True)
        if np.isfinite(value)
    ]


def _named(model: str) -> str:
    return f"the {model}" if model in SHAPES else model


def _verdict(held: CrossValidation, ranking: list[Ranking]) -> Finding:
    best, *others = (row.model for row in ranking)
    if not others:
        lead = f"Only {_named(best)} could be tested."
    elif held.clearly_beats(best, others[0]):
        lead = f"The best model of this rock is {_named(best)}."
    else:
        lead = f"The best model of this rock is {_named(best)}, but its lead over {_named(others[0])} may be chance."
    scores = "; ".join(f"{row.model} {number(KM_S.of(row.rms), 2)}" for row in ranking)
    return verdict(
        Topic.MODELS, f"{lead} The rms error in km/s, on first visits that were left out of the fit: {scores}."
    )


def pressure_derivatives(joint: JointFit) -> Table[PressureDerivative]:
    return Table(PressureDerivative, fit_derivatives(joint.model, joint.stages)[1], "the data resolve none.")
