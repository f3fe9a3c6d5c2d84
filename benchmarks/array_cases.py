"""Surveys and acoustic emissions with known answers. Nothing here comes from the product.

Traveltimes are by brute force: the latest of all plane wavefronts, each with the largest eigenvalue of the rotated
stiffness tensor. The pulse is a resonator's answer to a ramp, which broadens along its path.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

LENGTH, RADIUS, DT, SAMPLES, BEFORE = 0.1, 0.02, 1e-7, 1024, 300
SAMPLE = "sample: {length: 100 mm, diameter: 40 mm, density: 2.5 g/cm^3}"


@dataclass(frozen=True)
class Rock:
    vp0: float = 4000.0
    epsilon: float = 0.0
    delta: float = 0.0
    tilt: float = 0.0
    azimuth: float = 0.0

    @cached_property
    def turn(self) -> Rotation:
        return Rotation.from_euler("yz", [self.tilt, self.azimuth], degrees=True)

    @property
    def axis(self) -> np.ndarray:
        return self.turn.apply([0, 0, 1])

    @property
    def stiffness(self) -> np.ndarray:
        """The tensor over the density, with x3 along the rock's axis."""
        c33, c44 = self.vp0**2, (self.vp0 / 1.8) ** 2
        c11, c13 = c33 * (1 + 2 * self.epsilon), np.sqrt((c33 - c44) * (c33 * (1 + 2 * self.delta) - c44)) - c44
        voigt = np.diag([c11, c11, c33, c44, c44, 1.2 * c44])
        voigt[0, 1] = voigt[1, 0] = c11 - 2.4 * c44
        voigt[:2, 2] = voigt[2, :2] = c13
        index = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
        return voigt[index[:, :, None, None], index[None, None]]

    def phase_velocity(self, normals: np.ndarray) -> np.ndarray:
        own = self.turn.inv().apply(normals)
        return np.sqrt(np.linalg.eigvalsh(np.einsum("ijkl,ni,nk->njl", self.stiffness, own, own))[:, 2])

    @cached_property
    def _slownesses(self) -> np.ndarray:
        angles = np.linspace(0, np.pi / 2, 1500)
        normals = np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])
        return normals[:, ::2] / self.phase_velocity(self.turn.apply(normals))[:, None]

    def traveltimes(self, rays: np.ndarray) -> np.ndarray:
        along = np.abs(rays @ self.axis)
        across = np.sqrt(np.maximum(np.sum(rays**2, axis=1) - along**2, 0))
        return (np.column_stack([across, along]) @ self._slownesses.T).max(axis=1)


def random_rock(random: Generator) -> Rock:
    limits = ((3200, 5200), (0.08, 0.3), (-0.05, 0.2), (15, 75), (0, 360))
    return Rock(*(random.uniform(*each) for each in limits))


def jacket() -> np.ndarray:
    """Four rings of three."""
    turns = np.radians(120 * np.arange(12) + 50 * (np.arange(12) // 3))
    heights = np.repeat([0.015, 0.038, 0.062, 0.085], 3)
    return np.column_stack([RADIUS * np.cos(turns), RADIUS * np.sin(turns), heights]).round(5)


def name(index: int) -> str:
    return f"S{index + 1:02}"


def traces(
    random: Generator,
    onsets: np.ndarray,
    traveltimes: np.ndarray,
    amplitudes: np.ndarray,
    frequency: float,
    noise: float,
) -> np.ndarray:
    """P, a louder S and a coda, in coloured noise. Time is zero at the sample `BEFORE`."""
    times, found = DT * (np.arange(SAMPLES) - BEFORE), 0.0
    own = frequency / (1 + traveltimes[:, None] / 150e-6)
    for later, size in ((0, 1), (0.8, 2.5), (1.3, 1.2), (2.0, 0.8)):
        cycles = np.maximum(times - (onsets + later * traveltimes)[:, None], 0) * own
        sign = random.choice([-1, 1], (len(onsets), 1)) if later else 1
        found = found + sign * size * (1 - np.exp(-5 * cycles)) * np.exp(-0.9 * cycles) * np.sin(2 * np.pi * cycles)
    hiss = lfilter([0.8], [1, -0.6], random.standard_normal((len(onsets), SAMPLES)))
    return amplitudes[:, None] * found + noise * hiss


def survey(
    random: Generator, rock: Rock, places: np.ndarray, delays: np.ndarray, noise: float = 0.01
) -> Iterator[tuple]:
    """For each source: its index, its receivers', and their traces."""
    for source in range(len(places)):
        others = np.delete(np.arange(len(places)), source)
        times = rock.traveltimes(places[others] - places[source])
        yield source, others, traces(random, times + delays[source] + delays[others], times, 6e-6 / times, 8e5, noise)


def points_inside(random: Generator, count: int) -> np.ndarray:
    radius, turn = RADIUS * np.sqrt(random.random(count)), random.uniform(0, 2 * np.pi, count)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), random.uniform(0.01, 0.09, count)])


def emission(random: Generator, rock: Rock, places: np.ndarray, delays: np.ndarray, source: np.ndarray) -> np.ndarray:
    """A shear crack of any orientation, with b = 1 and some tension. Its nodal planes leave some sensors without P."""
    rays, (normal, slip, _) = places - source, Rotation.random(random_state=random).as_matrix()
    times, directions = rock.traveltimes(rays), rays / np.linalg.norm(rays, axis=1)[:, None]
    radiation = 2 * (directions @ normal) * (directions @ slip) + random.normal(0, 0.3)
    amplitudes = 10 ** random.exponential(np.log10(np.e)) * radiation * 4e-6 / np.maximum(times, 1e-6)
    return traces(random, times - times.min() + delays, times, amplitudes, random.lognormal(np.log(7e5), 0.15), 0.01)


def write_sensors(folder: Path, places: np.ndarray) -> None:
    rows = (f"{name(index)},{x1:.2f},{x2:.2f},{x3:.2f}\n" for index, (x1, x2, x3) in enumerate(1e3 * places))
    (folder / "sensors.csv").write_text("sensor,x1 (mm),x2 (mm),x3 (mm)\n" + "".join(rows))


def write_lab(
    folder: Path, random: Generator, rock: Rock, events: int, surveyed: bool = True, more: str = ""
) -> np.ndarray:
    """An experiment of one stage, whose sensors have delays of 0.3 ± 0.1 µs if there is a survey. Returns the
    sources."""
    (folder / "waves").mkdir(parents=True, exist_ok=True)
    places, rows = jacket(), ["file,channel,source,receiver,event"]
    delays, sources = random.normal(0.3e-6, 0.1e-6, len(places)) * surveyed, points_inside(random, events)
    for source, others, volts in survey(random, rock, places, delays) if surveyed else ():
        np.save(folder / (file := f"waves/{name(source)}.npy"), volts.astype(np.float32))
        rows += [f"{file},#{at},{name(source)},{name(other)}," for at, other in enumerate(others)]
    for number, source in enumerate(sources):
        volts = emission(random, rock, places, delays, source)
        np.save(folder / (file := f"waves/e{number}.npy"), volts.astype(np.float32))
        rows += [f"{file},#{at},,{name(at)},e{number}" for at in range(len(places))]
    write_sensors(folder, places)
    (folder / "traces.csv").write_text("\n".join([*rows, ""]))
    timing = f"sample_interval: {DT} s\nstart_time: {-BEFORE * DT} s"
    (folder / "experiment.yaml").write_text(f"name: jacket\n{SAMPLE}\nsensors: sensors.csv\n{timing}\n{more}\n")
    return sources
