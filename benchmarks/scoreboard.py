"""`pick_series` beside ObsPy's AIC, on each set of labelled real traces in `picked/`. Each trace is picked alone.

Usage: scoreboard.py, with ACOUSTOLAB_TEST_DATA naming the folder of real files.
"""

import os
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from obspy.signal.trigger import aic_simple

from acoustolab.processing import pick_series

#: From a trace, its times and whether it is of an S wave, to its onset and whether that is flagged.
Picker = Callable[[np.ndarray, np.ndarray, bool], tuple[float, bool]]


def by_aic(trace: np.ndarray, times: np.ndarray, _shear: bool) -> tuple[float, bool]:
    """From the trigger to the trace's peak. It flags nothing."""
    trace, times = trace[times >= 0] - np.median(trace), times[times >= 0]
    criterion = aic_simple(trace[: max(np.argmax(np.abs(trace)), 8) + 1])
    return times[2 + np.argmin(criterion[2:-2])], False


def by_acoustolab(trace: np.ndarray, times: np.ndarray, shear: bool) -> tuple[float, bool]:
    picks = pick_series(trace, times, shear=shear)
    return picks.time[0], bool(picks.flags[0])


def shares(path: Path, picker: Picker) -> np.ndarray:
    """Within the set's tolerance; that and unflagged; and unflagged beyond twice the tolerance."""
    labelled = dict(np.load(path))
    found = [
        picker(trace.astype(float), start + labelled["dt"] * np.arange(len(trace)), wave == "S")
        for trace, start, wave in zip(labelled["data"], labelled["start"], labelled["wave"], strict=True)
    ]
    times, is_flagged = map(np.array, zip(*found, strict=True))
    miss = np.abs(times - labelled["pick"]) / labelled["tolerance"]
    return np.mean([miss <= 1, (miss <= 1) & ~is_flagged, (miss > 2) & ~is_flagged], axis=1)


if __name__ == "__main__":
    if not (data := os.environ.get("ACOUSTOLAB_TEST_DATA")):
        print("Skipped: ACOUSTOLAB_TEST_DATA does not name the folder of real files.")
        sys.exit()
    sets = sorted(Path(data).glob("picked/*.npz"))
    print("Right / right and unflagged / silently wrong, in percent")
    for name, picker in (("AIC", by_aic), ("acoustolab", by_acoustolab)):
        rows = {path.stem: shares(path, picker) for path in sets}
        for label, row in (rows | {"mean": np.mean(list(rows.values()), axis=0)}).items():
            print(f"{name:12}{label:20}{' / '.join(f'{100 * share:.0f}' for share in row)}")
