"""Our own time for each trace, with instruments that answer at once: python benchmarks/overhead.py"""

import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

from acoustolab.analysis.steps import Runner
from acoustolab.flows.acquisition import acquiring
from acoustolab.instruments.simulated.clock import SkippingClock
from acoustolab.instruments.simulated.pulses import SimulatedArrival, Transducer, synthesize
from acoustolab.lab_config import Experiment
from acoustolab.lab_config.rig import Rig
from acoustolab.store.formats import Waveform

STAGES, TIMES = 100, np.arange(-400, 3696) * 1e-7
PULSE = synthesize(TIMES, [SimulatedArrival(130e-6, 60)], Transducer(350e3))
RECORDS = [np.rint(PULSE + np.random.default_rng(seed).normal(size=len(TIMES))).astype(np.int8) for seed in range(16)]


class Instant:
    """Every instrument at once."""

    period, quantity, manual, load, shots = 1.0, "stress", False, 0.0, 0

    def identify(self) -> str:
        return "instant"

    def configure(self, start: float, end: float, full_scale: float) -> float:
        return 1.0

    def acquire(self, averages: int) -> Waveform:
        self.shots += 1
        return Waveform("1", RECORDS[self.shots % 16], 1e-7, TIMES[0], 1 / 128)

    def read(self) -> float:
        return self.load

    def set(self, value: float) -> None:
        self.load = value

    def ignore(self, *_: object) -> None:
        """There is nothing to do."""

    fire = connect = close = ignore


def main() -> None:
    """Each stage has three transmission modes, analysed as it ends, and 97 reflection traces."""
    experiment = Experiment.model_validate({
        "name": "overhead",
        "sample": {"size": ["0.3 m"] * 3, "density": "2 g/cc"},
        "stages": [{"name": f"s{n}", "compression": ["0", f"{10 * n} kPa", "0"]} for n in range(STAGES)],
        "protocol": {"reflections": [{"azimuths": ["0"], "offsets": [f"{n} mm" for n in range(1, 98)]}]},
    })  # fmt: skip
    routes = {label: str(n) for n, label in enumerate(["P1", "P2", "P3", *(f"vertical 0 {n}" for n in range(1, 98))])}
    device = {"driver": "instant"}
    rig = Rig.model_validate(
        {
            "name": "instant",
            "digitizer": device,
            "pulser": device,
            "switch": device | {"routes": routes},
            "loads": [device | {"controls": "compression2", "limit": "9 MPa", "rate": "1 MPa/min"}],
            "safe_state": [{"load": "compression2"}],
        }
    )
    saved = []

    def say(line: str) -> None:
        if line.startswith("Saved"):
            saved.append(time.perf_counter())

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("acoustolab.instruments.drivers.registry.make_driver", lambda *_: Instant()),
        # The final analysis and report come after the rig has been released.
        mock.patch.object(acquiring, "analyse_and_report"),
    ):
        acquiring.acquire(experiment, rig, SkippingClock(), Path(folder), None, Runner(), say)
    quarters = [1e3 * (part[-1] - part[0]) / (len(part) - 1) for part in np.array_split(saved, 4)]
    print(
        f"{len(saved)} traces; ms a trace in each quarter: {', '.join(f'{ms:.1f}' for ms in quarters)}; last "
        f"over first {quarters[-1] / quarters[0]:.2f}"
    )


if __name__ == "__main__":
    main()
