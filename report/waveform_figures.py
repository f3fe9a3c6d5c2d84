"""Figures of traces: transmission series with their picks, gathers, and semblance panels."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ..analysis.findings import Tables, records
from ..analysis.gathers import EVENTS, Line, load_gather, reflection_lines, t0_window
from ..analysis.trace_sets import load_traces, rows_by_stage
from ..lab_config import Recipe
from ..lab_config.modes import parse_mode
from ..physics.voigt import Array
from ..store import Archive
from .style import BLUE, RED, Plate, panels, spread

#: More wiggles than this merge into black, so a longer series is drawn as an image.
MOST_WIGGLES = 40
#: Gathers are shown for this many stages, and for the first and last azimuth.
MOST_STAGES = 4


def pick_window(times: Array, picks: Any) -> tuple[float, float]:
    """The times (µs) that show a mode's picks with some periods around them."""
    found = picks.loc[picks["flags"] == "", "time_us"]
    found = found if len(found) else picks["time_us"].dropna()
    if not len(found):
        return float(times[0]), float(times[-1])
    period = picks["period_us"].max()
    return max(found.min() - 4 * period, times[0]), min(found.max() + 5 * period, times[-1])


def balanced(traces: Array) -> Array:
    """Each trace about its median and scaled to its peak; gaps stay NaN."""
    filled = np.where(np.isfinite(traces).any(axis=1, keepdims=True), traces, 0)
    filled = filled - np.nanmedian(filled, axis=1, keepdims=True)
    return filled / np.maximum(np.nanmax(np.abs(filled), axis=1, keepdims=True), 1e-300)


def series_plates(archive: Archive, tables: Tables) -> Iterator[Plate]:
    """A figure for each direction of travel, with a panel for each mode."""
    by_direction: dict[str, list[str]] = {}
    for mode in sorted(set(tables["_picks"]["mode"])):
        axis = parse_mode(mode).axis
        by_direction.setdefault(
            f"x{axis + 1}" if axis is not None else mode.partition("@")[2].replace("/", "-") + "deg", []
        ).append(mode)
    names = archive.experiment.stage_names
    for direction, modes in sorted(by_direction.items()):
        figure, axes = panels(1, len(modes), float(np.clip(1.2 + 0.22 * len(names), 2.4, 5.5)), sharey=True)
        for axis, mode in zip(axes[0], modes, strict=True):
            _series(axis, archive, tables, mode)
        ticks = np.unique(np.linspace(0, len(names) - 1, 22).round().astype(int))
        axes[0, 0].set_yticks(ticks, [names[tick][:24] for tick in ticks])
        axes[0, 0].set(ylim=(len(names), -1), ylabel="Stage, in time order")
        caption = (
            f"Unfiltered traces along {direction}, each scaled to its peak. Blue marks are sound picks with their "
            "errors; red crosses are doubtful."
        )
        yield Plate(f"waveforms-{direction}", "Waveforms", caption, figure)


def _series(axis: Any, archive: Archive, tables: Tables, mode: str) -> None:
    rows, names = rows_by_stage(archive, mode), archive.experiment.stage_names
    shots, place = load_traces(archive, list(rows.values())), {name: index for index, name in enumerate(names)}
    picks = tables["picks"].loc[tables["picks"]["mode"] == mode]
    period = tables["_picks"].loc[tables["_picks"]["mode"] == mode, "period_us"].max()
    first, last = pick_window(shots.times * 1e6, picks.assign(period_us=period))
    shown = (shots.times * 1e6 >= first) & (shots.times * 1e6 <= last)
    times, traces, level = shots.times[shown] * 1e6, balanced(shots.traces[:, shown]), [place[stage] for stage in rows]
    if len(names) <= MOST_WIGGLES:
        axis.add_collection(
            LineCollection(
                [np.column_stack([times, y - 0.6 * trace]) for y, trace in zip(level, traces, strict=True)],
                colors="0.15",
                linewidths=0.55,
            )
        )
    else:
        image = np.zeros((len(names), len(times)))
        image[level] = np.nan_to_num(traces)
        axis.imshow(
            image,
            cmap="gray_r",
            vmin=-0.8,
            vmax=0.8,
            aspect="auto",
            interpolation="nearest",
            extent=(times[0], times[-1], len(names) - 0.5, -0.5),
        )
    y, sound = np.array([place[stage] for stage in picks["stage"]]), (picks["flags"] == "").to_numpy()
    time, error = picks["time_us"].to_numpy(), picks["error_us"].to_numpy()
    few = len(names) <= MOST_WIGGLES
    axis.errorbar(
        time[sound],
        y[sound],
        xerr=error[sound] if few else None,
        fmt="|" if few else ".",
        color=BLUE if few else "#00E5FF",
        ms=9 if few else 2,
        mew=1.2 if few else 0.5,
        elinewidth=2,
    )
    axis.plot(time[~sound], y[~sound], "x", color=RED, ms=4)
    axis.set(title=mode, xlabel="Time after trigger (µs)", xlim=(first, last))


def gather_plates(archive: Archive, tables: Tables, recipe: Recipe) -> Iterator[Plate]:
    """For each event, its gathers with the moveout curves, and their semblance panels."""
    picks = {(pick.stage, pick.azimuth_deg, pick.event): pick for pick in records(tables["nmo"])}
    for event, component in EVENTS.items():
        lines = {(line.stage, line.azimuth_deg): line for line in reflection_lines(archive) if component in line.rows}
        if not lines:
            continue
        stages = spread(list(dict.fromkeys(stage for stage, _ in lines)), MOST_STAGES)
        azimuths = spread(sorted({azimuth for _, azimuth in lines}), 2)
        gathers, wiggles = panels(len(azimuths), len(stages), 2.7, sharex=True, sharey=True)
        spectra, maps = panels(len(azimuths), len(stages), 1.9, sharex=True, sharey=True)
        image = None
        for (row, azimuth), (column, stage) in product(enumerate(azimuths), enumerate(stages)):
            if (line := lines.get((stage, azimuth))) is not None:
                pick = picks[stage, azimuth, event]
                _gather(wiggles[row, column], archive, tables, recipe, line, pick)
                image = _panel(maps[row, column], archive, tables, recipe, line, pick) or image
        for axes, xlabel, ylabel in ((wiggles, "Offset (mm)", "Time (µs)"), (maps, "NMO velocity (km/s)", "t0 (µs)")):
            axes[0, 0].invert_yaxis()
            for axis in axes[-1]:
                axis.set_xlabel(xlabel)
            for axis in axes[:, 0]:
                axis.set_ylabel(ylabel)
        if image is not None:
            spectra.colorbar(image, ax=maps, label="Semblance", aspect=30)
        gathers.legend([Line2D([], [], color=BLUE)], [f"{event} onset"], loc="outside lower center")
        yield Plate(
            f"gathers-{event}",
            "Reflections",
            f"Conditioned {component} gathers, with the hyperbola of {event}. Times exclude the system delay.",
            gathers,
        )
        caption = f"Semblance of {event}. The pick lies at the pulse's onset, ahead of the ridge that its energy makes."
        yield Plate(f"semblance-{event}", "Reflections", caption, spectra)


def _title(line: Line, pick: Any) -> str:
    result = f"{pick.vnmo_km_s:.3f} km/s" if not pick.flags else "absent" if pick.flags == "absent" else "doubtful"
    return f"{line.stage[:18]}, {line.azimuth_deg:g}°\n{result}"


def _gather(axis: Any, archive: Archive, tables: Tables, recipe: Recipe, line: Line, pick: Any) -> None:
    axis.set_title(_title(line, pick))
    gather, _ = load_gather(archive, line, pick.event, recipe, tables["delays"], tables["_picks"])
    if gather is None:
        return
    offsets, shown = gather.offsets * 1e3, gather.times >= 0
    times, swing = gather.times[shown] * 1e6, 0.6 * np.median(np.diff(offsets))
    traces = balanced(gather.conditioned[:, shown])
    if np.isfinite(pick.t0_us):
        # Scaled to the reflection, beside which the surface wave is clipped.
        size = np.abs(gather.flatten(gather.conditioned, pick.t0_us * 1e-6, pick.vnmo_km_s * 1e3, (0, 2))).max(
            axis=1, keepdims=True
        )
        traces = np.clip(0.8 * gather.conditioned[:, shown] / np.maximum(size, 1e-300), -1, 1)
    segments = [np.column_stack([offset + swing * trace, times]) for offset, trace in zip(offsets, traces, strict=True)]
    axis.add_collection(LineCollection(segments, colors="0.15", linewidths=0.45))
    axis.autoscale_view()
    x = np.linspace(offsets[0] - swing, offsets[-1] + swing)
    axis.plot(x, np.hypot(pick.t0_us, x / pick.vnmo_km_s), color=RED if pick.flags else BLUE, lw=0.7)


def semblance_map(
    archive: Archive, tables: Tables, recipe: Recipe, line: Line, event: str
) -> tuple[Array, Array, Array] | None:
    """t0 (µs), velocity (km/s) and semblance `(t0, velocity)` around where an event can lie."""
    gather, _ = load_gather(archive, line, event, recipe, tables["delays"], tables["_picks"], recipe.reflection.offsets)
    if gather is None:
        return None
    earliest, latest, *_ = t0_window(gather, line, event, tables["_picks"], None)
    t0, velocity, semblance, _ = gather.panel(earliest - 2 * gather.period, latest + 2 * gather.period)
    return t0 * 1e6, velocity / 1e3, semblance.T


def _panel(axis: Any, archive: Archive, tables: Tables, recipe: Recipe, line: Line, pick: Any) -> Any:
    axis.set_title(_title(line, pick))
    if (panel := semblance_map(archive, tables, recipe, line, pick.event)) is None:
        return None
    t0, velocity, semblance = panel
    image = axis.pcolormesh(velocity, t0, semblance, cmap="Greys", vmin=0, vmax=1, rasterized=True)
    axis.plot(pick.vnmo_km_s, pick.t0_us, "o", mfc="white", mec=RED if pick.flags else BLUE, mew=1.3, ms=5)
    return image
