"""Legends, which never lie inside the axes: there a key would pass for a data point."""

from typing import TYPE_CHECKING, Any

from .names import give_fonts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: In inches: a key with its gaps, and one letter of its label.
KEY, LETTER = 0.45, 0.056
_KEYS = "_acoustolab_keys"


def add_key(ax: "Axes", label: str, **style: Any) -> None:
    """A legend's entry that explains a kind of mark, whatever its mode. It comes after those of the data."""
    from matplotlib.lines import Line2D

    vars(ax).setdefault(_KEYS, {})[label] = Line2D(
        [], [], **{"color": "0.3", "ls": "none", "ms": 4.5, "mew": 0.7} | style
    )


def _entries(axes: "list[Axes]") -> dict[str, Any]:
    entries = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    return entries | {label: key for ax in axes for label, key in vars(ax).get(_KEYS, {}).items()}


def finished(ax: "Axes") -> "Axes":
    """The axes, with their legend beside them."""
    if entries := _entries([ax]):
        ax.legend(entries.values(), entries.keys(), loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0)
    give_fonts(ax)
    return ax


def one_legend(figure: "Figure") -> None:
    """A legend under the figure in place of each panel's, in as few rows as its width allows."""
    for ax in figure.axes:
        if legend := ax.get_legend():
            legend.remove()
    if entries := _entries(figure.axes):
        widths = [KEY + LETTER * len(label) for label in entries]
        # Entries fill one column after the other.
        for rows in range(1, len(widths) + 1):
            columns = [max(widths[first : first + rows]) for first in range(0, len(widths), rows)]
            if sum(columns) < figure.get_figwidth() or len(columns) == 1:
                options = {"ncols": len(columns), "columnspacing": 1.2, "handlelength": 1.6, "handletextpad": 0.5}
                figure.legend(entries.values(), entries.keys(), loc="outside lower center", **options)
                figure.set_figheight(figure.get_figheight() + 0.15 * (rows - 1))
                return
