"""Modes: the names of transmission paths, and the directions that they stand for."""

import math
import re
from dataclasses import dataclass
from functools import cache

Vector = tuple[float, float, float]

REFLECTION = "reflection"
#: A P3 trace that has a place on the x1-x2 face is stored under this mode, apart from the P3 series.
MAP = "P3 map"
COMPONENTS = ("vertical", "inline", "crossline")
AXIAL_MODES = ("P1", "P2", "P3", "S12", "S13", "S21", "S23", "S31", "S32")
_PLUG_NAMES = {"P": "P3", "PP": "P3", "S": "S31", "S1": "S31", "SX": "S31", "S2": "S32", "SY": "S32"}
_AXES: tuple[Vector, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_OBLIQUE = re.compile(r"(P|SV|SH)@(\d+(?:\.\d+)?)(?:/(\d+(?:\.\d+)?))?")


@dataclass(frozen=True)
class Mode:
    """A wave's direction of travel and its nominal polarisation, as unit vectors."""

    name: str
    direction: Vector
    polarisation: Vector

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

    Case and a leading V do not matter. For a `plug`, `Vp`, `Vs1` and `Vs2` mean P3, S31 and S32.
    """
    name = re.sub(r"[\s_{}]", "", text).upper().removeprefix("V")
    name = _PLUG_NAMES.get(name, name) if plug else name
    if name in AXIAL_MODES:
        return Mode(name, _AXES[int(name[1]) - 1], _AXES[int(name[-1]) - 1])
    match = _OBLIQUE.fullmatch(name)
    if not match:
        raise ValueError(
            f'"{text}" is not a mode. Use {", ".join(AXIAL_MODES)}, or P@45, SV@45, SH@45 for an oblique path.'
        )
    wave, tilt, azimuth = match[1], float(match[2]), float(match[3] or 0)
    polar, turn = math.radians(tilt), math.radians(azimuth)
    direction = (math.sin(polar) * math.cos(turn), math.sin(polar) * math.sin(turn), math.cos(polar))
    polarisation = {
        "P": direction,
        "SV": (math.cos(polar) * math.cos(turn), math.cos(polar) * math.sin(turn), -math.sin(polar)),
        "SH": (-math.sin(turn), math.cos(turn), 0.0),
    }[wave]
    along, across = ([axis + 1 for axis in range(3) if abs(v[axis]) > 1 - 1e-12] for v in (direction, polarisation))
    if along and across:
        return parse_mode(f"P{along[0]}" if wave == "P" else f"S{along[0]}{across[0]}")
    return Mode(f"{wave}@{tilt:g}" + (f"/{azimuth:g}" if azimuth else ""), direction, polarisation)
