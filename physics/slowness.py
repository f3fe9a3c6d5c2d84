"""Exact moduli from phase slownesses (Miller and Spencer, 1994). Moduli are over density: velocities squared."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .stiffness import orthorhombic_stiffness, require_stable
from .voigt import Array, floats

#: With A13 and A23 closer than this share of A33, eq. 11 divides by noise.
UNFRACTURED = 1e-4


def slownesses_from_scan(times: ArrayLike, offsets: ArrayLike, depths: ArrayLike) -> tuple[Array, Array]:
    """Horizontal and vertical phase slowness inside a table of traveltimes `(offsets, depths)` in a uniform rock.

    Args:
        times: In seconds.
        offsets: Along the first axis (m).
        depths: Along the second (m).

    Returns:
        ∂t/∂x and ∂t/∂z (s/m), flat, without the table's edges.

    Example:
        >>> x, z = np.array([0.29, 0.3, 0.31]), np.array([0.39, 0.4, 0.41])
        >>> round(1 / float(np.hypot(*slownesses_from_scan(np.hypot(x[:, None], z) / 3000, x, z))[0]), -1)
        3000.0
    """
    horizontal, vertical = np.gradient(floats(times), floats(offsets), floats(depths))
    return horizontal[1:-1, 1:-1].ravel(), vertical[1:-1, 1:-1].ravel()


def ti_moduli(horizontal: ArrayLike, vertical: ArrayLike, a55: float) -> tuple[float, float, float]:
    """A11, A13 and A33 from qP or qSV phase slownesses and a known A55, by one linear solve. Eqs. 5 to 8.

    Miller and Spencer (1994).

    Args:
        horizontal: Phase slownesses along x1 (s/m).
        vertical: Those along x3.
        a55: The squared vertical S velocity (m²/s²).

    Returns:
        The three moduli over density (m²/s²).

    Example:
        >>> angles = np.radians([0, 30, 60, 90])
        >>> np.round(ti_moduli(np.sin(angles) / 3, np.cos(angles) / 3, a55=4), 6).tolist()
        [9.0, 1.0, 9.0]
    """
    x, z = floats(horizontal) ** 2, floats(vertical) ** 2
    design = np.column_stack([a55 * x**2 - x, a55 * z**2 - z, x * z])
    sizes = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    scaled, _, rank, _ = np.linalg.lstsq(design / sizes, a55 * (x + z) - 1, 1e-8)
    a11, a33, product = scaled / sizes
    if rank < 3 or a11 * a33 + a55**2 < product:
        raise ValueError("these slownesses do not give the moduli: they need three directions, one of them oblique")
    return float(a11), float(np.sqrt(a11 * a33 + a55**2 - product) - a55), float(a33)


@dataclass(frozen=True)
class FracturedTiv:
    """A VTI background with vertical fractures normal to x1, whose weaknesses lie between 0 and 1."""

    #: The `(6, 6)` moduli of the background, and the normal, horizontal (δ2) and vertical (δ3) weakness.
    background: Array
    normal: float
    horizontal: float
    vertical: float

    @property
    def compliances(self) -> Array:
        """The fractures' excess compliances Z_N, Z_2 and Z_3, in the inverse of the moduli's unit."""
        weakness = np.array([self.normal, self.horizontal, self.vertical])
        return weakness / (1 - weakness) / self.background[[0, 5, 4], [0, 5, 4]]

    @property
    def moduli(self) -> Array:
        """The moduli of the fractured rock."""
        compliance = np.linalg.inv(require_stable(self.background))
        compliance[[0, 5, 4], [0, 5, 4]] += self.compliances
        return np.linalg.inv(compliance)


def invert_fractured_tiv(
    across: tuple[ArrayLike, ArrayLike],
    along: tuple[ArrayLike, ArrayLike],
    level: tuple[ArrayLike, ArrayLike],
    a55: float,
    a44: float,
) -> FracturedTiv:
    """The four-step inversion, from qP slownesses in the x1-x3, x2-x3 and x1-x2 planes and the vertical S moduli.

    Miller and Spencer (1994).

    Args:
        across: The horizontal and vertical slownesses (s/m) in the x1-x3 plane.
        along: Those in the x2-x3 plane.
        level: Those along x1 and x2 in the x1-x2 plane.
        a55: The squared vertical velocity of S polarised along x1 (m²/s²).
        a44: That of S polarised along x2.

    Returns:
        The background's moduli over density, and the fractures' weaknesses. The manual's page on physics has an
        example.
    """
    (a11, a13, first), (a22, a23, second) = ti_moduli(*across, a55), ti_moduli(*along, a44)
    a33 = (first + second) / 2
    if abs(a23 - a13) < UNFRACTURED * a33:
        raise ValueError("the two vertical planes are alike, so the rock shows no fractures and eq. 11 cannot give A12")
    a12 = (a13 * a22 - a11 * a23) / (a23 - a13)
    # With A12 known, the horizontal plane's eq. 5 is linear in A66.
    x, y = floats(level[0]) ** 2, floats(level[1]) ** 2
    slope = a11 * x**2 + a22 * y**2 - 2 * a12 * x * y - x - y
    a66 = float(slope @ (a11 * x + a22 * y - (a11 * a22 - a12**2) * x * y - 1) / (slope @ slope))
    normal = (a22 - a11) / (a22 - a12**2 / a11)
    b11, b12, b13 = (modulus / (1 - normal) for modulus in (a11, a12, a13))
    b66 = (b11 - b12) / 2
    background = orthorhombic_stiffness(
        c11=b11, c22=b11, c33=a33 + normal * b13**2 / b11, c44=a44, c55=a44, c66=b66, c12=b12, c13=b13, c23=b13
    )
    return FracturedTiv(background, normal, 1 - a66 / b66, 1 - a55 / a44)
