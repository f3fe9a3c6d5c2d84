"""The automatic picks of every mode of one sample, in transmission or as echoes."""

from typing import Any

from ...lab_config import Picking
from ...store.dataset import Dataset
from ...store.tables.trace_list import Geometry
from ..results.arrivals import Arrival, EchoTrain, SystemDelay
from ..results.table import Table
from ..steps import Graph
from .echoes import NO_ECHO, echo_picks, echo_trains
from .other_modes import companions
from .scans import of_mode, pick_scan, scans
from .trace_sets import modes_of
from .transmission import pick_mode, settle_shear

NO_TRANSMISSION = "no transmission trace is listed."


def pick_modes(
    do: Graph, dataset: Dataset, picking: Picking, delays: Table[SystemDelay]
) -> tuple[Table[Arrival], Table[EchoTrain]]:
    modes, picks = modes_of(dataset, Geometry.TRANSMISSION), dict[Any, Table[Arrival]]()
    for number, scan in enumerate(scans(dataset, modes), 1):
        scanned = do(pick_scan, str(number))(dataset, scan, picking, delays)
        picks |= {mode: do(of_mode, mode.name)(scanned, mode) for mode in scan}
    alone = [mode for mode in modes if mode not in picks]
    for mode in alone:
        p_wave = picks.get(companions(mode, modes)[0])
        picks[mode] = do(pick_mode, mode.name)(dataset, mode, picking, delays, p_wave)
    # In turn, so that the second S wave of a path can use what the first has settled on.
    for mode in alone:
        if any(along := [picks.get(each) for each in companions(mode, modes)]):
            picks[mode] = do(settle_shear, mode.name)(dataset, picking, delays, picks[mode], *along)
    trains = {
        mode: do(echo_trains, mode.name)(dataset, mode, picking, delays) for mode in modes_of(dataset, Geometry.ECHO)
    }
    picks |= {mode: do(echo_picks, mode.name)(dataset, each) for mode, each in trains.items()}
    return do.join(Arrival, [*picks.values()], NO_TRANSMISSION), do.join(EchoTrain, [*trains.values()], NO_ECHO)
