"""The virtual cell's own account of its loads. It shares no rule with the supervisor that it judges."""

import math
from collections.abc import Callable

from ...lab_config.units import parse_quantity

#: A setpoint travels as a number of seven digits.
ROUNDING = 1e-6


class Cell:
    """Notes every stress that is applied, and each time that one would have done harm."""

    def __init__(self, limits: dict[str, float], strength: float | None) -> None:
        self.limits, self.strength = limits, strength or math.inf
        #: (time, load, Pa)
        self.history: list[tuple[float, str, float]] = []
        self.harm: list[str] = []

    def note(self, time: float, name: str, loads: dict[str, float]) -> None:
        self.history.append((time, name, loads[name]))
        sides = [loads.get(f"compression{axis}", loads.get("confining", 0.0)) for axis in "123"]
        sides[2] += loads.get("differential", 0.0)
        if loads[name] > self.limits[name] * (1 + ROUNDING):
            self.harm.append(f"the {name} passed its limit: {loads}")
        if max(sides) - min(sides) > self.strength + ROUNDING * max(sides):
            self.harm.append(f"the sample's strength was passed: {loads}")
        if 0 < loads.get("pore", 0.0) >= min(sides):
            self.harm.append(f"the pore pressure reached the confining pressure: {loads}")


class VirtualOperator:
    """A person at the hand pumps, who does at once what the terminal says, and types what the gauge shows."""

    def __init__(self, push: Callable[[str, float], None], loads: Callable[[], dict[str, float]]) -> None:
        self.push, self.loads = push, loads
        self.told: list[str] = []

    def hear(self, line: str) -> None:
        self.told.append(line)
        if line.startswith("Bring the "):
            name, _, value = line.removeprefix("Bring the ").removesuffix(".").partition(" slowly to ")
            self.push(name, parse_quantity(value, "pressure"))

    def answer(self, question: str) -> str:
        return f"{self.loads().get(question.partition('Type the ')[2].split()[0], 0.0)} Pa"
