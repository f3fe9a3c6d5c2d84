"""What a transducer and a digitizer make of an arrival."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Array = NDArray[Any]

#: Attenuation is causal, and has no delay at this multiple of the transducer's frequency: a
#: simulated velocity is the velocity there.
REFERENCE_HARMONIC = 10.0


@dataclass(frozen=True)
class Transducer:
    """A ringing pulse `t**rise * exp(-damping * f * t) * sin(2 pi f t)` (Berlage's wavelet)."""

    frequency: float
    rise: float = 1.0
    damping: float = 1.8

    def pulse(self, delay: Array) -> Array:
        """The pulse, of unit peak, `delay` seconds after its onset."""
        cycles = np.maximum(delay * self.frequency, 0)
        wave = cycles**self.rise * np.exp(-self.damping * cycles) * np.sin(2 * np.pi * cycles)
        return wave / max(np.abs(wave).max(), 1e-300)


@dataclass(frozen=True)
class SimulatedArrival:
    """An event's onset (s), its amplitude before attenuation, and its traveltime over Q (s)."""

    time: float
    amplitude: float
    t_star: float = 0.0


def synthesize(times: Array, arrivals: Iterable[SimulatedArrival], transducer: Transducer) -> Array:
    """The noise-free trace at evenly spaced `times`, with constant-Q attenuation (Futterman, 1962)."""
    dt = times[1] - times[0]
    size = fft.next_fast_len(2 * len(times), real=True) or 2 * len(times)
    frequency = fft.rfftfreq(size, dt)
    source = np.asarray(fft.rfft(transducer.pulse(np.arange(size) * dt)))
    dispersion = np.log(np.maximum(frequency, frequency[1]) / (REFERENCE_HARMONIC * transducer.frequency))
    spectrum = np.zeros(len(frequency), dtype=complex)
    for arrival in arrivals:
        if times[0] <= arrival.time <= times[-1]:
            delay = arrival.time - times[0] - arrival.t_star * dispersion / np.pi
            spectrum += arrival.amplitude * np.exp(-np.pi * frequency * (arrival.t_star + 2j * delay))
    return np.asarray(fft.irfft(source * spectrum, size))[: len(times)]


def crosstalk(times: Array, transducer: Transducer) -> Array:
    """The pulser's electrical burst at the trigger, of unit peak."""
    return Transducer(3 * transducer.frequency, rise=0.0, damping=1.0).pulse(times)


def digitize(volts: Array, full_scale: float, bits: int = 8) -> Array:
    """Volts as a digitizer with range ±`full_scale` reports them."""
    step = full_scale / 2 ** (bits - 1)
    return np.clip(np.rint(volts / step), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1) * step
