"""Tsvankin's parameters of an orthorhombic solid. Plane 1 is x2-x3, plane 2 is x1-x3, plane 3 is x1-x2."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .voigt import Array, floats


def tsvankin_parameters(stiffness: ArrayLike) -> dict[str, Array]:
    """`epsilon1` ... `delta3` from a Voigt stiffness `(..., 6, 6)`. Sarkar et al. (2003), eqs. A-4 to A-10.

    Args:
        stiffness: In any unit.

    Returns:
        Pure numbers by name. Those ending in 1 belong to the x2-x3 plane, 2 to x1-x3 and 3 to x1-x2.

    Example:
        >>> round(float(tsvankin_parameters(vti_stiffness(c11=12, c33=10, c13=2, c44=4, c66=5))["epsilon2"]), 6)
        0.1
    """
    c = np.moveaxis(floats(stiffness), (-2, -1), (0, 1))

    def delta(axial: Array, coupling: Array, shear: Array) -> Array:
        return ((coupling + shear) ** 2 - (axial - shear) ** 2) / (2 * axial * (axial - shear))

    return {
        "epsilon1": (c[1, 1] / c[2, 2] - 1) / 2,
        "epsilon2": (c[0, 0] / c[2, 2] - 1) / 2,
        "gamma1": (c[5, 5] / c[4, 4] - 1) / 2,
        "gamma2": (c[5, 5] / c[3, 3] - 1) / 2,
        "delta1": delta(c[2, 2], c[1, 2], c[3, 3]),
        "delta2": delta(c[2, 2], c[0, 2], c[4, 4]),
        "delta3": delta(c[0, 0], c[0, 1], c[5, 5]),
    }


def measured_anisotropy(velocities: Mapping[str, ArrayLike], method: Literal[1, 2]) -> dict[str, Array]:
    """`epsilon1` ... `delta2` from velocities, NaN where one that it needs is missing.

    Method 1 takes transmission velocities (`P1` to `S32`) and `PPnmo1`, `PPnmo2`. Method 2 takes only
    what can be had from the x1-x2 face: the x3 velocities and the `PPnmo`, `SVnmo` and `SHnmo` of both
    planes. Sarkar et al. (2003), eqs. 2 to 8.

    Args:
        velocities: By mode, in any one unit.
        method: 1 or 2.

    Returns:
        Pure numbers by name.

    Example:
        >>> round(float(measured_anisotropy({"P1": 3300, "P3": 3000}, 1)["epsilon2"]), 3)
        0.105
    """

    def excess(mode: str, over: str) -> Array:
        return ((floats(velocities.get(mode, np.nan)) / floats(velocities.get(over, np.nan))) ** 2 - 1) / 2

    delta = {"delta1": excess("PPnmo1", "P3"), "delta2": excess("PPnmo2", "P3")}
    if method == 1:
        return {
            "epsilon1": excess("P2", "P3"),
            "epsilon2": excess("P1", "P3"),
            "gamma1": excess("S21", "S31"),
            "gamma2": excess("S12", "S32"),
        } | delta
    return {
        "epsilon1": (1 + 2 * excess("S32", "P3")) * excess("SVnmo1", "S32") + delta["delta1"],
        "epsilon2": (1 + 2 * excess("S31", "P3")) * excess("SVnmo2", "S31") + delta["delta2"],
        "gamma1": excess("SHnmo1", "S31"),
        "gamma2": excess("SHnmo2", "S32"),
    } | delta
