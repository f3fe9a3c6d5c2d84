"""Small simulated experiments of each everyday kind, as a lab would have saved them."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...physics.pores import crack_softening, gassmann
from .pulses import Array, SimulatedArrival, Transducer, crosstalk, digitize, synthesize
from .sensor_array import sensor_array

PLUG_PROBE, PLUG_TIMES = Transducer(1e6, rise=0.7, damping=1.5), np.arange(-200, 1400) * 4e-8
DELAYS, DELAY_LINE = {"P": 1.2e-6, "S": 2.1e-6}, "delays: {P: 1.2 us, S: 2.1 us}"


class _Folder:
    """Collects the traces and the lines of one experiment's files."""

    def __init__(self, path: Path, columns: str, seed: int) -> None:
        (path / "waves").mkdir(parents=True, exist_ok=True)
        self.path, self.listed, self.random = path, [f"file,{columns}"], np.random.default_rng(seed)

    def save(self, cells: list[str], times: Array, volts: Array, noise: float = 0.005) -> None:
        name = f"waves/{'_'.join(cells)}.csv"
        volts = digitize(volts + noise * self.random.standard_normal(len(times)), 1.6, bits=10)
        np.savetxt(
            self.path / name, np.column_stack([times, volts]), "%.7g", ",", header="time (s),amplitude (V)", comments=""
        )
        self.listed.append(",".join([name, *cells]))

    def shoot_plug(self, name: str, length: float, vp: float, vs: float) -> None:
        """A P trace, and an S trace with the P wave that its transducer also emits."""
        first = {"P": DELAYS["P"] + length / vp, "S": DELAYS["S"] + length / vs}
        for mode, precursor in (("P3", 0.0), ("S31", 0.08)):
            onset = first[mode[0]]
            arrivals = [
                SimulatedArrival(onset, 1),
                SimulatedArrival(1.2 * onset, -0.4),
                SimulatedArrival(first["P"], precursor),
            ]
            volts = synthesize(PLUG_TIMES, arrivals, PLUG_PROBE) + 0.2 * crosstalk(PLUG_TIMES, PLUG_PROBE)
            self.save([name, mode], PLUG_TIMES, volts)

    def write(self, name: str, lines: Iterable[str]) -> None:
        (self.path / name).write_text("\n".join([*lines, ""]), encoding="utf-8")

    def finish(self, name: str, about: str, lines: Iterable[str]) -> None:
        self.write("traces.csv", self.listed)
        self.write("experiment.yaml", [f"# Simulated: {about}", f"name: {name}", "simulated: true", *lines])


def batch(path: Path) -> None:
    """Sandstones by the lines of Han, Nur and Morgan (1986), of which one is cracked."""
    folder = _Folder(path, "sample,mode", 1986)
    rows, uniform = ["sample,length (mm),diameter (mm),mass (g),porosity (%),depth (m),well"], folder.random.uniform
    for index in range(30):
        name, length, porosity, clay = (
            f"A-{index + 1:02}",
            round(uniform(38, 55), 2),
            uniform(0.04, 0.28),
            uniform(0.02, 0.1),
        )
        cracked = 0.8 if index == 16 else 1.0
        vp, vs = 5590 - 6930 * porosity - 2180 * clay, 3520 - 4910 * porosity - 1890 * clay
        folder.shoot_plug(name, length / 1e3, cracked * vp, cracked * vs)
        mass = (2.65 - 1.65 * porosity) * np.pi / 4 * 25.4**2 * length / 1e3
        rows.append(
            f"{name},{length},25.4,{mass:.2f},{100 * porosity:.1f},{2100 + 3.5 * index},North {1 + index // 15}"
        )
    folder.write("samples.csv", rows)
    folder.finish("demo-batch", "30 plugs on the bench.", ["samples: samples.csv", "against: porosity", DELAY_LINE])


def series(path: Path) -> None:
    """A plug that is warmed and cooled, and loses 0.04% of its velocity for each kelvin."""
    folder, probe, times = _Folder(path, "stage,mode", 2006), Transducer(4e5), np.arange(-400, 3000) * 1e-7
    ways = np.append(1, 1 + folder.random.uniform(0.15, 14, 250))
    sizes = np.append(0.8, 0.16 * folder.random.standard_normal(250) * np.exp(-ways[1:] / 5))
    stages = []
    for hour, celsius in enumerate([20, 24, 29, 34, 39, 44, 48, 50, 45, 38, 31, 26, 22]):
        first = 0.06 / (3200 * (1 - 4e-4 * (celsius - 20)))
        arrivals = [SimulatedArrival(DELAYS["P"] + first * way, size) for way, size in zip(ways, sizes, strict=True)]
        swell = 0.08 * np.sin(2 * np.pi * (7e3 * times + folder.random.uniform()))
        folder.save([f"hour-{hour}", "P3"], times, synthesize(times, arrivals, probe) + swell, noise=0.01)
        stages.append(f"  - {{name: hour-{hour}, time: {hour} h, temperature: {celsius} degC}}")
    sample = "sample: {length: 60 mm, diameter: 50 mm, density: 2.2 g/cm^3, symmetry: isotropic}"
    folder.finish("demo-series", "a plug that is warmed and cooled.", [sample, DELAY_LINE, "stages:", *stages])


def echo(path: Path) -> None:
    """An aluminium bar in tension along x1, measured across. Hughes and Kelly (1953) give its velocities."""
    folder, probe, times = _Folder(path, "stage,mode,geometry", 1953), Transducer(5e6), np.arange(-100, 3000) * 1.6e-8
    density, lame, mu, (el, m, n) = 2700.0, 57e9, 26.5e9, (-252e9, -325e9, -351e9)
    slopes = {
        "P3": (lame + 2 * mu, 2 * el - 2 * lame / mu * (m + lame + 2 * mu)),
        "S31": (mu, m + lame * n / (4 * mu) + lame + 2 * mu),
        "S32": (mu, m - (lame + mu) / (2 * mu) * n - 2 * lame),
    }
    stages = []
    for tension in range(0, 151, 25):
        dilatation = tension * 1e6 / (3 * lame + 2 * mu)
        for mode, (modulus, slope) in slopes.items():
            trip = 2 * 0.02 * (1 - lame / (2 * mu) * dilatation) / np.sqrt((modulus + slope * dilatation) / density)
            arrivals = [
                SimulatedArrival(0.4e-6 + count * trip, 0.65**count, count * trip / 3000) for count in range(1, 8)
            ]
            folder.save(
                [f"pull-{tension}", mode, "echo"], times, synthesize(times, arrivals, probe) + 4 * probe.pulse(times)
            )
        stages.append(f"  - {{name: pull-{tension}, compression: [{-tension} MPa, 0 MPa, 0 MPa]}}")
    sample = "sample: {size: [200 mm, 40 mm, 20 mm], density: 2.70 g/cm^3, symmetry: isotropic}"
    folder.finish("demo-echo", "echoes across an aluminium bar in tension.", [sample, "stages:", *stages])


def _triaxial_log() -> Array:
    """Rows of differential stress (Pa) and axial and radial shortening: two loops, a peak at 90 MPa, and softening."""
    turns = np.array([0, 30, 18, 55, 38, 90]) * 1e6
    stress = np.concatenate([np.linspace(a, b, int(abs(b - a) / 2.5e5), endpoint=False) for a, b in pairwise(turns)])
    stress = np.append(stress, turns[-1])
    most = np.maximum.accumulate(stress)
    cracking = 0.002 * (most / turns[-1]) ** 8
    axial, radial = stress / 24e9 + most / 72e9 + cracking, -0.2 * (stress / 24e9 + most / 72e9) - 1.3 * cracking
    after = np.linspace(0, 1, 61)[1:]
    failing = [turns[-1] * (1 - 0.45 * after**1.5), axial[-1] + 0.003 * after, radial[-1] - 0.006 * after]
    return np.column_stack([np.append(*pair) for pair in zip((stress, axial, radial), failing, strict=True)])


def triaxial(path: Path) -> None:
    """Young's modulus is 18 GPa on first loading and 24 GPa in the loops, and Poisson's ratio 0.2."""
    folder, log = _Folder(path, "stage,mode", 1979), _triaxial_log()
    rows, peak = (
        ["Time (s),Pc (MPa),Pp (MPa),SigD (MPa),Axial strain (%),Radial strain (%),Trace"],
        np.argmax(log[:, 0]),
    )
    for index, (stress, axial, radial) in enumerate(log):
        names = [""]
        if index % 22 == 2:
            closing, damage = 1 - np.exp(-stress / 25e6), np.clip(-radial / 0.004, 0, 2.5) ** 2 * (1 + (index > peak))
            vp, vs = 3700 + 300 * closing - 35 * damage, 2300 + 110 * closing - 25 * damage
            folder.shoot_plug(shot := f"shot-{index // 22 + 1}", 0.05 * (1 - axial), vp, vs)
            names = [f"{shot}_P3.csv", f"{shot}_S31.csv"]
        for half, name in enumerate(names):
            read = np.array([stress / 1e6, 100 * axial, 100 * radial]) + folder.random.normal(0, [0.02, 1e-4, 1e-4])
            rows.append(f"{5 * index + half},12,2,{read[0]:.3f},{read[1]:.5f},{read[2]:.5f},{name}")
    folder.write("frame.csv", rows)
    columns = ["file: frame.csv", "time: Time", "trace_names: Trace", "confining: Pc", "pore: Pp", "differential: SigD"]
    columns.append("shortening: [Radial strain, Radial strain, Axial strain]")
    sample = "sample: {length: 50 mm, diameter: 25 mm, density: 2.3 g/cm^3, symmetry: isotropic}"
    lines = [sample, DELAY_LINE, "load_log:", *(f"  {column}" for column in columns)]
    folder.finish("demo-triaxial", "a triaxial test to failure, with its frame's log.", lines)


def dry_and_saturated(path: Path) -> None:
    """A quartz sandstone of 20% porosity with a crack density of 0.5, in the folders `dry` and `saturated`."""
    pressure, host = np.array([2, 4, 7, 10, 15, 20, 30, 40, 55, 70]), np.array([16e9, 15e9])
    bulk, shear = host[:, None] / (1 + np.outer(crack_softening(*host), 0.5 * np.exp(-pressure / 12)))
    # Water that cannot leave the cracks in time stiffens them beyond Gassmann's prediction.
    trapped = gassmann(bulk + 0.4 * (host[0] - bulk), 37e9, 2.19e9, 0.2)
    for seed, (state, density, modulus) in enumerate((("dry", 2120.0, bulk), ("saturated", 2319.6, trapped))):
        folder = _Folder(path / state, "stage,mode", 1951 + seed)
        for load, k, g in zip(pressure, modulus, shear, strict=True):
            folder.shoot_plug(f"p{load}", 0.05, np.sqrt((k + 4 / 3 * g) / density), np.sqrt(g / density))
        sample = f"sample: {{length: 50 mm, diameter: 25 mm, density: {density / 1e3:.3f} g/cm^3, symmetry: isotropic}}"
        stages = (f"  - {{name: p{load}, confining: {load} MPa}}" for load in pressure)
        folder.finish(f"demo-{state}", f"a {state} sandstone under pressure.", [sample, DELAY_LINE, "stages:", *stages])


#: By kind: writes its files into a folder.
EXAMPLES: dict[str, Callable[[Path], object]] = {
    "batch": batch,
    "series": series,
    "echo": echo,
    "triaxial": triaxial,
    "array": sensor_array,
    "compare": dry_and_saturated,
}
