"""A jacketed plug with twelve sensors, loaded to failure: its fabric turns with the load, and a fault forms."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ...physics import christoffel, vti_stiffness
from .pulses import Array, SimulatedArrival, Transducer, crosstalk, digitize, synthesize

LENGTH, RADIUS, DENSITY, CONFINING = 0.1, 0.025, 2450.0, 20.0
PROBE, TIMES = Transducer(7e5, rise=0.7, damping=1.5), np.arange(-120, 480) * 1e-7
#: Three rings of four, each turned against the last.
PLACES = np.array(
    [
        (RADIUS * np.cos(turn), RADIUS * np.sin(turn), height)
        for ring, height in enumerate((0.018, 0.05, 0.082))
        for turn in np.radians(30 * ring + 90 * np.arange(4))
    ]
).round(5)
NAMES = [f"S{number:02}" for number in range(1, len(PLACES) + 1)]
#: The surveys: each one's name, time (s) and differential stress (MPa). The stress runs straight from one to the next.
SURVEYS = (
    ("seated", 0, 0), ("load-40", 400, 40), ("load-80", 800, 80), ("back-40", 1200, 40), ("load-110", 1900, 110),
    ("load-140", 2200, 140), ("peak", 2300, 150),
)  # fmt: skip
#: When the test ends (s), and the stress that the fault then bears (MPa).
END, RESIDUAL = 2400, 90.0
#: The fault's normal; it runs through the plug's centre.
FAULT = np.array([np.cos(np.radians(28)), 0.0, -np.sin(np.radians(28))])
EVENTS, B_VALUE, VP_VS = 500, 1.2, 1.7


def _stress(seconds: Array) -> tuple[Array, Array]:
    """The differential stress (MPa), and the greatest so far."""
    known = np.arange(END + 1.0)
    stress = np.interp(known, [*(time for _, time, _ in SURVEYS), END], [*(load for *_, load in SURVEYS), RESIDUAL])
    return np.interp(seconds, known, stress), np.interp(seconds, known, np.maximum.accumulate(stress))


def _shortening(seconds: Array) -> tuple[Array, Array]:
    """Across the plug and along it. Damage adds to the elastic strain, and the plug swells before it fails."""
    stress, peak = _stress(seconds)
    damage = (peak / 150) ** 6 + np.clip(seconds - SURVEYS[-1][1], 0, None) / 40
    return -0.22 * stress / 30e3 - 0.0016 * damage, stress / 30e3 + 0.0012 * damage


def true_fabric(seconds: float) -> tuple[float, float, float, Array]:
    """Vp0 (m/s), ε, δ and the axis. Cracks along the bedding close, and steep ones open, so the axis leans over."""
    stress, peak = (float(each) / 150 for each in _stress(np.array(seconds)))
    tilt, azimuth = np.radians(25 + 30 * peak**2 + 5 * stress), np.radians(40)
    axis = np.array([np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)])
    return 3800 * (1 + 0.05 * stress - 0.09 * peak**3), 0.14 - 0.04 * stress + 0.1 * peak**3, 0.06, axis


def _traveltimes(seconds: float) -> Callable[[Array], Array]:
    """From a point of the unloaded plug to each sensor, at the P wave's group velocity."""
    vp0, epsilon, delta, axis = true_fabric(seconds)
    c33, c44 = DENSITY * vp0**2, DENSITY * (vp0 / VP_VS) ** 2
    c13 = np.sqrt((c33 - c44) * (c33 * (1 + 2 * delta) - c44)) - c44
    normals = np.linspace(0, np.pi / 2, 91)
    stiffness = vti_stiffness(c11=c33 * (1 + 2 * epsilon), c33=c33, c13=c13, c44=c44, c66=1.2 * c44)
    group = christoffel(stiffness, DENSITY, np.column_stack([np.sin(normals), 0 * normals, np.cos(normals)])).group[
        :, 0
    ]
    across, along = _shortening(np.array(seconds))

    def from_point(point: Array) -> Array:
        rays = (PLACES - point) * (1 - np.array([across, across, along]))
        lengths = np.linalg.norm(rays, axis=1)
        angles = np.arccos(np.clip(np.abs(rays @ axis) / (lengths + 1e-12), 0, 1))
        return lengths / np.interp(angles, np.arctan2(group[:, 0], group[:, 2]), np.linalg.norm(group, axis=1))

    return from_point


def true_events(random: np.random.Generator) -> Iterator[tuple[float, Array, float]]:
    """Each one's time, place and size. Hardly any comes below an earlier peak of stress, and the last lie on the
    fault."""
    seconds = np.arange(END, dtype=float)
    stress, peak = _stress(seconds)
    is_new = (stress >= 0.98 * peak) | (seconds > SURVEYS[-1][1])
    rate = np.where(is_new, 0.3 + (peak / 110) ** 5, 0.015)
    for time in np.sort(random.choice(seconds, EVENTS, p=rate / rate.sum()) + random.random(EVENTS)):
        is_on_fault, place = random.random() < (time - 1950) / 300, np.full(3, np.inf)
        while np.hypot(*place[:2]) > RADIUS or abs(place[2]) > 0.46 * LENGTH:
            place = random.uniform(-1, 1, 3) * (RADIUS, RADIUS, LENGTH / 2)
            place -= is_on_fault * (place @ FAULT + random.normal(0, 1e-3)) * FAULT
        yield (
            float(time),
            place + np.array([0, 0, LENGTH / 2]),
            0.25 * 10 ** random.exponential(1 / (B_VALUE * np.log(10))),
        )


def _save(path: Path, names: list[str], traces: list[Array], random: np.random.Generator) -> None:
    volts = digitize(np.transpose(traces) + 0.002 * random.standard_normal((len(TIMES), len(names))), 10.0, bits=14)
    formats, header = ["%.7g", *["%.4f"] * len(names)], ",".join(["time (s)", *names])
    np.savetxt(path, np.column_stack([TIMES, volts]), formats, ",", header=header, comments="")


def _wave(onset: float, traveltime: float, amplitude: float) -> Array:
    """P, and the S wave behind it."""
    arrivals = [SimulatedArrival(onset, amplitude), SimulatedArrival(onset + (VP_VS - 1) * traveltime, 1.5 * amplitude)]
    return synthesize(TIMES, arrivals, PROBE)


def sensor_array(path: Path) -> None:
    (path / "waves").mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(1991)
    delays, rows = random.normal(0.4e-6, 0.08e-6, len(NAMES)), ["file,channel,stage,source,receiver,event,elapsed (s)"]
    for stage, seconds, _ in SURVEYS:
        for source, times in enumerate(map(_traveltimes(seconds), PLACES)):
            others, file = [each for each in range(len(NAMES)) if each != source], f"waves/{stage}_{NAMES[source]}.csv"
            waves = [_wave(delays[source] + delays[k] + times[k], times[k], 4e-6 / times[k]) for k in others]
            _save(
                path / file,
                [NAMES[k] for k in others],
                [wave + 0.1 * crosstalk(TIMES, PROBE) for wave in waves],
                random,
            )
            rows += [f"{file},{NAMES[k]},{stage},{NAMES[source]},{NAMES[k]},,{seconds}" for k in others]
    for number, (seconds, place, size) in enumerate(true_events(random), 1):
        times, file = _traveltimes(seconds)(place), f"waves/event-{number:03}.csv"
        radiation = random.choice([-1, 1], len(NAMES)) * random.uniform(0.4, 1, len(NAMES))
        amplitudes = size * radiation * 0.01 / np.maximum(np.linalg.norm(PLACES - place, axis=1), 0.005)
        _save(path / file, NAMES, [*map(_wave, times - times.min() + delays, times, amplitudes)], random)
        rows += [f"{file},{name},,,{name},event-{number:03},{seconds:.2f}" for name in NAMES]
    seconds = np.arange(0, END + 1, 2.0)
    log = np.column_stack(
        [seconds, CONFINING + 0 * seconds, _stress(seconds)[0], *(100 * each for each in _shortening(seconds))]
    )
    np.savetxt(
        path / "frame.csv", log, "%.6g", ",", header="Time (s),Pc (MPa),SigD (MPa),Radial (%),Axial (%)", comments=""
    )
    places = [
        f"{name},{x1:.2f},{x2:.2f},{x3:.2f}" for name, (x1, x2, x3) in zip(NAMES, 1e3 * PLACES + 0.0, strict=True)
    ]
    for name, lines in {"traces.csv": rows, "sensors.csv": ["sensor,x1 (mm),x2 (mm),x3 (mm)", *places]}.items():
        (path / name).write_text("\n".join([*lines, ""]), encoding="utf-8")
    (path / "experiment.yaml").write_text(_EXPERIMENT, encoding="utf-8")


_EXPERIMENT = """\
# Simulated: a jacketed plug with twelve sensors. Its fabric turns with the load, and a fault forms.
name: demo-array
simulated: true
sample: {length: 100 mm, diameter: 50 mm, density: 2.45 g/cm^3}
sensors: sensors.csv
velocities: {S: 2.25 km/s}   # The surveys give only P, and the third-order constants need S for the strain.
load_log:
  file: frame.csv
  time: Time
  confining: Pc
  differential: SigD
  shortening: [Radial, Radial, Axial]
"""
