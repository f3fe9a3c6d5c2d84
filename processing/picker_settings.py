"""The picker's thresholds. Each analysis stores them, and the manual lists them from here."""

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
    tuning_traces: int = 24
    """The period is measured on this many traces, spread over the series."""
    tuning_rounds: int = 3
    """Smoothing and period depend on each other, and are found in turn this often."""
    clearest_part: int = 3
    """The clearest one in this many of those traces decide the period."""
    longest_period: float = 2.0
    """The arrival's period is at most this many times the whole trace's."""
    working_samples: float = 24.0
    """Samples are averaged in blocks while a period keeps at least this many."""
    fewest_periods: float = 3.0
    """A record holds at least this many of a period that a user gives."""

    # Which event
    history: int = 4
    """An event or a lobe is judged against this many periods before it."""
    noise_quantile: float = 0.1
    """What precedes an event counts as no quieter than this quantile of the trace."""
    noise_cap: float = 0.02
    """That floor is at most this share of the largest wave."""
    weakest_p: float = 0.015
    """A P arrival may be this share of the wave that it builds up to; baseline wander is weaker still."""
    precursor_floor: float = 0.12
    """S is judged against this share of the largest wave, so that its precursor does not outshine it."""
    event_ratio: float = 3.5
    """An event's rms amplitude is this many times that of what precedes it."""
    vote_cap: float = 0.8
    """No trace's vote on the event counts for more than this quantile of all."""
    anchor_tries: int = 3
    """This many traces are tried as the anchor."""
    same_event: float = 1.25
    """Two picks within this many periods are on the same event."""
    majority: float = 0.5
    """This share of the votes must agree on the event."""
    clear_event: float = 4.0
    """An event is clear at this clarity: the root of its rise times its first lobe's contrast."""
    loud_early_p: float = 0.3
    """What comes before the earliest P is looked into, if it is this share of what follows."""
    loud_early_s: float = 2.0
    """The same for S, which has a precursor by right."""

    # Events that keep their time
    fixed: float = 0.04
    """An event may be fixed if its time scatters by under this many periods."""
    fixed_jitter: float = 0.2
    """Noise adds this many periods over the event's clarity."""
    fixed_break: float = 0.25
    """An earlier event does so if its rough onsets scatter by under this share of the arrival's."""
    moving: float = 0.08
    """An event moves if its time scatters by over this many periods."""
    fixed_ratio: float = 12.0
    """The event that takes its place must move this many times as much, for its traveltime."""
    fixed_tail: float = 0.03
    """A fixed event is muted until it is under this share of its height."""
    fixed_regrowth: float = 1.5
    """Or until the trace has grown again by this factor."""

    # The first lobe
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
    most_contrast: float = 1000.0
    """No lobe counts as clearer than this, even without noise."""
    usual_rise: float = 0.4
    """Periods from an onset to its first crest, where only a rough value is needed."""
    hidden_lobes: int = 3
    """This many lobes before the first clear one are tried as the first."""
    seen_lobes: int = 3
    """This many from it on are compared."""
    lobe_spacings: tuple[float, float] = (0.3, 0.55)
    """The least and most periods between their crests."""
    spacing_growth: float = 0.95
    """Their spacing, as a share of that of the clear lobes."""
    growth_powers: tuple[float, float, int] = (0.0, 3.2, 13)
    """The powers by which the envelope may grow: the least, the most, and how many."""
    steep_growth: float = 7.0
    """A second lobe of this many times the first is less likely by e, and steeper ones by far more."""
    growth_decays: tuple[float, float, int] = (0.0, 2.6, 9)
    """The same for its rate of decay in a period."""
    first_crests: tuple[float, float, int] = (0.22, 0.4, 3)
    """The same for the periods from the onset to the first crest."""
    growth_misfit: float = 0.15
    """The share by which a lobe usually misses that envelope."""
    lobe_freedom: int = 6
    """The degrees of freedom of those misses."""
    lobe_widths: float = 0.07
    """The usual share by which the widths of two later lobes differ."""
    lobe_foot: float = 0.15
    """The share of its height that the first lobe may have half a period before its crest."""
    baseline_drift: float = 0.03
    """The share of the pulse by which the baseline may drift just before it."""
    precursor_ripple: float = 0.3
    """Before an S wave, the noise is at least this share of its precursor's height."""
    least_ripple: float = 0.002
    """No trace is taken to be quieter than this share of its pulse."""

    # The onset
    voters: int = 12
    """The onset is fitted on the stack of up to this many of the clearest traces."""
    stack_window: tuple[float, float] = (6.0, 4.0)
    """Periods of that stack before and after the onset."""
    strongest_voter: float = 100.0
    """No trace counts as stronger than this in the stack."""
    blurring_shape: float = 0.02
    """A pulse whose broadening moves it by this many periods counts half in the stack."""
    flank: tuple[float, float] = (-1.25, -0.0625)
    """Periods before the first crest that are fitted."""
    rises: tuple[float, float, int] = (0.14, 0.9, 58)
    """The rise times that are tried, in periods: the least, the most, and how many."""
    crests: tuple[float, float, int] = (-0.1, 0.15, 9)
    """The same for the crest's distance from the smoothed trace's."""
    faint_lobe: float = 12.0
    """A lobe of under this many times the noise shows too little of its rise, and is given a usual one."""
    faint_rise: tuple[float, float] = (0.32, 0.25)
    """That rise in periods, and the usual share by which it differs."""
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
    onset_floor: float = 0.025
    """Periods of error that the flank's assumed shape leaves, however clean the trace."""
    user_error: float = 0.05
    """Periods of error granted to an onset that a person picked."""

    # Doubts about the onset
    clear_lobe: float = 4.0
    """The first lobe must be this many times the rms before it."""
    sure_lobe: float = 0.9
    """A lobe is the first if the chance of that is over this."""
    loud_precursor: float = 0.42
    """An arrival is buried if what precedes it reaches this share of its height."""
    loud_lead: float = 0.45
    """So is an S wave if the periods just before it reach this share of its first clear lobe."""
    close_lead: float = 0.25
    """The same where S follows P so closely that no stretch of the precursor can be seen alone."""
    precursor_noise: float = 3.0
    """This many median swings of that height are put down to noise."""
    faint_start: float = 0.3
    """An S wave whose first cycle is under this share of its pulse may begin with the next."""
    faint_pulse: float = 2.5
    """Periods of that pulse."""
    vague_onset: float = 0.04
    """An onset whose error is over this share of the traveltime gives no velocity."""
    cycle_doubt: float = 0.5
    """Periods of error of an onset that is buried or faint."""
    least_rival: float = 0.02
    """An onset of less chance than this is no rival."""
    likely_rival: float = 0.1
    """A rival of this chance lies within two errors."""

    # The rivals of a doubtful S onset
    rival_swing: float = 0.15
    """A swing of this share of the largest wave may begin it."""
    longest_swing: float = 0.6
    """Periods that such a swing takes at most."""
    growth_odds: float = 2.0
    """Log odds for each factor of e by which the trace grows there."""
    incumbent_odds: float = 1.5
    """Log odds for the onset that the series gave by itself."""
    usual_vp_vs: float = 1.72
    """The usual Vp/Vs of rock."""
    credible_vp_vs: float = 1.25
    """A Vp/Vs under this, a Poisson's ratio under -0.4, puts the S onset in doubt."""
    vp_vs_spread: float = 0.1
    """The usual share by which it differs from that."""
    low_vp_vs: tuple[float, float] = (1.5, 0.07)
    """Under this Vp/Vs, Poisson's ratio nears zero, and rocks grow rarer within this much."""
    usual_splitting: float = 0.025
    """The usual share by which two S waves on one path differ."""
    p_alone: float = 1.3
    """Up to this many P traveltimes, an S trace holds only the P wave."""
    p_share: float = 0.5
    """The P trace is taken out if it explains this share of the energy there."""
    most_rivals: int = 6
    """No more onsets than this are kept."""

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
    """A match this many periods from the best is a rival cycle."""
    good_match: float = 0.7
    """A trace is sure if it correlates this well with its guide."""
    good_margin: float = 2.0
    """It must also beat the best rival cycle by these log odds."""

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
    absent: float = 4.0
    """An arrival under this many standard errors of amplitude is not there."""
    weak: float = 6.0
    """Under this many it is doubtful."""
    earlier_event: float = 8.0
    """An earlier event of this clarity makes a pick doubtful."""
    plain_pulse: float = 10.0
    """A trace with a clear event of this many times its noise has an arrival, whether or not it was followed there."""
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
    """From this many sound picks on, their scatter about a smooth path raises their errors."""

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
