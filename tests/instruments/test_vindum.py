import os
import struct
import threading
from contextlib import closing, suppress

import pytest

from acoustolab.instruments import Device, LoadFrame, Refusal
from acoustolab.instruments.drivers.registry import make_driver
from acoustolab.instruments.simulated.emulators.modbus import checksum
from acoustolab.instruments.simulated.emulators.vindum import PAIRED_DELIVER, VindumEmulator


@pytest.fixture
def pump():
    pressures = [0.0]
    with closing(VindumEmulator(pressures.append, lambda: pressures[-1])) as emulator:
        device = Device(driver="vindum", address=f"127.0.0.1:{emulator.port}", options={"pause": "0 s"})
        with closing(make_driver(device, LoadFrame)) as driver:
            yield emulator, driver


def test_the_emulators_checksum_is_that_of_the_modbus_specification():
    assert checksum(b"123456789") == bytes([0x37, 0x4B])


@pytest.mark.parametrize("unit", range(4))
@pytest.mark.parametrize("big_endian", [True, False])
def test_both_cylinders_get_the_setpoint_in_whichever_unit_and_word_order_the_pump_has(pump, unit, big_endian):
    emulator, driver = pump
    emulator.unit, emulator.big_endian, emulator.active = unit, big_endian, unit % 2
    driver.set(12e6)
    assert [*emulator.setpoints, driver.read()] == pytest.approx([12e6] * 3)
    assert (driver.running, driver.trouble) == (True, "")


@pytest.mark.parametrize(
    ("setting", "value", "message"),
    [
        ("running", False, "only a person may start it"),
        ("mode", PAIRED_DELIVER, "bi-directional"),
        ("safety", 0.0, "order of its words"),
        # The two halves of 1001.06 bar read as 552 bar in the other order.
        ("safety", struct.unpack(">f", bytes.fromhex("447a440a"))[0] * 1e5, "order of its words"),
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


@pytest.mark.parametrize("big_endian", [True, False])
@pytest.mark.parametrize("word", range(3))
def test_a_warning_is_no_trouble_and_an_error_beside_it_is(pump, word, big_endian):
    emulator, driver = pump
    emulator.big_endian = big_endian
    for errors, is_trouble in [(0x10 | 0x20 | 0x8000 | 0x20000, False), (0x10 | 0x2, True), (0x100000, True)]:
        emulator.errors[word] = errors
        driver.read()
        assert bool(driver.trouble) == is_trouble


def test_a_gateway_that_speaks_modbus_tcp_can_be_named(pump):
    emulator = pump[0]
    emulator.is_rtu = False
    device = Device(driver="vindum", address=f"127.0.0.1:{emulator.port}", options={"framing": "TCP"})
    with closing(make_driver(device, LoadFrame)) as driver:
        driver.set(2e6)
    assert emulator.setpoints == pytest.approx([2e6] * 2)


def test_a_pump_on_a_serial_port_is_loaded(pump):
    emulator, (controller, port) = pump[0], pytest.importorskip("pty").openpty()

    def converse():
        with suppress(OSError), os.fdopen(controller, "rb") as reader, os.fdopen(os.dup(controller), "wb", 0) as writer:
            emulator.converse(reader, writer)

    threading.Thread(target=converse, daemon=True).start()
    with closing(make_driver(Device(driver="vindum", address=os.ttyname(port)), LoadFrame)) as driver:
        driver.set(2e6)
        assert driver.read() == pytest.approx(2e6)
    os.close(port)
