"""Instrument drivers, and what a third party needs to write one."""

from ..lab_config.rig import Device
from .interfaces import Digitizer, InstrumentError, LoadFrame, Pulser, Sensor, Switch

__all__ = ["Device", "Digitizer", "InstrumentError", "LoadFrame", "Pulser", "Sensor", "Switch"]
