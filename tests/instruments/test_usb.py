"""Oscilloscopes over USB, through pyvisa-py and PyUSB, on a simulated bus. Messages as in USBTMC 1.0, section 3."""

import array
import errno
import importlib
import struct
from contextlib import closing, contextmanager
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import usb.backend
import usb.core

from acoustolab.instruments import Device, Digitizer, InstrumentError
from acoustolab.instruments.drivers.registry import make_driver
from acoustolab.instruments.simulated.emulators.scopes import SCOPES

ADDRESS, SERIAL = "USB::0x0699::0x0368::C012345::INSTR", "C012345"
MESSAGE_OUT, GET_DESCRIPTOR, FAILED = 1, 6, 0x80


class Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return 0


class Bus(usb.backend.IBackend):
    """One instrument, with a bulk endpoint each way and the 64-byte packets of a full-speed device."""

    def __init__(self, emulator):
        self.emulator, self.command, self.reply, self.transfer = emulator, b"", b"", b""

    def enumerate_devices(self):
        return ["scope"]

    def get_device_descriptor(self, device):
        return Descriptor(idVendor=0x0699, idProduct=0x0368, iSerialNumber=1, bNumConfigurations=1)

    def get_configuration_descriptor(self, device, configuration):
        return Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, device, interface, alternative, configuration):
        if alternative:
            raise IndexError
        return Descriptor(bNumEndpoints=2, bInterfaceClass=0xFE, bInterfaceSubClass=3)

    def get_endpoint_descriptor(self, device, endpoint, *_):
        return Descriptor(bEndpointAddress=(0x81, 0x02)[endpoint], bmAttributes=2, wMaxPacketSize=64)

    def get_configuration(self, *_):
        return 1

    open_device = close_device = claim_interface = release_interface = get_configuration

    def ctrl_transfer(self, handle, kind, request, value, index, buffer, timeout):
        answer = bytes([FAILED, *[0] * 23])
        if request == GET_DESCRIPTOR:
            text = SERIAL.encode("utf-16-le") if value & 0xFF else b"\x09\x04"
            answer = bytes([2 + len(text), 3]) + text
        return self._fill(buffer, answer)

    def bulk_write(self, handle, endpoint, interface, data, timeout):
        kind, tag, _, size, is_last = struct.unpack_from("<BBBxLB", data)
        if kind == MESSAGE_OUT:
            self.command += bytes(data[12 : 12 + size])
            if is_last:
                self.reply, self.command = self.emulator._line(self.command.decode("latin-1").strip()) or b"", b""
        elif self.reply:
            part, self.reply = self.reply[:size], self.reply[size:]
            self.transfer = struct.pack("<BBBxLBxxx", kind, tag, ~tag & 0xFF, len(part), not self.reply) + part
        return len(data)

    def bulk_read(self, handle, endpoint, interface, buffer, timeout):
        if not self.transfer:
            raise usb.core.USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        count = self._fill(buffer, self.transfer)
        self.transfer = self.transfer[count:]
        return count

    @staticmethod
    def _fill(buffer, data):
        data = data[: len(buffer)]
        buffer[: len(data)] = array.array("B", data)
        return len(data)


def sine(times):
    return 0.4 * np.sin(2e5 * times), 0.01


@contextmanager
def on_usb(name, address=ADDRESS):
    with closing(SCOPES[name](sine)) as emulator, mock.patch("usb.backend.libusb1.get_backend", lambda: bus):
        bus = Bus(emulator)
        # On a computer without libusb, pyvisa-py has given up on USB when it was first imported.
        importlib.import_module("pyvisa_py.usb")
        with closing(make_driver(Device(driver=name.partition(":")[0], address=address), Digitizer)) as driver:
            yield emulator, driver


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", SCOPES)
def test_each_family_gives_its_whole_record_over_usb(name, monkeypatch):
    # More than the 20 kB that PyVISA asks for at a time.
    monkeypatch.setattr(SCOPES[name], "points", 30_000)
    if getattr(SCOPES[name], "depth", "AUTO") != "AUTO":
        monkeypatch.setattr(SCOPES[name], "depth", "3.0000E+04")
    with on_usb(name) as (emulator, driver):
        driver.configure(-30e-6, 300e-6, 0.6)
        for averages in (1, 4):
            trace = driver.acquire(averages)
            assert len(trace.samples) == emulator.points
            assert trace.values == pytest.approx(sine(trace.times)[0], abs=0.07)


def test_an_oscilloscope_that_is_not_on_the_bus_is_one_clear_error():
    with (
        on_usb("tektronix", ADDRESS.replace(SERIAL, "C999")) as (_, driver),
        pytest.raises(InstrumentError, match=r"C999.*No device found.*Check its power, cable and address"),
    ):
        driver.identify()
