"""Times that a person has picked elsewhere: guides for the modes that have traces, and the picks of those without."""

from collections.abc import Iterable, Iterator
from math import nan

import numpy as np

from ....lab_config import Experiment, InputError
from ....lab_config.experiment import ListedPick
from ....lab_config.modes import parse_mode
from ....lab_config.paths import length_of
from ....processing import Flag
from ....store.dataset import Dataset
from ...results.arrivals import Action, Arrival, Method, SystemDelay
from ...results.remarks import Remarks
from ...results.table import Table
from ...results.units import US
from ..delays import FASTEST, paths_at
from ..echoes import NO_DELAY
from ..trace_sets import along_a_path
from .edits import Judgement, by_eye


def listed_judgements(dataset: Dataset, automatic: Iterable[Arrival]) -> dict[tuple[str, str], Judgement]:
    """The listed picks by stage and mode, as if each had been set in review."""
    picks, found = {(pick.stage, pick.mode): pick for pick in automatic}, dict[tuple[str, str], Judgement]()
    for listed in dataset.experiment.listed_picks:
        if pick := picks.get(key := (listed.stage, listed.mode)):
            _check_record(dataset, listed, pick.is_echo)
            action, guide = (Action.MOVE, None) if pick.is_echo else (Action.ANCHOR, listed.time)
            found[key] = Judgement(action, listed.time, guide, listed.error or nan)
    return found


def _check_record(dataset: Dataset, listed: ListedPick, is_echo: bool) -> None:
    column, row = dataset.catalogue, along_a_path(dataset, listed.mode)[listed.stage][0]
    start = 0.0 if is_echo else float(column["start_s"][row])
    end = start + float(column["dt_s"][row] * (column["samples"][row] - 1))
    if listed.time <= start or listed.time >= end:
        raise InputError(
            f'{dataset.experiment.picks}: {listed.mode} at "{listed.stage}" is picked at {US.of(listed.time):g} us, '
            f"outside its record, {US.of(start):g} to {US.of(end):g} us. Check the unit."
        )


def picks_without_traces(experiment: Experiment, delays: Table[SystemDelay], traced: set[str]) -> Iterator[Arrival]:
    """The listed picks of the modes that are not `traced`."""
    for mode in dict.fromkeys(pick.mode for pick in experiment.listed_picks if pick.mode not in traced):
        by_stage = {pick.stage: pick for pick in experiment.listed_picks if pick.mode == mode}
        own = [by_stage[stage] for stage in experiment.stage_names if stage in by_stage]
        given, own_delay = np.array([(pick.path, pick.delay) for pick in own], dtype=float).T
        lengths = np.nan_to_num(given, nan=length_of(experiment, parse_mode(mode)))
        path = paths_at(experiment, delays, parse_mode(mode), [pick.stage for pick in own], lengths, own_delay)
        for index, pick in enumerate(own):
            length = float(path.length[index]) * (2 if pick.is_echo else 1)
            delay, delay_error = (0.0, 0.0) if pick.is_echo else (path.delay[index], path.delay_error[index])
            yield Arrival(
                stage=pick.stage,
                mode=mode,
                time=pick.time,
                method=Method.LISTED,
                flags=Remarks([Flag.TOO_EARLY if pick.time < delay + length / FASTEST else None]),
                own=pick.error or by_eye(nan, pick.time),
                onset=0.0,
                shape=0.0,
                path=length,
                delay=float(delay),
                delay_error=float(delay_error),
                delay_source=NO_DELAY if pick.is_echo else path.delay_source,
                is_echo=pick.is_echo,
            )
