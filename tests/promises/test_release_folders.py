"""Every command on all that each release stored. `keep_release.py` made these folders."""

import json
import tarfile
from pathlib import Path

import pandas as pd
import pytest
from editor import edit
from labs import acoustolab, contents, plug_velocity, replace_in, row
from rigs import acquire

from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import InputError, load_experiment
from acoustolab.report.review.session import Session
from acoustolab.store import Archive

pytestmark = pytest.mark.usefixtures("only_velocities")

RUN = ("run", "input/experiment.yaml", "-o", "run", "--no-track")
REPROCESS = ("reprocess", "run", "--no-track", "--report", "--name")
FIT = ("fit", "velocities.csv", "--density", "2.2 g/cm^3", "-o", "fit")


@pytest.fixture(params=["0.1.0", "0.2.0"])
def lab(request, tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).parents[1] / f"data/folders-{request.param}.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_velocities_and_edits(table):
    """Both rejections were made in review; the second one's editor was killed."""
    velocities = pd.read_csv(table)
    assert row(velocities, stage="p20", mode="P3").velocity_km_s == pytest.approx(plug_velocity("P3", 20) / 1e3, 0.01)
    assert velocities[velocities["velocity_km_s"].isna()][["stage", "mode"]].values.tolist() == [
        ["p10", "S32"],
        ["p15", "S32"],
    ]


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("command", "table"),
    [(RUN, "run/tables/velocities.csv"), ((*REPROCESS, "next"), "run/analyses/next/tables/velocities.csv")],
)
def test_a_new_analysis_keeps_the_old_ones_and_the_edits(lab, command, table):
    before = {analysis.name: Archive("run").table("picks", analysis.name) for analysis in Archive("run").analyses}
    acoustolab(*command)
    assert_velocities_and_edits(table)
    assert all(Archive("run").table("picks", name).equals(picks) for name, picks in before.items())


@pytest.mark.slow
def test_a_review_brings_the_report_up_to_date(lab):
    session = Session(Archive("run"))
    session.end()
    assert session.state()["is_reported"]
    assert_velocities_and_edits("run/tables/velocities.csv")


@pytest.mark.slow
def test_a_trial_is_written_again_into_its_own_folder(lab):
    session = Session(Archive("run"))
    session.undo("")
    session.undo("")
    assert "already done" in acoustolab(*REPROCESS, "trial")
    assert (lab / "run/analyses/trial/report.html").exists()


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("command", "written"),
    [
        (FIT, "fit/report.html"),
        (("invert", "velocities.csv", "--calibration", "run", "-o", "run"), "run/tables/stress.csv"),
        (("invert", "velocities.csv", "--calibration", "fit", "-o", "fit"), "fit/tables/stress.csv"),
        (("export", "run", "--to", "xlsx"), "run/export/results.xlsx"),
        (("export", "run", "--to", "csv"), "run/export/velocities.csv"),
        (("export", "run", "--to", "mat"), "run/export/run.mat"),
        (("export", "run", "--to", "segy"), "run/export/segy_index.csv"),
        (("figure", "run", "velocities"), "run/paper/velocities.pdf"),
        (("figure", "fit", "velocities"), "fit/paper/velocities.pdf"),
        (("compare", "run", "fit", "-o", "compare"), "compare/report.html"),
    ],
)
def test_each_command_writes_over_its_own_old_files(lab, command, written):
    (lab / "began").touch()
    assert " nan" not in acoustolab(*command)
    assert (lab / written).stat().st_mtime_ns > (lab / "began").stat().st_mtime_ns


def test_info_and_qc_read_a_run_and_a_stopped_acquisition(lab):
    assert json.loads(acoustolab("info", "run", "--json"))["trace_count"] == 15
    acoustolab("qc", "run", "stopped", "-o", "qc", status=3)
    problems = json.loads((lab / "qc/qc.json").read_text())["problems"]
    assert [each["check"] for each in problems if each["experiment"] == "acquired"] == ["stopped acquisition"]


@pytest.mark.slow
def test_an_acquisition_that_was_stopped_twice_is_finished_and_both_unloadings_are_reported(lab):
    experiment = load_experiment("acquire.yaml").model_copy(update={"simulated": True})
    with VirtualRig(experiment, memory=lab / "stopped/.virtual-rock.json") as virtual:
        archive = acquire(virtual, lab / "stopped", resume=True)
    assert (archive.complete, len(archive.traces)) == (True, 8)
    first, second = archive.table("findings").query("topic == 'reloading'")["text"]
    assert "before s2: the sample was unloaded from 4 MPa" in first
    assert "before s3: the sample was unloaded from 6 MPa" in second


@pytest.mark.parametrize("name", ["tables/attenuation.csv", "figures/velocities.png", "report.html"])
def test_a_refused_run_changes_nothing(lab, name):
    (lab / "run/figures/.written").unlink(missing_ok=True)
    (lab / "run" / name).write_text("mine")
    replace_in("input/experiment.yaml", "2.2 g/cm^3", "2.3 g/cm^3")
    replace_in("input/traces.csv", "p5_S32.csv,p5,S32\n", "")
    before = contents(lab)
    assert "will not replace it" in acoustolab(*RUN, status=2)
    assert contents(lab) == before


def test_a_refused_reprocessing_changes_nothing(lab):
    (mine := lab / "run/analyses/next/figures/velocities.png").parent.mkdir(parents=True)
    mine.write_text("mine")
    before = contents(lab)
    assert "will not replace it" in acoustolab(*REPROCESS, "next", status=2)
    assert contents(lab) == before


@pytest.mark.slow
def test_a_review_that_could_not_write_its_report_does_not_begin(lab):
    (lab / "run/tables/picks.csv").write_text("mine")
    before = contents(lab)
    with pytest.raises(InputError, match="will not replace it"):
        Session(Archive("run"))
    assert contents(lab) == before


@pytest.mark.slow
def test_a_report_that_is_refused_at_the_end_of_a_review_keeps_the_edits(lab):
    session = Session(Archive("run"))
    edit(session, "reject", "p20", "S31")
    (lab / "run/tables/picks.csv").write_text("mine")
    before = contents(lab)
    with pytest.raises(InputError, match="will not replace it"):
        session.end()
    assert contents(lab) == before
    assert len(Archive("run").log("edits")) == 3
