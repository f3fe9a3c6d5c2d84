"""The one onset that a series shares: the peak of the joint probability of its traces and of their stack."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array, Indices, Mask, sample_at, spread_rows
from ..flags import Flag
from ..lobes import first_lobe
from ..onset import fit_onset
from ..onset_model.probability import OnsetProbability, Peak, onset_probability
from ..onset_settings import OnsetSettings
from ..picker_settings import PICKER
from ..spectrum import smooth
from .evidence import Evidence
from .pulse_fit import unit_pulses
from .search import Found
from .standard_pulse import like_the_standard
from .timing import ArrivalTiming
from .tracking import Track

#: No more places than this are weighed as the onset.
MOST_PEAKS = 6


@dataclass(frozen=True)
class Onset:
    """The onset on the anchor's trace, in seconds."""

    peak: Peak
    doubt: Flag | None = None
    #: Where else it may be, the likeliest first.
    rivals: tuple[Peak, ...] = ()
    note: Flag | None = None

    def error(self, settings: OnsetSettings) -> float:
        """That of a doubtful one holds its alternatives: their rms distance, and half that of any likely one."""
        own = np.hypot(self.peak.error, settings.onset_floor * self.peak.period)
        distances = [(abs(rival.time - self.peak.time), rival.chance) for rival in self.rivals]
        spread = np.sqrt(own**2 + sum(chance * distance**2 for distance, chance in distances))
        return float(max([spread, *(distance / 2 for distance, chance in distances if chance > settings.likely_rival)]))


def shared_onset(evidence: Evidence, found: Found, track: Track, timing: ArrivalTiming, usable: Mask) -> Onset:
    """The onset on the anchor's trace. The lags of the `usable` traces carry what each says to there."""
    settings, times = evidence.wanted.settings, found.record.time(timing.position)
    usable = usable & _shows_its_start(evidence, times, found.period)
    usable[found.anchor] |= not usable.any()
    # A cap keeps one freak trace from outweighing the rest.
    weight = np.minimum(timing.strength, np.quantile(timing.strength[usable], 0.75)).clip(1e-3) ** 2
    rows = [row for row in evidence.sampled if usable[row]] or [int(np.argmax(usable))]
    moved = [evidence.chances(row).on(evidence.times, times[found.anchor] - times[row]) for row in rows]
    # A lag between pulses of different periods does not carry an onset well.
    unlike = np.log([evidence.peak(row).period / found.period for row in rows]) / settings.unlike_period
    joint = OnsetProbability.mean(moved, list(weight[rows] / (1 + unlike**2)))
    # From all over the series, since a precursor cancels only between traces on which it lies differently.
    stacked = np.flatnonzero(usable)[spread_rows(int(usable.sum()), settings.stacked_traces)]
    offsets = np.arange(*np.round(np.multiply(settings.stack_window, (-1, 1)) * found.series.period))
    stack = _stack(found, track, timing, stacked, weight[stacked], offsets)
    stack_times, apart = times[found.anchor] + offsets * found.record.dt, _independence(found, track, timing, rows)
    if apart:
        joint = OnsetProbability.mean([joint, _of_stack(stack, stack_times, joint, evidence, found)], [1, apart])
    by_network = onset = _judged(joint, 1 + apart, settings)
    standard = evidence.wanted.standard
    if matched := standard and like_the_standard(joint, stack, stack_times, standard, found.period, settings):
        by_network = onset = _judged(matched, 1 + apart, settings)
    elif evidence.wanted.shear:
        joint = _above_the_precursor(joint, stack, stack_times, found.series.period, settings.clear_shear)
        onset = _judged(joint, 1 + apart, settings)
    peak = with_fitted_flank(onset.peak, stack, stack_times, settings)
    if by_network.doubt and not onset.doubt:
        # It is reliable only as labs pick, so its error still covers the lobes that the network held likely.
        peak = replace(peak, error=Onset(peak, rivals=(by_network.peak, *by_network.rivals)).error(settings))
        return replace(onset, peak=peak, note=Flag.FAINT)
    return replace(onset, peak=peak)


def with_fitted_flank(peak: Peak, stack: Array, times: Array, settings: OnsetSettings) -> Peak:
    """The peak after a fit of the first lobe's flank, if that lobe is clear and is the network's."""
    dt = times[1] - times[0]
    period, place = peak.period / dt, (peak.time - times[0]) / dt
    lobe = first_lobe(stack, place + period / 4, period, place - period / 8)
    if lobe is None or lobe.contrast <= settings.clear_lobe:
        return peak
    onset, error = fit_onset(stack, lobe.crest, period)
    time = float(times[0] + dt * onset)
    is_same = abs(time - peak.time) < settings.same_cycle * peak.period
    return replace(peak, time=time, error=float(dt * error)) if is_same else peak


def _above_the_precursor(
    joint: OnsetProbability, stack: Array, stack_times: Array, period: float, ratio: float
) -> OnsetProbability:
    """Where a lobe stands out from the ripple before it by that `ratio`, an S wave is taken to begin with such a one.

    That is how labs pick. A fainter lobe may be the wave's own, but cannot be told from one of the precursor's.
    """
    half, known = round(period / 2), np.flatnonzero(np.isfinite(stack))
    if len(known) < 2 * half:
        return joint
    wave = np.interp(np.arange(len(stack)), known, smooth(stack, period)[known])
    swing = np.ptp(sliding_window_view(np.pad(wave, (0, half), "edge"), half + 1), axis=1)
    ripple = sliding_window_view(np.pad(swing, (6 * half, 0), "edge"), 5 * half + 1).max(axis=1)[: len(swing)]
    odds = np.interp(joint.times, stack_times, np.minimum(swing / (ratio * ripple + 1e-30), 1) ** 2, 1, 1)
    # Where no likely lobe stands out, the wave is buried, and its growth says nothing.
    if joint.mass @ odds < joint.mass.sum() / 3:
        return joint
    return replace(joint, mass=joint.mass * odds / (joint.mass @ odds) * joint.mass.sum())


def _of_stack(
    stack: Array, stack_times: Array, singly: OnsetProbability, evidence: Evidence, found: Found
) -> OnsetProbability:
    wanted, earliest = evidence.wanted, float(found.record.time(found.series.earliest[found.anchor]))
    together = onset_probability(stack, stack_times, earliest, wanted.shear, found.period).on(evidence.times)
    # The stack knows nothing of the events outside its window, so those keep their probability.
    inside = (evidence.times >= stack_times[0]) & (evidence.times <= stack_times[-1])
    return replace(together, mass=np.where(inside, together.mass * (1 - singly.mass[~inside].sum()), singly.mass))


def _independence(found: Found, track: Track, timing: ArrivalTiming, rows: list[int]) -> float:
    """From 0, if the same precursor or ringing leads up to every onset, to 1, if only noise does.

    The traces count as that much more than one opinion. They never count as more than two, since all share the pulse,
    whose shape may mislead. Their stack is worth as much, since it shows nothing new where they are alike.
    """
    places = timing.position[rows, None] + np.linspace(-3, 0, 32) * found.series.period
    lead_ins = np.nan_to_num(sample_at(found.series.smoothed, np.array(rows)[:, None], places))
    lead_ins = unit_pulses(lead_ins * track.polarity[rows, None], np.ones(32))[0]
    likeness = (lead_ins @ lead_ins.T / 32)[np.triu_indices(len(rows), 1)]
    return 1 - float(np.clip(np.median(likeness), 0, 1)) if len(rows) > 1 and lead_ins.any() else 0.0


def _shows_its_start(evidence: Evidence, onsets: Array, period: float) -> Mask:
    """Whether each trace was recorded through its first cycles, and has not been blanked up to them."""
    dt = evidence.times[1] - evidence.times[0]
    offsets = np.linspace(-1, PICKER.pulse_length, 26) * period
    places = (np.nan_to_num(onsets)[:, None] + offsets - evidence.times[0]) / dt
    pulses = evidence.traces[np.arange(len(onsets))[:, None], places.astype(int).clip(0, len(evidence.times) - 1)]
    is_whole = np.isfinite(pulses[:, offsets > -period / 2]).all(axis=1)
    is_blanked = np.ptp(pulses[:, offsets < -period / 4], axis=1) == 0
    return is_whole & (~is_blanked | is_blanked.all())


def _judged(joint: OnsetProbability, opinions: float, settings: OnsetSettings) -> Onset:
    """The likeliest onset, which is in doubt if other places hold too much of the probability."""
    sharper = (joint.mass / joint.mass.max()) ** opinions
    joint = replace(joint, mass=sharper / sharper.sum() * joint.mass.sum())
    # More opinions choose between the peaks. They make none narrower, since its width is the pulse's.
    best, *others = (replace(peak, error=peak.error * np.sqrt(opinions)) for peak in joint.peaks(MOST_PEAKS))
    if joint.near(best.time, settings.same_cycle * best.period) >= settings.reliable_chance:
        return Onset(best)
    is_one_wave = joint.near(best.time, settings.same_event * best.period) >= settings.reliable_chance
    rivals = tuple(peak for peak in others if peak.chance > settings.least_rival)
    return Onset(best, Flag.HALF_CYCLE if is_one_wave else Flag.BURIED, rivals)


def _stack(found: Found, track: Track, timing: ArrivalTiming, rows: Indices, weight: Array, offsets: Array) -> Array:
    """The weighted mean of those traces, unfiltered, at these offsets (samples) from their onsets."""
    raw, period = found.record.raw, found.series.period
    where = timing.position[rows, None] + offsets
    pulses = sample_at(raw, rows[:, None], where) * track.polarity[rows, None]
    pulses[(where < 0) | (where > raw.shape[1] - 1)] = np.nan
    known, before = np.isfinite(pulses), offsets < 0
    pulses -= (np.nansum(pulses[:, before], axis=1) / np.maximum(known[:, before].sum(axis=1), 1))[:, None]
    size = np.nan_to_num(np.abs(pulses[:, ~before & (offsets < PICKER.pulse_length * period)])).max(axis=1)
    # Broadened pulses would blur the flank, so they count for less.
    weight = weight / (1 + (timing.shape[rows] / (PICKER.blurring_shape * period)) ** 2)
    # It has a gap wherever one of them has, since a trace that joined in there would make a step.
    return np.average(pulses / np.maximum(size, 1e-30)[:, None], axis=0, weights=weight)
