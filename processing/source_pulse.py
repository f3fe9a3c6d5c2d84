"""Time zero, from a record of the pulse that drives the transmitter."""

import numpy as np

from .arrays import Array
from .conditioning import white_noise

#: A drive pulse is this many times its channel's noise.
CLEAR = 20.0
#: Its first flank is taken as straight between these shares of its first lobe.
FLANK = (0.15, 0.55)
#: That lobe is the first to reach this share of the pulse.
FIRST_LOBE = 0.2


def drive_onset(values: Array, times: Array) -> float:
    """When the drive leaves its baseline (s): a spike, a step or a sine. NaN if the record does not show that."""
    known = np.isfinite(values)
    values, times = values[known], times[known]
    if len(values) < 8 or not np.ptp(values):
        return np.nan
    rough = int(np.argmax(np.abs(values - np.median(values[:5])) > FIRST_LOBE * np.ptp(values) / 2))
    if rough < 3:
        return np.nan
    wave = values - np.median(values[:rough])
    wave *= np.sign(wave[rough])
    noise = max(white_noise(wave[None])[0], float(np.median(np.abs(wave[:rough]))) / 0.6745)
    if np.abs(wave).max() < CLEAR * noise:
        return np.nan
    fallen = np.flatnonzero(wave[rough:] < 0.5 * np.maximum.accumulate(wave[rough:]))
    crest = rough + int(np.argmax(wave[rough : rough + fallen[0] if len(fallen) else None]))

    def crossing(share: float) -> float:
        level = share * wave[crest]
        below = np.flatnonzero(wave[:crest] < level)[-1]
        return float(np.interp(level, wave[below : below + 2], times[below : below + 2]))

    (low, high), (early, late) = FLANK, map(crossing, FLANK)
    return early - (late - early) * low / (high - low)
