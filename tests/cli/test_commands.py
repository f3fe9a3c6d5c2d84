import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from labs import acoustolab, berea_loading, replace_in

from acoustolab.store import Archive

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_help_info_and_fit_do_not_load_prefect(plug, tmp_path):
    table = berea_loading(tmp_path / "v.csv")
    for arguments, slow in (
        (["--help"], "numpy"),
        (["info", plug.parent / "p5_P3.csv"], "pandas"),
        (["fit", table, "--density", "2.14 g/cc"], "prefect"),
    ):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "acoustolab.cli", *arguments],
            capture_output=True,
            text=True,
            check=True,
        )
        assert f" {slow}\n" not in done.stderr
        assert " typer\n" in done.stderr


def test_info_prints_the_contracts_json(plug, plug_run):
    (trace,) = json.loads(acoustolab("info", plug.parent / "p5_P3.csv", "--json"))["traces"]
    assert (trace["samples"], trace["dt_s"], trace["start_s"]) == pytest.approx((1300, 4e-8, -4e-6))
    assert trace["max"] == np.loadtxt(plug.parent / "p5_P3.csv", delimiter=",", skiprows=1)[:, 1].max()
    assert json.loads(acoustolab("info", plug_run / "run.h5", "--json"))["trace_count"] == 15


def test_fit_writes_the_four_tables_and_says_what_it_assumed(tmp_path):
    printed = acoustolab(
        "fit", berea_loading(tmp_path / "v.csv"), "--density", "2.14 g/cm^3", "--symmetry", "vti", "-o", tmp_path
    )
    assert "are assumed" in printed
    for name, columns in {
        "anisotropy": "stage method parameter value error",
        "stiffness": "stage constant value_gpa error_gpa",
        "toe": "stage constant value_gpa error_gpa",
        "hysteresis": "stage reference mode change_km_s error_km_s flagged",
    }.items():
        assert set(columns.split()) <= set(pd.read_csv(tmp_path / "tables" / f"{name}.csv"))


def test_bad_input_is_one_line_and_status_2(plug, tmp_path):
    replace_in(plug, "50 mm", "50 MPa")
    for arguments, message in (
        (["run", plug, "-o", tmp_path / "out"], "line 2: sample.length"),
        (["info", tmp_path / "nothing.csv"], "no such file"),
        (["fit", plug, "--density", "2.14"], "--density"),
        (["export", tmp_path, "--to", "xlsx"], "no such archive"),
    ):
        printed = acoustolab(*arguments, status=2)
        assert message in printed
        assert printed.count("\n") == 1


@pytest.mark.slow
def test_running_again_adds_an_analysis_only_if_something_changed(plug, plug_run):
    acoustolab("run", plug, "-o", plug_run, "--no-track")
    assert [analysis.name for analysis in Archive(plug_run).analyses] == ["run"]
    replace_in(plug, "2.2 g/cm^3", "2.4 g/cm^3")
    acoustolab("run", plug, "-o", plug_run, "--no-track")
    old, new = (Archive(plug_run).table("stiffness", name)["value_gpa"] for name in ("run", "run-2"))
    assert (new / old).tolist() == pytest.approx([2.4 / 2.2] * len(old), rel=2e-4)  # a denser rock strains less
    assert pd.read_csv(plug_run / "tables/stiffness.csv")["value_gpa"].tolist() == pytest.approx(new.tolist())
    assert "results.xlsx" in acoustolab("export", plug_run, "--to", "xlsx")


@pytest.mark.slow
def test_the_wheel_holds_all_that_a_run_needs(plug, tmp_path):
    source = tmp_path / "source"
    listed = subprocess.run(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, capture_output=True, text=True)
    if listed.returncode:
        pytest.skip("needs a git checkout")
    for name in (name for name in listed.stdout.splitlines() if (ROOT / name).is_file()):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_bytes((ROOT / name).read_bytes())
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", tmp_path / "site", source],
        check=True,
        capture_output=True,
    )
    rooms = [path.parent.name for path in ROOT.glob("*/py.typed")]
    shipped = {
        path.relative_to(tmp_path / "site/acoustolab").as_posix() for path in (tmp_path / "site/acoustolab").rglob("*")
    }
    assert {
        name for name in listed.stdout.splitlines() if name.split("/")[0] in rooms and (ROOT / name).is_file()
    } <= shipped
    script = (
        "import sys; sys.path.insert(0, 'site'); import acoustolab.cli as cli; assert 'site' in cli.__file__; "
        "cli.main()"
    )
    subprocess.run(
        [sys.executable, "-c", script, "run", plug, "-o", "out", "--no-track"],
        cwd=tmp_path,
        # Compiling the kernels again would take longer than running them as Python.
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        check=True,
        capture_output=True,
    )
    assert (tmp_path / "out/report.html").exists()


def test_an_error_passes_no_control_character_from_a_file_to_the_terminal(plug):
    (plug.parent / "traces.csv").write_text("file,stage,mode\np5_P3.csv,\x1b[2Jp5,P3\n")
    printed = acoustolab("run", plug, "-o", plug.parent / "out", "--no-track", status=2)
    assert "[2Jp5" in printed and "\x1b" not in printed
