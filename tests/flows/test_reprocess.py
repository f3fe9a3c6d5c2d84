import shutil
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest
from labs import COMMAND, acoustolab, free_port, wait_for

from acoustolab.store import Archive


@pytest.fixture
def tree(finished_plug, tmp_path):
    for index in range(6):
        (tmp_path / f"lab/{index}").mkdir(parents=True)
        shutil.copy(finished_plug / "run.h5", tmp_path / f"lab/{index}")
    (tmp_path / "recipe.yaml").write_text("picking: {method: reference}\n")
    return tmp_path


def command(tree, name, *more):
    return ["reprocess", tree / "lab", "--recipe", tree / "recipe.yaml", "--name", name, *more]


def names(tree):
    return [[analysis.name for analysis in Archive(path).analyses] for path in sorted(tree.glob("lab/?/run.h5"))]


@pytest.mark.slow
def test_a_bad_archive_does_not_stop_the_rest_and_what_moved_is_shown(tree):
    (tree / "lab/0-bad").mkdir()
    (tree / "lab/0-bad/run.h5").write_text("not HDF5")
    assert "1 of 7 archives failed" in acoustolab(*command(tree, "plain", "--no-track"), status=2)
    assert names(tree) == [["run", "plain"]] * 6
    moved = pd.read_csv(tree / "lab/5/analyses/plain/moved.csv").query("table == 'velocities'")
    old, new = (Archive(tree / "lab/5").table("velocities", name)["velocity_km_s"] for name in ("run", "plain"))
    assert moved["change"].abs().max() == pytest.approx((new - old).abs().max(), rel=1e-4)
    assert (tree / "lab/5/analyses/plain/moved.png").stat().st_size > 5000


def test_only_what_changed_is_recomputed_and_a_name_is_not_reused(tree):
    (tree / "fit.yaml").write_text("fitting: {weighted: false}\n")
    assert "picks, moveout, wave trains" in acoustolab(
        "reprocess", tree / "lab/0", "--recipe", tree / "fit.yaml", "--name", "x", "--no-track"
    )
    assert "Choose another name" in acoustolab(
        "reprocess", tree / "lab/0", "--recipe", tree / "recipe.yaml", "--name", "x", "--no-track", status=2
    )


@pytest.mark.slow
def test_it_resumes_after_a_kill(tree):
    with subprocess.Popen([*COMMAND, *command(tree, "plain", "--no-track")]) as first:
        wait_for((tree / "lab/1/analyses").exists)
        first.kill()
    assert names(tree)[-1] == ["run"]
    assert "already done" in acoustolab(*command(tree, "plain", "--no-track"))
    assert names(tree) == [["run", "plain"]] * 6


@pytest.mark.slow
def test_two_processes_on_the_same_archives_both_succeed(tree):
    jobs = [
        subprocess.Popen([*COMMAND, *command(tree, name, "--no-track")], stdout=subprocess.DEVNULL) for name in "ab"
    ]
    assert [job.wait(200) for job in jobs] == [0, 0]
    assert [sorted(found) for found in names(tree)] == [["a", "b", "run"]] * 6


#: As on another computer, a worker reaches the scheduler, and no other port on this one's loopback.
ELSEWHERE = """
import sys
def refuse(event, arguments):
    if event == "socket.connect" and arguments[1][0] == "127.0.0.1" and arguments[1][1] != {port}:
        raise ConnectionRefusedError
sys.addaudithook(refuse)
"""


@pytest.mark.slow
def test_a_real_dask_scheduler_finishes_after_losing_one_of_two_workers_on_other_computers(tree):
    from distributed import Client

    address, dask = f"tcp://127.0.0.1:{(port := free_port())}", [sys.executable, "-m", "dask"]
    (preload := tree / "elsewhere.py").write_text(ELSEWHERE.format(port=port))
    with ExitStack() as stack:

        def start(*arguments):
            process = stack.enter_context(
                subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start(*dask, "scheduler", "--host", address, "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        options = ["--no-nanny", "--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard", "--preload", preload]
        workers = [start(*dask, "worker", address, *options, "--name", name) for name in ("doomed", "spared")]
        client = stack.enter_context(Client(address, timeout=60))
        client.wait_for_workers(2, timeout=60)
        job = start(*COMMAND, *command(tree, "plain", "--scheduler", address))

        def is_under_way():
            assert job.poll() is None
            return list(tree.glob("lab/*/analyses")) and all(client.processing().values())

        wait_for(is_under_way, 200)
        workers[0].kill()
        assert job.wait(300) == 0
    assert names(tree) == [["run", "plain"]] * 6
