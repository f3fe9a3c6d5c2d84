"""The axis on which results are drawn stage by stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.results.collection import Results
from ..analysis.results.units import KPA, MPA
from ..analysis.results.words import capitalised
from ..analysis.rock.stress_path import later_visits, load_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Loads that are all under this (Pa) are drawn in kPa.
SMALL_LOADS = 5e5
#: From this many stages on, markers are drawn smaller.
CROWD = 30


@dataclass(frozen=True)
class StageAxis:
    """Each stage's place, in the unit that the label names."""

    place: dict[str, float]
    label: str

    @property
    def marker_size(self) -> float:
        return 4.5 if len(self.place) < CROWD else 2.2

    def points(self, ax: "Axes", rows: Sequence[tuple[str, float, float]], **style: Any) -> None:
        """Markers with error bars, for rows of a stage, a value and its error."""
        if known := [(self.place[stage], value, error) for stage, value, error in rows if np.isfinite(value)]:
            size, (x, y, error) = self.marker_size, np.transpose(known)
            ax.errorbar(x, y, error, ls="none", ms=size, mew=0.7, elinewidth=0.15 * size, **style)

    def line(self, ax: "Axes", rows: Sequence[tuple[str, float]], colour: str, dashes: str = "-") -> None:
        """A model's line through rows of a stage and a value."""
        if rows:
            x, y = np.transpose(sorted((self.place[stage], value) for stage, value in rows))
            ax.plot(x, y, dashes, color=colour, lw=1.0, zorder=3)


def stage_axis(results: Results) -> StageAxis:
    """The load that best tells the stages apart; or their order, if no load does."""
    names, compression = [row.stage for row in results.stages], np.array([row.compression for row in results.stages])
    if not np.ptp(compression, axis=0).any():
        return StageAxis({name: float(index) for index, name in enumerate(names)}, "Stage, in time order")
    load, name = load_axis(compression)
    unit = KPA if np.abs(load).max() < SMALL_LOADS else MPA
    return StageAxis(dict(zip(names, unit.of(load).tolist(), strict=True)), f"{capitalised(name)} ({unit.symbol})")


def first_visits(results: Results) -> set[str]:
    """The stages that are no return to an earlier stress, and do not follow failure."""
    later = later_visits(np.array([row.compression for row in results.stages]))
    return {row.stage for index, row in enumerate(results.stages) if index not in later and not row.failed}
