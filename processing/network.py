"""Sub-sample lags between many pairs of traces, solved as one system whose loops must close.

Positions are in samples.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, Indices, Mask, peak_offset, sample_at
from .picker_settings import PICKER
from .spectrum import smooth
from .tracking import Series, Track


@dataclass(frozen=True)
class Timing:
    """Refined positions of one arrival on every trace."""

    position: Array
    #: How far the pulse's change of shape would have misled a plain lag; already in `position`.
    shape: Array
    #: The same without the noise: the part that grows with traveltime, as attenuation's does.
    trend: Array
    #: The standard error that each trace has alone.
    error: Array
    #: The arrival's amplitude over its standard error.
    strength: Array
    #: Traces whose links disagree by a cycle, and those that were moved by one to close the loops.
    open_loop: Mask
    repaired: Mask


def choose_links(series: Series, track: Track, anchor: int) -> tuple[Indices, Indices]:
    """Pairs (from, to): every found trace with its sure neighbours, and with the anchor."""
    sure = np.flatnonzero(track.sure)
    pairs = set()
    for row in np.flatnonzero(np.isfinite(track.position)):
        others = sure[sure != row]
        in_load = np.argsort(np.linalg.norm(series.load[others] - series.load[row], axis=1), kind="stable")
        before, after = others[others < row][-PICKER.neighbours :], others[others > row][: PICKER.neighbours]
        for other in {*before, *after, *others[in_load[: PICKER.neighbours]], anchor} - {row}:
            pairs.add((min(row, other), max(row, other)) if track.sure[row] else (other, row))
    first, second = np.array(sorted(pairs), dtype=np.intp).reshape(-1, 2).T
    return first, second


def solve_links(count: int, first: Indices, second: Indices, lag: Array, weight: Array, anchor: int) -> Array:
    """Weighted least-squares positions, 0 at `anchor`, from measured `x[second] - x[first]`."""
    links = np.arange(len(lag))
    incidence = scipy.sparse.csr_array(
        (np.repeat([-1.0, 1.0], len(lag)), (np.tile(links, 2), np.concatenate([first, second]))),
        shape=(len(lag), count),
    )
    weight = weight / weight.max()
    pin = np.full(count, 1e-14)
    pin[anchor] = 1
    normal = incidence.T @ scipy.sparse.diags_array(weight) @ incidence + scipy.sparse.diags_array(pin)
    return np.asarray(scipy.sparse.linalg.spsolve(scipy.sparse.csc_array(normal), incidence.T @ (weight * lag)))


def close_loops(series: Series, track: Track, anchor: int) -> tuple[Array, Mask]:
    """Positions after a vote of all links on each trace's cycle, and the traces still in dispute."""
    first, second = choose_links(series, track, anchor)
    count, period = len(track.position), series.period
    if not len(first):
        return track.position, np.zeros(count, dtype=bool)
    lag, match = _cycle_lags(series, track, first, second)
    trust = 1 / (PICKER.trust_cap - match.clip(0, 1) ** 2) ** 2 * np.where(track.sure[second], 1, PICKER.unsure_trust)
    # A link between unlike pulses cannot tell cycles apart; it only holds the network together.
    votes = match > PICKER.voting_match
    lag, trust = np.where(votes, lag, 0), np.where(votes, trust, PICKER.unlike_trust * trust)
    weight, moved = trust, np.zeros(count)
    # Reweighting turns least squares into least absolute misfit, which sides with the majority.
    for _ in range(PICKER.vote_rounds):
        moved = solve_links(count, first, second, lag, weight, anchor)
        weight = trust / np.maximum(np.abs(lag - moved[second] + moved[first]), PICKER.closed_loop * period)
    missed = np.abs(lag - moved[second] + moved[first]) > PICKER.open_loop * period
    ends = np.concatenate([first, second])
    dissent = np.bincount(ends, np.tile(trust * missed, 2), count)
    disputed = dissent > PICKER.disputed_share * np.bincount(ends, np.tile(trust, 2), count)
    skipped = np.abs(moved) > 2 * PICKER.open_loop * period
    across = skipped[first] != skipped[second]
    if trust @ (across & missed) > PICKER.repair_dissent * trust @ across:
        return track.position, disputed | skipped
    return track.position + np.where(skipped, moved, 0), disputed


def _cycle_lags(series: Series, track: Track, first: Indices, second: Indices) -> tuple[Array, Array]:
    """Each link's best lag within a period and a half of the tracked one, and its correlation."""
    step = series.period / 12
    reach, offsets = 18, np.arange(-round(12 * PICKER.lead) - 18, round(12 * PICKER.tail) + 18) * step
    rows = np.arange(len(track.position))[:, None]
    windows = sample_at(np.nan_to_num(series.smoothed), rows, np.nan_to_num(track.position)[:, None] + offsets)
    windows = sliding_window_view(windows * track.polarity[:, None], len(offsets) - 2 * reach, axis=1)
    windows = windows - windows.mean(axis=2, keepdims=True)
    windows /= np.maximum(np.linalg.norm(windows, axis=2, keepdims=True), 1e-300)
    match = np.einsum("lk,ljk->lj", windows[first, reach], windows[second])
    best, link = 1 + np.argmax(match[:, 1:-1], axis=1), np.arange(len(first))
    fine = peak_offset(match[link, best - 1], match[link, best], match[link, best + 1])
    return (best - reach + fine) * step, match[link, best]


def time_arrivals(series: Series, track: Track, anchor: int, noise: Array) -> Timing:
    """Time every trace's onset against the anchor's.

    A link fits one pulse to the other with a shift, a stretch, a gain and a baseline. The shift
    holds at the pulse's centre; with the stretch it gives the shift of the onset. `noise` is each
    trace's white noise per sample.
    """
    position, disputed = close_loops(series, track, anchor)
    repaired = np.abs(position - track.position) > 0
    count, period = len(position), series.period
    first, second = choose_links(series, track, anchor)
    rows = np.arange(count)[:, None]
    waves = np.nan_to_num(series.smoothed) * track.polarity[:, None]
    offsets, taper = _window(PICKER.window, period)
    lever = PICKER.usual_rise * period
    centre, stretch = np.nan_to_num(position) + lever, np.zeros(count)
    scatter = np.zeros(count)

    def windows(offsets: Array) -> Array:
        return sample_at(waves, rows, centre[:, None] + (offsets - lever) * np.exp(stretch)[:, None])

    for _ in range(PICKER.timing_rounds if len(first) else 0):
        pulses = _unit(windows(offsets), taper)[0]
        shift, widening, misfit = _fit_links(pulses[first], pulses[second], taper, (offsets - lever) / period)
        trust = 1 / (misfit + PICKER.best_fit) * np.where(track.sure[second], 1, PICKER.unsure_trust)
        moved = solve_links(
            count, first, second, shift.clip(-PICKER.most_shift * period, PICKER.most_shift * period), trust, anchor
        )
        centre += moved
        stretch += solve_links(
            count, first, second, (widening / period).clip(-PICKER.most_widening, PICKER.most_widening), trust, anchor
        )
        stretch = stretch.clip(-PICKER.most_stretch, PICKER.most_stretch)
        ends = np.concatenate([first, second])
        squares = np.tile(trust * (shift - moved[second] + moved[first]) ** 2, 2)
        scatter = np.sqrt(
            np.bincount(ends, squares, count) / np.maximum(np.bincount(ends, np.tile(trust, 2), count), 1e-300)
        )

    strength, shift_error, stretch_error = _noise_errors(
        series, position, track, windows(offsets), taper, (offsets - lever) / period, noise
    )
    offsets, taper = _window(PICKER.long_window, period)
    strength = np.maximum(
        strength, _noise_errors(series, position, track, windows(offsets), taper, offsets / period, noise)[0]
    )
    trend = -lever * _broadening(stretch, stretch_error / period, centre - centre[anchor], track.sure)
    stretch, stretch_error = _steady(stretch, stretch_error / period, first, second, anchor)
    shape = -lever * np.expm1(stretch)
    # Steadying makes neighbours' stretches err alike, so only part of that error is a trace's own.
    error = np.maximum(np.hypot(shift_error, PICKER.own_stretch * lever * stretch_error), scatter)
    found = np.where(np.isfinite(position), 1, np.nan)
    return Timing(found * (centre - lever + shape), shape, trend, error, strength, disputed, repaired)


def _window(span: tuple[float, float], period: float) -> tuple[Array, Array]:
    """Sample offsets from the onset, and weights that fade out at the end."""
    offsets = np.arange(round(span[0] * period), round(span[1] * period) + 1, dtype=float)
    return offsets, np.sin(np.pi / 2 * np.clip((offsets[-1] - offsets) / (PICKER.taper * period), 0, 1)) ** 2


def _design(pulse: Array, lever: Array) -> Array:
    """How a pulse changes with gain, delay, stretch and baseline: `(pulses, 4, samples)`."""
    slope = np.gradient(pulse, axis=1)
    return np.stack([pulse, -slope, -slope * lever, np.ones_like(pulse)], axis=1)


def _kernels(design: Array, weight: Array) -> Array:
    """The weighted least-squares estimator of each of the design's coefficients."""
    weighted = design * weight
    normal = weighted @ design.transpose(0, 2, 1)
    return np.linalg.solve(normal + 1e-9 * np.eye(4), weighted)


def _unit(pulses: Array, weight: Array) -> tuple[Array, Array]:
    pulses = pulses - np.average(pulses, axis=1, weights=weight)[:, None]
    size = np.sqrt(np.average(pulses**2, axis=1, weights=weight))
    return pulses / np.maximum(size, 1e-300)[:, None], size


def _fit_links(first: Array, second: Array, weight: Array, lever: Array) -> tuple[Array, Array, Array]:
    """Shift and stretch (per unit of `lever`) of each second pulse from the first, and the misfit."""
    design = _design((first + second) / 2, lever)
    change = np.einsum("lks,ls->lk", _kernels(design, weight), second - first)
    residual = second - first - np.einsum("lk,lks->ls", change, design)
    return change[:, 1], change[:, 2], np.average(residual**2, axis=1, weights=weight)


def _noise_errors(
    series: Series, position: Array, track: Track, pulses: Array, taper: Array, lever: Array, noise: Array
) -> tuple[Array, Array, Array]:
    """Each pulse's strength, and the errors that noise leaves in its shift and stretch.

    The estimators are slid over the trace before the arrival, so that coloured noise and a ringing
    precursor count for what they do to this pulse. White noise sets the floor.
    """
    pulses, size = _unit(pulses, taper)
    pilot = np.average(pulses, axis=0, weights=track.sure / (PICKER.trust_cap - track.match**2))
    kernels = _kernels(_design(pilot[None], lever), taper)[0, :3]
    kernels[0] = taper * pilot / max(taper @ pilot**2, 1e-300)
    gain = pulses @ kernels[0] * size
    spread = (
        np.linalg.norm(smooth(np.pad(kernels, ((0, 0), (len(taper),) * 2)), series.period), axis=1) * noise[:, None]
    )
    for row in np.flatnonzero(np.isfinite(position)):
        end = max(round(position[row] - PICKER.noise_gap * series.period), 0)
        quiet = series.smoothed[row, max(end - round(PICKER.noise_span * series.period), 0) : end]
        quiet = quiet[np.isfinite(quiet)]
        if len(quiet) > 2 * len(pilot):
            slid = sliding_window_view(quiet, len(pilot)) @ kernels.T
            coloured = np.median(np.abs(slid), axis=0) / 0.6745
            # So short a stretch of white noise often looks half as loud again.
            spread[row] = np.where(coloured > PICKER.coloured_noise * spread[row], coloured, spread[row])
    spread = np.maximum(spread, 1e-300)
    scale = np.maximum(gain, spread[:, 0])
    return gain / spread[:, 0], spread[:, 1] / scale, spread[:, 2] / scale


def _broadening(stretch: Array, error: Array, lateness: Array, sure: Mask) -> Array:
    """The stretch that goes with each trace's lateness, by a straight line through the series."""
    weight = sure / (error**2 + PICKER.best_stretch**2)
    spread = lateness - np.average(lateness, weights=weight)
    precision = weight @ spread**2
    if not precision:
        return np.zeros_like(stretch)
    return lateness * abs(weight @ (spread * stretch) / precision)


def _steady(stretch: Array, error: Array, first: Indices, second: Indices, anchor: int) -> tuple[Array, Array]:
    """Draw a noisy stretch towards that of its linked traces, which differs by a few per cent, and towards none."""
    count = len(stretch)
    near = (first != anchor) & (second != anchor) | (np.abs(first - second) <= PICKER.neighbours)
    own, other = np.concatenate([first[near], second[near]]), np.concatenate([second[near], first[near]])
    weight = 1 / (error[other] ** 2 + PICKER.usual_stretch**2)
    total = np.bincount(own, weight, count) + 1e-6
    expected = np.bincount(own, weight * stretch[other], count) / total
    variance = (
        PICKER.usual_stretch**2
        + 1 / total
        + np.bincount(own, weight * (stretch[other] - expected[own]) ** 2, count) / total / 2
    )
    share = variance / (variance + error**2)
    steadied = expected + share * (stretch - expected)
    steadied -= steadied[anchor]
    # Wiener's shrinkage: a stretch is believed by the share of its square that is not noise.
    believed = steadied**2 / (steadied**2 + error**2 + 1e-12)
    return believed * steadied, error * np.sqrt(share)
