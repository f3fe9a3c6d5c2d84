"""The rig is called safe only when its readings say so."""

import math

import pytest
from console import IS_WINDOWS
from rigs import UNLOADED, acquire, after, change_load, cut_link, interrupt, on, plug, with_back_pressure

from acoustolab.flows.acquisition.acquiring import Stopped
from acoustolab.instruments import InstrumentError
from acoustolab.instruments.drivers import manual
from acoustolab.instruments.simulated.emulators import isco as isco_emulator
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config.hazards import HazardKind
from acoustolab.store import Archive

pytestmark = pytest.mark.usefixtures("no_figures")

PUMPS = {"differential": "scpi-load", "pore": "scpi-load", "confining": "scpi-load"}


def wet(drivers=PUMPS, timeout=5.0, **loads):
    stage = {"name": "a", "confining": "6 MPa", "pore": "4 MPa"} | loads
    return VirtualRig(plug(stages=[stage], protocol={"modes": ["P3"]}), drivers=drivers, timeout=timeout)


def test_a_back_pressure_that_holds_is_left_on(tmp_path):
    with with_back_pressure(wet()) as virtual:
        end = acquire(virtual, tmp_path).events()[-1]
    expected = pytest.approx({"differential": 0, "pore": 2e6, "confining": 3e6}, abs=3e3)
    assert ({"differential": 0} | virtual.rock.loads, end.state.stresses, end.hazards) == (expected, expected, ())


@pytest.mark.parametrize("seconds_before_it", [0, 110])
def test_no_back_pressure_is_left_on_under_a_confining_pressure_that_leaks(tmp_path, seconds_before_it):
    """The later leak begins when both pressures have reached the safe state's."""
    with with_back_pressure(wet()) as virtual:

        def leak():
            after(virtual, seconds_before_it, lambda: virtual.leak("confining", 2e4))

        acquire(virtual, tmp_path, say=on("Saved a P3", leak))
    assert virtual.rock.loads["pore"] == 0


def test_a_burst_that_could_not_be_prevented_is_told_and_the_pore_pressure_does_not_wait_its_turn(tmp_path):
    with with_back_pressure(wet(differential="20 MPa")) as virtual:
        ram_then = []

        def stop():
            after(virtual, 10, lambda: virtual.leak("confining", 1e6))
            after(virtual, 100, lambda: ram_then.append(dict(virtual.rock.loads)))
            interrupt()

        with pytest.raises(
            Stopped, match=r"safe state, at differential 0.000 MPa, pore 0.000.*On the way down.*jacket"
        ):
            acquire(virtual, tmp_path, say=on("Saved a P3", stop))
        virtual.cell.harm.clear()
        virtual.leak("confining", 0)
        findings = acquire(virtual, tmp_path, resume=True).table("findings")
    assert (ram_then[0]["pore"], ram_then[0]["differential"] > 15e6) == (0, True)
    assert findings["text"].str.contains("may have been harmed at a.*jacket").any()


def test_pore_pressure_that_cannot_be_released_under_a_leak_is_not_safe(tmp_path):
    with with_back_pressure(wet(pore="2 MPa")) as virtual:
        with pytest.raises(Stopped, match=r"NOT SAFE.*pore pressure under 0 MPa of confining"):
            acquire(
                virtual,
                tmp_path,
                say=on("Saved a P3", lambda: (virtual.stuck.add("pore"), virtual.leak("confining", 1e6))),
            )
        virtual.cell.harm.clear()
    assert HazardKind.JACKET in [hazard.kind for hazard in Archive(tmp_path).events()[-1].hazards]


@pytest.mark.parametrize(("rate", "pore_left_on"), [(0, 2e6), (1e4, 0), (1e6, 0)])
def test_a_hand_pump_that_is_left_on_is_read_again_untouched(tmp_path, monkeypatch, rate, pore_left_on):
    """The slower leak has not closed half of the gap when the gauge is read."""
    drivers = {"pore": "scpi-load", "confining": "operator"}
    with with_back_pressure(wet(drivers, confining="3 MPa", pore="2 MPa")) as virtual:
        monkeypatch.setattr(manual, "show", virtual.operator.hear)
        monkeypatch.setattr("builtins.input", virtual.operator.answer)
        acquire(virtual, tmp_path, say=on("Saved a P3", lambda: virtual.leak("confining", rate)))
        virtual.cell.harm.clear()
    assert virtual.rock.loads["pore"] == pytest.approx(pore_left_on)
    assert "Do not pump the confining: it is being checked for a leak." in virtual.operator.told


def test_a_large_limit_does_not_widen_what_is_called_safe(tmp_path):
    with wet(differential="15 MPa") as virtual:
        change_load(virtual, "differential", limit=4e9)
        with pytest.raises(Stopped, match=r"NOT SAFE.*The differential is at 1[45]"):
            acquire(virtual, tmp_path, say=on("Saved a P3", lambda: virtual.stuck.add("differential")))


def test_a_stopped_pore_pump_at_a_low_pressure_is_not_safe(tmp_path):
    with wet({"pore": "isco", "confining": "isco"}, pore="0.6 MPa") as virtual:
        with pytest.raises(Stopped, match=r"NOT SAFE.*The pore is at 0\.[56]"):
            acquire(virtual, tmp_path, say=on("Saved a P3", virtual.emulators["pore"].press_stop))
        assert virtual.rock.loads["confining"] == pytest.approx(6e6)


def test_a_pump_that_could_not_be_released_is_refused_before_it_is_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(isco_emulator, "LEAST", 200.0)
    with wet({"pore": "isco", "confining": "isco"}) as virtual:
        with pytest.raises(InstrumentError, match=r"no setpoint under 1\.38 MPa.*Nothing was moved"):
            acquire(virtual, tmp_path)
        assert not virtual.history


@pytest.mark.parametrize(("part", "message"), [("differential", "differential is not known"), ("pulser", "pulser may")])
def test_a_part_that_is_lost_once_it_is_at_rest_is_not_called_safe(tmp_path, part, message):
    # Wine cannot reset a connection, so there each of hundreds of queries waits for its timeout.
    with wet(timeout=0.2 if IS_WINDOWS else 5.0) as virtual:

        def lose_it_later():
            after(virtual, 30, lambda: cut_link(virtual, part, math.inf))

        with pytest.raises(Stopped, match=f"NOT SAFE.*{message}"):
            acquire(virtual, tmp_path, say=on("Saved a P3", lose_it_later))
    assert virtual.rock.loads["pore"] < UNLOADED


def test_a_hand_pump_whose_operator_left_without_typing_is_not_taken_to_be_at_rest(tmp_path, monkeypatch):
    def leave_once_it_is_loaded(question):
        if not virtual.history:
            return virtual.operator.answer(question)
        monkeypatch.setattr(manual, "show", lambda _line: None)
        raise EOFError

    with wet({"confining": "operator"}, pore="0 MPa") as virtual:
        monkeypatch.setattr(manual, "show", virtual.operator.hear)
        monkeypatch.setattr("builtins.input", leave_once_it_is_loaded)
        with pytest.raises(Stopped, match=r"NOT SAFE.*The confining is set to 6 MPa"):
            acquire(virtual, tmp_path)
    assert virtual.rock.loads["confining"] == 6e6
