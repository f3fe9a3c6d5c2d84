"""The half-cycles of a pulse. Positions and periods are in samples."""

from typing import NamedTuple

import numpy as np
import scipy

from .arrays import Array, Indices
from .picker_settings import PICKER
from .spectrum import smooth


class Lobe(NamedTuple):
    crest: int
    #: Its height over the rms of the periods before it.
    contrast: float


def turning_points(wave: Array, least: float) -> tuple[Indices, Array]:
    """The places of the crests and troughs that are reached and left by more than `least`; and their signs."""
    crests, troughs = (scipy.signal.find_peaks(sign * wave, prominence=least)[0] for sign in (1, -1))
    places = np.union1d(crests, troughs)
    return places, np.where(np.isin(places, crests), 1, -1)


def first_lobe(trace: Array, rise: float, period: float, earliest: float) -> Lobe | None:
    """The earliest clear lobe of an arrival that rises at about `rise`, and does not begin before `earliest`."""
    trace = smooth(trace, period).astype(float)
    start, end = (max(round(rise + periods * period), 0) for periods in PICKER.lobe_search)
    before = _known(trace, rise - PICKER.history * period, max(rise - period / 2, 1))
    if len(before) < 2 or len(trace[start:end]) < 5:
        return None
    pulse = np.nan_to_num(trace[start:end] - before.mean())
    size, lobes = np.abs(pulse[: round(rise + PICKER.pulse_length * period) - start]).max(), []
    for place, sign in zip(*turning_points(pulse, PICKER.least_wiggle * size), strict=True):
        crest = start + int(place)
        before = _known(trace, crest - (PICKER.history + 0.5) * period, crest - period / 2)
        is_large = sign * pulse[place] >= PICKER.weakest_lobe * size
        if is_large and len(before) >= period / 2 and crest >= earliest + period / 4:
            lobes.append(Lobe(crest, sign * (trace[crest] - before.mean()) / (before.std() + 1e-9 * size)))
    clearest = max((lobe.contrast for lobe in lobes), default=0.0)
    clear = np.clip(PICKER.lobe_share * clearest, PICKER.lobe_ratio, 2 * PICKER.lobe_ratio)
    return next((lobe for lobe in lobes if lobe.contrast >= clear), None)


def _known(trace: Array, first: float, end: float) -> Array:
    part = trace[max(round(first), 0) : max(round(end), 0)]
    return part[np.isfinite(part)]
