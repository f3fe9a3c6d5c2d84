"""The published Berea experiment as a lab would have saved it: an experiment file, a trace list, CSV files."""

from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

from ...lab_config import Experiment
from .berea import DELAYS, MODES, PUBLISHED, TRANSDUCER, Block
from .pulses import Array, SimulatedArrival, crosstalk, digitize, synthesize

TIMES = np.arange(-200, 2600) * 1e-7
OFFSETS = np.arange(40, 191, 30) * 1e-3
#: Vertical receivers went along seven azimuths; shear ones along the two symmetry planes.
LINES = [("vertical", azimuth) for azimuth in range(0, 91, 15)] + [
    (c, azimuth) for c in ("inline", "crossline") for azimuth in (0, 90)
]
NOISE = 0.003


def write_demo(folder: Path, seed: int = 2003) -> Path:
    """Write the experiment into `folder`, and return its experiment file."""
    (folder / "waves").mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(seed)
    times = [f"{time:.7g}," for time in TIMES]
    listed = ["file,stage,mode,azimuth_deg,offset_mm,component"]

    def shoot(name: str, row: str, arrivals: list[SimulatedArrival]) -> None:
        lines = (
            f"{time}{volts:.5g}\n" for time, volts in zip(times, _recorded(arrivals, random).tolist(), strict=True)
        )
        (folder / "waves" / f"{name}.csv").write_text("time (s),amplitude (V)\n" + "".join(lines), encoding="utf-8")
        listed.append(f"waves/{name}.csv,{row}")

    for stage in PUBLISHED:
        block = Block.published(stage)
        for mode in (mode for mode in MODES if np.isfinite(block.velocity[mode])):
            shoot(f"{stage}_{mode}", f"{stage},{mode},,,", block.transmitted(mode))
        for component, azimuth in LINES if not stage.startswith("rest") else ():
            for offset, arrivals in zip(
                np.rint(OFFSETS * 1e3).astype(int), block.reflected(component, azimuth, OFFSETS), strict=True
            ):
                shoot(
                    f"{stage}_az{azimuth}_{component}_{offset}",
                    f"{stage},reflection,{azimuth},{offset},{component}",
                    arrivals,
                )
    (folder / "traces.csv").write_text("\n".join(listed) + "\n", encoding="utf-8")
    (folder / "experiment.yaml").write_text(experiment_text(), encoding="utf-8")
    return folder / "experiment.yaml"


def _recorded(arrivals: list[SimulatedArrival], random: np.random.Generator) -> Array:
    volts = (
        synthesize(TIMES, arrivals, TRANSDUCER)
        + 0.25 * crosstalk(TIMES, TRANSDUCER)
        + 0.01
        + NOISE * random.standard_normal(len(TIMES))
    )
    return digitize(volts, next(scale for scale in (0.4, 0.64, 1.28, 2.56) if scale > 1.1 * np.abs(volts).max()))


def demo_experiment() -> Experiment:
    return Experiment.model_validate(YAML(typ="safe").load(experiment_text()))


def experiment_text() -> str:
    delays = ", ".join(f"{key}: {delay * 1e6:g} us" for key, delay in DELAYS.items())
    stages = ""
    for name, (load, velocities, _) in PUBLISHED.items():
        unpublished = ", ".join(mode for mode, v in zip(MODES, velocities, strict=True) if not np.isfinite(v))
        without = f", without: [{unpublished}]" if unpublished else ""
        stages += f"  - {{name: {name}, compression: [0 MPa, {load} MPa, 0 MPa]{without}}}\n"
    return (
        "# The experiment of Sarkar, Bakulin and Kranz (2003), simulated with its published velocities.\n"
        "name: berea-block\nsimulated: true\n"
        "sample:\n  size: [304 mm, 304 mm, 152 mm]\n  density: 2.14 g/cm^3\n  symmetry: vti\n  grain_size: 0.2 mm\n"
        f"delays: {{{delays}}}\ntraces: traces.csv\nstages:\n{stages}"
    )
