"""Stress dependence without third-order constants (Sripanich et al., 2021). SI units; tension positive."""

import numpy as np
from numpy.typing import ArrayLike

from .acoustoelasticity import hooke_strain, stiffness_change
from .stiffness import require_stable
from .voigt import INDEX, Array, floats, full_tensor, voigt_matrix


def pressure_stiffness_change(derivatives: ArrayLike, stress: ArrayLike) -> Array:
    """The `(..., 6, 6)` change in Ξ under any Voigt `stress`, from the `(6, 6)` pressure derivatives. Eq. 25.

    Sripanich et al. (2021).

    Args:
        derivatives: Pure numbers, as `pressure_derivatives` gives them.
        stress: Voigt `(..., 6)`, in Pa; tension is positive.

    Returns:
        The change (Pa).

    Example:
        >>> change = pressure_stiffness_change(isotropic_stiffness(200, 80), [-1e6, -1e6, -1e6, 0, 0, 0])
        >>> round(float(change[0, 0]) / 1e6)
        201
    """
    t, delta = floats(stress)[..., INDEX], np.eye(3)
    # Eq. 26's pressure and deviatoric terms are these, with the whole stress in place of τ.
    outer, crossed = np.einsum("...ij,kl->...ijkl", t, delta), np.einsum("...ik,jl->...ijkl", t, delta)
    one = outer / 2 - crossed - np.einsum("mjkl,...mi->...ijkl", full_tensor(derivatives), t) / 2
    one = (one + np.swapaxes(one, -4, -3)) / 2
    one = (one + np.swapaxes(one, -2, -1)) / 2
    return voigt_matrix(one + np.moveaxis(one, (-2, -1), (-4, -3)))


def pressure_derivatives(stiffness: ArrayLike, toe: ArrayLike) -> Array:
    """The `(6, 6)` derivatives of stiffness by pressure that a TOE tensor implies. Eq. 35.

    Sripanich et al. (2021).

    Args:
        stiffness: Voigt `(6, 6)`, in Pa.
        toe: The third-order tensor `(6, 6, 6)`, in Pa.

    Returns:
        Pure numbers: Pa of stiffness for each Pa of pressure.

    Example:
        >>> rock = isotropic_stiffness(30e9, 10e9)
        >>> toe = isotropic_toe(-9000e9, -1000e9, 200e9)
        >>> round(float(pressure_derivatives(rock, toe)[0, 0]))  # -(c111 + 2 c112) / 3K
        220
    """
    return stiffness_change(toe, hooke_strain(stiffness, [-1, -1, -1, 0, 0, 0]))


def cracked_stiffness(stiffness: ArrayLike, crack_density: ArrayLike) -> Array:
    """The stiffness with cracks normal to the axes added, or taken away where `crack_density` (1/Pa) is negative.

    `crack_density` `(..., 3)` is the diagonal of Sayers and Kachanov's α, for cracks as compliant in
    shear as in compression (β = 0). Eqs. 36 and 37.

    Compliances add: ΔS_ii = α_i for i ≤ 3, and ΔS_44 = α_2 + α_3 and its like. Sripanich et al. (2021).

    Args:
        stiffness: Voigt `(6, 6)`, in Pa.
        crack_density: Of cracks normal to x1, x2 and x3 (1/Pa).

    Returns:
        Voigt `(..., 6, 6)`, in Pa.

    Example:
        >>> rock = isotropic_stiffness(30e9, 10e9)
        >>> round(float(cracked_stiffness(rock, [0, 0, 1e-10])[3, 3]) / 1e9, 6)
        5.0
    """
    alpha = floats(crack_density)
    extra = np.concatenate([alpha, alpha.sum(axis=-1, keepdims=True) - alpha], axis=-1)
    return np.linalg.inv(np.linalg.inv(require_stable(stiffness)) + extra[..., None] * np.eye(6))


def velocity_curve(pressure: ArrayLike, closed: float, slope: float, deficit: float, closing: float) -> Array:
    """`closed + slope * P - deficit * exp(-P / closing)`, which labs fit to hydrostatic runs (Eberhart-Phillips
    et al., 1989).

    Args:
        pressure: Effective (Pa).
        closed: The velocity at no pressure, were every crack closed (m/s).
        slope: In m/s for each Pa.
        deficit: What the cracks take away at no pressure (m/s).
        closing: The pressure over which they close (Pa).

    Returns:
        The velocity (m/s).

    Example:
        >>> float(velocity_curve(0, 4000, 1e-6, 900, 12e6))
        3100.0
    """
    return closed + slope * floats(pressure) - deficit * np.exp(-floats(pressure) / closing)
