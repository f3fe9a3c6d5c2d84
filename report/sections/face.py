"""The velocity across a block's face."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.results.collection import Results
from ...analysis.results.units import KM_S, MM, PERCENT
from ..figures.legends import finished
from ..figures.names import short_names
from ..figures.style import chosen, own_or_new, panels, spread
from ..pages.section import Plate, distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Full colour is a departure of at least this share, and of so many standard errors: chance must look pale.
LEAST_RANGE, SIGMAS = 0.02, 8


def plot_velocity_map(results: Results, ax: "Axes | None" = None, *, stage: str | None = None) -> "Axes":
    """The x3 P velocity across the face, as its departure from the stage's median. All stages have one scale.

    Args:
        results: Of a run with shots at several places.
        ax: Where to draw; a new figure by default.
        stage: The first by default.

    Returns:
        The axes, in mm.
    """
    ax = _map(results, own_or_new(ax), chosen("stage", stage, _stages(results), results.velocity_map))
    ax.figure.colorbar(ax.collections[0], location="bottom", label="P3 less its median (%)")
    return finished(ax)


def _stages(results: Results) -> list[str]:
    return distinct(row.stage for row in results.velocity_map.known("velocity"))


def _departures(results: Results, stage: str) -> tuple[np.ndarray, float]:
    velocity = results.velocity_map.where(stage=stage).known("velocity").array("velocity")
    return velocity / np.median(velocity) - 1, float(np.median(velocity))


def _map(results: Results, ax: "Axes", stage: str) -> "Axes":
    known, (departure, median) = results.velocity_map.known("velocity"), _departures(results, stage)
    largest = max(np.abs(_departures(results, each)[0]).max() for each in _stages(results))
    end = PERCENT.of(np.nanmax([LEAST_RANGE, largest, SIGMAS * np.median(known.array("error")) / median]))
    x1, x2 = (MM.of(known.where(stage=stage).array(name)) for name in ("x1", "x2"))
    ax.scatter(x1, x2, c=PERCENT.of(departure), s=90, cmap="RdBu", vmin=-end, vmax=end, edgecolors="0.4", lw=0.5)
    title = f"{short_names(_stages(results), 20)[stage]}\nmedian {KM_S.of(median):.3f} km/s"
    ax.set(title=title, xlabel="x1 (mm)", ylabel="x2 (mm)", aspect="equal")
    ax.margins(0.2)
    return ax


def _figure(results: Results) -> "Figure":
    stages = spread(_stages(results), 4)
    figure, axes = panels(1, len(stages), 2.8, sharex=True, sharey=True)
    for ax, stage in zip(axes[0], stages, strict=True):
        _map(results, ax, stage).label_outer()
    options = {"location": "bottom", "shrink": 0.6, "aspect": 30, "label": "P3 less its median (%)"}
    figure.colorbar(axes[0, 0].collections[0], ax=figure.axes, **options)
    return figure


def plates(results: Results) -> list[Plate]:
    caption = "The x3 velocity across the face. Under uniform stress, the pattern stays as it is."
    return [Plate("velocity-map", caption, partial(_figure, results))] if _stages(results) else []
