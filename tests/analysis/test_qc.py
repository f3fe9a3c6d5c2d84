import json
import shutil

import numpy as np
import pytest
from labs import TIMES, acoustolab, plug_trace, replace_in, save_csv, write_plug
from qc_faults import Rig, trial

from acoustolab.analysis import ingest
from acoustolab.analysis.qc.charts import control_charts
from acoustolab.analysis.qc.inspection import ChartReading, Inspection, inspect_archive
from acoustolab.flows.qc_job import qc_job
from acoustolab.lab_config.lab import Lab, Limits
from acoustolab.store import Archive
from acoustolab.store.archive.writer import write_archive

pytestmark = pytest.mark.usefixtures("only_velocities")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_every_planted_fault_is_named_and_no_healthy_experiment_is_accused(tmp_path, seed):
    named, accused = trial(tmp_path, seed)
    assert [fault for fault, found in named.items() if not found] == []
    assert not any(accused)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "noted"),
    [
        ("berea-hydrostatic", "only after the onset"),
        ("berea-uniaxial", "after the sample had failed"),
        ("saturated-plug", "the onset that its series shares"),
        ("loose-sand", "while the sample was seating"),
    ],
)
def test_a_healthy_real_series_passes_with_notes(real_data, tmp_path, name, noted):
    archive = ingest(real_data / name / "experiment.yaml", tmp_path / "run.h5")
    campaign = qc_job([archive.path], Lab(), tmp_path)
    assert (campaign.passed, campaign.problems) == (True, [])
    assert any(noted in note.text for note in campaign.notes)
    assert any(finding.startswith("Hysteresis") for finding in campaign.experiments[0].findings)


def test_one_mode_that_is_weak_alone_at_the_seating_load_is_a_problem(plug):
    replace_in(plug, "confining: 5 MPa", "confining: 1 MPa")
    save_csv(plug.with_name("p5_S31.csv"), plug_trace("S31", 5, np.random.default_rng(0), noise=0.5))
    problems = inspect_archive(ingest(plug, plug.parent / "run.h5").path, Limits()).problems
    assert ("signal-to-noise", "S31") in {(each.check, each.mode) for each in problems if not each.is_note}


def test_a_stage_without_gathers_is_one_note_and_a_lost_trace_is_a_problem(plug):
    listed = (plug.parent / "traces.csv").read_text().replace("mode", "mode,azimuth_deg,offset_mm,component", 1)
    random = np.random.default_rng(0)
    for stage, offset in ((stage, offset) for stage in ("p5", "p10", "p15", "p20") for offset in (10, 15, 20, 25)):
        save_csv(plug.with_name(f"{stage}-{offset}.csv"), random.normal(0, 1, len(TIMES)))
        listed += f"{stage}-{offset}.csv,{stage},reflection,0,{offset},vertical\n"
    (plug.parent / "traces.csv").write_text(listed)
    (found,) = inspect_archive(ingest(plug, plug.parent / "run.h5").path, Limits()).problems
    assert (found.is_note, found.stages) == (True, ("back10",))


def test_a_problem_that_spreads_is_new_and_a_lab_that_moves_is_not(tmp_path):
    plug = write_plug(tmp_path / "lab/in")

    def checked(lab):
        campaign = qc_job([tmp_path / lab / "run.h5"], Lab(), tmp_path / lab / "qc")
        (alarm,) = campaign.problems
        return alarm.new, alarm.key, campaign.experiments[0].new

    keys = []
    for stage in ("p10", "p15"):
        save_csv(plug.with_name(f"{stage}_S32.csv"), 0 * TIMES)
        ingest(plug, tmp_path / "lab/run.h5")
        is_new, key, _ = checked("lab")
        assert is_new
        assert key not in keys
        assert checked("lab") == (False, key, False)
        keys.append(key)
    (tmp_path / "lab").rename(tmp_path / "moved")
    assert [checked("moved") for _ in range(2)] == [(False, keys[-1], False)] * 2


@pytest.mark.slow
def test_only_what_changed_is_read_and_a_problem_is_new_once(tmp_path):
    rig = Rig(np.random.default_rng(3))
    paths = [rig.write(tmp_path / name) for name in "abc"]
    assert [(c.read, c.passed) for c in (qc_job(paths, Lab(), tmp_path) for _ in range(2))] == [(3, True), (0, True)]
    rig.write(tmp_path / "b", "dead channel")
    first, second = (qc_job(paths, Lab(), tmp_path) for _ in range(2))
    assert (first.read, [line.name for line in first.experiments if line.new]) == (1, ["b"])
    assert [(a.check, a.new) for a in first.problems + second.problems] == [
        ("dead channel", True),
        ("dead channel", False),
    ]
    assert qc_job(paths, Lab(accepted={"b": ["dead channel"]}), tmp_path).passed
    strict = qc_job(paths, Lab(limits=Limits(signal_to_noise=1e4)), tmp_path)
    assert (strict.read, {line.verdict for line in strict.experiments}) == (3, {"fail"})


def test_damaged_and_unfinished_archives_are_lines_and_the_status_tells(plug_run, tmp_path):
    whole = Archive(plug_run)
    write_archive(tmp_path / "busy/run.h5", whole.experiment, whole.stored_traces(), complete=False)
    (tmp_path / "busy/.heartbeat").write_text("another computer")
    assert "QC passed" in acoustolab("qc", tmp_path, "-o", tmp_path / "qc")
    (tmp_path / "cut").mkdir()
    (tmp_path / "cut/run.h5").write_bytes(whole.path.read_bytes()[:5000])
    assert "damaged" in acoustolab("qc", tmp_path, "-o", tmp_path / "qc", status=3)
    report = json.loads((tmp_path / "qc/qc.json").read_text())
    assert sorted(line["verdict"] for line in report["experiments"]) == ["fail", "in progress", "pass"]
    (tmp_path / "lab.yaml").write_text("limits:\n  signal_to_nois: 3\n")
    assert "line 2" in acoustolab("qc", tmp_path, "-o", tmp_path / "qc", "--lab", tmp_path / "lab.yaml", status=2)


def test_a_shot_left_out_on_purpose_is_not_missing(plug):
    replace_in(plug.parent / "traces.csv", "p15_S32.csv,p15,S32\n", "")
    before = inspect_archive(ingest(plug, plug.parent / "run.h5").path, Limits())
    assert [problem.text for problem in before.problems] == ["S32 is missing at p15."]
    replace_in(plug, "15 MPa}", "15 MPa, without: [S32]}")
    assert inspect_archive(ingest(plug, plug.parent / "run.h5").path, Limits()).problems == []


def test_a_slow_drift_is_caught_and_a_rebuilt_rig_starts_afresh():
    days = [
        Inspection(
            str(day),
            "",
            "checked",
            f"2026-01-{day + 1:02}",
            "A",
            readings=[ChartReading("system delay", "P", "", 2 + 0.01 * day)],
        )
        for day in range(20)
    ]
    (chart,) = control_charts(days, Lab())
    assert [point.out for point in chart.points] == [False] * 11 + [True] * 9
    assert not any(p.out for c in control_charts(days, Lab(rebuilt={"A": ["2026-01-11"]})) for p in c.points)


@pytest.mark.slow
def test_the_page_keeps_text_as_text_asks_for_nothing_and_links_to_the_report(page, tmp_path):
    name = "=1+1<script>document.title='x'</script>"
    acoustolab("run", write_plug(tmp_path / "in", name=json.dumps(name)), "-o", tmp_path / "a #1", "--no-track")
    rig = Rig(np.random.default_rng(4))
    paths = [rig.write(tmp_path / str(day), "amplitude" * (day == 6), day, True, name) for day in range(7)]
    shutil.rmtree(tmp_path / "in")
    qc_job([*paths, tmp_path / "a #1/run.h5"], Lab(), tmp_path / "qc")
    page.goto((tmp_path / "qc/qc.html").as_uri())
    assert (page.title(), page.errors, len(page.requests_made)) == ("QC: failed", [], 1)
    assert page.locator("h2").all_inner_texts() == ["New problems", "The rigs over time", "Experiments"]
    assert "come loose" in page.locator(".finding").inner_text()
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= 700
    page.locator("table a").click()
    assert name in page.locator("h1").inner_text()
