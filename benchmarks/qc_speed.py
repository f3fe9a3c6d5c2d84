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

from acoustolab.analysis.pipeline import store_analysis
from acoustolab.flows.qc_job import qc_job
from acoustolab.lab_config.lab import Lab
from acoustolab.store import Archive


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, rig = Path(name), Rig(np.random.default_rng(0))
        for index in range(10):
            store_analysis(Archive(rig.write(folder / f"runs/{index}", day=index, standard=index < 2)), "run")
        for index in range(10, 200):
            shutil.copytree(folder / f"runs/{index % 10}", folder / f"runs/{index}")
        archives = sorted(folder.rglob("run.h5"))
        command = [sys.executable, "-m", "acoustolab.cli", "qc", folder / "runs", "-o", folder / "command"]
        ways = {
            "the command": partial(subprocess.run, command, check=True, capture_output=True),
            "without start-up": partial(qc_job, archives, Lab(), folder / "job"),
        }
        for way, work in ways.items():
            first = seconds(work)
            store_analysis(Archive(folder / "runs/5"), way[:3])
            again = seconds(work)
            print(f"{way}: {first:.1f} s at first, {again:.2f} s after one change, a ratio of {again / first:.3f}")


if __name__ == "__main__":
    main()
