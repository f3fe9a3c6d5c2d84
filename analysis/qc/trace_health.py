"""What can be measured on each raw trace, without any threshold."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...physics.voigt import Array
from ...processing.clipping import clipped_samples
from ...store.dataset import Dataset
from ...store.formats import Waveform
from ...store.tables.trace_list import Geometry
from ..arrivals.checks.doubts import Picks
from ..arrivals.trace_features import CLEAR, main_time, robust_scatter
from ..results.arrivals import Arrival, StandardPick

#: An arrival is judged over this many periods from its onset.
PERIODS = 3
#: Windows are resampled to this many points in a period, so that traces of any rate compare.
STEPS = 50


@dataclass
class Health:
    """One trace. What needs an arrival is NaN where there is none."""

    row: int
    stage: str
    mode: str
    digest: str
    dead: bool
    noise: float = np.nan
    amplitude: float = np.nan
    clipped: int = 0
    #: In periods after the onset.
    clipped_from: float = np.nan
    levels: float = np.nan
    frequency: float = np.nan
    #: When the trace first reaches half of its largest swing, after the crosstalk (s), if that is clear.
    main_time: float = np.nan
    crosstalk: Array | None = None
    arrival: Array | None = None


def trace_health(
    dataset: Dataset, picks: Picks, standards: Mapping[int, StandardPick], rows: Sequence[int] | None = None
) -> list[Health]:
    """Every readable trace but those of events, or those of `rows`. `standards` are by the catalogue's row."""
    column, found = dataset.catalogue, []
    if rows is None:
        rows = [row for row, geometry in enumerate(dataset.geometries) if geometry is not Geometry.EMISSION]
    for row, waveform in zip(rows, dataset.waveforms(rows), strict=True):
        if column["problem"][row] or not len(waveform.samples):
            continue
        stage, mode, known = column["stage"][row], column["mode"][row], np.isfinite(waveform.samples)
        dead = not known.any() or waveform.samples[known].min() == waveform.samples[known].max()
        health = Health(row, stage, mode, hashlib.sha256(waveform.samples.tobytes()).hexdigest(), bool(dead))
        pick = standards.get(row) or picks.get((stage, mode))
        if pick and not dead and pick.period > 0:
            is_echo = isinstance(pick, Arrival) and pick.is_echo
            _measure(health, waveform, pick.begins if isinstance(pick, Arrival) else pick.time, pick.period)
            # The transmitter's own pulse is no crosstalk, and a round trip does not count from the trigger.
            health.crosstalk = None if is_echo else health.crosstalk
        found.append(health)
    return found


def _measure(health: Health, waveform: Waveform, onset: float, period: float) -> None:
    known = np.isfinite(waveform.values)
    raw, times = waveform.values[known], waveform.times[known]
    values = raw - np.median(raw)
    before = values[times < -0.5 * period]
    quiet = before if len(before) >= 30 else values[times < onset]
    # Differences of samples would miss noise that is slower than the sampling.
    health.noise = float(np.std(quiet)) if len(before) >= 30 else robust_scatter(quiet)
    health.main_time = main_time(raw, times, period, onset)

    def pulse(first: float, last: float) -> Array | None:
        part = np.interp(np.arange(first * STEPS, last * STEPS) * period / STEPS, times, values)
        return part if np.abs(part).max() > CLEAR * health.noise else None

    if not onset < 4 * period:
        health.crosstalk = pulse(-2, 3)
    if (inside := (times >= onset) & (times < onset + PERIODS * period)).sum() < 4:
        return
    first = round(onset / period) - 2
    health.arrival = pulse(first, first + PERIODS + 3)
    health.amplitude = float(np.ptp(values[inside]) / 2)
    clipped = clipped_samples(raw) & inside
    health.clipped, health.clipped_from = int(clipped.sum()), float(times[np.argmax(clipped)] - onset) / period
    health.levels = float(np.ptp(raw[inside]) / np.diff(np.unique(raw)).min()) + 1
    if health.amplitude > CLEAR * health.noise:
        size = 16 * int(inside.sum())
        power = np.abs(np.fft.rfft(values[inside] - values[inside].mean(), size)) ** 2
        health.frequency = float(np.average(np.fft.rfftfreq(size, waveform.dt), weights=power**2))


def shifts(pulses: list[Array]) -> Array:
    """How many periods each pulse lies from the usual time; NaN for one of another shape than the first."""
    lags = []
    for pulse in pulses:
        match = np.correlate(pulse, pulses[0], "full") / np.linalg.norm(pulse) / np.linalg.norm(pulses[0])
        lags.append(np.argmax(match) / STEPS if match.max() > 0.8 else np.nan)
    return np.array(lags) - np.nanmedian(lags)
