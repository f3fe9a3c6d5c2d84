import errno
import os
import re
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from kills import EXPERIMENT, killed_run
from labs import acoustolab, berea_loading, plug_trace, row, save_csv
from rigs import acquire, assert_safe_and_within_limits, plug

from acoustolab.analysis import fit_table
from acoustolab.analysis.results.findings import DoesNotApply
from acoustolab.analysis.steps import Runner
from acoustolab.flows.acquisition import acquiring
from acoustolab.instruments import InstrumentError
from acoustolab.instruments.drivers.registry import holding
from acoustolab.instruments.simulated.clock import SkippingClock
from acoustolab.instruments.simulated.demo import demo_experiment
from acoustolab.instruments.simulated.emulators.scopes import SCOPES
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import Experiment, InputError
from acoustolab.lab_config.rig import Rig, load_rig
from acoustolab.store.journal.records import journal_traces

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.slow_after_first
@pytest.mark.parametrize("scope", SCOPES)
def test_each_oscilloscope_gives_the_rocks_velocities(scope, tmp_path):
    demo = demo_experiment().model_dump(exclude_none=True)
    few = {"stages": demo["stages"][:2], "protocol": {"modes": ["P2", "S23"], "stack": {"count": 8}}}
    with VirtualRig(Experiment.model_validate(demo | few), scope) as virtual:
        found = acquire(virtual, tmp_path).table("velocities")
        assert_safe_and_within_limits(virtual)
    assert found["velocity_km_s"].tolist() == pytest.approx([2.45, 1.63, 2.79, 1.75], abs=0.01)


@pytest.mark.slow
def test_the_berea_protocol_gives_the_demos_constants(tmp_path):
    lines = {"azimuths": ["0 deg", "90 deg"], "offsets": [f"{40 + 30 * n} mm" for n in range(5)]}
    experiment = Experiment.model_validate(
        demo_experiment().model_dump(exclude_none=True) | {"protocol": {"reflections": [lines], "stack": {"count": 8}}}
    )
    printed = []
    with VirtualRig(experiment) as virtual:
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
    # At rest the pump holds its least setpoint.
    assert archive.traces["reading_compression2_pa"].tolist() == pytest.approx(
        archive.traces["reading_target2_pa"].tolist(), abs=4e4
    )


@pytest.mark.slow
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


@pytest.mark.slow
def test_seeded_kills_lose_nothing(tmp_path):
    assert killed_run(tmp_path, seed=1, kills=3) == (3, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"stages": [{"name": "a", "confining": "1 MPa"}, {"name": "b", "confining": "140 MPa"}]},
            'stage "b", 140 MPa of confining is over',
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


@pytest.mark.parametrize(
    "spellings",
    [
        ["TCPIP::192.0.2.1::INSTR", "TCPIP0::192.0.2.1::inst0::INSTR", "tcpip::192.0.2.1", "VICP::192.0.2.1::INSTR"],
        ["TCPIP0::127.0.0.1::502::SOCKET", "tcpip::localhost::502::socket", " localhost:502"],
        ["COM12", "com12", "ASRL12::INSTR", "ASRLCOM12::INSTR", r"\\.\COM12"],
        ["/dev/null", "/dev/../dev/null", "ASRL/dev/null::INSTR"],
        ["USB::0x0699::0x0368::C0123::INSTR", "USB0::1689::872::C0123::0::INSTR"],
        ["GPIB::7::INSTR", "GPIB0::7::INSTR", "gpib::7"],
    ],
)
def test_an_instrument_is_held_under_any_spelling_of_its_address_and_no_other_is(spellings):
    def rig(address):
        return Rig(name="r", digitizer={"driver": "rigol", "address": address})

    with holding(rig(spellings[0])):
        for address in spellings[1:]:
            with pytest.raises(InstrumentError, match="is in use"), holding(rig(address)):
                pass
        with holding(rig(re.sub("[27]|null", "9", spellings[0]))):
            pass


def test_windows_is_kept_awake_and_may_sleep_again(monkeypatch):
    asked = []
    kernel = SimpleNamespace(SetThreadExecutionState=lambda flags: asked.append(flags.value))
    monkeypatch.setattr("ctypes.windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr("acoustolab.flows.runtime.prevent_sleep.sys", SimpleNamespace(platform="win32"))
    with acquiring.staying_awake():
        assert asked == [0x80000001]
    assert asked == [0x80000001, 0x80000000]


def test_the_rigs_lock_does_not_depend_on_a_users_temporary_folder(tmp_path, monkeypatch):
    with VirtualRig(plug()) as virtual, holding(virtual.rig):
        monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
        with pytest.raises(InstrumentError, match="is in use"), holding(virtual.rig):
            pass


@pytest.mark.slow_after_first
@pytest.mark.parametrize("step", ["preview", "archive_journal"])
@pytest.mark.parametrize("error", [ZeroDivisionError, SystemExit])
def test_an_error_in_the_live_analysis_does_not_stop_the_acquisition(tmp_path, monkeypatch, step, error):
    def broken(*_, **__):
        raise error("broken")

    printed = []
    monkeypatch.setattr(f"acoustolab.flows.acquisition.live_results.{step}", broken)
    with VirtualRig(plug()) as virtual:
        archive = acquire(virtual, tmp_path, say=printed.append)
    assert archive.complete
    assert len(archive.traces) == 9
    assert any("broken). The acquisition goes on" in line for line in printed)


def test_a_preview_that_hangs_does_not_hold_up_the_acquisition(tmp_path, monkeypatch):
    safe, waited = threading.Event(), []
    monkeypatch.setattr(
        "acoustolab.flows.acquisition.live_results.preview", lambda *_: waited.append(safe.wait(60)) or DoesNotApply("")
    )
    with VirtualRig(plug()) as virtual:
        acquire(virtual, tmp_path, say=lambda line: "is in its safe state" in line and safe.set())
    assert waited == [True] * 3


def test_a_rig_file_must_declare_its_safe_state(tmp_path):
    (tmp_path / "rig.yaml").write_text(
        "name: r\ndigitizer: {driver: rigol}\nloads:\n  - {driver: isco, controls: confining, limit: 9 MPa, "
        "rate: 1 MPa/min}\n"
    )
    with pytest.raises(InputError, match="safe_state: it must name exactly the rig's loads"):
        load_rig(tmp_path / "rig.yaml")


@pytest.mark.slow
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
    answers, asked = iter(["0 MPa", "5", "5.1 MPa", "", "r", "", "a", "s", "0 MPa"]), []

    def scope_saves(name):
        time.sleep(0.3)
        save_csv(drop / name, plug_trace("P3", 5, np.random.default_rng(len(asked))))

    def person(question):
        asked.append(question)
        if (answer := next(answers)) == "":
            threading.Thread(target=scope_saves, args=(f"{len(asked)}.csv",)).start()
        return answer

    monkeypatch.setattr("builtins.input", person)
    archive = acquiring.acquire(experiment, rig, SkippingClock(), tmp_path, None, Runner(), print)
    assert "has no unit" in asked[2]
    assert "azimuth 30°, offset 70 mm, inline" in asked[-2]
    assert "####" in capsys.readouterr().out
    assert archive.experiment.stages[0].total == (5.1e6,) * 3
    assert [trace.values.tolist() for trace in archive.waveforms()] == [
        np.loadtxt(drop / "6.csv", delimiter=",", skiprows=1)[:, 1].tolist()
    ]
    assert "skipped" in archive.log("events")["kind"].tolist()
