"""The Christoffel equation for many directions, compiled."""

import numpy as np
from numba import njit

from .voigt import Array


@njit(cache=True, nogil=True, inline="always")
def _diagonalise(matrix: Array, vectors: Array) -> None:
    """Jacobi's rotations, which stay accurate where two shear waves have one speed. `vectors` gets them as rows."""
    vectors[:] = 0
    vectors[0, 0] = vectors[1, 1] = vectors[2, 2] = 1
    for _ in range(12):
        if abs(matrix[0, 1]) + abs(matrix[0, 2]) + abs(matrix[1, 2]) < 1e-14 * matrix[0, 0]:
            return
        for p in range(3):
            q, r = (p + 1) % 3, (p + 2) % 3
            off, gap = matrix[p, q], matrix[q, q] - matrix[p, p]
            if off == 0:
                continue
            tangent = 2 * off / (gap + np.copysign(np.sqrt(gap * gap + 4 * off * off), gap))
            cosine = 1 / np.sqrt(1 + tangent * tangent)
            sine = tangent * cosine
            matrix[p, p] -= tangent * off
            matrix[q, q] += tangent * off
            matrix[p, q] = matrix[q, p] = 0
            a, b = matrix[r, p], matrix[r, q]
            matrix[r, p] = matrix[p, r] = cosine * a - sine * b
            matrix[r, q] = matrix[q, r] = sine * a + cosine * b
            for k in range(3):
                a, b = vectors[p, k], vectors[q, k]
                vectors[p, k], vectors[q, k] = cosine * a - sine * b, sine * a + cosine * b


@njit(cache=True, nogil=True)
def solve_directions(moduli: Array, normals: Array) -> tuple[Array, Array, Array]:
    """Squared phase velocities, polarisations, and group times phase velocities. Sripanich et al. (2021), eq. 6."""
    count = len(normals)
    squares, polarisation, flux = np.empty((count, 3)), np.empty((count, 3, 3)), np.zeros((count, 3, 3))
    half, matrix, vectors = np.empty((3, 3, 3)), np.empty((3, 3)), np.empty((3, 3))
    for index in range(count):
        x, y, z = normals[index, 0], normals[index, 1], normals[index, 2]
        for j in range(3):
            for m in range(3):
                for i in range(3):
                    half[i, j, m] = moduli[i, j, 0, m] * x + moduli[i, j, 1, m] * y + moduli[i, j, 2, m] * z
                matrix[j, m] = half[0, j, m] * x + half[1, j, m] * y + half[2, j, m] * z
        _diagonalise(matrix, vectors)
        for wave in range(3):
            rank = 0
            for other in range(3):
                ahead = matrix[other, other] - matrix[wave, wave]
                rank += ahead > 0 or (ahead == 0 and other < wave)
            squares[index, rank] = matrix[wave, wave]
            for j in range(3):
                polarisation[index, rank, j] = vectors[wave, j]
                for m in range(3):
                    for i in range(3):
                        flux[index, rank, i] += half[i, j, m] * vectors[wave, j] * vectors[wave, m]
    return squares, polarisation, flux
