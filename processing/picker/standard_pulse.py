"""The pulse through a standard as evidence: the sample's pulse should begin on the same half-cycle."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..onset_model.probability import OnsetProbability
from ..onset_settings import OnsetSettings
from ..spectrum import smooth
from .pulse_fit import unit_pulses

#: The part of the pulses that is compared, in periods from the onset.
WINDOW = (-0.75, 2.0)
#: The standard's pulse is tried after one relaxation of each of these times, in periods, as a rock would broaden it.
RELAXATIONS = (0.001, 0.05, 0.1, 0.2)


@dataclass(frozen=True)
class StandardPulse:
    """A shot of the same transducers through a standard, or face to face."""

    trace: Array
    #: Seconds after its onset, evenly spaced.
    times: Array


def like_the_standard(
    joint: OnsetProbability,
    stack: Array,
    stack_times: Array,
    standard: StandardPulse,
    period: float,
    settings: OnsetSettings,
) -> OnsetProbability | None:
    """The probability within the likeliest wave, shared out again by how well the standard's pulse fits from there.

    None if the two pulses are too unlike for that. `period` is in seconds.
    """
    fit = np.interp(joint.times, stack_times, _correlation(stack, stack_times, standard, period), 0, 0)
    is_near = np.abs(joint.times - joint.peaks(1)[0].time) < settings.same_event * period
    if not fit[is_near].max() >= settings.like_standard:
        return None
    # The likelihood of a fit with unknown gain and noise. The floor on its misfit stands for the rock's own changes.
    odds = np.where(is_near, (1.02 - fit**2) ** -settings.standard_weight, 0)
    return replace(
        joint, mass=np.where(is_near, joint.mass * odds / (joint.mass @ odds) * joint.mass[is_near].sum(), joint.mass)
    )


def _correlation(stack: Array, times: Array, standard: StandardPulse, period: float) -> Array:
    """For an onset at each of `times`; whatever its sign, since an S transducer may have been turned round."""
    dt = times[1] - times[0]
    before, after = (round(abs(periods) * period / dt) for periods in WINDOW)
    pulse = np.nan_to_num(np.interp(dt * np.arange(-before, after + 1), standard.times, standard.trace))
    decays = np.exp(-dt / period / np.array(RELAXATIONS))
    broadened = np.array([scipy.signal.lfilter([1], [1, -decay], pulse - pulse[:before].mean()) for decay in decays])
    windows = sliding_window_view(np.pad(np.nan_to_num(smooth(stack, period / dt)), (before, after)), len(pulse))
    weight = np.ones(len(pulse))
    match = unit_pulses(windows, weight)[0] @ unit_pulses(smooth(broadened, period / dt), weight)[0].T
    return np.abs(match).max(axis=1) / len(pulse)
