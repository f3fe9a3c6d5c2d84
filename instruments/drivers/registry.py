"""Finding a driver by name, and holding a rig's instruments for one process."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout

from ...lab_config import InputError
from ...lab_config.errors import suggestion
from ...lab_config.rig import Device, Rig
from ..interfaces import Clock, Digitizer, Heater, InstrumentError, LoadFrame, Pulser, Sensor, Switch
from .links.addresses import canonical_address

GROUP = "acoustolab.drivers"
BUILT_IN = {
    "tektronix": "tektronix:Tektronix",
    "keysight": "keysight:Keysight",
    "rigol": "rigol:Rigol",
    "lecroy": "lecroy:LeCroy",
    "picoscope": "picoscope:PicoScope",
    "watched-folder": "manual:WatchedFolder",
    "scpi-generator": "generators:FunctionGenerator",
    "scpi-switch": "switches:ScpiSwitch",
    "scpi-load": "scpi_devices:ScpiLoadController",
    "scpi-sensor": "scpi_devices:ScpiSensor",
    "isco": "isco:IscoPump",
    "vindum": "vindum:VindumPump",
    "frame-log": "frame_log:FrameLog",
    "lakeshore": "lakeshore:LakeShore",
    "operator": "manual:HandPress",
}
Role = TypeVar("Role")


@dataclass(frozen=True)
class Bench:
    """A rig with its drivers made."""

    rig: Rig
    clock: Clock
    digitizer: Digitizer
    pulser: Pulser | None
    switch: Switch | None
    #: By what each controls, and by what each measures.
    frames: dict[str, LoadFrame]
    sensors: dict[str, Sensor]
    heater: Heater | None = None


def make_driver(device: Device, role: type[Role]) -> Role:
    points = {name: EntryPoint(name, f"{__package__}.{target}", GROUP) for name, target in BUILT_IN.items()}
    points |= {point.name: point for point in entry_points(group=GROUP)}
    if device.driver not in points:
        raise InputError(f'rig file: there is no driver "{device.driver}". {suggestion(device.driver, points)}')
    driver = points[device.driver].load()(device)
    if not isinstance(driver, role):
        driver.close()
        raise InputError(f'rig file: "{device.driver}" cannot serve as a {role.__name__}. Choose another driver there.')
    return driver


def devices(rig: Rig) -> list[tuple[str, Device, Any]]:
    """Each instrument's part in the rig, its entry, and the interface that it must have."""
    single = [
        ("digitizer", rig.digitizer, Digitizer),
        ("pulser", rig.pulser, Pulser),
        ("switch", rig.switch, Switch),
        ("heater", rig.heater, Heater),
    ]
    parts = [(part, device, role) for part, device, role in single if device is not None]
    return (
        parts
        + [(load.controls, load, LoadFrame) for load in rig.loads]
        + [(sensor.measures, sensor, Sensor) for sensor in rig.sensors]
    )


def lock_folder() -> Path:
    """One folder for all users. The temporary folder is each user's own on Windows and macOS."""
    if sys.platform == "win32":
        return Path(os.environ.get("PROGRAMDATA", "C:/ProgramData")) / "acoustolab"
    return Path("/tmp")


@contextmanager
def holding(rig: Rig) -> Iterator[None]:
    """Lock every instrument's address, so that no other process on this computer uses the rig, under any rig file."""
    with ExitStack() as stack:
        for address in sorted(
            {canonical_address(device.address) or f"{rig.name} {device.driver}" for _, device, _ in devices(rig)}
        ):
            path = lock_folder() / f"acoustolab-{hashlib.sha256(address.encode()).hexdigest()[:16]}.lock"
            try:
                stack.enter_context(FileLock(path, timeout=0, mode=0o666))
            except PermissionError:
                raise InstrumentError(
                    f'rig "{rig.name}" is locked by another user. If nobody is using {address}, delete {path}.'
                ) from None
            except Timeout:
                raise InstrumentError(
                    f'rig "{rig.name}" is in use: another process holds {address}. Wait for it, or stop it.'
                ) from None
        yield


@contextmanager
def open_bench(rig: Rig, clock: Clock) -> Iterator[Bench]:
    with holding(rig), ExitStack() as stack:
        made: dict[str, Any] = {}
        for part, device, role in devices(rig):
            made[part] = make_driver(device, role)
            stack.callback(_close, made[part])
        frames, sensors = (
            {load.controls: made[load.controls] for load in rig.loads},
            {s.measures: made[s.measures] for s in rig.sensors},
        )
        pulser, switch, heater = map(made.get, ("pulser", "switch", "heater"))
        yield Bench(rig, clock, made["digitizer"], pulser, switch, dict(frames), dict(sensors), heater)


def _close(driver: Any) -> None:
    with suppress(Exception):
        driver.close()
