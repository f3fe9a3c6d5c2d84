"""Other names for the isotropic third-order constants, and what Rasolofosaon (1998) made of them. SI units."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .voigt import Array, floats

#: Brugger's (c111, c112, c123) from Murnaghan's (l, m, n) and from Landau's (A, B, C). Eq. 6.
FROM_MURNAGHAN = np.array([[2.0, 4, 0], [2, 0, 0], [2, -2, 1]])
FROM_LANDAU = np.array([[2.0, 6, 2], [0, 2, 2], [0, 0, 2]])
#: By plane, the Voigt indices of its two axes and of its shear.
PLANES = {"x2-x3": (2, 1, 3), "x1-x3": (2, 0, 4), "x1-x2": (0, 1, 5)}


class Material(NamedTuple):
    """Bulk and shear moduli, and Murnaghan's (l, m, n), in Pa."""

    bulk: float
    shear: float
    murnaghan: tuple[float, float, float]


#: From Rasolofosaon (1998), Revue de l'IFP 53, 679-693, Table 1.
MATERIALS = {
    name: Material(1e9 * bulk, 1e9 * shear, (1e9 * first, 1e9 * second, 1e9 * third))
    for name, (bulk, shear, first, second, third) in {
        "Armco iron": (164, 82, -348, -1030, 1100),
        "polystyrene": (3.8, 1.4, -19, -13, -10),
        "Pyrex": (31.8, 27.5, 14, 92, 420),
        "Barre granite": (13.8, 18.2, -3371, -6742, -6600),
        "Fontainebleau F32, dry": (15.3, 11.7, -97800, -99400, -84900),
        "F32, cracked": (7.8, 5.7, -74000, -64500, -34900),
        "F32, saturated": (30.2, 17.5, -59100, -38200, -27500),
        "D82, dry": (30.0, 21.3, -40300, -35400, -20300),
        "Pfalzian sandstone": (7.3, 6.3, -2530, -580, 1140),
        "magnesian marble": (15, 14, -25150, -7090, 13590),
        "Colorado oil shale": (21, 18, -66600, 7230, 24420),
    }.items()
}


def convert_toe(constants: ArrayLike, source: str, target: str) -> Array:
    """Three constants `(..., 3)` from one of `brugger`, `murnaghan` and `landau` to another.

    Args:
        constants: Brugger's (c111, c112, c123), Murnaghan's (l, m, n) or Landau's (A, B, C), in any one unit.
        source: The form that they have.
        target: The form that is wanted.

    Returns:
        The constants `(..., 3)` in that form and the same unit.

    Example:
        >>> convert_toe([-100, -40, -10], "brugger", "murnaghan").round(9).tolist()[:2]
        [-20.0, -15.0]
    """
    to_brugger = {"brugger": np.eye(3), "murnaghan": FROM_MURNAGHAN, "landau": FROM_LANDAU}
    return floats(constants) @ np.linalg.solve(to_brugger[target], to_brugger[source]).T


def anisotropy_coefficients(bulk: float, shear: float, murnaghan: ArrayLike) -> tuple[float, float]:
    """A_P and B_S (1/Pa): the P-wave anisotropy and the S-wave birefringence for each unit of uniaxial compression.

    A_P = −(μ + M + 2m) / (2μM) with M = K + 4μ/3, and B_S = −(4μ + n) / (8μ²). Rasolofosaon (1998).

    Args:
        bulk: The bulk modulus K (Pa).
        shear: The shear modulus μ (Pa).
        murnaghan: l, m and n (Pa).

    Returns:
        A_P and B_S, in 1/Pa.

    Example:
        >>> f"{anisotropy_coefficients(20e9, 10e9, [0, -2000e9, -840e9])[1]:.3g}"
        '1e-09'
    """
    _, m, n = floats(murnaghan)
    c33 = bulk + 4 * shear / 3
    return -(shear + c33 + 2 * m) / (2 * shear * c33), -(4 * shear + n) / (8 * shear**2)


def anellipticity(stiffness: ArrayLike) -> dict[str, Array]:
    """By symmetry plane, `(C11 - C66)(C22 - C66) - (C12 + C66)**2` and its like, over `2 C11 (C11 - C66)`.

    Stress in an isotropic rock leaves all three zero. So scaled, each is Tsvankin's ε - δ.

    Args:
        stiffness: Voigt `(..., 6, 6)`, in Pa.

    Returns:
        Pure numbers by plane: `x2-x3`, `x1-x3` and `x1-x2`.

    Example:
        >>> float(anellipticity(isotropic_stiffness(30e9, 10e9))["x1-x3"])
        0.0
    """
    c = np.moveaxis(floats(stiffness), (-2, -1), (0, 1))
    return {
        plane: ((c[a, a] - c[s, s]) * (c[b, b] - c[s, s]) - (c[a, b] + c[s, s]) ** 2)
        / (2 * c[a, a] * (c[a, a] - c[s, s]))
        for plane, (a, b, s) in PLANES.items()
    }
