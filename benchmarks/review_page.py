"""The review page's time to open and to save an edit, with 2,000 traces in a mode beside 20. It needs Chromium."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright
from qc_faults import Rig

from acoustolab.analysis.analyses import store_analysis
from acoustolab.lab_config import Experiment
from acoustolab.store.archive_writer import write_archive
from acoustolab.store.formats import Waveform
from acoustolab.store.trace_list import Shot, Trace


def write(folder: Path, count: int) -> None:
    rig, pressures = Rig(np.random.default_rng(0)), np.linspace(5, 40, count)
    sample = {"length": "50 mm", "diameter": "25 mm", "density": "2.2 g/cm^3"}
    stages = [{"name": str(index), "confining": f"{pressure} MPa"} for index, pressure in enumerate(pressures)]
    waves = (Waveform("1", rig.shot([(16e-6 - 4e-8 * p, 1)], 1, 0.004), 3e-8, rig.times[0]) for p in pressures)
    traces = (Trace(Shot(str(index), str(index), "P3"), wave, str(index)) for index, wave in enumerate(waves))
    experiment = Experiment.model_validate({"name": "long", "sample": sample, "stages": stages})
    store_analysis(write_archive(folder / "run.h5", experiment, traces), "run")


def measure(page: Page, folder: Path) -> tuple[float, float]:
    command = [sys.executable, "-m", "acoustolab.cli", "review", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address, marks = re.search(r"http\S+", server.stdout.readline())[0].rstrip(".,"), [time.perf_counter()]
            page.goto(address)
            page.wait_for_selector("text=Time:")
            for _ in range(6):
                marks.append(time.perf_counter())
                page.keyboard.press("ArrowRight")
                page.wait_for_selector("body[data-busy='0']")
        finally:
            server.kill()
    return marks[1] - marks[0], float(np.median(np.diff(marks[1:])))


if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for count in (20, 2000):
            with tempfile.TemporaryDirectory() as name:
                write(Path(name), count)
                times = measure(browser.new_page(bypass_csp=True), Path(name))
                print("{} traces: opens in {:.2f} s, saves an edit in {:.2f} s".format(count, *times))
