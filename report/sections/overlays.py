"""The velocities, moduli and constants of several runs on shared axes."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...analysis.compare.comparing import Comparison
from ...analysis.compare.runs import Run
from ...analysis.results.compared import Difference
from ...analysis.results.phrases import capitalised, plus_minus
from ...analysis.results.rock import ALL
from ...analysis.results.units import G_CM3, GPA, KM_S, KPA, MPA
from ...analysis.rock.conditions import LOAD, load_varies
from ...analysis.rock.stress_path import load_axis
from ...lab_config.modes import parse_mode
from ..figures.names import short_names
from ..figures.stage_axis import SMALL_LOADS, StageAxis, first_loading, stage_axis
from ..figures.style import panels, run_style
from ..pages.section import Plate, Section, distinct

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: By panel title, a run's rows of a stage, a value and its error.
Panels = dict[str, list[tuple[str, float, float]]]
MOST_PANELS, ACROSS = 9, 3


def _axes(runs: list[Run]) -> list[StageAxis]:
    """One quantity and unit for all: what they are all drawn against; or else the load; or else the run."""
    loads = [np.array([row.compression for row in run.results.stages]) for run in runs]
    kinds = {run.results.stages[0].against for run in runs}
    if len(kinds) == 1 and not kinds & {LOAD, "stage", ""}:
        own = [stage_axis(run.results) for run in runs]
        if len({axis.label for axis in own}) == 1:
            return own
    if not load_varies(np.vstack(loads)):
        return [
            StageAxis(dict.fromkeys((row.stage for row in run.results.stages), index), "")
            for index, run in enumerate(runs)
        ]
    names = {load_axis(load)[1] for load in loads if load_varies(load)}
    basis = next((load for load in loads if load_varies(load)), np.vstack(loads))
    places = [load_axis(basis, load)[0] if len(names) < 2 else load.mean(axis=1) for load in loads]
    name, unit = load_axis(basis)[1] if len(names) < 2 else "mean effective stress", MPA
    unit = KPA if max(np.abs(each).max() for each in places) < SMALL_LOADS else unit
    label = f"{capitalised(name)} ({unit.symbol})"
    return [
        StageAxis({row.stage: float(unit.of(x)) for row, x in zip(run.results.stages, own, strict=True)}, label, True)
        for run, own in zip(runs, places, strict=True)
    ]


def _velocities(run: Run) -> Panels:
    found: Panels = {}
    for row in run.results.velocities.known("velocity"):
        found.setdefault(f"{row.mode} (km/s)", []).append((row.stage, KM_S.of(row.velocity), KM_S.of(row.error)))
    return dict(sorted(found.items(), key=lambda item: parse_mode(item[0].split()[0]).name))


def _moduli(run: Run) -> Panels:
    found: Panels = {}
    names = {
        "E": "Young's modulus (GPa)",
        "K": "Bulk modulus (GPa)",
        "G": "Shear modulus (GPa)",
        "nu": "Poisson's ratio",
    }
    along = max((row.direction for row in run.results.moduli), default="")
    for row in run.results.moduli.where(direction=along):
        size = 1.0 if row.modulus == "nu" else GPA.size
        found.setdefault(names[row.modulus], []).append((row.stage, row.value / size, row.error / size))
    return found


def _overlay(runs: list[Run], styles: list[dict[str, Any]], values: Callable[[Run], Panels]) -> "Figure":
    by_run, names = [values(run) for run in runs], short_names((run.name for run in runs), 40)
    titles = distinct(title for each in by_run for title in each)[:MOST_PANELS]
    across = 2 if len(titles) == 4 else min(len(titles), ACROSS)
    figure, grid = panels(-(-len(titles) // across), across, 2.7)
    for run, axis, style, own in zip(runs, _axes(runs), styles, by_run, strict=True):
        first = first_loading(run.results)
        for ax, title in zip(grid.flat, titles, strict=False):
            rows = own.get(title, [])
            axis.points(ax, [row for row in rows if row[0] in first], label=names[run.name], **style)
            axis.points(ax, [row for row in rows if row[0] not in first], mfc="white", zorder=1.5, **style)
            ax.set(xlabel=axis.label, ylabel=title)
            if not axis.label:
                ax.set(xticks=[], xlim=(-0.7, len(runs) - 0.3))
    for ax in grid.flat[len(titles) :]:
        ax.remove()
    return figure


def _batches(runs: list[Run], styles: list[dict[str, Any]]) -> "Figure":
    figure, (axes,) = panels(1, 2, 3.0)
    for ax, wave in zip(axes, ("vp", "vs"), strict=True):
        for run, style in zip(runs, styles, strict=True):
            density, value, error = (run.results.samples.array(field) for field in ("density", wave, f"{wave}_error"))
            label = short_names((each.name for each in runs), 40)[run.name]
            ax.errorbar(
                G_CM3.of(density), KM_S.of(value), KM_S.of(error), ls="none", ms=3, lw=0.6, label=label, **style
            )
        ax.set(xlabel="Density (g/cm³)", ylabel=f"{wave.capitalize()} (km/s)")
    return figure


def _constants(runs: list[Run]) -> pd.DataFrame:
    rows = []
    for run in runs:
        named = [(row.constant, row) for row in run.results.toe.where(stage=ALL).known("value")]
        named += [(row.combination, row) for row in run.results.toe_combinations.where(stage=ALL)]
        rows += [(run.name, name, plus_minus(GPA.of(row.value), GPA.of(row.error))) for name, row in named]
    return pd.DataFrame(rows, columns=["run", "constant", "value (GPa)"])


def sections(comparison: Comparison) -> list[Section]:
    styled = [
        (run, run_style(index)) for index, run in enumerate(comparison.runs) if run.results.velocities.known("velocity")
    ]
    single, batches = ([pair for pair in styled if bool(pair[0].results.samples) == kind] for kind in (False, True))
    plates, later = [], " Open markers are not on the first loading, as on unloading."
    if single:
        runs, styles = (list(each) for each in zip(*single, strict=True))
        later *= any(len(first_loading(run.results)) < len(run.results.stages) for run in runs)
        plates.append(
            Plate(
                "velocities",
                f"The reliable velocities of each run, with their whole errors.{later}",
                partial(_overlay, runs, styles, _velocities),
            )
        )
        if any(run.results.moduli for run in runs):
            caption = f"Dynamic moduli by the isotropic formulas, along x3 where that was measured.{later}"
            plates.append(Plate("moduli", caption, partial(_overlay, runs, styles, _moduli)))
    if batches:
        runs, styles = (list(each) for each in zip(*batches, strict=True))
        plates.append(Plate("batches", "The plugs of each batch, with their errors.", partial(_batches, runs, styles)))
    tables = {"Third-order constants, joint fits": _constants(comparison.runs)}
    return [Section("Side by side", plates, tables | {"Against the first run": comparison.own.table(Difference)})]
