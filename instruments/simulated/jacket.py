"""The virtual rig's jacket of sensors. The switch can put any of them on the pulser, and any on each input."""

from collections.abc import Collection, Sequence

import numpy as np

from ...lab_config.sensors import Sensor
from .emulators.oscilloscope import INPUTS
from .pulses import Array, SimulatedArrival, crosstalk, synthesize
from .rock import Rock

#: The pulser's place among the inputs.
PULSER = 0
#: The delay (s) of a sensor that states none, and the rock's Q.
DELAY, QUALITY = 0.3e-6, 150.0


class Jacket:
    def __init__(self, sensors: Sequence[Sensor]) -> None:
        relay = {
            (to, sensor.name): str(2001 + 1000 * to + at)
            for to in (PULSER, *INPUTS)
            for at, sensor in enumerate(sensors)
        }
        #: By relay, the input that it connects and the sensor.
        self.relays = {relay[to, sensor.name]: (to, sensor) for to in (PULSER, *INPUTS) for sensor in sensors}
        #: Every path, with as many at a time as the oscilloscope has inputs.
        self.routes: dict[str, str] = {}
        for source in (sensor.name for sensor in sensors):
            others = [sensor.name for sensor in sensors if sensor.name != source]
            for bank in (others[first : first + len(INPUTS)] for first in range(0, len(others), len(INPUTS))):
                closed = [relay[each] for each in enumerate([source, *bank])]
                self.routes[f"{source} > {', '.join(bank)}"] = ",".join(closed)

    def volts(self, rock: Rock, closed: Collection[str], times: Array) -> Array:
        """A row for each input. The P wavefront is the ellipsoid of the rock's velocities along its axes."""
        connected, block = dict(self.relays[relay] for relay in closed if relay in self.relays), rock.block()
        volts = np.tile(0.25 * crosstalk(times, rock.transducer), (len(INPUTS), 1))
        if (source := connected.pop(PULSER, None)) is None:
            return volts
        for to, receiver in connected.items():
            path = np.subtract(receiver.position, source.position) * (1, 1, 1 - rock.shortening)
            travel = float(np.linalg.norm(path / [block.velocity[mode] for mode in ("P1", "P2", "P3")]))
            delay = block.delay("P") + sum(DELAY if each.delay is None else each.delay for each in (source, receiver))
            size = min(block.size) / np.linalg.norm(path) / 2
            waves = [SimulatedArrival(delay + later * travel, float(size), travel / QUALITY) for later in (1, 1.5)]
            volts[to - 1] += synthesize(times, waves, rock.transducer)
        return volts
