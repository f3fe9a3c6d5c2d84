"""The virtual rig's oscilloscopes, by driver, or by `driver:dialect` for a maker's further families."""

from .keysight import InfiniiumEmulator, KeysightEmulator
from .lecroy import LeCroyEmulator
from .rigol import DhoEmulator, Ds2000Emulator, Mso5000Emulator, RigolEmulator
from .tektronix import Dpo2000Emulator, Dpo5000Emulator, Tds1000Emulator, TektronixEmulator

SCOPES = {
    "tektronix": TektronixEmulator,
    "tektronix:dpo2000": Dpo2000Emulator,
    "tektronix:dpo5000": Dpo5000Emulator,
    "tektronix:tds1000": Tds1000Emulator,
    "keysight": KeysightEmulator,
    "keysight:infiniium": InfiniiumEmulator,
    "rigol": RigolEmulator,
    "rigol:ds2000": Ds2000Emulator,
    "rigol:mso5000": Mso5000Emulator,
    "rigol:dho": DhoEmulator,
    "lecroy": LeCroyEmulator,
}
