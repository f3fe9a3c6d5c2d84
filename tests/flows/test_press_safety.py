import math
from itertools import groupby, product

import pytest
from labs import acoustolab, wait_for
from press_faults import run_case
from rigs import UNLOADED, acquire, assert_safe_and_within_limits, cut_link, interrupt, on, plug, webhook

from acoustolab.flows.acquisition.acquiring import Stopped
from acoustolab.instruments import InstrumentError
from acoustolab.instruments.acquisition.shooting import Shooter
from acoustolab.instruments.drivers import manual
from acoustolab.instruments.simulated.emulators.scpi import InjectedFault
from acoustolab.instruments.simulated.virtual_rig import PLUG_DRIVERS, VirtualRig
from acoustolab.lab_config.lab import Recipient
from acoustolab.lab_config.rig import Outage
from acoustolab.store import Archive

pytestmark = pytest.mark.usefixtures("no_figures")

WET = [{"name": "a", "confining": "6 MPa", "pore": "4 MPa"}, {"name": "b", "confining": "3 MPa", "pore": "1 MPa"}]


def attend(virtual, monkeypatch, answer=None):
    monkeypatch.setattr(manual, "show", virtual.operator.hear)
    monkeypatch.setattr("builtins.input", answer or virtual.operator.answer)


def kinds(folder):
    return Archive(folder).log("events")["kind"].tolist()


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", range(30))
def test_any_rig_plan_and_faults_end_complete_safe_or_loudly_unsafe(seed, tmp_path):
    assert run_case(seed, tmp_path).broken == []


@pytest.mark.slow_after_first
@pytest.mark.parametrize(("pore", "confining"), list(product(("operator", "isco", "scpi-load"), repeat=2)))
def test_any_mix_of_hand_and_driven_pumps_keeps_the_jacket_on(tmp_path, monkeypatch, pore, confining):
    with VirtualRig(plug(stages=WET), drivers={"pore": pore, "confining": confining}) as virtual:
        attend(virtual, monkeypatch)
        archive = acquire(virtual, tmp_path)
        assert_safe_and_within_limits(virtual)
    assert [stage.pore for stage in archive.experiment.stages] == pytest.approx([4e6, 1e6], abs=3e3)
    assert [stage.total[0] for stage in archive.experiment.stages] == pytest.approx([6e6, 3e6], abs=3e3)


@pytest.mark.parametrize("reporting_last_try", ["4 MPa", EOFError])
def test_confining_stays_on_until_the_operator_confirms_that_pore_is_off(tmp_path, monkeypatch, reporting_last_try):
    def answer(question):
        if virtual.operator.told[-1:] != ["Bring the pore slowly to 0 MPa."]:
            return virtual.operator.answer(question)
        if reporting_last_try is EOFError:
            raise EOFError
        return reporting_last_try

    with VirtualRig(plug(stages=WET[:1]), drivers={"pore": "operator", "confining": "isco"}) as virtual:
        attend(virtual, monkeypatch, answer)
        with pytest.raises(Stopped, match=r"NOT SAFE.*pore could not be released"):
            acquire(virtual, tmp_path, say=on("Saved a S32", lambda: virtual.stuck.add("pore")))
        assert virtual.rock.loads == pytest.approx({"pore": 4e6, "confining": 6e6})


def test_a_slip_in_what_the_operator_types_is_asked_about(tmp_path, monkeypatch, capsys):
    answers = iter(["0 MPa", "40 MPa", "4 MPa", "0 MPa"])
    with VirtualRig(plug(stages=WET[:1]), drivers={"pore": "operator", "confining": "isco"}) as virtual:
        attend(virtual, monkeypatch, lambda _: next(answers))
        assert acquire(virtual, tmp_path).experiment.stages[0].pore == 4e6
    assert "could burst the jacket" in capsys.readouterr().out


@pytest.mark.parametrize(
    "safe_state", ["[{load: confining}, {load: pore}]", "[{load: pore, to: 2 MPa}, {load: confining, to: 1 MPa}]"]
)
def test_a_dry_run_refuses_a_safe_state_that_would_burst_the_jacket(tmp_path, safe_state):
    pumps = [
        f"  - {{driver: isco, address: COM9, controls: {name}, limit: 60 MPa, rate: 1 MPa/min}}\n"
        for name in ("confining", "pore")
    ]
    (rig := tmp_path / "rig.yaml").write_text(
        f"name: r\ndigitizer: {{driver: rigol}}\nloads:\n{''.join(pumps)}safe_state: {safe_state}\n"
    )
    for stages, status in ((WET, 2), ([{"name": "dry", "confining": "6 MPa"}], 0)):
        experiment = plug(stages=stages, protocol={"modes": ["P3"]})
        (tmp_path / "e.yaml").write_text(experiment.model_dump_json(exclude_none=True))
        printed = acoustolab("acquire", tmp_path / "e.yaml", "--rig", rig, "--dry-run", status=status)
        assert ("safe_state would release confining" in printed) == bool(status)


@pytest.mark.slow
def test_loads_are_released_in_order_and_not_past_one_that_is_lost(tmp_path):
    marks = []
    with VirtualRig(plug()) as virtual:
        with pytest.raises(Stopped, match="is in its safe state"):
            acquire(virtual, tmp_path, say=on("Saved s2 P3", lambda: marks.append(len(virtual.history)) or interrupt()))
        assert [name for name, _ in groupby(name for _, name, _ in virtual.history[marks[0] :])] == list(PLUG_DRIVERS)
        with pytest.raises(Stopped, match=r"NOT SAFE.*differential could not be released"):
            acquire(virtual, tmp_path, True, on("Saved s2 S31", lambda: cut_link(virtual, "differential", math.inf)))
        assert virtual.rock.loads["confining"] == pytest.approx(4e6, rel=1e-3)
        assert not virtual.pulser.firing


def test_a_block_is_not_taken_over_its_strength_on_the_way_down(tmp_path):
    sample = {"size": ["0.2 m"] * 3, "density": "2.14 g/cc", "strength": "2 MPa"}
    block = plug(sample=sample, stages=[{"name": "a", "compression": ["6 MPa"] * 3}], protocol={"modes": ["P1"]})
    with VirtualRig(block) as virtual:
        acquire(virtual, tmp_path)
        assert_safe_and_within_limits(virtual)


def test_a_ram_that_does_not_follow_is_not_wound_up(tmp_path):
    with VirtualRig(plug(stages=[{"name": "a", "confining": "60 MPa"}])) as virtual:
        virtual.emulators["confining"].pressure = lambda: 0.0
        with pytest.raises(Stopped, match="does not follow"):
            acquire(virtual, tmp_path)
        assert max(value for _, _, value in virtual.history) < 7e6


def test_pore_pressure_waits_for_a_confining_pump_that_does_not_follow(tmp_path):
    with VirtualRig(plug(stages=WET)) as virtual:
        virtual.stuck.add("confining")
        with pytest.raises(Stopped, match="confining does not follow"):
            acquire(virtual, tmp_path)
        assert "pore" not in virtual.rock.loads


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["press_stop", "trip"])
def test_a_stopped_pump_is_restarted_neither_by_the_run_nor_by_resuming_it(tmp_path, stop):
    with VirtualRig(plug()) as virtual:
        pump = virtual.emulators["confining"]
        with pytest.raises(Stopped, match=r"NOT SAFE.*press Run"):
            acquire(virtual, tmp_path, say=on("Saved s1 P3", getattr(pump, stop)))
        assert virtual.rock.loads["pore"] < UNLOADED
        with pytest.raises(InstrumentError, match="Nothing was moved"):
            acquire(virtual, tmp_path, resume=True)
        assert (pump.remote_starts, virtual.rock.loads["confining"]) == (1, pytest.approx(3e6))
        pump.press_run()
        assert acquire(virtual, tmp_path, resume=True).complete


def test_the_way_down_goes_on_once_a_person_has_pressed_run(tmp_path):
    with VirtualRig(plug()) as virtual:
        pump = virtual.emulators["confining"]

        def say(line):
            if line == "Saved s1 P3":
                pump.press_stop()
            if line.startswith("Unsafe: THE RIG IS NOT SAFE"):
                pump.press_run()

        with pytest.raises(Stopped, match=r"was stopped.*is in its safe state"):
            acquire(virtual, tmp_path, say=say)
        assert_safe_and_within_limits(virtual)


@pytest.mark.slow
@pytest.mark.parametrize("part", ["confining", "differential"])
def test_a_reading_that_cannot_be_moves_nothing_and_is_not_called_safe(tmp_path, part):
    with VirtualRig(plug()) as virtual:

        def unplug():
            if part == "confining":
                virtual.emulators[part].coils[109] = False
            else:
                virtual.emulators[part].actions["MEASure:VOLTage?"] = lambda _: -0.3

        with pytest.raises(Stopped, match=r"NOT SAFE.*(no pressure transducer|cannot be)"):
            acquire(virtual, tmp_path, say=on("Saved s2 P3", unplug))
        assert virtual.rock.loads[part] == pytest.approx(4e6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "kind", "after"),
    [
        ("digitizer", "timeout", 90),
        ("digitizer", "short block", 9),
        ("digitizer", "missed trigger", 12),
        ("pulser", "dropped connection", 60),
        ("switch", "timeout", 9),
        ("meter", "dropped connection", 4),
        *(("confining", "dropped connection", after) for after in range(100, 105)),
        ("pore", "timeout", 100),
        ("differential", "dropped connection", 200),
        ("differential", "timeout", 141),
    ],
)
def test_one_lost_reply_does_not_end_the_run(tmp_path, part, kind, after):
    with VirtualRig(plug(), timeout=0.7) as virtual:
        virtual.emulators[part].faults.append(fault := InjectedFault(kind, after))
        archive = acquire(virtual, tmp_path)
        assert fault.after < 0
        assert_safe_and_within_limits(virtual)
    assert archive.table("velocities")["velocity_km_s"].notna().sum() == len(archive.traces) == 9


@pytest.mark.slow
@pytest.mark.parametrize("part", ["confining", "digitizer"])
def test_the_load_is_held_through_an_outage_of_two_minutes(tmp_path, part):
    with VirtualRig(plug()) as virtual:
        archive = acquire(virtual, tmp_path, say=on("Saved s1 P3", lambda: cut_link(virtual, part, 125)))
        assert_safe_and_within_limits(virtual)
    assert len(archive.traces) == 9
    assert {"outage", "recovered"} <= set(kinds(tmp_path))


@pytest.mark.slow
def test_a_long_outage_is_told_and_the_press_is_released_when_the_link_returns(tmp_path):
    with webhook() as (url, heard), VirtualRig(plug()) as virtual:
        recipient = Recipient(webhook=url)
        virtual.rig = virtual.rig.model_copy(update={"notify": (recipient,), "outage": Outage()})
        with pytest.raises(Stopped, match="is in its safe state"):
            acquire(virtual, tmp_path, say=on("Saved s1 P3", lambda: cut_link(virtual, "pore", 1800)))
        assert_safe_and_within_limits(virtual)
    assert [text.splitlines()[0].rpartition(": ")[2] for text in heard] == ["outage", "stopping", "unsafe", "stopped"]
    assert "THE RIG IS NOT SAFE" in heard[2]


@pytest.mark.slow
def test_the_loads_are_watched_and_released_while_a_shot_hangs(tmp_path, monkeypatch):
    shoot = Shooter.shoot

    def hanging(*arguments):
        # The confining pressure leaks away, though not yet down to the pore pressure.
        virtual.rock.set_load("confining", 4.5e6)
        wait_for(lambda: virtual.rock.loads["pore"] < UNLOADED)
        return shoot(*arguments)

    with VirtualRig(plug(stages=WET)) as virtual:
        with pytest.raises(Stopped, match=r"closing in.*is in its safe state"):
            acquire(virtual, tmp_path, say=on("Saved a P3", lambda: monkeypatch.setattr(Shooter, "shoot", hanging)))
        assert len(Archive(tmp_path).traces) == 1


def test_the_virtual_cell_notices_a_burst_jacket():
    with pytest.raises(AssertionError, match="pore pressure reached"), VirtualRig(plug()) as virtual:
        virtual.operator.hear("Bring the pore slowly to 4 MPa.")
