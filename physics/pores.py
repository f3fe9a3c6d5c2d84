"""What fluid and thin cracks do to an isotropic rock."""

import numpy as np
from numpy.typing import ArrayLike

from .voigt import Array, floats


def gassmann(dry_bulk: ArrayLike, mineral: ArrayLike, fluid: ArrayLike, porosity: ArrayLike) -> Array:
    """The bulk modulus of a saturated rock, whose shear modulus is the dry one's (Gassmann, 1951).

    K = Kd + (1 − Kd/K0)² / (φ/Kf + (1 − φ)/K0 − Kd/K0²). It holds where the pore pressure has time to even out,
    which at ultrasonic frequencies it often has not.

    Args:
        dry_bulk: The dry rock's bulk modulus Kd (Pa).
        mineral: The mineral's, K0 (Pa).
        fluid: The fluid's, Kf (Pa).
        porosity: φ, as a share of the volume.

    Returns:
        In Pa; NaN where the dry rock is stiffer than its mineral and porosity allow.

    Example:
        >>> round(float(gassmann(12e9, 37e9, 2.2e9, 0.2)) / 1e9, 1)
        16.4
    """
    share, porosity, mineral = floats(dry_bulk) / floats(mineral), floats(porosity), floats(mineral)
    share = np.where(share <= 1 - porosity, share, np.nan)
    return share * mineral + (1 - share) ** 2 / (porosity / floats(fluid) + (1 - porosity - share) / mineral)


def _poisson(bulk: Array, shear: Array) -> Array:
    return (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)


def crack_softening(bulk: ArrayLike, shear: ArrayLike) -> tuple[Array, Array]:
    """a and b in K0/K = 1 + aΓ and G0/G = 1 + bΓ, for dry, randomly oriented penny cracks of density Γ = N r³ / V.

    a = 16 (1 − ν²) / 9 (1 − 2ν) and b = 32 (1 − ν)(5 − ν) / 45 (2 − ν), if the cracks do not feel each other; the
    scheme of Mori and Tanaka gives the same (David and Zimmerman, 2012).

    Args:
        bulk: K0 of the rock without cracks, in any unit.
        shear: Its G0, in the same.
    """
    nu = _poisson(floats(bulk), floats(shear))
    return 16 * (1 - nu**2) / (9 * (1 - 2 * nu)), 32 * (1 - nu) * (5 - nu) / (45 * (2 - nu))


def closing_aspect_ratio(pressure: ArrayLike, bulk: ArrayLike, shear: ArrayLike) -> Array:
    """The thickness over the diameter, when unloaded, of the penny crack that `pressure` just closes.

    α = 4 (1 − ν²) p / πE (Walsh, 1965), with the moduli of the rock without cracks. All three are in one unit.
    """
    nu = _poisson(floats(bulk), floats(shear))
    return 2 * (1 - nu) * floats(pressure) / (np.pi * floats(shear))
