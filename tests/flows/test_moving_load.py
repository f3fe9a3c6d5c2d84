"""Shots on a ramp and on a clock, and a sample that fails."""

import numpy as np
import pytest
from rigs import acquire, assert_safe_and_within_limits, cut_link, interrupt, on, plug

from acoustolab.analysis.results.measurements import Column
from acoustolab.analysis.rock.moving_load import shifted
from acoustolab.flows.acquisition.acquiring import Stopped
from acoustolab.instruments import Device
from acoustolab.instruments.acquisition.plan import make_plan
from acoustolab.instruments.simulated import rock
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import InputError

pytestmark = pytest.mark.usefixtures("no_figures")

RAM = {"differential": "scpi-load"}
RATE = 3e6 / 60


def ramped(top="6 MPa", **protocol):
    stages = [{"name": "start", "differential": "0 MPa"}, {"name": "top", "differential": top}]
    quick = {"during_ramp": {"load": "1 MPa"}, "hold": {"at_least": "0 s", "at_most": "0 s"}}
    return plug(stages=stages, protocol=quick | protocol)


def findings(archive):
    return " ".join(archive.table("findings")["text"])


@pytest.mark.slow
def test_each_trace_of_a_ramp_has_the_load_of_its_own_moment_and_the_ramp_never_waits(tmp_path):
    with VirtualRig(ramped(stack={"count": 64}), drivers=RAM) as virtual:
        borne, signal = [], virtual.scope.source
        virtual.scope.source = lambda times: (
            borne.append((virtual.clock.now(), virtual.rock.compression[2])) or signal(times)
        )
        archive = acquire(virtual, tmp_path)
        assert_safe_and_within_limits(virtual)
    assert archive.experiment.stage_names == ["start", *(f"top-ramp-00{n}" for n in range(1, 6)), "top"]
    traces = archive.traces[archive.traces["stage"].str.contains("ramp")]
    moments = [np.datetime64(clock[:-6], "ms").astype(float) / 1e3 for clock in traces["clock"]]
    true = np.interp(moments, *np.transpose(borne))
    # The setpoint moves once a second. The three traces of a round are 3 s or more apart.
    assert traces["reading_compression3_pa"].tolist() == pytest.approx(true, abs=1.05 * RATE)
    assert np.diff(true).min() > 2.9 * RATE
    rising = [(time, load) for time, _, load in virtual.history[: np.argmax([each[2] for each in virtual.history])]]
    times, loads = np.transpose([each for each in rising if each[1] > 0])
    assert np.diff(loads) / np.diff(times) == pytest.approx(RATE, rel=0.01)
    assert "5 stages were shot in passing" in findings(archive)


@pytest.mark.slow
def test_moduli_on_a_ramp_take_p_and_s_at_one_load(tmp_path, monkeypatch):
    monkeypatch.setattr(rock, "CREEP", 0.0)
    with VirtualRig(ramped("3 MPa", stack={"count": 64}), drivers=RAM) as virtual:
        archive = acquire(virtual, tmp_path)
    c33 = archive.table("stiffness").query("constant == 'c33'")["value_gpa"].to_numpy()
    loads = np.array([stage.total[2] for stage in archive.experiment.stages])
    # Up to 3 MPa the simulated ln V is linear in the load. As shot, P3 is 0.2 MPa early: 0.017 in ln c33.
    assert np.log(c33 / c33[0]) == pytest.approx(np.log(c33[-1] / c33[0]) * loads / 3e6, abs=0.005)


def test_a_velocity_is_interpolated_to_its_stages_load_on_its_own_branch():
    stage_loads = np.array([[0, 0, load] for load in (0, 1e6, 2e6, 1e6, 0)])
    own_loads = stage_loads + np.array([[0, 0, early] for early in (0, -2e5, 0, 2e5, 0)])
    value = np.array([2000, 2080, 2200, 2160, 2100.0])
    assert shifted(Column(value, 0 * value), own_loads, stage_loads).value == pytest.approx(
        [2000, 2100, 2200, 2150, 2100]
    )


def test_a_hold_is_shot_on_its_clock_and_shows_the_creep(tmp_path):
    hold = {"at_least": "100 s", "at_most": "100 s", "every": "45 s", "shoot_every": "30 s"}
    experiment = plug(stages=[{"name": "a", "differential": "3 MPa"}], protocol={"modes": ["P3"], "hold": hold})
    with VirtualRig(experiment, drivers=RAM) as virtual:
        archive = acquire(virtual, tmp_path)
    *rounds, last = archive.experiment.stages
    assert [(stage.time - rounds[0].time).total_seconds() for stage in rounds] == pytest.approx([0, 30, 60, 90], abs=2)
    assert (archive.experiment.reference, last.name) == ("a", "a")
    assert (np.diff(archive.table("velocities")["velocity_km_s"][:4]) > 0).all()


def test_a_ramp_waits_while_the_oscilloscope_is_out(tmp_path):
    with VirtualRig(ramped(modes=["P3"]), drivers=RAM) as virtual:
        archive = acquire(
            virtual, tmp_path, say=on("Saved top-ramp-001 P3", lambda: cut_link(virtual, "digitizer", 125))
        )
        assert_safe_and_within_limits(virtual)
    assert np.diff([stage.total[2] for stage in archive.experiment.stages]) == pytest.approx(1e6, abs=0.3e6)


def test_a_resumed_ramp_goes_on_numbering_its_rounds_and_tells_of_the_unloading(tmp_path):
    with VirtualRig(ramped("4 MPa", modes=["P3"]), drivers=RAM) as virtual:
        with pytest.raises(Stopped, match="is in its safe state"):
            acquire(virtual, tmp_path, say=on("Saved top-ramp-002 P3", interrupt))
        archive = acquire(virtual, tmp_path, resume=True)
    assert [round(stage.total[2] / 1e6) for stage in archive.experiment.stages] == [0, 1, 2, 1, 2, 3, 4]
    assert "stopped and resumed before top-ramp-003" in findings(archive)


@pytest.mark.slow
@pytest.mark.parametrize("during_ramp", [None, {"load": "1 MPa"}])
def test_a_sudden_drop_is_failure_the_ram_lets_go_at_once_and_the_sample_is_not_loaded_again(tmp_path, during_ramp):
    with VirtualRig(ramped("12 MPa", during_ramp=during_ramp), drivers=RAM) as virtual:
        virtual.rock.strength, asked, bears = 5.5e6, [], virtual.rock.bears
        virtual.rock.bears = lambda name, stress: asked.append(stress) or bears(name, stress)
        archive = acquire(virtual, tmp_path)
        peak = int(np.argmax(asked))
        assert (asked[peak], asked[peak + 1]) == pytest.approx((5.5e6, 2.2e6), abs=2 * RATE)
        assert virtual.rock.loads["differential"] == 0
        moves = len(virtual.history)
        acquire(virtual, tmp_path, resume=True)
        assert len(virtual.history) == moves
    assert "top" not in archive.experiment.stage_names
    assert len(archive.experiment.stages) == (6 if during_ramp else 1)
    assert "It ended because the differential fell suddenly from 5.4" in findings(archive)
    assert "No failure shows" not in findings(archive)


def test_one_bad_reading_and_a_planned_unloading_are_no_failure(tmp_path):
    stages = [{"name": name, "differential": load} for name, load in (("a", "8 MPa"), ("b", "1 MPa"))]
    with VirtualRig(plug(stages=stages, protocol={"modes": ["P3"]}), drivers=RAM) as virtual:
        actions, count = virtual.emulators["differential"].actions, iter(range(10**6))
        honest = actions["MEASure:VOLTage?"]
        actions["MEASure:VOLTage?"] = lambda text: 0 if next(count) == 120 else honest(text)
        assert acquire(virtual, tmp_path).experiment.stage_names == ["a", "b"]


def test_creep_in_a_hold_is_not_called_hysteresis(tmp_path):
    hold = {"at_least": "60 s", "at_most": "60 s", "shoot_every": "25 s"}
    with VirtualRig(ramped("3 MPa", modes=["P3"], hold=hold, during_ramp=None), drivers=RAM) as virtual:
        archive = acquire(virtual, tmp_path)
    (verdict,) = archive.table("findings").query("topic == 'hysteresis'")["text"]
    assert verdict.startswith("Not tested: the load was held, but never came back")
    creep = archive.table("sensitivity").query("variable == 'time_percent_per_h' and first == 'top-hold-001'")
    assert (creep["value"] > 0).all()
    assert len(creep)


def test_a_failure_before_any_trace_is_a_stop_and_the_sample_is_not_loaded_again(tmp_path):
    with VirtualRig(plug(stages=[{"name": "a", "differential": "9 MPa"}]), drivers=RAM) as virtual:
        virtual.rock.strength = 5e6
        with pytest.raises(Stopped, match=r"the sample has failed.*is in its safe state") as stop:
            acquire(virtual, tmp_path)
        assert "--resume" not in str(stop.value)
        moves = len(virtual.history)
        with pytest.raises(InputError, match="failed before any trace"):
            acquire(virtual, tmp_path, resume=True)
        assert len(virtual.history) == moves


def test_files_that_a_person_saves_cannot_follow_a_moving_load():
    with VirtualRig(experiment := ramped(), drivers=RAM) as virtual, pytest.raises(InputError, match="at what load"):
        make_plan(experiment, virtual.rig.model_copy(update={"digitizer": Device(driver="watched-folder")}))
