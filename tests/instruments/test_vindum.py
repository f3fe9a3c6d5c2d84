from contextlib import closing

import pytest

from acoustolab.instruments import Device, LoadFrame, Refusal
from acoustolab.instruments.drivers import make_driver
from acoustolab.instruments.simulated.vindum_emulator import PAIRED_DELIVER, VindumEmulator


@pytest.fixture
def pump():
    pressures = [0.0]
    with closing(VindumEmulator(pressures.append, lambda: pressures[-1])) as emulator:
        device = Device(driver="vindum", address=f"127.0.0.1:{emulator.port}", options={"pause": "0 s"})
        with closing(make_driver(device, LoadFrame)) as driver:
            yield emulator, driver


@pytest.mark.parametrize("unit", range(4))
def test_both_cylinders_get_the_setpoint_in_whichever_unit_the_pump_shows(pump, unit):
    emulator, driver = pump
    emulator.unit = unit
    driver.set(12e6)
    assert [*emulator.setpoints, driver.read()] == pytest.approx([12e6] * 3)
    assert (driver.running, driver.trouble) == (True, "")


@pytest.mark.parametrize(
    ("setting", "value", "message"),
    [
        ("running", False, "only a person may start it"),
        ("mode", PAIRED_DELIVER, "bi-directional"),
        ("big_endian", False, "big-endian"),
        ("safety", 10e6, "safety pressure of 10 MPa"),
    ],
)
def test_a_pump_that_could_not_follow_gets_no_setpoint(pump, setting, value, message):
    emulator, driver = pump
    setattr(emulator, setting, value)
    with pytest.raises(Refusal, match=message):
        driver.set(12e6)
    assert emulator.setpoints == [0, 0]


def test_a_tripped_pump_tells_its_trouble(pump):
    pump[0].trip()
    pump[1].read()
    assert "passed its safety pressure" in pump[1].trouble
