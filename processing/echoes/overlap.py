"""The lag from one echo to the next, by laying one over the other (Papadakis, 1967)."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array, peak_offset
from .finding import AScan

#: The envelopes are matched within this many widths or periods of the first guess, in this many steps.
SEARCH, STEPS = 1.0, 129


@dataclass(frozen=True)
class Overlap:
    """Two echoes' cross-spectrum, with the lag `guess` (s) taken out of it."""

    frequency: Array
    cross: Array
    guess: float
    #: The second echo's amplitude over the first's, at their mean frequency.
    ratio: float

    @property
    def centre(self) -> float:
        """The mean frequency (Hz)."""
        return float(np.average(self.frequency, weights=np.abs(self.cross)))

    @property
    def bandwidth(self) -> float:
        """The rms spread (Hz) of what is well above the noise."""
        power = np.abs(self.cross) * (np.abs(self.cross) > 0.02 * np.abs(self.cross).max())
        return float(np.sqrt(np.average((self.frequency - self.centre) ** 2, weights=power)))

    def match(self, lag: Array | float) -> Array:
        """The complex correlation at these lags (s)."""
        return np.exp(2j * np.pi * np.multiply.outer(np.subtract(lag, self.guess), self.frequency)) @ self.cross

    def group_lag(self, reach: float) -> float:
        """Where the envelopes match best. It is coarse, but knows no cycles."""
        lags = self.guess + np.linspace(-reach, reach, STEPS)
        height = np.abs(self.match(lags))
        best = int(np.clip(np.argmax(height), 1, STEPS - 2))
        return float(lags[best] + peak_offset(*height[best - 1 : best + 2]) * (lags[1] - lags[0]))

    def phase_lag(self, near: float, sign: int) -> float:
        """The lag nearest to `near` at which the cycles match, upright (`sign` 1) or upside down (-1)."""
        for _ in range(4):
            near -= float(np.angle(sign * self.match(near))) / (2 * np.pi * self.centre)
        return near


def overlap(scan: AScan, time: float, lag: float) -> Overlap:
    """Of the echo that peaks at `time` and that which comes about `lag` later. Both get the very same window."""
    dt = scan.times[1] - scan.times[0]
    before, after = (min(reach, 0.3 * lag) for reach in scan.reach)
    ramp = min(scan.period, 0.15 * lag)
    size = scipy.fft.next_fast_len(2 * int((before + after + 2 * ramp) / dt) + 8, real=True) or 0
    frequency, spectra = scipy.fft.rfftfreq(size, dt), []
    for peak in (time, time + lag):
        inside = np.flatnonzero((scan.times > peak - before - ramp) & (scan.times < peak + after + ramp))
        since = scan.times[inside] - peak
        outside = np.maximum(-before - since, since - after).clip(0) / ramp
        spectrum = scipy.fft.rfft(scan.values[inside] * np.cos(np.pi / 2 * outside) ** 2, size)
        spectra.append(spectrum * np.exp(-2j * np.pi * frequency * since[0]))
    cross = spectra[1] * np.conj(spectra[0])
    centre = np.average(frequency, weights=np.abs(cross))
    first, second = (np.interp(centre, frequency, np.abs(spectrum)) for spectrum in spectra)
    return Overlap(frequency, cross, lag, float(second / first))
