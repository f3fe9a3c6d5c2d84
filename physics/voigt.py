"""Voigt's notation: 11, 22, 33, 23, 13, 12, with engineering shear strain."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

#: The Voigt index of each pair of tensor indices, and the pair of each Voigt index.
INDEX = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
FIRST, SECOND = np.array([0, 1, 2, 1, 0, 0]), np.array([0, 1, 2, 2, 2, 1])
ENGINEERING = np.array([1.0, 1.0, 1.0, 2.0, 2.0, 2.0])


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def unit(vectors: ArrayLike) -> Array:
    """`(..., 3)` vectors scaled to length 1."""
    vectors = floats(vectors)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def stress_from_compression(compression: ArrayLike) -> Array:
    """The tension-positive Voigt stress `(..., 6)` of principal compressions `(..., 3)`.

    This is the one place where the lab's sign becomes the papers'.

    Args:
        compression: Along x1, x2 and x3 (Pa).

    Returns:
        The stress (Pa).

    Example:
        >>> float(stress_from_compression([1e6, 3e6, 1e6])[1])
        -3000000.0
    """
    compression = floats(compression)
    return np.concatenate([-compression, np.zeros_like(compression)], axis=-1)


def full_tensor(stiffness: ArrayLike) -> Array:
    """`(..., 3, 3, 3, 3)` from a Voigt stiffness `(..., 6, 6)`."""
    return floats(stiffness)[..., INDEX[:, :, None, None], INDEX]


def voigt_matrix(tensor: Array) -> Array:
    """`(..., 6, 6)` from a tensor `(..., 3, 3, 3, 3)` with the minor symmetries."""
    return tensor[..., FIRST[:, None], SECOND[:, None], FIRST, SECOND]


def wave_strain(direction: ArrayLike, polarisation: ArrayLike) -> Array:
    """The Voigt strain `w` of a unit plane wave, such that `density * V**2 = w @ stiffness @ w`."""
    n, u = floats(direction), floats(polarisation)
    return (n[..., FIRST] * u[..., SECOND] + n[..., SECOND] * u[..., FIRST]) * ENGINEERING / 2
