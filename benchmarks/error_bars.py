"""Do the error bars cover the truth? Whole experiments on a third-order rock: python benchmarks/error_bars.py
[COUNT]
"""

import sys
import tempfile
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from synthetic_series import wave_trains

from acoustolab.analysis import analyse
from acoustolab.instruments.simulated.pulses import Transducer, crosstalk, digitize
from acoustolab.lab_config import Experiment
from acoustolab.lab_config.modes import parse_mode
from acoustolab.store.archive.writer import write_archive
from acoustolab.store.formats import Waveform
from acoustolab.store.tables.trace_list import Shot, Trace

MODES, LOADS = ("P1", "P2", "P3", "S12", "S13", "S21", "S23"), np.array([0, 2e6, 4e6, 6e6])
LENGTH, DENSITY, DELAY = 0.1, 2200.0, {"P": 1e-6, "S": 2e-6}
EXPERIMENT = {
    "name": "coverage",
    "sample": {"size": ["0.1 m"] * 3, "density": "2200 kg/m^3", "symmetry": "isotropic"},
    "delays": {"P": "1 us", "S": "2 us"},
    "stages": [
        {"name": f"s{index}", "compression": ["0 Pa", f"{load} Pa", "0 Pa"]} for index, load in enumerate(LOADS)
    ],
}


def true_velocities(
    vp: float, vs: float, density: float, toe: dict[str, float], load: np.ndarray
) -> dict[str, np.ndarray]:
    """Hughes and Kelly (1953), in their own form, for an isotropic solid under a compression along x2."""
    mu, lame = density * vs**2, density * (vp**2 - 2 * vs**2)
    el, m = toe["c112"] / 2, (toe["c111"] - toe["c112"]) / 4
    n, ratio = toe["c123"] - 2 * el + 2 * m, (lame + mu) / mu
    slope = {
        "P2": ratio * (4 * lame + 10 * mu + 4 * m) + lame + 2 * el,
        "P1": 2 * el - 2 * lame / mu * (m + lame + 2 * mu),
        "S21": m + lame * n / (4 * mu) + 4 * lame + 4 * mu,
        "S12": m + lame * n / (4 * mu) + lame + 2 * mu,
        "S13": m - ratio * n / 2 - 2 * lame,
    }
    slope |= {"P3": slope["P1"], "S23": slope["S21"]}
    change = {mode: -load / (3 * lame + 2 * mu) * slope[mode] for mode in MODES}
    return {mode: np.sqrt((vp if mode[0] == "P" else vs) ** 2 + change[mode] / density) for mode in MODES}


def true_strain(vp: float, vs: float, density: float, load: np.ndarray) -> np.ndarray:
    """Along x1, x2 and x3: `(3, loads)`."""
    poisson = (vp**2 - 2 * vs**2) / (2 * (vp**2 - vs**2))
    return np.outer([poisson, -1, poisson], load) / (2 * density * vs**2 * (1 + poisson))


def trial(seed: int) -> pd.DataFrame:
    """Each result's distance from the truth, in its own standard errors. The lab's rulers err as declared."""
    random, experiment = np.random.default_rng(seed), Experiment.model_validate(EXPERIMENT)
    normal, uniform, errors = random.standard_normal, random.uniform, experiment.errors
    toe = {"c111": uniform(-20e12, -6e12), "c112": uniform(-2.5e12, 0), "c123": uniform(-1e12, 1e12)}
    vp = uniform(2600, 3600)
    rock = vp, vp / uniform(1.55, 1.8), DENSITY * (1 + errors.density * normal())
    loads = LOADS * (1 + errors.stress * normal())
    truth = true_velocities(*rock, toe, loads)
    lengths = (LENGTH + errors.length * normal((3, 1))) * (1 + true_strain(*rock, loads))
    delays = {wave: delay * (1 + errors.delay * normal()) for wave, delay in DELAY.items()}
    traces = []
    for mode in MODES:
        period, length = uniform(1e-6, 2e-6), lengths[parse_mode(mode).axis]
        transducer, times = (
            Transducer(1 / period, uniform(0, 1.5), uniform(1.2, 2.4)),
            np.arange(-5e-6, 100e-6, period / uniform(16, 40)),
        )
        onset, p_onset = delays[mode[0]] + length / truth[mode], delays["P"] + length / truth[f"P{mode[1]}"]
        t_star = period * uniform(0.02, 0.7) * (truth[mode] / truth[mode][0]) ** -uniform(2, 6)
        clean, peaks = wave_trains(random, times, transducer, onset, p_onset if mode[0] == "S" else None, t_star)
        volts = clean + 0.3 * crosstalk(times, transducer) + peaks.min() / 10 ** uniform(1, 2) * normal(clean.shape)
        for stage, samples in enumerate(digitize(volts, 1.2 * np.abs(volts).max())):
            traces.append(
                Trace(Shot(f"{mode}-{stage}", f"s{stage}", mode), Waveform("0", samples, times[1] - times[0], times[0]))
            )
    with tempfile.TemporaryDirectory() as folder:
        tables = analyse(write_archive(Path(folder) / "run.h5", experiment, traces))
    rows = [
        ("velocities", (v.velocity_km_s - truth[v.mode][int(v.stage[1])] / 1e3) / v.error_km_s)
        for v in tables["velocities"].itertuples()
    ]
    rows += [
        (
            "joint constants" if c.stage == "all" else "constants by stage",
            (c.value_gpa - toe[c.constant] / 1e9) / c.error_gpa,
        )
        for c in tables["toe"].itertuples()
    ]
    return pd.DataFrame(rows, columns=["result", "sigmas"]).dropna()


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 600
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 10_000
    with Pool() as pool:
        sigmas = pd.concat(pool.map(trial, range(first, first + count))).groupby("result")["sigmas"]
    print(f"{count} experiments")
    columns = {
        "values": "size",
        "in 68% interval": lambda z: 100 * (z.abs() < 1).mean(),
        "in 95% interval": lambda z: 100 * (z.abs() < 1.96).mean(),
        "mean": "mean",
    }
    print(sigmas.agg(**columns).round(2).to_string())
