"""The review page's time to open, and to save and show an edit. It needs Chromium.

Beside a mode of 20 traces: the same in an archive of 1 GB, and a mode of 2,000.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import chain
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright
from qc_faults import Rig

from acoustolab.analysis.analyses import store_analysis
from acoustolab.lab_config import Experiment
from acoustolab.store.archive.writer import write_archive
from acoustolab.store.formats import Waveform
from acoustolab.store.tables.trace_list import Shot, Trace


def write(folder: Path, count: int, ballast: int) -> None:
    """`ballast` is a number of traces of 100 MB that belong to no stage."""
    rig, pressures = Rig(np.random.default_rng(0)), np.linspace(5, 40, count)
    sample = {"length": "50 mm", "diameter": "25 mm", "density": "2.2 g/cm^3"}
    stages = [{"name": str(index), "confining": f"{pressure} MPa"} for index, pressure in enumerate(pressures)]
    waves = (Waveform("1", rig.shot([(16e-6 - 4e-8 * p, 1)], 1, 0.004), 3e-8, rig.times[0]) for p in pressures)
    traces = (Trace(Shot(str(index), str(index), "P3"), wave, str(index)) for index, wave in enumerate(waves))
    experiment = Experiment.model_validate({"name": "long", "sample": sample, "stages": stages})
    others = (
        Trace(Shot(f"x{k}", "outside", "P3"), Waveform("1", np.ones(12_500_000), 3e-8, 0), "x") for k in range(ballast)
    )
    store_analysis(write_archive(folder / "run.h5", experiment, chain(traces, others)), "run")


def nudge(page: Page) -> float:
    start = time.perf_counter()
    page.keyboard.press("ArrowRight")
    page.wait_for_function("document.body.dataset.busy === '0'")
    return time.perf_counter() - start


def measure(page: Page, folder: Path) -> list[float]:
    command = [sys.executable, "-m", "acoustolab.cli", "review", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address, start = re.search(r"http\S+", server.stdout.readline())[0], time.perf_counter()
            page.goto(address)
            page.wait_for_selector("text=Time:")
            opening, alone = time.perf_counter() - start, page.locator("#alone")
            following = np.median([nudge(page) for _ in range(5)])
            alone.check()
            return [opening, following, np.median([nudge(page) for _ in range(5)])]
        finally:
            server.kill()


if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        print("traces, MB; seconds to open, to move a pick that the series follows, and to move one alone")
        for count, ballast in ((20, 0), (20, 10), (2000, 0)):
            with tempfile.TemporaryDirectory() as name:
                write(Path(name), count, ballast)
                size, page = Path(name, "run.h5").stat().st_size >> 20, browser.new_page(bypass_csp=True)
                print(count, size, *(f"{seconds:.2f}" for seconds in measure(page, Path(name))))
                page.close()
