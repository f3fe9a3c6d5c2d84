"""Seeded loading series of any family of pulses, with known onsets and a lab's usual troubles."""

from dataclasses import dataclass

import numpy as np
from pulse_families import CYCLES, FAMILIES

from acoustolab.instruments.simulated.pulses import Transducer, crosstalk, digitize


@dataclass(frozen=True)
class KnownSeries:
    traces: np.ndarray
    times: np.ndarray
    load: np.ndarray
    onset: np.ndarray
    #: That of the P wave, for an S series.
    p_onset: np.ndarray | None
    period: float
    #: Peak of the wanted arrival over the rms noise, for each trace.
    snr_db: np.ndarray
    troubles: tuple[str, ...]
    #: A shot through a standard without loss, at 40 dB and behind a precursor of 3% for S.
    standard: np.ndarray


def known_series(family: str, seed: int, snr_db: float | None = None) -> KnownSeries:
    """A rock that stiffens and attenuates less under load, at 5 kHz to 5 MHz, in 4 to 24 stages.

    Every series has crosstalk, coda and white noise; half are S waves behind a precursor of 3 to 25%. A third
    each have hum, clipping, or a second spike after the trigger's. The weakest trace has `snr_db`, 6 to 54.
    """
    random = np.random.default_rng([seed, list(FAMILIES).index(family)])
    uniform, pulse = random.uniform, FAMILIES[family](random)
    snr_db, shear = uniform(6, 54) if snr_db is None else snr_db, random.random() < 0.5
    troubles = tuple(name for name in ("hum", "clipping", "spike") if random.random() < 1 / 3)
    load = np.linspace(0, 1, random.integers(4, 17))
    if random.random() < 0.3:
        load = np.concatenate([load, load[-2::-2]])
    closed, stiffening = (1 - np.exp(-3 * load)) / (1 - np.exp(-3)), uniform(0.03, 0.3)
    p_onset = uniform(*((7, 16) if family == "bender" else (12, 35))) / (1 + stiffening * closed)
    s_onset = p_onset[0] * uniform(1.5, 1.9) / (1 + 0.7 * stiffening * closed)
    onset, losses = s_onset if shear else p_onset, 1 - uniform(0.3, 0.7) * closed
    cycles = np.arange(-5, 1.5 * s_onset[0] + 8, 1 / uniform(16, 40))

    coda = [(uniform(2, 10), uniform(-1, 1) * (0.8 if shear else 2.5)) for _ in range(4)]
    coda += [(lag, 0.3 * np.exp(-lag / 15) * random.normal()) for lag in uniform(4, 30, 12)]
    ringing = [(0.0, 1.0)] + [(uniform(), uniform(-0.5, 0.5)) for _ in range(5)]
    precursor, sign = shear * uniform(0.03, 0.25) * random.choice([-1, 1]), random.choice([-1, 1])
    volts, peaks = np.zeros((len(load), len(cycles))), np.zeros(len(load))
    for stage, wave in enumerate(map(pulse, losses)):
        first, early = onset[stage], p_onset[stage]
        events = [(first, 1.0), *((first * (1 + lag / onset[0]), size) for lag, size in coda)]
        events += [(early + part * (first - early), precursor * size) for part, size in ringing]
        volts[stage] = sign * sum(size * np.interp(cycles - time, CYCLES, wave, 0, 0) for time, size in events)
        peaks[stage] = np.abs(wave[CYCLES < 4]).max()
    volts, peaks = volts / peaks.max(), peaks / peaks.max()

    volts += uniform(0, 1.5) * _crosstalk(family, cycles)
    if "spike" in troubles:
        volts += uniform(-1, 1) * crosstalk(cycles - uniform(0.4, 0.65) * p_onset.min(), Transducer(uniform(0.4, 1)))
    noise = peaks.min() / 10 ** (snr_db / 20)
    volts += noise * (random.standard_normal(volts.shape) + uniform(-2, 2))
    hum = uniform(0.1, 2) * peaks.min() * ("hum" in troubles)
    volts += hum * np.sin(2 * np.pi * cycles / 10 ** uniform(1.4, 2.5) + uniform(0, 2 * np.pi, (len(load), 1)))
    full_scale = 1.2 * np.abs(volts).max()
    if "clipping" in troubles:
        # The gain is raised for the later stages, until the arrival passes the rail by up to twenty times.
        # No one raises it so far that the baseline leaves the screen.
        gain = full_scale * min(10 ** uniform(0.1, 1.3), 1 / (4 * noise + 1.5 * hum))
        volts[random.integers(1, len(load)) :] *= gain
    traces = digitize(volts, full_scale, 8 if snr_db < 30 else 12)
    period = 1 / np.exp(uniform(np.log(5e3), np.log(5e6)))
    p_times, snr = p_onset * period if shear else None, 20 * np.log10(peaks / noise)
    clean = pulse(0.01) / np.abs(pulse(0.01)).max()
    events = [(0.6 * s_onset[0], 1.0), (0.3 * s_onset[0], 0.03 * shear)]
    standard = sum(size * np.interp(cycles - time, CYCLES, clean, 0, 0) for time, size in events)
    standard += 0.01 * random.standard_normal(len(cycles))
    return KnownSeries(traces, cycles * period, load[:, None], onset * period, p_times, period, snr, troubles, standard)


def _crosstalk(family: str, cycles: np.ndarray) -> np.ndarray:
    if family != "bender":
        return crosstalk(cycles, Transducer(1.0))
    # The drive leaks in through the wet soil, and then drains away.
    drive = np.sin(2 * np.pi * cycles) * ((cycles >= 0) & (cycles <= 1))
    return drive - 0.2 * np.exp(-np.abs(cycles - 1) / 1.5) * np.clip(cycles, 0, 1)
