"""Reflections from the far face of a block: exact times, hyperbolas and NMO ellipses. SI units."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .stiffness import UnstableStiffnessError, coupling_from_delta, require_stable, root, vti_stiffness
from .voigt import Array, floats, full_tensor


def nmo_ellipse(azimuth: ArrayLike, along_x1: ArrayLike, along_x2: ArrayLike) -> Array:
    """NMO velocity at `azimuth` (radians from x1) in an orthorhombic layer. Sarkar et al. (2003), eq. 10.

    1/V² = cos²α / V1² + sin²α / V2².

    Args:
        azimuth: In radians, from x1 towards x2.
        along_x1: The NMO velocity along x1 (m/s).
        along_x2: That along x2.

    Returns:
        The velocity (m/s).

    Example:
        >>> round(float(nmo_ellipse(np.pi / 2, 2400, 3000)))
        3000
    """
    return 1 / np.hypot(np.cos(azimuth) / floats(along_x1), np.sin(azimuth) / floats(along_x2))


def sv_from_dix(t0_pp: ArrayLike, v_pp: ArrayLike, t0_ps: ArrayLike, v_ps: ArrayLike) -> tuple[Array, Array]:
    """Two-way t0 and NMO velocity of the SV reflection, from those of PP and PS.

    Sarkar et al. (2003), eq. 9, in which the pure modes' times are one-way.

    (tP + tS) V²PS = tP V²PP + tS V²SV.

    Args:
        t0_pp: The PP time at zero offset (s).
        v_pp: Its NMO velocity (m/s).
        t0_ps: The PS time at zero offset (s).
        v_ps: Its NMO velocity (m/s).

    Returns:
        t0 (s) and the velocity (m/s), which is NaN where no real one fits.

    Example:
        >>> round(float(sv_from_dix(100e-6, 3000, 125e-6, (3000 * 2000) ** 0.5)[1]))
        2000
    """
    p_leg = floats(t0_pp) / 2
    s_leg = floats(t0_ps) - p_leg
    return 2 * s_leg, root((floats(t0_ps) * floats(v_ps) ** 2 - p_leg * floats(v_pp) ** 2) / s_leg)


def best_hyperbola(offsets: ArrayLike, times: ArrayLike) -> tuple[float, float]:
    """t0 and velocity of the least-squares line through time² against offset².

    t² = t0² + x²/V².

    Args:
        offsets: From source to receiver (m).
        times: The traveltime at each (s).

    Returns:
        t0 (s) and the velocity (m/s).

    Example:
        >>> offsets = np.array([0.0, 0.1, 0.2])
        >>> round(best_hyperbola(offsets, np.hypot(1e-4, offsets / 2500))[1])
        2500
    """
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

    Args:
        stiffness: Voigt `(6, 6)`, in Pa.
        density: In kg/m³.
        thickness: Of the layer (m).
        offsets: From source to receiver (m).
        azimuth: Of the line, in radians.
        event: The waves down and up.

    Returns:
        The time (s) at each offset.

    Example:
        >>> times = reflection_times(isotropic_stiffness(18e9, 8e9), 2000, 0.15, [0, 0.4], 0, "PP")
        >>> (times * 1e6).round(1).tolist()
        [100.0, 166.7]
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

    Args:
        apparent: The best hyperbola's velocity (m/s).
        vertical: P along x3 (m/s).
        horizontal: P along the line (m/s).
        shear: S along x3, polarised along the line (m/s).
        thickness: Of the layer (m).
        offsets: Those that the hyperbola was fitted to (m).

    Returns:
        The NMO velocity at zero spread (m/s).

    Example:
        >>> round(corrected_nmo(3000, 3000, 3000, 1800, 0.15, [0.04, 0.08, 0.12]))  # an isotropic rock has no bias
        3000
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
