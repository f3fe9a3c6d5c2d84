"""The simulated rock in its press: any sample, made of the published Berea, with creep and memory."""

import json
import math
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...lab_config import Experiment
from ...lab_config.loads import AXES, principal
from ..acquisition.plan import ECHO
from ..interfaces import Clock
from .berea import MODES, PUBLISHED, TRANSDUCER, Block
from .pulses import Array, Transducer, crosstalk, synthesize

#: This share of a change in load is felt only gradually, with this time constant (s).
CREEP, CREEP_TIME = 0.05, 40.0
#: Young's modulus (Pa), for the strain gauge.
MODULUS = 12e9
#: A broken rock bears this share of its peak load.
RESIDUAL = 0.4
_LOADS = np.array([0, 3e6, 6e6, 9e6])
_LOADING, _RESTS = ("initial", "load-3", "load-6", "load-9"), ("initial", "rest-3", "rest-6", "rest-6")


def _change(stages: tuple[str, ...], mode: str, load: float) -> float:
    """The published change in ln V of `mode` under a load along x2; beyond 9 MPa it levels off."""
    velocity = np.array([PUBLISHED[stage][1][MODES.index(mode)] for stage in stages])
    known = np.isfinite(velocity)
    change = np.interp(load, _LOADS[known], np.log(velocity[known] / velocity[0]))
    return float(change * (1 + 0.4 * (1 - math.exp(-max(load - 9e6, 0) / 20e6))))


class Rock:
    """Given a `memory` file, it keeps its load and its history when the program is killed, as a real one does."""

    def __init__(self, experiment: Experiment, clock: Clock, memory: Path | None = None) -> None:
        self.experiment, self.clock, self.memory = experiment, clock, memory
        saved = json.loads(memory.read_text()) if memory and memory.exists() else {}
        # A skipping clock has run ahead of the real one, and must not go back when the program starts again.
        clock.sleep(max(saved.get("time", 0) - clock.now(), 0))
        self.loads: dict[str, float] = saved.get("loads", {})
        self.peak = np.array(saved.get("peak", [0.0] * 3))
        self.unfelt, self.since = np.zeros(3), clock.now()
        #: The differential stress at which it breaks, which the protocol is not told; and when it did.
        self.strength, self.broke_at = math.inf, math.inf
        frequency = min(TRANSDUCER.frequency * 0.152 / min(experiment.one_sample.extent), 1e6)
        self.transducer = Transducer(frequency, TRANSDUCER.rise, TRANSDUCER.damping)

    @property
    def compression(self) -> Array:
        return np.maximum(np.array(principal(self.loads)) - self.loads.get("pore", 0.0), 0)

    @property
    def shortening(self) -> float:
        """What the strain gauge along x3 reads."""
        return self.compression[2] / MODULUS

    def _creep(self) -> None:
        self.unfelt, self.since = self.unfelt * math.exp((self.since - self.clock.now()) / CREEP_TIME), self.clock.now()

    def bears(self, name: str, stress: float) -> float:
        """What a load comes to that is set to `stress`. Past the rock's strength, a ram's falls."""
        if name not in ("differential", *AXES):
            return stress
        across = min(self.loads.get(axis, 0.0) for axis in AXES if axis != name) if name in AXES else 0.0
        if stress - across > self.strength:
            self.broke_at = min(self.broke_at, self.clock.now())
        return min(stress, across + RESIDUAL * self.strength) if self.broke_at < math.inf else stress

    def set_load(self, name: str, stress: float) -> None:
        self._creep()
        before = self.compression
        self.loads[name] = stress
        self.unfelt += CREEP * (self.compression - before)
        self.peak = np.maximum(self.peak, self.compression)
        if self.memory:
            # A rock does not mind a full disk.
            with suppress(OSError):
                draft = self.memory.with_suffix(".draft")
                draft.write_text(json.dumps({"loads": self.loads, "peak": self.peak.tolist(), "time": self.since}))
                draft.replace(self.memory)

    def block(self) -> Block:
        """A load along x1 or x3 acts as the published one along x2 does, with the axes exchanged."""
        self._creep()
        felt, velocity = np.maximum(self.compression - self.unfelt, 0), dict(Block.published("initial").velocity)
        for axis, (load, peak) in enumerate(zip(felt, self.peak, strict=True)):
            exchange = str.maketrans(f"2{axis + 1}", f"{axis + 1}2")
            for mode in MODES:
                like = mode.translate(exchange)
                # The cracks that the greatest load left show only as that load is taken off.
                damage = _change(_RESTS, like, peak) * (1 - load / peak if peak else 0)
                velocity[mode] *= math.exp(_change(_LOADING, like, load) + damage)
        delta1, delta2 = (
            float(np.interp(felt[1], _LOADS, [PUBLISHED[stage][2][plane] for stage in _LOADING])) for plane in (0, 1)
        )
        delays = {key: points[0].delay for key, points in self.experiment.delays.items()}
        return Block(velocity, (delta1, delta2), self.experiment.one_sample.extent, delays)

    def volts(self, label: str | None, times: Array) -> Array:
        """The noise-free signal on the transducers that the rig file calls `label`."""
        arrivals = []
        if label in MODES:
            arrivals = self.block().transmitted(label)
        elif label and label.endswith(ECHO):
            arrivals = self.block().echoed(label.split()[0])
        elif label and " " in label:
            component, azimuth, offset = label.split()
            arrivals = self.block().reflected(component, float(azimuth), np.array([float(offset) * 1e-3]))[0]
        return synthesize(times, arrivals, self.transducer) + 0.25 * crosstalk(times, self.transducer)
