import pandas as pd
import pytest
from editor import drag, press, request, serving, settle
from labs import TIMES, acoustolab, replace_in, row, save_csv, write_plug

from acoustolab.analysis import analyse, ingest
from acoustolab.instruments.simulated.demo import write_demo
from acoustolab.store import Archive


def test_picks_are_dragged_nudged_judged_and_undone_in_a_browser(plug, page):
    save_csv(
        plug.parent / "p15_S31.csv",
        pd.read_csv(plug.parent / "p15_S31.csv").iloc[:, 1].mask(abs(TIMES - 5e-6) < 1e-7),
        TIMES,
    )
    archive = ingest(plug, plug.parent / "run.h5")
    picks = lambda: analyse(archive)["picks"].query("mode == 'S31'")  # noqa: E731
    with serving(archive) as server:
        automatic = picks()
        page.goto(server.url)
        settle(page)
        assert page.locator("#mode").input_value() == "S31"
        assert "not numbers" in page.locator("#list li").first.inner_text()
        assert "Velocity: none" in page.locator("#detail").inner_text()
        press(page, "a")
        assert "Velocity: 2.18" in page.locator("#detail").inner_text()

        page.check("#alone")
        press(page, "ArrowRight", "ArrowRight", "u")
        page.uncheck("#alone")
        assert row(picks(), stage="p15").time_us - row(automatic, stage="p15").time_us == pytest.approx(0.02, abs=0.004)

        index = automatic["method"].tolist().index("onset")
        time = automatic["time_us"].iloc[index]
        drag(page, [time, index], [time + 1, index])
        moved = picks()["time_us"] - automatic["time_us"]
        assert moved[automatic["stage"] != "p15"].tolist() == pytest.approx([1] * 4, abs=0.03)
        shown = float(page.locator("#list .selected span").inner_text())
        assert shown == pytest.approx(50 / (time + moved.iloc[index] - 3), abs=0.002)

        press(page, "r")
        assert picks()["flags"].iloc[index] == "rejected in review"
        assert archive.log("edits")["action"].tolist() == ["accept", "move", "anchor", "reject"]
        assert not page.errors
        assert all(url.startswith((server.url, "data:")) for url in page.requests_made)


@pytest.mark.slow
def test_an_nmo_pick_is_edited_on_its_semblance_panel(tmp_path, page):
    experiment = write_demo(tmp_path)
    listed = (tmp_path / "traces.csv").read_text().splitlines()
    (tmp_path / "traces.csv").write_text(
        "\n".join(listed[:1] + [line for line in listed if "initial_P3" in line or "initial_az0_vert" in line])
    )
    with serving(archive := ingest(experiment, tmp_path / "run.h5")) as server:
        page.goto(server.url)
        settle(page)
        page.select_option("#mode", "reflection")
        settle(page)
        drag(page, page.evaluate("[current().velocity_km_s, current().time_us]"), [2.6, 134])
    pick = row(analyse(archive)["nmo"], event="PP")
    assert (pick.vnmo_km_s, pick.t0_us, pick.automatic_km_s, pick.edit) == (
        pytest.approx(2.6, abs=0.01),
        pytest.approx(134, abs=0.2),
        pytest.approx(2.4, abs=0.02),
        "move",
    )
    assert not page.errors


@pytest.mark.slow
def test_names_stay_text_on_both_pages(tmp_path, page):
    name = "<script>document.title='run'</script>"
    plug = write_plug(tmp_path / "in", name=f'"{name}"')
    replace_in(plug, "name: p5", 'name: "<b>$x^$"')
    replace_in(plug.parent / "traces.csv", ",p5,", ",<b>$x^$,")
    acoustolab("run", plug, "-o", tmp_path, "--no-track")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("h1").inner_text() == page.title() == name
    with serving(Archive(tmp_path)) as server:
        page.goto(server.url)
        settle(page)
        assert page.locator("h1").inner_text() == name
        assert page.locator("#list li").first.inner_text().startswith("<b>$x^$")
    assert not page.errors


REJECTION = {"action": "reject", "stage": "p5", "mode": "P3"}


def test_other_origins_and_impossible_edits_are_refused(plug_run):
    with serving(archive := Archive(plug_run)) as server:
        port = server.server_port
        assert server.server_address[0] == "127.0.0.1"
        for headers in (
            {"Origin": "http://elsewhere.example"},
            {"Origin": "null"},
            {"Host": f"elsewhere.example:{port}"},
            {"Sec-Fetch-Site": "cross-site"},
        ):
            assert (
                request(port, "POST", "/api/edit", headers, REJECTION)
                == request(port, "GET", "/api/overview", headers)
                == 403
            )
        assert request(port, "POST", "/api/edit", {"Content-Type": "text/plain"}, REJECTION) == 400
        assert request(port, "POST", "/api/edit", body=REJECTION | {"action": "move", "time_us": 1e6}) == 400
        assert request(port, "GET", "/../run.h5") == 404
    assert archive.log("edits").empty
