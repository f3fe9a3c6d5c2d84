"""Drawing one figure of a report, and writing its files."""

import io
from dataclasses import dataclass
from pathlib import Path
from string import ascii_lowercase
from typing import TYPE_CHECKING

from ..pages.section import Plate
from .axis_units import convert_axes
from .legends import one_legend
from .names import give_fonts
from .style import WIDTH, house_style, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("pdf", "svg", "eps", "png", "tiff")


@dataclass(frozen=True)
class Look:
    """How figures are written. Without a `width` (inches), each takes the one that suits it."""

    width: float | None = None
    formats: tuple[str, ...] = ("png", "pdf")
    units: tuple[str, ...] = ()
    dpi: int = 200


@dataclass(frozen=True)
class Picture:
    """A plate as it was drawn, for a page; `width` is in inches."""

    png: bytes
    width: float


def warm_up() -> None:
    """Load all that drawing needs, fonts included."""
    import scipy.interpolate  # noqa: F401

    with house_style():
        figure, ((ax,),) = panels(1, 1, 1.0)
        ax.errorbar([0], [0], [1], label="µ")
        for kind in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=kind, dpi=20)


def _letter_panels(figure: "Figure") -> None:
    axes = [ax for ax in figure.axes if ax.get_label() != "<colorbar>" and ax.axison]
    for letter, ax in zip(ascii_lowercase, axes if 1 < len(axes) <= len(ascii_lowercase) else (), strict=False):
        # A title in the middle may be as wide as its panel, so the letter then joins it.
        place = "center" if ax.get_title() else "left"
        ax.set_title(f"({letter}) {ax.get_title(place)}".strip(), loc=place)


def draw(plate: Plate, folder: Path, look: Look = Look()) -> Picture:
    """Draw the plate, and write it in each format."""
    folder.mkdir(parents=True, exist_ok=True)
    options = {
        "png": {"pil_kwargs": {"compress_level": 3}},
        "tiff": {"pil_kwargs": {"compression": "tiff_lzw"}},
        "pdf": {"metadata": {"CreationDate": None}},
        "svg": {"metadata": {"Date": None}},
    }
    with house_style(look.width or WIDTH):
        figure = plate.draw()
        if look.width:
            figure.set_figwidth(look.width)
        one_legend(figure)
        _letter_panels(figure)
        convert_axes(figure, look.units)
        give_fonts(figure)
        # Laid out once and for all: left to itself, saving would draw the whole figure twice.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        for kind in look.formats:
            figure.savefig(folder / f"{plate.name}.{kind}", dpi=look.dpi, **options.get(kind, {}))
    png = (folder / f"{plate.name}.png").read_bytes() if "png" in look.formats else b""
    return Picture(png, figure.get_figwidth())
