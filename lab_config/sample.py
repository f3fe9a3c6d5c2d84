"""The rock, and the stages through which it is loaded."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from .conditions import Moment, Saturation, Temperature
from .modes import Vector
from .schema import AnyCase, Density, FaultAt, Length, Pressure, Ratio, Schema, Velocity

Symmetry = Literal["isotropic", "vti", "orthorhombic"]
Size = Annotated[Length, Field(gt=0)]
Strain = Annotated[Ratio, Field(gt=-0.3, lt=0.3)]


def check_density(density: float) -> float:
    """`density` (kg/m³), unless no solid has it."""
    if not 50 <= density <= 25_000:
        raise ValueError(f"{density:g} kg/m^3 is no solid's density. Check the unit: rock is about 2.5 g/cm^3.")
    return density


class Sample(Schema):
    """A block (`size`) or a core plug (`length` and `diameter`)."""

    size: tuple[Size, Size, Size] | None = None
    """A block's edges along x1, x2 and x3."""
    length: Size | None = None
    """A plug's length, along x3."""
    diameter: Size | None = None
    """A plug's diameter."""
    density: Annotated[Density, AfterValidator(check_density)]
    """Bulk density, with any pore fluid."""
    symmetry: Annotated[Symmetry, AnyCase] = "orthorhombic"
    """Of the unloaded rock. The default assumes nothing but symmetry planes normal to the axes."""
    biot: Annotated[float, Field(ge=0, le=1)] = 1.0
    """The share of pore pressure that is subtracted to give effective stress."""
    strength: Annotated[Pressure, Field(gt=0)] | None = None
    """The largest differential stress that `acquire` may plan for it."""
    grain_size: Size | None = None
    """Mean grain size, to check that the wavelength is long enough."""
    transducer_width: Size | None = None
    """Decides whether an oblique path measures the phase or the group velocity; phase if left out."""
    velocity_range: tuple[Velocity, Velocity] | None = None
    """The slowest and fastest that any of its waves can be. It replaces the limits for rock and soil, which a
    ceramic or a foam may pass."""

    _later = ("velocity_range",)

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        plug = [self.length is not None, self.diameter is not None]
        if not (all(plug) if self.size is None else not any(plug)):
            raise ValueError("give either size (a block) or both length and diameter (a plug).")
        if self.velocity_range and not 0 < self.velocity_range[0] < self.velocity_range[1]:
            raise FaultAt(("velocity_range",), "give two positive velocities, the smaller first.")
        return self

    @property
    def is_plug(self) -> bool:
        return self.size is None

    @property
    def extent(self) -> Vector:
        """Metres along x1, x2 and x3."""
        return self.size or (self.diameter or 0.0, self.diameter or 0.0, self.length or 0.0)

    @property
    def face_areas(self) -> Vector:
        """Square metres of the faces normal to x1, x2 and x3."""
        x1, x2, x3 = self.extent
        return x2 * x3, x1 * x3, math.pi / 4 * x1 * x2 if self.is_plug else x1 * x2


class Stage(Schema):
    """A visit, with whatever was known then. Compression is positive."""

    name: Annotated[str, Field(min_length=1), AfterValidator(str.strip)]
    compression: tuple[Pressure, Pressure, Pressure] | None = None
    """Principal stresses along x1, x2 and x3."""
    confining: Pressure | None = None
    """A triaxial cell's pressure."""
    differential: Pressure | None = None
    """Axial stress beyond the confining pressure."""
    pore: Pressure = 0.0
    """Pore pressure."""
    shortening: tuple[Strain, Strain, Strain] | None = None
    """Measured strain along x1, x2 and x3, positive where the sample is shorter than its stated size."""
    without: tuple[str, ...] = ()
    """Modes that were left out at this stage on purpose, so that QC does not report them missing."""
    time: Moment | None = None
    """A date and time, or the time since any start."""
    temperature: Temperature | None = None
    saturation: Saturation | None = None
    """The share of the pores that liquid fills."""
    density: Annotated[Density, AfterValidator(check_density)] | None = None
    """Bulk density at this stage; the sample's by default."""

    _later = ("time", "temperature", "saturation", "density")

    @model_validator(mode="after")
    def _one_load(self) -> Self:
        if self.compression is not None and (self.confining, self.differential) != (None, None):
            raise ValueError("give either compression, or confining and/or differential.")
        if self.pore and not self.gives_load:
            raise ValueError("a pore pressure needs a load around it. Give confining or compression.")
        if max(map(abs, self.total)) > 1e11:
            raise FaultAt((), "a stress over 100 GPa is beyond any rock. Check the unit.")
        return self

    @property
    def gives_load(self) -> bool:
        """Whether it states one, if only of zero."""
        return (self.compression, self.confining, self.differential) != (None, None, None)

    @property
    def total(self) -> Vector:
        """Total compression (Pa) along x1, x2 and x3."""
        confining = self.confining or 0.0
        return self.compression or (confining, confining, confining + (self.differential or 0.0))

    def effective(self, biot: float = 1.0) -> Vector:
        """Compression less `biot` times the pore pressure."""
        x1, x2, x3 = (value - biot * self.pore for value in self.total)
        return x1, x2, x3
