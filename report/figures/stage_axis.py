"""The axis on which results are drawn stage by stage."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy

from ...analysis.results.collection import Results
from ...analysis.results.phrases import capitalised, number
from ...analysis.results.rock import Velocity
from ...analysis.results.units import CELSIUS, G_CM3, HOURS, KM_S, KPA, MPA, PERCENT, Unit
from ...analysis.rock.conditions import LOAD, STAGE, load_varies
from ...analysis.rock.stress_path import later_visits, load_axis
from ..pages.conditions import is_effective
from .legends import add_key
from .names import short_names
from .style import chosen, spread

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Loads that are all under this (Pa) are drawn in kPa.
SMALL_LOADS = 5e5
#: From these many stages on, markers are drawn smaller, and smaller again.
CROWDS = (30, 100)
IN_ORDER = "Stage, in time order"
_UNITS = {"temperature": CELSIUS, "saturation": PERCENT, "density": G_CM3}
#: Time is drawn in the largest of these of which the series lasts three.
_TIME_UNITS = (Unit("d", "days", 86400.0), HOURS, Unit("min", "min", 60.0), Unit("s", "s", 1.0))


@dataclass(frozen=True)
class StageAxis:
    """Each stage's place, in the unit that the label names."""

    place: dict[str, float]
    label: str
    is_load: bool = False
    #: What the legend says of open markers.
    later: str = "Stress already visited"

    @property
    def marker_size(self) -> float:
        return (4.5, 3.2, 2.2)[bisect_right(CROWDS, len(self.place))]

    def points(self, ax: "Axes", rows: Sequence[tuple[str, float, float]], **style: Any) -> None:
        """Markers with error bars, for rows of a stage, a value and its error."""
        if known := [(self.place[stage], value, error) for stage, value, error in rows if np.isfinite(value)]:
            size, (x, y, error) = self.marker_size, np.transpose(known)
            ax.errorbar(x, y, error, ls="none", ms=size, mew=0.7, elinewidth=0.15 * size, **style)
        if self.label == IN_ORDER:
            named, names = spread(list(self.place), 8), short_names(self.place, 14)
            ticks = [self.place[name] for name in named], [names[name] for name in named]
            ax.set_xticks(*ticks, rotation=45, ha="right", rotation_mode="anchor")

    def series(self, ax: "Axes", points: Sequence["Point"], first: Collection[str], label: str, **style: Any) -> None:
        """Each point with its own error; the label gives that which they share. Those not among `first` are open."""
        rows = [(point.stage, point.value, point.bar) for point in points]
        early, late = ([row for row in rows if (row[0] in first) == kind] for kind in (True, False))
        label += _shared(points)
        self.points(ax, early, label=label, **style)
        self.points(ax, late, mfc="white", zorder=1.5, label=None if early else label, **style)
        if late:
            add_key(ax, self.later, marker="o", mfc="white")

    def line(self, ax: "Axes", rows: Sequence[tuple[str, float]], colour: Any, dashes: str = "-") -> None:
        """The smooth line of a model of stress through rows of a stage and a value, if this is the axis of load."""
        if rows and self.is_load:
            x, y = np.transpose(sorted((self.place[stage], value) for stage, value in rows))
            if len(x) > 2 and np.isfinite(y).all() and np.diff(x).all():
                fine = np.union1d(x, np.linspace(x[0], x[-1], 200))
                x, y = fine, scipy.interpolate.PchipInterpolator(x, y)(fine)
            ax.plot(x, y, dashes, color=colour, lw=1.0, zorder=3)


class Point(NamedTuple):
    stage: str
    value: float
    error: float
    #: The part of the error that the other stages do not share; NaN if that is not known.
    own: float

    @property
    def bar(self) -> float:
        return float(np.fmin(self.own, self.error))

    @property
    def shared(self) -> float:
        return float(np.sqrt(self.error**2 - self.bar**2))


def reliable_points(rows: Sequence[Velocity]) -> list[Point]:
    """The reliable velocities among these rows, in km/s."""
    points = (Point(row.stage, *map(KM_S.of, (row.velocity, row.error, row.own_error))) for row in rows)
    return [point for point in points if np.isfinite(point.value)]


def _shared(points: Sequence[Point]) -> str:
    """The legend's text for the error that the points share: in per cent, which holds in any unit."""
    shares = [PERCENT.of(point.shared / abs(point.value)) for point in points if point.value and point.shared > 0]
    return f", shared ±{number(float(np.median(shares)), 2)}%" if shares else ""


def errors_said(points: Sequence[Point]) -> str:
    """The sentence of a caption that tells of the errors which `StageAxis.series` draws."""
    if any(point.shared > 0 for point in points):
        return "A bar is the error that a point has alone; the legend gives the typical one that a series shares."
    return "Bars are the whole errors."


def stage_axis(results: Results, against: str | None = None) -> StageAxis:
    """What the analysis chose, or `against`. A stage that lacks it has the place NaN."""
    stages, compression = results.stages, np.array([row.compression for row in results.stages])
    given = [name for name in ("time", *_UNITS) if stages.known(name)]
    # Analyses of 0.1.0 did not say.
    usual = stages[0].against or (LOAD if load_varies(compression) else STAGE)
    against, names = chosen("axis", against or usual, [LOAD, STAGE, *given], stages), [row.stage for row in stages]
    if against == STAGE:
        return StageAxis({name: float(index) for index, name in enumerate(names)}, IN_ORDER, later="After failure")
    if against == LOAD:
        values, name = load_axis(compression)
        name = f"effective {name}" if is_effective(results) and "effective" not in name else name
        unit = KPA if np.abs(values).max() < SMALL_LOADS else MPA
    else:
        values, name = stages.array(against), against
        lasting = (each for each in _TIME_UNITS if np.nanmax(values) >= 3 * each.size)
        unit = _UNITS.get(against) or next(lasting, _TIME_UNITS[-1])
    places = dict(zip(names, unit.of(values).tolist(), strict=True))
    later = StageAxis.later if against == LOAD else ""
    later = capitalised(", or ".join(filter(None, [later, "after failure" if stages.where(failed=True) else ""])))
    return StageAxis(places, f"{capitalised(name)} ({unit.symbol})", against == LOAD, later)


def first_loading(results: Results) -> set[str]:
    """The stages that are no return to an earlier stress, and do not follow failure; all, off the axis of load."""
    later = later_visits(np.array([row.compression for row in results.stages])) if stage_axis(results).is_load else ()
    return {row.stage for index, row in enumerate(results.stages) if index not in later and not row.failed}
