"""Rotation and symmetry of second- and third-order elastic tensors (Fuck and Tsvankin, 2009)."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, permutations
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .least_squares import simplest_combinations
from .voigt import ENGINEERING, FIRST, SECOND, Array, floats, unit

ToeSymmetry = Literal["triclinic", "monoclinic", "orthorhombic", "hexagonal", "transverse", "isotropic"]
#: Rotations (axis, degrees) that generate each group. One by 1 radian, repeated, comes near every angle.
_ANY = float(np.degrees(1))
_GENERATORS = {
    "triclinic": (),
    "monoclinic": ((2, 180),),
    "orthorhombic": ((2, 180), (0, 180)),
    "hexagonal": ((2, 60), (0, 180)),
    "transverse": ((2, _ANY), (0, 180)),
    "isotropic": ((2, _ANY), (0, _ANY)),
}
#: A stiffness's class, by how many mirror planes it has.
_BY_MIRRORS = {0: "triclinic", 1: "monoclinic", 3: "orthorhombic", 5: "tetragonal", 9: "cubic"}


def rotation_about(axis: ArrayLike, angle: float) -> Array:
    """The matrix that turns a vector by `angle` (radians) about `axis`, by the right-hand rule.

    Args:
        axis: A vector of any length.
        angle: In radians.

    Returns:
        The `(3, 3)` matrix.

    Example:
        >>> (rotation_about([0, 0, 1], np.pi / 2) @ [1, 0, 0]).round().tolist()
        [0.0, 1.0, 0.0]
    """
    cross = np.cross(np.eye(3), unit(axis))
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


def bond_matrix(rotation: ArrayLike) -> Array:
    """The `(..., 6, 6)` matrix that turns a Voigt stress."""
    r, i, j = floats(rotation), FIRST[:, None], SECOND[:, None]
    return (r[..., i, FIRST] * r[..., j, SECOND] + r[..., i, SECOND] * r[..., j, FIRST]) * ENGINEERING / 2


def rotate(tensor: ArrayLike, rotation: ArrayLike) -> Array:
    """A Voigt stress `(6,)`, stiffness `(6, 6)` or TOE tensor `(6, 6, 6)` after the body is turned by `rotation`.

    Args:
        tensor: In any unit.
        rotation: A `(3, 3)` matrix, as `rotation_about` gives it.

    Returns:
        The tensor in the same shape and unit.

    Example:
        >>> int(rotate([1e6, 0, 0, 0, 0, 0], rotation_about([0, 0, 1], np.pi / 2)).argmax())
        1
    """
    turned, bond = floats(tensor), bond_matrix(rotation)
    for _ in range(turned.ndim):
        turned = np.tensordot(turned, bond, (0, 1))
    return turned


@cache
def invariant_basis(symmetry: ToeSymmetry, order: int) -> tuple[tuple[str, ...], Array]:
    """The independent constants of a Voigt tensor of `order` 2 or 3, and the tensor that each multiplies."""
    indices = list(combinations_with_replacement(range(6), order))
    units = np.zeros((len(indices), *(6,) * order))
    for tensor, index in zip(units, indices, strict=True):
        tensor[tuple(np.transpose(list(permutations(index))))] = 1
    changes = [np.zeros((len(indices), 1))]
    for axis, degrees in _GENERATORS[symmetry]:
        turn = rotation_about(np.eye(3)[axis], np.radians(degrees))
        changes.append(np.array([(rotate(tensor, turn) - tensor).ravel() for tensor in units]))
    squares, vectors = np.linalg.eigh((stacked := np.hstack(changes)) @ stacked.T)
    rows = simplest_combinations(vectors[:, squares < 1e-9], 1e-7).round(10)
    names = tuple("c" + "".join(str(i + 1) for i in indices[np.flatnonzero(row)[0]]) for row in rows)
    basis = np.tensordot(rows, units, 1)
    basis.flags.writeable = False
    return names, basis


def toe_basis(symmetry: ToeSymmetry) -> tuple[tuple[str, ...], Array]:
    """The names of a TOE tensor's independent constants, and the `(constants, 6, 6, 6)` tensors that they multiply.

    The basis is what the symmetry group's rotations leave unchanged. The special axis is x3.
    `hexagonal` (a six-fold axis) has ten constants; `transverse` (any rotation about x3) has nine.

    Args:
        symmetry: The class's name.

    Returns:
        The names, such as `c111`, and the tensors.

    Example:
        >>> len(toe_basis("orthorhombic")[0])
        20
    """
    return invariant_basis(symmetry, 3)


@dataclass(frozen=True)
class Symmetry:
    """A stiffness's class, and its axes as rows: the one special axis, or else the mirror planes' normals."""

    name: str
    axes: Array


def symmetry_of(stiffness: ArrayLike, tolerance: float = 1e-6) -> Symmetry:
    """The class of a `(6, 6)` stiffness in any orientation, from the mirror planes that it has within `tolerance`.

    Args:
        stiffness: In any unit.
        tolerance: Relative to the matrix's norm.

    Returns:
        The class's `name` and its `axes`.

    Example:
        >>> symmetry_of(isotropic_stiffness(30e9, 10e9)).name
        'isotropic'
    """
    c = floats(stiffness) / np.linalg.norm(stiffness)

    def mirrored(normals: Array) -> Array:
        n = unit(normals)
        bond = bond_matrix(np.eye(3) - 2 * n[:, :, None] * n[:, None])
        return (bond @ c @ bond.transpose(0, 2, 1) - c).reshape(len(n), 36)

    height, turn = (np.arange(300) + 0.5) / 300, np.pi * (3 - np.sqrt(5)) * np.arange(300)
    normals = np.column_stack([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height])
    if np.linalg.norm(mirrored(normals), axis=1).max() < tolerance:
        return Symmetry("isotropic", np.zeros((0, 3)))
    for _ in range(30):
        misfit = mirrored(normals)
        slope = np.stack([(mirrored(normals + 1e-6 * step) - misfit) / 1e-6 for step in np.eye(3)], axis=2)
        normals = unit(normals - (np.linalg.pinv(slope, 1e-4) @ misfit[:, :, None])[:, :, 0].clip(-0.2, 0.2))
    mirrors: list[Array] = []
    for normal in normals[np.linalg.norm(mirrored(normals), axis=1) < tolerance]:
        if all(abs(normal @ known) < 0.999 for known in mirrors):
            mirrors.append(normal)
    axes = np.reshape(mirrors, (-1, 3))
    if len(axes) > 9:
        return Symmetry("transverse", axes[[np.argmax((np.abs(axes @ axes.T) < 0.01).sum(axis=1))]])
    if len(axes) == 3 and abs(np.linalg.det(axes)) < 0.5:
        return Symmetry("trigonal", unit(np.cross(axes[0], axes[1]))[None])
    return Symmetry(_BY_MIRRORS[max(count for count in _BY_MIRRORS if count <= len(axes))], axes)
