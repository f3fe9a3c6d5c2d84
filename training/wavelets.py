"""Random source pulses, as transducers and a lossy rock pass them on. Time is in cycles of about one period."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

STEPS = 48
CYCLES = np.arange(-3 * STEPS, 29 * STEPS) / STEPS
SINCE = CYCLES.clip(0)
#: Spectra are taken of damped waves, so that no ringing wraps round to before the onset.
DAMPING = 0.35
LAPLACE = DAMPING + 2j * np.pi * np.fft.rfftfreq(len(CYCLES), 1 / STEPS)


@dataclass(frozen=True)
class Wavelet:
    """Of unit peak. `periods` counts from its onset, in its own period."""

    periods: np.ndarray
    values: np.ndarray
    #: The periods after which it stays under a twentieth of its peak.
    length: float

    def at(self, periods: np.ndarray) -> np.ndarray:
        return np.interp(periods, self.periods, self.values, 0, 0)


def log_uniform(random: Generator, least: float, most: float) -> float:
    return least * (most / least) ** random.random()


def random_wavelet(random: Generator) -> Wavelet:
    while True:
        source, filters = _source(random)
        spectrum = np.fft.rfft(source * np.exp(-DAMPING * CYCLES)) * _transducers(random, filters) * _rock(random)
        wave = np.fft.irfft(spectrum) * np.exp(DAMPING * CYCLES.clip(max=16)) * np.clip((16 - CYCLES) / 6, 0, 1)
        wave = _swept(random, wave) if random.random() < 0.4 else wave
        if wavelet := _labelled(random, wave / np.abs(wave).max()):
            return wavelet


def _source(random: Generator) -> tuple[np.ndarray, int]:
    """A drive or a whole pulse, and the number of resonances that it is to pass."""
    kind, is_on = random.random(), CYCLES > 0
    if kind < 0.3:
        return is_on * np.exp(-SINCE / log_uniform(random, 0.03, 30)), random.choice([1, 2, 2, 2, 3, 4])
    if kind < 0.37:
        return is_on * (random.uniform(0.1, 0.6) > CYCLES) * 1.0, random.choice([1, 2, 3])
    if kind < 0.55:
        count = random.choice([0.5, 1, 1, 1, 2, 3, 4, 5, 8])
        window = np.sin(np.pi * SINCE / count) ** random.choice([0, 0, 1, 2] if 1 < count < 8 else [0])
        return np.sin(2 * np.pi * SINCE) * (count > CYCLES) * window, random.choice([0, 1, 1, 2])
    if kind < 0.8:
        rise = random.choice([0, 1, random.uniform(0, 1.5), random.uniform(0, 3)])
        envelope = SINCE**rise * np.exp(-random.uniform(0.5, 3) * SINCE)
        return np.sin(2 * np.pi * SINCE) * envelope, random.choice([0, 0, 0, 1])
    if kind < 0.92:
        # A step in displacement that relaxes, as from a laser or a crack.
        front = 1 - np.exp(-((SINCE / 0.2) ** random.uniform(1, 2.5)))
        return front * np.exp(-SINCE / log_uniform(random, 0.2, 4)), random.choice([0, 0, 1])
    # Ricker's and Gabor's wavelets, and the Gaussian's other derivatives, have no true beginning.
    width = random.uniform(0.15, 0.6)
    from_centre = CYCLES - 1.5 * width
    phase = random.choice([0, np.pi / 2, random.uniform(0, np.pi)])
    return np.exp(-0.5 * (from_centre / width) ** 2) * np.cos(2 * np.pi * from_centre + phase), -1


def _resonance(random: Generator, frequency: float) -> np.ndarray:
    s, quality = LAPLACE / (2 * np.pi * frequency), log_uniform(random, 0.6, 5)
    return (s / quality if random.random() < 0.8 else 1) / (s**2 + s / quality + 1)


def _transducers(random: Generator, count: int) -> np.ndarray:
    response, spread = np.ones(len(LAPLACE), dtype=complex), random.choice([0.03, 0.15, 0.4])
    for _ in range(count):
        response *= _resonance(random, np.exp(random.normal(0, spread)))
    if count > 0 and random.random() < 0.25:
        # Another mode of the crystal or of its mount.
        response *= 1 + random.uniform(-2, 2) * _resonance(random, log_uniform(random, 0.25, 3))
    if random.random() < 0.2:
        response *= 1 + random.uniform(-0.9, 0.9) * np.exp(-LAPLACE * random.uniform(0.25, 1.2))
    return response


def _rock(random: Generator) -> np.ndarray:
    """No loss, a relaxation, or constant Q (Futterman, 1962) with its front at about ten times the frequency."""
    kind = random.random()
    if kind < 0.3:
        return np.ones(len(LAPLACE))
    if kind < 0.6:
        return (1 + LAPLACE * log_uniform(random, 0.01, 0.2)) ** -random.choice([1.0, 1.0, 2.0])
    t_star = log_uniform(random, 0.02, 0.9)
    return np.exp(t_star / np.pi * LAPLACE * np.log(LAPLACE / (2 * np.pi * log_uniform(random, 7, 14))))


def _swept(random: Generator, wave: np.ndarray) -> np.ndarray:
    """With its first lobe broader or narrower than the later ones, as a rod's dispersion or a wide beam leaves it."""
    width = log_uniform(random, 1.1, 2.6) if random.random() < 0.8 else random.uniform(0.6, 0.9)
    rate = 1 + (1 / width - 1) / (1 + (SINCE / (width * random.uniform(0.35, 0.7))) ** 4)
    return np.interp(np.where(CYCLES > 0, np.cumsum(rate * (CYCLES > 0)) / STEPS, CYCLES), CYCLES, wave)


def _labelled(random: Generator, wave: np.ndarray) -> Wavelet | None:
    """The onset is the true one, but never long before the first lobe has reached a tenth of its height."""
    size = np.abs(wave)
    crests, _ = signal.find_peaks(size, height=0.004, prominence=0.002)
    clear = crests[size[crests] > 0.08]
    if not len(clear):
        return None
    # The wavelets without a beginning start with the first lobe that anyone would see.
    is_causal = size[CYCLES < -0.1].max() < 2e-4
    crest = crests[0] if is_causal else crests[size[crests] > 0.03][0]
    low = np.flatnonzero(size[:crest] < 0.1 * size[crest])
    if not len(low):
        return None
    period = 4.0 * (clear[0] - low[-1])
    if len(clear) > 1 and clear[1] - clear[0] < period:
        period = 2 * float(np.diff(clear[:3]).mean())
    foot = low[-1] + 0.5 - random.uniform(0.1, 0.21) * period
    onset = max(foot, 3.0 * STEPS) if is_causal else low[-1] - random.uniform(0.04, 0.12) * period
    if not 0.4 * STEPS < period < 3 * STEPS:
        return None
    periods = (np.arange(len(wave)) - onset) / period
    kept = (periods > -2) & (CYCLES < 16)
    return Wavelet(periods[kept], wave[kept], float(periods[np.flatnonzero(size > 0.05)[-1]]))
