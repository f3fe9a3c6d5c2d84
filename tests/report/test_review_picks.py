"""What the editor shows after an edit is what physics and the trace's own time axis allow."""

import numpy as np
import pytest
from editor import pixels, press, serving, settle, show
from labs import TIMES, replace_in, save_csv

from acoustolab.analysis import ingest
from acoustolab.store import Archive

pytestmark = pytest.mark.usefixtures("only_velocities")


@pytest.mark.slow
def test_a_nudge_leaves_impossibly_early_picks_without_a_velocity(plug, page):
    replace_in(plug, "length: 50 mm", "length: 500 mm")
    with serving(ingest(plug, plug.with_name("run.h5"))) as server:
        show(page, server.url, "P3", "p10")
        assert press(page, "ArrowRight").startswith("Saved")
        assert "Velocity: none" in page.locator("#detail").inner_text()
        assert "P3 (5 doubtful)" in page.locator("#mode").inner_text()
    assert not page.errors


@pytest.mark.slow
def test_an_s_pick_put_before_p_shows_no_velocity(plug_run, page):
    with serving(Archive(plug_run)) as server:
        show(page, server.url, "S31", "p10")
        assert "Velocity: none" not in page.locator("#detail").inner_text()
        page.check("#alone")
        press(page, *"-----")
        page.mouse.dblclick(*pixels(page, [15, 1]))
        settle(page)
        assert page.evaluate("current().time_us") == pytest.approx(15, abs=0.2)
        assert "Velocity: none" in page.locator("#detail").inner_text()
    assert not page.errors


@pytest.mark.slow
def test_an_accepted_pick_follows_a_corrected_time_axis_and_a_renamed_stage(plug, page):
    with serving(ingest(plug, plug.with_name("run.h5"))) as server:
        show(page, server.url, "P3", "p10")
        before = page.evaluate("current().time_us")
        press(page, "a")
        page.goto("about:blank")
    for path in plug.parent.glob("*_P3.csv"):
        save_csv(path, np.loadtxt(path, delimiter=",", skiprows=1)[:, 1], TIMES - 1e-6)
    replace_in(plug, "name: p10", "name: ten")
    replace_in(plug.with_name("traces.csv"), ",p10,", ",ten,")
    with serving(ingest(plug, plug.with_name("run.h5"))) as server:
        show(page, server.url, "P3", "ten")
        assert "In review it was accepted" in page.locator("#detail").inner_text()
        assert page.evaluate("current().time_us") == pytest.approx(before - 1, abs=1e-3)
    assert not page.errors
