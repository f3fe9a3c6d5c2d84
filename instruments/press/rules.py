"""What may be asked of a press, whoever asks: its limits, the sample's strength and the jacket.

Stresses are in Pa, by the name of the load. Nothing here touches an instrument.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

from ...lab_config.loads import AXES, CONFINING, Loads, differential, jacket_gap, principal

#: Pore pressure stays under the least stress by this share of itself, but by no less and no more than these.
MARGIN_SHARE, LEAST_MARGIN, MOST_MARGIN = 0.1, 25e3, 0.5e6
#: Between stages, and on the way down, the differential stress is raised to no more than this share of the strength.
STRENGTH_SHARE = 0.8
#: A person is asked for multiples of this, where the rules allow only a part of the way.
HAND_STEP = 10e3


@dataclass(frozen=True)
class Rules:
    limits: Loads
    #: The greatest differential stress.
    strength: float = math.inf
    most_margin: float = MOST_MARGIN

    def towards(self, goal: Loads) -> Self:
        """The rules for the way to `goal`: as far from harm as lets it be reached."""
        return replace(
            self,
            strength=min(max(differential(goal), STRENGTH_SHARE * self.strength), self.strength),
            most_margin=min(max(jacket_gap(goal) / 2, LEAST_MARGIN), MOST_MARGIN),
        )

    def _margin(self, pore: float) -> float:
        return min(max(MARGIN_SHARE * pore, LEAST_MARGIN), self.most_margin)

    def span(self, name: str, low: Loads, high: Loads) -> tuple[float, float]:
        """The values that one load may take while each of the others is anywhere between `low` and `high`."""
        least, most = 0.0, self.limits[name]
        if name == "pore":
            confining = min(principal(low))
            most = min(most, confining - self._margin(confining / (1 + MARGIN_SHARE)))
        if name == "differential":
            most = min(most, self.strength)
        if name in CONFINING and (pore := high.get("pore", 0.0)) > 0:
            least = pore + self._margin(pore)
        if name in AXES:
            others = [axis for axis in AXES if axis != name]
            least = max(least, *(high.get(axis, 0.0) - self.strength for axis in others))
            most = min(most, *(low.get(axis, 0.0) + self.strength for axis in others))
        return least, most

    def furthest(self, name: str, now: float, wanted: float, low: Loads, high: Loads) -> float:
        """How far a load may go from `now` towards `wanted`. One that is out of its span may only go back."""
        least, most = self.span(name, low, high)
        return min(wanted, max(most, now)) if wanted > now else max(wanted, min(least, now))

    def reach(self, now: Loads, goal: Loads) -> Loads:
        """How far the loads of `goal` can get together, while the others stay."""
        loads, before = dict(now), {}
        while loads != before:
            before = dict(loads)
            for name, wanted in goal.items():
                loads[name] = self.furthest(name, loads[name], wanted, loads, loads)
        return {name: loads[name] for name in goal}

    def next_leg(self, now: Loads, goal: Loads, by_hand: Collection[str]) -> Loads:
        """What moves next on the way to `goal`: one load by hand, or all driven ones. Empty if none can.

        A person cannot keep in step with a pump, so what protects the sample goes first (ram and pore
        pressure down, confining up), and what endangers it last.
        """

        def protects(name: str) -> bool:
            return (goal[name] > now[name]) == (name in CONFINING)

        hands = [name for name in ("differential", "pore", *CONFINING) if name in by_hand and name in goal]
        groups = [
            *([name] for name in hands if protects(name)),
            [name for name in goal if name not in by_hand],
            *([name] for name in reversed(hands) if not protects(name)),
        ]
        for group in groups:
            leg = self.reach(now, {name: goal[name] for name in group})
            # A part of the way is worth going only if a person could dial it.
            if any(
                value != now[name] and (value == goal[name] or abs(value - now[name]) >= HAND_STEP)
                for name, value in leg.items()
            ):
                return leg
        return {}

    def legs(self, now: Loads, goal: Loads, by_hand: Collection[str]) -> list[Loads]:
        """The whole way to `goal`, or as much of it as the rules allow."""
        found = []
        while leg := self.next_leg(now, goal, by_hand):
            found.append(leg)
            now = now | leg
        return found
