"""The tables of third-order constants, of the other rock models, and of stress found from velocities."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import Annotated, ClassVar

from .arrivals import ModeName, Stage
from .table import Col, Row
from .units import DEG, GPA, GPA2, KM_S, KM_S_PER_MPA, MPA, PER_GPA, Unit

FitStage = Annotated[
    str, Col("The stage that was fitted; `all` is the joint fit, and a stage so named is `all (stage)`")
]
ConstantName = Annotated[str, Col("`c111` and so on, or a combination of them")]
Load = Annotated[str, Col("Which stress that is")]
InGpa = Annotated[float, Col("Its value", GPA)]
ErrorGpa = Annotated[float, Col("Its error", GPA)]


@dataclass(frozen=True, kw_only=True)
class Constant(Row):
    """The third-order elastic constants."""

    TABLE = "toe"
    stage: FitStage
    constant: Annotated[str, Col("`c111`, `c112`, `c123`, or more for a lower symmetry")]
    value: Annotated[float, Col("Empty where the data do not resolve it", GPA)] = nan
    error: ErrorGpa = nan
    note: Annotated[str, Col("`unresolved`, or how the fit misfits")]


@dataclass(frozen=True, kw_only=True)
class MeanConstant(Row):
    """The mean of the constants that the joint fit's stages each give alone, as in Table 3 of Sarkar et al. (2003)."""

    TABLE = "toe_mean"
    OPTIONAL = True
    constant: ConstantName
    value: InGpa
    error: Annotated[float, Col("The standard deviation of the stages' values", GPA)]
    stages: Annotated[int, Col("How many")]


@dataclass(frozen=True, kw_only=True)
class Combination(Row):
    """What a fit resolves, if that is not every constant."""

    TABLE = "toe_combinations"
    stage: FitStage
    combination: Annotated[str, Col("Such as `c111 + 2 c112`")]
    value: InGpa
    error: ErrorGpa


@dataclass(frozen=True, kw_only=True)
class Covariance(Row):
    """The covariance of the constants that are resolved."""

    TABLE = "toe_covariance"
    stage: FitStage
    first: Annotated[str, Col("One constant")]
    second: Annotated[str, Col("Another")]
    covariance: Annotated[float, Col("Their covariance", GPA2)]


@dataclass(frozen=True, kw_only=True)
class FitQuality(Row):
    """How well each fit explains its velocities."""

    TABLE = "toe_fit"
    stage: FitStage
    in_joint_fit: Annotated[bool, Col("Whether the joint fit includes the stage")]
    chi_square: Annotated[float, Col("χ²")]
    freedom: Annotated[int, Col("Its degrees of freedom")]
    rms: Annotated[float, Col("The misfit", KM_S)]
    added_error: Annotated[float, Col("What had to be added to each velocity's error to explain it", KM_S)]
    reference: Annotated[str, Col("The stage that the constants are counted from")] = ""


@dataclass(frozen=True, kw_only=True)
class Resolution(Row):
    """The diagonal of the joint fit's resolution matrix."""

    TABLE = "toe_resolution"
    constant: Annotated[str, Col("The constant")]
    resolution: Annotated[float, Col("The share of it that the data decide")]


@dataclass(frozen=True, kw_only=True)
class PredictedVelocity(Row):
    """Each stage's velocities, from constants that were not fitted to it."""

    TABLE = "predicted_velocities"
    stage: Stage
    mode: ModeName
    measured: Annotated[float, Col("As measured", KM_S)]
    predicted: Annotated[float, Col("As predicted", KM_S)]
    error: Annotated[float, Col("The prediction's error", KM_S)]
    in_range: Annotated[bool, Col("Whether the stress lies within the joint fit's")]


@dataclass(frozen=True, kw_only=True)
class PredictedAnisotropy(Row):
    """Tsvankin's parameters, predicted likewise."""

    TABLE = "predicted_anisotropy"
    stage: Stage
    parameter: Annotated[str, Col("`epsilon1` to `delta3`")]
    value: Annotated[float, Col("As predicted")]


@dataclass(frozen=True, kw_only=True)
class RangeConstant(Row):
    """Constants for one range of stress after another."""

    TABLE = "toe_ranges"
    reference: Annotated[str, Col("The stage that they are counted from")]
    low: Annotated[float, Col("The range's least stress", MPA, "from")]
    high: Annotated[float, Col("Its greatest", MPA, "to")]
    constant: ConstantName
    value: InGpa
    error: ErrorGpa
    load: Load = ""
    stages: Annotated[int, Col("How many were fitted, besides the reference")] = 0
    freedom: Annotated[int, Col("The fit's degrees of freedom")] = 0
    rms: Annotated[float, Col("Its misfit", KM_S)] = nan


@dataclass(frozen=True, kw_only=True)
class NonlinearParameter(Row):
    """The joint constants in Murnaghan's, Landau's and other forms."""

    TABLE = "nonlinear_parameters"
    UNITS: ClassVar[Mapping[str, Unit]] = dict.fromkeys("lmnABC", GPA) | {"A_P": PER_GPA, "B_S": PER_GPA}
    parameter: Annotated[str, Col("Its name, ending in its unit", unit_by="parameter")]
    value: Annotated[float, Col("Its value", unit_by="parameter")]
    error: Annotated[float, Col("Its error", unit_by="parameter")]


@dataclass(frozen=True, kw_only=True)
class MaterialComparison(Row):
    """This sample beside the materials of Rasolofosaon (1998)."""

    TABLE = "materials"
    material: Annotated[str, Col("Its name")]
    bulk: Annotated[float, Col("The bulk modulus", GPA)]
    shear: Annotated[float, Col("The shear modulus", GPA)]
    a_p: Annotated[float, Col("The P-wave anisotropy for each unit of uniaxial stress", PER_GPA, "A_P")]
    b_s: Annotated[float, Col("The S-wave birefringence likewise", PER_GPA, "B_S")]


@dataclass(frozen=True, kw_only=True)
class Ranking(Row):
    """The models, by how well they predict stages that they were not fitted to."""

    TABLE = "models"
    rank: Annotated[int, Col("1 is the best")]
    model: Annotated[str, Col("Its name")]
    rms: Annotated[float, Col("The error of its predictions", KM_S)]
    worst_stage: Annotated[str, Col("Where it is worst")]
    worst_mode: Annotated[str, Col("In which mode")]
    worst: Annotated[float, Col("By how much", KM_S)]
    description: Annotated[str, Col("The fitted model in one sentence")] = ""


@dataclass(frozen=True, kw_only=True)
class Misfit(Row):
    """Each model's misfit at each stage that was left out of its fit."""

    TABLE = "model_misfits"
    model: Annotated[str, Col("The model")]
    stage: Stage
    mode: ModeName
    misfit: Annotated[float, Col("Predicted less measured", KM_S)]


@dataclass(frozen=True, kw_only=True)
class ModelVelocity(Row):
    """The best model, fitted to all of the first loading; third-order theory has a table of its own."""

    TABLE = "model_velocities"
    OPTIONAL = True
    model: Annotated[str, Col("The model")]
    stage: Stage
    mode: ModeName
    velocity: Annotated[float, Col("As fitted", KM_S)]


@dataclass(frozen=True, kw_only=True)
class FittedVelocity(Row):
    """What each model gives with one set of parameters, at up to 40 stages over its range. The figures draw these."""

    TABLE = "fitted_velocities"
    OPTIONAL = True
    model: Annotated[str, Col("The model; `mean third-order constants` are those of `toe_mean`")]
    stage: Stage
    mode: ModeName
    velocity: Annotated[float, Col("As fitted", KM_S)]


@dataclass(frozen=True, kw_only=True)
class FittedAnisotropy(Row):
    """Tsvankin's parameters at those stages, from the joint constants and from the mean ones."""

    TABLE = "fitted_anisotropy"
    OPTIONAL = True
    model: Annotated[str, Col("Which constants")]
    stage: Stage
    parameter: Annotated[str, Col("`epsilon1` to `delta3`")]
    value: Annotated[float, Col("As predicted")]


@dataclass(frozen=True, kw_only=True)
class StressExponent(Row):
    """V ∝ Pⁿ on the first loading, where P is the mean effective stress. Hertz-Mindlin contacts give n = 1/6."""

    TABLE = "stress_exponents"
    OPTIONAL = True
    mode: ModeName
    exponent: Annotated[float, Col("n, the slope of ln V against ln P")]
    error: Annotated[float, Col("From the scatter, and from the errors that the stages share")]
    low: Annotated[float, Col("The least P", MPA, "from")]
    high: Annotated[float, Col("The greatest", MPA, "to")]
    rms: Annotated[float, Col("The misfit", KM_S)]


@dataclass(frozen=True, kw_only=True)
class PressureDerivative(Row):
    """The stiffnesses' derivatives by pressure, over the range of the joint fit."""

    TABLE = "pressure_derivatives"
    constant: Annotated[str, Col("The stiffness")]
    value: Annotated[float, Col("Its derivative")]
    error: Annotated[float, Col("Its error")]


@dataclass(frozen=True, kw_only=True)
class Cracks(Row):
    """The change in crack density that explains each stage."""

    TABLE = "cracks"
    stage: Stage
    alpha1: Annotated[float, Col("Of cracks normal to x1", PER_GPA)]
    alpha2: Annotated[float, Col("To x2", PER_GPA)]
    alpha3: Annotated[float, Col("To x3", PER_GPA)]
    rms: Annotated[float, Col("The misfit", KM_S)]
    delta1: Annotated[float, Col("The δ that they give in the x2-x3 plane")]
    delta2: Annotated[float, Col("In the x1-x3 plane")]
    source: Annotated[str, Col("`stage` if its own velocities give them; `law` if crack closure over all does")] = (
        "stage"
    )


@dataclass(frozen=True, kw_only=True)
class ExponentialCurve(Row):
    """V = A + K·P − B·exp(−P/P₀) for each mode, over the first loading of a test with one kind of load P."""

    TABLE = "velocity_curves"
    mode: ModeName
    closed: Annotated[float, Col("A", KM_S)]
    slope: Annotated[float, Col("K", KM_S_PER_MPA)]
    deficit: Annotated[float, Col("B", KM_S)]
    closing: Annotated[float, Col("P₀", MPA)]
    rms: Annotated[float, Col("The misfit", KM_S)]
    closed_error: Annotated[float, Col("The error of A", KM_S)] = nan
    slope_error: Annotated[float, Col("Of K", KM_S_PER_MPA)] = nan
    deficit_error: Annotated[float, Col("Of B", KM_S)] = nan
    closing_error: Annotated[float, Col("Of P₀", MPA)] = nan
    load: Annotated[str, Col("Which stress P is")] = ""


@dataclass(frozen=True, kw_only=True)
class PowerCurve(Row):
    """V = V₁·(1 + (P − P₁)/P₀)ⁿ likewise. Grains in contact give such a law."""

    TABLE = "power_curves"
    mode: ModeName
    least: Annotated[float, Col("P₁, the least load", MPA)]
    start: Annotated[float, Col("V₁", KM_S)]
    start_error: Annotated[float, Col("Its error", KM_S)]
    scale: Annotated[float, Col("P₀", MPA)]
    scale_error: Annotated[float, Col("Its error", MPA)]
    exponent: Annotated[float, Col("n")]
    exponent_error: Annotated[float, Col("Its error")]
    rms: Annotated[float, Col("The misfit", KM_S)]
    load: Annotated[str, Col("Which stress P is")]


@dataclass(frozen=True, kw_only=True)
class CalibrationEntry(Row):
    """The calibration: all that `invert` needs to know of the rock."""

    TABLE = "calibration"
    item: Annotated[str, Col("A number, an array, or a value by mode")]
    key: Annotated[str, Col("The array's flat index, or the mode")]
    value: Annotated[float, Col("In SI units")]


@dataclass(frozen=True, kw_only=True)
class Stress(Row):
    """From `invert`: the effective stress that explains each row of the table."""

    TABLE = "stress"
    stage: Stage
    component: Annotated[str, Col("`compression1` to `compression3`")]
    value: Annotated[float, Col("Empty where it is not resolved", MPA)] = nan
    error: Annotated[float, Col("Its error", MPA)] = nan
    in_range: Annotated[bool, Col("Whether the stress lies within the calibrated range")] = True
    model: Annotated[str, Col("The model that gave it")] = ""


@dataclass(frozen=True, kw_only=True)
class StressCombination(Row):
    """From `invert`: what is resolved, if that is not every component."""

    TABLE = "stress_combinations"
    stage: Stage
    combination: Annotated[str, Col("Such as `compression2 - compression1`")]
    value: Annotated[float, Col("Its value", MPA)]
    error: Annotated[float, Col("Its error", MPA)]


@dataclass(frozen=True, kw_only=True)
class HorizontalStress(Row):
    """From `invert`: the principal compressions in the x1-x2 plane."""

    TABLE = "horizontal_stress"
    stage: Stage
    greatest: Annotated[float, Col("The greater", MPA)]
    least: Annotated[float, Col("The lesser", MPA)]
    difference: Annotated[float, Col("Their difference", MPA)]
    error: Annotated[float, Col("Its error", MPA)]
    azimuth: Annotated[float, Col("Of the greater, from x1", DEG)]
    azimuth_error: Annotated[float, Col("Its error", DEG)]


@dataclass(frozen=True, kw_only=True)
class ExpectedError(Row):
    """From `plan`: the error to expect on each constant."""

    TABLE = "expected"
    constant: ConstantName
    guess: Annotated[float, Col("The value that was assumed", GPA)]
    error: ErrorGpa


@dataclass(frozen=True, kw_only=True)
class Addition(Row):
    """From `plan`: what one more mode or stage would give, best first."""

    TABLE = "additions"
    addition: Annotated[str, Col("The mode or stage")]
    resolved: Annotated[int, Col("How many combinations would be resolved")]
    joint_error: Annotated[float, Col("The root of their summed variances", GPA)]
    c111_error: ErrorGpa
    c112_error: ErrorGpa
    c123_error: ErrorGpa
