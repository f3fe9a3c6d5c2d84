"""One trace: switch with the pulser off, find the range, and stack."""

import math
from dataclasses import dataclass

import numpy as np

from ...lab_config.protocol import Stack
from ...store.formats import Waveform
from ..drivers.registry import Bench

#: The wave should fill between these shares of the range.
TOO_SMALL, TOO_LARGE = 0.3, 0.95
#: Until this share of the record has passed, what shows is crosstalk, which may clip.
CROSSTALK = 0.04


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
    """Remembers each route's range, so that most shots need only one look."""

    def __init__(self, bench: Bench, window: tuple[float, float]) -> None:
        self.bench, self.window = bench, window
        self.ranges: dict[str | None, float] = {}

    def shoot(self, route: str | None, stack: Stack) -> Recording:
        """A trace on `route` (None: as the transducers are connected now). The pulser is off before and after."""
        bench = self.bench
        if bench.pulser:
            bench.pulser.fire(False)
        if bench.switch and bench.rig.switch and route:
            bench.switch.connect(route)
            bench.clock.sleep(bench.rig.switch.settle)
        if bench.pulser:
            bench.pulser.fire(True)
        full_scale, averages = self._ranged(route), stack.count
        recording = self._stacked(averages, full_scale)
        while stack.snr_db is not None and full_scale and averages < stack.at_most:
            peak, noise = wave_and_noise(recording.waveform)
            if not (short := 10 ** (stack.snr_db / 20) * noise / max(peak, 1e-300)) > 1:
                break
            averages = min(math.ceil(averages * min(max(1.2 * short**2, 2), 1e5)), stack.at_most)
            recording = self._stacked(averages, full_scale)
        if bench.pulser:
            bench.pulser.fire(False)
        return recording

    def _stacked(self, averages: int, full_scale: float | None) -> Recording:
        began = self.bench.clock.now()
        waveform = self.bench.digitizer.acquire(averages)
        return Recording(waveform, averages, full_scale, began, self.bench.clock.now())

    def _ranged(self, route: str | None) -> float | None:
        digitizer, wanted, tried = self.bench.digitizer, self.ranges.get(route, 1.0), []
        while (full_scale := digitizer.configure(*self.window, wanted)) is not None:
            look = digitizer.acquire(1)
            filled = np.abs(look.values[look.times > CROSSTALK * self.window[1]]).max() / full_scale
            # A range that was tried before is as near as this scope's steps come.
            if TOO_SMALL <= filled <= TOO_LARGE or full_scale in tried or len(tried) == 8:
                self.ranges[route] = full_scale
                break
            tried.append(full_scale)
            wanted = full_scale * (3 if filled > TOO_LARGE else max(filled, 0.02) / 0.55)
        return full_scale
