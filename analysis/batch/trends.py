"""The velocities of a batch against density and the table's other columns, and the plugs that lie off those lines."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...physics.voigt import Array
from ...processing.arrays import spread_rows
from ..results.batch import Outlier, PlugSummary, Trend, axes_of
from ..results.false_alarms import FALSE_ALARM
from ..results.findings import Finding, Outcome, verdict
from ..results.phrases import counted, listing, plus_minus
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import KM_S

VP_AXIS = "vp (km/s)"
#: A line needs this many plugs, and the naming of outliers this many.
FEWEST, FEWEST_FOR_OUTLIERS = 4, 8
#: Plugs further than this many robust deviations from a first, robust line do not enter the final one.
SET_ASIDE = 3.5
#: The robust line rests on this many plugs at most, since its cost goes with their square.
MOST_FOR_FIRST_LINE = 200
#: Two plugs of one rock differ by this share, however well they are measured.
LEAST_SCATTER = 0.003


@dataclass(frozen=True, kw_only=True)
class Trends(Outcome):
    trends: Table[Trend]
    outliers: Table[Outlier]


@dataclass(frozen=True)
class _Line:
    trend: Trend
    #: The chance of so clear a slope among unrelated plugs.
    chance: float
    plugs: list[PlugSummary]
    expected: Array
    #: Each plug's distance from the line of the others, in their scatter, which has so many degrees of freedom.
    sigmas: Array
    freedom: int


def trends(plugs: Table[PlugSummary]) -> Trends:
    lines = [
        line
        for stage in dict.fromkeys(plug.stage for plug in plugs)
        for line in _lines(plugs.where(stage=stage), stage)
    ]
    real = [line for line in lines if line.chance < FALSE_ALARM / len(lines)]
    tested = [line for line in real if len(line.plugs) >= FEWEST_FOR_OUTLIERS]
    risk = FALSE_ALARM / max(sum(len(line.plugs) for line in tested), 1)
    outliers = [row for line in tested for row in _outliers(line, risk)]
    rows = [replace(line.trend, real=any(line is each for each in real)) for line in lines]
    findings = _verdicts([line.trend for line in real], bool(tested), outliers) if lines else ()
    return Trends(trends=Table(Trend, rows), outliers=Table(Outlier, outliers), findings=tuple(findings))


def _lines(plugs: Table[PlugSummary], stage: str) -> Iterator[_Line]:
    pairs = [(quantity, against, x) for against, x in axes_of(plugs).items() for quantity in ("vp", "vs")]
    for quantity, against, x in [*pairs, ("vs", VP_AXIS, KM_S.of(plugs.array("vp")))]:
        known = np.isfinite(x + plugs.array(quantity))
        if np.count_nonzero(known) >= FEWEST and len(np.unique(x[known])) > 2:
            own = [plug for plug, is_known in zip(plugs, known, strict=True) if is_known]
            yield _line(own, x[known], stage, quantity, against)


def _line(plugs: list[PlugSummary], x: Array, stage: str, quantity: str, against: str) -> _Line:
    y = np.array([getattr(plug, quantity) for plug in plugs])
    some = np.argsort(x)[spread_rows(len(x), MOST_FOR_FIRST_LINE)]
    left = y - np.nan_to_num(scipy.stats.theilslopes(y[some], x[some])[0]) * x
    left, least = np.abs(left - np.median(left)), LEAST_SCATTER * np.median(y)
    kept = left <= SET_ASIDE * max(np.median(left) / 0.6745, least)
    kept |= np.count_nonzero(kept) < FEWEST_FOR_OUTLIERS - 1 or not np.ptp(x[kept])
    fit, count = scipy.stats.linregress(x[kept], y[kept]), int(np.count_nonzero(kept))
    slope, intercept, correlation, chance, error = map(float, fit)  # pyright: ignore[reportArgumentType]
    left = y - intercept - slope * x
    lever = 1 / count + (x - x[kept].mean()) ** 2 / np.sum((x[kept] - x[kept].mean()) ** 2)
    squares = np.sum(left[kept] ** 2)
    # Each plug is judged by the line and the scatter of the others.
    spread = np.where(kept, np.maximum(1 - lever, 1e-9), 1 + lever)
    others = np.where(kept, (squares - left**2 / spread) / max(count - 3, 1), squares / (count - 2))
    sigmas = left / np.sqrt(np.maximum(others, least**2) * spread)
    trend = Trend(
        stage=stage,
        quantity=quantity,
        against=against,
        plugs=count,
        intercept=intercept,
        slope=slope,
        slope_error=error,
        scatter=float(np.sqrt(squares / (count - 2))),
        correlation=correlation,
        real=False,
    )
    # Setting plugs aside makes the rest look tighter than they are.
    chance = max(chance, float(scipy.stats.spearmanr(x, y)[1]) / 10) if count < len(x) else chance  # pyright: ignore[reportArgumentType]
    return _Line(trend, chance, plugs, y - left, sigmas, count - 3)


def _outliers(line: _Line, risk: float) -> Iterator[Outlier]:
    trend = line.trend
    for plug, expected, sigmas in zip(line.plugs, line.expected.tolist(), line.sigmas.tolist(), strict=True):
        if 2 * scipy.special.stdtr(line.freedom, -abs(sigmas)) < risk:
            yield Outlier(
                sample=plug.sample,
                stage=plug.stage,
                quantity=trend.quantity,
                against=trend.against,
                velocity=getattr(plug, trend.quantity),
                expected=expected,
                sigmas=sigmas,
            )


def _verdicts(real: list[Trend], is_tested: bool, outliers: list[Outlier]) -> Iterator[Finding]:
    if causes := [trend for trend in real if trend.against != VP_AXIS]:
        best = max(causes, key=lambda trend: abs(trend.correlation))
        slope = plus_minus(KM_S.of(best.slope), KM_S.of(best.slope_error), signed=True)
        text = (
            f"{best.quantity.capitalize()} follows {best.against} most closely: {slope} km/s for each unit, with a "
            f"scatter of {KM_S.of(best.scatter):.2g} km/s. The velocities go with {listing(t.against for t in causes)}."
        )
        yield verdict(Topic.TRENDS, text)
    else:
        yield verdict(Topic.TRENDS, "No column of the table goes with the velocities beyond chance.")
    worst = {row.sample: row for row in sorted(outliers, key=lambda row: abs(row.sigmas))}
    parts = [
        f"{row.sample} ({row.quantity.capitalize()} {KM_S.of(row.velocity):.3g} km/s where {row.against} would give "
        f"{KM_S.of(row.expected):.3g})"
        for row in sorted(worst.values(), key=lambda row: -abs(row.sigmas))
    ]
    if parts:
        text = (
            f"{counted(len(parts), 'plug')} off the trends: {listing(parts, 8)}. Check the row and the picks of each."
        )
        yield verdict(Topic.OUTLIERS, text)
    else:
        untested = f"Not tested: that needs a trend among {FEWEST_FOR_OUTLIERS} plugs."
        yield verdict(Topic.OUTLIERS, "No plug lies off the trends beyond chance." if is_tested else untested)
