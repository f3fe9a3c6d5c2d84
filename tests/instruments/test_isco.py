from contextlib import ExitStack, closing

import pytest

from acoustolab.instruments import Device, InstrumentError, LoadFrame
from acoustolab.instruments.drivers.registry import make_driver
from acoustolab.instruments.simulated.emulators.isco import PSI, IscoEmulator


@pytest.fixture
def pump():
    pushed = []
    with closing(IscoEmulator(pushed.append, lambda: 2e6)) as emulator:
        emulator.pushed = pushed
        yield emulator


@pytest.fixture
def connect(pump):
    with ExitStack() as stack:

        def make(**options):
            device = Device(driver="isco", address=f"127.0.0.1:{pump.port}", options=options)
            return stack.enter_context(closing(make_driver(device, LoadFrame)))

        yield make


def test_the_pump_works_in_its_own_unit_and_never_runs_to_an_old_setpoint(pump, connect):
    driver = connect(pause="0 s")
    assert driver.read() == pytest.approx(2e6)
    assert not pump.pushed
    driver.set(6.894757e6)
    assert (pump.setpoint, pump.pushed) == (pytest.approx(1000), [pytest.approx(6.894757e6)])
    with pytest.raises(InstrumentError, match=r"limited to 137\.9 MPa"):
        driver.set(1e9)


@pytest.mark.parametrize("stop", [IscoEmulator.press_stop, IscoEmulator.trip])
def test_a_stopped_pump_stays_stopped_until_a_person_presses_run(pump, connect, stop):
    driver = connect(pause="0 s")
    driver.set(3e6)
    stop(pump)
    with pytest.raises(InstrumentError, match="press Run"):
        driver.set(4e6)
    assert (pump.remote_starts, pump.setpoint * PSI) == (1, pytest.approx(3e6))
    pump.press_run()
    driver.set(2.9e6)
    assert pump.pushed[-1] == pytest.approx(2.9e6)


@pytest.mark.parametrize(("coil", "fault"), [(110, "cylinder empty"), (112, "overpressure"), (114, "motor failure")])
def test_a_pump_that_shows_a_fault_is_not_started(pump, connect, coil, fault):
    pump.coils[coil] = True
    with pytest.raises(InstrumentError, match=fault):
        connect(pause="0 s").set(1e6)
    assert not pump.remote_starts


@pytest.mark.parametrize("coil", [111, 113])
def test_a_full_cylinder_and_underpressure_are_faults_only_under_load(pump, connect, coil):
    pump.coils[coil] = True
    driver = connect(pause="0 s")
    driver.set(2e6)
    assert not driver.trouble
    driver.read()
    assert "reports" in driver.trouble


def test_the_reading_of_a_pump_without_a_transducer_is_not_believed(connect):
    with pytest.raises(InstrumentError, match=r"pump C .* has no pressure transducer"):
        connect(pump="c", pause="0 s").read()


@pytest.mark.parametrize("coil", [0, 9])
def test_a_write_that_is_echoed_and_ignored_is_an_error(pump, connect, coil):
    pump.deaf.add(coil)
    with pytest.raises(InstrumentError, match="ignored the command"):
        connect(pause="0 s").set(1e6)
    assert not pump.coils[0]


def test_zero_becomes_the_least_setpoint_of_10_psi(pump, connect):
    connect(pause="0 s").set(0)
    assert pump.setpoint == pytest.approx(10)


def test_the_other_word_order_is_refused_until_it_is_declared(pump, connect):
    pump.low_word_first = True
    with pytest.raises(InstrumentError, match="word_order"):
        connect(pause="0 s").read()
    driver = connect(word_order="little", pause="0 s")
    driver.set(1000 * PSI)
    assert (driver.read(), pump.setpoint) == pytest.approx((2e6, 1000))


def test_requests_to_one_controller_are_a_fifth_of_a_second_apart(pump, connect):
    first, second = connect(), connect()
    first.read()
    second.read()
    assert pump.shortest_pause >= 0.2


def test_a_serial_port_opens_with_even_parity(monkeypatch):
    opened = []

    def absent(port, **settings):
        opened.append(settings)
        raise OSError("no such port")

    monkeypatch.setattr("serial.serial_for_url", absent)
    with pytest.raises(InstrumentError, match="does not answer"):
        make_driver(Device(driver="isco", address="COM99"), LoadFrame).read()
    assert [opened[0][key] for key in ("baudrate", "bytesize", "parity", "stopbits")] == [19200, 8, "E", 1]
