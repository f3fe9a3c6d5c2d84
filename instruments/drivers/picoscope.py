"""PicoScope 5000 series, through the maker's `picosdk` package (the `picoscope` extra) and native library.

Functions and enumerations as in `picosdk/ps5000a.py`. The pulser's sync goes to the EXT input.
"""

from ctypes import POINTER, byref, c_float, c_int16, c_int32, c_uint32, create_string_buffer
from importlib import import_module
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...lab_config.rig import Device
from ...lab_config.schema import Schema, Voltage
from ...store.formats import Waveform
from ..interfaces import InstrumentError, read_options
from .oscilloscope import summed, wait_for

RANGES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)
_TWELVE_BITS, _DC, _EXTERNAL, _RISING, _VARIANT = 1, 1, 4, 2, 3
#: Statuses that only ask for the USB power source to be confirmed.
_USB_POWERED = (282, 286)
SAMPLES = 8192


class PicoOptions(Schema):
    channel: Annotated[int, Field(ge=1, le=4)] = 1
    """1 for A, up to 4 for D."""
    trigger_level: Annotated[Voltage, Field(gt=-5, lt=5)] = 1.0
    """On the EXT input, rising."""


class PicoScope:
    def __init__(self, device: Device) -> None:
        self.options, self.device, self.name = (
            read_options(device, PicoOptions),
            device,
            f"picoscope {device.address}".strip(),
        )
        try:
            self.library: Any = import_module("picosdk.ps5000a").ps5000a
        except Exception as error:  # picosdk raises its own error when the native library is missing.
            raise InstrumentError(
                f'{self.name} needs pip install ".[picoscope]" and Pico\'s native library ({error}).'
            ) from error
        self.handle = c_int16()
        status = self.library.ps5000aOpenUnit(byref(self.handle), device.address.encode() or None, _TWELVE_BITS)
        if status in _USB_POWERED:
            self._call("ChangePowerSource", status)
        elif status:
            raise InstrumentError(
                f"{self.name} was not found (status {status}). Check its USB cable, and close PicoScope's own program."
            )
        self.timebase, self.before, self.dt, self.scale = 0, 0, 0.0, 0.0

    def _call(self, function: str, *arguments: Any) -> None:
        if status := getattr(self.library, f"ps5000a{function}")(self.handle, *arguments):
            raise InstrumentError(f"{self.name} failed in {function} with status {status}. Check its USB cable.")

    def identify(self) -> str:
        text = create_string_buffer(64)
        self._call("GetUnitInfo", text, 64, byref(c_int16()), _VARIANT)
        return f"PicoScope {text.value.decode()}"

    def configure(self, start: float, end: float, full_scale: float) -> float:
        index = min(int(np.searchsorted(RANGES, full_scale)), len(RANGES) - 1)
        self._call("SetChannel", self.options.channel - 1, 1, _DC, index, 0.0)
        # No automatic trigger: a missed pulse must be a timeout, not a record of noise.
        self._call("SetSimpleTrigger", 1, _EXTERNAL, round(self.options.trigger_level / 5 * 32767), _RISING, 0, 0)
        interval, largest = c_float(), c_int16()
        # At 12 bits the timebase steps by 16 ns; the driver's own answer is the one that counts.
        self.timebase = 3 + max(int(np.ceil((end - start) / SAMPLES / 16e-9)), 1)
        self._call("GetTimebase2", self.timebase, SAMPLES, byref(interval), byref(c_int32()), 0)
        self._call("MaximumValue", byref(largest))
        self.dt, self.scale = interval.value * 1e-9, RANGES[index] / largest.value
        self.before = int(np.ceil(-start / self.dt))
        return RANGES[index]

    def acquire(self, averages: int) -> Waveform:
        return summed([self._single() for _ in range(averages)])

    def _single(self) -> Waveform:
        samples, ready, count = np.zeros(SAMPLES, dtype=np.int16), c_int16(), c_uint32(SAMPLES)
        self._call("RunBlock", self.before, SAMPLES - self.before, self.timebase, None, 0, None, None)
        try:
            wait_for(lambda: self._call("IsReady", byref(ready)) or bool(ready.value), self.device.timeout, self.name)
            self._call(
                "SetDataBuffer", self.options.channel - 1, samples.ctypes.data_as(POINTER(c_int16)), SAMPLES, 0, 0
            )
            self._call("GetValues", 0, byref(count), 1, 0, 0, byref(c_int16()))
        finally:
            self._call("Stop")
        if count.value != SAMPLES:
            raise InstrumentError(f"{self.name} sent {count.value} of {SAMPLES} samples. Check its USB cable.")
        return Waveform("ABCD"[self.options.channel - 1], samples, self.dt, -self.before * self.dt, self.scale)

    def close(self) -> None:
        self.library.ps5000aCloseUnit(self.handle)
