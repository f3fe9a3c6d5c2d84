"""Sensors at known places on the sample, and the paths between them."""

import math
from typing import Annotated

from pydantic import Field

from .modes import Mode, Vector, parse_mode
from .sample import Sample
from .schema import Length, Schema, Time


class Sensor(Schema):
    """A row of the table of sensors."""

    name: str
    position: tuple[Length, Length, Length]
    """On the unloaded sample. A block's origin is a corner, and a plug's the centre of its base."""
    delay: Annotated[Time, Field(ge=0)] | None = None
    """Its own share of a path's delay."""
    channel: str = ""
    """Its channel in a file of hits."""


def mode_between(source: Sensor, receiver: Sensor, wave_type: str = "P") -> Mode:
    """The mode of a wave on the straight path from one sensor to another. Its angles are good to 0.05°."""
    x1, x2, x3 = (end - start for start, end in zip(source.position, receiver.position, strict=True))
    tilt, azimuth = math.degrees(math.atan2(math.hypot(x1, x2), x3)), math.degrees(math.atan2(x2, x1))
    return parse_mode(f"{wave_type}@{tilt:.1f}/{azimuth % 360:.1f} {source.name}>{receiver.name}")


def distance_outside(sample: Sample, position: Vector) -> float:
    """How far (m) a point lies beyond the face that it is furthest beyond; inside the sample, minus its depth."""
    beyond = [max(-place, place - size) for place, size in zip(position, sample.extent, strict=True)]
    if sample.is_plug:
        beyond[:2] = [math.hypot(*position[:2]) - sample.extent[0] / 2]
    return max(beyond)
