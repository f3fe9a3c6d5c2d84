"""Instrument drivers, and what a third party needs to write one."""

from ..lab_config.rig import Device
from ..lab_config.schema import Schema
from ..store.formats import Waveform
from .interfaces import (
    Digitizer,
    Heater,
    InstrumentError,
    LoadFrame,
    MultichannelDigitizer,
    Pulser,
    Pump,
    Refusal,
    Sensor,
    Switch,
    read_options,
)

__all__ = [
    "Device",
    "Digitizer",
    "Heater",
    "InstrumentError",
    "LoadFrame",
    "MultichannelDigitizer",
    "Pulser",
    "Pump",
    "Refusal",
    "Schema",
    "Sensor",
    "Switch",
    "Waveform",
    "read_options",
]
