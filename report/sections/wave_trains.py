"""Attenuation, and the change in velocity from the coda."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.results.arrivals import CodaChange
from ...analysis.results.collection import Results
from ...analysis.results.phrases import listing
from ...analysis.results.table import Table
from ...analysis.results.topics import Topic
from ...analysis.results.units import KHZ, KM_S, PERCENT, US
from ..figures.legends import finished
from ..figures.names import plain, short_names
from ..figures.stage_axis import Point, errors_said, first_loading, stage_axis
from ..figures.style import chosen, mode_style, own_or_new, panels
from ..pages.conditions import is_series, with_conditions
from ..pages.section import Plate, Section, columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 3
_DASHES = ("-", "--", "-.", ":")
CODA_COLUMNS = (
    "stage",
    "mode",
    "reference",
    "total_percent",
    "total_error_percent",
    "dv_v_percent",
    "error_percent",
    "correlation",
)


def plot_attenuation(results: Results, ax: "Axes | None" = None) -> "Axes":
    """Each mode's quality factor with its error, wherever the loss is measured.

    Args:
        results: Of a run with a standard, or with echoes.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    known = results.attenuation.known("q")
    modes = sorted({row.mode for row in known})
    chosen("mode", None, modes, results.attenuation)
    ax, axis, first = own_or_new(ax), stage_axis(results), first_loading(results)
    for mode in modes:
        points = [Point(row.stage, row.q, row.q_error, row.q_error) for row in known.where(mode=mode)]
        axis.series(ax, points, first, mode, **mode_style(mode))
    ax.set(xlabel=axis.label, ylabel="Quality factor Q", ylim=(0, None))
    return finished(ax)


def _codas(results: Results, mode: str) -> list[Point]:
    rows = results.coda.where(mode=mode).known("total")
    return [Point(row.stage, PERCENT.of(row.total), *[PERCENT.of(row.total_error)] * 2) for row in rows]


def _coda_modes(results: Results) -> list[str]:
    """The reference stage alone shows nothing."""
    return [mode for mode in sorted({row.mode for row in results.coda}) if len(_codas(results, mode)) > 1]


def _coda_figure(results: Results) -> "Figure":
    modes, axis, first = _coda_modes(results), stage_axis(results), first_loading(results)
    by_wave = [own for wave in "PS" if (own := [mode for mode in modes if mode.startswith(wave)])]
    groups = [[mode] for mode in modes] if len(modes) <= MOST_PANELS else by_wave
    usual = {row.stage for row in results.stages if row.reference}
    origins = {mode: results.coda.where(mode=mode).known("total")[0].reference for mode in modes}
    since = {mode: "" if stage in {*usual, ""} else f", since {plain(stage, 20)}" for mode, stage in origins.items()}
    figure, axes = panels(1, len(groups), 2.9)
    for ax, group in zip(axes[0], groups, strict=True):
        for mode in group:
            axis.series(ax, _codas(results, mode), first, f"{mode}{since[mode]}", **mode_style(mode))
        values, errors = np.transpose([point[1:3] for mode in group for point in _codas(results, mode)])
        # One stage with a vast error must not flatten the rest.
        margin = 0.05 * np.ptp(values) + 1.2 * np.quantile(errors, 0.75) or None
        limits = margin and (values.min() - margin, values.max() + margin)
        ax.set(xlabel=axis.label, ylabel="Change in velocity, by the coda (%)", ylim=limits)
    return figure


def _q_figure(results: Results) -> "Figure":
    figure, ((ax,),) = panels(1, 1, 3.1)
    plot_attenuation(results, ax)
    return figure


def _changes(results: Results) -> dict[str, list[Point]]:
    """By mode, in µs. The reference stage alone shows nothing."""
    found: dict[str, list[Point]] = {}
    for row in results.attenuation_change:
        found.setdefault(row.mode, []).append(Point(row.stage, US.of(row.tstar_change), *[US.of(row.error)] * 2))
    return {mode: points for mode, points in sorted(found.items()) if len(points) > 1}


def _spectra_figure(results: Results) -> "Figure":
    """Of the first P mode and the first S mode; then the change of t* in all."""
    from matplotlib import colormaps

    modes, colours = sorted({row.mode for row in results.spectra}), colormaps["viridis"]
    modes = [own[0] for wave in "PS" if (own := [mode for mode in modes if mode.startswith(wave)])]
    kinds = [("amplitude", mode) for mode in modes]
    kinds += [("phase_velocity", mode) for mode in modes if results.spectra.where(mode=mode).known("phase_velocity")]
    shown = {row.stage for row in results.spectra if row.mode in modes}
    count, stages = len(kinds) + bool(_changes(results)), [row.stage for row in results.stages if row.stage in shown]
    rows, names = 1 + (count > MOST_PANELS), short_names(stages, 20)
    figure, grid = panels(rows, -(-count // rows), 2.6)
    for ax, (field, mode) in zip(grid.flat, kinds, strict=False):
        for index, stage in enumerate(stages):
            if own := results.spectra.where(mode=mode, stage=stage).known(field):
                values = own.array(field) if field == "amplitude" else KM_S.of(own.array(field))
                style = {"color": colours(0.85 * index / max(len(stages) - 1, 1)), "ls": _DASHES[index % len(_DASHES)]}
                ax.plot(KHZ.of(own.array("frequency")), values, label=names[stage], **style)
        label = "amplitude over its peak" if field == "amplitude" else "phase velocity (km/s)"
        ax.set(xlabel="Frequency (kHz)", ylabel=f"{mode} {label}")
    axis, first = stage_axis(results), first_loading(results)
    for mode, points in _changes(results).items():
        axis.series(grid.flat[len(kinds)], points, first, mode, **mode_style(mode))
        grid.flat[len(kinds)].set(xlabel=axis.label, ylabel="Change of t* (µs)")
    for ax in grid.flat[count:]:
        ax.remove()
    return figure


def _spectra_caption(results: Results) -> str:
    caption = "The spectrum of the first pulse at some stages."
    if results.spectra.known("phase_velocity"):
        caption += " Its phase velocity is against the standard."
    if references := listing(row.reference for row in results.attenuation_change):
        caption += (
            f" t* is the traveltime over Q; its change counts from {references}, and includes that of the coupling."
        )
    return caption


def section(results: Results) -> Section:
    plates, modes = [], _coda_modes(results)
    if results.attenuation.known("q"):
        plates.append(Plate("attenuation", f"The quality factor. {errors_said([])}", partial(_q_figure, results)))
    if _changes(results) or results.spectra.known("phase_velocity"):
        plates.append(Plate("spectra", _spectra_caption(results), partial(_spectra_figure, results)))
    # A series has its coda in the figure of its changes.
    if modes and not is_series(results):
        caption = (
            "The change in velocity by the stretch of the coda, since the reference stage or the one that the legend "
            "names. Bars are the whole errors, which grow along the series; the longest may leave the frame."
        )
        plates.append(Plate("coda", caption, partial(_coda_figure, results)))
    codas = Table(CodaChange, [row for row in results.coda.known("total") if row.mode in modes])
    tables = {
        "Attenuation": results.attenuation,
        "Change of t*": results.attenuation_change,
        "Velocity changes from the coda": with_conditions(results, columns(codas, *CODA_COLUMNS)),
    }
    topics = (Topic.ATTENUATION,) if is_series(results) else (Topic.ATTENUATION, Topic.CODA)
    return Section("Attenuation and coda", plates, tables, topics=topics)
