"""How every figure looks: one colour and marker for each mode, distinct in grey too.

Matplotlib is slow to load and the QC report has no use for it, so only functions import it.
"""

import io
import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..analysis.results.table import Table
from ..lab_config import InputError
from ..lab_config.errors import suggestion
from .section import Plate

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
#: Inches: the full width of a journal's page.
WIDTH = 7.2
_SETTINGS = {
    "font.size": 8, "axes.titlesize": 8.5, "legend.fontsize": 7, "legend.frameon": False, "axes.spines.top": False,
    "axes.spines.right": False, "lines.linewidth": 1.0, "pdf.fonttype": 42, "axes.formatter.useoffset": False,
}  # fmt: skip
_TURN = threading.RLock()


@dataclass(frozen=True)
class Picture:
    """A plate as it was drawn; `width` is in inches."""

    png: bytes
    width: float


@contextmanager
def house_style() -> Iterator[None]:
    """The style holds for every thread, so they take turns; matplotlib would not let them run at once anyway."""
    import matplotlib as mpl

    with _TURN, mpl.rc_context(_SETTINGS):  # pyright: ignore[reportArgumentType]
        yield


def mode_style(mode: str) -> dict[str, Any]:
    colour, marker = _MODES.get(mode) or list(_MODES.values())[zlib.crc32(mode.encode()) % len(_MODES)]
    return {"color": colour, "marker": marker}


def run_style(index: int) -> dict[str, Any]:
    """For the runs of a comparison, in their order."""
    colour, marker = list(_MODES.values())[index % len(_MODES)]
    return {"color": colour, "marker": marker}


def plain(name: str, most: int | None = None) -> str:
    """A user's name for a figure, cut to `most` letters. In it a dollar is a dollar, and starts no formula."""
    return name[:most].replace("$", r"\$")


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple["Figure", Any]:
    """A page-wide figure and its 2-D array of axes, each row `height` inches high."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(WIDTH if columns > 1 else 0.65 * WIDTH, rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def own_or_new(ax: "Axes | None", projection: str | None = None) -> "Axes":
    """The caller's axes, or those of a new figure that a notebook shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(projection=projection)


def one_legend(figure: "Figure", **options: Any) -> None:
    """A legend under the figure, in place of each panel's."""
    entries = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if legend := ax.get_legend():
            legend.remove()
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", **options)


def chosen(what: str, name: Item | None, names: Sequence[Item], table: Table[Any]) -> Item:
    """`name`, or the first of `names` if it is None. `table` is where they come from, and says why there are none."""
    if not names:
        raise InputError(f"there is nothing to draw, because {table.reason or f'no {what} has a sound value.'}")
    if name is not None and name not in names:
        raise InputError(f'there is no {what} "{name}" to draw. {suggestion(str(name), map(str, names))}')
    return names[0] if name is None else name


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly spread from the first to the last."""
    return [items[index] for index in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


@house_style()
def warm_up() -> None:
    """Load all that drawing needs, fonts included."""
    figure, ((ax,),) = panels(1, 1, 1.0)
    ax.errorbar([0], [0], [1], label="µ")
    for kind in ("png", "pdf"):
        figure.savefig(io.BytesIO(), format=kind, dpi=20)


@house_style()
def draw(plate: Plate, folder: Path) -> Picture:
    """Draw the plate, and write it as PNG and PDF."""
    folder.mkdir(parents=True, exist_ok=True)
    figure, png = plate.draw(), io.BytesIO()
    # Laid out once and for all: left to itself, saving would draw the whole figure twice.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(png, format="png", dpi=200, pil_kwargs={"compress_level": 3})
    (folder / f"{plate.name}.png").write_bytes(png.getvalue())
    figure.savefig(folder / f"{plate.name}.pdf", dpi=200, metadata={"CreationDate": None})
    return Picture(png.getvalue(), figure.get_figwidth())
