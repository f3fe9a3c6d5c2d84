"""What Windows does not allow: some names, long paths, renaming an open file, and Greek in a pipe."""

import errno
import os
from pathlib import Path

import pytest
from console import IS_WINDOWS
from labs import acoustolab, berea_loading, contents

from acoustolab.analysis import fit
from acoustolab.report import write_report
from acoustolab.store import atomic, windows_limits

only_windows = pytest.mark.skipif(not IS_WINDOWS, reason="only Windows forbids this")


@pytest.mark.parametrize("name", ["CON", "nul", "aux.2", "Com1", "trial."])
def test_a_name_that_windows_cannot_hold_is_refused_before_any_work(plug, plug_run, name, monkeypatch):
    monkeypatch.setattr(windows_limits, "IS_WINDOWS", True)
    before = contents(plug_run)
    assert f'"{name}"' in acoustolab("reprocess", plug_run, "--name", name, "--no-track", status=2)
    assert f'"{name}"' in acoustolab("run", plug, "-o", plug_run / name / "out", "--no-track", status=2)
    assert contents(plug_run) == before


@only_windows
def test_analyses_whose_names_differ_only_in_case_cannot_share_a_folder(plug_run):
    acoustolab("reprocess", plug_run, "--name", "trial", "--no-track")
    assert 'an analysis named "trial"' in acoustolab("reprocess", plug_run, "--name", "Trial", "--no-track", status=2)


def test_a_deep_folder_is_refused_at_once_unless_long_paths_are_allowed(plug_run, tmp_path, monkeypatch):
    monkeypatch.setattr(windows_limits, "IS_WINDOWS", True)
    deep, make = tmp_path / ("d" * max(200 - len(str(tmp_path)), 1)), os.mkdir

    def as_windows_does(path, *options):
        if len(str(path)) >= 260:
            raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified")
        make(path, *options)

    with monkeypatch.context() as limited:
        limited.setattr(os, "mkdir", as_windows_does)
        assert "260 characters" in acoustolab("export", plug_run, "--to", "csv", "-o", deep, status=2)
    assert not list(deep.iterdir())
    acoustolab("export", plug_run, "--to", "csv", "-o", deep)
    assert (deep / "velocities.csv").is_file()


def test_a_table_that_is_open_elsewhere_stops_the_writing_before_any_file_changes(
    tmp_path, monkeypatch, only_velocities
):
    table, out, rename = berea_loading(tmp_path / "v.csv"), tmp_path / "out", Path.replace

    def as_windows_does(path, target):
        if target == out / "tables/stiffness.csv":
            raise PermissionError
        return rename(path, target)

    write_report(fit(table, 2140), out)
    before = contents(out)
    monkeypatch.setattr(atomic, "REPLACE_TRIES", 2)
    if not IS_WINDOWS:
        monkeypatch.setattr(Path, "replace", as_windows_does)
    with (out / "tables/stiffness.csv").open(), pytest.raises(OSError, match=r"stiffness\.csv.*Close it"):
        write_report(fit(table, 2500), out)
    assert contents(out) == before


def test_letters_that_a_pipe_cannot_carry_are_spelt_out(tmp_path):
    printed = acoustolab("info", tmp_path / "Δε≤χ.csv", env=os.environ | {"PYTHONIOENCODING": "cp1252"}, status=2)
    assert "Deltaepsilon<=chi.csv" in printed
