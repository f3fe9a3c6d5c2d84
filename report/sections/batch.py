"""A batch: its table, its cross-plots, and every trace around its pick."""

import re
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.arrivals.shown_traces import counted_from, recorded
from ...analysis.batch.trends import VP_AXIS
from ...analysis.results.arrivals import Arrival
from ...analysis.results.batch import axes_of
from ...analysis.results.collection import Results
from ...analysis.results.phrases import plus_minus
from ...analysis.results.units import GPA, KM_S, US
from ...physics.voigt import Array
from ...store.tables.headings import split_heading
from ..figures.legends import finished
from ..figures.names import plain, short_names
from ..figures.style import BLACK, BLUE, GREEN, ORANGE, PURPLE, RED, chosen, own_or_new, panels, spread
from ..figures.wiggles import balanced
from ..pages.section import Plate, Section, distinct
from .waveforms import AFTER, BEFORE, MOST_WIGGLES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PLOTS, MOST_NAMED = 4, 8
_STAGES = ((BLACK, "o"), (BLUE, "s"), (GREEN, "^"), (ORANGE, "D"), (PURPLE, "v"))


def plot_batch(results: Results, ax: "Axes | None" = None, *, against: str | None = None, wave: str = "vp") -> "Axes":
    """A batch's velocities against a column of its table, with any real trend, and the outliers by name.

    Args:
        results: Of a batch.
        ax: Where to draw; a new figure by default.
        against: A column of numbers, such as "porosity (%)"; or "vp (km/s)". Density by default.
        wave: "vp" or "vs".

    Returns:
        The axes, with velocity in km/s.
    """
    axes = _axes(results)
    against = chosen("column", _spelt(against, axes), list(axes), results.samples)
    ax, wave, plugs = own_or_new(ax), chosen("wave", wave, ["vp", "vs"], results.samples), results.samples
    x, y, error = axes[against], KM_S.of(plugs.array(wave)), KM_S.of(plugs.array(f"{wave}_error"))
    stages, names = distinct(plug.stage for plug in plugs), plugs.array("sample")
    for index, stage in enumerate(stages):
        own, (colour, marker) = plugs.array("stage") == stage, _STAGES[index % len(_STAGES)]
        label = plain(stage) if len(stages) > 1 else "Plugs"
        ax.errorbar(x[own], y[own], error[own], ls="none", color=colour, marker=marker, ms=3, lw=0.6, label=label)
        for trend in results.trends.where(stage=stage, quantity=wave, against=against, real=True):
            ends = np.array([end(x[own & np.isfinite(x + y)]) for end in (np.min, np.max)])
            ax.plot(ends, KM_S.of(trend.intercept + trend.slope * ends), color="0.55", zorder=0, label="Trend")
        outliers = results.outliers.where(stage=stage, quantity=wave, against=against)
        for rank, outlier in enumerate(sorted(outliers, key=lambda row: -abs(row.sigmas))):
            (at,) = np.flatnonzero(own & (names == outlier.sample))
            ax.plot(x[at], y[at], "o", mfc="none", color=RED, ms=8, label="Outlier")
            is_right = x[at] > (np.nanmin(x) + np.nanmax(x)) / 2
            beside = {"xytext": (-7 if is_right else 7, -2), "ha": "right" if is_right else "left", "size": 7}
            if rank < MOST_NAMED:
                ax.annotate(plain(outlier.sample, 20), (x[at], y[at]), textcoords="offset points", color=RED, **beside)
    ax.set(xlabel=plain(against[:1].upper() + against[1:], 50), ylabel=f"{wave.capitalize()} (km/s)")
    return finished(ax)


def _axes(results: Results) -> dict[str, Array]:
    return axes_of(results.samples) | {VP_AXIS: KM_S.of(results.samples.array("vp"))} if results.samples else {}


def _spelt(against: str | None, axes: dict[str, Array]) -> str | None:
    """A column may be named without its unit."""
    return against and next((name for name in axes if split_heading(name)[0] == split_heading(against)[0]), against)


def _cross_plot(results: Results, against: str) -> "Figure":
    waves = [wave for wave in ("vp", "vs") if results.samples.known(wave) and (wave, against) != ("vp", VP_AXIS)]
    figure, axes = panels(1, len(waves), 3.2)
    for ax, wave in zip(axes[0], waves, strict=True):
        plot_batch(results, ax, against=against, wave=wave)
    return figure


def _plotted(results: Results) -> list[str]:
    """The column that is asked for, density, and then those that the velocities follow best."""
    axes, plugs = _axes(results), results.samples
    asked = _spelt(results.archive.experiment.against, axes) if results.archive else None
    ranked = [row.against for row in sorted(results.trends, key=lambda row: -abs(row.correlation)) if row.real]
    ranked += [row.against for row in results.outliers] + list(axes)
    names = [name for name in distinct([asked, *list(axes)[:1], *ranked]) if name in axes and name != VP_AXIS]
    has_points = bool(plugs.known("vp") or plugs.known("vs"))
    return (names[:MOST_PLOTS] if has_points else []) + ([VP_AXIS] if plugs.known("vp_vs") else [])


def _table(results: Results) -> pd.DataFrame:
    shown = {"vp": ("Vp (km/s)", KM_S.size), "vs": ("Vs (km/s)", KM_S.size), "vp_vs": ("Vp/Vs", 1.0)}
    shown |= {"young": ("E (GPa)", GPA.size), "bulk": ("K (GPa)", GPA.size), "shear": ("G (GPa)", GPA.size)}
    whole = results.samples.to_frame()
    table = whole[["sample", *(["stage"] if len({*whole["stage"]}) > 1 else []), "density_g_cm3"]].copy()
    for field, (heading, size) in (shown | {"poisson": ("ν", 1.0)}).items():
        pairs = zip(results.samples.array(field) / size, results.samples.array(f"{field}_error") / size, strict=True)
        table[heading] = [plus_minus(value, error) if np.isfinite(value) else "" for value, error in pairs]
    return table.assign(problem=whole["problem"])


def section(results: Results) -> Section:
    plates = []
    for against in _plotted(results):
        stem = re.sub(r"\W+", "-", split_heading(against)[0], flags=re.ASCII).strip("-")[:40]
        name = stem if stem and all(plate.name != f"batch-{stem}" for plate in plates) else str(len(plates) + 1)
        caption = f"{'Vs' if against == VP_AXIS else 'Velocities'} against {against}, with their errors."
        caption += (
            " The line is fitted without the outliers." if results.trends.where(against=against, real=True) else ""
        )
        plates.append(Plate(f"batch-{name}", caption, partial(_cross_plot, results, against)))
    tables = {"Velocities and moduli": _table(results), "Outliers": results.outliers, "Trends": results.trends}
    return Section("The plugs", plates, tables | {"System delays": results.delays}, open_below=120)


def _around_picks(results: Results, ax: "Axes", mode: str) -> None:
    assert results.archive
    arrivals = [pick for pick in results.table(Arrival).where(mode=mode) if not pick.is_echo]
    standing = {(pick.sample, pick.stage): pick for pick in results.picks.where(mode=mode)}
    picks = [standing[arrival.sample, arrival.stage] for arrival in arrivals]
    odd = [index for index, pick in enumerate(picks) if pick.flags][: MOST_WIGGLES // 2]
    rows = sorted({*odd, *spread(range(len(picks)), MOST_WIGGLES - len(odd))})
    period = np.nanmedian([*(arrivals[row].period for row in rows), 1e-6])
    traces = recorded(results.archive, [arrivals[row] for row in rows])
    origins = np.array([picks[row].time for row in rows])
    traces = counted_from(traces, np.nan_to_num(origins, nan=np.inf), np.linspace(-BEFORE, AFTER, 400) * period)
    for level, (row, trace) in enumerate(zip(rows, balanced(traces.values), strict=True)):
        ax.plot(US.of(traces.times), level - 0.6 * trace, lw=0.55, color=RED if picks[row].flags else "0.15")
    ax.axvline(0, color=BLUE, lw=0.7)
    ax.set_yticks(range(len(rows)), list(short_names(traces.stages, 18).values()), size=6)
    ax.set(title=mode, xlabel="Time from the pick (µs)", ylim=(len(rows), -1))


def _waveforms(results: Results, modes: list[str]) -> "Figure":
    figure, axes = panels(1, len(modes), 1.2 + 0.14 * min(len(results.samples), MOST_WIGGLES))
    for ax, mode in zip(axes[0], modes, strict=True):
        _around_picks(results, ax, mode)
    return figure


def waveforms(results: Results) -> Section:
    modes = sorted({pick.mode for pick in results.table(Arrival) if not pick.is_echo})[:3]
    some = "The doubtful traces and a spread of the others" if len(results.samples) > MOST_WIGGLES else "The traces"
    caption = f"{some}, unfiltered, each around its own pick. Red ones are doubtful; one without a pick is left blank."
    return Section("Waveforms", [Plate("waveforms", caption, partial(_waveforms, results, modes))] if modes else [], {})
