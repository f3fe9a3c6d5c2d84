"""The echoes on one trace: each place, after the transmitter's own pulse, that looks like the loudest of them."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array, peak_offset
from ..baseline import burst_period
from ..clipping import clipped_samples

#: The transmitter's pulse lasts while it is over this share of its peak.
BANG_LEVEL = 0.25
#: An echo stands this many times above the noise, and this many times above what comes just before it.
ABOVE_NOISE, ABOVE_BEFORE = 5.0, 1.8
#: It has this share of the loudest echo's amplitude, and correlates with that so well.
FAINTEST, LEAST_LIKENESS = 0.02, 0.6
#: A pulse is cut out where it is over this share of its peak, and for at most this many of its widths.
PULSE_LEVEL, PULSE_WIDTHS = 0.1, 2.0
MOST_ECHOES = 40
#: What comes within this share of the time of the loudest echo after it is the transmitter's pulse, a little late.
EARLY = 0.12


@dataclass(frozen=True)
class Echo:
    """`time` (s) is that of its peak. `size` is complex, and 1 for the loudest echo."""

    time: float
    size: complex
    likeness: float
    is_clipped: bool

    @property
    def amplitude(self) -> float:
        return abs(self.size)


@dataclass(frozen=True)
class AScan:
    """A trace with its echoes in time order. All times are seconds."""

    times: Array
    #: Without what is far slower or faster than the pulse.
    values: Array
    echoes: list[Echo]
    period: float
    #: The pulse's width at half its height, and how far it reaches before and after its peak.
    width: float
    reach: tuple[float, float]
    #: The standard error of an echo's `size`.
    noise: float
    #: No echo can be seen before this.
    open_from: float


def read_scan(trace: Array, times: Array, mute_until: float | None = None, period: float | None = None) -> AScan | None:
    """None if the trace shows no echo. NaN marks samples that were not recorded."""
    known = np.flatnonzero(np.isfinite(trace))
    if len(known) < 64:
        return None
    times = times[known[0] : known[-1] + 1]
    raw, dt = np.interp(np.arange(known[0], known[-1] + 1), known, trace[known]), float(times[1] - times[0])
    raw -= np.median(raw)
    first = _after_the_bang(raw, times) if mute_until is None else int(np.searchsorted(times, mute_until))
    if len(raw) - first < 64 or not np.isfinite(scale := period / dt if period else burst_period(raw[None, first:])):
        return None
    clipped = clipped_samples(raw)
    # The loudest echo tells the period better, which may bring out another.
    for _ in range(0 if period else 2):
        scale = _period(_analytic(raw, scale), first, clipped, scale)
    signal = _analytic(raw, scale)
    if (loudest := _loudest(np.abs(signal), first, clipped)) is None:
        return None
    peak, (low, high) = loudest
    width = _width(np.abs(signal), peak)
    echoes, noise = _like(signal, slice(low, high), peak, first, width, clipped)
    found = [Echo(float(times[0] + dt * each.time), each.size, each.likeness, each.is_clipped) for each in echoes]
    while len(found) > 1 and found[0].time < EARLY * max(found[1:], key=lambda echo: echo.amplitude).time:
        first = int(np.searchsorted(times, found.pop(0).time)) + width
    reach = (peak - low) * dt, (high - peak) * dt
    return AScan(times, np.real(signal), found, scale * dt, width * dt, reach, noise, float(times[first]))


def _after_the_bang(raw: Array, times: Array) -> int:
    """The first sample after a pulse that begins at the trigger, which is to say sooner than it lasts."""
    trigger, size = int(np.searchsorted(times, 0.0)), np.abs(raw)
    if trigger >= len(raw) - 1:
        return trigger
    start = trigger + int(np.argmax(size[trigger:] > BANG_LEVEL * size[trigger:].max()))
    loud = start + np.flatnonzero(size[start:] > BANG_LEVEL * size[start:].max())
    # It is over at the first silence that is half as long as the pulse so far.
    silences = np.diff(loud, append=2 * len(raw) + 16) > np.maximum((loud - start) / 2, 16 * (loud - start < 32))
    end = int(loud[np.argmax(silences)]) + 1 if len(loud) else trigger
    return end if times[start] < 2 * (times[min(end, len(raw) - 1)] - times[start]) else trigger


def _analytic(raw: Array, period: float) -> Array:
    """The analytic signal within about two octaves of the pulse. The filter has no phase, so it moves no echo."""
    size = scipy.fft.next_fast_len(len(raw) + int(8 * period)) or len(raw)
    harmonic = np.maximum(scipy.fft.fftfreq(size) * period, 1e-9)
    gain = 2 / (1 + (0.3 / harmonic) ** 4) / (1 + (harmonic / 2.5) ** 6)
    # The ends meet without a step.
    padded = np.concatenate([raw, np.linspace(raw[-1], raw[0], size - len(raw))])
    return np.asarray(scipy.fft.ifft(scipy.fft.fft(padded) * gain))[: len(raw)]


def _period(signal: Array, first: int, clipped: Array, guess: float) -> float:
    """The period in samples, from how fast the phase of the largest echo turns."""
    if (loudest := _loudest(np.abs(signal), first, clipped)) is None:
        return guess
    low, high = loudest[1]
    turn = np.angle(np.vdot(signal[low : high - 1], signal[low + 1 : high]))
    return float(np.clip(2 * np.pi / max(turn, 1e-9), guess / 3, 3 * guess))


def _span(envelope: Array, peak: int, level: float) -> tuple[int, int]:
    quiet = np.flatnonzero(envelope < level * envelope[peak])
    return int(quiet[quiet < peak].max(initial=0)), int(quiet[quiet > peak].min(initial=len(envelope)))


def _width(envelope: Array, peak: int) -> int:
    low, high = _span(envelope, peak, 0.5)
    return max(high - low - 1, 2)


def _stands_out(envelope: Array, peak: int, width: float) -> bool:
    """Unlike a beat in the ringing of something louder."""
    before = envelope[max(int(peak - 2.5 * width), 0) : max(int(peak - 1.2 * width), 0)]
    return len(before) > 0 and envelope[peak] > ABOVE_BEFORE * before.max()


def _noise(envelope: Array) -> float:
    """Each part of complex Gaussian noise has this deviation, if a quarter of the envelope holds nothing else."""
    return float(np.quantile(envelope, 0.25) / np.sqrt(-2 * np.log(0.75)))


def _loudest(envelope: Array, first: int, clipped: Array) -> tuple[int, tuple[int, int]] | None:
    """The peak and the span of the loudest echo; of one that is not clipped, if there is one."""
    peaks = first + scipy.signal.find_peaks(envelope[first:], height=ABOVE_NOISE * _noise(envelope[first:]))[0]
    found = []
    for peak in peaks[np.argsort(-envelope[peaks])][: 10 * MOST_ECHOES]:
        if not _stands_out(envelope, peak, width := _width(envelope, peak)) or peak + width >= len(envelope):
            continue
        low, high = _span(envelope, peak, PULSE_LEVEL)
        low, high = max(low, int(peak - PULSE_WIDTHS * width)), min(high, int(peak + PULSE_WIDTHS * width))
        if not clipped[low:high].any() and (not found or envelope[peak] > 0.2 * envelope[found[0][0]]):
            return int(peak), (low, high)
        found.append((int(peak), (low, high)))
    return found[0] if found else None


def _like(signal: Array, pulse: slice, peak: int, first: int, width: int, clipped: Array) -> tuple[list[Echo], float]:
    """By a matched filter: the echoes, with their times in samples, and the error of their sizes."""
    template, lead = signal[pulse], peak - pulse.start
    energy, padded = np.vdot(template, template).real, np.pad(signal, (lead, len(template) - lead - 1))
    size = scipy.signal.correlate(padded, template, "valid") / energy
    local = np.convolve(np.abs(padded) ** 2, np.ones(len(template)), "valid")
    height = np.abs(size)
    noise, spread = _noise(height[first:]), _width(height, peak)
    places = scipy.signal.find_peaks(height, height=max(ABOVE_NOISE * noise, FAINTEST), distance=spread)[0]
    echoes = []
    for place in places[(places >= first) & (places + width < len(signal))]:
        likeness = float(height[place] * np.sqrt(energy / local[place]))
        if likeness > LEAST_LIKENESS and _stands_out(height, place, spread):
            fine = float(peak_offset(*height[place - 1 : place + 2]))
            # The phase turns fast, so it is carried to the envelope's very peak.
            phase = np.angle(size[place]) + fine * np.angle(size[place + 1] / size[place])
            is_clipped = bool(clipped[max(place - width, 0) : place + width].any())
            echoes.append(Echo(place + fine, height[place] * np.exp(1j * phase), likeness, is_clipped))
    return echoes[:MOST_ECHOES], noise
