"""The types for doubts about a pick that is the true onset of its trace, but no measurement of the rock."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import nan
from typing import Self

import numpy as np

from ....lab_config import Experiment
from ....lab_config.modes import parse_mode
from ....physics.voigt import Array
from ....processing import Flag
from ...results.arrivals import Arrival
from ..delays import timed_by_standards

#: By stage and mode, in time order.
Picks = Mapping[tuple[str, str], Arrival]


@dataclass(frozen=True)
class Specimen:
    """What the checks know of the sample."""

    #: By stage, the effective compression (Pa).
    load: Mapping[str, Array]
    density: float = nan
    #: The slowest and fastest (m/s) that its owner says it can be.
    velocity_range: tuple[float, float] | None = None
    #: A metal standard, which need not respond to stress.
    is_standard: bool = False
    #: The modes, or `P` and `S`, whose system delay is to come from shots through standards.
    timed_by_standards: frozenset[str] = frozenset()

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        sample = experiment.one_sample
        load = {stage.name: np.array(stage.effective(sample.biot)) for stage in experiment.stages}
        return cls(
            load, sample.density, sample.velocity_range, experiment.reference_standard, timed_by_standards(experiment)
        )


@dataclass(frozen=True)
class Doubt:
    flag: Flag
    #: The stage and mode of each pick that it concerns.
    places: list[tuple[str, str]]
    text: str
    #: A certain doubt withholds the velocity. Any other leaves it, in question.
    is_certain: bool


def usable(picks: Picks) -> dict[str, list[Arrival]]:
    """By mode, the picks that would give a velocity, if only a provisional one."""
    found: dict[str, list[Arrival]] = {}
    for pick in picks.values():
        if pick.is_usable:
            found.setdefault(pick.mode, []).append(pick)
    return found


def places_of(picks: Iterable[Arrival]) -> list[tuple[str, str]]:
    return [(pick.stage, pick.mode) for pick in picks]


def p_and_s(modes: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each P mode and S mode that share a path."""
    parsed = [parse_mode(name) for name in dict.fromkeys(modes)]
    for p, s in product(*([mode for mode in parsed if mode.wave == wave] for wave in "PS")):
        if (p.direction, p.sensors) == (s.direction, s.sensors):
            yield p.name, s.name
