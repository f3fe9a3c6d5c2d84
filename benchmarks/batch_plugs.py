"""Batches of unrelated plugs from 2 to 6.5 km/s at 40 dB: python benchmarks/batch_plugs.py [COUNT]

For each family of pulses, how many velocities are within 1% and within their errors. Then the time that ten times as
many plugs take. The lab's calipers and delays err as the experiment file declares.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from pulse_families import CYCLES, FAMILIES

from acoustolab.analysis import analyse, ingest

TIMES, PERIOD, DELAYS = np.arange(-250, 1750) * 4e-8, 1e-6, {"P3": 1e-6, "S31": 2e-6}


def write_batch(folder: Path, count: int, family: str = "constant Q", seed: int = 0) -> pd.DataFrame:
    """The true velocities (km/s) by sample and mode. One pair of transducers shoots all."""
    folder.mkdir(parents=True, exist_ok=True)
    random, truth = np.random.default_rng(seed), []
    listed, plugs = ["file,sample,mode"], ["sample,length (mm),diameter (mm),mass (g),porosity (%)"]
    pulses = {mode: FAMILIES[family](random) for mode in DELAYS}
    delays = {mode: delay * random.normal(1, 0.02) for mode, delay in DELAYS.items()}
    for name in (f"plug-{index}" for index in range(count)):
        length, vp, loss = random.uniform(0.04, 0.06), random.uniform(2000, 6500), random.uniform(0.05, 0.5)
        speeds = {"P3": vp, "S31": vp / random.uniform(1.55, 1.95)}
        first = {mode: delays[mode] + length / speed for mode, speed in speeds.items()}
        for mode, onset in first.items():
            events = [(onset, 1.0), (onset + random.uniform(3, 8) * PERIOD, random.uniform(-0.6, 0.6))]
            events += [(first["P3"], random.uniform(0.02, 0.15))] * (mode == "S31")
            pulse = pulses[mode](loss)
            trace = sum(size * np.interp((TIMES - at) / PERIOD, CYCLES, pulse, 0, 0) for at, size in events)
            trace = trace / np.abs(pulse).max() + 0.01 * random.standard_normal(len(TIMES))
            rows = np.column_stack([TIMES, trace])
            np.savetxt(folder / f"{name}_{mode}.csv", rows, "%.6g", ",", header="time (s),amplitude (V)", comments="")
            listed.append(f"{name}_{mode}.csv,{name},{mode}")
            truth.append((name, mode, speeds[mode] / 1e3))
        porosity = np.clip((6.8 - vp / 1e3) * 6 + random.normal(), 0.1, None)
        mass = (2.7 - 0.027 * porosity) * np.pi / 4 * 3.8**2 * length * 100
        plugs.append(f"{name},{1e3 * length + random.normal(0, 0.02):.2f},38,{mass:.2f},{porosity:.1f}")
    (folder / "traces.csv").write_text("\n".join(listed) + "\n")
    (folder / "samples.csv").write_text("\n".join(plugs) + "\n")
    (folder / "experiment.yaml").write_text("name: batch\nsamples: samples.csv\ndelays: {P: 1 us, S: 2 us}\n")
    return pd.DataFrame(truth, columns=["sample", "mode", "truth"])


def accuracy(family: str, count: int, batches: int = 5) -> dict[str, object]:
    parts = []
    for seed in range(1000, 1000 + batches):
        with tempfile.TemporaryDirectory() as folder:
            truth = write_batch(Path(folder), count, family, seed)
            parts.append(
                truth.merge(analyse(ingest(Path(folder) / "experiment.yaml", Path(folder) / "run.h5"))["velocities"])
            )
    rows = pd.concat(parts)
    reliable = rows.dropna(subset="velocity_km_s")
    miss = (reliable["velocity_km_s"] - reliable["truth"]).abs()
    return {
        "family": family,
        "reliable": len(reliable) / len(rows),
        "within 1%": (miss < 0.01 * reliable["truth"]).mean(),
        "worst (%)": 100 * (miss / reliable["truth"]).max(),
        "within 1 error": (miss < reliable["error_km_s"]).mean(),
        "within 2": (miss < 2 * reliable["error_km_s"]).mean(),
    }


def seconds(count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        write_batch(Path(folder), count)
        start, command = time.perf_counter(), [sys.executable, "-m", "acoustolab.cli", "run", "--no-track", "-o"]
        subprocess.run([*command, f"{folder}/out", f"{folder}/experiment.yaml"], check=True, capture_output=True)
        return time.perf_counter() - start


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    families = [name for name in FAMILIES if name not in ("bender", "Berea")]
    print(pd.DataFrame([accuracy(name, size) for name in families]).round(3).to_string(index=False))
    few, many = seconds(size), seconds(10 * size)
    print(f"{10 * size} plugs take {many / few:.1f} times as long as {size} ({many:.0f} s and {few:.0f} s).")
