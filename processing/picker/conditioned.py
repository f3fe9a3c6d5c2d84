"""The lags of Sarkar et al. (2003): gain, spiking deconvolution and bandpass, then correlation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import sample_at
from ..chain import conditioned_lags
from ..filters import bandpass
from ..picker_settings import PICKER
from ..spectrum import default_band, smooth
from .search import Found
from .timing import ArrivalTiming
from .tracking import Track


@dataclass(frozen=True)
class Conditioning:
    """What is done to the traces before their lags are measured. The onset is still read from unfiltered ones.

    Args:
        gain: The power of time by which they are multiplied.
        deconvolve: Whether each gets its own spiking operator.
        operator: Its length (s); two periods by default.
        prewhitening: White noise added to its design, as a share of the energy.
        bandpass: The trapezoid's four corners (Hz); around the pulse's own band by default.
    """

    gain: float = 0.0
    deconvolve: bool = False
    operator: float | None = None
    prewhitening: float = 0.05
    bandpass: Sequence[float] | None = None


def filtered(found: Found, conditioning: Conditioning) -> Found:
    """With the bandpass on the traces that are compared, so that what it removes cannot mislead the tracking."""
    if not conditioning.bandpass:
        return found
    raw = found.record.raw
    passed = np.where(np.isnan(raw), np.nan, bandpass(np.nan_to_num(raw), found.record.dt, conditioning.bandpass))
    return replace(found, series=replace(found.series, smoothed=smooth(passed, found.series.period)))


def conditioned_timing(found: Found, track: Track, timing: ArrivalTiming, conditioning: Conditioning) -> ArrivalTiming:
    """The tracked cycle stands; the lag within it is that of the conditioned pulses."""
    record, period, anchor = found.record, found.series.period, found.anchor
    offsets = np.arange(*(round(edge * period) for edge in PICKER.conditioned_window), dtype=float)
    fade = np.minimum((offsets - offsets[0]) / period, (offsets[-1] - offsets) / (2 * period)).clip(0, 1)
    position = np.nan_to_num(timing.position)
    pulses = np.nan_to_num(sample_at(record.raw, np.arange(len(position))[:, None], position[:, None] + offsets))
    pulses *= track.polarity[:, None] * np.sin(np.pi / 2 * fade) ** 2
    length = round((conditioning.operator or 2 * found.period) / record.dt) if conditioning.deconvolve else 1
    lags = (
        conditioned_lags(
            pulses,
            (position[anchor] - found.series.origin + offsets) * record.dt,
            pulses[anchor],
            gain=conditioning.gain,
            length=int(np.clip(length, 1, len(offsets) // 2)),
            prewhitening=conditioning.prewhitening,
            corners=conditioning.bandpass or default_band(pulses[track.sure], record.dt),
            max_lag=PICKER.other_cycle * found.period,
        )
        / record.dt
    )
    # The two ways differ by how each treats a change of shape, and neither is known to be the right one.
    drift = np.sign(position - position[anchor]) * np.hypot(timing.drift, lags)
    return replace(timing, position=timing.position + lags, drift=drift)
