"""Failure envelopes of rock. Stresses are in Pa, and here compression is positive, as rock mechanics has it."""

import numpy as np
from numpy.typing import ArrayLike

from .stiffness import root
from .voigt import Array, floats


def mohr_coulomb_strength(confining: ArrayLike, cohesion: float, friction: float) -> Array:
    """The differential stress at failure: σ1 = 2c·√k + k·σ3, with k = (1 + sin φ) / (1 − sin φ) and φ in radians."""
    k = (1 + np.sin(friction)) / (1 - np.sin(friction))
    return 2 * cohesion * np.sqrt(k) + (k - 1) * floats(confining)


def hoek_brown_strength(confining: ArrayLike, ucs: float, mi: float) -> Array:
    """The differential stress at failure of intact rock: σ1 − σ3 = √(σci² + mi·σci·σ3)."""
    return root(ucs**2 + mi * ucs * floats(confining))
