"""Why a measurement on a trace is doubtful, or what was dealt with on the way to it."""

from enum import StrEnum


class Flag(StrEnum):
    """A kind of remark. Code tests for the member; its sentence is for people, and may be reworded."""

    # The trace
    UNREADABLE = "the file cannot be read"
    NOT_LISTED = "no trace is listed for this stage"
    TOO_SHORT = "too few samples"
    DEAD = "dead trace"
    GAPS = "{count} samples are not numbers"
    ODD_RATE = "sampled at {own} ns where its fellows have {usual} ns: check its time unit"
    FAR_RECORD = "its record lies far from the others' times"
    RESAMPLED = "resampled from {own} ns"
    STACKED = "{count} repeats stacked"
    REPEATS_SHIFTED = "its repeats differ in time by {lag} µs"
    REPEATS_APART = "its repeats differ in time by {lag} µs, which spoils their stack"
    UNLIKE_REPEATS = "its repeats differ in shape, so their stack is neither's"
    DUPLICATE = "it has the very same samples as {other}: one of them was not recorded anew"
    LEFT_OUT = "left out {what}: {why}"

    # The onset that a series shares
    BURIED = "the onset does not stand out from what precedes it"
    FAINT = "the first cycle is faint, and may be the precursor's"
    HALF_CYCLE = "the arrival may begin half a cycle earlier or later"
    INCREDIBLE = "it follows the P wave too closely for a rock"
    DISPUTED = "the clearest traces disagree on which event is the arrival"

    # One pick
    TOO_EARLY = "impossibly early: check the length, the delay and their units"
    LATE_RECORD = "the record starts too late to show where the arrival begins"
    CUT_SHORT = "the record ends before the first cycle does"
    NO_ARRIVAL = "no arrival above the noise"
    STRAY = "the arrival could not be followed to this trace; this is its own first clear pulse"
    DETACHED = "reached only through a doubtful trace"
    WEAK = "weak arrival"
    UNLIKE = "the pulse does not resemble its neighbours'"
    RIVAL_CYCLE = "another cycle fits almost as well"
    OPEN_LOOP = "possible cycle skip: the lags do not close"
    CLIPPED_ONSET = "clipped from the first half-cycle"
    EARLIER_EVENT = "a clear event comes earlier"
    LONE_SHEAR = "weak, and the P wave of this stage is lost: it may be a later wave"
    IMPOSSIBLE = "impossible velocity: check the time unit, delay and length"
    REJECTED = "rejected in review"
    TORN = "the picks set at {first} and {last} lead to different cycles"
    CLIPPED_LATER = "clipped after the onset"
    FIXED_EVENT = "passed over an event that keeps its time while the rest moves"
    REVERSED = "reversed polarity"
    SKIP_REPAIRED = "cycle skip repaired"

    # Echoes
    ONE_ECHO = "no second echo of the far face: record for longer"
    RIVAL_ECHOES = "other echoes would give another round trip"
    BUFFER = "the first echo is taken as the near face's, behind a buffer"
    REVERSED_ECHO = "the second echo is upside down"
    FLAW = "something within the sample answers before the far face"

    # The picks as a whole
    NO_DELAY = "its system delay is not known, since its standard could not be timed"
    TOO_SLOW = "too slow for such a sample: check the length and the time unit"
    TOO_FAST = "too fast for such a sample: check the length, the delay and the mode"
    SWAPPED = "its trace looks like another mode's"
    FROZEN = "the arrival does not move with the load"
    TRIGGER_SHIFT = "the trigger has shifted"

    # Surveys
    NOT_RECIPROCAL = "the same path, shot the other way, has another time"
    FITS_SURVEY = "its onset was in doubt, and the other paths confirm it"

    # Acoustic emissions
    FEW_PICKS = "too few picks: {count} of the {needed} that a location needs"
    NO_VELOCITY = "no survey and no `velocities` give its wave's velocity"
    TWO_SOLUTIONS = "two solutions: another place fits the picks as well"
    UNCHECKED = "no pick is left over to check the others"
    POOR_FIT = "too few of its picks fit one place"
    SIMULTANEOUS = "its picks are simultaneous, as those of an electrical spike are"
    OUTSIDE = "it would fit far better outside the sample, or off the plane"
    ILL_PLACED = "the sensors that heard it hardly resolve its place"
    MISFIT = "it does not fit the event's other picks"

    # Attenuation and coda
    CLIPPED = "clipped"
    NO_LOSS = "the loss is within its error"
    SHORT_CODA = "the coda is too short, or lost in the noise"
    CHANGED_CODA = "the coda has changed too much"
    BROKEN_CODA = "no chain of like codas leads to the reference stage"
    SHADOWED = "a flaw shadows the far face"
    FEW_ECHOES = "it needs two unclipped echoes, or three behind a buffer"

    # Reflections
    FEW_TRACES = "fewer than three usable traces"
    ABSENT = "absent"
    UNRESOLVED = "the spread of offsets does not resolve the velocity"
    OUTSIDE_SCAN = "the velocity lies outside the scan"
    SPLIT_SHEAR = "the shear wave is split at this azimuth"
    UNCONFIRMED = "no PP or x3 time confirms the event"
    NO_WAVELET = "water-level deconvolution needs a reliable P3 pick at this stage"
    NO_SV = "PP and PS give no real SV velocity"
    FROM_DIX = "from PP and PS"


#: A person's own onset settles these.
ONSET_DOUBTS = frozenset({Flag.BURIED, Flag.FAINT, Flag.HALF_CYCLE, Flag.INCREDIBLE, Flag.DISPUTED})
