"""How stress changes velocity, to first order in strain. Pa; tension positive; Voigt notation."""

import numpy as np
from numpy.typing import ArrayLike

from .stiffness import require_stable
from .voigt import Array, floats, wave_strain


def isotropic_toe(c111: float, c112: float, c123: float) -> Array:
    """The `(6, 6, 6)` third-order tensor of an isotropic solid. Fuck and Tsvankin (2009)."""
    toe = np.zeros((6, 6, 6))
    for i, j, k in np.ndindex(6, 6, 6):
        normal, shear = sorted(n for n in (i, j, k) if n < 3), sorted(n for n in (i, j, k) if n >= 3)
        if not shear:
            toe[i, j, k] = (c111, c112, c123)[len(set(normal)) - 1]
        elif len(shear) == 2 and shear[0] == shear[1]:
            toe[i, j, k] = (c112 - c123) / 2 if shear[0] == normal[0] + 3 else (c111 - c112) / 4
        elif shear == [3, 4, 5]:
            toe[i, j, k] = (c111 - 3 * c112 + 2 * c123) / 8
    return toe


def hooke_strain(stiffness: ArrayLike, stress: ArrayLike) -> Array:
    """Engineering strain `(..., 6)` under `stress` `(..., 6)`, by the linear Hooke's law."""
    return floats(stress) @ np.linalg.inv(require_stable(stiffness))


def stiffness_change(toe: ArrayLike, strain: ArrayLike) -> Array:
    """The `(..., 6, 6)` change in stiffness under engineering `strain`. Fuck and Tsvankin (2009), eq. 36."""
    return np.einsum("abc,...c->...ab", floats(toe), floats(strain))


def toe_sensitivity(basis: Array, strain: Array, direction: ArrayLike, polarisation: ArrayLike) -> Array:
    """The change in `density * V**2` per unit of each constant: `(strains, waves, constants)`.

    `basis` is `(constants, 6, 6, 6)`, `strain` `(strains, 6)`, and the waves' unit vectors `(waves, 3)`.
    With `prestress_term` this is Sarkar et al. (2003), eq. 12, contracted for each wave.
    """
    wave = wave_strain(direction, polarisation)
    return np.einsum("kmc,sc->smk", np.einsum("kabc,ma,mb->kmc", basis, wave, wave), strain)


def prestress_term(stress: Array, direction: ArrayLike) -> Array:
    """The normal stress along each wave's direction of travel, `(stresses, waves)`, which adds to `density * V**2`."""
    return stress @ wave_strain(direction, direction).T
