"""The editor says only what is so, whatever else happens to the archive, the server or the hand on the mouse."""

import socket
import subprocess
from unittest import mock

import pandas as pd
import pytest
from console import ask_to_end, started
from editor import drag, edit, pixels, press, request, serving, settle, show
from labs import COMMAND, TIMES, acoustolab, replace_in, row, save_csv

from acoustolab.analysis import analyse, ingest
from acoustolab.report.review.session import Session
from acoustolab.store import Archive
from acoustolab.store.results_folder.contents import analysis_in_report

pytestmark = pytest.mark.usefixtures("only_velocities")


@pytest.fixture
def other_tab(browser):
    """It does not look for changes by itself, as a tab in the background may not."""
    tab = browser.new_page()
    tab.route("**/api/state*", lambda route: None)
    yield tab
    tab.close()


def actions(archive):
    return archive.log("edits").get("action", pd.Series()).tolist()


@pytest.mark.slow
def test_a_tab_undoes_only_its_own_edit_and_cannot_overwrite_what_it_has_not_seen(plug_run, page, other_tab):
    with serving(archive := Archive(plug_run)) as server:
        show(other_tab, server.url, "P3", "p5")
        press(other_tab, "r", "ArrowDown")
        show(page, server.url, "P3", "p10")
        page.check("#alone")
        press(page, "Shift+ArrowRight")
        assert "another tab or program has changed this pick" in press(other_tab, "a", fails=True)
        assert "In review it was moved" in other_tab.locator("#detail").inner_text()
        assert press(other_tab, "u") == "Undone: P3 at p5 rejected."
        assert other_tab.locator("#list .selected").inner_text().startswith("p5")
        assert actions(archive) == ["move"]
        page.wait_for_selector("text=Another tab or program changed the archive")

        assert press(other_tab, "Control+Shift+Z") == "Redone: P3 at p5 rejected."
        edit(server.session, "accept", "p5", "P3")
        assert "another tab has edited this pick since" in press(other_tab, "Control+z", fails=True)
        assert actions(archive) == ["move", "reject", "accept"]


@pytest.mark.slow
def test_a_review_that_is_open_during_a_run_keeps_that_runs_length(plug, page, tmp_path):
    acoustolab("run", plug, "-o", tmp_path, "--no-track")
    with serving(Archive(tmp_path)) as server:
        show(page, server.url, "P3", "p5")
        press(page, "r", "ArrowDown")
        replace_in(plug, "length: 50 mm", "length: 55 mm")
        acoustolab("run", plug, "-o", tmp_path, "--no-track")
        page.wait_for_selector("text=analysis “run-2”")
        press(page, "a")
        page.click("#publish")
        settle(page)
    velocities = pd.read_csv(tmp_path / "tables/velocities.csv")
    assert velocities["path_mm"].round(0).unique().tolist() == [55]
    assert row(velocities, stage="p5", mode="P3").flags == "rejected in review"


@pytest.mark.slow
def test_a_trial_recipe_is_reviewed_only_by_name_and_never_replaces_the_report(plug_run, page, tmp_path):
    (tmp_path / "recipe.yaml").write_text("picking: {method: dtw}")
    acoustolab("reprocess", plug_run, "--recipe", tmp_path / "recipe.yaml", "--name", "trial", "--no-track")
    with serving(Archive(plug_run)) as server:
        show(page, server.url, "P3", "p5")
        assert page.locator("#analysis").inner_text() == "analysis “run”"
        assert page.locator("#reported").inner_text() == "is up to date."
    acoustolab("qc", plug_run, "-o", tmp_path / "qc")
    page.goto((tmp_path / "qc/qc.html").as_uri())
    assert page.locator("tbody tr").first.locator("td").all_inner_texts()[1:3] == ["plug", "run"]

    edit(trial := Session(Archive(plug_run), "trial"), "reject", "p5", "P3")
    trial.end()
    assert (analysis_in_report(plug_run), analysis_in_report(trial.folder)) == ("run", "trial-review")
    assert "dtw" in pd.read_csv(plug_run / "analyses/trial-review/tables/picks.csv")["method"].tolist()
    # The report lacks the edit that QC has seen, so no link may lead there.
    acoustolab("qc", plug_run, "-o", tmp_path / "qc")
    page.reload()
    assert page.locator("a[href$='report.html']").count() == 0
    assert "no report shows it" in page.locator("tbody tr").first.inner_text()


def test_not_saved_stays_in_view_when_the_server_has_stopped(plug_run, page):
    with serving(Archive(plug_run)) as server:
        show(page, server.url, "P3", "p5")
        assert press(page, "r") == "Saved: P3 at p5 rejected."
    assert press(page, "ArrowDown", "a", fails=True) == "Not saved: the server does not answer."
    assert press(page, "ArrowDown", "+", "n", fails=True).startswith("Not saved")
    assert page.locator("#lost").is_visible()


def test_after_an_interrupted_ending_the_report_is_known_to_be_out_of_date_and_is_written(plug_run, page, monkeypatch):
    edit(session := Session(Archive(plug_run)), "reject", "p5", "P3")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("acoustolab.report.review.session.write_report", mock.Mock(side_effect=KeyboardInterrupt))
        session.end()
    with serving(Archive(plug_run)) as server:
        show(page, server.url, "P3", "p5")
        assert page.locator("#reported").inner_text() == "is out of date."
        page.click("#publish")
        settle(page)
        assert page.locator("#reported").inner_text() == "is up to date."
        with page.expect_popup() as report:
            page.click("#report")
        assert "a person rejected 1 pick" in (text := report.value.locator("body").inner_text())
        assert "No velocity comes from 1 rejected;" in text
    assert not page.errors


@pytest.mark.slow
def test_a_click_that_slips_moves_nothing_and_a_drag_goes_only_as_far_as_the_pointer(plug_run, page):
    page.set_viewport_size({"width": 960, "height": 700})
    with serving(archive := Archive(plug_run)) as server:
        show(page, server.url, "P3", "p10")
        assert page.locator("#main").bounding_box()["width"] > 650
        time = page.evaluate("current().time_us")
        for start, slip in ((time + 4, 4), (time + 4, 40), (time, 4)):
            x, y = pixels(page, [start, 1])
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + slip, y)
            page.mouse.up()
            settle(page)
        assert actions(archive) == []
        drag(page, [time + 0.1, 1], [time + 0.6, 1])
        assert page.evaluate("current().time_us") == pytest.approx(time + 0.5, abs=0.03)
        assert "before edits" in page.locator("#keys").inner_text()
        page.mouse.dblclick(*pixels(page, [time + 3, 1]))
        settle(page)
        assert page.evaluate("current().time_us") == pytest.approx(time + 3, abs=0.03)
    assert not page.errors


def test_the_next_doubtful_pick_may_be_in_another_mode_and_a_rejected_one_is_done_with(plug, page):
    for name in ("p10_P3.csv", "p20_S32.csv"):
        save_csv(plug.with_name(name), 0 * TIMES)
    with serving(ingest(plug, plug.with_name("run.h5"))) as server:
        show(page, server.url, "P3", "p10")
        press(page, "r", "n")
        assert (page.input_value("#mode"), page.evaluate("current().label")) == ("S32", "p20")
        assert "P3 (0 doubtful)" in page.locator("#mode").inner_text()


@pytest.mark.slow
def test_one_key_offers_each_rival_onset_of_the_saturated_plug(real_data, page, tmp_path):
    archive = ingest(real_data / "saturated-plug/experiment.yaml", tmp_path / "run.h5")
    anchor = row(analyse(archive)["_picks"], mode="S32", method="onset")
    with serving(archive) as server:
        show(page, server.url, "S32", "down-1000")
        for time in [*map(float, anchor.rivals_us.split()), anchor.time_us]:
            assert "the picker gave it" in press(page, "o")
            assert page.evaluate("[current().label, current().time_us]") == [anchor.stage, pytest.approx(time)]
        assert "S32 (0 doubtful)" in page.locator("#mode").inner_text()


@pytest.mark.slow
@pytest.mark.on_windows
def test_the_ending_speaks_and_brings_the_tables_up_to_date(plug_run):
    with started([*COMMAND, "review", plug_run, "--no-browser"], stdout=subprocess.PIPE) as review:
        port = int(review.stdout.readline().split(":")[2].split("/")[0])
        assert request(port, "POST", "/api/edit", body={"action": "reject", "stage": "p5", "mode": "P3"}) == 200
        ask_to_end(review)
        assert review.stdout.readline().startswith("Bringing")
        assert review.wait(100) == 0
    assert row(pd.read_csv(plug_run / "tables/picks.csv"), stage="p5", mode="P3").flags == "rejected in review"
    assert [analysis.name for analysis in Archive(plug_run).analyses] == ["run", "review"]


def test_a_busy_port_is_named_with_the_cure(plug_run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"--port: {port} cannot be used" in acoustolab("review", plug_run, "--port", port, status=2)
