"""How every figure looks: one colour and marker for each mode, distinct in grey too."""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from ..analysis.findings import Tables
from ..analysis.stress_path import load_axis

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
    # Names are the user's text, in which a dollar is a dollar.
    "text.parse_math": False,
}  # fmt: skip


@dataclass(frozen=True)
class Plate:
    """A figure, the name of its files, and what the report says under it."""

    name: str
    section: str
    caption: str
    figure: Figure


@contextmanager
def house_style() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS):  # pyright: ignore[reportArgumentType]
        yield


def mode_style(mode: str) -> dict[str, Any]:
    colour, marker = _MODES.get(mode) or list(_MODES.values())[zlib.crc32(mode.encode()) % len(_MODES)]
    return {"color": colour, "marker": marker}


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """A page-wide figure and its 2-D array of axes, each row `height` inches high."""
    figure = Figure(figsize=(WIDTH if columns > 1 else 0.65 * WIDTH, rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def stage_loads(tables: Tables) -> tuple[dict[str, float], str]:
    """Each stage's place on the stress axis, and the axis's label."""
    stages = tables["stages"]
    load, name = load_axis(stages[[f"compression{axis}_mpa" for axis in "123"]].to_numpy(dtype=float))
    scale, unit = (1e3, "kPa") if 0 < np.abs(load).max() < 0.5 else (1.0, "MPa")
    return dict(zip(stages["stage"], load * scale, strict=True)), f"{name[0].upper()}{name[1:]} ({unit})"


def spread(items: list, most: int) -> list:
    """At most `most` of the items, evenly spread from the first to the last."""
    return [items[index] for index in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def marker_size(count: int) -> float:
    return 4.5 if count < 30 else 2.2


def save(plate: Plate, folder: Path) -> bytes:
    """Write the figure as PNG and PDF, and return the PNG."""
    folder.mkdir(parents=True, exist_ok=True)
    png = io.BytesIO()
    plate.figure.savefig(png, format="png", dpi=200, pil_kwargs={"compress_level": 3})
    (folder / f"{plate.name}.png").write_bytes(png.getvalue())
    plate.figure.set_layout_engine("none")
    plate.figure.savefig(folder / f"{plate.name}.pdf", dpi=200, metadata={"CreationDate": None})
    return png.getvalue()
