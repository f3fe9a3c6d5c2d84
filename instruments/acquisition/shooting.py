"""The traces of one shot: switch with the pulser off, find the range, and stack."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...lab_config import InputError
from ...lab_config.protocol import Stack
from ...store.formats import Waveform
from ..drivers.registry import Bench
from ..interfaces import MultichannelDigitizer

#: The wave should fill between these shares of the range.
TOO_SMALL, TOO_LARGE = 0.3, 0.95
#: Until this share of the record has passed, what shows is crosstalk, which may clip.
CROSSTALK = 0.04
#: In place of an input's number: the one that the digitizer's options name.
OWN_INPUT = 0


@dataclass(frozen=True)
class Recording:
    waveform: Waveform
    averages: int
    #: None where only a person can set the range.
    full_scale: float | None
    #: The times between which its pulses were fired.
    began: float
    ended: float


def wave_and_noise(waveform: Waveform) -> tuple[float, float]:
    """The peak after the crosstalk, about the baseline; and the rms before the trigger (NaN if that was not
    recorded).
    """
    values, times = waveform.values, waveform.times
    before = values[times < 0]
    late = values[times > CROSSTALK * times[-1]] - np.median(values)
    return float(np.abs(late).max(initial=0)), float(before.std()) if len(before) > 8 else math.nan


def traveltime_change(before: Waveform, after: Waveform) -> float:
    """The relative change in traveltime between two like shots; infinite if they are not alike."""
    times = before.times[before.times > CROSSTALK * before.times[-1]]
    old, new = (
        values - values.mean() for shot in (before, after) for values in [np.interp(times, shot.times, shot.values)]
    )
    old, new = old / max(np.linalg.norm(old), 1e-300), new / max(np.linalg.norm(new), 1e-300)
    lever = times * np.gradient((old + new) / 2, times) * (np.abs(old + new) > 0.05 * np.abs(old + new).max())
    return float(abs(lever @ (new - old)) / max(lever @ lever, 1e-300)) if old @ new > 0.8 else math.inf


class Shooter:
    """Remembers each route's ranges, so that most shots need only one look."""

    def __init__(self, bench: Bench, window: tuple[float, float]) -> None:
        self.bench, self.window = bench, window
        self.ranges: dict[tuple[str | None, int], float] = {}

    def shoot(self, route: str | None, stack: Stack, inputs: Sequence[int] = (OWN_INPUT,)) -> list[Recording]:
        """A trace from each input, on the same pulses through `route` (None: as the transducers are connected now).

        The pulser is off before and after.
        """
        bench = self.bench
        if bench.pulser:
            bench.pulser.fire(False)
        if bench.switch and bench.rig.switch and route:
            bench.switch.connect(route)
            bench.clock.sleep(bench.rig.switch.settle)
        if bench.pulser:
            bench.pulser.fire(True)
        full_scales, averages = self._ranged(route, inputs), stack.count
        recordings = self._stacked(averages, full_scales)
        while stack.snr_db is not None and all(full_scales.values()) and averages < stack.at_most:
            ratios = [
                noise / max(peak, 1e-300) for peak, noise in (wave_and_noise(each.waveform) for each in recordings)
            ]
            if not (short := 10 ** (stack.snr_db / 20) * max(ratios)) > 1:
                break
            averages = min(math.ceil(averages * min(max(1.2 * short**2, 2), 1e5)), stack.at_most)
            recordings = self._stacked(averages, full_scales)
        if bench.pulser:
            bench.pulser.fire(False)
        return recordings

    def _configure(self, wanted: dict[int, float]) -> Mapping[int, float | None]:
        if OWN_INPUT in wanted:
            return {OWN_INPUT: self.bench.digitizer.configure(*self.window, wanted[OWN_INPUT])}
        return multichannel(self.bench).configure_inputs(*self.window, wanted)

    def _acquire(self, averages: int, inputs: list[int]) -> list[Waveform]:
        if OWN_INPUT in inputs:
            return [self.bench.digitizer.acquire(averages)]
        return multichannel(self.bench).acquire_inputs(averages, inputs)

    def _stacked(self, averages: int, full_scales: Mapping[int, float | None]) -> list[Recording]:
        began = self.bench.clock.now()
        waveforms, ended = self._acquire(averages, [*full_scales]), self.bench.clock.now()
        return [
            Recording(each, averages, volts, began, ended)
            for each, volts in zip(waveforms, full_scales.values(), strict=True)
        ]

    def _ranged(self, route: str | None, inputs: Sequence[int]) -> Mapping[int, float | None]:
        wanted = {each: self.ranges.get((route, each), 1.0) for each in inputs}
        #: For each input that is not settled yet, the ranges that it has had.
        tried = {each: list[float]() for each in inputs}
        while all((full_scales := self._configure(wanted)).values()):
            for (each, full_scale), look in zip(full_scales.items(), self._acquire(1, [*wanted]), strict=True):
                if each not in tried or full_scale is None:
                    continue
                filled = np.abs(look.values[look.times > CROSSTALK * self.window[1]]).max() / full_scale
                # A range that was tried before is as near as this scope's steps come.
                if TOO_SMALL <= filled <= TOO_LARGE or full_scale in tried[each] or len(tried[each]) == 8:
                    self.ranges[route, each] = full_scale
                    del tried[each]
                else:
                    tried[each].append(full_scale)
                    wanted[each] = full_scale * (3 if filled > TOO_LARGE else max(filled, 0.02) / 0.55)
            if not tried:
                break
        return full_scales


def multichannel(bench: Bench) -> MultichannelDigitizer:
    if not isinstance(bench.digitizer, MultichannelDigitizer):
        raise InputError(
            f'rig file: the driver "{bench.rig.digitizer.driver}" reads one input, and a survey needs several. Use an '
            "oscilloscope's, or remove the routes between sensors."
        )
    return bench.digitizer
