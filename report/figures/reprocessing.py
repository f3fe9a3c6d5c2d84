"""The figure of what a reprocessing moved."""

from functools import partial
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.results.comparison import Moved
from ...analysis.results.rock import ALL
from ...analysis.results.table import Table
from ...analysis.results.units import GPA, KM_S
from ...lab_config.modes import AXIAL_MODES
from ..pages.section import Plate
from .names import plain, short_names
from .rendering import draw
from .style import RED, mode_style, panels, run_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_moved(moved: Table[Moved], stages: list[str], before: str, after: str, folder: Path) -> None:
    """Write `moved.png` and `moved.pdf`: each change by stage, in km/s and in standard errors."""
    draw(Plate("moved", "", partial(_figure, moved, stages, f"{after} less {before}")), folder)


def _figure(moved: Table[Moved], stages: list[str], title: str) -> "Figure":
    place = {stage: index for index, stage in enumerate([*stages, ALL])}
    figure, ((speeds, constants),) = panels(1, 2, 3.0, sharex=True)
    # An event's azimuths are drawn alike.
    _panel(speeds, [(row.quantity.split()[0], row.stage, row.change) for row in moved.where(unit=KM_S.symbol)], place)
    _panel(constants, [(row.quantity, row.stage, row.sigmas) for row in moved.where(unit=GPA.symbol)], place)
    speeds.set_ylabel("Change in velocity (km/s)")
    constants.set_ylabel("Change in constant (standard errors)")
    figure.suptitle(plain(title))
    return figure


def _panel(ax: "Axes", changes: list[tuple[str, str, float]], place: dict[str, int]) -> None:
    points = [(name, place[stage], change) for name, stage, change in changes if stage in place]
    for index, name in enumerate(sorted({name for name, _, _ in points})):
        x, y = zip(*((x, y) for own, x, y in points if own == name), strict=True)
        # Events and constants have markers that no mode has.
        other = run_style(index) | {"marker": "1234+"[index % 5], "ms": 5}
        style = mode_style(name) if name in AXIAL_MODES or "@" in name else other
        ax.plot(x, y, **{"ls": "none", "ms": 3, "label": name} | style)
    if lost := [x for _, x, change in points if isnan(change)]:
        ax.plot(lost, [0] * len(lost), "x", color=RED, label="gained or lost")
    ax.axhline(0, color="0.6", lw=0.7)
    ax.set(xlabel="Stage", title="" if points else "Nothing moved")
    names = short_names(place, 12) | {ALL: "joint fit"}
    ticks = list(place.items())[:: -(-len(place) // 7)]
    ax.set_xticks([index for _, index in ticks], [names[stage] for stage, _ in ticks], rotation=45, ha="right")
