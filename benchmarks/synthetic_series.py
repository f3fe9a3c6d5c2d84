"""Seeded loading series with known onsets, for the picking benchmark and the tests."""

from dataclasses import dataclass

import numpy as np

from acoustolab.instruments.simulated.pulses import Arrival, Transducer, crosstalk, digitize, synthesize


@dataclass(frozen=True)
class KnownSeries:
    traces: np.ndarray
    times: np.ndarray
    load: np.ndarray
    onset: np.ndarray
    p_onset: np.ndarray
    shear: bool
    period: float
    #: Peak of the wanted arrival over the rms noise, for each trace.
    snr_db: np.ndarray


def known_series(seed: int, snr_db: float | None = None, shear: bool | None = None) -> KnownSeries:
    """A rock that stiffens and attenuates less under load, at 5 kHz to 5 MHz, in 4 to 16 stages.

    Each trace has crosstalk, later arrivals up to 2.5 times the first P, white noise and 8 bits.
    Shear traces have a ringing P precursor of 3 to 25% of the S wave. The weakest trace has `snr_db`.
    """
    random = np.random.default_rng(seed)
    uniform = random.uniform
    snr_db = uniform(6, 40) if snr_db is None else snr_db
    shear = bool(random.integers(2)) if shear is None else shear
    period = 1 / np.exp(uniform(np.log(5e3), np.log(5e6)))
    transducer = Transducer(1 / period, rise=uniform(0, 1.5), damping=uniform(1.2, 2.4))
    load = np.linspace(0, 1, random.integers(4, 17))
    if random.random() < 0.3:
        load = np.concatenate([load, load[-2::-2]])
    closed = (1 - np.exp(-3 * load)) / (1 - np.exp(-3))
    gain = uniform(0.03, 0.3)
    p_onset = period * uniform(12, 35) / (1 + gain * closed)
    s_onset = p_onset[0] * uniform(1.5, 1.9) / (1 + 0.7 * gain * closed)
    t_star = period * uniform(0.02, 0.7) * (1 - uniform(0.3, 0.7) * closed)
    times = np.arange(-5 * period, 1.5 * s_onset[0] + 8 * period, period / uniform(16, 40))
    onset = s_onset if shear else p_onset
    clean, peaks = wave_trains(random, times, transducer, onset, p_onset if shear else None, t_star)
    noise = min(peaks) / 10 ** (snr_db / 20)
    volts = clean + uniform(0, 1.5) * crosstalk(times, transducer)
    volts += noise * (random.standard_normal(volts.shape) + uniform(-2, 2))
    traces = digitize(volts, 1.2 * np.abs(volts).max())
    return KnownSeries(traces, times, load[:, None], onset, p_onset, shear, period, 20 * np.log10(peaks / noise))


def wave_trains(
    random: np.random.Generator,
    times: np.ndarray,
    transducer: Transducer,
    onset: np.ndarray,
    p_onset: np.ndarray | None,
    t_star: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Noise-free traces with later arrivals, and a precursor if `p_onset` is given; and the wanted arrival's peaks."""
    uniform, sign = random.uniform, random.choice([-1, 1])
    later = [
        (uniform(2.5, 10) / transducer.frequency, uniform(-1, 1) * (2.5 if p_onset is None else 0.8)) for _ in range(4)
    ]
    precursor = uniform(0.03, 0.25) * random.choice([-1, 1])
    ringing = [(0.0, 1.0)] + [(uniform(), uniform(-0.5, 0.5)) for _ in range(5)]
    clean, peaks = [], []
    for stage, (first, loss) in enumerate(zip(onset, t_star, strict=True)):
        wanted = synthesize(times, [Arrival(first, sign, loss)], transducer)
        others = [Arrival(first + lag * first / onset[0], size, 1.3 * loss) for lag, size in later]
        if p_onset is not None:
            others += [
                Arrival(p_onset[stage] + part * (first - p_onset[stage]), precursor * size, loss)
                for part, size in ringing
            ]
        clean.append(wanted + synthesize(times, others, transducer))
        peaks.append(np.abs(wanted).max())
    return np.array(clean), np.array(peaks)
