"""Plane waves in a prestressed anisotropic solid. SI units; tension positive."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .stiffness import require_stable
from .voigt import INDEX, Array, floats, full_tensor, unit

#: From this many directions on, the compiled eigensolver repays the time that it takes to load.
MANY = 5000


@dataclass(frozen=True)
class Waves:
    """The three waves in each direction, fastest first."""

    #: Phase velocities `(..., 3)`; unit polarisations and group velocity vectors `(..., 3 waves, 3)`.
    phase: Array
    polarisation: Array
    group: Array


def prestressed_tensors(stiffness: ArrayLike, stress: ArrayLike) -> tuple[Array, Array]:
    """Λ and Υ, each `(3, 3, 3, 3)`, from the Voigt Ξ and prestress. Sripanich et al. (2021), eqs. 3 and 4.

    Λ_ijkl = Ξ_ijkl + T_ik δ_jl.

    Args:
        stiffness: Voigt `(6, 6)`, in Pa.
        stress: Voigt `(6,)`, in Pa; tension is positive.

    Returns:
        Λ, which governs waves, and Υ, which relates the changes of true stress and strain; both in Pa.

    Example:
        >>> rock = isotropic_stiffness(30e9, 10e9)
        >>> float(prestressed_tensors(rock, [1e9, 0, 0, 0, 0, 0])[0][0, 1, 0, 1]) / 1e9
        11.0
    """
    t, delta = floats(stress)[INDEX], np.eye(3)
    first = full_tensor(stiffness) + np.einsum("ik,jl->ijkl", t, delta)
    return first, first + np.einsum("jk,il->ijkl", t, delta) - np.einsum("ij,kl->ijkl", t, delta)


def christoffel(stiffness: ArrayLike, density: float, directions: ArrayLike, stress: ArrayLike | None = None) -> Waves:
    """Solve the Christoffel equation for wave normals `(..., 3)`. Sripanich et al. (2021), eqs. 5 and 6.

    `stiffness` is the fully symmetric Ξ of the stressed state, and `stress` the Voigt prestress.

    ρV² are the eigenvalues of Λ_ijkl n_i n_k, and the polarisations its eigenvectors.

    Args:
        stiffness: Voigt `(6, 6)`, in Pa.
        density: In kg/m³.
        directions: Wave normals, of any length.
        stress: Voigt `(6,)`, in Pa; none by default.

    Returns:
        The three waves in each direction, fastest first: `phase` and `group` velocities (m/s) and `polarisation`.

    Example:
        >>> christoffel(isotropic_stiffness(18e9, 8e9), 2000, [0, 0, 1]).phase.round().tolist()
        [3000.0, 2000.0, 2000.0]
    """
    moduli = prestressed_tensors(require_stable(stiffness), np.zeros(6) if stress is None else stress)[0] / density
    shape, n = np.shape(directions)[:-1], unit(directions).reshape(-1, 3)
    if len(n) >= MANY:
        from .wave_kernel import solve_directions

        squares, polarisation, flux = solve_directions(moduli, np.ascontiguousarray(n))
    else:
        squares, vectors = np.linalg.eigh(np.einsum("ijkl,ni,nk->njl", moduli, n, n))
        squares, polarisation = squares[:, ::-1], vectors.transpose(0, 2, 1)[:, ::-1]
        flux = np.einsum("ijkl,nwj,nk,nwl->nwi", moduli, polarisation, n, polarisation)
    phase = np.sqrt(squares)
    return Waves(
        phase.reshape(*shape, 3), polarisation.reshape(*shape, 3, 3), (flux / phase[:, :, None]).reshape(*shape, 3, 3)
    )


def wave_along(
    stiffness: Array, path: ArrayLike, nominal: ArrayLike, group: bool = False
) -> tuple[Array, Array, float]:
    """The wave normal and polarisation of the wave polarised most like `nominal`, and its energy's angle from
    the normal.

    The normal lies along `path`, or with `group` the energy does. Wide transducers measure the first
    case, and narrow ones the second.
    """
    path, normal = unit(path), unit(path)
    for _ in range(200):
        waves = christoffel(stiffness, 1.0, normal)
        which = int(np.argmax(np.abs(waves.polarisation @ floats(nominal))))
        ray = unit(waves.group[which])
        if not group or np.linalg.norm(path - ray) < 1e-13:
            break
        normal = unit(normal + 0.7 * (path - ray))
    return normal, waves.polarisation[which], float(np.arccos(min(ray @ normal, 1)))  # pyright: ignore[reportPossiblyUnboundVariable]
