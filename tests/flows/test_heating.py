import math

import pytest
from rigs import acquire, cut_link, interrupt, on, plug

from acoustolab.flows.acquiring import Stopped
from acoustolab.instruments.heating import boiling_pressure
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
    ("celsius", "load", "message"), [(210, {}, "over the rig's 200"), (150, {"pore": "1 MPa"}, "would boil")]
)
def test_a_plan_that_is_too_hot_is_refused(tmp_path, celsius, load, message):
    with heated(celsius, **load) as virtual, pytest.raises(InputError, match=message):
        acquire(virtual, tmp_path)


def test_the_boiling_pressure_is_near_that_of_the_steam_tables():
    # IAPWS-95, in MPa absolute.
    table = {100: 0.10142, 150: 0.47616, 200: 1.5549, 250: 3.9762, 300: 8.5879, 350: 16.529}
    assert [(boiling_pressure(t + 273.15) + 101325) / 1e6 for t in table] == pytest.approx([*table.values()], rel=0.1)


@pytest.mark.parametrize("rate", ["3 K/min", "3 degC/min", "3 °C/min", "180 K/h"])
def test_a_heating_rate_is_a_difference_in_any_spelling(rate):
    assert HeaterDevice(driver="lakeshore", limit="90 degC", rate=rate).rate == pytest.approx(0.05)
