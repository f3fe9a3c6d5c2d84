"""The coda in cells of time and frequency. Weighting each by how well it repeats chooses band and window."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array, Indices, Mask
from .coarse import CHUNK, Coda

#: A cell is this many periods long, with so many samples in each. It overlaps the next by half.
CELL, SAMPLES = 8, 10
#: The frequencies that may count, in units of the pulse's own.
LOWEST, HIGHEST = 0.3, 4.0
#: A cell counts if it repeats this well, beyond so many errors of that; and is this many times as loud as the
#: record before the arrival, since what repeats there is electrical.
COHERENCE, SIGMAS, ABOVE_QUIET = 0.5, 2.5, 3.0
#: No cell is taken to have less noise than this share of its own power, or this share of the loudest cell's.
LEAST_NOISE, DYNAMIC_RANGE = 1e-4, 1e-6
_HARMONICS = np.fft.rfftfreq(CELL * SAMPLES, 1 / SAMPLES)
_BAND = (_HARMONICS >= LOWEST) & (_HARMONICS <= HIGHEST)
FREQUENCY = _HARMONICS[_BAND]


def spectra(coda: Coda, stretch: Array, shift: Array, centres: Array) -> Array:
    """`(traces, centres, frequencies)`, once each trace's stretch and shift are undone."""
    grid = centres[0] + (np.arange((len(centres) + 1) * CELL * SAMPLES // 2) / SAMPLES - CELL / 2)
    window, parts = scipy.signal.windows.hann(CELL * SAMPLES, sym=False).astype(np.float32), []
    for rows in np.array_split(np.arange(len(stretch)), -(-len(stretch) // CHUNK)):
        traces = coda.at(rows, grid * np.exp(-stretch[rows, None]) + shift[rows, None]).astype(np.float32)
        cut = np.lib.stride_tricks.sliding_window_view(traces, len(window), axis=1)[:, :: len(window) // 2]
        parts.append(np.asarray(scipy.fft.rfft(cut * window))[..., _BAND])
    return np.concatenate(parts)


@dataclass(frozen=True)
class Cells:
    """Those that count. Each array has a value for each; time is in periods, and frequency in its inverse."""

    chosen: Mask
    time: Array
    frequency: Array
    #: The power that repeats from trace to trace, and that which does not.
    signal: Array
    noise: Array

    @property
    def weight(self) -> Array:
        return 1 / (self.noise * (1 + self.noise / (2 * self.signal)))

    @property
    def information(self) -> Array:
        """What each tells of a stretch."""
        return self.weight * self.signal * (2 * np.pi * self.frequency * self.time) ** 2

    def span(self, values: Array) -> tuple[float, float]:
        """The range of `values` that holds nine tenths of the information."""
        order = np.argsort(values)
        low, high = np.searchsorted(np.cumsum(self.information[order]) / self.information.sum(), [0.05, 0.95])
        return float(values[order[low]]), float(values[order[min(high, len(order) - 1)]])


def choose_cells(cells: Array, centres: Array, pairs: Indices, quiet: Array) -> Cells:
    """From neighbouring `pairs` of aligned traces. `quiet` is the power before the arrival, by frequency."""
    first, second = cells[pairs.T]
    signal, power = (first * np.conj(second)).real.mean(axis=0), (np.abs(first) ** 2 + np.abs(second) ** 2).mean(0) / 2
    # Few traces need more cells to make a mean.
    size = (3, 3) if len(pairs) > 5 else (5, 3)
    smooth_signal, smooth_power = (scipy.ndimage.uniform_filter(each.astype(float), size) for each in (signal, power))
    noise = np.maximum(smooth_power - smooth_signal, LEAST_NOISE * smooth_power + DYNAMIC_RANGE * smooth_power.max())
    least = np.tanh(np.arctanh(COHERENCE) + SIGMAS / np.sqrt(len(pairs) * np.prod(size) / 2))
    chosen = (smooth_signal > least * (smooth_signal + noise)) & (signal > 0) & (signal > ABOVE_QUIET * quiet)
    time, frequency = np.meshgrid(centres, FREQUENCY, indexing="ij")
    return Cells(chosen, time[chosen], frequency[chosen], signal[chosen].astype(float), noise[chosen])
