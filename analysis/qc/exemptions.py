"""Faults of a shot that QC does not report as problems, because the rock caused them and not the rig."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrivals.checks.doubts import Specimen
from ..rock.stress_path import seating
from .problems import Fault

#: At a stage where the sample is still seating, the other modes too are under this share of their usual strength.
WEAKENED = 0.5
SEATING, FAILED = "while the sample was seating", "after the sample had failed"


@dataclass(frozen=True)
class Exemptions:
    #: By stage and mode.
    reasons: Mapping[tuple[str, str], str]

    @classmethod
    def of(cls, specimen: Specimen, failed: Collection[str], clarity: Mapping[tuple[str, str], float]) -> Self:
        """`clarity` is each shot's amplitude over its noise. One mode that is weak alone is not seating."""
        light = dict(zip(specimen.load, seating(np.array(list(specimen.load.values()))), strict=True))
        modes = list(dict.fromkeys(mode for _, mode in clarity))
        usual = {mode: np.median([value for key, value in clarity.items() if key[1] == mode]) for mode in modes}

        def is_seating(stage: str, mode: str) -> bool:
            others = [other for other in modes if other != mode and (stage, other) in clarity] or [mode]
            return light[stage] and 2 * sum(clarity[stage, m] < WEAKENED * usual[m] for m in others) >= len(others)

        reasons = {key: SEATING for key in clarity if is_seating(*key)}
        return cls(reasons | {key: FAILED for key in clarity if key[0] in failed})

    def __call__(self, faults: Iterable[Fault]) -> list[Fault]:
        """The faults, with its exemption on each that has one. One of two modes has that of either."""
        return [replace(fault, exemption=fault.exemption or self._reason(fault)) for fault in faults]

    def _reason(self, fault: Fault) -> str:
        return next(filter(None, (self.reasons.get((fault.stage, mode)) for mode in fault.modes or [fault.label])), "")
