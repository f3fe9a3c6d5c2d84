"""Small changes in velocity, from the stretch of the coda between one stage and the next."""

from itertools import pairwise

import numpy as np

from ...lab_config.modes import Mode
from ...processing import Flag
from ...processing.coda import coda_stretch
from ...store import Archive
from ..results.arrivals import CodaChange
from ..results.findings import DoesNotApply
from ..results.remarks import Remarks
from ..results.table import Table
from .edits import EditedPicks
from .trace_sets import load_traces, transmitted

#: The coda begins this many periods behind the onset.
CODA_START = 4
#: Below this correlation the coda has changed, not just stretched.
GOOD_CODA = 0.7


def coda(archive: Archive, mode: Mode, edited: EditedPicks) -> Table[CodaChange] | DoesNotApply:
    """Between one mode's sound picks."""
    picks = [pick for pick in edited.picks if pick.mode == mode.name and not pick.flags]
    if len(picks) < 2:
        return DoesNotApply("it needs sound picks of one mode at two stages.")
    rows_of, rows = transmitted(archive, mode.name), []
    shots = load_traces(archive, [rows_of[pick.stage] for pick in picks])
    for (before, earlier), (pick, trace) in pairwise(zip(picks, shots.traces, strict=True)):
        start = pick.traveltime + CODA_START * pick.period
        change, error, correlation = coda_stretch(earlier, trace, shots.times - pick.delay, start, pick.period)
        # A shorter path brings the coda forward just as a higher velocity does.
        change += pick.path / before.path - 1
        doubt = None
        if np.isnan(correlation):
            doubt = Flag.SHORT_CODA
        elif correlation < GOOD_CODA or not np.isfinite(change):
            doubt = Flag.CHANGED_CODA
        rows.append(
            CodaChange(
                stage=pick.stage,
                previous=before.stage,
                mode=mode.name,
                dv_v=np.nan if doubt else change,
                error=np.nan if doubt else error,
                correlation=correlation,
                flags=Remarks([doubt]),
            )
        )
    return Table(CodaChange, rows)
