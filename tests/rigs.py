"""Acquisitions on the virtual rig. Its cell raises on leaving `with` if a limit was passed or the jacket burst."""

import json
import math
import os
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from acoustolab.analysis.steps import Runner
from acoustolab.flows.acquisition import acquiring
from acoustolab.flows.acquisition.resuming import Resume
from acoustolab.lab_config import Experiment
from acoustolab.store.journal.records import read_journal

#: An ISCO pump holds no less than 10 psi, and the confining pressure stays a little above that of the pore pump.
UNLOADED = 0.11e6


def plug(**changes):
    stages = [
        {"name": f"s{n}", "confining": f"{2 + n} MPa", "differential": f"{2 * n} MPa", "pore": "1 MPa"}
        for n in range(3)
    ]
    sample = {"length": "100 mm", "diameter": "50 mm", "density": "2.14 g/cc", "strength": "30 MPa"}
    return Experiment.model_validate({"name": "p", "sample": sample, "stages": stages} | changes)


def acquire(virtual, folder, resume=False, say=lambda _: None, **options):
    experiment, resume = virtual.rock.experiment, Resume() if resume is True else resume or None
    return acquiring.acquire(experiment, virtual.rig, virtual.clock, folder, resume, Runner(), say, **options)


def on(line, action):
    """A `say` that acts when this line is printed."""
    return lambda printed: printed == line and action()


def interrupt():
    raise KeyboardInterrupt


def assert_safe_and_within_limits(virtual):
    assert not virtual.pulser.firing
    assert not virtual.switch.hot_switches
    assert max(virtual.rock.loads.values()) < UNLOADED
    for load in (load for load in virtual.rig.loads if load.driver != "operator"):
        times, stress = np.reshape(
            [(t, value) for t, name, value in virtual.history if name == load.controls], (-1, 2)
        ).T
        assert (np.abs(np.diff(stress)) <= load.rate * np.maximum(np.diff(times), 1) + 3e3).all()


def after(virtual, seconds, action):
    """Act once, when the rig's clock has run on by so many seconds."""
    waiting, sleep = [virtual.clock.now() + seconds], virtual.clock.sleep

    def sleeping(seconds):
        sleep(seconds)
        if waiting and virtual.clock.now() >= waiting[0]:
            waiting.clear()
            action()

    virtual.clock.sleep = sleeping


def with_back_pressure(virtual):
    """The safe state leaves 2 MPa of pore pressure on, under 3 MPa."""
    left_on = {"pore": 2e6, "confining": 3e6}
    steps = [step.model_copy(update={"to": left_on.get(step.load, 0.0)}) for step in virtual.rig.safe_state]
    virtual.rig = virtual.rig.model_copy(update={"safe_state": tuple(steps)})
    return virtual


def change_load(virtual, name, **keys):
    """Other values, in SI units, for keys of one load in the rig file."""
    loads = [load.model_copy(update=keys) if load.controls == name else load for load in virtual.rig.loads]
    virtual.rig = virtual.rig.model_copy(update={"loads": tuple(loads)})


@contextmanager
def killed_after(virtual, seconds, folder):
    """The run in this block ends as by a kill: from then on nothing reaches an instrument or the journal."""
    sizes = []

    def kill():
        sizes.append(read_journal(folder / "journal.bin").size)
        for part in virtual.emulators:
            cut_link(virtual, part, math.inf)

    after(virtual, seconds, kill)
    with pytest.raises(acquiring.Stopped):
        yield
    os.truncate(folder / "journal.bin", sizes[0])
    for part in virtual.emulators:
        cut_link(virtual, part, 0)


def cut_link(virtual, part, seconds):
    until = virtual.clock.now() + seconds
    virtual.emulators[part].is_down = lambda: virtual.clock.now() < until


@contextmanager
def webhook():
    """Its address, and the texts that were posted to it."""
    heard = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            heard.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", heard
        server.shutdown()
