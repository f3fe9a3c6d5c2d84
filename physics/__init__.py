"""Elasticity of stressed solids. Arrays in, arrays out; SI units; tension positive."""

from .acoustoelasticity import hooke_strain, isotropic_toe, stiffness_change
from .anisotropy import measured_anisotropy, tsvankin_parameters
from .moveout import best_hyperbola, nmo_ellipse, reflection_times, sv_from_dix
from .stiffness import (
    UnstableStiffnessError,
    dynamic_moduli,
    isotropic_stiffness,
    orthorhombic_stiffness,
    stiffness_from_velocities,
    vti_stiffness,
)
from .voigt import stress_from_compression

__all__ = [
    "UnstableStiffnessError",
    "best_hyperbola",
    "dynamic_moduli",
    "hooke_strain",
    "isotropic_stiffness",
    "isotropic_toe",
    "measured_anisotropy",
    "nmo_ellipse",
    "orthorhombic_stiffness",
    "reflection_times",
    "stiffness_change",
    "stiffness_from_velocities",
    "stress_from_compression",
    "sv_from_dix",
    "tsvankin_parameters",
    "vti_stiffness",
]
