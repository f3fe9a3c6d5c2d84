import errno
import os
import signal
import subprocess
import sys
import threading
import time
from itertools import groupby

import numpy as np
import pytest
from kills import EXPERIMENT, killed_run
from labs import COMMAND, acoustolab, berea_loading, plug_trace, row, save_csv

from acoustolab.analysis import fit_table
from acoustolab.analysis.steps import Runner
from acoustolab.flows import acquiring
from acoustolab.instruments import InstrumentError
from acoustolab.instruments.drivers import holding
from acoustolab.instruments.plan import make_plan
from acoustolab.instruments.simulated.demo import demo_experiment
from acoustolab.instruments.simulated.emulator import Fault
from acoustolab.instruments.simulated.rock import SkippingClock
from acoustolab.instruments.simulated.scopes import SCOPES
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import Experiment, InputError
from acoustolab.lab_config.rig import Rig, load_rig
from acoustolab.store import Archive
from acoustolab.store.journal import Journal, journal_events, journal_traces


def plug(**changes):
    stages = [
        {"name": f"s{n}", "confining": f"{2 + n} MPa", "differential": f"{2 * n} MPa", "pore": "1 MPa"}
        for n in range(3)
    ]
    sample = {"length": "100 mm", "diameter": "50 mm", "density": "2.14 g/cc", "strength": "30 MPa"}
    return Experiment.model_validate({"name": "p", "sample": sample, "stages": stages} | changes)


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(acquiring, "write_report", lambda *_: None)


def acquire(virtual, folder, resume=False, say=lambda _: None, rig=None):
    return acquiring.acquire(virtual.rock.experiment, rig or virtual.rig, virtual.clock, folder, resume, Runner(), say)


def assert_safe_and_within_limits(virtual):
    assert not virtual.pulser.firing
    assert not virtual.switch.hot_switches
    assert max(virtual.rock.loads.values()) < 1e5
    for load in virtual.rig.loads:
        times, stress = np.array([(t, value) for t, name, value in virtual.history if name == load.controls]).T
        assert (
            stress.max()
            <= max(
                value for step in make_plan(virtual.rock.experiment, virtual.rig).steps for value in step.loads.values()
            )
            + 1e4
        )
        assert (np.abs(np.diff(stress)) <= load.rate * np.maximum(np.diff(times), 1) + 3e3).all()


@pytest.mark.parametrize("scope", SCOPES)
def test_the_berea_protocol_gives_the_demos_constants_through_each_oscilloscope(scope, tmp_path):
    lines = {"azimuths": ["0 deg", "90 deg"], "offsets": [f"{40 + 30 * n} mm" for n in range(5)]}
    experiment = Experiment.model_validate(
        demo_experiment().model_dump(exclude_none=True) | {"protocol": {"reflections": [lines], "stack": {"count": 8}}}
    )
    printed = []
    with VirtualRig(experiment, scope) as virtual:
        archive = acquire(virtual, tmp_path, say=printed.append)
        assert_safe_and_within_limits(virtual)
    true = fit_table(berea_loading(tmp_path / "v.csv"), 2140, "vti")["toe"]
    found = archive.table("toe")
    assert found["stage"].tolist() == true["stage"].tolist()
    assert ((found["value_gpa"] - true["value_gpa"]).abs() < 0.5 * found["error_gpa"]).all()
    assert row(archive.table("velocities"), stage="load-9", mode="P2").velocity_km_s == pytest.approx(3.2, abs=0.01)
    assert row(archive.table("nmo"), stage="initial", azimuth_deg=0).vnmo_km_s == pytest.approx(2.404, abs=0.03)
    assert row(archive.table("hysteresis"), stage="rest-6", mode="P1").change_km_s == pytest.approx(-0.13, abs=0.005)
    assert any(line.startswith("load-3 (km/s): P1 2.3") for line in printed)
    assert archive.simulated
    assert archive.traces["reading_temperature_c"].tolist() == pytest.approx([21] * 6 * 19, abs=0.2)
    assert archive.traces["reading_compression2_pa"].tolist() == pytest.approx(
        archive.traces["reading_target2_pa"].tolist(), abs=3e3
    )


@pytest.mark.parametrize(
    ("part", "kind", "after"),
    [
        ("digitizer", "timeout", 90),
        ("digitizer", "short block", 9),
        ("digitizer", "missed trigger", 12),
        ("digitizer", "dead", 900),
        ("pulser", "dropped connection", 60),
        ("switch", "timeout", 9),
        ("meter", "dropped connection", 4),
        ("confining", "timeout", 400),
        ("confining", "dropped connection", 402),
        ("differential", "dropped connection", 200),
        ("differential", "timeout", 141),
    ],
)
def test_every_fault_ends_in_a_recovery_or_the_safe_state(tmp_path, part, kind, after):
    with VirtualRig(plug(), timeout=0.7) as virtual:
        virtual.emulators[part].faults.append(fault := Fault(kind, after))
        try:
            archive = acquire(virtual, tmp_path)
        except acquiring.Stopped as stop:
            assert "The rig is in its safe state" in str(stop)
            assert kind == "dead" or part in ("confining", "differential")
            assert_safe_and_within_limits(virtual)
            assert not Archive(tmp_path).complete
            virtual.emulators[part].faults.clear()
            archive = acquire(virtual, tmp_path, resume=True)
            assert archive.log("events")["kind"].isin(["stopped", "resumed"]).sum() == 2
        assert fault.after < 0
        assert_safe_and_within_limits(virtual)
    assert archive.complete
    assert archive.table("velocities")["velocity_km_s"].notna().sum() == len(archive.traces) == 9


def test_loads_are_released_in_order_and_not_past_one_that_is_lost(tmp_path):
    def interrupt(line):
        if line == "Saved s2 P3":
            marks.append(len(virtual.history))
            raise KeyboardInterrupt

    marks = []
    with VirtualRig(plug(), timeout=0.3) as virtual:
        with pytest.raises(acquiring.Stopped):
            acquire(virtual, tmp_path, say=interrupt)
        assert [name for name, _ in groupby(name for _, name, _ in virtual.history[marks[0] :])] == [
            "differential",
            "pore",
            "confining",
        ]
        with pytest.raises(acquiring.Stopped, match=r"NOT SAFE.*differential could not be released"):
            acquire(
                virtual,
                tmp_path,
                True,
                lambda line: line == "Saved s2 S31" and virtual.emulators["differential"].faults.append(Fault("dead")),
            )
        assert virtual.rock.loads["confining"] == pytest.approx(4e6, rel=1e-3)
        assert not virtual.pulser.firing


def test_a_ram_that_does_not_follow_is_not_wound_up(tmp_path):
    with VirtualRig(plug(stages=[{"name": "a", "confining": "60 MPa"}])) as virtual:
        virtual.emulators["confining"].pressure = lambda: 0.0
        with pytest.raises(acquiring.Stopped, match="does not follow"):
            acquire(virtual, tmp_path)
        assert max(value for _, _, value in virtual.history) < 7e6


def test_a_full_disk_loses_no_saved_trace_and_leaves_the_rig_safe(tmp_path, monkeypatch):
    saved, fsync = [], os.fsync

    def failing(descriptor):
        if sum(line.startswith("Saved") for line in saved) >= 4:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with VirtualRig(plug()) as virtual:
        with monkeypatch.context() as patch, pytest.raises(acquiring.Stopped, match=r"No space left.*safe state"):
            patch.setattr(os, "fsync", failing)
            acquire(virtual, tmp_path, say=saved.append)
        assert_safe_and_within_limits(virtual)
        kept = [trace.checksum for trace in journal_traces(tmp_path / "journal.bin")]
        assert len(kept) == 4
        assert acquire(virtual, tmp_path, resume=True).traces["sha256"].tolist()[:4] == kept


def test_a_journal_cut_at_any_byte_keeps_its_whole_records_and_goes_on(tmp_path):
    journal = Journal(path := tmp_path / "journal.bin")
    journal.add_event({"n": 1})
    first = journal.size
    journal.add_event({"n": 2})
    journal.close()
    whole = path.read_bytes()
    for cut in range(first, len(whole)):
        path.write_bytes(whole[:cut] + b"\0" * (cut % 3))
        journal = Journal(path)
        journal.add_event({"n": 3})
        journal.close()
        assert journal_events(path) == [{"n": 1}, {"n": 3}]


def test_seeded_kills_lose_nothing(tmp_path):
    assert killed_run(tmp_path, seed=1, kills=3) == (3, 0)


@pytest.mark.parametrize(("number", "options"), [(signal.SIGINT, ["--no-track"]), (signal.SIGTERM, [])])
def test_a_signal_leaves_the_rig_safe_and_an_account(tmp_path, number, options):
    (tmp_path / "e.yaml").write_text(EXPERIMENT)
    command = [*COMMAND, "acquire", tmp_path / "e.yaml", "--rig", "virtual", "-o", tmp_path / "out", *options]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        next(line for line in run.stdout if line.startswith("Saved s2"))
        run.send_signal(number)
        next(line for line in run.stdout if "safe state" in line)
        run.send_signal(number)
        complaint = run.communicate(timeout=100)[1]
    assert run.returncode == 1
    assert f"interrupted by {number.name}. The rig is in its safe state" in complaint
    assert "Traceback" not in complaint
    assert '"differential": 0.0' in (tmp_path / "out/.virtual-rock.json").read_text()
    assert Archive(tmp_path / "out").log("events")["kind"].iloc[-1] == "stopped"
    assert "add --resume" in acoustolab(*command[3 : -len(options) or None], "--no-track", status=2)


def test_cancelling_the_flow_run_leaves_the_rig_safe(tmp_path):
    (tmp_path / "e.yaml").write_text(EXPERIMENT)
    script = """
import pathlib, time
from acoustolab.flows.acquire_flow import acquire_tracked, get_client, runtime
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import load_experiment
from prefect.states import Cancelling
def say(line):
    if line == "Saved s1 P3":
        get_client(sync_client=True).set_flow_run_state(runtime.flow_run.id, Cancelling(), force=True)
        time.sleep(1.1)
with VirtualRig(experiment := load_experiment("e.yaml")) as virtual:
    try:
        acquire_tracked(experiment, virtual.rig, virtual.clock, pathlib.Path(), False, say)
    finally:
        print(max(virtual.rock.loads.values()), virtual.pulser.firing)
"""
    assert (
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True).stdout
        == "0.0 False\n"
    )
    assert "cancelled" in Archive(tmp_path).log("events")["text"].iloc[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"stages": [{"name": "a", "confining": "1 MPa"}, {"name": "b", "confining": "140 MPa"}]},
            'stage "b" asks for 140 MPa of confining',
        ),
        ({"stages": [{"name": "a", "differential": "31 MPa"}]}, "over the sample's strength"),
        ({"stages": [{"name": "a", "confining": "2 MPa", "pore": "2 MPa"}]}, "burst the jacket"),
        ({"stages": [{"name": "a", "compression": ["0", "1 MPa", "0"]}]}, "a load that the rig does not have"),
        ({"protocol": {"rate": "9 MPa/min"}}, "over the 3 MPa/min"),
        ({"protocol": {"modes": ["P1"]}}, 'no route for "P1"'),
        ({"protocol": {"record": "20 ms"}}, "died away"),
    ],
)
def test_a_plan_beyond_a_limit_is_refused_before_anything_moves(tmp_path, changes, message):
    with VirtualRig(plug(**changes)) as virtual:
        with pytest.raises(InputError, match=message):
            acquire(virtual, tmp_path)
        assert not virtual.history


def test_one_process_holds_a_rig(tmp_path):
    with VirtualRig(plug()) as virtual, holding(virtual.rig), pytest.raises(InstrumentError, match="is in use"):
        acquire(virtual, tmp_path)


def test_a_rig_file_must_declare_its_safe_state(tmp_path):
    (tmp_path / "rig.yaml").write_text(
        "name: r\ndigitizer: {driver: rigol}\nloads:\n  - {driver: isco, controls: confining, limit: 9 MPa, "
        "rate: 1 MPa/min}\n"
    )
    with pytest.raises(InputError, match="safe_state: it must name exactly the rig's loads"):
        load_rig(tmp_path / "rig.yaml")


def test_rests_stacking_to_a_target_and_an_unsettled_hold(tmp_path):
    protocol = {
        "rest_between": True,
        "stack": {"count": 1, "snr_db": 55},
        "hold": {"at_least": "0", "at_most": "4 s", "every": "4 s", "traveltime": 1e-6},
    }
    with VirtualRig(plug(protocol=protocol)) as virtual:
        archive = acquire(virtual, tmp_path)
    assert archive.experiment.stage_names == ["s0", "s1", "rest-after-s1", "s2"]
    assert "unsettled" in archive.log("events")["kind"].tolist()
    for trace in archive.waveforms():
        assert (
            54
            < 20 * np.log10(np.abs(trace.values[trace.times > 9e-6]).max() / trace.values[trace.times < 0].std())
            < 62
        )


def test_a_dry_run_prints_the_plan_and_its_duration(tmp_path):
    (tmp_path / "e.yaml").write_text(EXPERIMENT)
    printed = acoustolab("acquire", tmp_path / "e.yaml", "--rig", "virtual", "--dry-run")
    assert "s5: ramp for 0:00:20 to differential 5 MPa" in printed
    assert "Duration: 0:08:54 to 3:02:54" in printed


def test_an_operator_pumps_places_judges_and_saves_files(tmp_path, monkeypatch, capsys):
    (drop := tmp_path / "drop").mkdir()
    hand = {"driver": "operator", "controls": "confining", "limit": "20 MPa", "rate": "1 MPa/min"}
    rig = Rig.model_validate(
        {
            "name": "bench",
            "operator": True,
            "digitizer": {"driver": "watched-folder", "address": str(drop)},
            "loads": [hand],
            "safe_state": [{"load": "confining"}],
        }
    )
    lines = {"azimuths": ["30 deg"], "offsets": ["70 mm"], "components": ["inline"]}
    experiment = plug(stages=[{"name": "a", "confining": "5 MPa"}], protocol={"modes": ["Vp"], "reflections": [lines]})
    answers, asked = iter(["0 MPa", "5", "5.1 MPa", "", "r", "", "a", "s"]), []

    def scope_saves(name):
        time.sleep(0.3)
        save_csv(drop / name, plug_trace("P3", 5, np.random.default_rng(len(asked))))

    def person(question):
        asked.append(question)
        if (answer := next(answers)) == "":
            threading.Thread(target=scope_saves, args=(f"{len(asked)}.csv",)).start()
        return answer

    monkeypatch.setattr("builtins.input", person)
    archive = acquiring.acquire(experiment, rig, SkippingClock(), tmp_path, False, Runner(), print)
    assert "has no unit" in asked[2]
    assert "azimuth 30°, offset 70 mm, inline" in asked[-1]
    assert "####" in capsys.readouterr().out
    assert archive.experiment.stages[0].total == (5.1e6,) * 3
    assert [trace.values.tolist() for trace in archive.waveforms()] == [
        np.loadtxt(drop / "6.csv", delimiter=",", skiprows=1)[:, 1].tolist()
    ]
    assert "skipped" in archive.log("events")["kind"].tolist()
