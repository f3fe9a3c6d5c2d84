"""What the traces hold beyond their onsets: attenuation, and small changes in the coda."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ..lab_config.modes import Mode
from ..processing.attenuation import pulse_spectrum, spectral_ratio
from ..processing.coda import coda_stretch
from ..store import Archive
from .findings import Tables, records, table
from .trace_sets import TraceSet, load_traces, rows_by_stage

#: The coda begins this many periods behind the onset.
CODA_START = 4
#: Below this correlation the coda has changed, not just stretched.
GOOD_CODA = 0.7
COLUMNS = {
    "attenuation": "stage mode q q_error inverse_q inverse_q_error flags",
    "coda": "stage previous mode dv_v_percent error_percent correlation flags",
}


def wave_trains(archive: Archive, mode: Mode, picks: pd.DataFrame, standards: pd.DataFrame) -> Tables:
    """One mode's rows of the tables `attenuation` and `coda`, for its sound picks."""
    sound = records(picks.loc[(picks["mode"] == mode.name) & (picks["flags"] == "")])
    if not sound:
        return {name: table([], columns) for name, columns in COLUMNS.items()}
    rows = rows_by_stage(archive, mode.name)
    shots = load_traces(archive, [rows[pick.stage] for pick in sound])
    return {
        "attenuation": table(_attenuation(archive, mode, sound, shots, standards), COLUMNS["attenuation"]),
        "coda": table(_coda(sound, shots), COLUMNS["coda"]),
    }


def _attenuation(archive: Archive, mode: Mode, picks: list, shots: TraceSet, standards: pd.DataFrame) -> list[tuple]:
    """Q against the standard nearest in length, which is taken to lose nothing itself."""
    fitting = [
        shot for shot in records(standards) if shot.mode in (mode.name, mode.wave) and shot.length_mm and not shot.flags
    ]
    if not fitting:
        return []
    standard = min(fitting, key=lambda shot: (shot.mode != mode.name, abs(shot.length_mm - picks[0].path_mm)))
    reference, period = load_traces(archive, [[standard.trace]]), picks[0].period_us * 1e-6
    frequency = np.linspace(0.2, 3, 141) / period
    lossless = pulse_spectrum(reference.traces[0], reference.times, standard.time_us * 1e-6, period, frequency)
    rows = []
    for pick, trace in zip(picks, shots.traces, strict=True):
        spectrum = pulse_spectrum(trace, shots.times, pick.time_us * 1e-6, period, frequency)
        loss, error = np.divide(
            spectral_ratio(spectrum, lossless, frequency, period), (pick.time_us - pick.delay_us) * 1e-6
        )
        flags = "clipped" if "clipped" in pick.notes else "" if loss > 2 * error else "the loss is within its error"
        rows.append(
            (pick.stage, mode.name, *((np.nan,) * 2 if flags else (1 / loss, error / loss**2)), loss, error, flags)
        )
    return rows


def _coda(picks: list, shots: TraceSet) -> list[tuple]:
    rows = []
    for (before, earlier), (pick, trace) in pairwise(zip(picks, shots.traces, strict=True)):
        start = (pick.time_us - pick.delay_us + CODA_START * pick.period_us) * 1e-6
        change, error, correlation = coda_stretch(
            earlier, trace, shots.times - pick.delay_us * 1e-6, start, pick.period_us * 1e-6
        )
        # A shorter path brings the coda forward just as a higher velocity does.
        change += pick.path_mm / before.path_mm - 1
        flags = (
            "the coda is too short"
            if np.isnan(correlation)
            else ""
            if correlation >= GOOD_CODA and np.isfinite(change)
            else "the coda has changed too much"
        )
        rows.append(
            (
                pick.stage,
                before.stage,
                pick.mode,
                *((np.nan,) * 2 if flags else (100 * change, 100 * error)),
                correlation,
                flags,
            )
        )
    return rows
