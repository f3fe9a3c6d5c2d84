"""Pick one arrival on all the traces of a mode: one onset, carried along the series by lags."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Mask
from ..flags import Flag
from ..onset_model.probability import Peak
from ..onset_settings import ONSETS, OnsetSettings
from ..picker_settings import PICKER
from .conditioned import Conditioning, conditioned_timing, filtered
from .evidence import Evidence, Wanted
from .fixed_events import past_fixed_event
from .given_onset import with_given_onset
from .overload import find_cycles, with_overloaded
from .own_onsets import with_own_onsets
from .pairwise import plain_track, warped_track
from .record import checked
from .remarks import remarks, why_nothing
from .search import Found, from_onset, search
from .series_picks import SeriesPicks
from .shared_onset import Onset, shared_onset
from .shear_candidates import OtherModes, is_incredible, with_louder_wave, with_other_modes
from .standard_pulse import StandardPulse
from .timing import ArrivalTiming, time_arrivals
from .tracking import Track

Method = Literal["network", "reference", "dtw"]


@dataclass(frozen=True)
class _Timed:
    found: Found
    track: Track
    timing: ArrivalTiming
    #: The traces that were timed through their clipping.
    refitted: Mask

    @property
    def anchor_time(self) -> float:
        return float(self.found.record.time(self.timing.position[self.found.anchor]))


def pick_series(
    traces: ArrayLike,
    times: ArrayLike,
    *,
    shear: bool = False,
    earliest: ArrayLike = 0.0,
    delay: float = 0.0,
    load: ArrayLike | None = None,
    onset: tuple[int, float] | None = None,
    reference: int = 0,
    method: Method = "network",
    mute_until: float | None = None,
    period: float | None = None,
    others: OtherModes | None = None,
    conditioning: Conditioning | None = None,
    standard: StandardPulse | None = None,
    settings: OnsetSettings = ONSETS,
) -> SeriesPicks:
    """Pick the P or `shear` arrival on one trace, or on all the traces of a mode.

    A small neural network reads the clearest traces and their stack. Their likeliest onset is carried to the others
    by their lags.

    Args:
        traces: Unfiltered, `(samples,)` or `(traces, samples)`, in the order they were shot. NaN marks
            samples that were not recorded.
        times: Seconds after the trigger, evenly spaced.
        shear: Look for an S wave, behind its precursor.
        earliest: Seconds before which no arrival is possible, for all traces or for each. A wave that
            comes sooner all the same is picked, and flagged.
        delay: The system delay (s).
        load: A value or a row for each trace, in any unit. Traces at like loads are compared.
        onset: A person's pick, `(row, seconds)`. It settles the onset, and leaves the lags as they are.
        reference: The row on which the methods "reference" and "dtw" pick the onset.
        method: As in the recipe's `picking`.
        mute_until: The end of the crosstalk (s); found from the data by default.
        period: The pulse's period (s); found from the data by default.
        others: For S, what the other modes know. It decides between alternative onsets.
        conditioning: Gain, deconvolution and bandpass before the lags; none by default.
        standard: The same transducers' pulse through a standard. It says on which half-cycle the wave begins.
        settings: How the evidence for an onset is weighed.

    Returns:
        A time and an error (s) for each trace, and the flags of those that are doubtful.

    Example:
        >>> times = np.arange(2000) * 2e-8
        >>> after = np.clip(times - 15e-6, 0, None)
        >>> pulse = np.sin(2e6 * np.pi * after) * after * np.exp(-after / 1e-6)
        >>> picks = pick_series(pulse + np.random.default_rng(0).normal(0, 1e-9, 2000), times)
        >>> round(float(picks.time[0]) * 1e6, 1), picks.flags
        (15.0, [[]])
    """
    traces, times = checked(traces, times)
    count = len(traces)
    check_period(period, float(times[1] - times[0]), len(times))
    load = np.ones((count, 1)) + np.arange(count)[:, None] if load is None else np.reshape(load, (count, -1))
    earliest = np.broadcast_to(np.asarray(earliest, dtype=float), count)
    evidence = Evidence(traces, times, Wanted(shear, earliest, delay, load, period, mute_until, settings, standard))
    reference = onset[0] if onset else reference
    automatic = _automatic(evidence, reference, method, others or OtherModes(), conditioning)
    if not onset:
        return automatic
    row, time = onset

    def followed() -> SeriesPicks:
        found = from_onset(evidence, row, time, evidence.period_from(row, time))
        given = Onset(Peak(time, settings.user_error * found.period, np.nan, found.period))
        return _picks(_timed(found, method, conditioning), given, evidence.wanted)

    return with_given_onset(automatic, row, time, evidence.wanted, followed)


def check_period(period: float | None, dt: float, samples: int) -> None:
    """Raise a ValueError for a period (s) that these samples cannot show."""
    if period is not None and not 2 * dt <= period <= samples * dt / PICKER.fewest_periods:
        raise ValueError(
            f"a period of {period:g} s cannot be seen in a record of {samples * dt:.3g} s that is sampled every "
            f"{dt:.3g} s. Check its unit, or leave it out."
        )


def _automatic(
    evidence: Evidence, reference: int, method: Method, others: OtherModes, conditioning: Conditioning | None
) -> SeriesPicks:
    wanted, found = evidence.wanted, search(evidence)
    if found is None or (method != "network" and not evidence.shows_an_arrival(reference)):
        return _nothing(evidence)
    passed = past_fixed_event(evidence, found)
    evidence, found = passed or (evidence, found)
    if method != "network":
        found = found.from_onset(reference, float(found.record.position(evidence.peak(reference).time)))
    timed = _timed(found, method, conditioning)
    usable = timed.track.tied & ~timed.timing.open_loop & ~timed.refitted
    onset = shared_onset(evidence, timed.found, timed.track, timed.timing, usable & (method == "network"))
    timed = _from(onset, timed, wanted.settings.same_cycle, evidence, method, conditioning)
    if wanted.shear:
        onset = with_other_modes(with_louder_wave(onset, evidence, timed.found), found.anchor, wanted, others)
        # Like a person's pick, their word on the cycle leaves the lags as they are.
        timed = _from(onset, timed, wanted.settings.same_event, evidence, method, conditioning)
    if wanted.shear and is_incredible(
        timed.found.record.time(timed.timing.position) + onset.peak.time - timed.anchor_time, wanted, others
    ):
        onset = replace(onset, doubt=Flag.INCREDIBLE)
    picks = with_own_onsets(evidence, _picks(timed, onset, wanted))
    return replace(picks, notes=[[*notes, Flag.FIXED_EVENT] for notes in picks.notes]) if passed else picks


def _from(
    onset: Onset, timed: _Timed, periods: float, evidence: Evidence, method: Method, conditioning: Conditioning | None
) -> _Timed:
    """Lags are measured on the first cycle, so they are measured again if that lies over so many periods away."""
    if abs(onset.peak.time - timed.anchor_time) < periods * timed.found.period:
        return timed
    return _timed(from_onset(evidence, timed.found.anchor, onset.peak.time, onset.peak.period), method, conditioning)


def _nothing(evidence: Evidence) -> SeriesPicks:
    count, period = len(evidence.traces), evidence.wanted.period or np.nan
    blank, flags = np.full(count, np.nan), why_nothing(evidence.traces)
    return SeriesPicks(
        blank, blank, np.nan, blank, flags, [[] for _ in flags], 0, period, np.zeros(count), np.ones(count)
    )


def _timed(found: Found, method: Method, conditioning: Conditioning | None) -> _Timed:
    anchor = found.anchor
    start = found.track.position[anchor]
    if conditioning and conditioning.bandpass:
        found = filtered(found, conditioning).from_onset(anchor, start)
    if method == "network":
        overloads = find_cycles(found)
        timing = time_arrivals(found.series, overloads.without_them, anchor, found.noise)
        heavy, track, timing = overloads.rows, overloads.track, with_overloaded(found, overloads, timing)
    else:
        heavy = np.zeros(len(found.noise), dtype=bool)
        track = (plain_track if method == "reference" else warped_track)(found.series, anchor, start)
        timing = time_arrivals(found.series, track, anchor, found.noise)
        # These methods keep their own lags; the network only says how far to trust them.
        timing = replace(
            timing,
            position=track.position,
            error=np.hypot(timing.error, np.nan_to_num(timing.position - timing.shape - track.position)),
            open_loop=timing.open_loop | timing.repaired,
            repaired=heavy,
        )
    return _Timed(
        found, track, conditioned_timing(found, track, timing, conditioning) if conditioning else timing, heavy
    )


def _picks(timed: _Timed, onset: Onset, wanted: Wanted) -> SeriesPicks:
    found, track, timing, record = timed.found, timed.track, timed.timing, timed.found.record
    if onset.doubt or np.isnan(onset.peak.chance):
        # That the wave hardly stands out from what precedes it is said once, of the onset, and not of each trace.
        timing = replace(timing, strength=timing.loudness)
    is_there = timing.strength >= PICKER.absent
    is_there[found.anchor] = True
    position = np.where(is_there, timing.position + (onset.peak.time - timed.anchor_time) / record.dt, np.nan)
    # An onset at the very trigger, as face to face, may come out a little before it.
    earliest = record.position(wanted.earliest - 2 * onset.peak.error)
    flags, notes = remarks(found, track, timing, position, earliest, timed.refitted, wanted.shear)
    for row in np.flatnonzero(np.isfinite(position)):
        if onset.doubt:
            flags[row].insert(0, onset.doubt)
        elif onset.note:
            notes[row].append(onset.note)
    return SeriesPicks(
        time=record.time(position),
        own_error=timing.error * record.dt,
        onset_error=onset.error(wanted.settings),
        shape_error=timing.drift * record.dt,
        flags=flags,
        notes=notes,
        anchor=found.anchor,
        period=found.period,
        strength=timing.strength,
        polarity=track.polarity,
        rivals=tuple((rival.time, rival.chance) for rival in onset.rivals),
        chance=onset.peak.chance,
    )
