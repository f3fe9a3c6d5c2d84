"""NMO velocities by azimuth."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.results.collection import Results
from ...analysis.results.reflections import Ellipse
from ...analysis.results.remarks import NONE
from ...analysis.results.table import Table
from ...analysis.results.topics import Topic
from ...analysis.results.units import KM_S
from ...lab_config import InputError
from ...physics import nmo_ellipse
from ..figures.legends import finished
from ..figures.names import short_names
from ..figures.style import BLACK, BLUE, GREEN, ORANGE, PURPLE, RED, chosen, own_or_new, panels, spread
from ..pages.section import Plate, Section, columns, distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NMO_COLUMNS = ("stage", "event", "azimuth_deg", "t0_us", "vnmo_km_s", "error_km_s", "semblance", "flags", "edit")
_STAGE_STYLES = list(zip((BLACK, BLUE, GREEN, RED, ORANGE, PURPLE), "osD^v<", strict=True))


def plot_ellipses(results: Results, ax: "Axes | None" = None, *, event: str | None = None) -> "Axes":
    """An event's NMO velocity by azimuth with the fitted ellipses, for up to six stages.

    Args:
        results: Of a run with reflections along several azimuths.
        ax: Where to draw, made with `projection="polar"`; a new figure by default.
        event: "PP", "PS", "SH" or "SV"; the first by default.

    Returns:
        The axes, with velocity in km/s.
    """
    fitted = _fitted(results)
    event = chosen("event", event, distinct(row.event for row in fitted), fitted)
    polar: Any = own_or_new(ax, "polar")
    if polar.name != "polar":
        raise InputError('ellipses need polar axes. Make them with projection="polar".')
    turn, stages = np.linspace(0, 2 * np.pi, 181), spread(distinct(row.stage for row in fitted), len(_STAGE_STYLES))
    for stage, (colour, marker) in zip(stages, _STAGE_STYLES, strict=False):
        for row in fitted.where(event=event, stage=stage):
            polar.plot(turn, KM_S.of(nmo_ellipse(turn - row.axis, row.along_x1, row.along_x2)), color=colour, lw=0.7)
            picks = results.nmo.where(event=event, stage=stage, flags=NONE)
            # A label that begins with an underscore would be left out of the legend.
            label = f" {short_names(stages, 20)[stage]}"
            polar.plot(picks.array("azimuth"), KM_S.of(picks.array("vnmo")), marker, color=colour, ms=3, label=label)
    polar.set_xticks(np.radians([0, 90, 180, 270]), ["x1", "x2", "", ""])
    polar.set(title=f"{event} (km/s)", ylim=(0, 1.08 * polar.get_ylim()[1]), rlabel_position=225)
    polar.yaxis.get_major_locator().base.set_params(nbins=4)
    polar.spines["polar"].set_visible(False)
    polar.grid(color="0.85", lw=0.5)
    return finished(polar)


def _fitted(results: Results) -> Table[Ellipse]:
    return results.ellipses.known("along_x1").known("along_x2")


def _figure(results: Results) -> "Figure":
    events = distinct(row.event for row in _fitted(results))
    figure, axes = panels(1, len(events), 3.0, subplot_kw={"projection": "polar"})
    for ax, event in zip(axes[0], events, strict=True):
        plot_ellipses(results, ax, event=event)
    return figure


def section(results: Results) -> Section:
    plates = []
    if _fitted(results):
        plates.append(Plate("ellipses", "NMO velocity by azimuth, and the fitted ellipses.", partial(_figure, results)))
    tables = {
        "NMO velocities": columns(results.nmo.known("vnmo"), *NMO_COLUMNS),
        "NMO ellipses": results.ellipses,
        "NMO velocities corrected for the hyperbola's bias": results.corrected_nmo,
    }
    return Section("Reflections", plates, tables, topics=(Topic.REFLECTIONS,) if results.velocities else ())
