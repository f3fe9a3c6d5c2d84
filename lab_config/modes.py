"""Modes: the names of transmission paths, and the directions that they stand for."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache

Vector = tuple[float, float, float]

REFLECTION = "reflection"
#: A P3 trace that has a place on the x1-x2 face is stored under this mode, apart from the P3 series.
MAP = "P3 map"
COMPONENTS = ("vertical", "inline", "crossline")
AXIAL_MODES = ("P1", "P2", "P3", "S12", "S13", "S21", "S23", "S31", "S32")
_PLUG_NAMES = {"P": "P3", "PP": "P3", "S": "S31", "S1": "S31", "SX": "S31", "S2": "S32", "SY": "S32"}
_AXES: tuple[Vector, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
#: `S1` and `S2` are the faster and the slower S wave along an oblique path, whatever their polarisation.
WAVE_TYPES = ("P", "SV", "SH", "S1", "S2")
_OBLIQUE = re.compile(rf"({'|'.join(WAVE_TYPES)})@(\d+(?:\.\d+)?)(?:/(\d+(?:\.\d+)?))?")
_BETWEEN_SENSORS = re.compile(r"(\S+@\S+) ([^>]+)>([^>]+)")


@dataclass(frozen=True)
class Mode:
    """A wave's direction of travel and its nominal polarisation, as unit vectors."""

    name: str
    direction: Vector
    #: Zero for the faster or the slower S wave, whose polarisation the rock decides.
    polarisation: Vector
    #: The source and the receiver, for a path between two sensors.
    sensors: tuple[str, ...] = ()
    #: For an oblique mode, its member of `WAVE_TYPES`.
    wave_type: str = ""

    @property
    def is_polarised(self) -> bool:
        return any(self.polarisation)

    @property
    def wave(self) -> str:
        """`P` or `S`."""
        return self.name[0]

    @property
    def axis(self) -> int | None:
        """0, 1 or 2 for a path along x1, x2 or x3; None for an oblique one."""
        return int(self.name[1]) - 1 if self.name in AXIAL_MODES else None


@cache
def parse_mode(text: str, plug: bool = False) -> Mode:
    """The mode named `P1` to `S32`, or `P@45`, `SV@45/30` (degrees from x3, then azimuth from x1).

    Case and a leading V do not matter. For a `plug`, `Vp`, `Vs1` and `Vs2` mean P3, S31 and S32. The mode of a path
    between two sensors ends in their names: `P@63.4/45 S01>S07`.
    """
    between = _BETWEEN_SENSORS.fullmatch(text)
    name = re.sub(r"[\s_{}]", "", between[1] if between else text).upper().removeprefix("V")
    name = _PLUG_NAMES.get(name, name) if plug else name
    if name in AXIAL_MODES:
        return Mode(name, _AXES[int(name[1]) - 1], _AXES[int(name[-1]) - 1])
    match = _OBLIQUE.fullmatch(name)
    if not match:
        raise ValueError(
            f'"{text}" is not a mode. Use {", ".join(AXIAL_MODES)}, or P@45, SV@45, SH@45 for an oblique path.'
        )
    mode = _oblique(match[1], float(match[2]), float(match[3] or 0))
    if between:
        return replace(mode, name=f"{mode.name} {between[2]}>{between[3]}", sensors=(between[2], between[3]))
    along, across = (
        [axis + 1 for axis in range(3) if abs(v[axis]) > 1 - 1e-12] for v in (mode.direction, mode.polarisation)
    )
    if along and across:
        return parse_mode(f"P{along[0]}" if mode.wave == "P" else f"S{along[0]}{across[0]}")
    return mode


def _oblique(wave: str, tilt: float, azimuth: float) -> Mode:
    polar, turn = math.radians(tilt), math.radians(azimuth)
    direction = (math.sin(polar) * math.cos(turn), math.sin(polar) * math.sin(turn), math.cos(polar))
    polarisation = {
        "P": direction,
        "SV": (math.cos(polar) * math.cos(turn), math.cos(polar) * math.sin(turn), -math.sin(polar)),
        "SH": (-math.sin(turn), math.cos(turn), 0.0),
    }.get(wave, (0.0, 0.0, 0.0))
    return Mode(f"{wave}@{tilt:g}" + (f"/{azimuth:g}" if azimuth else ""), direction, polarisation, wave_type=wave)


def spread_in_direction(names: Collection[str], most: int) -> list[str]:
    """At most so many of these modes. Each next one lies furthest from those of its wave before it."""
    modes, chosen = [parse_mode(name) for name in sorted(names)], list[str]()
    nearest = dict.fromkeys(modes, 0.0)
    while nearest and len(chosen) < most:
        new = min(nearest, key=nearest.__getitem__)
        chosen.append(new.name)
        del nearest[new]
        for mode in (mode for mode in nearest if mode.wave_type == new.wave_type):
            cosine = abs(sum(a * b for a, b in zip(mode.direction, new.direction, strict=True)))
            nearest[mode] = max(nearest[mode], round(cosine, 6))
    return chosen
