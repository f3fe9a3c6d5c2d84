"""A transversely isotropic rock whose symmetry axis has any direction. SI units; angles in radians."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from .voigt import Array

#: The wave normals, from the axis to across it, among which a ray's own is looked for.
_NORMALS = np.linspace(0, np.pi / 2, 181)


class Wave(IntEnum):
    P = 0
    SV = 1
    SH = 2
    FASTER_S = 3
    SLOWER_S = 4
    #: Whichever of SV and SH is polarised more like the transducers.
    POLARISED_S = 5


@dataclass(frozen=True)
class Fabric:
    """The velocities along the symmetry axis, Thomsen's (1986) parameters, and the axis as a unit vector."""

    vp0: float
    vs0: float
    epsilon: float = 0.0
    delta: float = 0.0
    gamma: float = 0.0
    axis: tuple[float, float, float] = (0.0, 0.0, 1.0)

    def phase_velocity(self, wave: Wave, angle: Array) -> Array:
        """Of P, SV or SH, whose normal lies at `angle` from the axis. It is exact (Tsvankin, 1996, eq. 8)."""
        sine2 = np.sin(angle) ** 2
        if wave is Wave.SH:
            return self.vs0 * np.sqrt(np.maximum(1 + 2 * self.gamma * sine2, 1e-6))
        f = max(1 - (self.vs0 / self.vp0) ** 2, 1e-3)
        coupling = (1 + 2 * self.epsilon * sine2 / f) ** 2 - 8 * (self.epsilon - self.delta) * sine2 * (1 - sine2) / f
        split = f / 2 * np.sqrt(np.maximum(coupling, 0)) * (1 if wave is Wave.P else -1)
        return self.vp0 * np.sqrt(np.maximum(1 + self.epsilon * sine2 - f / 2 + split, 1e-6))

    def group_velocity(self, wave: Wave, angle: Array) -> Array:
        """Along a ray at `angle` from the axis, 0 to π/2: V(θ) / cos(angle − θ), with θ that ray's wave normal.

        That is stationary in θ, so an interpolated θ is enough. Of the branches at a cusp of SV, it takes one.
        """
        normal = np.interp(angle, np.maximum.accumulate(_NORMALS + self._drift(wave)), _NORMALS)
        return self.phase_velocity(wave, normal) / np.cos(angle - normal)

    def largest_drift(self, wave: Wave) -> float:
        """The greatest angle between a ray and its wave normal."""
        return float(np.abs(self._drift(wave)).max())

    def angle_to(self, directions: Array) -> Array:
        """Between the axis and each unit vector, 0 to π/2."""
        return np.arccos(np.minimum(np.abs(directions @ self.axis), 1))

    def _drift(self, wave: Wave) -> Array:
        velocity = self.phase_velocity(wave, _NORMALS)
        slope = (velocity[2:] - velocity[:-2]) / (2 * _NORMALS[1])
        return np.concatenate([[0], np.arctan(slope / velocity[1:-1]), [0]])


@dataclass(frozen=True)
class Rays:
    """Straight paths through a sample. Directions and nominal polarisations are unit vectors, `(paths, 3)`."""

    direction: Array
    polarisation: Array
    wave: np.ndarray
    #: The transducers' width over the path's length: 0 for points, and infinite for plane waves.
    aperture: Array

    def are_wide(self, fabric: Fabric) -> np.ndarray:
        """Whether the flat part of the wavefront would meet the receiver along any direction of this rock. The first
        break then has the phase velocity, and otherwise the group velocity (Dellinger and Vernik, 1994)."""
        of_p, of_s = fabric.largest_drift(Wave.P), max(map(fabric.largest_drift, (Wave.SV, Wave.SH)))
        return self.aperture > np.tan(np.where(self.wave == Wave.P, of_p, of_s))

    def velocities(self, fabric: Fabric, are_wide: np.ndarray) -> Array:
        angle = fabric.angle_to(self.direction)

        def of(wave: Wave) -> Array:
            phase = fabric.phase_velocity(wave, angle)
            return phase if are_wide.all() else np.where(are_wide, phase, fabric.group_velocity(wave, angle))

        if (self.wave == Wave.P).all():
            return of(Wave.P)
        sv, sh, across = of(Wave.SV), of(Wave.SH), np.cross(self.direction, fabric.axis)
        is_sh = 2 * np.sum(across * self.polarisation, axis=1) ** 2 > np.sum(across**2, axis=1)
        return np.choose(
            self.wave, [of(Wave.P), sv, sh, np.maximum(sv, sh), np.minimum(sv, sh), np.where(is_sh, sh, sv)]
        )
