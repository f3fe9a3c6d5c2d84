"""The tables of velocities, stiffness, anisotropy, moduli and hysteresis."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from math import nan
from typing import Annotated, ClassVar

from .arrivals import Flags, ModeName, Stage
from .remarks import NONE
from .table import Col, Row
from .units import CELSIUS, G_CM3, GPA, HOURS, KM_S, KM_S_MPA, MM, MPA, PERCENT, US, US_PER_M, Unit

#: In place of a mode: the verdict over all modes. In place of a stage: the joint fit.
ALL = "all"


def fit_label(stage: str) -> str:
    """A stage's name in the tables of constants, where `all` is taken."""
    return f"{stage} (stage)" if stage.replace(" (stage)", "") == ALL else stage


class Branch(StrEnum):
    LOADING = "loading"
    UNLOADING = "unloading"
    HOLD = "hold"


@dataclass(frozen=True, kw_only=True)
class Visit(Row):
    """The stages in time order, with what was known at each."""

    TABLE = "stages"
    stage: Stage
    compression1: Annotated[float, Col("Effective compression along x1", MPA)]
    compression2: Annotated[float, Col("Along x2", MPA)]
    compression3: Annotated[float, Col("Along x3", MPA)]
    branch: Annotated[Branch, Col("`loading`, `unloading` or `hold`")]
    cycle: Annotated[int, Col("A new one begins where loading resumes")]
    reference: Annotated[bool, Col("Whether changes are counted from this stage")]
    failed: Annotated[bool, Col("Whether the sample had failed by then")] = False
    pore: Annotated[float, Col("Pore pressure", MPA)] = nan
    shortening1: Annotated[float, Col("Measured strain along x1, positive in compression", PERCENT)] = nan
    shortening2: Annotated[float, Col("Along x2", PERCENT)] = nan
    shortening3: Annotated[float, Col("Along x3", PERCENT)] = nan
    volumetric: Annotated[float, Col("Their sum", PERCENT)] = nan
    time: Annotated[float, Col("As given; for dates, since the first", HOURS)] = nan
    temperature: Annotated[float, Col("The sample's", CELSIUS)] = nan
    saturation: Annotated[float, Col("The share of the pores that liquid fills", PERCENT)] = nan
    density: Annotated[float, Col("Bulk density", G_CM3)] = nan
    against: Annotated[str, Col("What the figures are drawn against")] = ""

    @property
    def compression(self) -> tuple[float, float, float]:
        return self.compression1, self.compression2, self.compression3


@dataclass(frozen=True, kw_only=True)
class Velocity(Row):
    """The velocity of each mode."""

    TABLE = "velocities"
    stage: Stage
    mode: ModeName
    velocity: Annotated[float, Col("Empty where the pick is doubtful", KM_S)] = nan
    error: Annotated[float, Col("From the pick, the delay and the length", KM_S)] = nan
    flags: Flags = NONE
    doubtful: Annotated[float, Col("What a doubtful pick would give", KM_S)] = nan
    path: Annotated[float, Col("The length that was used", MM)] = nan
    delay: Annotated[float, Col("The delay that was used", US)] = nan
    provisional: Annotated[
        float, Col("The velocity, where only the onset that its series shares is doubtful", KM_S)
    ] = nan
    provisional_error: Annotated[float, Col("Its error, which covers the alternative onsets", KM_S)] = nan
    own_error: Annotated[float, Col("The part of either error that the mode's other stages do not share", KM_S)] = nan


@dataclass(frozen=True, kw_only=True)
class Stiffness(Row):
    """The stiffnesses that the velocities give."""

    TABLE = "stiffness"
    stage: Stage
    constant: Annotated[str, Col("`c11` and so on")]
    value: Annotated[float, Col("Its value", GPA)]
    error: Annotated[float, Col("Its error", GPA)]


@dataclass(frozen=True, kw_only=True)
class Anisotropy(Row):
    """Tsvankin's parameters."""

    TABLE = "anisotropy"
    stage: Stage
    method: Annotated[int, Col("1: from transmission along all axes; 2: from the x3 and NMO velocities")]
    parameter: Annotated[str, Col("`epsilon1` to `delta3`")]
    value: Annotated[float, Col("Its value")]
    error: Annotated[float, Col("Its error")]


@dataclass(frozen=True, kw_only=True)
class Modulus(Row):
    """Dynamic moduli, by the isotropic formulas along each axis."""

    TABLE = "moduli"
    UNITS: ClassVar[Mapping[str, Unit]] = {"E": GPA, "K": GPA, "G": GPA}
    stage: Stage
    direction: Annotated[str, Col("`x1`, `x2` or `x3`")]
    modulus: Annotated[str, Col("`E_gpa`, `K_gpa`, `G_gpa` or `nu`", unit_by="modulus")]
    value: Annotated[float, Col("In the unit that `modulus` ends in", unit_by="modulus")]
    error: Annotated[float, Col("Its error", unit_by="modulus")]
    own_error: Annotated[float, Col("The part of that which the other stages do not share", unit_by="modulus")] = nan


@dataclass(frozen=True, kw_only=True)
class EngineeringModulus(Row):
    """Dynamic Young's moduli and Poisson's ratios from the compliances, wherever the stiffnesses give those."""

    TABLE = "engineering_moduli"
    OPTIONAL = True
    UNITS: ClassVar[Mapping[str, Unit]] = {"E1": GPA, "E2": GPA, "E3": GPA}
    stage: Stage
    modulus: Annotated[
        str,
        Col(
            "`E1_gpa` to `E3_gpa`; or `nu31` and so on, for a stress along x3 and a strain along x1", unit_by="modulus"
        ),
    ]
    value: Annotated[float, Col("In the unit that `modulus` ends in", unit_by="modulus")]
    error: Annotated[float, Col("Its error", unit_by="modulus")]
    own_error: Annotated[float, Col("The part of that which the other stages do not share", unit_by="modulus")]
    symmetry: Annotated[str, Col("That which the stage's stiffness was taken to have")]


@dataclass(frozen=True, kw_only=True)
class EffectiveStressCoefficient(Row):
    """The n for which each mode's velocity depends only on the confining pressure less n times the pore pressure."""

    TABLE = "effective_stress"
    OPTIONAL = True
    mode: ModeName
    coefficient: Annotated[float, Col("n")]
    error: Annotated[float, Col("Its error")]
    rms: Annotated[float, Col("The misfit of the one curve through all stages", KM_S)]


@dataclass(frozen=True, kw_only=True)
class Splitting(Row):
    """The two shear waves along each axis."""

    TABLE = "splitting"
    stage: Stage
    direction: Annotated[str, Col("`x1`, `x2` or `x3`")]
    faster: Annotated[str, Col("The faster mode")]
    splitting: Annotated[float, Col("By how much", PERCENT)]
    error: Annotated[float, Col("Its error", PERCENT)]
    delay: Annotated[float, Col("How far it leads", US_PER_M)]


@dataclass(frozen=True, kw_only=True)
class Return(Row):
    """Each return to an earlier stress, against the first loading."""

    TABLE = "hysteresis"
    stage: Stage
    reference: Annotated[str, Col("The earlier stage that is nearest in stress")]
    mode: Annotated[str, Col("The mode; `all` is the stage's verdict")]
    change: Annotated[float, Col("In velocity", KM_S)]
    error: Annotated[float, Col("Its error", KM_S)]
    flagged: Annotated[bool, Col("Whether that is hysteresis")]
    p_value: Annotated[float, Col("The chance of so large a change from the errors alone")]


@dataclass(frozen=True, kw_only=True)
class Loop(Row):
    """Each unloading, against the first loading."""

    TABLE = "cycles"
    cycle: Annotated[int, Col("As in `stages`")]
    mode: ModeName
    peak: Annotated[float, Col("The stress at which it begins", MPA)]
    end: Annotated[float, Col("That at which it ends", MPA)]
    area: Annotated[float, Col("Between the two branches", KM_S_MPA)]
    permanent: Annotated[float, Col("The change in velocity that is left at its end", KM_S)]
    error: Annotated[float, Col("That change's error", KM_S)]
    area_error: Annotated[float, Col("The area's error", KM_S_MPA)] = nan
    size: Annotated[float, Col("The mean gap between the branches; positive if unloading is faster", PERCENT)] = nan
    size_error: Annotated[float, Col("Its error", PERCENT)] = nan
    flagged: Annotated[bool, Col("Whether the loop is hysteresis, and shows in this mode")] = False
    p_value: Annotated[float, Col("The chance of so large an area from the errors alone")] = nan


@dataclass(frozen=True, kw_only=True)
class Asymmetry(Row):
    """ρV² of Sij less that of Sji, which theory makes the stress along xi less that along xj."""

    TABLE = "asymmetry"
    stage: Stage
    pair: Annotated[str, Col("The two modes")]
    difference: Annotated[float, Col("As measured", GPA)]
    error: Annotated[float, Col("Its error", GPA)]
    theory: Annotated[float, Col("As predicted", GPA)]
    sigmas: Annotated[float, Col("How far apart the two are, in standard errors")]


@dataclass(frozen=True, kw_only=True)
class Ellipticity(Row):
    """Rasolofosaon's test: to first order, stress does not change ε − δ."""

    TABLE = "ellipticity"
    stage: Stage
    plane: Annotated[str, Col("The symmetry plane")]
    anellipticity: Annotated[float, Col("ε − δ")]
    error: Annotated[float, Col("Its error")]
    elliptical: Annotated[bool, Col("Whether it is zero within what chance gives among these rows")]
    induced: Annotated[float, Col("The part of it that stress cannot have made; empty without a load")] = nan
    induced_error: Annotated[float, Col("Its error")] = nan
    unexplained: Annotated[bool, Col("Whether that part is beyond chance")] = False
