"""Showing a finished figure's axes in other units. The data stay as they are; only ticks and labels change."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...lab_config import InputError

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

#: The units that may stand for each other, by their size in the first. Moduli stay in GPa.
_FAMILIES: tuple[dict[str, float], ...] = (
    {"m/s": 1, "km/s": 1e3, "mm/µs": 1e3, "ft/s": 0.3048},
    {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "kbar": 1e8, "psi": 6894.757293, "ksi": 6894757.293},
    {"ns": 1, "µs": 1e3, "ms": 1e6},
    {"s": 1, "min": 60, "h": 3600, "days": 86400},
    {"mm": 1, "cm": 10, "m": 1000, "in": 25.4},
    {"kg/m³": 1, "g/cm³": 1e3},
    {"K": 1, "°C": 1, "°F": 5 / 9},
)
_ZEROS = {"°C": 273.15, "°F": 459.67 * 5 / 9}
_SPELLINGS = {"us": "µs", "μs": "µs", "mm/us": "mm/µs", "d": "days", "degc": "°C", "degf": "°F", "kg/m^3": "kg/m³"}
_SPELLINGS |= {"g/cm^3": "g/cm³"} | {unit.lower(): unit for family in _FAMILIES for unit in family}
_LABEL = re.compile(r"(.*)\(([^()]+)\)", re.DOTALL)


def known_units(typed: Sequence[str]) -> tuple[str, ...]:
    """As figures spell them. There may be one of each kind."""
    for unit in (unit for unit in typed if unit.lower() not in _SPELLINGS):
        every = ", ".join(unit for family in _FAMILIES for unit in family)
        raise InputError(f'--units: "{unit}" is not one that an axis can have. Choose among {every}.')
    units = tuple(dict.fromkeys(_SPELLINGS[unit.lower()] for unit in typed))
    for family in _FAMILIES:
        if len(rivals := [unit for unit in units if unit in family]) > 1:
            raise InputError(f"--units: {rivals[0]} and {rivals[1]} are for the same axes. Give one.")
    return units


def convert_axes(figure: "Figure", units: Sequence[str]) -> None:
    """Each axis whose label ends in a unit of the same kind as one of `units` takes that one."""
    labelled = [(axis, axis.label) for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    labelled += [(ax.yaxis, ax.title) for ax in figure.axes if ax.name == "polar"]
    for axis, label in labelled:
        if not (found := _LABEL.fullmatch(label.get_text())):
            continue
        family = next((family for family in _FAMILIES if found[2] in family), {})
        for unit in (unit for unit in units if unit in family):
            offset = (_ZEROS.get(found[2], 0) - _ZEROS.get(unit, 0)) / family[unit]
            _relabel(axis, family[found[2]] / family[unit], offset)
            label.set_text(f"{found[1]}({unit})")


def _relabel(axis: "Axis", factor: float, offset: float) -> None:
    from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

    low, high = sorted(factor * end + offset for end in axis.get_view_interval())
    ticks: Any = MaxNLocator(4 if axis is axis.axes.xaxis else 6, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    axis.set_major_locator(FixedLocator([(tick - offset) / factor for tick in ticks if low <= tick <= high]))
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{round(factor * value + offset, 9):z.10g}".replace("-", "−"))
    )
