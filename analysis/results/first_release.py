"""Analyses of 0.1.0 stored their flags as sentences alone. This table of those sentences never changes."""

from ...processing import Flag
from .remarks import Remark, Remarks

#: A part of each sentence; the first that fits counts. Any other is the message of a file that could not be read.
_PARTS = {
    "left out ": Flag.LEFT_OUT,
    "no trace is listed": Flag.NOT_LISTED,
    "too few samples": Flag.TOO_SHORT,
    "dead trace": Flag.DEAD,
    "samples are not numbers": Flag.GAPS,
    "where its fellows have": Flag.ODD_RATE,
    "its record lies far": Flag.FAR_RECORD,
    "resampled from": Flag.RESAMPLED,
    "repeats stacked": Flag.STACKED,
    "the onset does not stand out": Flag.BURIED,
    "the first cycle is faint": Flag.FAINT,
    "half a cycle earlier": Flag.HALF_CYCLE,
    "the clearest traces disagree": Flag.DISPUTED,
    "impossibly early": Flag.TOO_EARLY,
    "no arrival above the noise": Flag.NO_ARRIVAL,
    "reached only through": Flag.DETACHED,
    "weak arrival": Flag.WEAK,
    "the pulse does not resemble": Flag.UNLIKE,
    "another cycle fits": Flag.RIVAL_CYCLE,
    "the lags do not close": Flag.OPEN_LOOP,
    "clipped from the first": Flag.CLIPPED_ONSET,
    "a clear event comes earlier": Flag.EARLIER_EVENT,
    "the P wave of this stage is lost": Flag.LONE_SHEAR,
    "impossible velocity": Flag.IMPOSSIBLE,
    "rejected in review": Flag.REJECTED,
    "clipped after the onset": Flag.CLIPPED_LATER,
    "reversed polarity": Flag.REVERSED,
    "cycle skip repaired": Flag.SKIP_REPAIRED,
    "the loss is within": Flag.NO_LOSS,
    "the coda is too short": Flag.SHORT_CODA,
    "the coda has changed": Flag.CHANGED_CODA,
    "fewer than three usable": Flag.FEW_TRACES,
    "the shear wave is split": Flag.SPLIT_SHEAR,
    "no PP or x3 time": Flag.UNCONFIRMED,
    "water-level deconvolution needs": Flag.NO_WAVELET,
    "no real SV velocity": Flag.NO_SV,
    "from PP and PS": Flag.FROM_DIX,
    "clipped": Flag.CLIPPED,
    "absent": Flag.ABSENT,
}


def remarks_in(text: str) -> Remarks:
    return Remarks(
        Remark(next((flag for part, flag in _PARTS.items() if part in sentence), Flag.UNREADABLE), sentence)
        for sentence in text.split("; ")
        if sentence
    )
