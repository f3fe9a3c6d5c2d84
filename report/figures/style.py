"""How every figure looks: one colour and marker for each mode, distinct in grey too.

Matplotlib is slow to load and the QC report has no use for it, so only functions import it.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from ...analysis.results.table import Table
from ...lab_config import InputError
from ...lab_config.errors import suggestion
from ...processing.arrays import spread_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Item = TypeVar("Item")

#: Okabe and Ito's colours, which colour-blind readers tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
)
_MODES = {
    "P1": (BLUE, "o"), "P2": (RED, "s"), "P3": (BLACK, "^"), "S12": (GREEN, "D"), "S21": (ORANGE, "v"),
    "S13": (SKY, "<"), "S31": (PURPLE, ">"), "S23": ("#7F3C8D", "P"), "S32": ("#8C6D31", "X"),
}  # fmt: skip
_OBLIQUE = {"P": "d", "SV": "*", "SH": "p", "S1": "h", "S2": "8"}
#: Inches: the full width of a journal's page.
WIDTH = 7.2
#: A panel needs this many.
NARROWEST = 2.2
_SETTINGS = {
    "font.size": 8, "axes.titlesize": 8.5, "legend.fontsize": 7, "legend.frameon": False, "axes.spines.top": False,
    "axes.spines.right": False, "lines.linewidth": 1.0, "pdf.fonttype": 42, "axes.formatter.useoffset": False,
    "ps.fonttype": 42, "axes.formatter.limits": (-7, 7),
}  # fmt: skip
_TURN = threading.RLock()


@contextmanager
def house_style(width: float = WIDTH) -> Iterator[None]:
    """The style holds for every thread, so they take turns; matplotlib would not let them run at once anyway."""
    import matplotlib as mpl

    with _TURN, mpl.rc_context(_SETTINGS | {"figure.figsize": (width, width)}):  # pyright: ignore[reportArgumentType]
        yield


def mode_style(mode: str) -> dict[str, Any]:
    """An oblique mode has a marker that no other wave has, turned and coloured by its angles."""
    if mode in _MODES:
        return dict(zip(("color", "marker"), _MODES[mode], strict=True))
    from matplotlib import colormaps
    from matplotlib.markers import MarkerStyle

    wave, _, angles = mode.split()[0].partition("@")
    tilt, azimuth = (*map(float, angles.split("/")), 0.0)[:2]
    shade = (tilt / 100 + azimuth / 200 + list(_OBLIQUE).index(wave) / 3) % 1
    return {"color": colormaps["turbo"](shade), "marker": MarkerStyle(_OBLIQUE[wave]).rotated(deg=-tilt - azimuth / 2)}


def run_style(index: int) -> dict[str, Any]:
    """The colour and marker of a comparison's run, by its place among the runs."""
    colour, marker = list(_MODES.values())[index % len(_MODES)]
    return {"color": colour, "marker": marker}


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple["Figure", Any]:
    """A figure and its 2-D array of axes, each row `height` inches high. Use it within `house_style`.

    Where a narrow figure has no room for its panels side by side, they are set one under another.
    """
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    width = rcParams["figure.figsize"][0]
    if width < WIDTH and width / columns < NARROWEST:
        options = {key: value for key, value in options.items() if key != "width_ratios"}
        figure = Figure(figsize=(width, rows * columns * 0.8 * height), layout="constrained")
        return figure, figure.subplots(rows * columns, 1, squeeze=False, **options).reshape(rows, columns)
    figure = Figure(figsize=(width if columns > 1 else 0.65 * width, rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def own_or_new(ax: "Axes | None", projection: str | None = None) -> "Axes":
    """The caller's axes, or those of a new figure that a notebook shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(projection=projection)


def chosen(what: str, name: Item | None, names: Sequence[Item], table: Table[Any]) -> Item:
    """`name`, or the first of `names` if it is None. `table` is where they come from, and says why there are none."""
    if not names:
        raise InputError(f"there is nothing to draw, because {table.reason or f'no {what} has a reliable value.'}")
    if name is not None and name not in names:
        raise InputError(f'there is no {what} "{name}" to draw. {suggestion(str(name), map(str, names))}')
    return names[0] if name is None else name


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly spread from the first to the last."""
    return [items[index] for index in spread_rows(len(items), most)]
