"""Mohr circles and failure envelopes of several tests."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.compare.comparing import Comparison
from ...analysis.compare.envelopes import CRITERIA, HOEK_BROWN, MOHR_COULOMB, failures
from ...analysis.results.compared import Envelope
from ...analysis.results.mechanics import Strength
from ...analysis.results.table import Table
from ...analysis.results.units import MPA
from ..figures.names import short_names
from ..figures.style import BLACK, RED, panels, run_style
from ..pages.section import Plate, Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINES = {MOHR_COULOMB: ("Mohr-Coulomb", BLACK, "-"), HOEK_BROWN: ("Hoek-Brown", RED, "--")}


def _figure(failed: dict[str, Strength], fitted: Table[Envelope], order: list[str]) -> "Figure":
    figure, ((mohr, strengths),) = panels(1, 2, 2.9)
    angle, names = np.linspace(0, np.pi, 120), short_names(failed, 40)
    for name, row in failed.items():
        style, radius, least = run_style(order.index(name)), MPA.of(row.peak) / 2, MPA.of(row.confining)
        mohr.plot(least + radius * (1 + np.cos(angle)), radius * np.sin(angle), color=style["color"])
        strengths.errorbar(least, 2 * radius, MPA.of(row.error), ls="none", ms=4.5, label=names[name], **style)
    # From a tension on, so that the envelopes reach the axis of shear stress.
    tension, most = min(row.peak for row in failed.values()) / 3, max(row.confining for row in failed.values())
    confining = np.linspace(-tension, 1.15 * most, 400)
    for criterion, (label, colour, dashes) in _LINES.items():
        peak = CRITERIA[criterion][0](confining, *fitted.where(criterion=criterion).array("value"))
        # Each circle touches the envelope at a point that follows from the slope of σ1 against σ3.
        slope = 1 + np.gradient(peak, confining)
        normal, shear = confining + peak / (slope + 1), peak * np.sqrt(slope) / (slope + 1)
        mohr.plot(MPA.of(normal), MPA.of(shear), dashes, color=colour)
        strengths.plot(MPA.of(confining), MPA.of(peak), dashes, color=colour, label=label)
    mohr.set(xlabel="Effective normal stress (MPa)", ylabel="Shear stress (MPa)", aspect="equal")
    mohr.set(xlim=(0, None), ylim=(0, None))
    strengths.set(xlabel="Effective confining pressure (MPa)", ylabel="Peak differential stress (MPa)")
    strengths.set(xlim=(-0.03 * MPA.of(most), 1.15 * MPA.of(most)), ylim=(0, None))
    return figure


def sections(comparison: Comparison) -> list[Section]:
    if not (fitted := comparison.own.table(Envelope)):
        return []
    draw = partial(_figure, failures(comparison.runs), fitted, [run.name for run in comparison.runs])
    caption = "Mohr circles at the peaks, and the peaks against confining pressure, with both envelopes."
    return [Section("Failure envelopes", [Plate("envelope", caption, draw)], {"Parameters": fitted})]
