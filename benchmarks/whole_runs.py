"""Whole commands beside those of a git revision, in turns: python benchmarks/whole_runs.py [REVISION]

It needs ACOUSTOLAB_TEST_DATA, and Linux for the memory.
"""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
from picker_speed import TIMES, shots

HOME, TURNS, STAGES = Path(__file__).resolve().parent.parent, 2, 6000


def measured(tree: Path, *arguments: str | Path) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of the command with its helpers. `tree` may hold the package as `acoustolab`."""
    import psutil

    environment = os.environ | {"PREFECT_HOME": str(tree / "prefect")}
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "acoustolab.cli", *arguments]
    with psutil.Popen(command, cwd=tree, env=environment, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            try:
                peak = max(peak, sum(each.memory_info().rss for each in (run, *run.children(recursive=True))))
                run.wait(0.2)
            except psutil.Error:
                continue
    assert not run.returncode, command
    return time.perf_counter() - start, peak / 2**30


def long_series(folder: Path) -> Path:
    """Three modes at each of 6,000 stages, in files of 500 traces."""
    folder.mkdir()
    rows = ["file,channel,stage,mode"]
    for mode in ("P3", "S31", "S32"):
        traces, _, load = shots(STAGES, shear=mode != "P3")
        for first in range(0, STAGES, 500):
            name, heading = f"{mode}-{first}.csv", ",".join(["time (s)", *(f"c{k} (V)" for k in range(500))])
            np.savetxt(
                folder / name,
                np.vstack([TIMES, traces[first : first + 500]]).T,
                "%.6g",
                ",",
                header=heading,
                comments="",
            )
            rows += [f"{name},#{k},s{first + k},{mode}" for k in range(500)]
    (folder / "traces.csv").write_text("\n".join(rows))
    stages = "".join(f"  - {{name: s{k}, confining: {50 * each:.4f} MPa}}\n" for k, each in enumerate(load))
    sample = "sample: {length: 60 mm, diameter: 38 mm, density: 2.2 g/cm^3}"
    (folder / "experiment.yaml").write_text(f"name: long\n{sample}\nstages:\n{stages}")
    return folder / "experiment.yaml"


def main(revision: str = "a803d3b") -> None:
    data = Path(os.environ["ACOUSTOLAB_TEST_DATA"]).resolve()
    berea, plug = (data / name / "experiment.yaml" for name in ("berea-hydrostatic", "saturated-plug"))
    jobs = {
        "berea-hydrostatic": (berea, "--no-track"),
        "again, with nothing changed": (berea, "--no-track"),
        "berea-hydrostatic, tracked": (berea,),
        "again with nothing changed, with Prefect": (berea,),
        "saturated-plug": (plug, "--no-track"),
        "saturated-plug, tracked": (plug,),
    }
    with tempfile.TemporaryDirectory() as name:
        before, now = Path(name) / "before", Path(name) / "now"
        packed = subprocess.run(["git", "archive", revision], cwd=HOME, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(packed)) as tar:
            tar.extractall(before / "acoustolab", filter="data")
        now.mkdir()
        seconds: dict[tuple[str, Path], list[float]] = {}
        # The first turn compiles the kernels and makes Prefect's database.
        for turn in range(TURNS + 1):
            for job, arguments in jobs.items():
                for tree in (before, now):
                    if not job.startswith("again"):
                        shutil.rmtree(tree / "out", ignore_errors=True)
                    taken, _ = measured(tree, "run", *arguments, "-o", "out")
                    seconds.setdefault((job, tree), []).extend([taken] * bool(turn))
        typical = {key: float(np.median(each)) for key, each in seconds.items()}
        for job in jobs:
            old, new = typical[job, before], typical[job, now]
            print(f"{job}: {old:.1f} s -> {new:.2f} s, {old / new:.1f} times as fast")
            if plain := job.endswith("tracked") and job.split(",")[0]:
                print(
                    f"    of which Prefect: {old - typical[plain, before]:.1f} s -> {new - typical[plain, now]:.1f} s"
                )
        taken, memory = measured(now, "run", long_series(now / "long"), "--no-track", "-o", "long/out")
        print(f"{STAGES} stages of three modes: {taken:.0f} s, {memory:.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
