"""`pick_series` beside the loop that an ObsPy user writes, on 600 traces of 2,500 samples."""

import time
from collections.abc import Callable

import numpy as np
from obspy import Trace
from obspy.signal.cross_correlation import correlate, xcorr_max
from obspy.signal.trigger import aic_simple

from acoustolab.instruments.simulated.pulses import SimulatedArrival, Transducer, crosstalk, digitize, synthesize
from acoustolab.processing import pick_series

DT, PULSE = 4e-8, Transducer(1e6)
TIMES = (np.arange(2500) - 250) * DT


def shots(count: int, shear: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """8-bit traces over three cycles of load, with crosstalk and coda; their onsets; and their loads."""
    load = 1 - np.abs(np.linspace(0, 6, count) % 2 - 1)
    onset = (30e-6 if shear else 20e-6) / (1 + 0.2 * np.sqrt(load))
    events = [(1, 1), (1.3, -0.6 if shear else -1.5), (1.7, 0.5), (2.6, 0.5), *[(0.62, 0.1)] * shear]
    clean = np.array(
        [synthesize(TIMES, [SimulatedArrival(k * t, size, 1e-7) for k, size in events], PULSE) for t in onset]
    )
    noise = np.random.default_rng(0).normal(0, 0.02, clean.shape)
    return digitize(clean + 0.5 * crosstalk(TIMES, PULSE) + noise, 2.0), onset, load


def obspy_loop(traces: np.ndarray) -> np.ndarray:
    """Detrend, AIC, bandpass, and correlation with the first trace."""
    picks, reference = [], None
    for samples in traces:
        trace = Trace(samples[350:].copy(), {"delta": DT}).detrend("linear")
        onset = np.argmin(aic_simple(trace.data[: np.argmax(np.abs(trace.data)) + 25])[2:-2])
        trace.filter("bandpass", freqmin=2e5, freqmax=3e6, zerophase=True)
        reference = reference or trace
        picks.append((onset, xcorr_max(correlate(trace, reference, 200), abs_max=False)[0]))
    return np.array(picks)


def best_of_three(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


if __name__ == "__main__":
    traces, onset, load = shots(600)
    picks = pick_series(traces, TIMES, load=load)
    ours = best_of_three(lambda: pick_series(traces, TIMES, load=load))
    theirs = best_of_three(lambda: obspy_loop(traces))
    print(f"pick_series {ours / 0.6:.2f} ms a trace; ObsPy {theirs / 0.6:.2f} ms; {theirs / ours:.1f} times as fast")
    print(f"{sum(map(bool, picks.flags))} flagged; worst miss {np.abs(picks.time - onset).max() * 1e6:.3f} periods")
