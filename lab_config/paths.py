"""The path of a mode through a sample, where the trace list does not give its length."""

import math
from collections.abc import Collection

from .experiment import Experiment
from .modes import Mode, Vector
from .sample import Sample

#: Two unit vectors are at right angles if their product is under this.
ROUNDING = 1e-9


def crosses_the_diameter(mode: Mode) -> bool:
    """On a plug, a path at right angles to x3 does. Any other runs along the axis of a plug cut in its direction."""
    return abs(mode.direction[2]) < ROUNDING


def length_through(sample: Sample, mode: Mode) -> float:
    """In metres; NaN for an oblique path through a block, which its size does not settle."""
    if sample.is_plug:
        return (sample.diameter if crosses_the_diameter(mode) else sample.length) or math.nan
    return math.nan if mode.axis is None else sample.extent[mode.axis]


def length_of(experiment: Experiment, mode: Mode) -> float:
    """In metres: between the mode's two sensors, if it has those, and else through the experiment's one sample."""
    if mode.sensors:
        return math.dist(*(experiment.sensor_named[name].position for name in mode.sensors))
    return length_through(experiment.one_sample, mode)


def centre_of(sample: Sample) -> Vector:
    """A block's origin is a corner, and a plug's the centre of its base."""
    x1, x2, x3 = sample.extent
    return (0.0, 0.0, x3 / 2) if sample.is_plug else (x1 / 2, x2 / 2, x3 / 2)


def contradiction(modes: Collection[Mode]) -> str:
    """Why no plug can have these paths at the lengths that `length_through` gives; empty if one can."""
    for across in filter(crosses_the_diameter, modes):
        for along in (mode for mode in modes if not crosses_the_diameter(mode)):
            if abs(math.fsum(a * b for a, b in zip(across.direction, along.direction, strict=True))) > ROUNDING:
                return (
                    f"{along.name} would run along the plug's axis and {across.name} across its diameter, but they "
                    "are not at right angles. Give path_mm for both."
                )
    return ""


def check_lengths(sample: Sample | None, modes: Collection[Mode]) -> None:
    """Raise a ValueError unless the sample's size gives the length of each mode. None is a plug of a batch."""
    modes = [mode for mode in modes if not mode.sensors]
    if sample is None or sample.is_plug:
        if reason := contradiction(modes):
            raise ValueError(reason)
    elif unknown := [mode.name for mode in modes if mode.axis is None]:
        raise ValueError(f"the length of {unknown[0]} does not follow from a block's size. Give path_mm.")
