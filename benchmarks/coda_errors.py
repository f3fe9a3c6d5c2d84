"""Do the coda's errors cover the truth? python benchmarks/coda_errors.py [COUNT [SEED]]

Each series is a sum of scattered pulses whose times, but not whose shapes, follow the velocity. The baseline is ten
lines of SciPy that are told the pulse's band and a good window.
"""

import sys

import numpy as np
import pandas as pd
import scipy

from acoustolab.processing.coda.stretches import coda_stretches

KINDS = ("noise", "swell", "swell and jitter", "changing rock", "two traces", "large steps")


def series(kind: str, random: np.random.Generator, count: int = 12) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Traces, their times, the true ln(V / V0), and the period. The first wave comes after eight periods."""
    uniform, count = random.uniform, 2 if kind == "two traces" else count
    period, fade = 1 / uniform(1e5, 1e6), uniform(20, 70)
    times = np.arange(-30, uniform(120, 250), 1 / uniform(12, 30)) * period
    truth = np.append(0, np.cumsum(random.normal(1, 0.5, count - 1))) * (0.015 if kind == "large steps" else 3e-4)
    arrivals = np.append(8, uniform(8, 280, 500)) * period
    sizes = np.append(1.5, random.normal(size=500) * 0.5) * np.exp(-(arrivals / period - 8) / fade)
    size = 2 * len(times)
    frequency = np.fft.rfftfreq(size, times[1] - times[0])
    band = frequency * period < 5
    s, width, noise, traces = 1j * frequency[band] * period, uniform(0.5, 1.2), 10 ** uniform(-2.2, -1), []
    for change in truth:
        if kind == "changing rock":
            sizes = sizes * (1 + 0.1 * random.normal(size=len(sizes)))
        jitter = random.normal(0, 0.03 * period) if "jitter" in kind else 0
        delays = np.exp(-2j * np.pi * np.outer(frequency[band], arrivals * np.exp(-change) + jitter - times[0]))
        trace = np.fft.irfft((width * s / (1 + width * s + s**2)) ** 2 * (delays @ sizes), size)[: len(times)]
        trace = trace / np.abs(trace).max() + noise * random.standard_normal(len(times))
        for _ in range(3 * (kind != "noise")):
            trace += uniform(0.1, 0.6) * np.sin(2 * np.pi * (times / period / uniform(6, 100) + uniform()))
        traces.append(trace * uniform(0.8, 1.2))
    return np.array(traces), times, truth, period


def by_hand(traces: np.ndarray, times: np.ndarray, period: float) -> np.ndarray:
    bandpass = scipy.signal.butter(4, [0.5 / period, 2.5 / period], "band", fs=1 / (times[1] - times[0]), output="sos")
    clean, window = scipy.signal.sosfiltfilt(bandpass, traces), times[(times > 10 * period) & (times < 100 * period)]
    first, found = np.interp(window, times, clean[0]), [0.0]
    for spline in (scipy.interpolate.CubicSpline(times, trace) for trace in clean[1:]):
        best = scipy.optimize.minimize_scalar(
            lambda e, f=spline: -np.corrcoef(first, f(window * np.exp(-e)))[0, 1],
            bounds=(found[-1] - 0.003, found[-1] + 0.003),
            options={"xatol": 1e-8},
        )
        found.append(best.x)
    return np.array(found)


def trial(kind: str, seed: int) -> pd.DataFrame:
    traces, times, truth, period = series(kind, random := np.random.default_rng([seed, KINDS.index(kind)]))
    each = np.ones(len(truth))
    # A pick knows the period only roughly.
    found = coda_stretches(traces, times, 0 * each, 10 * period * np.exp(-truth), period * random.uniform(0.8, 1.25))
    value, error = np.transpose([found.change(0, row) if found else (np.nan,) * 2 for row in range(1, len(truth))])
    baseline = by_hand(traces, times, period)[1:] - truth[1:]
    return pd.DataFrame({"kind": kind, "miss": value - truth[1:], "error": error, "baseline": baseline})


def summary(rows: pd.DataFrame) -> pd.Series:
    sigmas = (rows["miss"] / rows["error"]).abs().dropna()
    return pd.Series(
        {
            "measured": len(sigmas) / len(rows),
            "within 1 error": (sigmas < 1).mean(),
            "within 2": (sigmas < 2).mean(),
            "beyond 4": (sigmas > 4).mean(),
            "median miss (%)": 100 * rows["miss"].abs().median(),
            "over SciPy's": rows["miss"].abs().median() / rows["baseline"].abs().median(),
        }
    )


if __name__ == "__main__":
    count, first = (int(word) for word in [*sys.argv[1:], *("100", "10000")[len(sys.argv) - 1 :]])
    trials = pd.concat([trial(kind, first + seed) for kind in KINDS for seed in range(count)])
    print(trials.groupby("kind", sort=False).apply(summary).round(4).to_string())
