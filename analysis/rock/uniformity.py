"""The test of whether stress is uniform across a block's face."""

import numpy as np
import scipy

from ..results.arrivals import MappedVelocity
from ..results.false_alarms import FALSE_ALARM
from ..results.findings import Outcome, verdict
from ..results.phrases import listing
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import KM_S

#: Differences across the face under this share of the velocity do not matter, however well they are measured.
UNIFORM = 0.001


def uniformity(places: Table[MappedVelocity]) -> Outcome:
    """Does the change from the first mapped stage differ between places? The rock's own patchiness cancels in it."""
    stages: dict[str, dict[tuple[float, float], MappedVelocity]] = {}
    for row in (row for row in places if np.isfinite(row.velocity)):
        stages.setdefault(row.stage, {})[row.x1, row.x2] = row
    first, spreads, uneven = next(iter(stages.values()), {}), [], []
    for stage, found in list(stages.items())[1:]:
        pairs = [(row, first[place]) for place, row in found.items() if place in first]
        if len(pairs) < 2:
            continue
        change = np.array([now.velocity - then.velocity for now, then in pairs])
        error = np.linalg.norm([(now.error, then.error, UNIFORM * now.velocity) for now, then in pairs], axis=1)
        spreads.append(float(np.ptp(change)))
        chi_square = np.sum(((change - np.average(change, weights=error**-2)) / error) ** 2)
        if scipy.special.chdtrc(len(pairs) - 1, chi_square) < FALSE_ALARM / (len(stages) - 1):
            uneven.append(stage)
    if not spreads:
        return Outcome()
    answer = f"The stress is not uniform at {listing(uneven)}" if uneven else "The stress is uniform within the errors"
    text = f"{answer}: the change in x3 velocity differs across the face by up to {KM_S.of(max(spreads)):.3f} km/s."
    return Outcome(findings=(verdict(Topic.UNIFORM_STRESS, text),))
