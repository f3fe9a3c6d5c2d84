"""The recipe: every choice that an analysis makes. What is left out comes from the data."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from .schema import AnyCase, FaultAt, Frequency, Length, Pressure, Ratio, Schema, Time, load_yaml


def _rising(corners: tuple[float, ...]) -> tuple[float, ...]:
    if corners[0] < 0 or any(a >= b for a, b in pairwise(corners)):
        raise ValueError("the corners must rise, as in [60 kHz, 100 kHz, 800 kHz, 1000 kHz].")
    return corners


Corners = Annotated[tuple[Frequency, Frequency, Frequency, Frequency], AfterValidator(_rising)]


class Picking(Schema):
    """How transmission arrivals are timed."""

    method: Annotated[Literal["network", "reference", "dtw"], AnyCase] = "network"
    """`network` solves lags between many stages together; `reference` is the plain correlation with the
    reference stage of Sarkar et al.; `dtw` refines that by dynamic time warping."""
    mute: Annotated[Time, Field(ge=0)] | None = None
    """The end of the trigger's crosstalk; found from the traces by default."""
    period: Annotated[Time, Field(gt=0)] | None = None
    """The pulse's period, which scales every window; measured by default."""
    gain: Annotated[float, Field(ge=0, le=4)] = 0.0
    """The power of time by which traces are multiplied before their lags are measured. Neither this nor the next four
    keys touch the onset, which is read from unfiltered traces."""
    deconvolution: Annotated[Literal["spiking", "none"], AnyCase] = "none"
    """`spiking` gives each trace its own operator before the lags, as Sarkar et al. did."""
    operator: Annotated[Time, Field(gt=0)] | None = None
    """Its length; two periods by default."""
    prewhitening: Annotated[Ratio, Field(gt=0, le=1)] = 0.05
    """White noise added to its design, as a share of the energy."""
    bandpass: Corners | None = None
    """The four corners of a trapezoid before the lags. With a gain or deconvolution alone, it lies around the
    pulse's own band."""

    @property
    def conditions(self) -> bool:
        """Whether the lags are measured on conditioned traces."""
        return bool(self.gain or self.deconvolution != "none" or self.bandpass)


class Reflection(Schema):
    """How reflection gathers are conditioned and scanned."""

    gain: Annotated[float, Field(ge=0, le=4)] = 1.0
    """The power of time by which traces are multiplied."""
    deconvolution: Annotated[Literal["spiking", "water-level", "none"], AnyCase] = "spiking"
    """`water-level` divides by the stage's P3 transmission pulse."""
    operator: Annotated[Time, Field(gt=0)] | None = None
    """The spiking operator's length; two periods by default."""
    prewhitening: Annotated[Ratio, Field(gt=0, le=1)] = 0.05
    """White noise added to the spiking design, as a share of the energy."""
    water_level: Annotated[Ratio, Field(gt=0, le=1)] = 0.05
    """The floor under the reference wavelet's power spectrum, as a share of its peak."""
    bandpass: Corners | None = None
    """The trapezoid's four corners; placed around the data's own band by default."""
    offsets: Annotated[int, Field(ge=3)] | None = None
    """How many of the nearest offsets enter the semblance. By default those up to 1.1 times the thickness, and at
    least five."""
    min_semblance: Annotated[float, Field(gt=0, lt=1)] = 0.6
    """An event with less semblance is reported as absent."""
    ellipse: Annotated[Literal["fixed", "free"], AnyCase] = "fixed"
    """Whether the NMO ellipse's axes are x1 and x2, or fitted too."""


class Fitting(Schema):
    """How third-order constants are fitted."""

    weighted: bool = True
    """Weight velocities by their errors; `false` is the paper's unweighted fit."""
    constants: Annotated[Literal[3, 9, 10, 20], BeforeValidator(lambda given: int(given))] = 3
    """The TOE tensor's symmetry about x3: isotropic, transversely isotropic, hexagonal or orthorhombic."""
    damping: Annotated[Pressure, Field(gt=0)] | None = None
    """With more than three constants: how far from an isotropic tensor they are expected to lie."""
    strain: Annotated[Literal["linear", "nonlinear", "measured"], AnyCase] = "linear"
    """By Hooke's law, by its nonlinear form, or from each stage's `shortening`."""
    variant: Annotated[Literal["sarkar", "prioul", "sinha-kostek", "gradients"], AnyCase] = "gradients"
    """`gradients` is the exact theory, with each path at its length under load. `sinha-kostek` is as exact for
    velocities over the unloaded length. `sarkar` (the paper's) and `prioul` drop terms that are small only in rock."""
    drift: Annotated[Ratio, Field(gt=0)] = 0.3
    """The joint fit stops at the stress where a stage's own constants predict a change in velocity that
    differs from the joint prediction by this share."""


class Mechanics(Schema):
    """How static moduli are taken from the strain gauges."""

    range: tuple[Annotated[Ratio, Field(ge=0, le=1)], Annotated[Ratio, Field(ge=0, le=1)]] = (0.4, 0.6)
    """The shares of the peak stress between which the first loading is fitted."""
    stress_range: tuple[Pressure, Pressure] | None = None
    """The same as two stresses, in its place: differential ones, or pressures in a hydrostatic test."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if any(low >= high for low, high in filter(None, (self.range, self.stress_range))):
            raise ValueError("a range needs its smaller end first.")
        return self


class Plane(Schema):
    """A plane through the sample, such as a saw cut or a face."""

    point: tuple[Length, Length, Length]
    """Any point on it."""
    normal: tuple[float, float, float]
    """A vector at right angles to it, of any length, such as `[0, 0, 1]`."""

    @model_validator(mode="after")
    def _has_a_direction(self) -> Self:
        if not any(self.normal):
            raise FaultAt(("normal",), "it has no direction. Give one such as [0, 0, 1].")
        return self


class Location(Schema):
    """How acoustic emissions are located."""

    plane: Plane | None = None
    """Hold every event to this plane."""


class Figures(Schema):
    """What the figures draw."""

    model: str = "best"
    """The lines through the velocities: `best`, `none`, or a model's name or the start of it, such as `third-order`,
    `mean` (the mean third-order constants), `crack` or `exponential`."""


class Recipe(Schema):
    """The `processing` section of an experiment file, or a recipe file."""

    picking: Picking = Picking()
    reflection: Reflection = Reflection()
    fitting: Fitting = Fitting()
    mechanics: Mechanics = Mechanics()
    location: Location = Location()
    figures: Figures = Figures()

    _later = ("mechanics", "location", "figures")


def load_recipe(path: Path | str) -> Recipe:
    """The recipe in a YAML file.

    Args:
        path: The recipe file.

    Returns:
        The checked recipe. A fault in the file is an `InputError` that names its line.
    """
    return load_yaml(path, Recipe)
