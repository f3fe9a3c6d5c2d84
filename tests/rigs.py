"""Acquisitions on the virtual rig. Its cell raises on leaving `with` if a limit was passed or the jacket burst."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np

from acoustolab.analysis.steps import Runner
from acoustolab.flows import acquiring
from acoustolab.lab_config import Experiment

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
    experiment = virtual.rock.experiment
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
