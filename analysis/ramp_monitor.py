"""Watching the velocities on a rising ramp, from quick looks that are not picked.

Each look is timed against the one before it, so only changes are known, and those to within a tenth or so: the time
of the wave's peak stands in for its traveltime.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy

from ..physics.voigt import Array
from ..processing.arrays import peak_offset
from ..store.formats import Waveform

#: Until this share of the record has passed, what shows is crosstalk.
CROSSTALK = 0.04
#: Only this stretch is compared, as shares of the time of the wave's peak: the rest would add only noise.
AROUND = (0.85, 1.2)
#: Two looks that correlate less than this cannot be timed against each other.
ALIKE = 0.6
#: Over fewer samples than this, noise could correlate as well.
FEWEST_SAMPLES = 50
#: A trend is followed on for at most so many times the stretch of load that showed it.
REACH = 2.0


def _normalised(look: Waveform, times: Array) -> Array:
    values = np.interp(times, look.times, look.values)
    values -= values.mean()
    return values / max(np.linalg.norm(values), 1e-300)


def velocity_change(before: Waveform, after: Waveform) -> float:
    """The change in ln V from one look to the next; NaN if they are not alike."""
    times = before.times[before.times > CROSSTALK * before.times[-1]]
    arrival = times[np.argmax(np.abs(_normalised(before, times)))]
    times = times[(times >= AROUND[0] * arrival) & (times <= AROUND[1] * arrival)]
    if len(times) < FEWEST_SAMPLES:
        return math.nan
    old, new = _normalised(before, times), _normalised(after, times)
    match = scipy.signal.correlate(new, old)
    best = int(np.clip(np.argmax(match), 1, len(match) - 2))
    left, peak, right = match[best - 1 : best + 2]
    if peak < ALIKE:
        return math.nan
    lag = (best - len(old) + 1 + float(peak_offset(left, peak, right))) * before.dt
    return -math.log1p(max(lag / arrival, -0.5))


def shortfall(loads: Array, changes: Array) -> float:
    """How far the last ln V is below where earlier ones lead: they stay, or go on falling as they did from the start.

    So a velocity that falls steadily from the first load on, as one across the load may, has none.
    """
    since, gone = loads[1:-1] - loads[0], loads[-1] - loads[1:-1]
    slope = np.minimum((changes[1:-1] - changes[0]) / np.maximum(since, 1e-300), 0)
    led_to = (changes[1:-1] + slope * gone)[gone <= REACH * since]
    return float(led_to.max(initial=-math.inf) - changes[-1])


@dataclass
class _Track:
    last: Waveform
    loads: list[float]
    changes: list[float] = field(default_factory=lambda: [0.0])
    #: The change at the last stage, and how many looks in a row were unlike the last good one.
    at_stage: float = 0.0
    lost: int = 0


class VelocityWatch:
    """For one straight, rising stretch of load. `cracking` is the fall that counts as damage."""

    def __init__(self, cracking: float) -> None:
        self.cracking, self._tracks = cracking, dict[str, _Track]()

    def add(self, mode: str, look: Waveform, load: float) -> None:
        if (track := self._tracks.get(mode)) is None:
            self._tracks[mode] = _Track(look, [load])
        elif math.isnan(change := velocity_change(track.last, look)):
            track.lost += 1
            if len(track.loads) == 1:
                # The first look may be the bad one.
                track.last, track.loads = look, [load]
        else:
            track.last, track.lost = look, 0
            track.loads.append(load)
            track.changes.append(track.changes[-1] + change)

    def mark_stage(self) -> None:
        for track in self._tracks.values():
            track.at_stage = track.changes[-1]

    def largest_change(self) -> tuple[float, str]:
        """Since the last stage, and its mode."""
        changes = ((abs(track.changes[-1] - track.at_stage), mode) for mode, track in self._tracks.items())
        return max(changes, default=(0.0, ""))

    def blind_to(self) -> list[str]:
        """The modes that were lost before they had shown a trend."""
        return [mode for mode, track in self._tracks.items() if track.lost >= 2 and len(track.loads) <= 2]

    def damage(self) -> str:
        """The sign of it, if there is one. It must show in two looks running: one may be a bad shot."""
        for mode, track in self._tracks.items():
            if track.lost >= 2 and len(track.loads) > 2:
                return f"the {mode} wave is no longer like itself"
            loads, changes = np.array(track.loads), np.array(track.changes)
            if (
                len(loads) > 3
                and min(fall := shortfall(loads, changes), shortfall(loads[:-1], changes[:-1])) > self.cracking
            ):
                return f"{mode} has fallen by {fall:.1%} against its trend"
        return ""
