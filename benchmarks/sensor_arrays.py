"""The fabric and the locations on cases that share no code with the product; and the locator's speed and memory.

python benchmarks/sensor_arrays.py [fabric | locations | waves | speed]
"""

import multiprocessing
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import wave_cases
from array_cases import DT, Rock, jacket, random_rock, write_lab

from acoustolab.analysis import Results, analyse, ingest
from acoustolab.analysis.results.fabric import SensorDelay
from acoustolab.analysis.results.findings import DoesNotApply
from acoustolab.analysis.results.table import Table
from acoustolab.analysis.sensors.event_onsets import event_onsets
from acoustolab.analysis.sensors.locations import locations
from acoustolab.analysis.sensors.survey import Surveyed
from acoustolab.store import Archive

ROCKS, EVENTS, MANY = 12, 400, 10_000
WAVE_ROCKS, WAVE_EVENTS = 8, 40


def run(folder: Path) -> Results:
    return analyse(ingest(folder / "experiment.yaml", folder / "run.h5"))


def fabric_misses(results: Results, rock: Rock) -> tuple[list[float], list[float]]:
    """Of ε, δ and the axis (degrees); and of Vp0, ε, δ and the tilt, in their errors."""
    found = {row.parameter: row for row in results.fabric}
    axis = Rock(tilt=np.degrees(found["tilt"].value), azimuth=np.degrees(found["azimuth"].value)).axis
    truth = {"vp0": rock.vp0, "epsilon": rock.epsilon, "delta": rock.delta, "tilt": np.radians(rock.tilt)}
    misses = {name: found[name].value - value for name, value in truth.items()}
    turned = np.degrees(np.arccos(min(abs(axis @ rock.axis), 1)))
    return [misses["epsilon"], misses["delta"], turned], [miss / found[name].error for name, miss in misses.items()]


def misses_of(events: Table, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each event's miss (m), and whether its 95% ellipsoid holds the source."""
    miss, errors = (np.column_stack([events.array(f"{name}{axis}") for axis in "123"]) for name in ("x", "error"))
    miss, correlation = miss - sources, np.tile(np.eye(3), (len(events), 1, 1))
    for i, j in ((0, 1), (0, 2), (1, 2)):
        correlation[:, i, j] = correlation[:, j, i] = np.nan_to_num(events.array(f"correlation{i + 1}{j + 1}"))
    scaled = miss / errors.clip(1e-9)
    holds = np.einsum("ei,eij,ej->e", scaled, np.linalg.inv(correlation), scaled) < 7.815
    return np.nan_to_num(np.linalg.norm(miss, axis=1), nan=np.inf), holds


def fabric(home: Path) -> None:
    found = []
    for seed in range(ROCKS):
        rock = random_rock(random := np.random.default_rng(100 + seed))
        write_lab(home / f"fabric{seed}", random, rock, 0)
        found.append(fabric_misses(run(home / f"fabric{seed}"), rock))
    misses, sigmas = (np.abs(each) for each in zip(*found, strict=True))
    print(f"{ROCKS} rocks. Largest miss of ε, δ and the axis (°): {misses.max(axis=0).round(4)}")
    print(f"rms miss over the stated error, of Vp0, ε, δ and the tilt: {np.sqrt(np.mean(sigmas**2, axis=0)).round(2)}")


def located(home: Path) -> None:
    print("| ε | velocities | median miss (mm) | 90th percentile | flagged | unflagged within their 95% ellipsoids |")
    for seed, epsilon in enumerate((0.0, 0.1, 0.25)):
        random, folder = np.random.default_rng(200 + seed), home / f"events{seed}"
        rock = replace(random_rock(random), epsilon=epsilon, delta=epsilon / 2)
        sources = write_lab(folder, random, rock, EVENTS)
        measured = run(folder)
        # The best single velocity, and no delays to spoil it.
        mean = np.mean([row.velocity for row in measured.fabric_paths])
        others = write_lab(folder / "typed", random, rock, EVENTS, False, f"velocities: {{P: {mean} m/s}}")
        for label, results, truth in (("the survey's", measured, sources), ("typed", run(folder / "typed"), others)):
            miss, holds = misses_of(results.events, truth)
            is_flagged = np.array([bool(event.flags) for event in results.events])
            figures = f"{1e3 * np.median(miss):.2f} | {1e3 * np.quantile(miss, 0.9):.2f} | {is_flagged.mean():.1%}"
            print(f"| {epsilon} | {label} | {figures} | {holds[~is_flagged].mean():.1%} |", flush=True)


def waves(home: Path) -> None:
    """The fabric, the events and the verdict on anisotropy, on traces from the wave equation."""
    print("| ε | miss of ε, δ and the axis (°) | in their errors: Vp0, ε, δ and the tilt |")
    events = []
    for seed in range(WAVE_ROCKS):
        rock = random_rock(random := np.random.default_rng(600 + seed))
        sources = wave_cases.write_lab(home / f"waves{seed}", random, rock, WAVE_EVENTS)
        results = run(home / f"waves{seed}")
        misses, sigmas = fabric_misses(results, rock)
        missed = "{:+.3f}, {:+.3f}, {:.1f}".format(*misses)
        print(f"| {rock.epsilon:.2f} | {missed} | {np.round(sigmas, 1)} |", flush=True)
        events.append([*misses_of(results.events, sources), [not event.flags for event in results.events]])
    miss, holds, is_unflagged = np.hstack(events)
    print(f"{len(miss)} events, {is_unflagged.mean():.1%} unflagged. Median miss: {1e3 * np.median(miss):.2f} mm.")
    print(f"Of the unflagged: worst miss {1e3 * np.max(miss[is_unflagged > 0]):.2f} mm, ", end="")
    print(f"{np.average(holds, weights=is_unflagged):.1%} within their 95% ellipsoids.")
    for epsilon in (0.0, 0.04):
        alarms = 0
        for seed in range(WAVE_ROCKS):
            random, folder = np.random.default_rng(700 + seed), home / f"weak{epsilon}-{seed}"
            wave_cases.write_lab(folder, random, replace(random_rock(random), epsilon=epsilon, delta=epsilon / 2), 0)
            alarms += run(folder).fabric_fit[0].anisotropic
        print(f"With ε = {epsilon}, {alarms} of {WAVE_ROCKS} rocks are said to need anisotropy.", flush=True)


def baseline(archive: Archive, velocity: float) -> tuple[float, float, np.ndarray]:
    """Seconds to pick and to locate, and the places: AIC up to each peak, and soft-L1 least squares."""
    from obspy.signal.trigger import aic_simple
    from scipy.optimize import least_squares

    places, began = jacket(), time.perf_counter()
    picks = []
    for waveform in archive.waveforms():
        values = waveform.values
        picks.append(np.argmin(aic_simple(values[: max(np.argmax(np.abs(values)), 4)])[1:-1]) + 1)
    picked, found = time.perf_counter(), []
    for times in 1e6 * DT * np.reshape(picks, (-1, len(places))):

        def misfit(x: np.ndarray, times: np.ndarray = times) -> np.ndarray:
            return np.linalg.norm(1e3 * places - x[:3], axis=1) / (velocity / 1e3) + x[3] - times

        found.append(least_squares(misfit, [0, 0, 50, times.min() - 5], loss="soft_l1", f_scale=0.5).x[:3] / 1e3)
    return picked - began, time.perf_counter() - picked, np.array(found)


def ours(path: Path) -> tuple[float, float, Table, int]:
    """Seconds to pick and to locate, by the steps that a run calls; the events; and the peak memory (kB)."""
    import resource  # Windows lacks it, and the tests import this module.

    archive = Archive(path)
    recipe, survey = archive.experiment.processing, Surveyed(picks=[], delays=Table(SensorDelay))
    began = time.perf_counter()
    onsets = event_onsets(archive, recipe.picking)
    picked = time.perf_counter()
    found = locations(archive, onsets, DoesNotApply("no survey"), survey, recipe.location)
    seconds = picked - began, time.perf_counter() - picked
    return *seconds, Table(type(found.events[0]), found.events), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def speed(home: Path) -> None:
    """In an isotropic rock whose velocity both are told, so that the fabric gains nothing."""
    sources = write_lab(home / "many", np.random.default_rng(300), Rock(), MANY, False, "velocities: {P: 4 km/s}")
    archive = ingest(home / "many" / "experiment.yaml", home / "many" / "run.h5")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        picking, locating, events, memory = pool.apply(ours, (archive.path,))
    their_picking, their_locating, places = baseline(archive, Rock().vp0)
    miss, holds = misses_of(events, sources)
    print(f"{MANY} events. Seconds to pick: {picking:.1f}, theirs {their_picking:.1f}.")
    print(f"To locate: {locating:.1f}, theirs {their_locating:.1f}: {their_locating / locating:.1f} times as fast.")
    together = (picking + locating) / (their_picking + their_locating)
    print(f"Both take {together:.2f} times as long as theirs, in {memory / 1e6:.2f} GB.")
    theirs = np.median(np.linalg.norm(places - sources, axis=1))
    print(f"Median miss: {1e3 * np.median(miss):.2f} mm, theirs {1e3 * theirs:.2f}.")
    print(f"The 95% ellipsoids hold {holds.mean():.1%}.")


if __name__ == "__main__":
    parts = {"fabric": fabric, "locations": located, "waves": waves, "speed": speed}
    with TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
