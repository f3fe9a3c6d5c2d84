"""What the oscilloscope emulators share. Each starts as a previous user might have left it, and has its maker's
traps: a rounded timebase, a screen-sized default record, and the last shot until a new one is whole."""

import math
from collections.abc import Callable

import numpy as np

from ..pulses import Array
from .scpi import ScpiEmulator

#: The volts at given times for one pulse, and the noise's rms; None while no pulse comes. The volts are those on
#: input 1, or have a row for each input.
Source = Callable[[Array], tuple[Array, float] | None]
INPUTS = (1, 2, 3, 4)


def one_two_five(value: float, two: float = 2) -> float:
    """The nearest of a knob's steps. Some have 2.5 in place of 2."""
    decade = 10 ** math.floor(math.log10(value))
    return min((step * decade for step in (1, two, 5, 10)), key=lambda step: abs(math.log(step / value)))


def block(data: bytes) -> bytes:
    return f"#9{len(data):09}".encode() + data


def for_each_input(settings: dict) -> dict:
    """The settings, with those whose header has `{}` once for each input."""
    return {header.format(number): each for header, each in settings.items() for number in INPUTS}


class ScopeEmulator(ScpiEmulator):
    """Holds the last record of each input, as shares of its full scale."""

    points = 5000

    def __init__(self, source: Source, settings: dict, actions: dict) -> None:
        self.source, self.random = source, np.random.default_rng()
        self.records, self.full_scales = np.zeros((len(INPUTS), self.points)), [1.0] * len(INPUTS)
        self.start, self.dt, self.count = 0.0, 1e-6, 0
        self.polls = 0
        #: Lets the time of so many pulses pass.
        self.spend: Callable[[float], None] = lambda _: None
        super().__init__(for_each_input(settings), actions)

    def selected(self) -> int:
        """The input that is being read out."""
        raise NotImplementedError

    @property
    def memory(self) -> Array:
        return self.records[self.selected() - 1]

    @property
    def full_scale(self) -> float:
        return self.full_scales[self.selected() - 1]

    def capture(self, start: float, span: float, full_scales: list[float], averages: int) -> bool:
        """Record anew, if pulses come."""
        dt = span / self.points
        times = start + dt * np.arange(self.points)
        # The mean of the pulses is taken to be the one in their middle.
        self.spend(averages / 2)
        if (signal := self.source(times)) is None:
            return False
        self.spend(averages / 2)
        noise, self.records = signal[1], np.zeros((len(INPUTS), self.points))
        for record, volts, full_scale in zip(self.records, np.atleast_2d(signal[0]), full_scales, strict=False):
            step = full_scale / 128
            # The noise dithers the 8 bits, so an average resolves less than a step.
            spread = math.hypot(noise, step / math.sqrt(12)) / math.sqrt(averages) if averages > 1 else noise
            noisy = volts + spread * self.random.standard_normal(self.points)
            record[:] = np.clip((noisy if averages > 1 else np.rint(noisy / step) * step) / full_scale, -1, 127 / 128)
        self.start, self.dt, self.full_scales, self.count = start, dt, full_scales, averages
        return True

    def arm(self, _: str = "") -> None:
        """The record takes a poll to finish, or for ever if the trigger is missed."""
        self.polls = 10**9 if self.strikes("missed trigger") else 2

    def finished(self, capture: Callable[[], bool]) -> bool:
        if self.polls > 1 or (self.polls == 1 and capture()):
            self.polls -= 1
        return not self.polls
