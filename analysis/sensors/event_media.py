"""The rock as each pick of an event meets it: the fabric of its stage, or else the stated velocities."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...lab_config import Experiment, InputError
from ...lab_config.recipe import Location
from ...physics.fabric import Fabric, Wave
from ...physics.location_kernel import Medium, Region
from ...physics.voigt import Array, unit
from ..results.findings import DoesNotApply
from ..results.phrases import listing
from .fabric import Fabrics

#: The angles from the axis at which the slowness is tabulated: at even steps of their squared cosine.
_ANGLES = np.arccos(np.sqrt(np.linspace(0, 1, 257)))
WAVES = ("P", "S")
OWN, STATED, NEAREST = "the fabric of their stage", "the stated velocities", "the fabric of the nearest surveyed stage"


@dataclass(frozen=True)
class Media:
    #: The slowness is NaN where nothing gives it.
    medium: Medium
    #: By stage and wave, its row there.
    rows: dict[tuple[str, str], int]
    #: By stage, where its P velocity comes from.
    sources: dict[str, str]

    def described(self, stages: list[str]) -> str:
        """For events at these `stages`."""
        counts = {source: sum(self.sources[stage] == source for stage in stages) for source in (OWN, STATED, NEAREST)}
        used = {source: count for source, count in counts.items() if count}
        return listing(source + (f" ({count})" if len(used) > 1 else "") for source, count in used.items())


def media(experiment: Experiment, fabrics: Fabrics | DoesNotApply) -> Media:
    names, slowness, axes, sources = experiment.stage_names, [], [], {}
    surveyed = {} if isinstance(fabrics, DoesNotApply) else fabrics.by_stage
    with_shear = () if isinstance(fabrics, DoesNotApply) else fabrics.with_shear
    for index in range(len(names)):
        for wave in WAVES:
            known = [at for at, name in enumerate(names) if name in (surveyed if wave == "P" else with_shear)]
            stated = getattr(experiment.velocities, wave, None)
            if index in known or (known and not stated):
                fabric = surveyed[names[min(known, key=lambda at, index=index: abs(at - index))]]
                velocity, axis, source = _first_arrival(fabric, wave), fabric.axis, OWN if index in known else NEAREST
            else:
                velocity, axis, source = np.full(len(_ANGLES), stated or np.nan), (0.0, 0.0, 1.0), STATED
            slowness.append(1 / velocity)
            axes.append(axis)
            sources.setdefault(names[index], source)
    stretch = 1 - np.array([stage.shortening or (0.0, 0.0, 0.0) for stage in experiment.stages])
    medium = Medium(np.array(slowness), np.array(axes), np.repeat(stretch, len(WAVES), axis=0))
    return Media(medium, {key: row for row, key in enumerate(product(names, WAVES))}, sources)


def _first_arrival(fabric: Fabric, wave: str) -> Array:
    return np.max(
        [fabric.group_velocity(each, _ANGLES) for each in ([Wave.P] if wave == "P" else [Wave.SV, Wave.SH])], axis=0
    )


def region_of(experiment: Experiment, location: Location) -> Region:
    sample, plane = experiment.one_sample, location.plane
    radius = sample.extent[0] / 2 * sample.is_plug
    low = np.array([-radius, -radius, 0.0])
    if plane is None:
        return Region(low, low + sample.extent, radius, np.zeros(3), 0.0)
    normal = unit(plane.normal)
    offset, centre = float(normal @ plane.point), low + np.divide(sample.extent, 2)
    across = radius * np.hypot(*normal[:2]) if sample.is_plug else np.abs(normal[:2]) @ sample.extent[:2] / 2
    if abs(offset - normal @ centre) > (across + abs(normal[2]) * sample.extent[2] / 2) * (1 + 1e-6):
        raise InputError(
            f'experiment "{experiment.name}", location.plane: it does not meet the sample. Check its point.'
        )
    return Region(low, low + sample.extent, radius, normal, offset)
