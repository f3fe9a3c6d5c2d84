"""The spectra of a mode's first pulses, and their phase velocity against frequency."""

import numpy as np

from ...lab_config.modes import Mode
from ...physics.voigt import Array
from ...processing.arrays import spread_rows
from ...processing.attenuation import BAND_FLOOR, phase_lag, pulse_spectrum
from ...store.dataset import Dataset
from ..results.arrivals import Spectrum, StandardPick
from ..results.table import Table
from .attenuation import BAND, nearest_standard, whole_pulses
from .review.edits import EditedPicks
from .trace_sets import along_a_path, load_traces

MOST_STAGES = 5
#: Every so many of the frequencies in `BAND` are kept.
THINNING = 4


def spectra(dataset: Dataset, mode: Mode, edited: EditedPicks, standards: Table[StandardPick]) -> Table[Spectrum]:
    """The standard is taken to have no dispersion, so its phase is that of the transducers."""
    whole = whole_pulses(edited, mode)
    if not (picks := [whole[row] for row in spread_rows(len(whole), MOST_STAGES)] if whole else []):
        return Table(Spectrum)
    rows_of, period = along_a_path(dataset, mode.name), picks[0].period
    shots, frequency = load_traces(dataset, [rows_of[pick.stage] for pick in picks]), BAND / period
    standard, their_amplitude, their_lag = nearest_standard(standards, mode, picks[0].path), 0 * BAND, 0 * BAND
    if standard:
        shot = load_traces(dataset, [[standard.trace]])
        pulse = shot.traces[0], shot.times, standard.time, period, frequency
        their_amplitude, their_lag = pulse_spectrum(*pulse), phase_lag(*pulse)
    rows = []
    for pick, trace in zip(picks, shots.traces, strict=True):
        pulse = trace, shots.times, pick.time, period, frequency
        amplitude = pulse_spectrum(*pulse)
        amplitude, lag = amplitude / amplitude.max(), phase_lag(*pulse) - their_lag
        shared = (amplitude > BAND_FLOOR) & (their_amplitude > BAND_FLOOR * their_amplitude.max())
        travel = pick.traveltime + _within_half_a_cycle(lag, amplitude) / (2 * np.pi * frequency)
        velocity = np.where(shared, pick.path / travel, np.nan)
        error = velocity * np.hypot(pick.delay_error, standard.error if standard else np.nan) / travel
        rows += [
            Spectrum(stage=pick.stage, mode=mode.name, frequency=f, amplitude=a, phase_velocity=v, error=e)
            for f, a, v, e in np.column_stack([frequency, amplitude, velocity, error])[::THINNING].tolist()
            if np.isfinite(a)
        ]
    return Table(Spectrum, rows)


def _within_half_a_cycle(lag: Array, amplitude: Array) -> Array:
    """Both pulses count from their onsets, so whole half-cycles at the peak frequency are unwrapping or polarity."""
    return lag - np.pi * np.round(lag[np.argmax(np.nan_to_num(amplitude))] / np.pi)
