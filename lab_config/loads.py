"""A rig's loads, as stress on the sample in Pa, by the name of each: `confining`, `pore` and so on."""

import math

Loads = dict[str, float]

AXES = ("compression1", "compression2", "compression3")
#: The loads that press the jacket onto the sample.
CONFINING = ("confining", *AXES)


def principal(loads: Loads) -> tuple[float, float, float]:
    """Total compression along x1, x2 and x3 under these loads."""
    x1, x2, x3 = (loads.get(axis, loads.get("confining", 0.0)) for axis in AXES)
    return x1, x2, x3 + loads.get("differential", 0.0)


def differential(loads: Loads) -> float:
    """The greatest principal stress less the least."""
    return max(principal(loads)) - min(principal(loads))


def jacket_gap(loads: Loads) -> float:
    """How far the pore pressure is under the least stress; infinite without pore pressure."""
    return min(principal(loads)) - loads["pore"] if loads.get("pore", 0.0) > 0 else math.inf


def distance(first: Loads, second: Loads) -> float:
    """The largest difference in any one load."""
    return max((abs(first[name] - second[name]) for name in first), default=0.0)


def describe(loads: Loads) -> str:
    return ", ".join(f"{name} {value / 1e6:z.3f} MPa" for name, value in loads.items()) or "no load"
