"""From stress to velocity by third-order theory: the one forward model of the fit, its predictions and `invert`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...lab_config.modes import parse_mode
from ...physics import hooke_strain, nonlinear_strain, stiffness_change
from ...physics.acoustoelasticity import Variant, gradient_change, toe_sensitivity, variant_term
from ...physics.stiffness import root
from ...physics.voigt import Array, wave_strain
from ...physics.waves import wave_along


@dataclass(frozen=True)
class ReferenceWaves:
    """Some modes in a rock's reference state. Arrays run over `modes`."""

    modes: list[str]
    velocity: Array
    density: float
    compression: Array
    #: NaN if the velocities do not give it.
    stiffness: Array
    direction: Array
    polarisation: Array
    #: The velocity squared over the phase velocity's.
    obliquity: Array

    @classmethod
    def of(
        cls, velocity: Mapping[str, float], density: float, compression: Array, stiffness: Array, group: Collection[str]
    ) -> Self:
        """A velocity that is NaN is computed from the stiffness. `group` are the modes of group velocity."""
        waves = [_wave(name, stiffness, name in group) for name in velocity]
        direction, polarisation = (np.array([wave[part] for wave in waves]).reshape(-1, 3) for part in (0, 1))
        obliquity, strain = np.array([wave[2] for wave in waves]), wave_strain(direction, polarisation)
        computed = root(np.einsum("ma,ab,mb->m", strain, stiffness, strain) * obliquity / density)
        given = np.array(list(velocity.values()))
        known = np.where(np.isnan(given), computed, given)
        return cls(list(velocity), known, density, compression, stiffness, direction, polarisation, obliquity)

    def moduli(self, stiffness: Array) -> Array:
        """ρV² of each mode, for `(..., 6, 6)` stiffnesses."""
        wave = wave_strain(self.direction, self.polarisation)
        return np.einsum("ma,...ab,mb->...m", wave, stiffness, wave) * self.obliquity

    def after(self, change: Array) -> Array:
        """The velocities once ρV² has changed so; NaN where none is left."""
        return root(self.velocity**2 + change / self.density)


def _wave(name: str, stiffness: Array, group: bool) -> tuple[ArrayLike, ArrayLike, float]:
    mode = parse_mode(name)
    if mode.axis is not None or np.isnan(stiffness).any():
        return mode.direction, mode.polarisation, 1.0
    normal, polarisation, angle = wave_along(stiffness, mode.direction, mode.polarisation, group)
    return normal, polarisation, np.cos(angle * group) ** -2


def elastic_strain(stiffness: Array, stress: Array, toe: Array | None) -> Array:
    """The strain by Hooke's law; by its nonlinear form if the third-order tensor is given."""
    return hooke_strain(stiffness, stress) if toe is None else nonlinear_strain(stiffness, toe, stress)


def sensitivity(waves: ReferenceWaves, basis: Array, strain: Array) -> Array:
    """The change in ρV² for each unit of each constant: `(stresses, modes, constants)`."""
    return toe_sensitivity(basis, strain, waves.direction, waves.polarisation) * waves.obliquity[:, None]


def other_terms(waves: ReferenceWaves, variant: Variant, stress: Array, strain: Array) -> Array:
    """The change in ρV² that no constant enters: `(stresses, modes)`."""
    modulus = waves.density * waves.velocity**2
    return variant_term(variant, modulus, stress, strain, waves.direction, waves.polarisation)


def third_order_velocities(
    waves: ReferenceWaves, basis: Array, constants: Array, variant: Variant, stress: Array, strain: Array
) -> Array:
    """`(stresses, modes)`, in m/s."""
    return waves.after(sensitivity(waves, basis, strain) @ constants + other_terms(waves, variant, stress, strain))


def strained_stiffness(stiffness: Array, toe: Array, variant: Variant, strain: Array) -> Array:
    """`(..., 6, 6)`, from which the anisotropy follows."""
    turned = gradient_change(stiffness, strain) if variant == "gradients" else 0.0
    return stiffness + stiffness_change(toe, strain) + turned
