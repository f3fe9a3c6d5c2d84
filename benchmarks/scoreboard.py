"""`pick_series` beside ObsPy's AIC and release 0.2.0, on every labelled set of real traces. Each is picked alone.

Usage: scoreboard.py, in a git checkout, with ACOUSTOLAB_TEST_DATA naming the folder of real files.
"""

import importlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from labelled_traces import Labelled, labelled_sets
from obspy.signal.trigger import aic_simple

from acoustolab.processing import pick_series

RELEASE = "c4be14e"
#: From a trace to its onset, whether that is flagged, and the probability that it is given.
Picker = Callable[[Labelled], tuple[float, bool, float]]


def by_aic(shot: Labelled) -> tuple[float, bool, float]:
    """From the trigger to the trace's peak. It flags nothing."""
    trace, times = shot.trace[shot.times >= 0] - np.median(shot.trace), shot.times[shot.times >= 0]
    criterion = aic_simple(trace[: max(np.argmax(np.abs(trace)), 8) + 1])
    return times[2 + np.argmin(criterion[2:-2])], False, np.nan


def by_acoustolab(shot: Labelled, pick: Callable = pick_series) -> tuple[float, bool, float]:
    picks = pick(shot.trace, shot.times, shear=shot.shear)
    return picks.time[0], bool(picks.flags[0]), getattr(picks, "chance", np.nan)


def released_picker(folder: Path) -> Picker:
    """That of 0.2.0, whose package `processing` imports no other."""
    command = ["git", "archive", "--prefix=released/", RELEASE, "processing"]
    packed = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(packed)) as tar:
        tar.extractall(folder, filter="data")
    sys.path.append(str(folder))
    return partial(by_acoustolab, pick=importlib.import_module("released.processing").pick_series)


def scored(shots: list[Labelled], picker: Picker) -> pd.DataFrame:
    """A pick is right within the tolerance, and silently wrong if it is unflagged beyond twice that."""
    times, is_flagged, chance = map(np.array, zip(*map(picker, shots), strict=True))
    miss = np.array(
        [np.abs(time - shot.onsets).min() / shot.tolerance for time, shot in zip(times, shots, strict=True)]
    )
    kinds = {"right": miss <= 1, "reliable": (miss <= 1) & ~is_flagged, "wrong": (miss > 2) & ~is_flagged}
    return pd.DataFrame(kinds | {"chance": chance})


def _cell(shares: pd.Series) -> str:
    return " / ".join(f"{100 * shares[kind]:.0f}" for kind in ("right", "reliable", "wrong"))


if __name__ == "__main__":
    if not (data := os.environ.get("ACOUSTOLAB_TEST_DATA")):
        print("Skipped: ACOUSTOLAB_TEST_DATA does not name the folder of real files.")
        sys.exit()
    sets, board = labelled_sets(Path(data)), {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, picker in (("AIC", by_aic), ("0.2.0", released_picker(Path(scratch))), ("now", by_acoustolab)):
            picks = pd.concat({label: scored(shots, picker) for label, shots in sets.items()})
            shares = picks.groupby(level=0, sort=False).mean()
            shares.loc["mean of picked/"] = shares.filter(like="picked/", axis=0).mean()
            board[name] = shares.apply(_cell, axis=1)
    print("Right / right and unflagged / silently wrong, in percent")
    print(pd.DataFrame(board).assign(traces=pd.Series({label: len(shots) for label, shots in sets.items()})))
    own = picks.filter(like="picked/", axis=0)
    by_chance = own.groupby(pd.cut(own["chance"], [0, 0.5, 0.8, 0.85, 0.95, 0.98, 1]), observed=True)
    print(by_chance.agg(picks=("right", "size"), given=("chance", "mean"), right=("right", "mean")).round(3))
