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
    transducer = Transducer(1 / period, rise=uniform(0, 1.2), damping=uniform(1.2, 2.4))
    load = np.linspace(0, 1, random.integers(4, 17))
    if random.random() < 0.3:
        load = np.concatenate([load, load[-2::-2]])
    closed = (1 - np.exp(-3 * load)) / (1 - np.exp(-3))
    gain = uniform(0.03, 0.3)
    p_onset = period * uniform(12, 35) / (1 + gain * closed)
    s_onset = p_onset[0] * uniform(1.5, 1.9) / (1 + 0.7 * gain * closed)
    t_star = period * uniform(0.02, 0.3) * (1 - uniform(0.3, 0.7) * closed)
    times = np.arange(-5 * period, 1.5 * s_onset[0] + 8 * period, period / uniform(16, 40))
    onset = s_onset if shear else p_onset
    later = [(uniform(2.5, 10) * period, uniform(-1, 1) * (0.8 if shear else 2.5)) for _ in range(4)]
    precursor = uniform(0.03, 0.25) * random.choice([-1, 1])
    ringing = [(uniform(), uniform(-0.5, 0.5)) for _ in range(5)]
    sign = random.choice([-1, 1])

    clean, peaks = [], []
    for first, p_time, loss in zip(onset, p_onset, t_star, strict=True):
        wanted = synthesize(times, [Arrival(first, sign, loss)], transducer)
        others = [Arrival(first + lag * first / onset[0], size, 1.3 * loss) for lag, size in later]
        if shear:
            others.append(Arrival(p_time, precursor, loss))
            others += [Arrival(p_time + part * (first - p_time), precursor * size, loss) for part, size in ringing]
        clean.append(wanted + synthesize(times, others, transducer))
        peaks.append(np.abs(wanted).max())
    noise = min(peaks) / 10 ** (snr_db / 20)
    volts = np.array(clean) + uniform(0, 1.5) * crosstalk(times, transducer)
    volts += noise * (random.standard_normal(volts.shape) + uniform(-2, 2))
    traces = digitize(volts, 1.2 * np.abs(volts).max())
    return KnownSeries(traces, times, load[:, None], onset, p_onset, shear, period, 20 * np.log10(np.array(peaks) / noise))
