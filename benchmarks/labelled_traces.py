"""Every set of real traces in the folder of test data whose onsets someone has labelled."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from acoustolab.analysis import ingest
from acoustolab.analysis.arrivals.trace_sets import mode_traces

#: By experiment: its file of reference picks, and the tolerance (µs) that its README gives for P and for S.
EXPERIMENTS = {
    "berea-uniaxial/experiment.yaml": ("reference-picks.csv", 0.4, 0.4),
    "berea-hydrostatic/experiment.yaml": ("reference-picks.csv", 0.4, 0.4),
    "saturated-plug/experiment.yaml": ("reference-picks.csv", 0.4, 0.8),
    "schist-rotation/two-pressures.yaml": ("two-pressures-picks.csv", 0.3, 0.3),
    "frozen-soil/experiment.yaml": ("reference-picks.csv", 2.5, 2.5),
}


@dataclass(frozen=True)
class Labelled:
    """Times are in seconds. A pick within `tolerance` of any of `onsets` is right."""

    trace: np.ndarray
    times: np.ndarray
    shear: bool
    onsets: np.ndarray
    tolerance: float


def labelled_sets(data: Path) -> dict[str, list[Labelled]]:
    """Those of `picked/` first."""
    sets = {f"picked/{path.stem}": list(from_arrays(path)) for path in sorted(data.glob("picked/*.npz"))}
    for name in EXPERIMENTS:
        for each in _from_experiment(data, name):
            sets.setdefault(f"{name.split('/')[0]}, {'S' if each.shear else 'P'}", []).append(each)
    return sets


def from_arrays(path: Path) -> Iterator[Labelled]:
    held = dict(np.load(path))
    for trace, start, wave, pick in zip(held["data"], held["start"], held["wave"], held["pick"], strict=True):
        times = start + held["dt"] * np.arange(len(trace))
        yield Labelled(trace.astype(float), times, wave == "S", np.array([pick]), float(held["tolerance"]))


def _from_experiment(data: Path, name: str) -> Iterator[Labelled]:
    file, *tolerances = EXPERIMENTS[name]
    with tempfile.TemporaryDirectory() as scratch:
        archive = ingest(data / name, Path(scratch) / "run.h5")
        for mode, picks in pd.read_csv((data / name).with_name(file)).groupby("mode"):
            shots, shear = mode_traces(archive, mode), mode.startswith("S")
            onsets = picks.filter(["time_us", "second_lobe_us"]).to_numpy() * 1e-6
            for stage, own in zip(picks["stage"], onsets, strict=True):
                known = np.isfinite(trace := shots.values[shots.stages.index(stage)])
                yield Labelled(trace[known].astype(float), shots.times[known], shear, own, tolerances[shear] * 1e-6)
