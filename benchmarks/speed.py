"""Speed and memory, each beside a baseline in the same run: python benchmarks/speed.py [--large]"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from acoustolab.analysis import ingest
from acoustolab.instruments.simulated.pulses import SimulatedArrival, Transducer, synthesize
from acoustolab.processing import semblance_panel

TRACES, SAMPLES, DT = 20_000, 4096, 1e-7
TIMES = np.arange(SAMPLES) * DT


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    best, result = np.inf, None
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def shots(count: int) -> np.ndarray:
    """8-bit traces of a pulse that arrives between 120 and 150 µs."""
    random = np.random.default_rng(count)
    clean = np.array(
        [
            synthesize(TIMES, [SimulatedArrival(onset, 100)], Transducer(350e3, rise=0.0))
            for onset in random.uniform(120e-6, 150e-6, 200)
        ]
    )
    return np.rint(clean[np.arange(count) % 200] + random.standard_normal((count, SAMPLES), dtype=np.float32)).astype(
        np.int8
    )


def numpy_semblance(traces: np.ndarray, offsets: np.ndarray, velocities: np.ndarray, width: int) -> np.ndarray:
    panel = np.empty((len(velocities), SAMPLES))
    for row, velocity in enumerate(velocities):
        flat = np.array(
            [
                np.interp(np.sqrt(TIMES**2 + (offset / velocity) ** 2), TIMES, trace, right=0)
                for offset, trace in zip(offsets, traces, strict=True)
            ]
        )
        top, bottom = (
            np.convolve(values, np.ones(width), "same") for values in (flat.sum(axis=0) ** 2, (flat**2).sum(axis=0))
        )
        panel[row] = top / (len(traces) * bottom + 1e-30)
    return panel


def semblance() -> None:
    """The 20,000 traces as gathers of 20, of which 25 are timed."""
    gathers, offsets, velocities = (
        shots(500).astype(float).reshape(25, 20, SAMPLES),
        np.linspace(0.04, 0.23, 20),
        np.linspace(1500, 3500, 200),
    )
    semblance_panel(gathers[0], TIMES, offsets, TIMES, velocities, 50 * DT)
    ours, panels = timed(
        lambda: [semblance_panel(gather, TIMES, offsets, TIMES, velocities, 50 * DT)[0] for gather in gathers], 3
    )
    theirs, expected = timed(lambda: [numpy_semblance(gather, offsets, velocities, 51) for gather in gathers])
    difference = np.abs(np.array(panels) - expected)[:, :, :3500].max()
    print(
        f"semblance: {ours:.2f} s; NumPy {theirs:.1f} s; {theirs / ours:.1f} times as fast; panels differ by "
        f"at most {difference:.3f}"
    )


def text_experiment(folder: Path, count: int) -> list[Path]:
    """An experiment of `count` CSV files, which are hard links to 200 different ones."""
    folder.mkdir()
    files = [folder / f"{index}.csv" for index in range(count)]
    for path, trace in zip(files, shots(200), strict=False):
        np.savetxt(
            path, np.column_stack([TIMES, trace * 0.004]), "%.7g", ",", header="time (s),amplitude (V)", comments=""
        )
    for index, path in enumerate(files[200:]):
        os.link(files[index % 200], path)
    stages = "".join(f"  - {{name: s{stage}, confining: {stage} kPa}}\n" for stage in range(count // 100))
    (folder / "experiment.yaml").write_text(
        f"name: x\nsample: {{length: 0.3 m, diameter: 0.1 m, density: 2 g/cc}}\nstages:\n{stages}"
    )
    (folder / "traces.csv").write_text(
        "file,stage,mode\n" + "".join(f"{path.name},s{index // 100},P3\n" for index, path in enumerate(files))
    )
    return files


def text_ingest(scratch: Path) -> None:
    files = text_experiment(scratch / "text", TRACES)
    theirs, _ = timed(lambda: [len(pd.read_csv(path)) for path in files])
    ours, _ = timed(lambda: ingest(scratch / "text/experiment.yaml", scratch / "text/run.h5"))
    print(f"text ingest into an archive: {ours:.1f} s; pandas.read_csv alone {theirs:.1f} s; ratio {ours / theirs:.2f}")
    with mock.patch("acoustolab.store.formats.delimited.FILES_BEFORE_COMPILING", 10**9):
        plain, _ = timed(lambda: ingest(scratch / "text/experiment.yaml", scratch / "text/plain.h5"))
    print(f"    with numpy.loadtxt in place of the compiled scanner: {plain / ours:.1f} times as long")


def measured(folder: Path) -> tuple[float, float]:
    """Seconds and peak gigabytes of one ingest; run in a fresh process."""
    seconds, _ = timed(lambda: ingest(folder / "experiment.yaml", folder / "large.h5"))
    (folder / "large.h5").unlink()
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return seconds, int(peak.split()[1]) / 2**20


def growth(scratch: Path) -> None:
    text_experiment(scratch / "text10", 10 * TRACES)
    os.sync()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        (small, _), (big, memory) = pool.map(measured, [scratch / "text", scratch / "text10"])
    print(f"ingest at ten times the size: {big / small:.1f} times as long; peak memory {memory:.2f} GB")


def start_up(scratch: Path) -> None:
    for arguments in (["--help"], ["info", str(scratch / "text/0.csv")], ["info", str(scratch / "text/run.h5")]):
        seconds, _ = timed(
            lambda a=arguments: subprocess.run(
                [sys.executable, "-m", "acoustolab.cli", *a], check=True, capture_output=True
            ),
            3,
        )
        print(f"acoustolab {' '.join(Path(a).name for a in arguments)}: {seconds:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="also ingest 200,000 files (7 GB of scratch space)")
    large = parser.parse_args().large
    with tempfile.TemporaryDirectory() as folder:
        semblance()
        text_ingest(Path(folder))
        if large:
            growth(Path(folder))
        start_up(Path(folder))
