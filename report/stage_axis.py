"""The axis on which results are drawn stage by stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.results.collection import Results
from ..analysis.results.units import CELSIUS, G_CM3, HOURS, KPA, MPA, PERCENT, Unit
from ..analysis.results.words import capitalised
from ..analysis.rock.conditions import LOAD, STAGE, load_varies
from ..analysis.rock.stress_path import later_visits, load_axis
from .style import chosen, plain, spread

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Loads that are all under this (Pa) are drawn in kPa.
SMALL_LOADS = 5e5
#: From this many stages on, markers are drawn smaller.
CROWD = 30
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

    @property
    def marker_size(self) -> float:
        return 4.5 if len(self.place) < CROWD else 2.2

    def points(self, ax: "Axes", rows: Sequence[tuple[str, float, float]], **style: Any) -> None:
        """Markers with error bars, for rows of a stage, a value and its error."""
        if known := [(self.place[stage], value, error) for stage, value, error in rows if np.isfinite(value)]:
            size, (x, y, error) = self.marker_size, np.transpose(known)
            ax.errorbar(x, y, error, ls="none", ms=size, mew=0.7, elinewidth=0.15 * size, **style)
        if self.label == IN_ORDER:
            named = spread(list(self.place), 8)
            ax.set_xticks(
                [self.place[name] for name in named], [plain(name, 14) for name in named], rotation=30, ha="right"
            )

    def line(self, ax: "Axes", rows: Sequence[tuple[str, float]], colour: str, dashes: str = "-") -> None:
        """The line of a model of stress through rows of a stage and a value, if this is the axis of load."""
        if rows and self.is_load:
            x, y = np.transpose(sorted((self.place[stage], value) for stage, value in rows))
            ax.plot(x, y, dashes, color=colour, lw=1.0, zorder=3)


def stage_axis(results: Results, against: str | None = None) -> StageAxis:
    """What the analysis chose, or `against`. A stage that lacks it has the place NaN."""
    stages, compression = results.stages, np.array([row.compression for row in results.stages])
    given = [name for name in ("time", *_UNITS) if stages.known(name)]
    # Analyses of 0.1.0 did not say.
    usual = stages[0].against or (LOAD if load_varies(compression) else STAGE)
    against, names = chosen("axis", against or usual, [LOAD, STAGE, *given], stages), [row.stage for row in stages]
    if against == STAGE:
        return StageAxis({name: float(index) for index, name in enumerate(names)}, IN_ORDER)
    if against == LOAD:
        values, name = load_axis(compression)
        unit = KPA if np.abs(values).max() < SMALL_LOADS else MPA
    else:
        values, name = stages.array(against), against
        lasting = (each for each in _TIME_UNITS if np.nanmax(values) >= 3 * each.size)
        unit = _UNITS.get(against) or next(lasting, _TIME_UNITS[-1])
    places = dict(zip(names, unit.of(values).tolist(), strict=True))
    return StageAxis(places, f"{capitalised(name)} ({unit.symbol})", against == LOAD)


def first_visits(results: Results) -> set[str]:
    """The stages that are no return to an earlier stress, and do not follow failure; all, off the axis of load."""
    later = later_visits(np.array([row.compression for row in results.stages])) if stage_axis(results).is_load else ()
    return {row.stage for index, row in enumerate(results.stages) if index not in later and not row.failed}
