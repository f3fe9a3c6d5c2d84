"""The x3 P velocity at several places on a block's face."""

import numpy as np

from ...lab_config.modes import parse_mode
from ...lab_config.recipe import Picking
from ...processing import Flag, pick_series
from ...store.dataset import Dataset
from ...store.tables.trace_list import Geometry
from ..results.arrivals import MappedVelocity, SystemDelay
from ..results.findings import DoesNotApply
from ..results.remarks import Remarks
from ..results.table import Table
from .delays import FASTEST, paths, timed_by_standards
from .trace_sets import load_traces, rows_by_stage

#: Places are rounded to this many decimals of a metre, so that one place in two units stays one.
PLACE_DECIMALS = 9


def velocity_map(
    dataset: Dataset, picking: Picking, delays: Table[SystemDelay]
) -> Table[MappedVelocity] | DoesNotApply:
    by_stage, column = rows_by_stage(dataset, Geometry.MAP), dataset.catalogue
    if not by_stage:
        return DoesNotApply("no trace has a place on the face.")
    shots = [(stage, row) for stage, group in by_stage.items() for row in group]
    path, counts = paths(dataset, delays, parse_mode("P3"), by_stage), [len(group) for group in by_stage.values()]
    length, delay = np.repeat(path.length, counts), np.repeat(path.delay, counts)
    load = {stage.name: stage.total for stage in dataset.experiment.stages}
    traces = load_traces(dataset, [[row] for _, row in shots])
    picks = pick_series(
        traces.traces,
        traces.times,
        earliest=delay + length / FASTEST,
        delay=delay[0],
        load=np.array([load[stage] for stage, _ in shots]),
        mute_until=picking.mute,
    )
    rows, lacks_delay = [], not path.delay_source and bool(timed_by_standards(dataset.experiment) & {"P3", "P"})
    for index, (stage, row) in enumerate(shots):
        flags = traces.flags[index] or Remarks(picks.flags[index])
        flags = Remarks([*flags, Flag.NO_DELAY if lacks_delay and not delay[index] else None])
        travel = np.nan if flags else picks.time[index] - delay[index]
        rows.append(
            MappedVelocity(
                stage=stage,
                x1=round(float(column["reading_x1_m"][row]), PLACE_DECIMALS),
                x2=round(float(column["reading_x2_m"][row]), PLACE_DECIMALS),
                velocity=float(length[index] / travel),
                error=float(length[index] * picks.own_error[index] / travel**2),
                flags=flags,
            )
        )
    return Table(MappedVelocity, rows)
