"""Second-order stiffness (Pa, Voigt notation) from velocities (m/s) and density (kg/m³)."""

from collections.abc import Mapping
from itertools import permutations
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .voigt import Array, floats

#: The nine constants of an orthorhombic solid, and where each stands in the matrix.
ORTHORHOMBIC = {
    f"c{i}{j}": (i - 1, j - 1) for i, j in ((1, 1), (2, 2), (3, 3), (4, 4), (5, 5), (6, 6), (1, 2), (1, 3), (2, 3))
}


class UnstableStiffnessError(ValueError):
    """The stiffness is not positive definite: some strain would release energy."""


def require_stable(stiffness: ArrayLike) -> Array:
    """`stiffness` as an array, if a solid can have it."""
    stiffness = floats(stiffness)
    if not np.isfinite(stiffness).all():
        raise UnstableStiffnessError("unstable stiffness: some constants are unknown")
    if (lowest := np.linalg.eigvalsh(stiffness).min()) <= 0:
        raise UnstableStiffnessError(
            f"unstable stiffness: it is not positive definite (lowest eigenvalue {lowest:.3g})"
        )
    return stiffness


def orthorhombic_stiffness(
    *,
    c11: ArrayLike,
    c22: ArrayLike,
    c33: ArrayLike,
    c44: ArrayLike,
    c55: ArrayLike,
    c66: ArrayLike,
    c12: ArrayLike,
    c13: ArrayLike,
    c23: ArrayLike,
) -> Array:
    """The `(..., 6, 6)` matrix of a solid with symmetry planes normal to the axes.

    Args:
        c11: In Pa, as are the other eight. Arrays are broadcast.

    Returns:
        Voigt `(..., 6, 6)`, in Pa.

    Example:
        >>> matrix = orthorhombic_stiffness(c11=9, c22=8, c33=7, c44=3, c55=2, c66=4, c12=1, c13=2, c23=3)
        >>> matrix[2].tolist()
        [2.0, 3.0, 7.0, 0.0, 0.0, 0.0]
    """
    constants = np.broadcast_arrays(c11, c22, c33, c44, c55, c66, c12, c13, c23)
    matrix = np.zeros((*constants[0].shape, 6, 6))
    for (i, j), constant in zip(ORTHORHOMBIC.values(), constants, strict=True):
        matrix[..., i, j] = matrix[..., j, i] = constant
    return matrix


def vti_stiffness(*, c11: ArrayLike, c33: ArrayLike, c13: ArrayLike, c44: ArrayLike, c66: ArrayLike) -> Array:
    """The matrix of a solid that is transversely isotropic about x3.

    Args:
        c11: In Pa, as are the other four. Arrays are broadcast.

    Returns:
        Voigt `(..., 6, 6)`, in Pa, with c12 = c11 − 2 c66.

    Example:
        >>> float(vti_stiffness(c11=12e9, c33=10e9, c13=2e9, c44=4e9, c66=5e9)[0, 1]) / 1e9
        2.0
    """
    return orthorhombic_stiffness(
        c11=c11, c22=c11, c33=c33, c44=c44, c55=c44, c66=c66, c12=floats(c11) - 2 * floats(c66), c13=c13, c23=c13
    )


def isotropic_stiffness(p_modulus: ArrayLike, shear_modulus: ArrayLike) -> Array:
    """The matrix of an isotropic solid, from `density * Vp**2` and `density * Vs**2`.

    Args:
        p_modulus: In Pa.
        shear_modulus: In Pa.

    Returns:
        Voigt `(..., 6, 6)`, in Pa.

    Example:
        >>> float(isotropic_stiffness(30e9, 10e9)[0, 1]) / 1e9
        10.0
    """
    lame = floats(p_modulus) - 2 * floats(shear_modulus)
    return vti_stiffness(c11=p_modulus, c33=p_modulus, c13=lame, c44=shear_modulus, c66=shear_modulus)


def root(values: ArrayLike) -> Array:
    """The square root, and NaN without a warning where there is none."""
    values = floats(values)
    return np.sqrt(np.where(values >= 0, values, np.nan))


def coupling_from_delta(axial: ArrayLike, shear: ArrayLike, delta: ArrayLike) -> Array:
    """c13 from c33, c55 and Thomsen's δ, and likewise in the other planes (Sarkar et al., eq. A-5)."""
    axial, shear = floats(axial), floats(shear)
    return root((axial - shear) * (axial - shear + 2 * axial * floats(delta))) - shear


def known_mean(*values: ArrayLike) -> Array:
    """The mean of those `values` that are not NaN."""
    stacked = np.array(np.broadcast_arrays(*values), dtype=float)
    count = np.isfinite(stacked).sum(axis=0)
    return np.nansum(stacked, axis=0) / np.where(count > 0, count, np.nan)


def stiffness_from_velocities(
    density: ArrayLike, velocities: Mapping[str, ArrayLike], symmetry: Literal["isotropic", "vti", "orthorhombic"]
) -> Array:
    """The `(..., 6, 6)` stiffness, with NaN for each constant that the velocities leave open.

    `velocities` has any of `P1` to `S32`, and the P-wave NMO velocities `PPnmo1` (x2-x3 plane) and
    `PPnmo2` (x1-x3 plane). Modes that the `symmetry` makes equal are averaged as moduli.
    Sarkar et al. (2003), eqs. 4 and 16.

    Args:
        density: In kg/m³.
        velocities: By mode (m/s).
        symmetry: Of the rock as it was measured.

    Returns:
        Voigt `(..., 6, 6)`, in Pa.

    Example:
        >>> float(stiffness_from_velocities(2000, {"P3": 3000, "S31": 2000}, "isotropic")[0, 1]) / 1e9
        2.0
    """

    def modulus(*modes: str) -> Array:
        return known_mean(*(floats(density) * floats(velocities.get(mode, np.nan)) ** 2 for mode in modes))

    if symmetry == "isotropic":
        return isotropic_stiffness(modulus("P1", "P2", "P3"), modulus("S12", "S21", "S13", "S31", "S23", "S32"))
    c33, c66 = modulus("P3"), modulus("S12", "S21")
    if symmetry == "vti":
        c44 = modulus("S13", "S31", "S23", "S32")
        c13 = coupling_from_delta(c33, c44, (modulus("PPnmo1", "PPnmo2") / c33 - 1) / 2)
        return vti_stiffness(c11=modulus("P1", "P2"), c33=c33, c13=c13, c44=c44, c66=c66)
    c44, c55 = modulus("S23", "S32"), modulus("S13", "S31")
    c13 = coupling_from_delta(c33, c55, (modulus("PPnmo2") / c33 - 1) / 2)
    c23 = coupling_from_delta(c33, c44, (modulus("PPnmo1") / c33 - 1) / 2)
    return orthorhombic_stiffness(
        c11=modulus("P1"), c22=modulus("P2"), c33=c33, c44=c44, c55=c55, c66=c66, c12=np.nan, c13=c13, c23=c23
    )


def dynamic_moduli(density: ArrayLike, vp: ArrayLike, vs: ArrayLike) -> dict[str, Array]:
    """Young's (`E`), bulk (`K`) and shear (`G`) moduli in Pa, and Poisson's ratio (`nu`), of an isotropic solid.

    G = ρVs², K = ρVp² − 4G/3, E = 9KG / (3K + G) and ν = (3K − 2G) / (6K + 2G).

    Args:
        density: In kg/m³.
        vp: The P velocity (m/s).
        vs: The S velocity (m/s).

    Returns:
        Arrays by those names. All but `G` are NaN where K would not be positive.

    Example:
        >>> round(float(dynamic_moduli(2200, 3000 * 3**0.5, 3000)["nu"]), 3)
        0.25
    """
    shear = floats(density) * floats(vs) ** 2
    bulk = floats(density) * floats(vp) ** 2 - 4 / 3 * shear
    bulk = np.where(bulk > 0, bulk, np.nan)
    return {
        "E": 9 * bulk * shear / (3 * bulk + shear),
        "nu": (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear),
        "K": bulk,
        "G": shear,
    }


def nearest_isotropy(stiffness: Array) -> Array:
    """A `(6, 6)` stiffness with each NaN on its diagonal taken from the others of its kind, and each off it from δ =
    0."""
    c = stiffness.copy()
    for block in (range(3), range(3, 6)):
        c[block, block] = np.where(np.isnan(c[block, block]), known_mean(*c[block, block]), c[block, block])
    for (i, j), axial, shear in (((0, 2), 2, 4), ((1, 2), 2, 3), ((0, 1), 0, 5)):
        if np.isnan(c[i, j]):
            c[i, j] = c[j, i] = coupling_from_delta(c[axial, axial], c[shear, shear], 0.0)
    return c


def engineering_moduli(stiffness: ArrayLike) -> dict[str, Array]:
    """Young's moduli and Poisson's ratios of an orthorhombic solid, from its compliances S.

    Ei = 1 / Sii, and νij = −Sij / Sii: under a stress along xi, the strain along xj over that along xi.

    Args:
        stiffness: Voigt `(..., 6, 6)`, in Pa. The shear constants may be NaN.

    Returns:
        `E1` to `E3` (Pa) and `nu12` to `nu32`; NaN where a constant is unknown or the solid is unstable.

    Example:
        >>> round(float(engineering_moduli(isotropic_stiffness(30e9, 10e9))["nu31"]), 3)
        0.25
    """
    normal = floats(stiffness)[..., :3, :3]
    is_known = np.isfinite(normal).all(axis=(-2, -1), keepdims=True)
    is_stable = is_known & (np.linalg.eigvalsh(np.where(is_known, normal, np.eye(3)))[..., :1, None] > 0)
    s = np.where(is_stable, np.linalg.inv(np.where(is_stable, normal, np.eye(3))), np.nan)
    young = {f"E{i + 1}": 1 / s[..., i, i] for i in range(3)}
    return young | {f"nu{i + 1}{j + 1}": -s[..., i, j] / s[..., i, i] for i, j in permutations(range(3), 2)}
