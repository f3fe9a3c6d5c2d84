"""Pulses that are made in different ways. Time is in periods from the true onset, on the grid `CYCLES`.

A family draws one pulse for a series, and gives it as a function of the stage's loss, from 0 to 1.
"""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from acoustolab.instruments.simulated.pulses import SimulatedArrival, Transducer, synthesize
from acoustolab.store.formats import Timing, read_waveforms

STEPS = 100
CYCLES = np.arange(-2 * STEPS, 30 * STEPS) / STEPS
Pulse = Callable[[float], np.ndarray]


def _through(wave: np.ndarray, order: int, corners: float | list[float]) -> np.ndarray:
    """A causal Butterworth filter, which leaves the onset where it is. Corners are in cycles a period."""
    kind = "bandpass" if isinstance(corners, list) else "lowpass"
    return signal.sosfilt(signal.butter(order, corners, kind, fs=STEPS, output="sos"), wave)


def _band(width: float, centre: float = 1.0) -> list[float]:
    return [centre * (np.hypot(1, width / 2) + side * width / 2) for side in (-1, 1)]


def _relaxing(wave: np.ndarray, random: np.random.Generator) -> Pulse:
    """The rock as one relaxation, whose corner falls with the loss."""
    slowest = random.uniform(0.005, 0.15)
    return lambda loss: _through(wave, 1, min(1 / (2 * np.pi * slowest * loss), 0.4 * STEPS))


def constant_q(random: np.random.Generator) -> Pulse:
    """Berlage's wavelet after Futterman's attenuation."""
    transducer = Transducer(1.0, rise=random.uniform(0, 1.5), damping=random.uniform(1.2, 2.4))
    t_star = random.uniform(0.02, 0.7)
    return lambda loss: synthesize(CYCLES, [SimulatedArrival(0, 1, t_star * loss)], transducer)


def resonant(random: np.random.Generator) -> Pulse:
    """A spike or a step into two transducers, each of one or two resonances and of 20% to 100% bandwidth."""
    wave = (CYCLES == 0 if random.random() < 0.6 else CYCLES >= 0).astype(float)
    band = _band(random.uniform(0.2, 1.0))
    for _ in range(2):
        wave = _through(wave, int(random.choice([1, 1, 2])), band)
    return _relaxing(wave, random)


def tone_burst(random: np.random.Generator) -> Pulse:
    """One to five cycles, gated or under a Hann window, through a broadband receiver."""
    count = int(random.integers(1, 6))
    wave = np.sin(2 * np.pi * CYCLES) * ((CYCLES >= 0) & (count >= CYCLES))
    if count > 1 and random.random() < 0.5:
        wave = wave * np.sin(np.pi * CYCLES / count) ** 2
    return _relaxing(_through(wave, 1, _band(random.uniform(0.8, 2.0), random.uniform(0.8, 1.25))), random)


def bender(random: np.random.Generator) -> Pulse:
    """One cycle of a sine into two damped cantilevers, in a soil that stretches the pulse as it softens."""
    wave = np.sin(2 * np.pi * CYCLES) * ((CYCLES >= 0) & (CYCLES <= 1))
    for _ in range(2):
        natural, damping = 2 * np.pi * random.uniform(0.8, 2.5), random.uniform(0.15, 0.5)
        wave = signal.lfilter(*signal.bilinear([natural**2], [1, 2 * damping * natural, natural**2], STEPS), wave)
    stretch = random.uniform(0, 0.3)
    return lambda loss: np.interp(CYCLES / (1 + stretch * (loss - 0.5)), CYCLES, wave)


def plate(random: np.random.Generator) -> Pulse:
    """A spike into two piezoelectric plates, which ring between their faces once in each half period."""
    wave = np.exp(-CYCLES.clip(0) / random.uniform(0.05, 0.5)) * (CYCLES >= 0)
    for _ in range(2):
        back, front = random.uniform(0.1, 0.8), random.uniform(0.3, 0.8)
        ringing, faces = np.zeros((2, STEPS + 1))
        faces[[0, STEPS // 2, STEPS]], ringing[[0, STEPS]] = (1, -1 - back, back), (1, -back * front)
        wave = signal.lfilter(faces, ringing, wave)
    return _relaxing(_through(np.cumsum(wave), 1, random.uniform(2, 6)), random)


def kuepper(random: np.random.Generator) -> Pulse:
    """Küpper's wavelet of two to five lobes, as seismic modelling uses it, stretched by the loss."""
    lobes, stretch = int(random.integers(2, 6)), random.uniform(0, 0.2)

    def pulse(loss: float) -> np.ndarray:
        phase = 2 * np.pi * lobes / (lobes + 1) * CYCLES / (1 + stretch * (loss - 0.5))
        wave = np.sin(phase) - lobes / (lobes + 2) * np.sin((lobes + 2) / lobes * phase)
        return wave * ((phase >= 0) & (phase <= lobes * np.pi))

    return pulse


@cache
def _berea_wavelets() -> list[np.ndarray]:
    """Unclipped real traces from their model-labelled onsets on. What came before is cut off, so the onset is exact."""
    wavelets = []
    for name, shots in (("berea-uniaxial", range(20, 56, 4)), ("berea-hydrostatic", range(8, 40, 4))):
        folder = Path(os.environ["ACOUSTOLAB_TEST_DATA"]) / name
        picks = pd.read_csv(folder / "reference-picks.csv").merge(pd.read_csv(folder / "traces.csv"))
        for pick in picks[picks["stage"].isin([f"shot-{shot}" for shot in shots])].itertuples():
            (trace,) = read_waveforms(folder / pick.file, Timing(1e-6)).traces
            wave = _through(np.interp(pick.time_us + 1.1 * CYCLES, trace.times * 1e6, trace.values), 2, 5.0)
            wave = (wave - wave[CYCLES <= 0][-1]) * (CYCLES > 0) * np.clip((12 - CYCLES) / 4, 0, 1)
            wavelets.append(wave)
    return wavelets


def berea(random: np.random.Generator) -> Pulse:
    """A real wavelet with its own coda, moved by known times."""
    wavelets = _berea_wavelets()
    wave = wavelets[random.integers(len(wavelets))]
    return lambda _: wave


FAMILIES = {
    "constant Q": constant_q,
    "resonant": resonant,
    "tone burst": tone_burst,
    "bender": bender,
    "Berea": berea,
    "plate": plate,
    "Küpper": kuepper,
}
#: The onset network is trained on pulses like the others, and on none of these. Keep it so.
UNTRAINED = ("Berea", "plate", "Küpper")
