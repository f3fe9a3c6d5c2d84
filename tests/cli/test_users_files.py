"""No command replaces a file that it did not make, mixes two experiments, or leaves half a result."""

import errno
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from console import IS_WINDOWS
from labs import COMMAND, TIMES, acoustolab, berea_loading, contents, replace_in, save_csv

from acoustolab.analysis import ingest
from acoustolab.flows.main_job import main_job
from acoustolab.flows.reprocessing import reprocess_archive
from acoustolab.flows.runtime import retrying
from acoustolab.flows.runtime.progress import ProgressRunner
from acoustolab.lab_config import InputError
from acoustolab.store import Archive
from acoustolab.store.archive.hdf_file import Disk
from acoustolab.store.results_folder.own_files import LIST_NAME, writing

FIT = ("--density", "2.14 g/cm^3")


def rename(plug):
    plug.write_text(plug.read_text().replace("name: ", "name: other-", 1))


def another_experiment(plug):
    rename(plug)
    for number, path in enumerate(sorted(plug.parent.glob("*_*.csv"))):
        save_csv(path, np.sin(TIMES * 1e6 + number))
    return plug


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("demo", "input/experiment.yaml"),
        ("demo", "input/traces.csv"),
        ("run", "report.html"),
        ("run", "run.h5"),
        ("acquire", "report.html"),
        ("fit", "tables/toe.csv"),
        ("export", "results.xlsx"),
        ("qc", "qc.json"),
    ],
)
def test_a_users_own_file_is_named_and_left_alone(tmp_path, plug, finished_plug, command, name):
    (mine := tmp_path / "out" / name).parent.mkdir(parents=True)
    mine.write_text("file,stage,mode,azimuth_deg,offset_mm,component\nmine\n")
    arguments = {
        "demo": ["--no-track"],
        "run": [plug, "--no-track"],
        "acquire": [plug, "--rig", "virtual", "--no-track"],
        "fit": [berea_loading(tmp_path / "v.csv"), *FIT],
        "export": [finished_plug, "--to", "xlsx"],
        "qc": [finished_plug],
    }[command]
    before = contents(tmp_path / "out")
    assert str(mine) in acoustolab(command, *arguments, "-o", tmp_path / "out", status=2)
    assert contents(tmp_path / "out") == before


def test_a_table_that_the_user_has_changed_is_theirs(plug, plug_run):
    with (plug_run / "tables/velocities.csv").open("a") as table:
        table.write("my own row\n")
    with pytest.raises(InputError, match=r"velocities\.csv: it has been changed"):
        main_job(plug, plug_run, ProgressRunner())


def test_results_of_two_experiments_are_not_mixed(tmp_path, plug, plug_run):
    table, before = berea_loading(tmp_path / "v.csv"), contents(plug_run)
    assert "mixed" in acoustolab("fit", table, *FIT, "-o", plug_run, status=2)
    with pytest.raises(InputError, match="mixed"):
        main_job(another_experiment(plug), plug_run, ProgressRunner())
    assert contents(plug_run) == before
    acoustolab("fit", table, *FIT, "-o", tmp_path / "fitted")
    with pytest.raises(InputError, match="results of `fit`"):
        main_job(plug, tmp_path / "fitted", ProgressRunner())
    acoustolab("export", plug_run, "--to", "segy")
    other = ingest(plug, plug_run / "run.h5")
    assert (other.analyses, len(Archive(plug_run / "run-1.h5").analyses)) == ([], 1)
    assert "holds the results of" in acoustolab("export", plug_run, "--to", "mat", status=2)


@pytest.mark.slow
def test_a_renamed_experiment_and_a_folder_without_a_list_are_still_ours(plug, plug_run):
    (plug_run / "figures/.written").write_text(
        "\n".join(path.name for path in plug_run.glob("figures/*")) + "\nold.png"
    )
    (plug_run / "figures/old.png").write_text("stale")
    for kind in ("xlsx", "mat", "segy"):
        acoustolab("export", plug_run, "--to", kind)
    for path in list(plug_run.rglob(LIST_NAME)):
        path.unlink()
    rename(plug)
    replace_in(plug, "2.2 g/cm^3", "2.3 g/cm^3")
    assert len(main_job(plug, plug_run, ProgressRunner()).analyses) == 2
    assert not (plug_run / "figures/old.png").exists()
    for kind in ("xlsx", "mat", "segy"):
        acoustolab("export", plug_run, "--to", kind)


def test_what_is_no_longer_written_is_removed_unless_the_user_changed_it(tmp_path):
    for names in ("abc", "a"):
        with writing(tmp_path, "test") as drafts:
            for name in names:
                (drafts / name).write_text(names)
        (tmp_path / "c").write_text("mine")
    assert {path.name: path.read_text() for path in tmp_path.glob("[a-z]")} == {"a": "a", "c": "mine"}


@pytest.mark.slow_after_first
@pytest.mark.parametrize(("command", "share"), [("run", 0.02), ("run", 0.9), ("reprocess", 0.5), ("reprocess", 1.05)])
def test_a_full_disk_gives_one_message_and_changes_nothing(plug, plug_run, command, share):
    resource = pytest.importorskip("resource", reason="Windows cannot limit the size of a process's files")
    save_csv(plug.parent / "p5_P3.csv", np.sin(TIMES * 1e6))
    arguments = {"run": [plug, "-o", plug_run], "reprocess": [plug_run, "--name", "next"]}[command]
    before, room = contents(plug_run), round(share * (plug_run / "run.h5").stat().st_size)
    done = subprocess.run(
        [*COMMAND, command, *arguments, "--no-track"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (done.returncode, "Traceback" in done.stderr, "are in" in done.stdout) == (1, False, False)
    assert "Make room on the disk" in done.stderr
    assert contents(plug_run) == before


def test_no_half_copy_is_left_to_look_like_a_backup(plug, plug_run, monkeypatch):
    def half(source, target):
        target.write_bytes(source.read_bytes()[:1000])
        raise OSError(errno.ENOSPC, "No space left on device")

    save_csv(plug.parent / "p5_P3.csv", np.sin(TIMES * 1e6))
    before = contents(plug_run)
    monkeypatch.setattr(shutil, "copy2", half)
    with pytest.raises(OSError, match="No space left"):
        ingest(plug, plug_run / "run.h5")
    assert contents(plug_run) == before


def test_a_run_over_a_damaged_archive_does_not_drop_its_edits(plug, plug_run):
    (plug_run / "run.h5").write_bytes(cut := (plug_run / "run.h5").read_bytes()[:5000])
    assert "edits made in review would be lost" in acoustolab("run", plug, "-o", plug_run, "--no-track", status=2)
    assert (plug_run / "run.h5").read_bytes() == cut


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_an_archive_that_a_notebook_has_open_is_read_and_added_to(plug_run, mode):
    with h5py.File(plug_run / "run.h5", mode):
        assert len(Archive(plug_run).table("velocities")) == 15
        outcome = reprocess_archive(plug_run / "run.h5", "next", None, False)
    assert "Close it in other programs" in outcome.error if IS_WINDOWS else outcome.status == "done"


@pytest.fixture
def stall(monkeypatch):
    """Makes the openings of an archive with these numbers fail in mid-read, as on a network drive."""
    opened, original = [], Disk.__init__

    def arrange(numbers):
        def opening(disk, path, mode):
            original(disk, path, mode)
            if mode == "r":
                opened.append(path)
                if len(opened) in numbers:
                    disk.fault = OSError(errno.EIO, "Input/output error")

        monkeypatch.setattr(Disk, "__init__", opening)
        monkeypatch.setattr(retrying, "RETRY_DELAYS", [0, 0, 0])
        return opened

    return arrange


@pytest.mark.slow_after_first
@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("number", range(1, 18, 2))
def test_a_stall_at_any_step_of_a_run_is_tried_again(plug, tmp_path, finished_plug, stall, number):
    opened = stall([number])
    archive = main_job(plug, tmp_path / "out", ProgressRunner())
    assert len(opened) > number
    stall([])
    assert archive.table("velocities").equals(Archive(finished_plug).table("velocities"))


def test_a_drive_that_stays_away_is_not_called_damage(plug_run, stall):
    opened = stall(range(1000))
    outcome = reprocess_archive(plug_run / "run.h5", "next", None, False)
    assert (len(opened), outcome.bad_input, "cannot be read just now" in outcome.error) == (4, False, True)
