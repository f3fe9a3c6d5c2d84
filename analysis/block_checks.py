"""Two checks that need a block's geometry: the bias of the hyperbola, and the uniformity of the stress."""

import numpy as np
import pandas as pd
import scipy

from ..lab_config.modes import MAP, parse_mode
from ..lab_config.recipe import Picking
from ..physics import corrected_nmo
from ..processing import pick_series
from ..store import Archive
from .calibration import FASTEST, paths
from .findings import Finding, listing, records, table
from .hysteresis import FALSE_ALARM
from .measurements import Measurements
from .trace_sets import load_traces, rows_by_stage

#: Differences across the face under this share of the velocity do not matter, however well they are measured.
UNIFORM = 0.001


def corrected_moveout(measured: Measurements, moveout: pd.DataFrame, thickness: float) -> pd.DataFrame:
    """Each symmetry plane's P-wave NMO velocity and δ, plain and corrected for the hyperbola's bias."""
    spreads = {
        pick.stage: np.array(pick.offsets_mm.split(), dtype=float) / 1e3
        for pick in records(moveout)
        if pick.event == "PP" and not pick.flags and pick.offsets_mm
    }
    rows = []
    for plane, across, shear in ((1, "P2", "S32"), (2, "P1", "S31")):
        needed = [measured.columns.get(name) for name in (f"PPnmo{plane}", "P3", across, shear)]
        for index, stage in enumerate(measured.stages):
            plain, vertical, *others = (column.value[index] if column else np.nan for column in needed)
            if stage in spreads and np.isfinite([plain, vertical, *others]).all():
                true = corrected_nmo(plain, vertical, others[0], others[1], thickness, spreads[stage])
                error = measured.columns[f"PPnmo{plane}"].error[index]
                rows.append(
                    (
                        stage,
                        plane,
                        plain / 1e3,
                        true / 1e3,
                        error / 1e3,
                        *(((v / vertical) ** 2 - 1) / 2 for v in (plain, true)),
                    )
                )
    return table(rows, "stage plane vnmo_km_s corrected_km_s error_km_s delta corrected_delta")


def velocity_map(archive: Archive, picking: Picking, delays: pd.DataFrame) -> pd.DataFrame:
    """The x3 P velocity at each place on the x1-x2 face, with the error that it has apart from the other places."""
    rows, column, by_stage = [], archive.catalogue, rows_by_stage(archive, MAP)
    if shots := [(stage, row) for stage, group in by_stage.items() for row in group]:
        path = paths(archive, delays, parse_mode("P3"), by_stage)
        length, delay = (
            np.repeat(values, [len(group) for group in by_stage.values()]) for values in (path.length, path.delay)
        )
        load = {stage.name: stage.total for stage in archive.experiment.stages}
        traces = load_traces(archive, [[row] for _, row in shots])
        picks = pick_series(
            traces.traces,
            traces.times,
            earliest=delay + length / FASTEST,
            delay=delay[0],
            load=np.array([load[stage] for stage, _ in shots]),
            mute_until=picking.mute,
        )
        for index, (stage, row) in enumerate(shots):
            flags = "; ".join(traces.flags[index] or picks.flags[index])
            travel = np.nan if flags else picks.time[index] - delay[index]
            velocity = length[index] / travel / 1e3
            rows.append(
                (
                    stage,
                    column["reading_x1_m"][row] * 1e3,
                    column["reading_x2_m"][row] * 1e3,
                    velocity,
                    velocity * picks.own_error[index] / travel,
                    flags,
                )
            )
    return table(rows, "stage x1_mm x2_mm velocity_km_s error_km_s flags").round({"x1_mm": 6, "x2_mm": 6})


def uniformity(places: pd.DataFrame) -> list[Finding]:
    """Does the change from the first mapped stage differ between places? The rock's own patchiness cancels in it."""
    stages: dict[str, dict] = {}
    for row in records(places.dropna(subset="velocity_km_s")):
        stages.setdefault(row.stage, {})[row.x1_mm, row.x2_mm] = row
    first, spreads, uneven = next(iter(stages.values()), {}), {}, []
    for stage, found in list(stages.items())[1:]:
        pairs = [(row, first[place]) for place, row in found.items() if place in first]
        if len(pairs) > 1:
            change, error = np.array(
                [
                    (
                        a.velocity_km_s - b.velocity_km_s,
                        np.linalg.norm([a.error_km_s, b.error_km_s, UNIFORM * a.velocity_km_s]),
                    )
                    for a, b in pairs
                ]
            ).T
            spreads[stage] = float(np.ptp(change))
            uneven += (
                [stage]
                if scipy.special.chdtrc(
                    len(pairs) - 1, np.sum(((change - np.average(change, weights=error**-2)) / error) ** 2)
                )
                < FALSE_ALARM
                else []
            )
    if not spreads:
        return []
    verdict = f"The stress is not uniform at {listing(uneven)}" if uneven else "The stress is uniform within the errors"
    return [
        Finding(
            "verdict",
            "uniform stress",
            f"{verdict}: the change in x3 velocity differs across the face by up to {max(spreads.values()):.3f} km/s.",
        )
    ]
