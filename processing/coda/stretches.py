"""The stretch of every trace of a series, solved together."""

from dataclasses import replace

import numpy as np
import scipy

from ..arrays import Array, Indices
from .cells import CELL, FREQUENCY, HIGHEST, LOWEST, choose_cells, spectra
from .coarse import CHUNK, Coda, first_stretches
from .network import Network, Stretches

#: The coda is followed for at most this many periods; for fewer where that would make more cells than this in all.
LONGEST, MOST_WINDOWS = 400, 200_000
#: The pulse does not stretch with the coda, and its energy lags its onset by about so many periods.
PULSE_LAG = 0.5
#: Each round undoes the stretches found so far, and measures what is left.
ROUNDS = 3


def coda_stretches(traces: Array, times: Array, delay: Array, start: Array, period: float) -> Stretches | None:
    """For `(traces, samples)` at `times` (s), whose codas begin `start` after each one's `delay`.

    None if no part of the coda repeats, or it is too short.
    """
    coda = _filtered(traces, times, delay + PULSE_LAG * period, start - PULSE_LAG * period, period)
    if len(traces) < 2 or np.median(coda.last - coda.start) < CELL:
        return None
    stretch, labels = first_stretches(coda)
    begin, end = (np.median(edge * np.exp(stretch)) for edge in (coda.start, coda.last))
    count = min((min(end - begin, LONGEST) - CELL) // (CELL / 2) + 1, max(MOST_WINDOWS // len(traces), 16))
    pairs, is_next = _pairs(labels)
    if count < 1 or not len(pairs):
        return None
    centres, shift = begin + CELL / 2 * (1 + np.arange(count)), np.zeros(len(traces))
    is_shifted, found = False, None
    for turn in range(ROUNDS):
        values = spectra(coda, stretch, shift, centres)
        gain = np.maximum(np.linalg.norm(values, axis=(1, 2)), 1e-30)
        values /= gain[:, None, None]
        near = pairs[is_next][:: -(-np.count_nonzero(is_next) // CHUNK)]
        if not (cells := choose_cells(values, centres, near, _quiet(coda, gain))).chosen.any():
            return None
        network = Network(values[:, cells.chosen], cells, pairs)
        is_shifted = is_shifted or (turn == 1 and network.trigger_wanders(stretch))
        found = network.solved(is_shifted, period)
        stretch, shift = stretch + found[0].value, shift + found[1]
    assert found
    return replace(found[0], value=stretch, without=found[0].without - found[0].value + stretch)


def _filtered(traces: Array, times: Array, delay: Array, start: Array, period: float) -> Coda:
    """Without swells and hiss, and with no more samples than the highest cell needs."""
    dt = float(times[1] - times[0])
    near = (times > delay.min() + start.min() - 6 * CELL * period) & (
        times < (delay + start).max() + 1.2 * LONGEST * period
    )
    times, size = times[near], scipy.fft.next_fast_len(int(near.sum() + 8 * period / dt), real=True) or 0
    harmonic = np.maximum(scipy.fft.rfftfreq(size, dt) * period, 1e-9)
    gain = (1 / (1 + (LOWEST / harmonic) ** 6) / (1 + (harmonic / HIGHEST) ** 12)).astype(np.float32)
    kept = 2 * int(2 * HIGHEST * size * dt / period)
    parts = []
    for some in np.array_split(traces, -(-len(traces) // CHUNK)):
        values = np.nan_to_num(some[:, near]).astype(np.float32)
        # The ends meet without a step.
        bridge = np.linspace(values[:, -1], values[:, 0], size - len(times), axis=1, dtype=np.float32)
        parts.append(np.asarray(scipy.fft.irfft(scipy.fft.rfft(np.hstack([values, bridge])) * gain, kept)))
    step = size * dt / kept / period
    values = (
        np.concatenate(parts)[:, : int(np.ptp(times) / period / step) + 1] if len(times) else np.zeros((len(traces), 1))
    )
    return Coda(values, ((times[0] if len(times) else 0) - delay) / period, step, np.maximum(start / period, 1))


def _quiet(coda: Coda, gain: Array) -> Array:
    """By frequency, the power before the arrival. The median passes over the trigger's crosstalk."""
    centres = np.arange(coda.first.max() + CELL / 2, coda.start.min() - 1.5 * CELL, CELL / 2)
    if len(centres) < 3:
        return np.zeros(len(FREQUENCY))
    rows = np.arange(0, len(gain), -(-len(gain) // 16))
    some = Coda(coda.values[rows], coda.first[rows], coda.step, coda.start[rows])
    cells = spectra(some, np.zeros(len(rows)), np.zeros(len(rows)), centres) / gain[rows, None, None]
    return np.quantile((cells[1:] * np.conj(cells[:-1])).real.mean(axis=0), 0.3, axis=0).clip(0)


def _pairs(labels: Indices) -> tuple[Indices, Array]:
    """Within each set: neighbours, and ever fewer pairs ever further apart, which stop small errors from adding up."""
    pairs, is_next = [], []
    for rows in (np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)):
        for gap in (1, 2, 3, *(2 ** np.arange(2, np.log2(len(rows)))).astype(int)):
            firsts = np.arange(0, len(rows) - gap, max(gap // 4, 1))
            pairs += zip(rows[firsts], rows[firsts + gap], strict=True)
            is_next += [gap == 1] * len(firsts)
    return np.array(pairs, dtype=int).reshape(-1, 2), np.array(is_next, dtype=bool)
