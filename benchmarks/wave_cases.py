"""Surveys and acoustic emissions from the elastic wave equation, with no rays. Nothing here comes from the product.

The wavefield is the sum of the plane waves of a uniform, periodic box, so it has the near field, both S waves and the
radiation patterns. The rock has no free surface: the waves of the neighbouring boxes stand in for its reflections.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from array_cases import Rock, name, write_sensors
from numpy.random import Generator
from scipy.signal import butter, sosfilt
from scipy.spatial.transform import Rotation

LENGTH, RADIUS, DT, SAMPLES, BEFORE = 0.076, 0.019, 1e-7, 800, 200
SAMPLE = "sample: {length: 76 mm, diameter: 38 mm, density: 2.4 g/cm^3}"
#: The box (m), and the standard deviation of a source's Gaussian extent (m).
BOX, SOURCE_SIZE = np.array([0.096, 0.096, 0.16]), 0.00075
#: The plane waves' frequencies are rounded to one over so many samples.
PERIOD = 2**16
#: The waves die away in this time (s), and the sensors pass this band (Hz).
DECAY, BAND = 20e-6, (1.5e5, 9e5)


def rings() -> np.ndarray:
    """Three rings of four."""
    turns = np.radians(90 * np.arange(12) + 35 * (np.arange(12) // 4))
    return np.column_stack([RADIUS * np.cos(turns), RADIUS * np.sin(turns), np.repeat([0.012, 0.036, 0.064], 4)]).round(
        5
    )


class Wavefield:
    def __init__(self, rock: Rock) -> None:
        greatest = 3.4 / SOURCE_SIZE
        counts = np.ceil(greatest * BOX / (2 * np.pi)).astype(int)
        grid = np.mgrid[-counts[0] : counts[0] + 1, -counts[1] : counts[1] + 1, : counts[2] + 1]
        wavenumbers = 2 * np.pi * grid.reshape(3, -1).T / BOX
        self.wavenumbers = wavenumbers[np.linalg.norm(wavenumbers, axis=1) < greatest]
        own = rock.turn.inv().apply(self.wavenumbers)
        squares, vectors = np.linalg.eigh(np.einsum("ijkl,ni,nk->njl", rock.stiffness, own, own, optimize=True))
        #: `(wavenumbers, waves, 3)`
        self.polarisations = np.einsum("ij,njm->nmi", rock.turn.as_matrix(), vectors)
        self.bins = np.rint(np.sqrt(squares.clip(0)) / (2 * np.pi) * DT * PERIOD).astype(int).ravel()
        # A wave and its opposite are taken together, and both are listed where they are horizontal.
        self.weights = np.exp(-0.5 * SOURCE_SIZE**2 * np.sum(self.wavenumbers**2, axis=1))
        self.weights[self.wavenumbers[:, 2] == 0] /= 2

    def of_force(self, source: np.ndarray, place: np.ndarray, start: float) -> np.ndarray:
        """The source is a sensor, which pushes on the plug's side."""
        phases = np.cos(self.wavenumbers @ (place - source))
        return self._trace((self.polarisations @ _outward(source)) * phases[:, None], place, start)

    def of_crack(self, moment: np.ndarray, source: np.ndarray, places: np.ndarray, starts: np.ndarray) -> np.ndarray:
        excited = np.einsum("nmi,ni->nm", self.polarisations, self.wavenumbers @ moment)
        return np.array(
            [
                self._trace(excited * np.sin(self.wavenumbers @ (place - source))[:, None], place, start)
                for place, start in zip(places, starts, strict=True)
            ]
        )

    def _trace(self, excited: np.ndarray, place: np.ndarray, start: float) -> np.ndarray:
        """What a sensor gives of the particle velocity across the side, for an impulse at `start` (s)."""
        amplitudes = excited * (self.polarisations @ _outward(place)) * self.weights[:, None]
        spectrum = np.bincount(self.bins, amplitudes.ravel(), PERIOD // 2 + 1)
        first = BEFORE * DT + start
        velocity = np.fft.irfft(spectrum * np.exp(-2j * np.pi * np.fft.rfftfreq(PERIOD, DT) * first))[:SAMPLES]
        since = DT * np.arange(SAMPLES) - first
        return sosfilt(
            butter(2, BAND, "bandpass", fs=1 / DT, output="sos"), velocity * (since > 0) / np.exp(since / DECAY)
        )


def _outward(place: np.ndarray) -> np.ndarray:
    return np.array([*place[:2], 0]) / np.hypot(*place[:2])


def _survey(random: Generator, field: Wavefield, places: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """`(sources, receivers, samples)`, with a noise of 0.3% of the usual peak."""
    clean = np.zeros((len(places), len(places), SAMPLES))
    for one, other in zip(*np.triu_indices(len(places), 1), strict=True):
        clean[one, other] = clean[other, one] = field.of_force(places[one], places[other], delays[one] + delays[other])
    return clean / np.median(np.abs(clean).max(axis=2)) + random.normal(0, 0.003, clean.shape)


def _emissions(
    random: Generator, field: Wavefield, places: np.ndarray, delays: np.ndarray, sources: np.ndarray
) -> Iterator[np.ndarray]:
    """Cracks that slip and open or close, with b = 1. The weakest have a noise of 1% of their usual peak."""
    for source in sources:
        normal, slip, _ = Rotation.random(random_state=random).as_matrix()
        moment = np.outer(normal, slip) + np.outer(slip, normal)
        moment += random.normal(0, 0.3) * (np.eye(3) + 2 * np.outer(normal, normal))
        clean = field.of_crack(moment, source, places, delays + random.uniform(-5e-6, 0))
        size = 10 ** random.exponential(np.log10(np.e)) / np.median(np.abs(clean).max(axis=1))
        yield size * clean + random.normal(0, 0.01, clean.shape)


def write_lab(folder: Path, random: Generator, rock: Rock, events: int) -> np.ndarray:
    """An experiment of one stage, whose sensors have delays of 0.5 ± 0.1 µs. Returns the sources."""
    (folder / "waves").mkdir(parents=True)
    field, places, rows = Wavefield(rock), rings(), ["file,channel,source,receiver,event"]
    delays = random.normal(0.5e-6, 0.1e-6, len(places))
    radius, turn = RADIUS * np.sqrt(random.random(events)), random.uniform(0, 2 * np.pi, events)
    sources = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), random.uniform(0.008, 0.068, events)])
    for source, volts in enumerate(_survey(random, field, places, delays)):
        np.save(folder / (file := f"waves/{name(source)}.npy"), volts.astype(np.float32))
        rows += [f"{file},#{at},{name(source)},{name(at)}," for at in range(len(places)) if at != source]
    for number, volts in enumerate(_emissions(random, field, places, delays, sources)):
        np.save(folder / (file := f"waves/e{number}.npy"), volts.astype(np.float32))
        rows += [f"{file},#{at},,{name(at)},e{number}" for at in range(len(places))]
    write_sensors(folder, places)
    (folder / "traces.csv").write_text("\n".join([*rows, ""]))
    timing = f"sample_interval: {DT} s\nstart_time: {-BEFORE * DT} s"
    (folder / "experiment.yaml").write_text(f"name: waves\n{SAMPLE}\nsensors: sensors.csv\n{timing}\n")
    return sources
