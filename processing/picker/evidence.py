"""The onset probability of each trace of a series, by itself. Times are in seconds after the trigger."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..clipping import clipped_samples
from ..conditioning import white_noise
from ..onset_model.probability import OnsetProbability, Peak, onset_probability
from ..onset_settings import OnsetSettings
from .standard_pulse import StandardPulse


@dataclass(frozen=True)
class Wanted:
    """What is looked for, and what is known beforehand."""

    shear: bool
    earliest: Array
    delay: float
    load: Array
    #: Each is found from the data if it is None.
    period: float | None
    mute_until: float | None
    settings: OnsetSettings
    standard: StandardPulse | None = None


@dataclass(frozen=True)
class Evidence:
    """The network reads a trace only once it is asked about, since lags are far quicker to measure."""

    #: As they were recorded, with NaN where nothing was.
    traces: Array
    times: Array
    wanted: Wanted
    _read: dict[int, OnsetProbability] = field(default_factory=dict, init=False)
    _peaks: dict[int, Peak] = field(default_factory=dict, init=False)

    def chances(self, row: int) -> OnsetProbability:
        if row not in self._read:
            trace, wanted = self.traces[row].astype(float), self.wanted
            if wanted.mute_until:
                trace[self.times <= wanted.mute_until] = np.nan
            earliest = float(wanted.earliest[row])
            self._read[row] = onset_probability(trace, self.times, earliest, wanted.shear, wanted.period)
        return self._read[row]

    def peak(self, row: int) -> Peak:
        if row not in self._peaks:
            (self._peaks[row],) = self.chances(row).peaks(1)
        return self._peaks[row]

    def shows_an_arrival(self, row: int) -> bool:
        peak, settings = self.peak(row), self.wanted.settings
        return float(self.chances(row).near(peak.time, settings.same_event * peak.period)) >= settings.least_chance

    def is_clipped_at_onset(self, row: int) -> bool:
        peak = self.peak(row)
        return bool(clipped_samples(self.traces[row])[np.abs(self.times - peak.time - peak.period) < peak.period].any())

    def period_from(self, row: int, time: float) -> float:
        """That of the wave which a person has found at `time`. The network is shown little of what comes before."""
        is_early = self.times < time - self.wanted.settings.same_event * self.peak(row).period
        chances = onset_probability(np.where(is_early, np.nan, self.traces[row]), self.times, 0.0, shear=False)
        return float(np.interp(time, self.times, chances.period))

    @cached_property
    def sampled(self) -> list[int]:
        """The clearest row of each part of the series; an unclipped one, if the part has any."""
        late = self.traces[:, self.times >= min(self.wanted.earliest.min(), self.times[len(self.times) // 2])]
        swing = np.fmax.reduce(late, axis=1) - np.fmin.reduce(late, axis=1)
        clarity = np.nan_to_num(swing / (white_noise(late) + 1e-6 * swing + 1e-30))
        clarity = np.where(clipped_samples(late).any(axis=1), 1 - 1 / (1 + clarity), clarity)
        parts = np.array_split(np.arange(len(late)), min(self.wanted.settings.sampled_traces, len(late)))
        return [int(part[np.argmax(clarity[part])]) for part in parts]

    def without(self, first: float, last: float) -> "Evidence":
        """The same traces with nothing recorded between two times."""
        return replace(self, traces=np.where((self.times > first) & (self.times < last), np.nan, self.traces))
