"""The tables of surveys and scans: the fabric, the paths behind it, and the sensors' delays."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import Annotated, ClassVar

from .arrivals import ModeName, Stage
from .table import Col, Row
from .units import DEG, KM_S, PERCENT, US, Unit


@dataclass(frozen=True, kw_only=True)
class FabricParameter(Row):
    """The transversely isotropic rock that best fits all the paths of a stage, with its axis free.

    Where the paths need no anisotropy, only the velocities are given.
    """

    TABLE = "fabric"
    OPTIONAL = True
    UNITS: ClassVar[Mapping[str, Unit]] = {"vp0": KM_S, "vs0": KM_S, "tilt": DEG, "azimuth": DEG}
    stage: Stage
    parameter: Annotated[
        str,
        Col(
            "`vp0_km_s` and `vs0_km_s` along the axis; `epsilon`, `delta` and `gamma`; the axis's `tilt_deg` from x3, "
            "0 to 90, and its `azimuth_deg` from x1 towards x2",
            unit_by="parameter",
        ),
    ]
    value: Annotated[float, Col("Empty if the paths do not resolve it", unit_by="parameter")] = nan
    error: Annotated[float, Col("Its error", unit_by="parameter")] = nan


@dataclass(frozen=True, kw_only=True)
class FabricQuality(Row):
    """How well each stage's paths fit, and whether they need anisotropy."""

    TABLE = "fabric_fit"
    OPTIONAL = True
    stage: Stage
    paths: Annotated[int, Col("Those in the fit")]
    left_out: Annotated[int, Col("Those that miss it by over four errors")]
    anisotropic: Annotated[bool, Col("Whether the paths need anisotropy")]
    p_value: Annotated[float, Col("The probability of so large a gain from anisotropy, if the rock were isotropic")]
    misfit: Annotated[float, Col("The rms misfit of the velocities", PERCENT)]
    isotropic_misfit: Annotated[float, Col("The same for an isotropic rock", PERCENT)]
    velocities: Annotated[str, Col("Whether they were taken as `group` or `phase` velocities, or some as each")]


@dataclass(frozen=True, kw_only=True)
class FabricPath(Row):
    """Each path's velocity beside the fabric's."""

    TABLE = "fabric_paths"
    OPTIONAL = True
    stage: Stage
    mode: ModeName
    angle: Annotated[float, Col("From the fitted axis; from x3 if no anisotropy is needed", DEG)]
    velocity: Annotated[float, Col("As measured", KM_S)]
    error: Annotated[float, Col("The error that it has alone", KM_S)]
    fitted: Annotated[float, Col("In the fabric", KM_S)]
    used: Annotated[bool, Col("Whether it is in the fit")]


@dataclass(frozen=True, kw_only=True)
class SensorDelay(Row):
    """Each sensor's delay. A path's is that of its two sensors, and any under `delays`."""

    TABLE = "sensor_delays"
    OPTIONAL = True
    sensor: Annotated[str, Col("The sensor")]
    wave: Annotated[str, Col("`P` or `S`")]
    delay: Annotated[float, Col("As declared, plus what the surveys add", US)]
    error: Annotated[float, Col("Its error", US)]
    source: Annotated[str, Col("`declared`; `solved`; or `relative`, if the paths give only the differences")]
