"""Stiffness constants that only paths oblique to the axes can give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .least_squares import is_resolved, resolved_space
from .stiffness import UnstableStiffnessError, nearest_isotropy
from .tensors import ToeSymmetry, invariant_basis
from .voigt import Array, wave_strain
from .waves import wave_along


@dataclass(frozen=True)
class ObliquePath:
    """A path's direction, its nominal polarisation, `density * V**2` along it, and whether V is the group velocity."""

    direction: Sequence[float]
    polarisation: Sequence[float]
    modulus: float
    group: bool


def with_oblique(stiffness: Array, symmetry: ToeSymmetry, paths: Sequence[ObliquePath]) -> Array:
    """`stiffness` with those of its NaN constants filled in that the `paths` resolve, by the exact Christoffel
    equation.
    """
    basis = invariant_basis(symmetry, 2)[1]
    unknown, flat = np.isnan(stiffness), basis.reshape(len(basis), 36)
    # The combinations of the symmetry's constants that leave every known entry alone.
    _, sizes, directions = np.linalg.svd(flat[:, ~unknown.ravel()].T)
    free = (directions[np.count_nonzero(sizes > 1e-9) :] @ flat).reshape(-1, 6, 6)
    if not len(free) or not paths:
        return stiffness
    c = nearest_isotropy(stiffness)
    c = np.tensordot(
        np.linalg.lstsq(flat.T * np.where(unknown, 1e-6, 1).reshape(36, 1), (c * np.where(unknown, 1e-6, 1)).ravel())[
            0
        ],
        basis,
        1,
    )
    try:
        for _ in range(50):
            waves = [wave_along(c, path.direction, path.polarisation, path.group) for path in paths]
            strain = np.array([wave_strain(normal, polarisation) for normal, polarisation, _ in waves])
            wanted = [
                path.modulus * np.cos(angle * path.group) ** 2 for path, (_, _, angle) in zip(paths, waves, strict=True)
            ]
            design = np.einsum("pa,kab,pb->pk", strain, free, strain)
            step = np.tensordot(
                np.linalg.pinv(design, 0.02) @ (wanted - np.einsum("pa,ab,pb->p", strain, c, strain)), free, 1
            )
            c = c + step
            if np.abs(step).max() < 1e-13 * c[2, 2]:
                resolved = is_resolved(free.reshape(-1, 36).T, resolved_space(design)).reshape(6, 6)
                return np.where(unknown, np.where(resolved, c, np.nan), stiffness)
    except (UnstableStiffnessError, np.linalg.LinAlgError):
        pass
    return stiffness
