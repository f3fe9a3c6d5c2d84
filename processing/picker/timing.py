"""Sub-sample times of a tracked arrival, and their errors."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array, Mask, row_medians, sample_at
from ..picker_settings import PICKER
from ..spectrum import smooth
from .network import Links, choose_links, close_loops, nearest_others
from .pulse_fit import fit_links, kernels_for, unit_pulses, window
from .tracking import Series, Track


@dataclass(frozen=True)
class ArrivalTiming:
    """Refined positions of one arrival on every trace."""

    position: Array
    #: How far the pulse's change of shape would have misled a plain lag; already in `position`.
    shape: Array
    #: How far one standard error of what changes smoothly with the traveltime moves each position.
    drift: Array
    #: The standard error that each trace has alone.
    error: Array
    #: The arrival's amplitude over its standard error; and over what white noise alone would leave.
    strength: Array
    loudness: Array
    #: Traces whose links disagree by a cycle, and those that were moved by one to close the loops.
    open_loop: Mask
    repaired: Mask


@dataclass(frozen=True)
class _Noise:
    """For each trace, the errors of its gain, shift and stretch `(traces, 3)` from three kinds of noise."""

    gain: Array
    white: Array
    #: All that precedes the arrival; and the part of that which the most similar trace does not repeat.
    whole: Array
    own: Array

    def errors(self, spread: Array) -> tuple[Array, Array]:
        scale = np.maximum(self.gain, self.whole[:, 0])
        return spread[:, 1] / scale, spread[:, 2] / scale


def time_arrivals(series: Series, track: Track, anchor: int, white: Array) -> ArrivalTiming:
    """Time every trace's onset against the anchor's.

    A link fits one pulse to the other with a shift, a stretch, a gain and a baseline. The shift
    holds at the pulse's centre; with the stretch it gives the shift of the onset. `white` is each
    trace's white noise per sample.
    """
    links, period = choose_links(series, track, anchor), series.period
    position, disputed = close_loops(series, track, links)
    lever = PICKER.usual_rise * period
    centre, stretch, scatter = _align(series, track, links, np.nan_to_num(position) + lever)
    short, long = (_noise(series, track, centre, stretch, span, white) for span in (PICKER.window, PICKER.long_window))
    (shift_error, stretch_error), (whole_shift, whole_stretch) = short.errors(short.own), short.errors(short.whole)
    lateness = centre - centre[anchor]
    slope, slope_error = _broadening(stretch, whole_stretch / period, lateness, track.sure)
    stretch, stretch_error = _steady(stretch, stretch_error / period, whole_stretch / period, links, slope * lateness)
    shape = -lever * np.expm1(stretch)
    # Attenuation delays a pulse by more than it stretches it, and the more so the narrower its band. That is left
    # in the times, since it depends on the frequency that a velocity is wanted at, and enters their errors.
    delay_rate = np.hypot(PICKER.shape_doubt * slope, PICKER.slope_doubt * slope_error)
    delay_rate *= _dispersion_lever(series, track, centre, anchor)
    delay_rate = min(delay_rate, PICKER.most_dispersion * period / max(np.ptp(lateness[track.sure]), 1e-9))
    # A precursor that neighbours share moves their picks alike, until it has slid by under the arrival.
    repeated = np.median(np.sqrt(np.maximum(whole_shift**2 - shift_error**2, 0))[track.sure])
    drifts = (
        delay_rate * lateness,
        PICKER.least_drift * lateness,
        repeated * np.tanh(lateness / (PICKER.precursor_slide * period)),
    )
    # Steadying makes neighbours' stretches err alike, so only part of that error is a trace's own.
    error = np.maximum(np.hypot(shift_error, PICKER.own_stretch * lever * stretch_error), scatter)
    return ArrivalTiming(
        position=np.where(np.isfinite(position), centre - lever + shape, np.nan),
        shape=shape,
        drift=np.sign(lateness) * np.linalg.norm(drifts, axis=0),
        error=error,
        strength=np.maximum(*(each.gain / each.whole[:, 0] for each in (short, long))),
        loudness=np.maximum(*(each.gain / each.white[:, 0] for each in (short, long))),
        open_loop=disputed,
        repaired=np.abs(position - track.position) > 0,
    )


def _pulses(series: Series, track: Track, centre: Array, stretch: Array, from_centre: Array) -> Array:
    places = centre[:, None] + from_centre * np.exp(stretch)[:, None]
    return np.nan_to_num(sample_at(series.smoothed, np.arange(len(centre))[:, None], places)) * track.polarity[:, None]


def _align(series: Series, track: Track, links: Links, centre: Array) -> tuple[Array, Array, Array]:
    """Each pulse's centre and log stretch, and how far its links scatter about them."""
    period, (stretch, scatter) = series.period, np.zeros((2, links.count))
    from_centre, taper = window(PICKER.window, period)
    limits = np.array([[PICKER.most_shift * period], [PICKER.most_widening * period]])
    for _ in range(PICKER.timing_rounds if len(links.first) else 0):
        pulses = unit_pulses(_pulses(series, track, centre, stretch, from_centre), taper)[0]
        changes, misfit = fit_links(pulses, links.first, links.second, taper, from_centre / period)
        trust = np.where(track.sure[links.second], 1, PICKER.unsure_trust) / (misfit + PICKER.best_fit)
        moved, widened = links.solve(changes.clip(-limits, limits), trust)
        centre, stretch = centre + moved, (stretch + widened / period).clip(-PICKER.most_stretch, PICKER.most_stretch)
        squares = trust * (changes[0] - links.across(moved)) ** 2
        scatter = np.sqrt(links.totals(squares) / np.maximum(links.totals(trust), 1e-300))
    return centre, stretch, scatter


def _noise(
    series: Series, track: Track, centre: Array, stretch: Array, span: tuple[float, float], white: Array
) -> _Noise:
    """The estimators are slid over the trace before the arrival, so that coloured noise and a ringing
    precursor count for what they do to this pulse. White noise sets the floor.
    """
    period, rows = series.period, np.arange(len(centre))
    from_centre, taper = window(span, period)
    pulses, size = unit_pulses(_pulses(series, track, centre, stretch, from_centre), taper)
    pilot = np.average(pulses, axis=0, weights=track.sure / (PICKER.trust_cap - track.match**2))
    kernels = kernels_for(pilot, taper, from_centre / period)
    gain = pulses @ kernels[0] * size
    floor = np.linalg.norm(smooth(np.pad(kernels, ((0, 0), (len(taper),) * 2)), period), axis=1) * white[:, None]
    floor = np.maximum(floor, 1e-30)

    places = (
        centre[:, None]
        - (PICKER.usual_rise + PICKER.noise_gap) * period
        + np.arange(-round(PICKER.noise_span * period), 0)
    )
    quiet = np.where(places < 0, np.nan, sample_at(series.smoothed, rows[:, None], places)) * track.polarity[:, None]
    slid = sliding_window_view(quiet, len(taper), axis=1)[:, :: max(int(period / 8), 1)] @ kernels.T
    enough = np.isfinite(quiet).sum(axis=1, keepdims=True) > 2 * len(taper)
    (twin,) = nearest_others(centre[:, None], rows, np.flatnonzero(track.sure), 1).T
    scaled = slid[twin] * (gain / np.where(gain[twin] > 0, gain[twin], np.inf) * (twin != rows))[:, None, None]
    whole, apart = (
        row_medians(np.abs(each).transpose(0, 2, 1).reshape(3 * len(rows), -1)).reshape(-1, 3) / 0.6745
        for each in (slid, slid - scaled)
    )
    # So short a stretch of white noise often looks half as loud again.
    whole = np.where(enough & (whole > PICKER.coloured_noise * floor), whole, floor)
    own = np.where(twin[:, None] != rows[:, None], np.fmin(np.fmax(apart / np.sqrt(2), floor), whole), whole)
    return _Noise(gain, floor, whole, own)


def _dispersion_lever(series: Series, track: Track, centre: Array, anchor: int) -> float:
    """The delay (samples) that goes with a unit of stretch, if attenuation has caused the stretch.

    Constant Q multiplies a spectrum by exp(−π f t* + 2i f t* ln(f/f₀)) (Futterman, 1962). The links' own
    fit is applied to what a little more t* does to the anchor's pulse.
    """
    period = series.period
    from_centre, taper = window(PICKER.window, period)
    long = from_centre[0] + np.arange(round(PICKER.faint_pulse * 2 * period))
    pulse = np.nan_to_num(sample_at(series.smoothed, anchor, centre[anchor] + long))
    pulse = (pulse - pulse[0]) * np.minimum(np.linspace(3, 0, len(pulse)), 1)
    frequency = np.fft.rfftfreq(4 * len(pulse)).clip(1e-9)
    loss = frequency * (-np.pi + 2j * np.log(frequency * period / PICKER.front_harmonic))
    change = np.fft.irfft(np.fft.rfft(pulse, 4 * len(pulse)) * loss)[: len(taper)]
    _, shift, stretch = kernels_for(pulse[: len(taper)], taper, from_centre / period, exact_gain=True) @ change
    lever = shift / stretch if stretch > 0 else np.inf
    return float(np.clip(lever - PICKER.usual_rise, *PICKER.dispersion_levers)) * period


def _broadening(stretch: Array, error: Array, lateness: Array, sure: Mask) -> tuple[float, float]:
    """The stretch that goes with a sample of lateness, by a straight line through the series; and its error."""
    weight = sure / (error**2 + PICKER.best_stretch**2)
    spread = lateness - np.average(lateness, weights=weight)
    # No attenuation explains more than all of the lateness, so the slope is drawn towards none.
    precision = weight @ spread**2 + (np.ptp(lateness[sure]) / PICKER.usual_broadening) ** 2
    return (float(weight @ (spread * stretch) / precision), float(precision**-0.5)) if precision else (0.0, 0.0)


def _steady(stretch: Array, own_error: Array, error: Array, links: Links, trend: Array) -> tuple[Array, Array]:
    """Draw a noisy stretch towards that of its linked traces, which differs from the trend by a few per cent."""
    first, second, count, anchor = links.first, links.second, links.count, links.anchor
    stretch = stretch - trend
    near = (first != anchor) & (second != anchor) | (np.abs(first - second) <= PICKER.neighbours)
    own, other = np.concatenate([first[near], second[near]]), np.concatenate([second[near], first[near]])
    weight = 1 / (error[other] ** 2 + PICKER.usual_stretch**2)
    total = np.bincount(own, weight, count) + 1e-6
    expected = np.bincount(own, weight * stretch[other], count) / total
    scatter = np.bincount(own, weight * (stretch[other] - expected[own]) ** 2, count) / total
    variance = PICKER.usual_stretch**2 + 1 / total + scatter / 2
    share = variance / (variance + error**2)
    steadied = expected + share * (stretch - expected)
    steadied -= steadied[anchor]
    # Wiener's shrinkage: a stretch is believed by the share of its square that is not noise.
    believed = steadied**2 / (steadied**2 + error**2 + 1e-12)
    return trend + believed * steadied, own_error * np.sqrt(share)
