"""Pulse-echo traces made in the frequency domain from reflection coefficients, with none of the product's code."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Probe:
    frequency: float = 5e6
    #: The spectrum's width at half height over its centre; or the cycles of a tone burst.
    bandwidth: float = 0.6
    cycles: int = 0
    #: What its own face sends back.
    reflection: float = -0.7

    def spectrum(self, frequency: np.ndarray) -> np.ndarray:
        """A resonator, taken twice, behind a spike or a burst. It is causal."""
        s = 1j * frequency / self.frequency
        drive = 1.0
        if self.cycles:
            drive = (1 - np.exp(-2 * np.pi * s * self.cycles)) / (1 + s**2 + 1e-9j)
        return drive * (self.bandwidth * s / (1 + self.bandwidth * s + s**2)) ** 2


def echoes(
    times: np.ndarray,
    trip: float,
    random: np.random.Generator,
    probe: Probe | None = None,
    *,
    delay: float = 0.4e-6,
    q: float = 2000.0,
    buffer: tuple[float, float] | None = None,
    flaw: tuple[float, float] | None = None,
    noise: float = 0.005,
    bang: float = 3.0,
) -> np.ndarray:
    """`buffer` is the rod's round trip and its end's reflection; `flaw` a share of the depth and one of the beam.

    Every multiple is there. The loudest echo is 1, and the trace clips at 1.2.
    """
    probe, dt, size = probe or Probe(), times[1] - times[0], 8 * len(times)
    # A little damping keeps late multiples from wrapping round.
    damping = 12 / (size * dt)
    real = np.fft.rfftfreq(size, dt)
    frequency = real - 1j * damping / (2 * np.pi)

    def way(time: float, quality: float) -> np.ndarray:
        """Kjartansson's constant Q, with `time` at the probe's frequency."""
        power = np.arctan(1 / quality) / np.pi
        scale = 2 * np.pi * probe.frequency * time / np.cos(np.pi * power / 2)
        return np.exp(-scale * (1j * frequency / probe.frequency) ** (1 - power))

    answer = -way(trip, q)
    if flaw:
        answer = (1 - flaw[1]) * answer - flaw[1] * way(flaw[0] * trip, q)
    if buffer:
        answer = way(buffer[0], 3000) * (buffer[1] + answer) / (1 + buffer[1] * answer)

    def in_time(spectrum: np.ndarray, lag: float) -> np.ndarray:
        shifted = probe.spectrum(frequency) * spectrum * np.exp(-2j * np.pi * frequency * (lag - times[0]))
        wave = np.fft.irfft(shifted, size)[: len(times)] * np.exp(damping * dt * np.arange(len(times)))
        return wave / np.abs(wave).max()

    trace = in_time(answer / (1 - probe.reflection * answer), delay) + bang * in_time(np.ones(1), 0.0)
    recovery = 0.1 * bang * (times > 0) * np.exp(-np.clip(times, 0, None) * probe.frequency / 10)
    return np.clip(trace + recovery + noise * random.standard_normal(len(times)), -1.2, 1.2)
