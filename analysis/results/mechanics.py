"""The tables of strength, static moduli and stress against strain."""

from dataclasses import dataclass
from math import nan
from typing import Annotated

from .arrivals import Stage
from .table import Col, Row
from .units import GPA, MPA, PERCENT


@dataclass(frozen=True, kw_only=True)
class StressStrain(Row):
    """The curve in time order, from the load frame's log or else from the stages. Shortening is positive.

    Strains count from where the differential load began; in a hydrostatic test, from the gauges' own zero.
    """

    TABLE = "stress_strain"
    OPTIONAL = True
    stress: Annotated[float, Col("The differential stress; in a hydrostatic test, the effective pressure", MPA)]
    confining: Annotated[float, Col("The effective stress across the load", MPA)]
    axial: Annotated[float, Col("The strain along the load", PERCENT)]
    radial: Annotated[float, Col("The mean strain across it; empty without such a gauge", PERCENT)]
    volumetric: Annotated[float, Col("The axial and twice the radial", PERCENT)]


@dataclass(frozen=True, kw_only=True)
class Strength(Row):
    """The greatest differential stress, and the other stresses and moduli that ISRM and ASTM D7012 report with it."""

    TABLE = "strength"
    OPTIONAL = True
    peak: Annotated[float, Col("The stress", MPA)]
    error: Annotated[float, Col("Its error", MPA)]
    failed: Annotated[bool, Col("Whether the sample failed there; if not, its strength is greater")]
    confining: Annotated[float, Col("The effective stress across the load", MPA)]
    axial: Annotated[float, Col("The axial strain, since the differential load began", PERCENT)]
    dilatancy: Annotated[float, Col("The crack damage stress, at which the volume began to grow", MPA)] = nan
    dilatancy_error: Annotated[float, Col("Its error", MPA)] = nan
    initiation: Annotated[float, Col("The crack initiation stress, by the lateral strain response", MPA)] = nan
    initiation_error: Annotated[float, Col("Its error", MPA)] = nan
    residual: Annotated[float, Col("The residual strength, if the stress levelled off after the peak", MPA)] = nan
    residual_error: Annotated[float, Col("Its error", MPA)] = nan
    tangent: Annotated[float, Col("Young's modulus as the slope at half the peak stress", GPA)] = nan
    tangent_error: Annotated[float, Col("Its error", GPA)] = nan
    secant: Annotated[float, Col("Young's modulus from no load to half the peak stress", GPA)] = nan
    secant_error: Annotated[float, Col("Its error", GPA)] = nan
    average: Annotated[float, Col("Young's modulus as the slope over the recipe's range", GPA)] = nan
    average_error: Annotated[float, Col("Its error", GPA)] = nan


@dataclass(frozen=True, kw_only=True)
class StaticModulus(Row):
    """The slopes of the stress-strain curve, beside the dynamic moduli of the stages on the same part of it."""

    TABLE = "static_moduli"
    OPTIONAL = True
    part: Annotated[str, Col("`first loading`; `unloading 1`, `unloading 2` and so on; or `confining ramp`")]
    start: Annotated[float, Col("The stress at which the fit begins", MPA)]
    end: Annotated[float, Col("And ends", MPA)]
    points: Annotated[int, Col("Those in the fit")]
    young: Annotated[float, Col("Young's modulus", GPA)] = nan
    young_error: Annotated[float, Col("From the scatter, the curvature and the scales of load and gauge", GPA)] = nan
    poisson: Annotated[float, Col("Poisson's ratio")] = nan
    poisson_error: Annotated[float, Col("Its error")] = nan
    bulk: Annotated[float, Col("In a hydrostatic test or on a confining ramp, the bulk modulus", GPA)] = nan
    bulk_error: Annotated[float, Col("Its error", GPA)] = nan
    dynamic_young: Annotated[float, Col("From the velocities along the load, as if isotropic", GPA)] = nan
    dynamic_young_error: Annotated[float, Col("Its error", GPA)] = nan
    dynamic_poisson: Annotated[float, Col("Likewise")] = nan
    dynamic_poisson_error: Annotated[float, Col("Its error")] = nan
    dynamic_bulk: Annotated[float, Col("Likewise", GPA)] = nan
    dynamic_bulk_error: Annotated[float, Col("Its error", GPA)] = nan


@dataclass(frozen=True, kw_only=True)
class StageStrain(Row):
    """Where each stage lies on that curve, from the start of the differential load on."""

    TABLE = "stage_strains"
    OPTIONAL = True
    stage: Stage
    stress: Annotated[float, Col("The differential stress", MPA)]
    axial: Annotated[float, Col("The strain along the load", PERCENT)]
    volumetric: Annotated[float, Col("The volumetric strain", PERCENT)]
