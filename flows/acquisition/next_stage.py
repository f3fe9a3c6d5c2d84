"""An adaptive protocol's choice of its next stage, with the reason in words. Nothing here touches an instrument."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...analysis.adaptive_design import Advice, Route, advise, forecast, precision_of_constants, precision_of_curve
from ...analysis.preview import Preview
from ...analysis.results.findings import DoesNotApply
from ...instruments.acquisition.load_path import LoadPath
from ...lab_config.protocol import Adaptive, Protocol

#: So many loads are weighed as the one to end at.
ENDS = 12
#: Seconds for a pulse, where the rig does not say.
PULSE_TIME = 0.1


@dataclass(frozen=True)
class Choice:
    position: float
    #: Pulses in each trace.
    count: int
    reason: str


@dataclass(frozen=True)
class End:
    reason: str
    has_precision: bool = False


class Chooser:
    """`shots` is the number of traces in a stage."""

    def __init__(self, protocol: Protocol, adaptive: Adaptive, path: LoadPath, shots: int) -> None:
        self.adaptive, self.path, self.shots = adaptive, path, shots
        self.stack, self.hold = protocol.stack, protocol.hold
        doublings = range(max(math.ceil(math.log2(self.stack.at_most / self.stack.count)), 0))
        self.counts = [*(self.stack.count << each for each in doublings), max(self.stack.at_most, self.stack.count)]
        #: Of each fit since the last stage that could not be fitted.
        self._floors: list[float] = []

    def first(self, pulse: float | None) -> Choice:
        """Every change is counted from the first stage, which cannot be shot again later."""
        seconds = self.shots * (pulse or PULSE_TIME)
        count = max((count for count in self.counts if count * seconds <= self.hold.at_least), default=self.counts[0])
        return Choice(0.0, count, "every change is counted from it, so it is stacked for as long as the shortest hold.")

    def listed(self, last: Choice, reason: str) -> Choice | End:
        """The fixed plan's next stage."""
        if self.path.is_end(last.position):
            return End(f"the last listed stage was reached, and {reason}")
        return Choice(
            self.path.listed_after(last.position), self.stack.count, f"the fixed plan goes on, since {reason}"
        )

    def next(self, last: Choice, so_far: Preview, stages: int) -> Choice | End:
        """The choice of a next stage after so many `stages`, of which `last` was the newest."""
        adaptive, path = self.adaptive, self.path
        if adaptive.goal == "constants":
            expected = precision_of_constants(so_far.joint, np.array([path.effective(at) for at in path.positions]))
        else:
            expected = precision_of_curve(so_far)
        if isinstance(expected, DoesNotApply):
            self._floors.clear()
            return self._blind(last, stages, expected.reason)
        self._floors.append(expected.floor)
        error = f"{expected.error:.2%}" if expected.error <= 1 else "over 100%"
        state = f"the error of the {adaptive.goal} is {error}, where {adaptive.precision:.2%} is asked for"
        if expected.error <= adaptive.precision and expected.is_tested(()):
            return End(f"{state}.", has_precision=True)
        if path.is_end(last.position):
            return End(f"the last listed stage was reached, and {state}.")
        if not path.is_first_loading(last.position):
            return self.listed(last, "only a first loading enters the fit.")
        if stages >= adaptive.most_stages:
            return self.listed(last, f"{stages} stages have been shot.")
        routes = [self._route(last.position, positions) for positions in path.routes(last.position, ENDS)]
        pulse = sum(trace.shot.readings["duration_s"] / trace.shot.readings["averages"] for trace in so_far.newest)
        advice = advise(expected, routes, self.counts, last.count, pulse, adaptive.precision)
        if expected.error <= adaptive.precision:
            state += ", but the fit is not yet tested or whole"
        hope = self._hope(advice, forecast(expected, advice, self._floors))
        return Choice(advice.route.positions[0], advice.count, f"{state}. {hope}")

    def _hope(self, advice: Advice, spread: tuple[float, float] | None) -> str:
        more = len(advice.route.positions) - 1
        plan = f"It plans this stage and {more} more" if more else "It plans only this stage"
        if not spread:
            return f"{plan}. The fit is not yet steady enough for a forecast."
        return f"{plan}, after which the error should lie between {spread[0]:.1%} and {spread[1]:.1%}."

    def _route(self, start: float, positions: list[float]) -> Route:
        """The load has to come off again, so a ramp costs its time twice."""
        ramps = sum(self.path.seconds(*ends) for ends in pairwise([start, *positions]))
        holds = len(positions) * max(self.hold.at_least, self.hold.every)
        return Route(positions, [self.path.effective(at) for at in positions], 2 * ramps + holds)

    def _blind(self, last: Choice, stages: int, reason: str) -> Choice | End:
        """Until there is a fit, the listed stages are visited, but in steps that are allowed and stacked as before."""
        choice = self.listed(last, "there is nothing to fit yet." if stages == 1 else reason)
        if isinstance(choice, End) or not self.path.is_first_loading(last.position):
            return choice
        furthest = self.path.stepping(last.position, self.path.corner_after(last.position), self.path.largest_step)[0]
        if stages == 1 and self.adaptive.goal == "constants":
            return Choice(furthest, last.count, "nothing is known yet, and constants show best over a large step.")
        if stages >= self.adaptive.most_stages:
            return choice
        return Choice(min(choice.position, furthest), last.count, choice.reason)
