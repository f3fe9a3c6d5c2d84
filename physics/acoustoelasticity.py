"""How stress changes velocity, to first order in strain. Pa; tension positive; Voigt notation."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .anisotropy import tsvankin_parameters
from .stiffness import require_stable
from .voigt import ENGINEERING, INDEX, Array, floats, full_tensor, voigt_matrix, wave_strain

Variant = Literal["sarkar", "prioul", "sinha-kostek", "gradients"]


def isotropic_toe(c111: float, c112: float, c123: float) -> Array:
    """The `(6, 6, 6)` third-order tensor of an isotropic solid. Fuck and Tsvankin (2009).

    c144 = (c112 − c123)/2, c155 = (c111 − c112)/4 and c456 = (c111 − 3 c112 + 2 c123)/8.

    Args:
        c111: In Pa.
        c112: In Pa.
        c123: In Pa.

    Returns:
        The tensor in Voigt's notation, in Pa.

    Example:
        >>> float(isotropic_toe(-100, -40, -10)[0, 4, 4])
        -15.0
    """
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
    """Engineering strain `(..., 6)` under `stress` `(..., 6)`, by the linear Hooke's law.

    Args:
        stiffness: Voigt `(6, 6)`, in Pa.
        stress: Voigt `(..., 6)`, in Pa; tension is positive.

    Returns:
        The strain, positive in extension.

    Example:
        >>> rock = isotropic_stiffness(30e9, 10e9)
        >>> round(float(hooke_strain(rock, [0, 0, -25e6, 0, 0, 0])[2]), 9)  # Young's modulus is 25 GPa
        -0.001
    """
    return floats(stress) @ np.linalg.inv(require_stable(stiffness))


def stiffness_change(toe: ArrayLike, strain: ArrayLike) -> Array:
    """The `(..., 6, 6)` change in stiffness under engineering `strain`. Fuck and Tsvankin (2009), eq. 36.

    Args:
        toe: The third-order tensor `(6, 6, 6)`, in Pa.
        strain: Voigt `(..., 6)`, positive in extension.

    Returns:
        Δc_ab = C_abg E_g, in Pa.

    Example:
        >>> toe = isotropic_toe(-9000e9, -1000e9, 200e9)
        >>> round(float(stiffness_change(toe, [0, 0, -1e-4, 0, 0, 0])[2, 2]) / 1e9, 6)
        0.9
    """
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


def nonlinear_strain(stiffness: ArrayLike, toe: ArrayLike, stress: ArrayLike) -> Array:
    """Strain `(..., 6)` by the nonlinear Hooke's law, `stress = (stiffness + change / 2) @ strain`.

    Sarkar et al. (2003), eq. 17, gives the first correction of this. It is solved in full, since in
    a soft rock the correction is a third of the strain.

    Args:
        stiffness: Voigt `(6, 6)`, in Pa.
        toe: The third-order tensor `(6, 6, 6)`, in Pa.
        stress: Voigt `(..., 6)`, in Pa; tension is positive.

    Returns:
        Engineering strain, positive in extension.

    Example:
        >>> rock = isotropic_stiffness(30e9, 10e9)
        >>> toe = isotropic_toe(-9000e9, -1000e9, 200e9)
        >>> stress = [0, 0, -5e6, 0, 0, 0]
        >>> bool(nonlinear_strain(rock, toe, stress)[2] > hooke_strain(rock, stress)[2])  # it stiffens under load
        True
    """
    stiffness, strain = floats(stiffness), hooke_strain(stiffness, stress)
    for _ in range(20):
        change = stiffness_change(toe, strain)
        excess = ((stiffness + change / 2) @ strain[..., None])[..., 0] - floats(stress)
        strain = strain - np.linalg.solve(require_stable(stiffness + change), excess[..., None])[..., 0]
    return strain


def variant_term(
    variant: Variant, modulus: ArrayLike, stress: Array, strain: Array, direction: ArrayLike, polarisation: ArrayLike
) -> Array:
    """What each variant of the theory adds to `density * V**2` besides the TOE term: `(stresses, waves)`.

    `modulus` is each wave's unstressed `density * V**2`. `prioul` adds nothing; `sarkar` the stress
    along the path; `sinha-kostek` also the static strain along the polarisation, for a velocity over
    the unstrained length; `gradients` (Sarkar et al., eq. 11) also that along the path, for the true velocity.
    """
    along, across = ((strain / ENGINEERING) @ wave_strain(vector, vector).T for vector in (direction, polarisation))
    weights = {"prioul": (0, 0, 0), "sarkar": (1, 0, 0), "sinha-kostek": (1, 1, 0), "gradients": (1, 1, 1)}[variant]
    return weights[0] * prestress_term(stress, direction) + 2 * floats(modulus) * (
        weights[1] * across + weights[2] * along
    )


def gradient_change(stiffness: Array, strain: Array) -> Array:
    """The `(..., 6, 6)` change in stiffness from the four deformation gradients of Sarkar et al. (2003), eq. 11."""
    one = np.einsum("...im,mjkl->...ijkl", (strain / ENGINEERING)[..., INDEX], full_tensor(stiffness))
    two = one + np.swapaxes(one, -4, -3)
    return voigt_matrix(two + np.moveaxis(two, (-2, -1), (-4, -3)))


def stress_coefficients(stiffness: ArrayLike, toe: ArrayLike) -> tuple[float, float]:
    """Kp and Ks, which set the P- and S-wave anisotropy that stress induces. Sarkar et al. (2003), eq. 23.

    Args:
        stiffness: Voigt `(6, 6)`, in Pa.
        toe: The third-order tensor `(6, 6, 6)`, in Pa.

    Returns:
        Kp = 2 c155 / c33 and Ks = c456 / c55, both pure numbers.

    Example:
        >>> rock = isotropic_stiffness(30e9, 10e9)
        >>> toe = isotropic_toe(-9000e9, -1000e9, 200e9)
        >>> [round(each) for each in stress_coefficients(rock, toe)]
        [-133, -70]
    """
    c, toe = floats(stiffness), floats(toe)
    return float(2 * toe[0, 4, 4] / c[2, 2]), float(toe[3, 4, 5] / c[4, 4])


def weak_anisotropy(stiffness: ArrayLike, toe: ArrayLike, stress: ArrayLike) -> dict[str, Array]:
    """Tsvankin's parameters of a weakly VTI rock under principal `stress`. Sarkar et al. (2003), eqs. 19 to 22,
    as corrected.

    ε⁽¹⁾ = ε + Kp (T22 − T33) / (2 c55), and likewise δ, and γ with Ks.

    Args:
        stiffness: Voigt `(6, 6)`, in Pa.
        toe: The third-order tensor `(6, 6, 6)`, in Pa.
        stress: Voigt `(..., 6)`, in Pa; tension is positive.

    Returns:
        Pure numbers by name, as from `tsvankin_parameters`.

    Example:
        >>> rock = isotropic_stiffness(30e9, 10e9)
        >>> toe = isotropic_toe(-9000e9, -1000e9, 200e9)
        >>> round(float(weak_anisotropy(rock, toe, [0, -3e6, 0, 0, 0, 0])["epsilon1"]), 6)
        0.02
    """
    t1, t2, t3 = np.moveaxis(floats(stress), -1, 0)[:3]
    kp, ks = np.divide(stress_coefficients(stiffness, toe), 2 * floats(stiffness)[4, 4])
    differences = {"1": t2 - t3, "2": t1 - t3, "3": t2 - t1}
    return {
        name: value + (ks if "gamma" in name else kp) * differences[name[-1]]
        for name, value in tsvankin_parameters(stiffness).items()
    }


def thurston_brugger(
    stiffness: ArrayLike, toe: ArrayLike, direction: ArrayLike, polarisation: ArrayLike, axis: ArrayLike
) -> float:
    """The derivative of `density * W**2` by a tension along `axis`, W being the velocity over the unstrained length.

    Rasolofosaon (1998), eqs. 2 and 3, there for compression. The derivatives for three axes add (eq. 4).

    Args:
        stiffness: Voigt `(6, 6)`, in Pa.
        toe: The third-order tensor `(6, 6, 6)`, in Pa.
        direction: The wave's normal.
        polarisation: Its particle motion.
        axis: That of the tension.

    Returns:
        A pure number.

    Example:
        >>> rock = isotropic_stiffness(30e9, 10e9)
        >>> toe = isotropic_toe(-9000e9, -1000e9, 200e9)
        >>> thurston_brugger(rock, toe, [0, 0, 1], [0, 0, 1], [0, 0, 1]) < 0  # tension slows the wave
        True
    """
    stress, wave = wave_strain(axis, axis)[None] / ENGINEERING, wave_strain(direction, polarisation)
    strain = hooke_strain(stiffness, stress)
    extra = variant_term(
        "sinha-kostek",
        wave @ floats(stiffness) @ wave,
        stress,
        strain,
        floats(direction)[None],
        floats(polarisation)[None],
    )
    return float(wave @ stiffness_change(toe, strain[0]) @ wave + extra[0, 0])
