import json
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest
from console import ask_to_end, only_posix, send, started
from kills import EXPERIMENT, TRACES
from labs import COMMAND, acoustolab, wait_for
from rigs import UNLOADED

from acoustolab.store import Archive

pytestmark = pytest.mark.on_windows


@contextmanager
def acquiring(folder, *options):
    """The command, as at a terminal, once it has the sample under load."""
    (folder / "e.yaml").write_text(EXPERIMENT)
    command = [*COMMAND, "acquire", folder / "e.yaml", "--rig", "virtual", "-o", folder / "out", *options]
    with started(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        next(line for line in run.stdout if line.startswith("Saved s2"))
        try:
            yield run
        finally:
            run.kill()


def assert_ends_safe(run, folder, name):
    # Waiting for a server that is gone takes minutes.
    complaint = run.communicate(timeout=40)[1]
    assert run.returncode == 1
    assert f"interrupted by {name}. The rig is in its safe state" in complaint
    assert "Traceback" not in complaint
    assert max(json.loads((folder / "out/.virtual-rock.json").read_text())["loads"].values()) < UNLOADED
    assert Archive(folder / "out").log("events")["kind"].iloc[-1] == "stopped"


def server_of(run):
    """On Windows the console's host is a child too, and an earlier one."""
    return max(psutil.Process(run.pid).children(), key=psutil.Process.create_time)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    "name", [name for name in ("SIGINT", "SIGQUIT", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
)
def test_a_signal_leaves_the_rig_safe_and_an_account(tmp_path, name):
    with acquiring(tmp_path, *([] if name == "SIGINT" else ["--no-track"])) as run:
        send(run, name)
        next(line for line in run.stdout if "safe state" in line)
        send(run, name)
        assert_ends_safe(run, tmp_path, name)
    assert "add --resume" in acoustolab(*run.args[3:9], "--no-track", status=2)


@pytest.mark.slow
def test_a_run_that_ctrl_c_stopped_is_resumed_to_its_end(tmp_path):
    with acquiring(tmp_path, "--no-track") as run:
        send(run, "SIGINT")
        assert_ends_safe(run, tmp_path, "SIGINT")
    assert not Archive(tmp_path / "out").complete
    acoustolab(*run.args[len(COMMAND) :], "--resume")
    archive = Archive(tmp_path / "out")
    assert (archive.complete, len(archive.traces), (tmp_path / "out/report.html").exists()) == (True, TRACES, True)


@only_posix
@pytest.mark.slow
def test_ctrl_z_does_not_suspend_a_run_under_load(tmp_path):
    with acquiring(tmp_path, "--no-track") as run:
        run.send_signal(signal.SIGTSTP)
        assert any(line.startswith("Ctrl-Z is ignored") for line in run.stdout)
        run.terminate()
        assert_ends_safe(run, tmp_path, "SIGTERM")


@pytest.mark.slow
def test_a_stop_does_not_wait_for_a_prefect_server_that_is_gone(tmp_path):
    with acquiring(tmp_path) as run:
        server_of(run).kill()
        assert_ends_safe(run, tmp_path, ask_to_end(run))


@pytest.mark.slow
def test_a_killed_command_leaves_no_server_and_qc_says_that_the_load_may_be_on(tmp_path):
    with acquiring(tmp_path) as run:
        server = server_of(run)
    wait_for(lambda: has_ended(server), 30)
    assert "silent acquisition" in acoustolab("qc", tmp_path, "-o", tmp_path / "qc", status=3)


@pytest.mark.slow
def test_cancelling_the_flow_run_leaves_the_rig_safe(tmp_path):
    (tmp_path / "e.yaml").write_text(EXPERIMENT)
    script = """
import pathlib, time
from acoustolab.flows.acquire_flow import acquire_tracked, get_client, runtime
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import load_experiment
from acoustolab.flows.runtime.server import tracking_server
from prefect.states import Cancelling
def say(line):
    if line == "Saved s1 P3":
        get_client(sync_client=True).set_flow_run_state(runtime.flow_run.id, Cancelling(), force=True)
        time.sleep(2)
with VirtualRig(experiment := load_experiment("e.yaml")) as virtual, tracking_server():
    try:
        acquire_tracked(experiment, virtual.rig, virtual.clock, pathlib.Path(), None, say)
    finally:
        print(max(virtual.rock.loads.values()) < 1e5, virtual.pulser.firing)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "True False\n", done.stderr
    assert "cancelled" in Archive(tmp_path).log("events")["text"].iloc[-1]
