"""The adaptive protocol beside even stages with fixed stacking: python benchmarks/adaptive.py [ROCKS [FIRST_SEED]]

Each seeded rock goes through the whole product twice on the virtual rig. The adaptive run is asked for the error that
the fixed one reached. Its time is the rig's, with the real seconds of its analysis added. Then the same rock is given
a strength under the largest planned load, which the protocol is not told, and is run once more.
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from acoustolab.analysis.steps import Runner
from acoustolab.flows import main_job
from acoustolab.flows.acquisition import acquiring, live_results, next_stage
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import Experiment
from acoustolab.store import Archive

DRIVERS = {"differential": "scpi-load", "confining": "scpi-load"}
#: In MPa, 3 apart: confining pressure first, then the ram. A plug needs both for all three constants.
LOADS = [(confining, 0) for confining in (2, 5, 8, 11)] + [(11, differential) for differential in range(3, 22, 3)]
#: Volts rms on one pulse, beside a wave of about 0.5 V; and the strength of a rock that fails, over the largest load.
NOISE, STRENGTH = (0.01, 0.15), (0.4, 1.0)


@dataclass(frozen=True)
class Run:
    seconds: float
    stages: int
    #: The joint error over the size of the constants, and each constant's miss in its own errors.
    error: float
    misses: list[float]
    #: The largest differential stress over the strength, and the kinds of event.
    reached: float
    events: list[str]
    #: The least and the greatest error of each forecast that was shown.
    forecasts: list[tuple[float, float]]


def experiment(adaptive: dict[str, Any] | None = None, loads: list[tuple[int, int]] = LOADS) -> Experiment:
    stages = [{"name": f"s{n}", "confining": f"{c} MPa", "differential": f"{d} MPa"} for n, (c, d) in enumerate(loads)]
    sample = {"length": "100 mm", "diameter": "50 mm", "density": "2.3 g/cc", "symmetry": "isotropic"}
    given = {"name": "rock", "sample": sample, "stages": stages, "delays": {"P": "0.4 us", "S": "0.9 us"}}
    return Experiment.model_validate(given | {"protocol": {"adaptive": adaptive}})


def run(seed: int, precision: float | None, fails: bool = False) -> Run:
    plan, analysing, analyse = experiment({"precision": precision} if precision else None), [], live_results.preview

    forecasts, forecast = [], next_stage.forecast

    def noted(*arguments: Any) -> Any:
        forecasts.append(forecast(*arguments))
        return forecasts[-1]

    def timed(*arguments: Any) -> Any:
        began, found = time.perf_counter(), analyse(*arguments)
        analysing.append(time.perf_counter() - began)
        return found

    with (
        tempfile.TemporaryDirectory() as scratch,
        VirtualRig(plan, drivers=DRIVERS, seed=seed) as virtual,
        mock.patch.object(main_job, "write_report"),
        mock.patch.object(live_results, "preview", timed),
        mock.patch.object(next_stage, "forecast", noted),
    ):
        rock, began = virtual.rock, virtual.clock.now()
        virtual.noise = float(np.exp(rock.chance.uniform(*np.log(NOISE))))
        if fails:
            rock.strength = rock.chance.uniform(*STRENGTH) * LOADS[-1][1] * 1e6
        archive = acquiring.acquire(plan, virtual.rig, virtual.clock, Path(scratch), None, Runner(), lambda _: None)
        seconds = virtual.clock.now() - began + (sum(analysing) if precision else 0)
        values, errors = constants(archive)
        return Run(
            seconds,
            len(archive.experiment.stages),
            float(np.linalg.norm(errors) / np.linalg.norm(values)),
            ((values - rock.constants) / errors).tolist(),
            1.0 if rock.broke_at < np.inf else float(np.ptp(rock.peak) / rock.strength),
            archive.log("events")["kind"].tolist(),
            [each for each in forecasts if each],
        )


def constants(archive: Archive) -> tuple[np.ndarray, np.ndarray]:
    joint = archive.table("toe").query("stage == 'all'")
    return 1e9 * joint["value_gpa"].to_numpy(), 1e9 * joint["error_gpa"].to_numpy()


def runs(seed: int) -> tuple[Run, Run, Run]:
    """Fixed, adaptive, and adaptive on a rock that fails. That one asks for a precision that it cannot reach."""
    fixed = run(seed, None)
    return fixed, run(seed, fixed.error if fixed.error < 1 else 0.05), run(seed, 1e-4, fails=True)


def _coverage(found: tuple[Run, ...]) -> str:
    misses = np.abs([each.misses for each in found])
    known = misses[np.isfinite(misses)]
    return f"{np.mean(known < 1):.0%} within one error, {np.mean(known < 2):.0%} within two, of {known.size}"


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), *(100, 2000)[len(sys.argv) - 1 :])
    with ProcessPoolExecutor(3) as pool:
        fixed, adaptive, failing = zip(*pool.map(runs, range(first, first + count)), strict=True)
    times = np.array([new.seconds / old.seconds for old, new in zip(fixed, adaptive, strict=True)])
    errors = np.array([new.error / old.error for old, new in zip(fixed, adaptive, strict=True)])
    for name, found in (("fixed", fixed), ("adaptive", adaptive)):
        print(
            f"{name}: median {np.median([each.seconds for each in found]) / 60:.1f} min, "
            f"{np.median([each.stages for each in found]):g} stages, error "
            f"{np.nanmedian([each.error for each in found]):.2%}; constants: {_coverage(found)}"
        )
    total = sum(each.seconds for each in adaptive) / sum(each.seconds for each in fixed)
    print(
        f"time, adaptive over fixed: {total:.2f} in all; median {np.median(times):.2f}, from {times.min():.2f} to "
        f"{times.max():.2f}"
    )
    print(f"error, adaptive over fixed: median {np.nanmedian(errors):.2f}, largest {np.nanmax(errors):.2f}")
    print(
        f"same error or less: {np.sum(errors <= 1)}; in 2/3 of the time too: {np.sum((errors <= 1) & (times <= 2 / 3))}"
    )
    held = [least <= each.error <= most for each in adaptive for least, most in each.forecasts]
    print(f"forecasts whose spread held the final error: {sum(held)} of {len(held)}")
    print(f"reliable rocks taken for cracking: {sum('cracking' in each.events for each in adaptive)} of {count}")
    reached = np.array([each.reached for each in failing])
    print(
        f"failing rocks stopped before the peak: {np.sum(reached < 1)} of {count}, at a median of "
        f"{np.median(reached):.0%} of it and at most {reached[reached < 1].max():.0%}; constants: {_coverage(failing)}"
    )
