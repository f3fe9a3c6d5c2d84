"""An electrical spike after the trigger's, which one trace cannot tell from a wave.

A wave that hardly moves is still the rock's. So an event is passed over only if it also dies away at once, and a
wave behind it moves by a far greater share of its traveltime.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import running_variance
from .evidence import Evidence
from .search import Found, search
from .timing import time_arrivals

#: Fewer traces than this cannot show that an event keeps its time.
FEWEST_TRACES = 3
#: Noise explains this many standard errors.
SIGMAS = 2.0


def past_fixed_event(evidence: Evidence, found: Found) -> tuple[Evidence, Found] | None:
    """The evidence without such a spike, and the wave that it then shows. None if there is no spike."""
    settings, anchor = evidence.wanted.settings, found.anchor
    if len(evidence.traces) < FEWEST_TRACES:
        return None
    likely = [peak for peak in evidence.chances(anchor).peaks(3) if peak.chance > settings.likely_rival]
    onset = found.record.time(found.track.position[anchor])
    first = min((peak.time for peak in likely), default=onset)
    is_earlier = first < onset - settings.same_event * found.period
    spike = found.from_onset(anchor, float(found.record.position(first))) if is_earlier else found
    if (span := _span(evidence, spike)) is None or not (still := _movement(spike)).periods < settings.fixed:
        return None
    rest = evidence.without(*span)
    if (wave := search(rest)) is None:
        return None
    moving = _movement(wave)
    # The spike's times must be exact enough to have shown the wave's own share of movement.
    least = max(settings.fixed_ratio * still.share, SIGMAS * still.resolution)
    return (rest, wave) if moving.periods > settings.fixed and moving.share > least else None


class _Movement(NamedTuple):
    """How far an event's time scatters beyond what noise explains: in periods, and as a share of its traveltime."""

    periods: float
    share: float
    #: What noise explains, as such a share.
    resolution: float


def _movement(found: Found) -> _Movement:
    """A few strays do not count."""
    # Clipping moves a correlation's peak.
    rows = found.track.tied & ~found.overloaded
    rows = rows if np.count_nonzero(rows) >= FEWEST_TRACES else found.track.tied
    if np.count_nonzero(rows) < FEWEST_TRACES:
        return _Movement(np.nan, np.nan, np.nan)
    position, period = found.track.position[rows], found.series.period
    noise = float(np.median(time_arrivals(found.series, found.track, found.anchor, found.noise).error[rows]))
    scatter = max(float(np.quantile(np.abs(position - np.median(position)), 0.75)) - SIGMAS * noise, 0)
    travel = max(float(np.median(position)) - found.series.origin, period)
    return _Movement(scatter / period, scatter / travel, noise / travel)


def _span(evidence: Evidence, spike: Found) -> tuple[float, float] | None:
    """From just before the event (s) until it has died away; None if it rings on."""
    periods, share = evidence.wanted.settings.fixed_length, evidence.wanted.settings.silence
    period, onset = spike.series.period, spike.track.position[spike.anchor]
    first = max(round(onset), 0)
    pulses = np.nan_to_num(spike.series.smoothed[spike.track.tied, first : first + round((periods + 1) * period)])
    size = np.maximum(np.abs(pulses[:, : round(period)]).max(axis=1), 1e-30)
    shared = np.median(pulses / size[:, None], axis=0)
    power = running_variance(shared, round(period))
    noise = np.median(spike.noise[spike.track.tied] / size) / np.sqrt(len(size))
    if not len(quiet := np.flatnonzero(power[: -round(period)] < share**2 + noise**2)):
        return None
    start, end = spike.record.time(np.array([onset - period, onset + quiet[0] + period / 2]))
    return float(start), float(end)
