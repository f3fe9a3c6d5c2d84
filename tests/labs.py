"""Small labs with known answers, and the command line."""

import io
import os
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np

from acoustolab.analysis import analyse, ingest
from acoustolab.cli import main
from acoustolab.instruments.simulated.berea import MODES, PUBLISHED
from acoustolab.instruments.simulated.pulses import SimulatedArrival, Transducer, crosstalk, synthesize
from acoustolab.lab_config import Experiment
from acoustolab.store.archive.writer import write_archive
from acoustolab.store.formats import Waveform
from acoustolab.store.tables.trace_list import Trace

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "acoustolab.cli"]
PLAIN_COMMANDS = ("fit", "invert", "plan", "init", "info", "export", "qc", "compare", "figure")
TRANSDUCER = Transducer(1e6, rise=0.5)
TIMES = np.arange(-100, 1200) * 4e-8
LENGTH, DELAY = 0.05, {"P": 2e-6, "S": 3e-6}
PRESSURES = {"p5": 5, "p10": 10, "p15": 15, "p20": 20, "back10": 10}


def acoustolab(*arguments, status=0, cwd=None, env=None, stdin=None):
    """Run the command; check its exit status and that it shows no traceback; return what it printed.

    A new interpreter takes seconds to load, so a command that needs nothing of its own runs in this one.
    """
    arguments = list(map(str, arguments))
    is_plain = arguments[0] in PLAIN_COMMANDS or (arguments[0] != "acquire" and "--no-track" in arguments)
    if is_plain and not (cwd or env or stdin) and threading.current_thread() is threading.main_thread():
        done = _in_this_process(arguments)
    else:
        env = {"PYTHONIOENCODING": "utf-8", **(env or os.environ)}
        done = subprocess.run(
            [*COMMAND, *arguments], capture_output=True, encoding="utf-8", cwd=cwd, env=env, input=stdin, timeout=400
        )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout + done.stderr


def _in_this_process(arguments):
    out, err = io.StringIO(), io.StringIO()
    with mock.patch("sys.argv", ["acoustolab", *arguments]), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as ending:
            return subprocess.CompletedProcess(arguments, ending.code or 0, out.getvalue(), err.getvalue())


@contextmanager
def at_a_terminal(answers):
    with mock.patch("acoustolab.cli.preparing._is_terminal"), mock.patch("builtins.input", side_effect=answers):
        yield


def wait_for(condition, seconds=120, pause=0.02):
    end = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < end, "timed out"
        time.sleep(pause)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def plug_velocity(mode, pressure):
    return {"P3": 3500, "S31": 2100, "S32": 2080}[mode] * np.sqrt(1 + 0.008 * (pressure - 5))


def plug_trace(mode, pressure, random, length=LENGTH, times=TIMES, delay=DELAY, t_star=0.0, noise=0.004):
    onset = delay[mode[0]] + length / plug_velocity(mode, pressure)
    arrivals = [SimulatedArrival(onset, 1, t_star), SimulatedArrival(onset + 6e-6, -0.5, t_star)]
    if mode[0] == "S":
        arrivals.append(SimulatedArrival(delay["P"] + length / plug_velocity("P3", pressure), 0.1))
    return (
        synthesize(times, arrivals, TRANSDUCER)
        + 0.3 * crosstalk(times, TRANSDUCER)
        + noise * random.standard_normal(len(times))
    )


def save_csv(path, values, times=TIMES):
    np.savetxt(path, np.column_stack([times, values]), "%.7g", ",", header="time (s),amplitude (V)", comments="")


def write_plug(folder, extra="delays: {P: 2 us, S: 3 us}\n", name="plug", **trace_options):
    folder.mkdir(parents=True)
    random, rows = np.random.default_rng(1), ["file,stage,mode"]
    for stage, pressure in PRESSURES.items():
        for mode in ("P3", "S31", "S32"):
            save_csv(folder / f"{stage}_{mode}.csv", plug_trace(mode, pressure, random, **trace_options))
            rows.append(f"{stage}_{mode}.csv,{stage},{mode}")
    (folder / "traces.csv").write_text("\n".join(rows) + "\n")
    stages = "".join(f"  - {{name: {stage}, confining: {pressure} MPa}}\n" for stage, pressure in PRESSURES.items())
    sample = "sample: {length: 50 mm, diameter: 25 mm, density: 2.2 g/cm^3, symmetry: isotropic}\n"
    (folder / "experiment.yaml").write_text(f"name: {name}\n{sample}{extra}stages:\n{stages}")
    return folder / "experiment.yaml"


def contents(folder):
    """Every file under the folder but the empty locks."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock"}


def replace_in(path, old, new):
    text = Path(path).read_text(encoding="utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), encoding="utf-8")


def results(experiment_file):
    return analyse(ingest(experiment_file, experiment_file.parent / "run.h5"))


def analysed_arrays(folder, declared, times, traces):
    """The tables of an experiment, given as a dictionary, whose `traces` are pairs of a `Shot` and its samples."""
    stored = [
        Trace(shot, Waveform("0", values, times[1] - times[0], times[0]), str(index))
        for index, (shot, values) in enumerate(traces)
    ]
    return analyse(write_archive(folder / "run.h5", Experiment.model_validate({"name": "x"} | declared), stored))


def topics(tables, level="verdict"):
    return set(tables["findings"].query("level == @level")["topic"])


def row(table, **keys):
    (found,) = (r for r in table.itertuples() if all(getattr(r, key) == value for key, value in keys.items()))
    return found


def said(tables, topic):
    return " ".join(tables["findings"].loc[tables["findings"]["topic"] == topic, "text"])


def berea_loading(path):
    """Table 1 of Sarkar, Bakulin and Kranz (2003), with NMO velocities from the δ of its Table 2."""
    lines = [
        "stage,compression1 (MPa),compression2 (MPa),compression3 (MPa),"
        + ",".join(f"{m} (km/s)" for m in (*MODES, "Vnmo1", "Vnmo2"))
    ]
    for stage, (load, velocities, deltas) in PUBLISHED.items():
        nmo = [round(velocities[6] * (1 + 2 * delta) ** 0.5, 3) for delta in deltas]
        lines += [] if stage.startswith("rest") else [f"{stage},0,{load},0," + ",".join(map(str, (*velocities, *nmo)))]
    path.write_text("\n".join(lines) + "\n")
    return path


def blocks(page, kind=r"\w+"):
    return re.findall(rf"^```({kind})\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)
