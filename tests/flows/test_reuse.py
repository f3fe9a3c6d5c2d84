"""Earlier results are reused only if they are what the code would give now."""

import os
import shutil
import threading
from contextlib import closing
from pathlib import Path

import pytest
from labs import acoustolab, replace_in

from acoustolab.flows.main_job import main_job
from acoustolab.flows.reprocessing import reprocess_archive
from acoustolab.flows.runtime.figure_processes import FigureProcesses
from acoustolab.flows.runtime.parallel import ParallelRunner
from acoustolab.processing.picker_settings import PICKER
from acoustolab.store import Archive
from acoustolab.store.cache import PACKAGES, unchanged_run

ROOT = Path(__file__).parents[2]


def reused(folder):
    return Archive(folder).table("_steps")["reused_from"].tolist()


@pytest.mark.slow
def test_a_change_to_the_picker_gives_new_picks_in_an_old_archive(finished_plug, plug_run, tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / "code/acoustolab" / package)
    before, old = Archive(plug_run).table("picks")["error_us"], f"finest_timing: float = {PICKER.finest_timing}"
    replace_in(tmp_path / "code/acoustolab/processing/picker_settings.py", old, "finest_timing: float = 0.5")
    changed = os.environ | {"PYTHONPATH": str(tmp_path / "code")}
    acoustolab("run", finished_plug.parent / "input/experiment.yaml", "-o", plug_run, "--no-track", env=changed)
    archive = Archive(plug_run)
    assert [analysis.name for analysis in archive.analyses] == ["run", "run-2"]
    assert (archive.table("picks")["error_us"] > 3 * before).all()
    for name, value in (("run", PICKER.finest_timing), ("run-2", 0.5)):
        assert archive.table("_picker", name).set_index("setting")["value"]["finest_timing"] == value
    assert reprocess_archive(archive.path, "run-2", None, False).status == "already done, by other code"


@pytest.mark.slow
def test_force_reuses_nothing_and_replaces_nothing(finished_plug, plug_run, no_figures):
    experiment, archive = finished_plug.parent / "input/experiment.yaml", plug_run / "run.h5"
    assert len(main_job(experiment, plug_run, ParallelRunner()).analyses) == 1
    assert len(main_job(experiment, plug_run, ParallelRunner(), force=True).analyses) == 2
    assert not any(reused(plug_run))
    assert reprocess_archive(archive, "again", None, False).reused == "picks, moveout, wave trains"
    assert "is kept. Choose another name" in reprocess_archive(archive, "again", None, False, force=True).error
    assert " done " in acoustolab("reprocess", plug_run, "--name", "anew", "--force", "--no-track")
    assert not any(reused(plug_run))


def test_without_prefect_independent_steps_run_at_once_and_the_first_fault_is_raised():
    both = threading.Barrier(2, timeout=30)

    def broken():
        raise ValueError("the cause")

    with ParallelRunner().side_by_side() as submit:
        parts = [submit(name, both.wait, ()) for name in "ab"]
        assert submit("sum", sum, [parts]).result() == 1
        with pytest.raises(ValueError, match="the cause"):
            submit("after", abs, [submit("broken", broken, ())]).result()


def test_a_run_that_would_change_nothing_is_known_and_any_change_ends_that(plug, tmp_path):
    out = tmp_path / "out"
    printed = acoustolab("run", plug, "-o", out, "--no-track")
    written = (out / "report.html").stat().st_mtime_ns
    assert acoustolab("run", plug, "-o", out, "--no-track") == printed
    assert (out / "report.html").stat().st_mtime_ns == written
    inputs = [plug, plug.with_name("traces.csv"), plug.with_name("p10_S31.csv")]
    for path in (*inputs, out / "run.h5", out / "tables/toe.csv", out / "figures/velocities.pdf"):
        content, times = path.read_bytes(), path.stat()
        path.write_bytes(content[:-1] + b" ")
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
        assert unchanged_run(plug, out, tracked=False) is None, path
        path.write_bytes(content)
        assert unchanged_run(plug, out, tracked=False)
    assert unchanged_run(plug, out, tracked=True) is None
    assert unchanged_run(Path(shutil.copy(plug, plug.with_name("other.yaml"))), out, tracked=False) is None


def test_a_figure_is_drawn_in_another_process_and_its_death_costs_nothing():
    with closing(FigureProcesses()) as processes:
        assert processes.call(os.getpid) != os.getpid()
        with pytest.raises(ValueError, match="invalid literal"):
            processes.call(int, "x")
        assert processes.call(os.getpid) == os.getpid()
