import json
import math
import os
import re

import pytest
from console import IS_WINDOWS
from labs import acoustolab
from rigs import acquire, change_load, cut_link, interrupt, killed_after, on, plug, webhook

from acoustolab.analysis.qc.inspection import inspect_archive
from acoustolab.flows.acquisition.acquiring import Stopped
from acoustolab.flows.acquisition.resuming import Resume
from acoustolab.flows.qc_job import qc_job
from acoustolab.instruments import InstrumentError
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import InputError
from acoustolab.lab_config.lab import Lab, Limits
from acoustolab.store.journal.records import read_journal

pytestmark = pytest.mark.usefixtures("no_figures")

LOOP = [{"name": f"s{n}", "confining": "1 MPa", "differential": f"{load} MPa"} for n, load in enumerate((0, 2, 4, 2))]


def stop_at(virtual, folder, line):
    with pytest.raises(Stopped, match="is in its safe state"):
        acquire(virtual, folder, say=on(line, interrupt))


def checks(folder):
    return [problem.check for problem in inspect_archive(folder / "run.h5", Limits()).problems]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "where", "cycles", "last_branch"),
    [
        ("Saved s1 S32", "before s2: the sample was unloaded from 3 MPa", [1, 1, 2, 2], "unloading"),
        ("Saved s2 P3", "between the shots of s2: the sample was unloaded from 5 MPa", [1, 1, 2, 2], "unloading"),
        ("Saved s2 S32", "before s3: the sample was unloaded from 5 MPa", [1, 1, 1, 2], "loading"),
    ],
)
def test_an_unload_and_reload_shows_in_the_findings_the_cycles_and_qc(tmp_path, line, where, cycles, last_branch):
    with VirtualRig(plug(stages=LOOP)) as virtual:
        stop_at(virtual, tmp_path, line)
        archive = acquire(virtual, tmp_path, resume=True)
    findings, stages = archive.table("findings").set_index("topic")["text"], archive.table("stages")
    assert where in findings["reloading"]
    assert "not the protocol's loop" in findings["hysteresis"]
    assert (stages["cycle"].tolist(), stages["branch"].iloc[-1]) == (cycles, last_branch)
    assert "reloaded" in checks(tmp_path)


@pytest.mark.slow
def test_a_resumption_at_the_same_load_is_no_cycle(tmp_path):
    with VirtualRig(plug(stages=LOOP)) as virtual:
        with pytest.raises(Stopped, match="NOT SAFE"):
            acquire(virtual, tmp_path, say=on("Saved s2 P3", lambda: cut_link(virtual, "differential", math.inf)))
        cut_link(virtual, "differential", 0)
        archive = acquire(virtual, tmp_path, resume=True)
    assert archive.table("stages")["cycle"].tolist() == [1] * 4
    assert "reloaded" not in checks(tmp_path)


@pytest.mark.slow
def test_a_changed_rig_file_moves_nothing_until_it_is_accepted_and_is_then_reported(tmp_path):
    with VirtualRig(plug(), drivers={"differential": "isco", "pore": "isco", "confining": "isco"}) as virtual:
        stop_at(virtual, tmp_path, "Saved s1 P3")
        moves, begun = len(virtual.history), virtual.rig
        ram, pore, confining = begun.loads
        change_load(virtual, "differential", piston_area=ram.piston_area / 2)
        with pytest.raises(InputError, match=r"loads\.differential\.piston_area was 0\.00098.* and is 0\.00049"):
            acquire(virtual, tmp_path, resume=True)
        virtual.rig = begun
        change_load(virtual, "pore", address=confining.address)
        change_load(virtual, "confining", address=pore.address)
        with pytest.raises(InputError, match=r"loads\.pore\.address was.*Nothing was moved"):
            acquire(virtual, tmp_path, resume=True)
        assert len(virtual.history) == moves
        virtual.rig = begun.model_copy(update={"loads": begun.loads[::-1]})
        change_load(virtual, "pore", timeout=9.0, address=pore.address.replace("127.0.0.1", "localhost"))
        with pytest.raises(Stopped):
            acquire(virtual, tmp_path, True, on("Saved s2 P3", interrupt))
        change_load(virtual, "pore", limit=50e6)
        findings = acquire(virtual, tmp_path, Resume(accepts_rig_change=True)).table("findings")
    assert findings["text"].str.contains("rig file changed at s2: loads.pore.limit was").sum() == 1


@pytest.mark.slow
def test_a_folder_that_is_renamed_keeps_its_traces_and_leaves_no_empty_run_behind(tmp_path):
    (folder := tmp_path / "out").mkdir()
    with VirtualRig(plug()) as virtual:
        with pytest.raises(InputError, match=r"has been renamed.*--resume"):
            acquire(virtual, folder, say=on("Saved s1 P3", lambda: folder.rename(tmp_path / "new")))
        assert not (folder / "run.h5").exists()
        archive = acquire(virtual, tmp_path / "new", resume=True)
    assert (archive.complete, len(archive.traces)) == (True, 9)


@pytest.mark.skipif(IS_WINDOWS, reason="Windows does not let an open file be deleted")
def test_a_run_whose_journal_is_deleted_stops_and_claims_nothing_saved(tmp_path):
    said = []

    def say(line):
        said.append(line)
        if line == "Saved s1 P3":
            (tmp_path / "journal.bin").unlink()

    with VirtualRig(plug()) as virtual, pytest.raises(Stopped, match=r"has been deleted.*is in its safe state") as stop:
        acquire(virtual, tmp_path, say=say)
    assert ("Saved s1 S31" in said, "is kept" in str(stop.value)) == (False, False)


@pytest.mark.slow
def test_qc_gives_the_hazards_that_stood_when_a_run_was_killed(tmp_path):
    stages = [{"name": "hot", "confining": "5 MPa", "temperature": "30 degC"}, {"name": "next", "confining": "9 MPa"}]
    with VirtualRig(plug(stages=stages, protocol={"hold": {"at_most": "1 min"}})) as virtual:
        with killed_after(virtual, 340, tmp_path):
            acquire(virtual, tmp_path)
        (problem,) = inspect_archive(tmp_path / "run.h5", Limits()).problems
    assert re.search(r"The heater may still be on\..* The confining is at (5|4\.99|5\.00)", problem.text)


@pytest.mark.slow
def test_a_flipped_bit_moves_nothing_until_it_is_accepted_and_no_stage_is_repeated(tmp_path):
    with VirtualRig(plug()) as virtual:
        stop_at(virtual, tmp_path, "Saved s2 P3")
        damaged = bytearray((path := tmp_path / "journal.bin").read_bytes())
        damaged[damaged.index(b'"stage": "s0", "mode": "S31"')] ^= 1
        path.write_bytes(damaged)
        moves = len(virtual.history)
        with pytest.raises(InputError, match=r"6 traces .* 1 lost.*s0 S31.*Nothing was moved.*--accept-damage"):
            acquire(virtual, tmp_path, resume=True)
        assert (len(virtual.history), path.read_bytes()) == (moves, damaged)
        archive = acquire(virtual, tmp_path, Resume(accepts_damage=True))
    assert len(archive.traces) == 8
    assert [e.stage for e in read_journal(path).events if e.kind == "ramp"] == ["s0", "s1", "s2", "s2"]
    assert "damaged journal" in checks(tmp_path)


@pytest.mark.slow
def test_a_rig_left_unsafe_heads_the_qc_report_and_is_notified_once(tmp_path, plug_run):
    (plug_run / "run.h5").write_bytes(b"a lesser problem")
    (folder := tmp_path / "live").mkdir()
    with VirtualRig(plug()) as virtual, pytest.raises(Stopped, match="NOT SAFE"):
        acquire(virtual, folder, say=on("Saved s1 P3", lambda: cut_link(virtual, "pore", math.inf)))
    with webhook() as (url, heard):
        (tmp_path / "lab.yaml").write_text(f'notify: [{{webhook: "{url}"}}]')
        for _ in range(2):
            printed = acoustolab("qc", tmp_path, "-o", tmp_path / "qc", "--lab", tmp_path / "lab.yaml", status=3)
            assert printed.startswith("URGENT: p, unsafe rig")
    assert [("URGENT" in text, "NOT SAFE" in text) for text in heard] == [(True, True)]
    report = json.loads((tmp_path / "qc/qc.json").read_text())
    assert [problem["check"] for problem in report["problems"]] == ["unsafe rig", "unreadable"]


def test_qc_tells_a_running_acquisition_from_a_stopped_a_killed_and_a_silent_one(tmp_path):
    def verdict():
        campaign = qc_job([folder / "run.h5"], Lab(), tmp_path)
        return campaign.experiments[0].verdict, *(alarm.check for alarm in campaign.failing)

    def look():
        running.extend([verdict(), journal.read_bytes()])
        interrupt()

    (folder := tmp_path / "live").mkdir()
    journal, running = folder / "journal.bin", []
    with VirtualRig(plug()) as virtual, pytest.raises(Stopped):
        acquire(virtual, folder, say=on("Saved s0 P3", look))
    assert (running[0], verdict()) == (("in progress",), ("fail", "stopped acquisition"))
    journal.write_bytes(running[1])
    assert verdict() == ("fail", "silent acquisition")
    (folder / ".heartbeat").write_text("another computer")
    assert verdict() == ("in progress",)
    for path in (journal, folder / ".heartbeat"):
        os.utime(path, (0, journal.stat().st_mtime - 400))
    assert verdict() == ("fail", "silent acquisition")
    (folder / "run.h5").unlink()
    assert "MAY STILL BE UNDER LOAD" in acoustolab("qc", folder, "-o", tmp_path, status=3)


def test_a_lab_cannot_accept_every_unsafe_rig():
    with pytest.raises(ValueError, match="Name the experiment"):
        Lab(accepted={"*": ["unsafe rig"]})


@pytest.mark.slow
def test_a_gauge_that_froze_is_not_believed_by_a_resumption(tmp_path):
    """Its reading would be sent as the first setpoint, to a sample that bears nothing."""
    with VirtualRig(plug()) as virtual:
        with pytest.raises(Stopped, match="NOT SAFE"):
            acquire(virtual, tmp_path, say=on("Saved s1 P3", lambda: virtual.frozen.update(differential=2e6)))
        with pytest.raises(InstrumentError, match=r"differential still reads (1\.99|2)\S* MPa.*Nothing was moved"):
            acquire(virtual, tmp_path, resume=True)
        assert virtual.rock.loads["differential"] == 0
        virtual.frozen.clear()
        assert acquire(virtual, tmp_path, resume=True).complete
