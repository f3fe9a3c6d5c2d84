"""The numbers by which the picker finds an onset and judges it. Each analysis stores them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class OnsetSettings:
    """How `pick_series` weighs the evidence for an onset. Lengths of time are in periods of the pulse."""

    reliable_chance: float = 0.75
    """A pick is reliable if the onset lies on its half-cycle with this probability."""
    least_chance: float = 0.15
    """A trace shows no arrival if no event on it is the wanted one with this probability."""
    same_event: float = 1.25
    """Two onsets within this many periods are of the same wave."""
    same_cycle: float = 0.35
    """Two onsets within this many periods are on the same half-cycle."""
    sampled_traces: int = 5
    """The network first reads this many traces, the clearest of each part of the series."""
    stacked_traces: int = 48
    """It then reads a stack of up to this many, from all over the series."""
    stack_window: tuple[float, float] = (12.0, 8.0)
    """Periods of that stack before and after the onset."""
    unlike_period: float = 0.2
    """A trace counts half if its period differs from the anchor's by this share."""
    clear_lobe: float = 10.0
    """The first lobe's flank is fitted if it is this many times the rms before it."""
    clear_shear: float = 3.0
    """A lobe stands out from an S wave's precursor if it is this many times the ripple of the periods before it."""
    like_standard: float = 0.9
    """A standard's pulse is evidence if the sample's correlates with it by this much."""
    standard_weight: float = 2.0
    """Half the number of independent values in which the two pulses are then compared."""
    onset_floor: float = 0.02
    """Periods of error that an onset has beyond the width of its probability, since no real pulse was trained on."""
    least_rival: float = 0.02
    """An onset of less probability than this is not listed as an alternative."""
    likely_rival: float = 0.1
    """An alternative of this probability lies within two errors."""
    usual_vp_vs: tuple[float, float] = (1.72, 0.12)
    """The usual Vp/Vs of rock, and the share by which it differs. They rank the alternatives to a doubtful S onset."""
    credible_vp_vs: float = 1.25
    """A Vp/Vs under this, a Poisson's ratio under -0.4, puts an S onset in doubt."""
    louder_wave: tuple[float, float] = (0.4, 2.0)
    """The probability that S is a louder, separate wave behind the one picked, within this many traveltimes."""
    usual_splitting: float = 0.025
    """The usual share by which two S waves on one path differ."""
    fixed: float = 0.03
    """An event may be electrical if its time scatters by under this many periods."""
    fixed_ratio: float = 12.0
    """A wave behind it must then move this many times as much, for its traveltime."""
    fixed_length: float = 5.0
    """And the event must have died away within this many periods."""
    silence: float = 0.07
    """An event has died away at this share of its height."""
    user_error: float = 0.05
    """Periods of error of an onset that a person picked without stating one."""


ONSETS = OnsetSettings()
