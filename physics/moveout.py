"""Reflections from the far face of a block: exact times, hyperbolas and NMO ellipses. SI units."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .stiffness import UnstableStiffnessError, coupling_from_delta, require_stable, root, vti_stiffness
from .voigt import Array, floats, full_tensor


def nmo_ellipse(azimuth: ArrayLike, along_x1: ArrayLike, along_x2: ArrayLike) -> Array:
    """NMO velocity at `azimuth` (radians from x1) in an orthorhombic layer. Sarkar et al. (2003), eq. 10."""
    return 1 / np.hypot(np.cos(azimuth) / floats(along_x1), np.sin(azimuth) / floats(along_x2))


def sv_from_dix(t0_pp: ArrayLike, v_pp: ArrayLike, t0_ps: ArrayLike, v_ps: ArrayLike) -> tuple[Array, Array]:
    """Two-way t0 and NMO velocity of the SV reflection, from those of PP and PS.

    Sarkar et al. (2003), eq. 9, in which the pure modes' times are one-way.
    """
    p_leg = floats(t0_pp) / 2
    s_leg = floats(t0_ps) - p_leg
    return 2 * s_leg, root((floats(t0_ps) * floats(v_ps) ** 2 - p_leg * floats(v_pp) ** 2) / s_leg)


def best_hyperbola(offsets: ArrayLike, times: ArrayLike) -> tuple[float, float]:
    """t0 and velocity of the least-squares line through time² against offset²."""
    slope, intercept = np.polyfit(floats(offsets) ** 2, floats(times) ** 2, 1)
    return float(np.sqrt(intercept)), float(slope**-0.5)


def reflection_times(
    stiffness: ArrayLike,
    density: float,
    thickness: float,
    offsets: ArrayLike,
    azimuth: float,
    event: Literal["PP", "PS", "SH"],
) -> Array:
    """Exact traveltimes of a reflection in an orthorhombic layer, at `azimuth` (radians from x1).

    The time is the stationary value of `p·x + thickness * (q_down + q_up)` over the horizontal
    slowness p. PS and SH keep their identity only in a symmetry plane, so they need an azimuth of 0
    or 90°; PS takes the SV slowness curve to have no cusp.
    """
    c = require_stable(stiffness) / density
    offsets = floats(offsets)
    in_plane = abs(np.sin(2 * azimuth)) < 1e-9
    if not in_plane and event != "PP":
        raise ValueError(f"{event} splits outside the symmetry planes: use an azimuth of 0 or 90 degrees")
    along, shear, across = (0, 4, 3) if abs(np.cos(azimuth)) > 0.5 else (1, 3, 4)
    if event == "SH":
        return np.sqrt(4 * thickness**2 / c[across, across] + offsets**2 / c[5, 5])
    if not in_plane:
        return np.array(
            [
                _oblique_pp_time(c, thickness, offset * np.array([np.cos(azimuth), np.sin(azimuth)]))
                for offset in offsets
            ]
        )
    a11, a33, a13, a55 = c[along, along], c[2, 2], c[along, 2], c[shear, shear]
    p2 = np.sin(np.linspace(0, np.pi / 2, 4000, endpoint=False)) ** 2 / a11
    middle = a33 * (a11 * p2 - 1) + a55 * (a55 * p2 - 1) - (a13 + a55) ** 2 * p2
    spread = root(middle**2 - 4 * a33 * a55 * (a11 * p2 - 1) * (a55 * p2 - 1))
    down, converted = (root((-middle + sign * spread) / (2 * a33 * a55)) for sign in (-1, 1))
    intercept = thickness * (down + (down if event == "PP" else converted))
    return np.nanmax(offsets[:, None] * np.sqrt(p2) + intercept, axis=1)


def _oblique_pp_time(moduli: Array, thickness: float, position: Array) -> float:
    """The traveltime to the source's mirror image: the most that `n·r / V(n)` reaches over phase directions."""
    from scipy.optimize import minimize

    tensor, image = full_tensor(moduli), np.append(position, 2 * thickness)

    def earliness(tilt: Array) -> float:
        direction = np.append(tilt, 1.0)
        speed = np.sqrt(np.linalg.eigvalsh(np.einsum("ijkl,j,l->ik", tensor, direction, direction))[-1] / moduli[2, 2])
        return float(-(direction @ image) / speed / image[2])

    return float(-minimize(earliness, position / image[2]).fun * image[2] / np.sqrt(moduli[2, 2]))


def corrected_nmo(
    apparent: float, vertical: float, horizontal: float, shear: float, thickness: float, offsets: ArrayLike
) -> float:
    """The true P-wave NMO velocity in a symmetry plane, whose best hyperbola over `offsets` has the `apparent` one.

    Moveout is hyperbolic only at vanishing offset. The other velocities are the plane's vertical and
    horizontal P and its vertical S. NaN if no stable rock fits.
    """
    true = apparent
    for _ in range(12):
        c13 = coupling_from_delta(vertical**2, shear**2, ((true / vertical) ** 2 - 1) / 2)
        # c66 plays no part in this plane; a small one keeps the trial stiffness stable.
        c = vti_stiffness(c11=horizontal**2, c33=vertical**2, c13=c13, c44=shear**2, c66=1e-3 * shear**2)
        try:
            true += apparent - best_hyperbola(offsets, reflection_times(c, 1.0, thickness, offsets, 0.0, "PP"))[1]
        except UnstableStiffnessError:
            return np.nan
    return true
