"""The page that shows an acquisition while it runs, in a real browser."""

import json
import math
import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import numpy as np
import pytest
from labs import COMMAND, free_port
from playwright.sync_api import expect
from rigs import acquire, cut_link, on, plug

from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config.hazards import Hazard, HazardKind
from acoustolab.lab_config.rig_state import Reading, RigState, SafetyLimits
from acoustolab.report.live import board as boards
from acoustolab.report.live.board import Board, Connection
from acoustolab.report.live.series import Envelope, Thinned
from acoustolab.report.live.server import serving
from acoustolab.store import Archive
from acoustolab.store.journal.events import Event, EventKind

PATIENT = {"timeout": 90_000}


def plotted(page, plot):
    return page.evaluate("id => document.getElementById(id).data.map(({name, x, y}) => ({name, x, y}))", plot)


AT_5_MPA = RigState({"confining": Reading(5e6)})


def running(stop=lambda: None, state=lambda: AT_5_MPA, **drivers):
    board = Board("plug", simulated=True)
    with VirtualRig(plug(), drivers=drivers) as virtual:
        limits = SafetyLimits.of(virtual.rig, plug())
        board.connect(Connection(virtual.rig, limits, state, next=str, outage=str, stop=stop))
    board.add_event(Event(EventKind.STARTED, "no load"))
    return board


@contextmanager
def watched(virtual, folder, port=0, **options):
    """A run behind its live page. It is slow enough to be watched until `virtual.clock.speed` is raised."""
    folder.mkdir(exist_ok=True)
    with (
        serving(board := Board(virtual.rock.experiment.name, simulated=True), port) as url,
        ThreadPoolExecutor() as pool,
    ):
        run = pool.submit(acquire, virtual, folder, board=board, **options)
        try:
            yield url, run
        finally:
            virtual.clock.speed = math.inf
            board.stop()


def slowed(virtual):
    virtual.clock.speed = 5


@pytest.mark.slow
def test_the_page_follows_a_virtual_run_and_its_button_takes_the_rig_to_its_safe_state(tmp_path, page):
    stages = [{"name": f"s{n}", "differential": f"{n} MPa"} for n in range(4)]
    # The ramp to this one outlasts the slowest analysis of those.
    stages += [{"name": "far", "differential": "120 MPa"}]
    sample = {"length": "100 mm", "diameter": "50 mm", "density": "2.14 g/cc"}
    protocol = {"hold": {"at_least": "0 s", "at_most": "0 s"}}
    experiment = plug(name="<img src=x> & co", sample=sample, stages=stages, protocol=protocol)
    (tmp_path / "e.yaml").write_text(experiment.model_dump_json(exclude_none=True))
    command = [*COMMAND, "acquire", "e.yaml", "--rig", "virtual", "-o", "out", "--live", "--no-track"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
        url = next(line for line in run.stdout if line.startswith("Watch it at")).split()[-1]
        page.goto(url)
        expect(page.locator("#stage")).to_have_text("at s3", **PATIENT)
        expect(page.locator("#next")).to_contain_text("Ramp to far, at differential 120.000 MPa")
        expect(page.locator("#name")).to_have_text("<img src=x> & co")
        expect(page.locator("#constants tr").first).to_contain_text("±")
        page.get_by_role("button", name="Stop and unload").click()
        expect(page.locator("#status")).to_contain_text(
            "stopped from the live page. The rig was left safe then", **PATIENT
        )
        printed = run.stdout.read()
    assert run.returncode == 1
    assert "stopped from the live page" in printed
    rock = json.loads((tmp_path / "out" / ".virtual-rock.json").read_text())
    assert rock["loads"]["differential"] == 0
    assert rock["peak"][2] < 120e6

    (p3, *_), traces, (ram, *_) = (plotted(page, plot) for plot in ("velocities", "traces", "loads"))
    assert p3["x"] == pytest.approx([0, 1, 2, 3], abs=0.01)
    # The published P3 of the Berea at rest; and the last pick, over 100 mm.
    assert p3["y"][0] == pytest.approx(2.3, abs=0.02)
    assert 100 / traces[3]["x"][0] == pytest.approx(p3["y"][-1], rel=1e-3)
    assert 0 < traces[0]["x"][np.argmax(np.abs(traces[0]["y"]))] - traces[3]["x"][0] < 3
    assert (max(ram["y"]), ram["y"][-1]) == pytest.approx((rock["peak"][2] / 1e6, 0), abs=0.1)
    assert Archive(tmp_path / "out").experiment.stage_names[:4] == ["s0", "s1", "s2", "s3"]
    expect(page.locator("#stop")).to_be_disabled()
    assert page.errors == []
    assert all(request.startswith(url) for request in page.requests_made)


@pytest.mark.slow
def test_the_page_says_when_it_has_lost_the_run_and_when_it_has_it_again(page):
    states = [AT_5_MPA]
    with serving(board := running(state=lambda: states[-1])) as url:
        page.goto(url)
        expect(status := page.locator("#status")).to_have_text("Running, at confining 5.00 MPa.", **PATIENT)
        # The program hangs: requests arrive, and none is answered.
        with board._lock:
            expect(status).to_contain_text("LOST THE RUN", **PATIENT)
            expect(page.locator("#stop")).to_be_disabled()
        expect(status).to_contain_text("Running", **PATIENT)
        states.append(RigState({"confining": Reading(5e6, age=16)}))
        expect(status).to_contain_text("The confining is not known, and was last read 16 s ago", **PATIENT)
        # The program is killed, and says no last word.
        page.route("**/api/state*", lambda route: route.abort())
    expect(status).to_contain_text("LOST THE RUN", **PATIENT)
    assert page.title().startswith("LOST")


@pytest.mark.slow
def test_a_stop_that_does_not_arrive_or_needs_a_person_and_an_unsafe_end_are_alarms(page):
    with serving(board := running(confining="operator")) as url:
        page.goto(url)
        page.route("**/api/stop", lambda route: route.abort())
        page.locator("#stop").click()
        expect(status := page.locator("#status")).to_contain_text("THE STOP DID NOT ARRIVE", **PATIENT)
        board.add_event(Event(EventKind.STOPPING, "", cause="interrupted."))
        expect(status).to_contain_text("The confining must be released by hand", **PATIENT)
        hazard = Hazard(HazardKind.LOADED, "confining", "the confining is at 5 MPa.")
        board.add_event(Event(EventKind.STOPPED, "", cause="interrupted.", hazards=(hazard,)))
        expect(status).to_contain_text("THE RIG IS NOT SAFE. The confining is at 5 MPa.", **PATIENT)
        expect(page.locator("body")).to_have_class("alarm")


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_a_tab_that_is_left_open_follows_a_resumption_and_shows_the_next_run_none_of_its_results(tmp_path, page):
    status, port = page.locator("#status"), free_port()
    with VirtualRig(plug(name="first")) as virtual:
        with watched(virtual, tmp_path / "a", port, say=on("Saved s1 P3", lambda: slowed(virtual))) as (url, _):
            page.goto(url)
            expect(page.locator("#stage")).to_contain_text("at s", **PATIENT)
        expect(status).to_contain_text("was left safe then", **PATIENT)
        expect(status).to_contain_text("does not know the rig's state since then")
        slowed(virtual)
        with watched(virtual, tmp_path / "a", port, resume=True) as (_, run):
            expect(status).to_have_text(re.compile(r"^Running, at differential"), **PATIENT)
            virtual.clock.speed = math.inf
            run.result()
            expect(page.locator("#stage")).to_have_text("at s2", **PATIENT)
        expect(status).to_contain_text("Finished: all that was planned has been shot.", **PATIENT)
        assert plotted(page, "loads")[-1]["name"] == "temperature"
    with VirtualRig(plug(name="second")) as virtual:
        virtual.clock.speed = 1
        with watched(virtual, tmp_path / "b", port):
            expect(page.locator("#name")).to_have_text("second", **PATIENT)
            for part in ("stage", "constants", "velocities", "traces"):
                expect(page.locator(f"#{part}")).to_be_empty()
    # Between two runs there is no server, and the browser notes each poll that it refuses.
    assert [error for error in page.errors if "ERR_CONNECTION_REFUSED" not in error] == []


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    ("part", "words"),
    [
        ("pore", r"The pore is not known.*Now at differential [\d.]+ MPa, confining"),
        ("digitizer", "No shot can be taken"),
    ],
)
def test_a_lost_pump_or_scope_is_an_alarm_until_it_answers_again(tmp_path, page, part, words):
    with VirtualRig(plug()) as virtual:
        say = on("Saved s0 P3", lambda: (slowed(virtual), cut_link(virtual, part, math.inf)))
        with watched(virtual, tmp_path, say=say) as (url, _):
            page.goto(url)
            expect(status := page.locator("#status")).to_have_text(re.compile(f"^NEEDS ATTENTION.*{words}"), **PATIENT)
            expect(page.locator("body")).to_have_class("alarm")
            cut_link(virtual, part, 0)
            expect(status).to_have_text(re.compile(r"^Running, at .*pore"), **PATIENT)


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_the_page_shows_the_temperature_and_why_a_heated_run_ended(tmp_path, page):
    stages = [{"name": f"t{degrees}", "confining": "2 MPa", "temperature": f"{degrees} degC"} for degrees in (40, 90)]
    with VirtualRig(plug(stages=stages), drivers={"confining": "scpi-load"}) as virtual:
        say = on("Saved t40 P3", lambda: slowed(virtual))
        with watched(virtual, tmp_path, say=say) as (url, _):
            page.goto(url)
            expect(status := page.locator("#status")).to_have_text(re.compile(r"^Running.* 4\d\.\d °C"), **PATIENT)
            virtual.emulators["heater"].is_heater_broken, virtual.clock.speed = True, math.inf
            expect(status).to_have_text(re.compile(r"Stopped at t\d0: .*open circuit.*left safe then"), **PATIENT)
    degrees = plotted(page, "loads")[-1]["y"]
    assert (min(degrees), max(degrees)) == pytest.approx((21, virtual.emulators["heater"].hottest - 273.15), abs=0.2)


@pytest.mark.parametrize(
    "headers", [{"Origin": "http://elsewhere.test"}, {"Host": "elsewhere.test"}, {"Content-Type": "text/plain"}]
)
def test_no_other_site_can_stop_a_run(headers):
    stops = []
    with serving(running(lambda: stops.append(1))) as url:
        own = {"Content-Type": "application/json"}
        with pytest.raises(HTTPError, match=r"40[03]"):
            urlopen(Request(f"{url}api/stop", b"{}", own | headers))
        assert not stops
        urlopen(Request(f"{url}api/stop", b"{}", own)).close()
    assert stops


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_browsers_that_stall_or_go_away_change_nothing(tmp_path):
    def run(folder, **options):
        folder.mkdir()
        with VirtualRig(plug(), seed=1) as virtual:
            archive = acquire(virtual, folder, **options)
        return [(name, value) for _, name, value in virtual.history], archive.traces["sha256"].tolist()

    stalled = []

    def ask_and_never_read(line):
        for path in ("/plotly.js", "/api/state"):
            stalled.append(link := socket.create_connection((address.hostname, address.port)))
            link.sendall(f"GET {path} HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode())
        if "S31" in line:
            stalled.pop(-2).close()

    with serving(board := Board("p", simulated=True)) as url:
        address = urlsplit(url)
        beside = run(tmp_path / "watched", board=board, say=ask_and_never_read)
    for link in stalled:
        link.close()
    alone = run(tmp_path / "alone")
    assert beside[1] == alone[1]
    assert [value for _, value in beside[0]] == pytest.approx([value for _, value in alone[0]], abs=3e3)


def test_what_the_page_is_sent_stops_growing_and_keeps_a_brief_peak():
    board, sizes = Board("p", simulated=True), []
    for second in range(1, 40_001):
        board.add_state(second, RigState({"differential": Reading(9e6 if second == 1234 else 1e6 + second % 7)}))
        if second % 1000 == 0:
            sizes.append(len(board.state(0)["loads"][0]["mpa"]))
    assert max(sizes) <= 2 * boards.STRETCHES + 1
    assert max(board.state(0)["loads"][0]["mpa"]) == 9


def test_an_envelope_ends_at_the_latest_point():
    envelope = Envelope(4)
    for time in range(100):
        envelope.add(time, (-1) ** time / (time + 1))
    assert envelope.points()[-1] == (99, -0.01)


def test_thinned_stages_keep_the_first_the_latest_and_even_steps_between():
    stages = Thinned(10)
    for number in range(1000):
        stages.put(str(number), number)
    *even, latest = stages.values()
    assert (even, latest) == (list(range(0, 1000, 128)), 999)
