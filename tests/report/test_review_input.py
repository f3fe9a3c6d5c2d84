"""The editor does what the hand meant, however quick or unsteady it is."""

import pytest
from editor import pixels, press, serving, settle, show

from acoustolab.analysis import ingest
from acoustolab.store import Archive

pytestmark = pytest.mark.usefixtures("only_velocities")


def edits(archive):
    log = archive.log("edits")
    return list(zip(log.get("action", []), log.get("stage", []), strict=True))


@pytest.mark.slow
def test_a_double_click_on_accept_is_one_edit(plug_run, page):
    with serving(archive := Archive(plug_run)) as server:
        show(page, server.url, "P3", "p10")
        page.dblclick("#accept")
        settle(page)
    assert edits(archive) == [("accept", "p10")]


@pytest.mark.slow
@pytest.mark.parametrize(("button", "key"), [("right", "Shift"), ("left", "Escape")])
def test_a_drag_with_the_right_button_or_ended_by_escape_moves_nothing(plug_run, page, button, key):
    with serving(archive := Archive(plug_run)) as server:
        show(page, server.url, "P3", "p10")
        time = page.evaluate("current().time_us")
        page.mouse.move(*pixels(page, [time, 1]))
        page.mouse.down(button=button)
        page.mouse.move(*pixels(page, [time + 1, 1]), steps=4)
        page.keyboard.press(key)
        page.mouse.up(button=button)
        settle(page)
        marks = page.evaluate("$('plot').data.filter((each) => each.error_x).map((each) => each.x[0])")
    assert (edits(archive), marks[1]) == ([], time)


@pytest.mark.slow
def test_what_is_done_while_the_page_is_busy_is_carried_out_in_turn(plug_run, page):
    with serving(archive := Archive(plug_run)) as server:
        with server.turn:
            page.goto(server.url)
            page.keyboard.press("ArrowDown")
            page.keyboard.press("r")
        assert settle(page) == "Saved: P3 at p10 rejected."
        press(page, "ArrowDown")
        time = page.evaluate("current().time_us")
        with server.turn:
            page.keyboard.press("ArrowRight")
            page.mouse.dblclick(*pixels(page, [time + 0.2, 2]))
        settle(page)
        assert page.evaluate("current().time_us") == pytest.approx(time + 0.2, abs=0.03)
    assert edits(archive) == [("reject", "p10"), ("anchor", "p15"), ("anchor", "p15")]


@pytest.mark.slow
def test_the_menu_names_the_mode_that_is_drawn_and_an_old_refusal_goes_with_its_pick(plug_run, page):
    with serving(Archive(plug_run)) as server:
        show(page, server.url, "P3", "p10")
        page.evaluate("act(() => move({time_us: -1}))")
        assert settle(page, fails=True).startswith("Not saved")
        assert press(page, "ArrowDown") == ""
    page.select_option("#mode", "S31")
    settle(page)
    assert page.input_value("#mode") == "P3"


@pytest.mark.slow
def test_accepting_only_this_trace_settles_no_other(real_data, page, tmp_path):
    with serving(ingest(real_data / "saturated-plug/experiment.yaml", tmp_path / "run.h5")) as server:
        page.goto(server.url)
        settle(page)
        count = "state.picks.filter((pick) => pick.doubtful).length"
        waiting = page.evaluate(count)
        page.check("#alone")
        assert press(page, "a").endswith("accepted, and no other pick follows.")
        assert page.evaluate(count) == waiting - 1
        page.uncheck("#alone")
        press(page, "n", "a")
        assert page.evaluate(count) < waiting - 2


@pytest.mark.slow
def test_the_page_draws_the_probability_and_says_what_an_edit_would_do_before_it_is_saved(plug_run, page):
    with serving(archive := Archive(plug_run)) as server:
        show(page, server.url, "P3", "p10")
        time = page.evaluate("current().time_us")
        curve = page.evaluate("$('plot').data.find((each) => each.name === 'probability')")
        likely = [x for x, y in zip(curve["x"], curve["y"], strict=True) if y < 0.7]
        assert (min(likely), max(likely)) == pytest.approx((time - 0.22, time + 0.22), abs=0.1)
        page.get_by_text("A nudge moves 4 other picks.").wait_for()
        assert page.locator("#effect").inner_text().startswith("Accepting it changes no other pick.")
        page.check("#alone")
        page.mouse.move(*pixels(page, [time, 1]))
        page.mouse.down()
        page.mouse.move(*pixels(page, [time + 0.3, 1]), steps=2)
        page.get_by_text("Letting go here changes no other pick.").wait_for()
        assert edits(archive) == []
