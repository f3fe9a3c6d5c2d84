import math

import pytest
from rigs import acquire, cut_link, interrupt, on, plug

from acoustolab.flows.acquiring import Stopped
from acoustolab.instruments.plan import make_plan
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import InputError
from acoustolab.lab_config.rig import HeaterDevice

pytestmark = pytest.mark.usefixtures("no_figures")


def heated(*celsius, **load):
    stages = [{"name": f"t{each}", "confining": "2 MPa", "temperature": f"{each} degC"} | load for each in celsius]
    drivers = dict.fromkeys([*load, "confining"], "scpi-load")
    return VirtualRig(plug(stages=stages, protocol={"modes": ["P3"]}), drivers=drivers, timeout=0.5)


@pytest.mark.parametrize("unit", [1, 2])
def test_each_stage_is_shot_at_its_temperature_whichever_unit_the_controller_takes(tmp_path, unit):
    with heated(30, 60, 40) as virtual:
        heater, began = virtual.emulators["heater"], virtual.clock.now()
        heater.unit = unit
        archive = acquire(virtual, tmp_path)
    assert [stage.temperature - 273.15 for stage in archive.experiment.stages] == pytest.approx([30, 60, 40], abs=0.5)
    assert (heater.range, heater.hottest) == (0, pytest.approx(333.15, abs=0.5))
    assert virtual.clock.now() - began > (9 + 30 + 20) / 5 * 60


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (lambda heater: interrupt(), "KeyboardInterrupt"),
        (lambda heater: setattr(heater, "status", 32), "no valid reading"),
        (lambda heater: setattr(heater, "is_attached", False), "thermometer is on the sample"),
        (lambda heater: setattr(heater, "kelvins", 600), "over its limit of 200"),
        (lambda heater: setattr(heater, "range", 0), "was switched off"),
    ],
)
def test_any_stop_switches_the_heater_off(tmp_path, mishap, message):
    with heated(25, 90) as virtual:
        heater = virtual.emulators["heater"]
        with pytest.raises(Stopped, match=f"{message}.*safe state.*heater is off"):
            acquire(virtual, tmp_path, say=on("Saved t25 P3", lambda: mishap(heater)))
    assert heater.range == 0
    assert heater.setpoint < 35


def test_a_heater_that_cannot_be_reached_is_not_called_safe(tmp_path):
    with heated(25, 90) as virtual, pytest.raises(Stopped, match=r"NOT SAFE\. The heater may still be on"):
        acquire(virtual, tmp_path, say=on("Saved t25 P3", lambda: cut_link(virtual, "heater", math.inf)))
    assert virtual.rock.loads["confining"] == 0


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
