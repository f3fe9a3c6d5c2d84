"""Small changes in velocity, from the stretch of the coda over a whole series."""

from dataclasses import replace

import numpy as np

from ...lab_config.modes import Mode
from ...physics.voigt import Array
from ...processing import Flag
from ...processing.coda.network import Stretches
from ...processing.coda.stretches import coda_stretches
from ...store.dataset import Dataset
from ..results.arrivals import Arrival, CodaChange
from ..results.findings import DoesNotApply
from ..results.remarks import Remarks
from ..results.table import Table
from .review.edits import EditedPicks
from .trace_sets import along_a_path, load_traces

#: The coda begins this many periods behind the onset.
CODA_START = 2
#: With these, a trace is not its stage's, or its time axis is not to be trusted. Other doubts are about the onset,
#: which the coda does not need.
UNFIT = (
    Flag.REJECTED, Flag.SWAPPED, Flag.TRIGGER_SHIFT, Flag.FROZEN, Flag.UNREADABLE, Flag.DEAD, Flag.TOO_SHORT,
    Flag.ODD_RATE, Flag.FAR_RECORD, Flag.GAPS, Flag.REPEATS_APART, Flag.UNLIKE_REPEATS, Flag.NO_DELAY,
)  # fmt: skip


def coda(dataset: Dataset, mode: Mode, edited: EditedPicks) -> Table[CodaChange] | DoesNotApply:
    """The changes in velocity of one transmission mode, from its coda."""
    picks = [pick for pick in edited.picks if pick.mode == mode.name and not any(flag in pick.flags for flag in UNFIT)]
    timed = [index for index, pick in enumerate(picks) if pick.traveltime > 0 and pick.period > 0]
    if len(picks) < 2 or not timed:
        return DoesNotApply("it needs traces of one mode at two stages, and an arrival on one.")
    rows_of, period = along_a_path(dataset, mode.name), picks[timed[0]].period
    shots = load_traces(dataset, [rows_of[pick.stage] for pick in picks])
    timed = [index for index in timed if picks[index].is_usable] or timed
    start = np.interp(np.arange(len(picks)), timed, [picks[index].traveltime for index in timed]) + CODA_START * period
    found = coda_stretches(shots.traces, shots.times, np.array([pick.delay for pick in picks]), start, period)
    rows = [
        CodaChange(stage=pick.stage, previous=before, mode=mode.name, flags=Remarks([Flag.SHORT_CODA]))
        for pick, before in zip(picks, ["", *(pick.stage for pick in picks)], strict=False)
    ]
    if found is None:
        return Table(CodaChange, rows)
    reference = _reference(dataset, picks, found.labels)
    return Table(CodaChange, [_measured(row, index, reference, picks, found) for index, row in enumerate(rows)])


def _reference(dataset: Dataset, picks: list[Arrival], labels: Array) -> int:
    """The experiment's, unless it is not among the most traces that a chain joins; then the nearest of those."""
    place, sizes = {name: index for index, name in enumerate(dataset.experiment.stage_names)}, np.bincount(labels)
    apart = np.abs(np.array([place[pick.stage] for pick in picks]) - dataset.experiment.reference_index)
    return int(np.argmin(np.where(2 * sizes[labels] > sizes.max(), apart, len(place))))


def _measured(row: CodaChange, index: int, reference: int, picks: list[Arrival], found: Stretches) -> CodaChange:
    def change(since: int) -> tuple[float, float]:
        # A shorter path brings the coda forward just as a higher velocity does.
        stretch, error = found.change(since, index)
        ratio = float(np.exp(stretch)) * picks[index].path / picks[since].path
        return ratio - 1, ratio * error

    (step, error), (total, total_error) = change(index - 1) if index else (np.nan, np.nan), change(reference)
    doubt = None
    if np.isnan(total):
        doubt = Flag.BROKEN_CODA if np.count_nonzero(found.labels == found.labels[index]) > 1 else Flag.CHANGED_CODA
    return replace(
        row,
        dv_v=step,
        error=error,
        correlation=float(found.correlation[index]),
        flags=Remarks([doubt]),
        total=total,
        total_error=total_error,
        own_error=float(found.own_error[index]) if np.isfinite(total) else np.nan,
        reference=picks[reference].stage,
        band_low=found.band[0],
        band_high=found.band[1],
        window_start=found.window[0],
        window_end=found.window[1],
    )
