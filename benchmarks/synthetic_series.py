"""Wave trains of constant Q with a precursor and later arrivals, for whole simulated experiments."""

import numpy as np

from acoustolab.instruments.simulated.pulses import SimulatedArrival, Transducer, synthesize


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
        wanted = synthesize(times, [SimulatedArrival(first, sign, loss)], transducer)
        others = [SimulatedArrival(first + lag * first / onset[0], size, 1.3 * loss) for lag, size in later]
        if p_onset is not None:
            others += [
                SimulatedArrival(p_onset[stage] + part * (first - p_onset[stage]), precursor * size, loss)
                for part, size in ringing
            ]
        clean.append(wanted + synthesize(times, others, transducer))
        peaks.append(np.abs(wanted).max())
    return np.array(clean), np.array(peaks)
