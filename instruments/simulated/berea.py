"""The Berea sandstone block of Sarkar, Bakulin and Kranz (2003), Geophysics 68, 690-704, and its waves."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...lab_config.modes import parse_mode
from ...physics import orthorhombic_stiffness, reflection_times
from ...physics.stiffness import coupling_from_delta
from .pulses import Array, SimulatedArrival, Transducer

SIZE = (0.304, 0.304, 0.152)
DENSITY = 2140.0
DELAYS = {"P": 0.40e-6, "S": 0.87e-6, "reflection": 0.60e-6}
TRANSDUCER = Transducer(350e3, rise=0.7, damping=1.5)
MODES = ("P1", "S13", "S12", "P2", "S23", "S21", "P3", "S32", "S31")
#: By stage: the load along x2 (MPa); the velocities of MODES (km/s), from Tables 1 and 4; and δ1 and
#: δ2, from Table 2. S32 and S31 were not measured after 6 MPa.
PUBLISHED = {
    "initial": (0, (2.45, 1.63, 1.77, 2.45, 1.63, 1.76, 2.30, 1.64, 1.62), (0.04, 0.04)),
    "load-3": (3, (2.36, 1.61, 1.82, 2.79, 1.75, 1.88, 2.30, 1.74, 1.61), (0.15, 0.11)),
    "rest-3": (0, (2.41, 1.63, 1.77, 2.45, 1.63, 1.75, 2.31, 1.60, 1.59), (0.04, 0.04)),
    "load-6": (6, (2.36, 1.65, 1.90, 3.04, 1.85, 1.98, 2.33, 1.82, 1.64), (0.19, 0.14)),
    "rest-6": (0, (2.32, 1.58, 1.71, 2.39, 1.61, 1.71, 2.20, np.nan, np.nan), (0.04, 0.04)),
    "load-9": (9, (2.37, 1.63, 1.96, 3.20, 1.91, 2.06, 2.34, 1.87, 1.64), (0.32, 0.16)),
}


@dataclass(frozen=True)
class Block:
    """The block at one moment: its velocities (m/s) by mode, and its δ1 and δ2."""

    velocity: dict[str, float]
    delta: tuple[float, float]
    size: tuple[float, float, float] = SIZE
    #: By mode, by `P` and `S`, or `reflection`.
    delays: dict[str, float] = field(default_factory=DELAYS.copy)

    def delay(self, mode: str) -> float:
        return self.delays.get(mode, self.delays.get(mode[0], 0.0))

    @classmethod
    def published(cls, stage: str) -> "Block":
        _, velocities, delta = PUBLISHED[stage]
        return cls({mode: 1e3 * velocity for mode, velocity in zip(MODES, velocities, strict=True)}, delta)

    @property
    def stiffness(self) -> Array:
        m = {mode: DENSITY * velocity**2 for mode, velocity in self.velocity.items()}
        c66 = (m["S12"] + m["S21"]) / 2
        # The paper measured no c12; stress-induced anisotropy is elliptical, which settles it.
        c12 = np.sqrt((m["P1"] - c66) * (m["P2"] - c66)) - c66
        c23, c13 = (
            coupling_from_delta(m["P3"], m[shear], delta)
            for shear, delta in zip(("S32", "S31"), self.delta, strict=True)
        )
        return orthorhombic_stiffness(
            c11=m["P1"], c22=m["P2"], c33=m["P3"], c44=m["S32"], c55=m["S31"], c66=c66, c12=c12, c13=c13, c23=c23
        )

    def quality(self, mode: str) -> float:
        """Q, which rises steeply as the cracks that slow a wave close."""
        return 130 * (self.velocity[mode] / Block.published("initial").velocity[mode]) ** 3

    def transmitted(self, name: str) -> list[SimulatedArrival]:
        """The wave, a weaker one by way of the block's sides, and for S the P wave that the transducer also emits."""
        mode = parse_mode(name)
        length, p_mode = self.size[mode.axis or 0], f"P{name[1]}"
        travel, p_travel = length / self.velocity[name], length / self.velocity[p_mode]
        arrivals = [
            SimulatedArrival(self.delay(name) + travel * detour, size, travel * detour / self.quality(name))
            for detour, size in ((1, 1), (1.12, -0.45), (1.3, 0.2))
        ]
        if mode.wave == "S":
            arrivals += [
                SimulatedArrival(self.delay(p_mode) + p_travel * detour, size, p_travel / self.quality(p_mode))
                for detour, size in ((1, 0.12), (1.12, -0.05))
            ]
        return arrivals

    def echoed(self, name: str) -> list[SimulatedArrival]:
        """From the far face, again and again. The rock is taken to be far clearer than it is, or none would return."""
        trip = 2 * self.size[parse_mode(name).axis or 0] / self.velocity[name]
        return [SimulatedArrival(self.delay(name) + n * trip, 0.6 ** (n - 1), n * trip / 2000) for n in range(1, 6)]

    def reflection_times(self, event: Literal["PP", "PS", "SH"], azimuth_deg: float, offsets: Array) -> Array:
        """Exact onsets (s), without the system delay."""
        return reflection_times(self.stiffness, DENSITY, self.size[2], offsets, np.radians(azimuth_deg), event)

    def reflected(self, component: str, azimuth_deg: float, offsets: Array) -> list[list[SimulatedArrival]]:
        """At each offset: the direct P wave, the surface wave, and the reflections from the far face.

        PS and SH are simulated in the symmetry planes only. As in the paper, no SH is seen along x2.
        """
        cos2 = np.cos(np.radians(azimuth_deg)) ** 2
        direct, surface = (
            (cos2 / self.velocity[a] ** 2 + (1 - cos2) / self.velocity[b] ** 2) ** 0.5
            for a, b in (("P1", "P2"), ("S13", "S23"))
        )
        sizes = {
            "vertical": (0.1, 2.0, 1.0, 0.3),
            "inline": (0.4, 1.5, 0.4, 1.0),
            "crossline": (0.03, 0.4, 0.03, 0.03),
        }[component]
        spreading, tilt = np.sqrt(0.04 / offsets), np.sin(np.arctan(offsets / (2 * self.size[2]))) ** 0.5
        waves = [(offsets * direct, sizes[0] * spreading**2), (offsets * surface / 0.9, sizes[1] * spreading)]
        waves.append((self.reflection_times("PP", azimuth_deg, offsets), sizes[2] * (1 - tilt**4)))
        if azimuth_deg in (0, 90):
            waves.append((self.reflection_times("PS", azimuth_deg, offsets), -sizes[3] * tilt))
        if (component, azimuth_deg) == ("crossline", 0):
            waves.append((self.reflection_times("SH", azimuth_deg, offsets), 0.5 + 0 * tilt))
        return [
            [
                SimulatedArrival(self.delay("reflection") + time[k], size[k], time[k] / self.quality("P3"))
                for time, size in waves
            ]
            for k in range(len(offsets))
        ]
