"""Does the rock come back to the same velocities at the same stress?"""

import numpy as np
import pandas as pd
import scipy

from .findings import Finding, listing, table
from .measurements import Column, Measurements
from .stress_path import Revisit, revisits

#: A mode is flagged beyond this many standard errors; a stage, at the same false-alarm rate.
SIGMAS = 3.0
FALSE_ALARM = float(2 * scipy.special.ndtr(-SIGMAS))


def hysteresis(measured: Measurements) -> tuple[pd.DataFrame, list[Finding]]:
    """Each return to an earlier stress against the first visit, by mode and as mode `all`."""
    returns = revisits(measured.compression)
    first = np.array([stage for stage in range(len(measured.stages)) if stage not in returns])
    rows = []
    for stage, earlier in returns.items():
        changes = {mode: _change(measured, measured.columns[mode], stage, earlier, first) for mode in measured.modes}
        changes = {mode: pair for mode, pair in changes.items() if np.isfinite(pair).all()}
        if not changes:
            continue
        names = measured.stages[stage], measured.stages[earlier.stages[int(np.argmax(earlier.weights))]]
        change, error = np.array(list(changes.values())).T / 1e3
        sigmas = np.abs(change / error)
        rows += [
            (*names, mode, *row, 2 * scipy.special.ndtr(-z))
            for mode, z, *row in zip(changes, sigmas, change, error, sigmas > SIGMAS, strict=True)
        ]
        # Many small changes and one large one are both hysteresis; each test takes half the risk.
        chance = min(
            2
            * min(
                scipy.special.chdtrc(len(sigmas), sigmas @ sigmas), len(sigmas) * 2 * scipy.special.ndtr(-sigmas.max())
            ),
            1,
        )
        rows.append((*names, "all", change.mean(), np.linalg.norm(error) / len(error), chance < FALSE_ALARM, chance))
    result = table(rows, "stage reference mode change_km_s error_km_s flagged p_value").astype({"flagged": bool})
    return result, [Finding("verdict", "hysteresis", _verdict(result) + _caveat(measured, result))]


def _caveat(measured: Measurements, result: pd.DataFrame) -> str:
    reloaded = [name for name in measured.stages if name in measured.detours]
    if not reloaded or not result["stage"].isin(measured.stages[measured.stages.index(reloaded[0]) :]).any():
        return ""
    return f" This is not the protocol's loop: a stop unloaded and reloaded the sample at {listing(reloaded)}."


def _change(
    measured: Measurements, column: Column, stage: int, earlier: Revisit, first: np.ndarray
) -> tuple[float, float]:
    """The change in velocity (m/s), with an error that allows for the stresses not being quite the same."""
    change, error = column.combination([stage, *earlier.stages], np.append(1.0, -earlier.weights))
    known = first[np.isfinite(column.value[first])]
    if np.isnan(change) or len(known) < 2:
        return change, error
    stress = measured.compression
    near = known[np.argsort(np.linalg.norm(stress[known] - stress[stage], axis=1))[:4]]
    ramp = stress[near[1]] - stress[near[0]]
    position = (stress[near] - stress[near[0]]) @ ramp / (ramp @ ramp)
    slope = (column.value[near[1]] - column.value[near[0]]) / np.linalg.norm(ramp)
    error = np.hypot(error, slope * earlier.mismatch)
    if len(earlier.stages) == 2:
        # A straight line between two stages cuts the corner of a curve: by about its second difference.
        if len(np.unique(position.round(3))) > 2:
            width = np.linalg.norm(np.diff(stress[earlier.stages], axis=0)) / np.linalg.norm(ramp)
            bend = np.polyfit(position, column.value[near], 2)[0] * width**2
        else:
            bend = np.diff(column.value[earlier.stages])[0]
        error = np.hypot(error, bend * earlier.weights.prod())
    return change, float(error)


def _verdict(result: pd.DataFrame) -> str:
    stages = result.loc[result["mode"] == "all"]
    if stages.empty:
        return "Not tested: no stress was visited twice with a sound velocity. Unload to an earlier stress to test it."
    flagged = stages.loc[stages["flagged"], "stage"]
    if flagged.empty:
        return (
            f"None found: all {len(stages)} returns to an earlier stress agree with the first visit within "
            "their errors."
        )
    modes = result.loc[(result["mode"] != "all") & result["stage"].isin(flagged)]
    worst = modes.loc[modes["change_km_s"].abs().idxmax()]
    return (
        f"Found at {len(flagged)} of {len(stages)} returns to an earlier stress ({listing(flagged, 4)}). The "
        "largest change is "
        f"{worst['change_km_s']:+.3f} ± {worst['error_km_s']:.3f} km/s, in {worst['mode']} at {worst['stage']}."
    )
