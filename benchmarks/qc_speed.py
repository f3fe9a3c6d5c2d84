"""The time of `acoustolab qc` over 200 archives, and again after one has changed."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from qc_faults import Rig

from acoustolab.analysis import ingest
from acoustolab.analysis.analyses import store_analysis
from acoustolab.flows.qc_job import qc_job
from acoustolab.instruments.simulated.demo import write_demo
from acoustolab.lab_config.lab import Lab
from acoustolab.store import Archive


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def plug(folder: Path) -> Archive:
    return Archive(Rig(np.random.default_rng(0)).write(folder))


def block(folder: Path) -> Archive:
    return ingest(write_demo(folder / "input"), folder / "run.h5")


def measure(make: Callable[[Path], Archive], folder: Path) -> None:
    store_analysis(original := make(folder / "original"), "run")
    archives = [folder / f"runs/{index}/run.h5" for index in range(200)]
    for path in archives:
        path.parent.mkdir(parents=True)
        shutil.copy(original.path, path)
    command = [sys.executable, "-m", "acoustolab.cli", "qc", folder / "runs", "-o", folder / "command"]
    ways = {
        "the command": partial(subprocess.run, command, check=True, capture_output=True),
        "without start-up": partial(qc_job, archives, Lab(), folder / "job"),
    }
    for number, (way, work) in enumerate(ways.items()):
        first = seconds(work)
        store_analysis(Archive(archives[5]), f"again-{number}")
        again = seconds(work)
        print(f"{make.__name__}s, {way}: {first:.1f} s, then {again:.2f} s after one change; ratio {again / first:.3f}")


if __name__ == "__main__":
    for kind in (block, plug):
        with tempfile.TemporaryDirectory() as name:
            measure(kind, Path(name))
