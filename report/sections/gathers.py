"""Reflection gathers and their semblance panels."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.arrivals.shown_traces import reviewed_arrivals
from ...analysis.reflections.gathers import Line, load_gather, offsets_to_use, reflection_lines, t0_window
from ...analysis.results.arrivals import Action, Arrival
from ...analysis.results.collection import Results
from ...analysis.results.reflections import COMPONENTS, Moveout, Nmo, ReflectionEvent
from ...analysis.results.units import DEG, KM_S, MM, US
from ...lab_config import InputError
from ...physics.voigt import Array
from ...processing import Flag
from ...processing.reflection import Gather
from ..figures.legends import finished
from ..figures.names import short_names
from ..figures.style import BLUE, GREEN, RED, chosen, own_or_new, panels, spread
from ..figures.wiggles import balanced
from ..pages.html_tables import with_error
from ..pages.section import Plate, Section, distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The report shows this many stages, for the first and last azimuth.
MOST_STAGES = 4
#: A panel of semblance spans these multiples of its pick's velocity.
AROUND = (0.6, 1.6)


def plot_gather(
    results: Results,
    ax: "Axes | None" = None,
    *,
    event: str | None = None,
    stage: str | None = None,
    azimuth_deg: float | None = None,
) -> "Axes":
    """A conditioned gather, with the hyperbola of an event's onset. Any known delay is subtracted.

    Args:
        results: Of a run with reflections.
        ax: Where to draw; a new figure by default.
        event: "PP", "PS" or "SH". This, the `stage` and the line's `azimuth_deg` are the first by default.

    Returns:
        The axes, with offset in mm and time in µs.
    """
    from matplotlib.collections import LineCollection

    pick, ax = _chosen_pick(results, event, stage, azimuth_deg), own_or_new(ax)
    ax.set(title=_title(results, pick), xlabel="Offset (mm)", ylabel="Time (µs)")
    if (gather := _load(results, pick, reviewed_arrivals(results))[1]) is None:
        return ax
    offsets, shown = MM.of(gather.offsets), gather.times >= 0
    times, swing = US.of(gather.times[shown]), 0.6 * np.median(np.diff(offsets))
    traces = balanced(gather.conditioned[:, shown])
    if np.isfinite(pick.t0):
        # Scaled to the reflection, beside which the surface wave is clipped.
        size = np.abs(gather.flatten(gather.conditioned, pick.t0, pick.vnmo, (0, 2))).max(axis=1, keepdims=True)
        traces = np.clip(0.8 * gather.conditioned[:, shown] / np.maximum(size, 1e-300), -1, 1)
    segments = [np.column_stack([offset + swing * trace, times]) for offset, trace in zip(offsets, traces, strict=True)]
    ax.add_collection(LineCollection(segments, colors="0.15", linewidths=0.45))
    ax.autoscale_view()
    if np.isfinite(pick.t0):
        x, (colour, label) = np.linspace(offsets[0] - swing, offsets[-1] + swing), _marked(pick)
        ax.plot(x, US.of(np.hypot(pick.t0, MM.to_si(x) / pick.vnmo)), color=colour, lw=0.7, label=label)
    ax.yaxis.set_inverted(True)
    return finished(ax)


def plot_semblance(
    results: Results,
    ax: "Axes | None" = None,
    *,
    event: str | None = None,
    stage: str | None = None,
    azimuth_deg: float | None = None,
) -> "Axes":
    """The semblance, from white (0) to black (1), around where an event can lie; and its pick.

    Args:
        results: Of a run with reflections.
        ax: Where to draw; a new figure by default.
        event: "PP", "PS" or "SH". This, the `stage` and the line's `azimuth_deg` are the first by default.

    Returns:
        The axes, with velocity in km/s and t0 in µs.
    """
    pick, ax = _chosen_pick(results, event, stage, azimuth_deg), own_or_new(ax)
    ax.set(title=_title(results, pick), xlabel="NMO velocity (km/s)", ylabel="t0 (µs)")
    if panel := semblance_map(results, pick, reviewed_arrivals(results)):
        t0, velocity, semblance = panel
        ax.pcolormesh(KM_S.of(velocity), US.of(t0), semblance, cmap="Greys", vmin=0, vmax=1, rasterized=True)
        if np.isfinite(pick.t0):
            edge, label = _marked(pick)
            ax.plot(KM_S.of(pick.vnmo), US.of(pick.t0), "o", mfc="white", mec=edge, mew=1.3, ms=5, label=label)
        ax.yaxis.set_inverted(True)
    return finished(ax)


def semblance_map(results: Results, pick: Nmo | Moveout, picks: Sequence[Arrival]) -> tuple[Array, Array, Array] | None:
    """t0 (s), velocity (m/s) and semblance `(t0, velocity)` around the pick, and where its event can lie by `picks`."""
    line, gather = _load(results, pick, picks, as_scanned=True)
    if gather is None:
        return None
    earliest, latest, *_ = t0_window(gather, line, pick.event, picks, None)
    earliest, latest = float(np.fmin(earliest, pick.t0)), float(np.fmax(latest, pick.t0))
    t0, velocity, semblance, _ = gather.panel(earliest - 2 * gather.period, latest + 2 * gather.period)
    slowest, fastest = np.fmin(pick.vnmo, pick.automatic), np.fmax(pick.vnmo, pick.automatic)
    near = ~(velocity < AROUND[0] * slowest) & ~(velocity > AROUND[1] * fastest)
    near |= near.sum() < 2
    return t0, velocity[near], semblance.T[:, near]


def _marked(pick: Nmo) -> tuple[str, str]:
    """An event's colour, and its entry in the legend."""
    if pick.flags:
        return RED, f"{pick.event}, {'rejected' if pick.edit is Action.REJECT else 'doubtful'}"
    return (GREEN, f"{pick.event}, set by a person") if pick.edit is Action.MOVE else (BLUE, f"{pick.event} onset")


def _degrees(pick: Nmo) -> float:
    return round(DEG.of(pick.azimuth), 6)


def _chosen_pick(results: Results, event: str | None, stage: str | None, azimuth_deg: float | None) -> Nmo:
    picks = results.nmo
    picks = picks.where(event=chosen("event", event, distinct(p.event for p in picks if p.event in COMPONENTS), picks))
    picks = picks.where(stage=chosen("stage", stage, distinct(pick.stage for pick in picks), picks))
    by_azimuth = {_degrees(pick): pick for pick in picks}
    return by_azimuth[chosen("azimuth", azimuth_deg, list(by_azimuth), picks)]


def _load(
    results: Results, pick: Nmo | Moveout, picks: Sequence[Arrival], as_scanned: bool = False
) -> tuple[Line, Gather | None]:
    if (archive := results.archive) is None:
        raise InputError("these results hold no traces. Open the folder that has the run.h5.")
    lines = (line for line in reflection_lines(archive) if line.stage == pick.stage)
    line = min(lines, key=lambda line: abs(line.azimuth - pick.azimuth))
    nearest = offsets_to_use(archive, line, pick.event, results.recipe) if as_scanned else None
    return line, load_gather(archive, line, pick.event, results.recipe, results.delays, picks, nearest)[0]


def _title(results: Results, pick: Nmo) -> str:
    result = f"{with_error(KM_S.of(pick.vnmo), KM_S.of(pick.error))} km/s"
    if pick.flags:
        result = "absent" if Flag.ABSENT in pick.flags else "no reliable pick"
    return f"{short_names((row.stage for row in results.nmo), 18)[pick.stage]}, {_degrees(pick):g}°\n{result}"


def _grid(results: Results, event: ReflectionEvent, plot: Callable[..., "Axes"], height: float) -> "Figure":
    lines = [(pick.stage, _degrees(pick)) for pick in results.nmo.where(event=event)]
    stages = spread(distinct(stage for stage, _ in lines), MOST_STAGES)
    azimuths = spread(sorted({azimuth for _, azimuth in lines}), 2)
    figure, axes = panels(len(azimuths), len(stages), max(height, 3.0 / len(azimuths)), sharex=True, sharey=True)
    for ax, (azimuth, stage) in zip(axes.flat, product(azimuths, stages), strict=True):
        if (stage, azimuth) in lines:
            plot(results, ax, event=event, stage=stage, azimuth_deg=azimuth).label_outer()
    return figure


def _spectra(results: Results, event: ReflectionEvent) -> "Figure":
    figure = _grid(results, event, plot_semblance, 1.9)
    if images := [image for ax in figure.axes for image in ax.collections]:
        figure.colorbar(images[0], ax=figure.axes, label="Semblance", aspect=30)
    return figure


def _plates(results: Results) -> Iterator[Plate]:
    for event, component in COMPONENTS.items():
        if results.archive and (picks := results.nmo.where(event=event)):
            is_picked = bool(picks.known("t0"))
            caption = f"Conditioned {component} gathers{f', with the hyperbola of {event}' if is_picked else ''}."
            caption += " Any known delay is subtracted."
            yield Plate(f"gathers-{event}", caption, partial(_grid, results, event, plot_gather, 2.7))
            caption = f"Semblance where {event} can lie."
            caption += " A pick is at the pulse's onset, ahead of the ridge that its energy makes." * is_picked
            yield Plate(f"semblance-{event}", caption, partial(_spectra, results, event))


def section(results: Results) -> Section:
    return Section("Gathers", list(_plates(results)), {})
