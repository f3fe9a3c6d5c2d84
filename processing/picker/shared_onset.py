"""The one onset that a series shares, read from the aligned stack of its clearest traces, unfiltered."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, sample_at
from ..conditioning import white_noise
from ..events import first_lobes
from ..first_lobe import beginnings
from ..flags import Flag
from ..onset import fit_onset
from ..picker_settings import PICKER
from ..spectrum import smooth
from .search import Found
from .timing import Timing
from .tracking import Series, Track


@dataclass(frozen=True)
class Onset:
    """Its distance from the tracked positions, its error, and any doubt about it."""

    shift: float
    error: float
    doubt: Flag | None = None
    #: Where else it may be, as distances from it, and the chance of each.
    rivals: tuple[tuple[float, float], ...] = ()

    @property
    def covering_error(self) -> float:
        """The error with the rivals in it: their rms distance, and half that of any likely one."""
        spread = np.sqrt(self.error**2 + sum(chance * distance**2 for distance, chance in self.rivals))
        likely = [abs(distance) / 2 for distance, chance in self.rivals if chance > PICKER.likely_rival]
        return float(max([spread, *likely]))


def shared_onset(found: Found, track: Track, timing: Timing, voters: Indices, shear: bool) -> Onset:
    series, period = found.series, found.series.period
    lead = round(PICKER.stack_window[0] * period)
    stack = _stack(found, track, timing, voters, lead)
    earliest = lead - float(np.median(timing.position[voters] - series.earliest[voters]))
    smoothed = smooth(stack, period).astype(float)
    smoothed /= max(np.nanmax(np.abs(smoothed[lead : lead + round(2 * period)]), initial=0), 1e-30)
    lobes = first_lobes(smoothed[None], np.array([lead + 0.25 * period]), period, np.array([earliest]))
    if not lobes.contrast[0]:
        return Onset(0.0, PICKER.cycle_doubt * period, Flag.BURIED)
    precursor = (
        float(np.median([_precursor(series, row, float(timing.position[row])) for row in voters])) if shear else 0.0
    )
    starts = beginnings(
        smoothed, int(lobes.peak[0]), np.sign(lobes.contrast[0]), period, earliest, PICKER.precursor_ripple * precursor
    )
    first = int(np.argmax(starts.chance))
    onset, error = fit_onset(stack, round(starts.crest[first]), period, starts.contrast[first] < PICKER.faint_lobe)
    error = float(np.hypot(error, PICKER.onset_floor * period))
    rivals = tuple(
        (float(crest - starts.crest[first]), float(chance))
        for crest, chance in zip(starts.crest, starts.chance, strict=True)
        if crest != starts.crest[first] and chance > PICKER.least_rival
    )
    before = np.nanmax(np.abs(smoothed[: min(lead, max(round(onset), 0))]), initial=0)
    # A precursor's frequency is often the higher, so it is smoothed less.
    sharp = smooth(stack, period / 3)
    lead_in = np.nanmax(
        np.abs(sharp[max(round(onset - PICKER.faint_pulse * period), 0) : max(round(onset), 0)]), initial=0
    )
    lead_in -= PICKER.precursor_noise * white_noise(stack[None])[0] / np.sqrt(max(period / 9, 1))
    loud_lead = PICKER.loud_lead if onset - earliest > PICKER.pulse_length * period else PICKER.close_lead
    is_loud = max(before, precursor) > PICKER.loud_precursor or (
        shear and lead_in > loud_lead * abs(sharp[int(lobes.peak[0])])
    )
    travel = np.median(timing.position[voters]) - series.origin
    first_cycle, pulse = (
        np.nanmax(np.abs(smoothed[int(lobes.peak[0]) :][: round((span - PICKER.usual_rise) * period)]), initial=0)
        for span in (1, PICKER.faint_pulse)
    )
    doubt, least = None, error
    if is_loud or onset < earliest or abs(lobes.contrast[0]) < PICKER.clear_lobe or error > PICKER.vague_onset * travel:
        doubt, least = Flag.BURIED, PICKER.cycle_doubt * period
    elif shear and first_cycle < PICKER.faint_start * pulse:
        doubt, least = Flag.FAINT, PICKER.cycle_doubt * period
    elif starts.chance[first] < PICKER.sure_lobe:
        doubt = Flag.HALF_CYCLE
    return Onset(onset - lead, max(error, least), doubt, rivals if doubt else ())


def _stack(found: Found, track: Track, timing: Timing, voters: Indices, lead: int) -> Array:
    raw, period = found.record.raw, found.series.period
    where = timing.position[voters, None] + np.arange(-lead, round(PICKER.stack_window[1] * period), dtype=float)
    pulses = sample_at(raw, voters[:, None], where) * track.polarity[voters, None]
    pulses[(where < 0) | (where > raw.shape[1] - 1)] = np.nan
    known = np.isfinite(pulses)
    pulses -= (np.nansum(pulses[:, :lead], axis=1) / np.maximum(known[:, :lead].sum(axis=1), 1))[:, None]
    size = np.nan_to_num(np.abs(pulses[:, lead : lead + round(PICKER.pulse_length * period)])).max(axis=1)
    # Broadened pulses would blur the flank, so they count for less.
    blur = 1 + (timing.shape[voters] / (PICKER.blurring_shape * period)) ** 2
    weight = np.minimum(timing.strength[voters].clip(1e-3), PICKER.strongest_voter) ** 2 / blur
    present = weight @ known
    return (
        (weight / np.maximum(size, 1e-30))
        @ np.nan_to_num(pulses)
        / np.where(present > 0.5 * weight.sum(), present, np.nan)
    )


def _precursor(series: Series, row: int, onset: float) -> float:
    """The largest event that could have been the arrival but came before it, as a share of the arrival."""
    trace = np.nan_to_num(series.smoothed[row])
    before = trace[max(round(series.earliest[row]), 0) : max(round(onset - series.period), 0)]
    pulse = trace[max(round(onset), 0) :][: round(PICKER.faint_pulse * series.period)]
    if not len(before) or not pulse.any():
        return 0.0
    swing = np.abs(before - np.median(before))
    return float((swing.max() - PICKER.precursor_noise * np.median(swing)) / np.abs(pulse - np.median(before)).max())
