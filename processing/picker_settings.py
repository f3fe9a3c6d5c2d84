"""The numbers by which lags are measured and a record's faults are found. Each analysis stores them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PickerSettings:
    """Lengths of time are in periods of the pulse, so that none depends on the transducer."""

    # Crosstalk and clipping
    crosstalk_tail: float = 0.12
    """Crosstalk has ended once it stays under this share of its peak for a period."""
    quiet_quantile: float = 0.05
    """This quantile of a trace's running amplitude is its noise."""
    crosstalk_floor: float = 2.5
    """Crosstalk has also ended under this many times the noise."""
    crosstalk_margin: float = 0.25
    """Periods by which the mute outlasts the crosstalk; a record that starts later shows none."""
    clip_run: int = 3
    """This many samples in a row at the extreme are more than a rounded peak explains."""
    clip_levels: int = 16
    """A trace of fewer digitizer levels is flat-topped without being clipped."""
    rail_levels: float = 1.5
    """A sample is on the rail within this many digitizer levels of the extreme."""
    rail_share: float = 0.01
    """It is also on the rail within this share of the trace's span."""
    early_clip: float = 0.5
    """Clipping within this many periods of the onset makes a pick doubtful, if no trace is unclipped."""
    timed_clip: float = 0.7
    """A trace that clips this soon is timed against an unclipped one, by a model of the clipping."""
    overload_share: float = 0.4
    """That model finds the cycle on a trace that is on the rail for this share of its loudest periods."""
    overload_span: float = 2.5
    """Those periods."""
    overload_window: tuple[float, float] = (-2.0, 2.5)
    """Periods around the onset that the model is fitted to."""
    overload_shift: float = 1.5
    """Periods by which that fit may move the onset."""
    overload_stretch: float = 0.06
    """The step in log stretch that it tries."""
    overload_floor: float = 0.01
    """No such fit is taken to be better than this share of the energy."""
    overload_error: float = 0.015
    """Periods of error that it adds."""
    overload_lever: float = 0.5
    """Periods of error for each unit of log stretch between such a trace and its guide."""

    # Hum and swells
    burst_traces: int = 8
    """The pulses' rough period is found on this many traces."""
    burst_ratio: float = 11.0
    """A burst bends a trace this many times as much as its quieter quarter is bent; noise does not."""
    swell_periods: float = 8.0
    """What is slower than this many periods is baseline, where the trace is quiet."""
    ringing_block: float = 4.0
    """A period counts little in the baseline once its variance is this many times a quiet one's."""
    silent_block: float = 0.002
    """A period with this share of the loudest one's variance is quiet, whatever the noise."""
    least_weight: float = 0.001
    """None counts for less than this."""
    least_swell: float = 0.015
    """A trace is left as it is if its baseline wanders by under this share of its loudest period."""

    # The period
    shortest_period: float = 4.0
    """In samples: no pulse is taken to be shorter."""
    crosstalk_traces: int = 24
    """The crosstalk's end is found on this many traces, spread over the series."""
    working_samples: float = 24.0
    """Samples are averaged in blocks while a period keeps at least this many."""
    fewest_periods: float = 3.0
    """A record holds at least this many of a period that a user gives."""

    # The flank of a first lobe
    history: int = 4
    """A lobe is judged against this many periods before it."""
    lobe_search: tuple[float, float] = (-1.25, 2.5)
    """Periods around the event's rise in which its first lobe is looked for."""
    pulse_length: float = 1.5
    """Periods over which a pulse's height and period are measured."""
    least_wiggle: float = 0.03
    """A turn under this share of the pulse is no lobe."""
    weakest_lobe: float = 0.1
    """A first lobe under this share of the pulse is a forerunner."""
    lobe_ratio: float = 3.3
    """A lobe is this many times the rms before it; ringing reaches 1.4 and noise seldom 3."""
    lobe_share: float = 0.3
    """It also needs this share of the clearest lobe's ratio, but no more than twice `lobe_ratio`."""
    usual_rise: float = 0.4
    """Periods from an onset to its first crest, where only a rough value is needed."""
    flank: tuple[float, float] = (-1.25, -0.0625)
    """Periods before the first crest that are fitted."""
    rises: tuple[float, float, int] = (0.14, 0.9, 58)
    """The rise times that are tried, in periods: the least, the most, and how many."""
    crests: tuple[float, float, int] = (-0.1, 0.15, 9)
    """The same for the crest's distance from the smoothed trace's."""
    flank_powers: tuple[float, ...] = (1.0, 1.3, 1.6, 1.9, 2.2)
    """The flank rises as sin**p; higher powers would put the onset on a tail that no one can see."""
    longest_foot: float = 0.115
    """Periods by which an onset may precede the time when the flank reaches `foot_height`."""
    foot_height: float = 0.1
    """That height, as a share of the lobe's."""
    emergent_powers: tuple[float, ...] = (1.0, 1.5, 2.0, 3.0, 4.0)
    """How much earlier these powers put the onset shows how long its tail may be."""
    hidden_tail: float = 0.8
    """The share of that length that enters the error."""
    best_fit: float = 0.0001
    """No flank is taken to fit better than to this share of its energy."""
    fewest_samples: int = 6
    """A flank counts as at least this many independent samples."""

    # Following the arrival
    lead: float = 1.5
    """Periods of quiet before the onset that are compared; they tell the first cycle from the second."""
    tail: float = 2.0
    """Periods after the onset that are compared."""
    wave_freedom: int = 12
    """Independent values in that window: they turn a correlation into log odds."""
    envelope_freedom: int = 6
    """The same for the envelope of the wave train."""
    best_wave: float = 0.98
    """No squared correlation of waves counts as better than this."""
    best_envelope: float = 0.95
    """The same for envelopes."""
    envelope_power: float = 0.35
    """The envelope is the running power to this exponent, so that weak waves count too."""
    train_before: float = 0.3
    """The envelope is compared from this share of the traveltime before the onset."""
    train_after: float = 0.4
    """It is compared up to this share after it."""
    train_periods: float = 6.0
    """It is compared over at least this many periods after it."""
    loudest_at: float = 0.75
    """Periods after the onset at which the arrival's loudness is read."""
    loudness_change: float = 0.25
    """The usual change between stages in the log of that loudness."""
    reversal_odds: float = 5.0
    """Log odds against a lead having been swapped between two shots."""
    widest_stretch: float = 1.8
    """The traveltime may change by up to this factor from one stage to the next."""
    usual_drift: float = 0.25
    """Periods by which an arrival usually moves at constant load."""
    load_drift: float = 0.15
    """The share of the traveltime by which it usually moves when the load changes by its own size."""
    momentum: float = 0.8
    """It is expected to go on moving with the load at this share of its last rate."""
    widths: tuple[float, ...] = (0.7, 0.85, 1.0, 1.18, 1.4)
    """The factors by which the pulse may narrow or broaden meanwhile."""
    width_penalty: float = 0.7
    """The correlation that such a factor costs, for each squared log of it."""
    pilot_traces: int = 3
    """The template is the mean of the traces fewer than this many from the guide."""
    load_jump: float = 0.1
    """The trace nearest in load guides too, if the last one is twice as far in relative load plus this."""
    other_cycle: float = 1 / 3
    """A match this many periods from the best is on another cycle."""
    good_match: float = 0.7
    """A trace is sure if it correlates this well with its guide."""
    good_margin: float = 2.0
    """It must also beat the best other cycle by these log odds."""

    # The network of lags
    neighbours: int = 2
    """Each trace is tied to this many neighbours in time order, and again in load."""
    voting_match: float = 0.88
    """Only links that correlate this well vote on the cycle."""
    trust_cap: float = 1.02
    """A link's trust goes with one over this less its squared correlation."""
    unsure_trust: float = 0.0001
    """The share of its trust that a link to an unsure trace keeps."""
    unlike_trust: float = 0.1
    """The same for a link that does not vote."""
    vote_rounds: int = 12
    """Rounds of reweighting in that vote."""
    closed_loop: float = 0.02
    """Periods within which a link counts as met."""
    open_loop: float = 0.25
    """A link that misses the solution by more periods than this has skipped a cycle."""
    disputed_share: float = 0.3
    """A trace is in dispute if this share of its links' trust is missed."""
    repair_dissent: float = 0.1
    """A skip is repaired only if under this share of the trust across it disagrees."""
    long_window: tuple[float, float] = (-0.35, 1.75)
    """Periods around the onset over which a wave's presence is also judged."""
    window: tuple[float, float] = (-0.6, 1.0)
    """Periods around the onset that are timed: few, so that later arrivals stay out."""
    taper: float = 0.3
    """Periods over which those windows fade out."""
    timing_rounds: int = 4
    """Rounds of fitting shift and stretch."""
    most_shift: float = 1 / 6
    """Periods by which one round may shift a link."""
    most_widening: float = 0.2
    """The log stretch that one round may add."""
    most_stretch: float = 0.7
    """The log stretch that a pulse may have in all."""
    blurring_shape: float = 0.02
    """A pulse whose broadening moves it by this many periods counts half in a stack."""
    usual_stretch: float = 0.02
    """The usual difference in log stretch between linked traces."""
    best_stretch: float = 0.003
    """No log stretch is taken to be better known than this."""
    own_stretch: float = 0.6
    """The share of a stretch's error that is a trace's own."""
    usual_broadening: float = 0.15
    """The usual log stretch between a series' earliest and latest pulse."""
    front_harmonic: float = 10.0
    """An onset travels at the velocity of this multiple of the pulse's frequency."""
    dispersion_levers: tuple[float, float] = (0.1, 1.5)
    """The least and most periods of delay, beyond the stretch's own, for a unit of stretch."""
    shape_doubt: float = 1.25
    """The error of a change in time, as a multiple of that delay."""
    slope_doubt: float = 0.6
    """The same for the error of the stretch."""
    most_dispersion: float = 0.15
    """Periods that this error reaches at most, over a series: a loss that delayed more would leave no pulse."""
    least_drift: float = 0.004
    """No change in time is known to better than this share of itself: a loss can delay without stretching."""
    precursor_slide: float = 0.5
    """Periods that an arrival moves before its precursor disturbs it differently."""
    noise_span: int = 8
    """Periods before a pick over which its noise is measured."""
    noise_gap: float = 1 / 3
    """Periods that are left between those and the pick."""
    coloured_noise: float = 1.5
    """That noise counts only where it is this many times the white noise."""

    # Doubts about a pick
    loud_precursor: float = 0.42
    """An S record has started too late if it begins with this share of the arrival's height."""
    faint_pulse: float = 2.5
    """Periods over which a pulse is looked at as a whole."""
    rival_swing: float = 0.15
    """A swing of this share of the pulse counts as one of its lobes."""
    absent: float = 4.0
    """An arrival under this many standard errors of amplitude is not there."""
    weak: float = 6.0
    """Under this many it is doubtful."""
    plain_pulse: float = 10.0
    """A swing of this many times the noise is a wave, or part of one."""
    shortest_pulse: float = 1.0
    """Periods that a record must go on after the onset."""
    record_end: float = 0.1
    """A trace that is loud only in this share of its record, at either end, has been cut there."""
    shortest_quiet: float = 0.75
    """Periods that it must show before it."""
    crosstalk_periods: float = 4.0
    """A record that starts within this many periods of the trigger is not late."""
    ringing_start: float = 2.5
    """A later one is too late if its start swings by this many times the white noise."""
    loud_start: float = 0.1
    """And, for P, by this share of the arrival."""
    least_vp_vs: float = 1.1
    """S takes at least this many times as long as P on the same path; isotropy demands 1.15."""
    lone_shear: float = 20.0
    """Where P has sunk into the noise, an S wave under this strength may be any later wave."""
    finest_timing: float = 0.001
    """No timing is trusted to fewer periods than this: triggers jitter."""
    long_series: int = 20
    """From this many reliable picks on, their scatter about a smooth path raises their errors."""

    # The methods `reference` and `dtw`
    whole_pulse: tuple[float, float] = (-1.0, 4.0)
    """Periods around the onset that are correlated."""
    pulse_taper: float = 0.4
    """The share of that window that is tapered."""
    distinct_peaks: float = 0.02
    """The relative difference between two correlation peaks that is one unit of log odds."""
    conditioned_window: tuple[float, float] = (-2.0, 5.0)
    """Periods around the onset that are conditioned and correlated, if the recipe asks for that."""
    warp_steps: int = 40
    """Samples to a period in warping."""
    warp_end: float = 2.5
    """Periods after the onset that are warped."""
    warp_read: tuple[float, float] = (0.15, 1.15)
    """Periods after the onset over which the path is read."""
    warp_band: int = 16
    """Samples by which the path may stray."""
    warp_bend: float = 0.001
    """The price of a bend in it."""


PICKER = PickerSettings()
