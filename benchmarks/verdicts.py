"""How often each verdict cries out at a rock without its effect, and how large the effect must be to be found.

Usage: verdicts.py [trials without an effect] [trials of each size] [first seed]

The rocks are closed forms with noise, and with errors that all stages share.
They go through the steps that a run calls.
"""

import sys
from collections.abc import Callable
from multiprocessing import Pool

import numpy as np
import pandas as pd
from error_bars import true_velocities

from acoustolab.analysis.arrivals.checks.checked_picks import doubts
from acoustolab.analysis.arrivals.checks.doubts import Specimen
from acoustolab.analysis.results.arrivals import Arrival, MappedVelocity
from acoustolab.analysis.results.measurements import Column, Measurements, density_column
from acoustolab.analysis.results.table import Table
from acoustolab.analysis.rock.damage import damage
from acoustolab.analysis.rock.hysteresis import hysteresis
from acoustolab.analysis.rock.symmetry_tests import asymmetry, ellipticity
from acoustolab.analysis.rock.uniformity import uniformity
from acoustolab.analysis.stress.constants import constants
from acoustolab.analysis.stress.joint_fit import joint_fit
from acoustolab.analysis.stress.ranges import ranges
from acoustolab.lab_config import Fitting

#: Each velocity's own error, the error that a mode's stages share, and that of an NMO velocity: shares of it.
NOISE, SHARED, NMO_NOISE = 0.001, 0.003, 0.01
DENSITY, STAGES, PLUG = 2200.0, (4, 20, 200), ("P2", "S21", "S23")
#: The sizes that are tried, as shares of the velocity.
SIZES = 0.0001 * 2 ** (np.arange(26) / 2)


def block(random: np.random.Generator, load: np.ndarray) -> dict[str, np.ndarray]:
    """A third-order rock under a load along x2, which is elliptical: so its NMO velocities are P1 and P2."""
    vp, uniform = random.uniform(2800, 3800), random.uniform
    toe = {"c111": uniform(-9e12, -4e12), "c112": uniform(-1.5e12, -0.5e12), "c123": uniform(-0.5e12, 0.5e12)}
    return true_velocities(vp, vp / uniform(1.55, 1.8), DENSITY, toe, load)


def measure(random: np.random.Generator, load: np.ndarray, true: dict[str, np.ndarray]) -> Measurements:
    def column(name: str) -> Column:
        own, shared = true[name] * (NMO_NOISE if "nmo" in name else NOISE), true[name] * SHARED
        return Column(true[name] + random.normal(0, own) + random.normal() * shared, own, {name: shared})

    return Measurements(
        stages=[f"s{stage}" for stage in range(len(load))],
        compression=np.outer(load, [0, 1, 0]),
        shortening=np.full((len(load), 3), np.nan),
        transmission={name: column(name) for name in true if "nmo" not in name},
        nmo={name: column(name) for name in true if "nmo" in name},
        density=density_column(DENSITY, 0.005, len(load)),
        symmetry="isotropic",
        reference=0,
    )


def said(outcome: object, words: str) -> bool:
    return any(words in finding.text for finding in outcome.findings)


def up_and_down(random: np.random.Generator, count: int) -> np.ndarray:
    """Half the stages load to 10 MPa; the others come back, to the same loads or to loads between them."""
    up = np.linspace(0, 10e6, count // 2 + 1)
    return np.append(up, (up[-2::-1] + random.integers(2) * up[1] / 2)[: count - len(up)])


def with_a_loop(random: np.random.Generator, count: int, size: float) -> bool:
    """The size is the gap that opens between the branches by the end of the unloading."""
    load = up_and_down(random, count)
    gap = (np.arange(count) > np.argmax(load)) * (load.max() - load) / (load.max() - load[-1])
    true = {mode: values * (1 + size * gap) for mode, values in block(random, load).items() if mode in PLUG}
    return said(hysteresis(measure(random, load, true)), "Found")


def rising(random: np.random.Generator, count: int) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray]:
    """A rising load, the velocities, and each stage's share of the way."""
    load = np.linspace(0, 10e6, count)
    return load, block(random, load), load / load[-1]


def with_asymmetry(random: np.random.Generator, count: int, size: float) -> bool:
    load, true, way = rising(random, count)
    true |= {"S31": true["S13"], "S32": true["S12"], "S12": true["S12"] * (1 + size * way)}
    return said(asymmetry(measure(random, load, true)), "differ by more")


def with_anellipticity(random: np.random.Generator, count: int, size: float) -> bool:
    """The size is that of the change in the NMO velocity, which is about that in δ."""
    load, true, way = rising(random, count)
    c22, c33, c44 = (DENSITY * true[mode] ** 2 for mode in ("P2", "P3", "S12"))
    delta = (((c22 + c33) / 2 - c44) ** 2 - (c33 - c44) ** 2) / (2 * c33 * (c33 - c44))
    true |= {"PPnmo1": true["P3"] * np.sqrt(1 + 2 * delta) * (1 + size * way), "PPnmo2": true["P1"]}
    return said(ellipticity(measure(random, load, true)), "does not explain")


def with_damage(random: np.random.Generator, count: int, size: float) -> bool:
    """The S waves level off, and then fall by the size over the last third."""
    load, true, way = rising(random, count)
    fall = 1 - size * (3 * way - 2).clip(0)
    true = {mode: np.interp(way.clip(0, 2 / 3), way, true[mode]) * (fall if mode[0] == "S" else 1) for mode in PLUG}
    return said(damage(measure(random, load, true)), "Velocity falls")


def with_failure(random: np.random.Generator, count: int, size: float) -> bool:
    load = up_and_down(random, count)
    after = np.arange(count) > np.argmax(load)
    true = {mode: values * (1 - size * after) for mode, values in block(random, load).items() if mode in PLUG}
    return said(damage(measure(random, load, true)), "failed")


def bent(random: np.random.Generator, count: int, size: float) -> object:
    """The fit to a rock whose velocities fall short of the theory's by the size at the greatest load."""
    load, true, way = rising(random, count)
    return joint_fit(measure(random, load, {mode: v * (1 - size * way**2) for mode, v in true.items()}), Fitting())


def with_drift(random: np.random.Generator, count: int, size: float) -> bool:
    return said(ranges(bent(random, count, size)), "does not hold")


def with_misfit(random: np.random.Generator, count: int, size: float) -> bool:
    """One mode alone departs from the theory."""
    load, true, way = rising(random, count)
    true["P1"] = true["P1"] * (1 + size * way)
    return said(constants(joint_fit(measure(random, load, true), Fitting())), "misfits")


def with_uneven_stress(random: np.random.Generator, count: int, size: float) -> bool:
    """Nine places, of which one gains the size."""
    places = [
        MappedVelocity(
            stage=f"s{stage}",
            x1=place // 3,
            x2=place % 3,
            velocity=3000 * (1 + random.normal(0, NOISE) + size * (place == 4) * stage / (count - 1)),
            error=3000 * NOISE,
            flags=(),
        )
        for stage in range(count)
        for place in range(9)
    ]
    return said(uniformity(Table(MappedVelocity, places)), "not uniform")


def with_a_shifted_trigger(random: np.random.Generator, count: int, size: float) -> bool:
    """Picks without crosstalk, on a rock whose cracks close, under loads that are read to 0.3%.

    The size is a share of P's traveltime, which is about 15 periods. Any check of a run that speaks is an alarm.
    """
    load = 2e6 + np.append(0, np.cumsum(random.uniform(0.5, 1.5, count - 1))) * 60e6 / count
    slowness = 1 / (1 - random.uniform(0.05, 0.25) * np.exp(-load / random.uniform(8e6, 25e6)))
    later, picks = 15e-6 * size * (np.arange(count) >= count // 2), {}
    for mode, base in (("P3", 15e-6), ("S31", 25e-6), ("S32", 25.3e-6)):
        for stage, time in enumerate(base * (slowness + random.normal(0, NOISE, count)) + later):
            path = {"path": 0.05, "delay": 0.0, "delay_error": 0.0, "delay_source": ""}
            picks[f"s{stage}", mode] = Arrival(
                stage=f"s{stage}", mode=mode, time=time, own=base * NOISE, period=1e-6, **path
            )
    read = {f"s{stage}": np.full(3, each) for stage, each in enumerate(load * random.normal(1, 0.003, count))}
    return bool(doubts(Specimen(read, DENSITY), picks))


#: Each makes a rock of so many stages with an effect of some size, and says whether the verdict found it.
VERDICTS: dict[str, Callable[[np.random.Generator, int, float], bool]] = {
    "hysteresis": with_a_loop,
    "asymmetry": with_asymmetry,
    "ellipticity": with_anellipticity,
    "damage": with_damage,
    "failure": with_failure,
    "range of validity": with_drift,
    "misfit of the constants": with_misfit,
    "uniform stress": with_uneven_stress,
    "checks of a run": with_a_shifted_trigger,
}


def rate(verdict: str, count: int, size: float, trials: int, first: int = 0) -> float:
    found = [
        VERDICTS[verdict](np.random.default_rng([seed, count]), count, size) for seed in range(first, first + trials)
    ]
    return float(np.mean(found))


def study(verdict: str, count: int, quiet: int, loud: int, first: int) -> dict[str, object]:
    """The size is found by bisection; it is NaN if even the largest is missed."""
    low, high = -1, len(SIZES)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if rate(verdict, count, SIZES[middle], loud, first) >= 0.9 else (middle, high)
    return {
        "verdict": verdict,
        "stages": count,
        "false alarms (%)": 100 * rate(verdict, count, 0.0, quiet, first),
        "found 9 times in 10 (%)": 100 * np.append(SIZES, np.nan)[high],
    }


def main(quiet: int = 400, loud: int = 40, first: int = 10_000) -> None:
    with Pool() as pool:
        rows = pool.starmap(study, [(name, count, quiet, loud, first) for name in VERDICTS for count in STAGES], 1)
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.2g}".format))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
