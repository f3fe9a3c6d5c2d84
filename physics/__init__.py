"""Elasticity of stressed solids. Arrays in, arrays out; SI units; tension positive."""

from .acoustoelasticity import (
    hooke_strain,
    isotropic_toe,
    nonlinear_strain,
    stiffness_change,
    stress_coefficients,
    thurston_brugger,
    weak_anisotropy,
)
from .anisotropy import measured_anisotropy, tsvankin_parameters
from .moveout import best_hyperbola, corrected_nmo, nmo_ellipse, reflection_times, sv_from_dix
from .nonlinearity import MATERIALS, anellipticity, anisotropy_coefficients, convert_toe
from .pores import gassmann
from .slowness import FracturedTiv, invert_fractured_tiv, slownesses_from_scan, ti_moduli
from .stiffness import (
    UnstableStiffnessError,
    dynamic_moduli,
    engineering_moduli,
    isotropic_stiffness,
    orthorhombic_stiffness,
    stiffness_from_velocities,
    vti_stiffness,
)
from .stress_models import cracked_stiffness, pressure_derivatives, pressure_stiffness_change, velocity_curve
from .tensors import rotate, rotation_about, symmetry_of, toe_basis
from .voigt import stress_from_compression
from .waves import christoffel, prestressed_tensors

__all__ = [
    "MATERIALS",
    "FracturedTiv",
    "UnstableStiffnessError",
    "anellipticity",
    "anisotropy_coefficients",
    "best_hyperbola",
    "christoffel",
    "convert_toe",
    "corrected_nmo",
    "cracked_stiffness",
    "dynamic_moduli",
    "engineering_moduli",
    "gassmann",
    "hooke_strain",
    "invert_fractured_tiv",
    "isotropic_stiffness",
    "isotropic_toe",
    "measured_anisotropy",
    "nmo_ellipse",
    "nonlinear_strain",
    "orthorhombic_stiffness",
    "pressure_derivatives",
    "pressure_stiffness_change",
    "prestressed_tensors",
    "reflection_times",
    "rotate",
    "rotation_about",
    "slownesses_from_scan",
    "stiffness_change",
    "stiffness_from_velocities",
    "stress_coefficients",
    "stress_from_compression",
    "sv_from_dix",
    "symmetry_of",
    "thurston_brugger",
    "ti_moduli",
    "toe_basis",
    "tsvankin_parameters",
    "velocity_curve",
    "vti_stiffness",
    "weak_anisotropy",
]
