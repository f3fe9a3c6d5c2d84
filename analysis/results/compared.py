"""What `compare` adds to the tables of the runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import Annotated, ClassVar

from .arrivals import ModeName, Stage
from .table import Col, Row
from .units import DEG, G_CM3, GPA, KM_S, MPA, PERCENT, Unit

RunName = Annotated[str, Col("The run")]
Pressure = Annotated[float, Col("The mean effective stress", MPA)]
Error = Annotated[float, Col("Its error")]
SpeedError = Annotated[float, Col("Its error", KM_S)]


@dataclass(frozen=True, kw_only=True)
class Compared(Row):
    """From `compare`: the runs and fits. Their own tables are joined, with the column `run` in front."""

    TABLE = "runs"
    run: Annotated[str, Col("Its name here")]
    folder: Annotated[str, Col("Where it was read")]
    experiment: Annotated[str, Col("Its experiment's name")]
    analysis: Annotated[str, Col("The archive's newest, which was taken; empty for a fit")]
    stages: Annotated[int, Col("How many")]
    density: Annotated[float, Col("At the reference stage; of a batch, the median", G_CM3)]
    simulated: Annotated[bool, Col("Whether its archive says so")]


@dataclass(frozen=True, kw_only=True)
class Difference(Row):
    """From `compare`: each velocity against the first run's, where that passed through the same stress."""

    TABLE = "differences"
    run: RunName
    stage: Stage
    mode: ModeName
    pressure: Pressure
    difference: Annotated[float, Col("Positive if this run is faster", PERCENT)]
    error: Annotated[float, Col("As if the two shared no error", PERCENT)]


@dataclass(frozen=True, kw_only=True)
class Substitution(Row):
    """From `compare`: Gassmann's prediction from the dry run, beside a saturated run at the same effective stress."""

    TABLE = "gassmann"
    run: RunName
    stage: Stage
    pressure: Pressure
    porosity: Annotated[float, Col("That was used", PERCENT)]
    dry_vp: Annotated[float, Col("Interpolated between the dry stages", KM_S)]
    dry_vs: Annotated[float, Col("Likewise", KM_S)]
    predicted_vp: Annotated[float, Col("Empty if the dry rock is too stiff for its mineral and porosity", KM_S)]
    predicted_vp_error: SpeedError
    predicted_vs: Annotated[float, Col("The dry shear modulus, with the fluid's weight", KM_S)]
    predicted_vs_error: SpeedError
    predicted_bulk: Annotated[float, Col("The saturated bulk modulus", GPA)]
    predicted_bulk_error: Annotated[float, Col("Its error", GPA)]
    vp: Annotated[float, Col("As measured", KM_S)]
    vp_error: SpeedError
    vs: Annotated[float, Col("As measured", KM_S)]
    vs_error: SpeedError


@dataclass(frozen=True, kw_only=True)
class CrackDensity(Row):
    """From `compare`: the density of open, dry, randomly oriented penny cracks along a first loading by pressure."""

    TABLE = "crack_density"
    run: RunName
    stage: Stage
    pressure: Pressure
    density: Annotated[float, Col("N r³ / V", name="crack_density")]
    error: Annotated[float, Col("From the velocities and the moduli without cracks; mostly shared")]
    host_bulk: Annotated[float, Col("The bulk modulus once all cracks have closed", GPA)]
    host_shear: Annotated[float, Col("The shear modulus then", GPA)]


@dataclass(frozen=True, kw_only=True)
class AspectRatios(Row):
    """From `compare`: the cracks that close between two pressures, which tell their aspect ratio when unloaded."""

    TABLE = "aspect_ratios"
    run: RunName
    thinnest: Annotated[float, Col("Thickness over diameter")]
    thickest: Annotated[float, Col("Likewise")]
    density: Annotated[float, Col("Of those cracks", name="crack_density")]
    error: Error
    porosity: Annotated[float, Col("Their volume", PERCENT)]


@dataclass(frozen=True, kw_only=True)
class Thomsen(Row):
    """From `compare`: Thomsen's parameters of a VTI rock, from plugs that were cut at several angles."""

    TABLE = "thomsen"
    pressure: Pressure
    epsilon: Annotated[float, Col("From P along and across the bedding")] = nan
    epsilon_error: Error = nan
    gamma: Annotated[float, Col("From S across the bedding, and SH along it")] = nan
    gamma_error: Error = nan
    delta: Annotated[float, Col("Exact, from an oblique plug's phase velocity")] = nan
    delta_error: Error = nan
    vp0: Annotated[float, Col("Across the bedding", KM_S)] = nan
    vs0: Annotated[float, Col("Likewise", KM_S)] = nan


@dataclass(frozen=True, kw_only=True)
class Envelope(Row):
    """From `compare`: the failure envelopes of tests at several confining pressures."""

    TABLE = "envelope"
    UNITS: ClassVar[Mapping[str, Unit]] = {"cohesion": MPA, "friction": DEG, "ucs": MPA}
    criterion: Annotated[str, Col("`mohr-coulomb` or `hoek-brown`")]
    parameter: Annotated[str, Col("`cohesion_mpa` and `friction_deg`; or `ucs_mpa` and `mi`", unit_by="parameter")]
    value: Annotated[float, Col("Its value", unit_by="parameter")]
    error: Annotated[
        float, Col("From the peaks' errors, or from their scatter if that is greater", unit_by="parameter")
    ]


COMPARED_TYPES: list[type[Row]] = [Envelope, Compared, Difference, Substitution, CrackDensity, AspectRatios, Thomsen]
