"""Random traces with a known onset, from wavelets, coda, crosstalk, noise and a digitizer. No real trace is used.

Time is in periods of the wanted arrival, from its onset, and that arrival has a peak of 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage
from wavelets import Wavelet, log_uniform, random_wavelet

from acoustolab.processing.onset_model.inputs import channels, resampled
from acoustolab.processing.onset_model.unet import USUAL_PERIOD


@dataclass(frozen=True)
class Example:
    """The network's input, and the right answer in its samples. The onset is NaN if the record does not hold it."""

    shown: np.ndarray
    onset: float
    period: float


class Stock:
    """Wavelets to draw from, which are slower to make than traces."""

    def __init__(self, random: Generator, count: int) -> None:
        self.wavelets = [random_wavelet(random) for _ in range(count)]
        self.spikes = [each for each in self.wavelets if each.length < 3.5]


def random_example(random: Generator, stock: Stock, length: int) -> Example:
    # The picker shows a trace at several scales, and at some of them the arrival's period is far from the usual.
    spread = 0.45 if random.random() < 0.55 else 1.0
    period = float(np.clip(USUAL_PERIOD * np.exp(random.normal(0, spread)), 4, length / 4))
    recorded = int(length * random.uniform(0.5, 1))
    span = recorded / period
    lead = random.uniform(0.3, 3) if random.random() < 0.08 else span * random.uniform(0.05, 0.9)
    lead = min(lead, span - 0.7)
    travel, shear = _traveltime(random, lead), random.random() < 0.4
    mishap = random.choice(["none", "dead", "late", "short"], p=[0.93, 0.035, 0.02, 0.015])
    if mishap == "late":
        lead, travel = -random.uniform(0.2, 6), random.uniform(5, 40)
    elif mishap == "short":
        travel, lead = travel + span - lead + 0.5, span + 0.5
    step = max(log_uniform(random, 0.3, 3), 6 / period)
    scene = _Scene(random, stock, np.arange(int(recorded * step)) / (period * step) - lead, travel)
    earliest = scene.earliest(shear)
    waves = scene.waves(shear) * (mishap != "dead")
    trace = scene.recorded(waves + scene.electrical(earliest) + scene.noise())
    shown = channels(
        resampled(trace, np.arange(length) * step, step), (lead - travel) * period, (lead + earliest) * period, shear
    )
    return Example(shown, lead * period if mishap == "none" else np.nan, period)


def _traveltime(random: Generator, lead: float) -> float:
    """The trigger lies within the record, at its start, or before it. Face to face, it is almost at the onset."""
    kind = random.random()
    if kind < 0.03:
        return random.uniform(0, 1)
    if kind < 0.58:
        return lead * max(1 - random.exponential(0.25), 0.15)
    return lead if kind < 0.78 else lead + log_uniform(random, 1, 40)


class _Scene:
    """The parts of one trace, each at `self.time`."""

    def __init__(self, random: Generator, stock: Stock, time: np.ndarray, travel: float) -> None:
        self.random, self.stock, self.time, self.travel = random, stock, time, travel
        self.dt = float(time[1] - time[0])
        self.wavelet = self._any_wavelet()
        #: When P arrives, if this is an S trace. End caps and delays bring the ratio of the times nearer to one.
        ratio = random.uniform(1.3, 2.0) if random.random() < 0.85 else log_uniform(random, 1.15, 5)
        self.p_time = -travel * (1 - 1 / ratio)

    def _has(self, chance: float) -> bool:
        return self.random.random() < chance

    def _between(self, least: float, most: float) -> float:
        return log_uniform(self.random, least, most)

    def _signed(self, least: float, most: float) -> float:
        return self._between(least, most) * (1 if self._has(0.5) else -1)

    def _any_wavelet(self) -> Wavelet:
        return self.stock.wavelets[self.random.integers(len(self.stock.wavelets))]

    def _like_wavelet(self) -> Wavelet:
        return self.wavelet if self._has(0.6) else self._any_wavelet()

    def _wave(self, wavelet: Wavelet, start: float, period: float = 1.0) -> np.ndarray:
        return wavelet.at((self.time - start) / period)

    def _coda(self, start: float, period: float, rise: float, decay: float) -> np.ndarray:
        """Scattered copies of a wavelet from `start` on, with a peak of 1."""
        since = np.arange(max(int((self.time[-1] - start) / self.dt), 0) + 2)[-8 * len(self.time) :] * self.dt
        is_hit = self.random.random(len(since)) < self.dt / period * self._between(0.4, 6)
        hits = self.random.standard_normal(len(since)) * is_hit * (1 - np.exp(-since / rise)) * np.exp(-since / decay)
        pulse = self._like_wavelet().at(np.arange(min(len(since), int(14 * period / self.dt) + 2)) * self.dt / period)
        size = fft.next_fast_len(len(since) + len(pulse), real=True)
        coda = fft.irfft(fft.rfft(hits, size) * fft.rfft(pulse, size), size)[: len(since)]
        return np.interp(self.time - start, since, coda, 0, 0) / max(np.abs(coda).max(), 0.3)

    def earliest(self, shear: bool) -> float:
        """What the picker is told is the soonest possible. A wrong length or delay puts that after the arrival."""
        if self._has(0.35):
            return -self.travel
        if self._has(0.035):
            return self.travel * self._between(0.2, 10)
        if shear and self._has(0.7):
            return min(self.p_time + self.random.uniform(0.03, 0.11) * (self.travel + self.p_time), 0.0)
        return -self.travel * self.random.uniform(0.1, 0.9)

    def waves(self, shear: bool) -> np.ndarray:
        random, waves = self.random, self._wave(self.wavelet, 0.0)
        loudest = self._between(0.3, 2) if shear else self._between(0.5, 40)
        if self._has(0.35):
            for _ in range(random.integers(1, 4)):
                size = self._signed(0.15, min(loudest, 4))
                waves += size * self._wave(self._like_wavelet(), random.uniform(0.4, 4), self._between(0.8, 1.8))
        if self._has(0.15):
            size = self._signed(0.3, min(loudest, 5))
            waves += size * self._wave(self._any_wavelet(), random.uniform(0, 0.6), self._between(1.5, 8))
        for _ in range(random.choice([0, 1, 1, 2])):
            period = 1.0 if self._has(0.5) else self._between(0.6, 5)
            size = self._between(0.1, loudest)
            waves += size * self._coda(random.uniform(0.3, 3), period, self._between(0.3, 20), self._between(3, 100))
        for _ in range(random.integers(0, 5)):
            start = self._between(1.5, 30) if self._has(0.5) else 1 + self.travel * random.uniform(0.1, 2)
            period = self._between(0.9, 1.3) if self._has(0.5) else self._between(0.7, 8)
            waves += self._signed(0.1 * loudest, loudest) * self._wave(self._like_wavelet(), start, period)
        if self._has(0.15):
            # A later wave of a shorter period, as one through the air or the jacket.
            start, period = self._between(0.5, 15), max(self._between(0.1, 0.6), 3 * self.dt)
            ripple = self._coda(start, period, period, period * self._between(2, 30))
            waves += self._between(0.1, min(loudest, 3)) * ripple
        return waves + self._precursor() if shear and self.p_time < -0.5 and self._has(0.88) else waves

    def _precursor(self) -> np.ndarray:
        """What an S transducer receives before the S wave: P, its coda, conversions, and the near field."""
        random, gap = self.random, -self.p_time
        size = self._between(0.01, 0.3) if self._has(0.6) else random.uniform(0.1, 0.55)
        size = self._between(0.5, 1.3) if self._has(0.1) else size
        period = 1.0 if self._has(0.5) else self._between(0.4, 1.6)
        waves = self._signed(0.1, 1) * self._wave(self._like_wavelet(), self.p_time, period)
        if self._has(0.7):
            waves += self._coda(self.p_time, period, gap * self._between(0.02, 2), gap * self._between(0.5, 10))
        for _ in range(random.integers(0, 4)):
            waves += self._signed(0.2, 1) * self._wave(self._like_wavelet(), self.p_time * random.random(), period)
        before = np.abs(waves[self.time < 0.5]).max(initial=0)
        waves *= size / max(before, np.abs(waves).max() / 2, 0.1)
        if self._has(0.12):
            slow = self._between(0.4, 2)
            waves += self._signed(0.03, 0.3) * np.exp(-0.5 * (self.time / slow + 0.5) ** 2) * (self.time > self.p_time)
        return waves

    def electrical(self, earliest: float) -> np.ndarray:
        """Crosstalk at the trigger, a repeat of it, and anything at a time when no wave can have arrived."""
        random, total = self.random, np.zeros(len(self.time))
        spike = self.stock.spikes[random.integers(len(self.stock.spikes))]
        period = min(self._between(0.08, 1.6), self.travel / (spike.length + 0.3) * self._between(0.5, 1.3))
        if self._has(0.55) and period > 1.5 * self.dt:
            size, start = self._signed(0.03, 12), -self.travel - random.uniform(0, 0.6) * period * self._has(0.4)
            total += size * self._wave(spike, start, period)
            if self._has(0.3):
                since = (self.time - start).clip(0)
                recovery = (1 - np.exp(-4 * since / period)) * np.exp(-since / self._between(0.5, 15))
                total += size * self._signed(0.02, 0.5) * recovery
            room = self.travel - (spike.length + 1) * period
            if self._has(0.22) and start > self.time[0] and room > 2 * spike.length * period:
                again = start + random.uniform(spike.length * period, room)
                stretch = 1.0 if self._has(0.7) else self._between(0.7, min(max(0.7 / period, 1), 2.5))
                total += size * self._signed(0.15, 2) * self._wave(spike, again, period * stretch)
        if self._has(0.1) and -self.travel < earliest < -spike.length:
            total += self._signed(0.02, 0.6) * self._wave(spike, random.uniform(-self.travel, earliest) - 0.5)
        return total

    def _coloured(self, centre: float, width: float) -> np.ndarray:
        """Noise of unit rms, in a band of `width` in log frequency around `centre` cycles a period."""
        size = fft.next_fast_len(2 * len(self.time), real=True)
        frequency = fft.rfftfreq(size, self.dt).clip(1e-6)
        centre = np.clip(centre, frequency[1], frequency[-1])
        shape = np.exp(-0.5 * (np.log(frequency / centre) / width) ** 2) / np.sqrt(frequency)
        noise = fft.irfft(shape * self.random.standard_normal(2 * len(shape)).view(complex), size)
        return noise[: len(self.time)] / (noise.std() + 1e-300)

    def noise(self) -> np.ndarray:
        random, count = self.random, len(self.time)
        if self._has(0.03):
            return np.zeros(count)
        level = self._between(0.0003, 0.02) if self._has(0.45) else self._between(0.01, 0.45)
        noise = level * random.standard_normal(count)
        if self._has(0.25):
            noise = ndimage.gaussian_filter1d(noise, self._between(0.5, 4))
        if self._has(0.1):
            noise *= np.exp(random.uniform(0.1, 0.4) * self._coloured(self._between(0.01, 0.2), 0.7))
        if self._has(0.45):
            size = min(level * self._between(0.1, 5), 0.25)
            noise += size * self._coloured(self._between(0.25, 5), self._between(0.15, 1.5))
        if self._has(0.4):
            period = self._between(3, 15) if self._has(0.4) else self._between(3, 100)
            swell = self._coloured(1 / period, self._between(0.1, 0.8)) * min(self._between(0.003, 0.8) * period, 15)
            if self._has(0.3):
                swell *= np.exp((self.time / self._between(3, 50)).clip(max=1))
            noise += swell
        if self._has(0.08):
            noise += self._between(0.003, 0.2) * np.sin(2 * np.pi * self.time * self._between(0.3, 10))
        if self._has(0.08) and self.dt < 0.08:
            noise[random.integers(count, size=random.integers(1, 5))] += level * self._signed(4, 40)
        return noise

    def recorded(self, volts: np.ndarray) -> np.ndarray:
        """After a filter, the amplifier's rails and the digitizer's levels. Some labs blank the start of a record."""
        random = self.random
        if self._has(0.08):
            volts = ndimage.gaussian_filter1d(volts, self._between(0.01, 0.05) / self.dt)
        peak = np.abs(volts).max() + 1e-9
        if self._has(0.2):
            lead_in = np.abs(volts[(self.time > -2) & (self.time < 0)]).max(initial=0)
            peak = min(max(peak * self._between(0.02, 0.9), 1.5 * lead_in, 0.03), peak)
            volts = peak * np.tanh(volts / peak) if self._has(0.2) else volts.clip(-peak, peak * random.uniform(0.8, 1))
        if self._has(0.4):
            level = min(peak / self._between(12, 2000), 0.3)
            volts = level * np.round(volts / level + random.random())
        if self._has(0.07) and self.time[0] < -1:
            end = random.uniform(self.time[0], -0.7)
            start = -np.inf if self._has(0.6) else end - self._between(1, 8)
            is_blank = (self.time < end) & (self.time > start)
            volts[is_blank] = np.nan if self._has(0.7) else np.median(volts[np.abs(self.time - end) < 1])
        return volts
