"""The virtual rig: emulators on loopback sockets in front of the simulated rock, and its rig file."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...lab_config import Experiment
from ...lab_config.loads import AXES
from ...lab_config.rig import Rig
from ..acquisition.plan import ECHO, reflection_shots, shot_label
from .berea import MODES
from .cell import Cell, VirtualOperator
from .clock import SkippingClock
from .emulators.bench_devices import ControllerEmulator, GeneratorEmulator, SwitchEmulator
from .emulators.isco import IscoEmulator
from .emulators.lakeshore import HeaterEmulator
from .emulators.scopes import SCOPES
from .emulators.scpi import Emulator
from .emulators.vindum import VindumEmulator
from .jacket import Jacket
from .pulses import Array
from .rock import Rock
from .seeded_rock import SeededRock

#: Volts rms on one pulse's trace; Pa rms on a load's reading.
NOISE, GAUGE_NOISE = 0.01, 500.0
#: Seconds between two pulses.
PERIOD = 0.05
#: The rig's limits for a block's ram and for a cell.
BLOCK_LIMIT, CELL_LIMIT = 30e6, 130e6
PLUG_DRIVERS = {"differential": "scpi-load", "pore": "isco", "confining": "isco"}
#: The followed frame's rate (Pa/s), and the strength (Pa) of the rock in it.
FRAME_RATE, FRAME_PEAK = 1e6 / 60, 12e6
BLOCK_DRIVERS: dict[str, str] = dict.fromkeys(AXES, "isco")


class VirtualRig:
    """A block gets a ram on each axis; a plug a confining pump, a pore pump and an analogue-driven ram.

    `drivers` names the loads instead, in the order of their release, each with `isco`, `vindum`, `scpi-load` or
    `operator`. If a stage gives a temperature there is a heater. For `protocol.follow` there is a frame that loads by
    itself, until the rock breaks. An experiment's sensors are wired as a `Jacket`. With a `seed` the rock is a
    `SeededRock`, in place of the Berea.
    """

    def __init__(
        self,
        experiment: Experiment,
        scope: str = "tektronix",
        memory: Path | None = None,
        timeout: float = 5.0,
        drivers: Mapping[str, str] | None = None,
        seed: int | None = None,
    ) -> None:
        self.clock, self.timeout, self.random = SkippingClock(), timeout, np.random.default_rng(seed)
        self.rock = Rock(experiment, self.clock, memory) if seed is None else SeededRock(experiment, self.clock, seed)
        self.noise = NOISE
        plug = experiment.of_plugs
        labels = [*(("P3", "S31", "S32") if plug else MODES), *map(shot_label, reflection_shots(experiment))]
        labels += [f"{mode} {ECHO}" for mode in (("P3", "S31", "S32") if plug else MODES)]
        self.labels = {str(1001 + index): label for index, label in enumerate(labels)}
        self.pulser = GeneratorEmulator()
        self.jacket = Jacket(experiment.listed_sensors)
        self.switch = SwitchEmulator({*self.labels, *self.jacket.relays}, lambda: self.pulser.firing)
        meter = {
            "MEASure:TEMPerature?": lambda: 21 + 0.02 * self.random.standard_normal(),
            "MEASure:STRain?": lambda: self.rock.shortening,
        }
        self.scope = SCOPES[scope](self._signal)
        self.scope.random = np.random.default_rng(seed)
        self.scope.spend = lambda pulses: self.clock.sleep(pulses * PERIOD * self.pulser.firing)
        self.emulators: dict[str, Emulator] = {
            "digitizer": self.scope,
            "pulser": self.pulser,
            "switch": self.switch,
            "meter": ControllerEmulator(lambda _: None, meter),
        }
        #: A followed frame's load, by the seconds since the rig was made.
        self.frame: Callable[[float], float] = lambda seconds: FRAME_RATE * seconds
        self._made, self._followed = self.clock.now(), ""
        if experiment.protocol.follow:
            self._followed, self.rock.strength = "differential" if plug else "compression2", FRAME_PEAK
            drivers = {self._followed: "scpi-load"}
        drivers, limit = drivers or (PLUG_DRIVERS if plug else BLOCK_DRIVERS), CELL_LIMIT if plug else BLOCK_LIMIT
        self.cell = Cell(dict.fromkeys(drivers, limit), experiment.one_sample.strength)
        self.history = self.cell.history
        #: Loads that stay where they are, whatever their setpoints.
        self.stuck: set[str] = set()
        #: By load, what a gauge that has frozen goes on reading (Pa).
        self.frozen: dict[str, float] = {}
        #: By load, the rate of its leak (Pa/s); and the time up to which the leaks have acted.
        self._leaks: dict[str, float] = {}
        self._leaked_until, self._turn = self.clock.now(), threading.RLock()
        self.operator = VirtualOperator(lambda name, value: self._push(name, 1.0, value), self.true_loads)
        faces = experiment.one_sample.face_areas
        loads = [
            self._load(name, driver, faces[int(name[-1]) - 1 if name in AXES else 2], limit)
            for name, driver in drivers.items()
        ]
        heater = self._heater() if any(stage.temperature for stage in experiment.stages) else None
        thermometer = self._entry("meter", "scpi-sensor", read="MEAS:TEMP?") | {"measures": "temperature"}
        strain_gauge = self._entry("meter", "scpi-sensor", read="MEAS:STR?") | {"measures": "shortening3"}
        self.rig = Rig.model_validate(
            {
                "name": "virtual",
                "digitizer": self._entry("digitizer", scope.partition(":")[0]),
                "pulser": self._entry(
                    "pulser",
                    "scpi-generator",
                    frequency=f"{self.rock.transducer.frequency:g} Hz",
                    amplitude="10 V",
                    repetition=f"{1 / PERIOD:g} Hz",
                ),
                "switch": self._entry("switch", "scpi-switch")
                | {"routes": {label: channel for channel, label in self.labels.items()} | self.jacket.routes},
                "loads": loads,
                "sensors": [strain_gauge] if heater else [thermometer, strain_gauge],
                "heater": heater,
                "safe_state": [{"load": name} for name in drivers if name != self._followed],
                "outage": {"hold": "5 min", "keep_trying": "10 min"},
            }
        )

    def _entry(self, part: str, driver: str, **options: str) -> dict[str, Any]:
        port = self.emulators[part].port
        address = f"127.0.0.1:{port}" if driver in ("isco", "vindum") else f"TCPIP::127.0.0.1::{port}::SOCKET"
        return {"driver": driver, "address": address, "timeout": f"{self.timeout} s", "options": options}

    def _heater(self) -> dict[str, Any]:
        self.emulators["heater"] = HeaterEmulator(self.clock)
        return self._entry("heater", "lakeshore", power="high") | {"limit": "200 degC", "rate": "5 K/min"}

    def _load(self, name: str, driver: str, face: float, limit: float) -> dict[str, Any]:
        entry = {"controls": name, "limit": f"{limit} Pa", "rate": "3 MPa/min", "followed": name == self._followed}
        fluid = name in ("confining", "pore")
        if driver == "operator":
            return entry | {"driver": driver, "address": f"beside port {self.pulser.port}"}
        if driver == "scpi-load":
            per_volt = 1.2 * limit / 10
            self.emulators[name] = ControllerEmulator(
                partial(self._push, name, per_volt), {"MEASure:VOLTage?": partial(self._gauge, name, per_volt)}
            )
            unit = f"{per_volt} Pa" if fluid else f"{per_volt * face} N"
            return entry | self._entry(name, driver, set="SOUR:VOLT {value}", read="MEAS:VOLT?", unit=unit)
        # A ram's piston has half the area of the face.
        gearing = 1.0 if fluid else 0.5
        push, gauge = partial(self._push, name, gearing), partial(self._gauge, name, gearing)
        self.emulators[name] = pump = (IscoEmulator if driver == "isco" else VindumEmulator)(push, gauge)
        if isinstance(pump, IscoEmulator) and (held := self.rock.loads.get(name)):
            pump.hold(held / gearing)
        entry |= self._entry(name, driver, pause="0 s")
        return entry | ({"piston_area": f"{gearing * face} m^2"} if gearing < 1 else {})

    def leak(self, name: str, rate: float) -> None:
        """From now on the load falls at `rate` (Pa/s), and its pump can only lower it further. 0 mends that."""
        with self._turn:
            self.true_loads()
            self._leaks[name] = rate

    def true_loads(self) -> dict[str, float]:
        """What the sample bears now."""
        with self._turn:
            now = self.clock.now()
            seconds, self._leaked_until = now - self._leaked_until, now
            for name, rate in list(self._leaks.items()):
                if rate * seconds and (load := self.rock.loads.get(name)):
                    self._bear(name, max(load - rate * seconds, 0.0))
            return dict(self.rock.loads)

    def _bear(self, name: str, stress: float) -> None:
        self.rock.set_load(name, self.rock.bears(name, stress))
        self.cell.note(self.clock.now(), name, dict(self.rock.loads))

    def _push(self, name: str, factor: float, value: float) -> None:
        with self._turn:
            now = self.true_loads().get(name, 0.0)
            if name not in self.stuck:
                self._bear(name, min(factor * value, now) if self._leaks.get(name) else factor * value)

    def _run_frame(self) -> None:
        if self._followed:
            stress = self.frame(self.clock.now() - self._made)
            self.rock.set_load(self._followed, self.rock.bears(self._followed, stress))

    def _gauge(self, name: str, factor: float) -> float:
        self._run_frame()
        load = self.frozen.get(name, self.true_loads().get(name, 0.0))
        return (load + GAUGE_NOISE * self.random.standard_normal() * (load > 0)) / factor

    def _signal(self, times: Array) -> tuple[Array, float] | None:
        if not self.pulser.firing:
            return None
        self._run_frame()
        closed = list(self.switch.closed)
        if self.jacket.relays.keys() & closed:
            return self.jacket.volts(self.rock, closed, times), self.noise
        return self.rock.volts(self.labels[closed[0]] if len(closed) == 1 else None, times), self.noise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for emulator in self.emulators.values():
            emulator.close()
        if self.cell.harm:
            raise AssertionError(f"In the virtual cell, {self.cell.harm[0]}")
