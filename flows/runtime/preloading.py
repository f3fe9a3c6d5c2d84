"""Using the wait for Prefect's server to load what a run will need."""

import numpy as np

from ...processing import pick_series
from ...report.figures import rendering


def warm_up() -> None:
    from .. import run_flow  # noqa: F401

    times = np.arange(1000.0)
    after = np.clip(times - [[400], [410]], 0, None) / 20
    pick_series(np.sin(2 * np.pi * after) * after * np.exp(-after), times)
    rendering.warm_up()
