import math

import pytest
from rigs import acquire, after, cut_link, interrupt, on, plug, with_back_pressure

from acoustolab.flows.acquisition.acquiring import Stopped
from acoustolab.instruments.acquisition.plan import make_plan
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import InputError
from acoustolab.lab_config.rig import HeaterDevice, Outage

pytestmark = pytest.mark.usefixtures("no_figures")


def heated(*celsius, hold=None, **load):
    stages = [{"name": f"t{each}", "confining": "4 MPa", "temperature": f"{each} degC"} | load for each in celsius]
    drivers = dict.fromkeys([*load, "confining"], "scpi-load")
    experiment = plug(stages=stages, protocol={"modes": ["P3"], "hold": hold or {}})
    virtual = VirtualRig(experiment, drivers=drivers, timeout=0.5)
    return with_back_pressure(virtual) if load else virtual


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 2])
def test_each_stage_is_shot_at_its_temperature_whichever_unit_the_controller_takes(tmp_path, unit):
    with heated(30, 60, 40) as virtual:
        heater, began = virtual.emulators["heater"], virtual.clock.now()
        heater.unit = unit
        archive = acquire(virtual, tmp_path)
    assert [stage.temperature - 273.15 for stage in archive.experiment.stages] == pytest.approx([30, 60, 40], abs=0.5)
    assert (heater.range, heater.hottest) == (0, pytest.approx(333.15, abs=0.5))
    assert virtual.clock.now() - began > (9 + 30 + 20) / 5 * 60


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (lambda heater: interrupt(), "KeyboardInterrupt.*safe state.*heater is off"),
        (lambda heater: heater.change("kelvins", 500), "over the rig's limit of 200.*safe state.*heater is off"),
        (lambda heater: heater.change("range", 0), "was switched off.*safe state.*heater is off"),
        (lambda heater: heater.change("is_heater_broken", True), "open circuit.*safe state.*heater is off"),
        (lambda heater: heater.change("status", 32), "no valid reading.*NOT SAFE. The temperature is not known"),
        (lambda heater: heater.change("is_attached", False), "on the sample.*NOT SAFE. The temperature is not known"),
    ],
)
def test_any_stop_switches_the_heater_off(tmp_path, mishap, message):
    with heated(25, 90) as virtual:
        heater = virtual.emulators["heater"]
        with pytest.raises(Stopped, match=message):
            acquire(virtual, tmp_path, say=on("Saved t25 P3", lambda: mishap(heater)))
    assert heater.range == 0
    assert heater.setpoint < 35


def test_a_thermometer_that_falls_off_during_a_hold_stops_the_heating_within_seconds(tmp_path):
    with heated(60, hold={"at_least": "2 h", "at_most": "2 h"}) as virtual:
        heater = virtual.emulators["heater"]
        after(virtual, 1200, lambda: heater.change("is_attached", False))
        with pytest.raises(Stopped, match=r"the thermometer fell unasked from 60\.0 °C.*NOT SAFE"):
            acquire(virtual, tmp_path)
    assert (heater.range, heater.hottest) == (0, pytest.approx(333.15, abs=1))


def test_a_thermometer_that_has_not_followed_the_heater_is_not_believed_at_an_early_end(tmp_path):
    with heated(30, hold={"at_most": "5 min"}) as virtual:
        (heater := virtual.emulators["heater"]).is_attached = False
        with pytest.raises(Stopped, match=r"NOT SAFE.*has stayed at 21\.0 °C"):
            acquire(virtual, tmp_path)
    assert heater.hottest > 330


def test_heating_ends_when_the_pore_pressure_is_lost_and_the_rig_is_safe_once_it_has_cooled(tmp_path):
    said = []
    with heated(176, pore="2 MPa") as virtual:
        heater = virtual.emulators["heater"]
        after(virtual, 1300, lambda: virtual.leak("pore", 5e4))
        with pytest.raises(Stopped, match=r"At 176\.0 °C, water would boil.*is in its safe state"):
            acquire(virtual, tmp_path, say=said.append)
    assert heater.temperature() < 373.15 < heater.hottest < 400
    assert any(line.startswith("Unsafe: THE RIG IS NOT SAFE") and "would boil" in line for line in said)


def test_a_heater_that_ignores_the_first_commands_is_off_before_the_load_is(tmp_path):
    still_loaded = []
    with heated(40, 90) as virtual:
        heater = virtual.emulators["heater"]

        def stop():
            heater.ignored_offs = 5
            after(virtual, 20, lambda: still_loaded.append((virtual.rock.loads["confining"] > 2e6, heater.range)))
            interrupt()

        with pytest.raises(Stopped, match="is in its safe state"):
            acquire(virtual, tmp_path, say=on("Saved t40 P3", stop))
    assert still_loaded == [(True, 0)]


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "message"), [(3000, "is in its safe state"), (math.inf, "heater may still be on")])
def test_a_heaters_link_is_tried_for_as_long_as_a_pumps(tmp_path, seconds, message):
    with heated(25, 90) as virtual:
        virtual.rig = virtual.rig.model_copy(update={"outage": Outage(hold="5 min", keep_trying="1 h")})
        with pytest.raises(Stopped, match=message):
            acquire(virtual, tmp_path, say=on("Saved t25 P3", lambda: cut_link(virtual, "heater", seconds)))
    assert (virtual.rock.loads["confining"], virtual.emulators["heater"].range == 0) == (0, seconds < math.inf)


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        ({"temperature": "210 degC"}, "over the rig's limit of 200"),
        ({"temperature": "150 degC", "pore": "1 MPa"}, "release pore to 0 MPa, and then at 150.0 °C, water would boil"),
        ({"temperature": "150 degC", "saturation": "100 %"}, "water would boil"),
    ],
)
def test_a_plan_that_is_too_hot_is_refused(stage, message):
    drivers = dict.fromkeys(["pore", "confining"] if "pore" in stage else ["confining"], "scpi-load")
    experiment = plug(stages=[{"name": "a", "confining": "2 MPa"} | stage])
    with VirtualRig(experiment, drivers=drivers) as virtual, pytest.raises(InputError, match=message):
        make_plan(experiment, virtual.rig)


@pytest.mark.parametrize("rate", ["3 K/min", "3 degC/min", "3 °C/min", "180 K/h"])
def test_a_heating_rate_is_a_difference_in_any_spelling(rate):
    assert HeaterDevice(driver="lakeshore", limit="90 degC", rate=rate).rate == pytest.approx(0.05)
